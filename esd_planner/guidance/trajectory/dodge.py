"""Steer round UAVs that come near: fly many manoeuvres in thought, and have critics judge them.

A manoeuvre is a change to one velocity, which is then held; where we are boxed in, it may turn once
more. Each critic gives each manoeuvre a cost, in metres per second of difference from the velocity
that we would like.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from esd_planner.guidance.trajectory.braking import nearest_on_segment
from esd_planner.guidance.trajectory.separation import (
    BRISK_M_S2,
    DODGE_BUFFER_M,
    LIMIT_BUFFER_M,
    STANDING_M_S,
    Obstacle,
)
from esd_planner.model.frames import Motion, Vector, unit

_Floats = NDArray[np.float64]
_Vectors = NDArray[np.complex128]


@dataclass(frozen=True)
class DodgeTuning:
    """All that can be traded in a dodge."""

    look_ahead_s: float = 6.0
    """Longer for a sluggish aircraft."""
    near_miss_s: float = 2.5
    """The look-ahead for a UAV that stands."""
    follow_up: float = 1.6
    """Of the look-ahead. Fleeing before a faster UAV only puts the meeting off, which must show."""
    lag_s: float = 0.3
    acceleration_share: float = 0.8
    """A change of velocity is planned to begin that late, and with this share of the limit."""
    speed_share: float = 0.9
    """Of max_speed. The path leaves the rest for an aircraft that is catching up."""
    veer_m_s: float = 0.4
    """By so much a UAV may leave its course. So we make room early, while that is easy."""
    berth_per_m: float = 10.0
    """Half a metre inside a circle or a wall outweighs stopping from 5 m/s."""
    last_share: float = 0.3
    """Of that, at the end of the look-ahead. What is far off can still be mended."""
    lane_per_m: float = 1.0
    core_per_m: float = 60.0
    graze_m: float = 1.25
    graze_factor: float = 10.0
    """So near to min_separation, and at once, a metre costs that many times more."""
    doubling_m: float = 5.0
    """So far inside it, that doubles. A long graze is better than a short, deep cut."""
    untrusted_share: float = 0.25
    """Of those costs, for a place that only stray or inaccurate fixes have shown."""
    wall_ahead_s: float = 2.0
    switching: float = 0.5
    """Below 1, or we would never go back to the velocity that we would like."""
    change_of_mind: float = 0.25
    most_for_a_change: float = 150.0
    """Another manoeuvre than the one under way must be better by this share, or by so much."""
    turning_again: float = 40.0
    turn_share: float = 0.3
    """The cost of a second change of velocity, and when in the look-ahead it comes."""
    racing: float = 2.0
    turning_left: float = 0.05


TUNING = DodgeTuning()

_HEADINGS = np.exp(1j * math.tau * np.arange(24) / 24)
_FAN = np.append(0j, np.outer(_HEADINGS, (0.15, 0.4, 0.7, 1.0)))
"""The velocities to choose from, for a top speed of 1."""
_TRIMS_M_S = np.append(0j, np.outer(_HEADINGS[::3], (0.2, 0.8)))
"""Changes that leave a manoeuvre the same one."""
_TURNS = np.append(0j, _HEADINGS[::4])
_TIMES = np.linspace(0.0, 1.0, 25)[1:]


class Encounter(NamedTuple):
    """Our path and its surroundings at one instant."""

    own: Motion
    wanted_m_s: Vector
    route: Sequence[Vector]
    goal_m_s: Vector
    """How the route's end moves."""
    obstacles: Sequence[Obstacle]
    walls: Sequence[tuple[Vector, float]]
    max_speed_m_s: float
    max_acceleration_m_s2: float = BRISK_M_S2
    range_m: float = math.inf
    goal_stops_s: float = math.inf
    """When a wall will stop the route's end."""


class _Pass(NamedTuple):
    obstacle: Obstacle
    offsets_m: _Vectors
    distances_m: _Floats


class Rollouts:
    """Where each manoeuvre leads. Arrays have a row for each, and a column for each time."""

    def __init__(
        self, now: Encounter, manoeuvres_m_s: _Vectors, before_m_s: Vector, ahead_s: float
    ) -> None:
        """Each manoeuvre is a row of two velocities: for now, and for after its turn."""
        self.now, self.velocities_m_s, self.before_m_s = now, manoeuvres_m_s[:, 0], before_m_s
        self.times_s = times_s = _TIMES * ahead_s
        own, turn_s = now.own, TUNING.turn_share * ahead_s
        top_m_s = max(TUNING.speed_share * now.max_speed_m_s, abs(own.velocity_m_s))
        ends_m_s = manoeuvres_m_s / np.maximum(np.abs(manoeuvres_m_s) / top_m_s, 1.0)
        most_m_s2 = TUNING.acceleration_share * now.max_acceleration_m_s2
        # The acceleration that is under way goes on until the change begins.
        start_m_s = np.array([[own.velocity_m_s + own.acceleration_m_s2 * TUNING.lag_s]])
        first_s = np.clip(times_s - TUNING.lag_s, 0.0, turn_s)
        first_m, turn_m_s = _changed(start_m_s, ends_m_s[:, :1], most_m_s2, first_s)
        second_s = np.maximum(times_s - TUNING.lag_s - turn_s, 0.0)
        second_m, _ = _changed(turn_m_s, ends_m_s[:, 1:], most_m_s2, second_s)
        ways_m = start_m_s * np.minimum(times_s, TUNING.lag_s) + first_m + second_m
        for away, room_m in now.walls:  # The aircraft would slide along a wall.
            ways_m -= away * np.minimum((ways_m / away).real + max(room_m, 0.0), 0.0)
        range_m = max(now.range_m, abs(own.position_m), 1.0)
        places_m = _along_the_rim(own.position_m + ways_m, range_m)
        self.passes: dict[str, list[_Pass]] = {}
        """By UAV, for each place where it may be."""
        for each in now.obstacles:
            offsets_m = places_m - (each.motion.position_m + each.motion.velocity_m_s * times_s)
            self.passes.setdefault(each.uav, []).append(_Pass(each, offsets_m, np.abs(offsets_m)))


def leaves_the_course(tried: Rollouts) -> _Floats:
    """From the velocity that we would like."""
    return np.abs(tried.velocities_m_s - tried.now.wanted_m_s)


def switches(tried: Rollouts) -> _Floats:
    """From the manoeuvre before."""
    return TUNING.switching * np.abs(tried.velocities_m_s - tried.before_m_s)


def turns_left(tried: Rollouts) -> _Floats:
    """This only breaks a tie: two aircraft that meet head on both turn right."""
    return TUNING.turning_left * (tried.velocities_m_s / unit(tried.now.wanted_m_s)).imag


def runs_at_a_wall(tried: Rollouts) -> _Floats:
    """Walls come first, so the path would be stopped there."""
    beyond_m = np.zeros(len(tried.velocities_m_s))
    for away, room_m in tried.now.walls:
        way_m = -TUNING.wall_ahead_s * (tried.velocities_m_s / away).real
        beyond_m += np.maximum(way_m - max(room_m, 0.0), 0.0)
    return TUNING.berth_per_m * beyond_m


def enters_a_circle(tried: Rollouts, near: _Pass) -> _Floats:
    """The UAV's margin for error counts here, so it is the first to be given up."""
    uav = near.obstacle
    veer_m_s = TUNING.veer_m_s * (abs(uav.motion.velocity_m_s) > STANDING_M_S)
    veered_m = max(veer_m_s, uav.error_growth_m_s) * np.minimum(tried.times_s, TUNING.look_ahead_s)
    radii_m = uav.radius_m + DODGE_BUFFER_M + veered_m
    depths_m = np.maximum(radii_m - near.distances_m, 0.0) * TUNING.last_share**_TIMES
    return TUNING.berth_per_m * _depths_m(depths_m)


def nears_min_separation(_: Rollouts, near: _Pass) -> _Floats:
    """A later graze can still be mended, so it counts for less, as does an uncertain place."""
    inside_m = near.obstacle.core_m - near.distances_m
    grazes_m = np.maximum(inside_m + TUNING.graze_m, 0.0) * (1.0 - _TIMES) ** 2
    grazes_m *= 1.0 + np.maximum(inside_m, 0.0) / TUNING.doubling_m
    grazes_m *= 1.0 if near.obstacle.trusted else TUNING.untrusted_share
    depths_m = np.maximum(inside_m + LIMIT_BUFFER_M, 0.0) + TUNING.graze_factor * grazes_m
    return TUNING.core_per_m / (1.0 + near.obstacle.error_m / DODGE_BUFFER_M) * _depths_m(depths_m)


def flees_in_the_lane(_: Rollouts, near: _Pass) -> _Floats:
    """Ahead of a UAV we are herded along to some wall, so we step aside briskly, and for good."""
    uav = near.obstacle
    if abs(uav.motion.velocity_m_s) < STANDING_M_S:
        return np.zeros(len(near.offsets_m))
    offsets_m = near.offsets_m / unit(uav.motion.velocity_m_s)
    ahead_m = np.minimum(offsets_m.real, 2 * (uav.radius_m + DODGE_BUFFER_M) - near.distances_m)
    inside_m = uav.core_m + LIMIT_BUFFER_M - np.abs(offsets_m.imag)
    lingers_m = np.maximum(np.minimum(inside_m + uav.error_m, ahead_m), 0.0).mean(axis=1)
    ends_m = np.maximum(np.minimum(inside_m[:, -1], ahead_m[:, -1]), 0.0)
    return np.asarray(TUNING.lane_per_m * lingers_m + TUNING.berth_per_m * ends_m)


def races_it(tried: Rollouts, near: _Pass) -> _Floats:
    """We let a slow UAV pass that bars our goal, and do not fly on with it, beyond the goal."""
    uav, now, last_s = near.obstacle.motion, tried.now, tried.times_s[-1]
    lane, speed_m_s = unit(uav.velocity_m_s), abs(uav.velocity_m_s)
    if not (near.obstacle.trusted and STANDING_M_S < speed_m_s < now.max_speed_m_s):
        return np.zeros(len(tried.velocities_m_s))
    goal_m = (now.route[-1] + now.goal_m_s * last_s - uav.position_m) / lane
    last_m = near.offsets_m[:, -1] / lane + speed_m_s * last_s
    bars = (goal_m.imag * last_m.imag < 0.0) | (abs(goal_m.imag) < near.obstacle.radius_m)
    from_m = max(goal_m.real, ((now.own.position_m - uav.position_m) / lane).real)
    return np.asarray(TUNING.racing * bars * np.maximum(last_m.real - from_m, 0.0) / last_s)


CRITICS = leaves_the_course, switches, turns_left, runs_at_a_wall
CRITICS_OF_A_PASS = enters_a_circle, nears_min_separation, flees_in_the_lane, races_it


class Dodge:
    """Remembers the manoeuvre that is under way."""

    def __init__(self) -> None:
        self.chosen_m_s: Vector | None = None

    def steer(self, now: Encounter) -> Vector:
        """The velocity that we would like, if that is safe, and otherwise the best manoeuvre's."""
        sluggish = math.sqrt(max(1.0, BRISK_M_S2 / now.max_acceleration_m_s2))
        ahead_s = TUNING.look_ahead_s * sluggish
        whole_s, before_m_s = ahead_s * TUNING.follow_up, self.chosen_m_s
        now = now._replace(obstacles=[each for each in now.obstacles if _near(each, now, whole_s)])
        # A dodge ends only when the way is clear for longer than it had to be at its start.
        ahead_s = ahead_s if before_m_s is None else whole_s
        if not any(_is_in_the_way(each, now, ahead_s) for each in now.obstacles):
            self.chosen_m_s = None
            return now.wanted_m_s

        held_m_s = now.own.velocity_m_s if before_m_s is None else before_m_s
        trimmed_m_s = held_m_s + _TRIMS_M_S
        trimmed_m_s /= np.maximum(np.abs(trimmed_m_s) / now.max_speed_m_s, 1.0)
        fan_m_s = _FAN * (unit(now.wanted_m_s) * now.max_speed_m_s)
        firsts_m_s = np.append(trimmed_m_s, fan_m_s)[:, None]
        costs = _costs(Rollouts(now, np.hstack([firsts_m_s, firsts_m_s]), held_m_s, whole_s))
        if costs.min() > TUNING.turning_again:
            pairs_m_s = np.stack(np.broadcast_arrays(firsts_m_s, _TURNS * now.max_speed_m_s), -1)
            turned = _costs(Rollouts(now, pairs_m_s.reshape(-1, 2), held_m_s, whole_s))
            costs = np.minimum(costs, turned.reshape(len(costs), -1).min(1) + TUNING.turning_again)
        if before_m_s is not None:
            others = costs[len(trimmed_m_s) :]
            others += np.minimum(TUNING.change_of_mind * others, TUNING.most_for_a_change)
        self.chosen_m_s = complex(firsts_m_s[costs.argmin(), 0])
        return self.chosen_m_s


def _costs(tried: Rollouts) -> _Floats:
    """A UAV is in only one of the places where it may be, so only the worst of them counts."""
    costs = np.sum([critic(tried) for critic in CRITICS], axis=0)
    for passes in tried.passes.values():
        each = np.array([[critic(tried, at) for critic in CRITICS_OF_A_PASS] for at in passes])
        shares = [[1.0 if at.obstacle.trusted else TUNING.untrusted_share] for at in passes]
        costs += (each.sum(axis=1) * shares).max(axis=0)
    return np.asarray(costs)


def _changed(
    starts_m_s: _Vectors, ends_m_s: _Vectors, most_m_s2: float, times_s: _Floats
) -> tuple[_Vectors, _Vectors]:
    """The ways flown while a velocity changes to another, and the velocities at the last time."""
    changes_m_s = ends_m_s - starts_m_s
    ramps_s = np.abs(changes_m_s) / most_m_s2 + 1e-9
    ramped_s = np.minimum(times_s, ramps_s)
    ways_m = starts_m_s * times_s + changes_m_s * (ramped_s**2 / (2 * ramps_s) + times_s - ramped_s)
    return ways_m, starts_m_s + changes_m_s * ramped_s[:, -1:] / ramps_s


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


def _near(obstacle: Obstacle, now: Encounter, ahead_s: float) -> bool:
    closing_m = (now.max_speed_m_s + abs(obstacle.motion.velocity_m_s)) * ahead_s
    distance_m = abs(obstacle.motion.position_m - now.own.position_m)
    return distance_m < obstacle.radius_m + DODGE_BUFFER_M + closing_m


def _plan(now: Encounter, ahead_s: float) -> Iterator[tuple[float, Vector]]:
    """Times and places without a dodge: along the route, and then on with its end, to a wall."""
    own, wanted_m_s = now.own, now.wanted_m_s
    yield (time_s := 0.0), (place_m := own.position_m)
    if len(now.route) == 1:
        closing_m_s = max(abs(wanted_m_s - now.goal_m_s), 1e-9)
        ramp_s = abs(wanted_m_s - own.velocity_m_s) / now.max_acceleration_m_s2
        apart_m = abs(now.route[0] - place_m)
        at_the_wall_s = now.goal_stops_s + apart_m / max(abs(wanted_m_s), 1e-9)
        arrival_s = min(apart_m / closing_m_s, at_the_wall_s)
        legs = [(ramp_s, (own.velocity_m_s + wanted_m_s) / 2), (arrival_s - ramp_s, wanted_m_s)]
    else:
        speed_m_s = max(abs(own.velocity_m_s), abs(wanted_m_s), STANDING_M_S)
        steps_m = [end - start for start, end in itertools.pairwise([place_m, *now.route])]
        legs = [(abs(step_m) / speed_m_s, speed_m_s * unit(step_m)) for step_m in steps_m]
    left_s = now.goal_stops_s - sum(max(lasts_s, 0.0) for lasts_s, _ in legs)
    for lasts_s, velocity_m_s in (*legs, (left_s, now.goal_m_s), (ahead_s, 0j)):
        if (flown_s := min(lasts_s, ahead_s - time_s)) > 0.0:
            yield (time_s := time_s + flown_s), (place_m := place_m + velocity_m_s * flown_s)


def _is_in_the_way(uav: Obstacle, now: Encounter, ahead_s: float) -> bool:
    start_m, drift_m_s = uav.motion.position_m, uav.motion.velocity_m_s
    buffer_m, inside_m = DODGE_BUFFER_M, uav.core_m + LIMIT_BUFFER_M
    if uav.stands(now.max_speed_m_s):  # Routes lead round it, so only a near miss counts.
        ahead_s, buffer_m = TUNING.near_miss_s, TUNING.graze_m
        inside_m = uav.core_m + buffer_m
    elif abs(drift_m_s) > abs(drift_m_s - now.own.velocity_m_s):
        # It follows us, and will close faster once we turn aside or are stopped.
        whole_s = max(ahead_s, TUNING.look_ahead_s * TUNING.follow_up)
        gains = abs(drift_m_s) > now.max_speed_m_s or now.goal_stops_s < whole_s
        ahead_s = whole_s if gains else ahead_s
    offsets_m = [at_m - start_m - drift_m_s * time_s for time_s, at_m in _plan(now, ahead_s)]
    least_m = min(abs(nearest_on_segment(0j, *leg)) for leg in itertools.pairwise(offsets_m))
    apart_m = abs(offsets_m[0])
    return apart_m < inside_m or least_m < min(uav.radius_m + buffer_m, apart_m - 1e-6)
