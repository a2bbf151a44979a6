"""Steer round UAVs that come near, by sampling-based model predictive control.

Each step rolls out about a hundred manoeuvres, has weighted critics judge them, and flies the
cheapest. A manoeuvre is a change to one velocity, which is then held; where we are boxed in, it may
turn once more. A cost is in metres per second of difference from the velocity that we would like.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from esd_planner.guidance.trajectory.braking import nearest_on_segment
from esd_planner.guidance.trajectory.pursuit import Demand, PathStep
from esd_planner.guidance.trajectory.separation import Obstacle, SteadyCourses
from esd_planner.guidance.trajectory.tuning import TUNING
from esd_planner.model.frames import Vector, unit

_Floats = NDArray[np.float64]
_Vectors = NDArray[np.complex128]

_HEADINGS = np.exp(1j * math.tau * np.arange(24) / 24)
_FAN = np.append(0j, np.outer(_HEADINGS, (0.15, 0.4, 0.7, 1.0)))
"""The velocities to choose from, for a top speed of 1."""
_TRIMS_M_S = np.append(0j, np.outer(_HEADINGS[::3], (0.2, 0.8)))
"""Changes that leave a manoeuvre the same one."""
_TURNS = np.append(0j, _HEADINGS[::4])
_TIMES = np.linspace(0.0, 1.0, 25)[1:]
"""The samples of a rollout, as shares of its length."""


class Dodge:
    """Remembers the manoeuvre that is under way."""

    def __init__(self) -> None:
        self._courses = SteadyCourses()
        self._chosen_m_s: Vector | None = None

    def steer(self, step: PathStep, demand: Demand) -> Vector | None:
        """The best manoeuvre's velocity, or None if the demand is safe."""
        sluggish = math.sqrt(max(1.0, TUNING.brisk_m_s2 / step.max_acceleration_m_s2))
        ahead_s = TUNING.look_ahead_s * sluggish
        whole_s, before_m_s = ahead_s * TUNING.follow_up, self._chosen_m_s
        steadied = self._courses.advance(step.obstacles, step.dt_s)
        uavs = [each for each in steadied if _is_in_reach(each, step, whole_s)]
        # A dodge ends only when the way is clear for longer than it had to be at its start.
        ahead_s = ahead_s if before_m_s is None else whole_s
        threat = any(_is_in_the_way(each, step, demand, ahead_s) for each in uavs)
        self._chosen_m_s = _cheapest(uavs, step, demand, before_m_s, whole_s) if threat else None
        return self._chosen_m_s


def _cheapest(
    uavs: Sequence[Obstacle],
    step: PathStep,
    demand: Demand,
    before_m_s: Vector | None,
    ahead_s: float,
) -> Vector:
    """Of small trims to the manoeuvre before, and of a fan of velocities in all directions."""
    held_m_s = step.own.velocity_m_s if before_m_s is None else before_m_s
    roll_out = partial(Rollouts, step, demand, held_m_s, ahead_s)
    trimmed_m_s = _capped(held_m_s + _TRIMS_M_S, step.max_speed_m_s)
    fan_m_s = _FAN * (unit(demand.velocity_m_s) * step.max_speed_m_s)
    firsts_m_s = np.append(trimmed_m_s, fan_m_s)[:, None]
    costs = roll_out(np.hstack([firsts_m_s, firsts_m_s])).costs(uavs)
    if costs.min() > TUNING.second_turn_cost:
        pairs_m_s = np.stack(np.broadcast_arrays(firsts_m_s, _TURNS * step.max_speed_m_s), -1)
        turned = roll_out(pairs_m_s.reshape(-1, 2)).costs(uavs)
        costs = np.minimum(costs, turned.reshape(len(costs), -1).min(1) + TUNING.second_turn_cost)
    if before_m_s is not None:
        others = costs[len(trimmed_m_s) :]
        others += np.minimum(TUNING.change_of_mind_share * others, TUNING.change_of_mind_cost)
    return complex(firsts_m_s[costs.argmin(), 0])


class _Pass(NamedTuple):
    """The rollouts, seen from one place where a UAV may be."""

    uav: Obstacle
    offsets_m: _Vectors
    distances_m: _Floats


class Rollouts:
    """Where each manoeuvre leads. Arrays have a row for each, and a column for each time."""

    def __init__(
        self,
        step: PathStep,
        demand: Demand,
        held_m_s: Vector,
        ahead_s: float,
        manoeuvres_m_s: _Vectors,
    ) -> None:
        """Each manoeuvre is a row of two velocities: for now, and for after its turn."""
        self.step, self.demand, self.held_m_s = step, demand, held_m_s
        self.velocities_m_s, self.times_s = manoeuvres_m_s[:, 0], _TIMES * ahead_s
        self.places_m = _flown(step, manoeuvres_m_s, self.times_s)

    def costs(self, uavs: Sequence[Obstacle]) -> _Floats:
        """A UAV is in only one of the places where it may be, so only the worst of them counts."""
        worst: dict[str, _Floats] = {}
        for uav in uavs:
            course_m = uav.motion.position_m + uav.motion.velocity_m_s * self.times_s
            offsets_m = self.places_m - course_m
            near = _Pass(uav, offsets_m, np.abs(offsets_m))
            costs = _trust(uav) * sum(weight * critic(self, near) for critic, weight in UAV_CRITICS)
            worst[uav.uav] = np.maximum(costs, worst.get(uav.uav, 0.0))
        own = sum(weight * critic(self) for critic, weight in CRITICS)
        return np.asarray(sum(worst.values(), start=own))


def leaves_the_course(tried: Rollouts) -> _Floats:
    """In m/s, from the velocity that we would like."""
    return np.abs(tried.velocities_m_s - tried.demand.velocity_m_s)


def switches(tried: Rollouts) -> _Floats:
    """In m/s, from the manoeuvre before."""
    return np.abs(tried.velocities_m_s - tried.held_m_s)


def turns_left(tried: Rollouts) -> _Floats:
    """In m/s. Two aircraft that meet head on both turn right."""
    return (tried.velocities_m_s / unit(tried.demand.velocity_m_s)).imag


def runs_at_a_wall(tried: Rollouts) -> _Floats:
    """In metres beyond it. Walls come first, so the path would be stopped there."""
    beyond_m = np.zeros(len(tried.velocities_m_s))
    for away, room_m in tried.step.walls:
        way_m = -TUNING.wall_ahead_s * (tried.velocities_m_s / away).real
        beyond_m += np.maximum(way_m - max(room_m, 0.0), 0.0)
    return beyond_m


def enters_a_circle(tried: Rollouts, near: _Pass) -> _Floats:
    """In metres. The UAV's margin for error counts here, so it is the first to be given up."""
    veer_m_s = max(TUNING.veer_m_s * near.uav.has_a_course, near.uav.error_growth_m_s)
    veered_m = veer_m_s * np.minimum(tried.times_s, TUNING.look_ahead_s)
    radii_m = near.uav.radius_m + TUNING.dodge_buffer_m + veered_m
    return _depths_m(np.maximum(radii_m - near.distances_m, 0.0) * TUNING.last_share**_TIMES)


def nears_min_separation(_: Rollouts, near: _Pass) -> _Floats:
    """In metres. A later graze can be mended, so it counts for less, as does an uncertain place."""
    inside_m = near.uav.core_m - near.distances_m
    grazes_m = np.maximum(inside_m + TUNING.graze_m, 0.0) * (1.0 - _TIMES) ** 2
    grazes_m *= (1.0 + np.maximum(inside_m, 0.0) / TUNING.doubling_m) * _trust(near.uav)
    depths_m = np.maximum(inside_m + TUNING.limit_buffer_m, 0.0) + TUNING.graze_factor * grazes_m
    return _depths_m(depths_m) / (1.0 + near.uav.error_m / TUNING.dodge_buffer_m)


def flees_in_the_lane(_: Rollouts, near: _Pass) -> _Floats | float:
    """In metres. Ahead of a UAV we are herded along to some wall, so we step aside for good."""
    uav = near.uav
    if abs(uav.motion.velocity_m_s) < TUNING.standing_m_s:
        return 0.0
    offsets_m = near.offsets_m / unit(uav.motion.velocity_m_s)
    length_m = 2 * (uav.radius_m + TUNING.dodge_buffer_m)
    ahead_m = np.minimum(offsets_m.real, length_m - near.distances_m)
    inside_m = uav.core_m + TUNING.limit_buffer_m - np.abs(offsets_m.imag)
    lingers_m = np.maximum(np.minimum(inside_m + uav.error_m, ahead_m), 0.0).mean(axis=1)
    ends_m = np.maximum(np.minimum(inside_m[:, -1], ahead_m[:, -1]), 0.0)
    return np.asarray(TUNING.lingering_share * lingers_m + ends_m)


def races_it(tried: Rollouts, near: _Pass) -> _Floats | float:
    """In m/s. We let a slow UAV pass that bars our goal, and do not fly on with it beyond."""
    uav, step, demand, last_s = near.uav.motion, tried.step, tried.demand, tried.times_s[-1]
    lane, speed_m_s = unit(uav.velocity_m_s), abs(uav.velocity_m_s)
    if not (near.uav.trusted and near.uav.has_a_course and speed_m_s < step.max_speed_m_s):
        return 0.0
    goal_m = (demand.route[-1] + demand.goal_m_s * last_s - uav.position_m) / lane
    last_m = near.offsets_m[:, -1] / lane + speed_m_s * last_s
    bars = (goal_m.imag * last_m.imag < 0.0) | (abs(goal_m.imag) < near.uav.radius_m)
    from_m = max(goal_m.real, ((step.own.position_m - uav.position_m) / lane).real)
    return np.asarray(bars * np.maximum(last_m.real - from_m, 0.0) / last_s)


CRITICS = (
    (leaves_the_course, 1.0),
    (switches, TUNING.switching_weight),
    (turns_left, TUNING.turning_left_weight),
    (runs_at_a_wall, TUNING.intrusion_weight_per_s),
)
UAV_CRITICS = (
    (enters_a_circle, TUNING.intrusion_weight_per_s),
    (nears_min_separation, TUNING.separation_weight_per_s),
    (flees_in_the_lane, TUNING.intrusion_weight_per_s),
    (races_it, TUNING.racing_weight),
)


def _flown(step: PathStep, manoeuvres_m_s: _Vectors, times_s: _Floats) -> _Vectors:
    """The motion model: the places of a point mass that lags, and that walls stop."""
    own, turn_s = step.own, TUNING.second_turn_share * times_s[-1]
    top_m_s = max(TUNING.speed_share * step.max_speed_m_s, abs(own.velocity_m_s))
    ends_m_s = _capped(manoeuvres_m_s, top_m_s)
    most_m_s2 = TUNING.acceleration_share * step.max_acceleration_m_s2
    # The acceleration that is under way goes on until the change begins.
    start_m_s = np.array([[own.velocity_m_s + own.acceleration_m_s2 * TUNING.lag_s]])
    first_s = np.clip(times_s - TUNING.lag_s, 0.0, turn_s)
    first_m, turn_m_s = _changed(start_m_s, ends_m_s[:, :1], most_m_s2, first_s)
    second_s = np.maximum(times_s - TUNING.lag_s - turn_s, 0.0)
    second_m, _ = _changed(turn_m_s, ends_m_s[:, 1:], most_m_s2, second_s)
    ways_m = start_m_s * np.minimum(times_s, TUNING.lag_s) + first_m + second_m
    for away, room_m in step.walls:  # The aircraft would slide along a wall.
        ways_m -= away * np.minimum((ways_m / away).real + max(room_m, 0.0), 0.0)
    range_m = max(step.bounds.radius_m, abs(own.position_m), 1.0)
    return _along_the_rim(own.position_m + ways_m, range_m)


def _changed(
    starts_m_s: _Vectors, ends_m_s: _Vectors, most_m_s2: float, times_s: _Floats
) -> tuple[_Vectors, _Vectors]:
    """The ways flown while a velocity changes to another, and the velocities at the last time."""
    changes_m_s = ends_m_s - starts_m_s
    ramps_s = np.abs(changes_m_s) / most_m_s2 + 1e-9
    ramped_s = np.minimum(times_s, ramps_s)
    ways_m = starts_m_s * times_s + changes_m_s * (ramped_s**2 / (2 * ramps_s) + times_s - ramped_s)
    return ways_m, starts_m_s + changes_m_s * ramped_s[:, -1:] / ramps_s


def _capped(velocities_m_s: _Vectors, speed_m_s: float) -> _Vectors:
    return np.asarray(velocities_m_s / np.maximum(np.abs(velocities_m_s) / speed_m_s, 1.0))


def _trust(uav: Obstacle) -> float:
    return 1.0 if uav.trusted else TUNING.untrusted_share


def _depths_m(depths_m: _Floats) -> _Floats:
    """For each row. The mean is what leads out of a circle that we are in."""
    return np.asarray(depths_m.max(axis=1) + depths_m.mean(axis=1))


def _along_the_rim(places_m: _Vectors, range_m: float) -> _Vectors:
    """Each row, bent where it leaves the range. That may lead back before the UAV that we flee."""
    beyond = np.abs(places_m) > range_m
    if not beyond.any():
        return places_m
    exits = np.angle(np.take_along_axis(places_m, beyond.argmax(axis=1)[:, None], axis=1))
    along_m = (places_m * np.exp(-1j * exits)).imag
    return np.where(beyond, range_m * np.exp(1j * (exits + along_m / range_m)), places_m)


def _is_in_reach(obstacle: Obstacle, step: PathStep, ahead_s: float) -> bool:
    closing_m = (step.max_speed_m_s + abs(obstacle.motion.velocity_m_s)) * ahead_s
    distance_m = abs(obstacle.motion.position_m - step.own.position_m)
    return distance_m < obstacle.radius_m + TUNING.dodge_buffer_m + closing_m


def _plan(step: PathStep, demand: Demand, ahead_s: float) -> Iterator[tuple[float, Vector]]:
    """Times and places without a dodge: along the route, and then on with its end, to a wall."""
    own, wanted_m_s = step.own, demand.velocity_m_s
    yield (time_s := 0.0), (place_m := own.position_m)
    if len(demand.route) == 1:
        closing_m_s = max(abs(wanted_m_s - demand.goal_m_s), 1e-9)
        ramp_s = abs(wanted_m_s - own.velocity_m_s) / step.max_acceleration_m_s2
        apart_m = abs(demand.route[0] - place_m)
        at_the_wall_s = demand.goal_stops_s + apart_m / max(abs(wanted_m_s), 1e-9)
        arrival_s = min(apart_m / closing_m_s, at_the_wall_s)
        legs = [(ramp_s, (own.velocity_m_s + wanted_m_s) / 2), (arrival_s - ramp_s, wanted_m_s)]
    else:
        speed_m_s = max(abs(own.velocity_m_s), abs(wanted_m_s), TUNING.standing_m_s)
        legs_m = [end - start for start, end in itertools.pairwise([place_m, *demand.route])]
        legs = [(abs(leg_m) / speed_m_s, speed_m_s * unit(leg_m)) for leg_m in legs_m]
    left_s = demand.goal_stops_s - sum(max(lasts_s, 0.0) for lasts_s, _ in legs)
    for lasts_s, velocity_m_s in (*legs, (left_s, demand.goal_m_s), (ahead_s, 0j)):
        if (flown_s := min(lasts_s, ahead_s - time_s)) > 0.0:
            yield (time_s := time_s + flown_s), (place_m := place_m + velocity_m_s * flown_s)


def _is_in_the_way(uav: Obstacle, step: PathStep, demand: Demand, ahead_s: float) -> bool:
    """Whether we are too near already, or the plan leads nearer and into its circle."""
    start_m, drift_m_s = uav.motion.position_m, uav.motion.velocity_m_s
    buffer_m, inside_m = TUNING.dodge_buffer_m, uav.core_m + TUNING.limit_buffer_m
    if uav.stands(step.max_speed_m_s):  # Routes lead round it, so only a near miss counts.
        ahead_s, buffer_m = TUNING.near_miss_s, TUNING.graze_m
        inside_m = uav.core_m + buffer_m
    elif abs(drift_m_s) > abs(drift_m_s - step.own.velocity_m_s):
        # It follows us, and will close faster once we turn aside or are stopped.
        whole_s = max(ahead_s, TUNING.look_ahead_s * TUNING.follow_up)
        gains = abs(drift_m_s) > step.max_speed_m_s or demand.goal_stops_s < whole_s
        ahead_s = whole_s if gains else ahead_s
    plan = _plan(step, demand, ahead_s)
    offsets_m = [at_m - start_m - drift_m_s * time_s for time_s, at_m in plan]
    least_m = min(abs(nearest_on_segment(0j, *leg)) for leg in itertools.pairwise(offsets_m))
    apart_m = abs(offsets_m[0])
    return apart_m < inside_m or least_m < min(uav.radius_m + buffer_m, apart_m - 1e-6)
