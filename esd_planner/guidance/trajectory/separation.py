"""Keep clear of other UAVs, in three layers.

`clear_goal` moves the goal out of every UAV's circle. `CollisionAvoidance` looks some seconds ahead
and steers around. `limits` is the last word: never close on a UAV faster than we can stop closing.
A circle is min_separation plus how far the UAV may be from its estimate.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from esd_planner.guidance.trajectory.braking import Limit, approach_speed, nearest_on_segment
from esd_planner.model.frames import Motion, Vector, dot, unit
from esd_planner.model.observations import Sighting
from esd_planner.model.settings import Settings

_Floats = NDArray[np.float64]
_Vectors = NDArray[np.complex128]

STANDING_SHARE = 0.3
"""Of our own top speed. A slower UAV will not get out of the way by itself."""

_LOOK_AHEAD_S = 6.0
_BRISK_M_S2 = 2.5
"""An aircraft that accelerates less needs longer to step aside, and so looks further ahead."""
_MOST_OVERRUN_M = 10.0
_REACTION_S = 1.0
"""Half for us to see that a UAV has turned, and half for ArduCopter's jerk limit."""
_FAN = np.append(0j, np.outer(np.exp(1j * math.tau * np.arange(24) / 24), (0.15, 0.4, 0.7, 1.0)))
"""The velocities to choose from, for a top speed of 1."""
_CHOICES, _WAITS_S = np.tile(_FAN, 2), np.repeat((0.0, 0.6), len(_FAN))
"""Each is also tried after a wait, to let one UAV by before we flee from the next."""
_TIMES = np.linspace(0.0, 1.0, 25)[1:]
"""In shares of the time for which a dodge is followed up."""
_FOLLOW_UP = 1.6
"""Of the look-ahead. Fleeing before a faster UAV only puts the meeting off, and that must show."""
_STANDING_M_S = 1.0

# Each layer stays a little outside the next, so that the next seldom has to act. The innermost
# covers the aircraft's own error from its setpoint.
_GRAZE_BUFFER_M = 1.25
_LIMIT_BUFFER_M = 2.0
AVOIDANCE_BUFFER_M = 3.0
_GOAL_BUFFER_M = 3.5

# A velocity costs its difference from the wanted one, in m/s, plus these.
_INTRUSION_COST_PER_S = 10.0
"""For each metre inside a circle or a wall: half a metre outweighs stopping from 5 m/s."""
_CORE_COST_PER_S = 60.0
"""For each metre near min_separation itself, of a UAV whose place is certain."""
_GRAZE_COSTS = 10.0 * (1.0 - _TIMES) ** 2
"""That many times more for a graze. A later one can still be mended, so it counts for less."""
_WAITING_COST = 20.0
_SLOWING_COST = 1.5
"""Before a standing UAV. Above 1, so that any turn at full speed costs less than a stop."""
_SWITCHING_COST = 0.6
"""Keeps us to the side once chosen. Below 1, or we would never return to the wanted velocity."""
_LEFT_COST = 0.05
"""Only breaks a tie: two aircraft that meet head on both turn right."""
_LAG_S = 0.2
_ACCELERATION_SHARE = 0.8
"""A change of velocity is planned to begin that late, and with this share of the limit."""
_WALL_AHEAD_S = 2.0


@dataclass(frozen=True, slots=True)
class Obstacle:
    """Another UAV, and the distance to keep from it."""

    uav: str
    motion: Motion
    radius_m: float
    error_m: float = 0.0
    """The part of that distance that is kept because its place or its next move is uncertain."""

    @property
    def core_m(self) -> float:
        """That distance without the margin for error: min_separation itself."""
        return self.radius_m - self.error_m


def obstacle_of(uav: Sighting, motion: Motion, settings: Settings) -> Obstacle:
    """A sluggish aircraft keeps further from a UAV that moves, since that can stop sooner."""
    speed_m_s = min(abs(motion.velocity_m_s), settings.max_speed)
    overrun_m = speed_m_s**2 / 2 * max(0.0, 1 / settings.max_acceleration - 1 / _BRISK_M_S2)
    error_m = uav.error_m + min(overrun_m, _MOST_OVERRUN_M)
    return Obstacle(uav.uav, motion, settings.min_separation + error_m, error_m)


def clear_goal(
    goal: Motion,
    position_m: Vector,
    obstacles: Sequence[Obstacle],
    allows: Callable[[Vector], bool],
) -> tuple[Motion, Obstacle | None]:
    """The nearest place to `goal` that is clear of all UAVs, and the UAV that is in the way."""

    def covers(obstacle: Obstacle, point_m: Vector) -> bool:
        distance_m = abs(point_m - obstacle.motion.position_m)
        return distance_m < obstacle.radius_m + _GOAL_BUFFER_M - 1e-6

    blocker = next((each for each in obstacles if covers(each, goal.position_m)), None)
    if blocker is None:
        return goal, None
    free = [
        point_m
        for point_m in _rim_points(goal.position_m, position_m, obstacles)
        if not any(covers(each, point_m) for each in obstacles) and allows(point_m)
    ]
    # Counting the way there keeps the aircraft on its own side when two places are as good.
    best_m = min(
        free,
        key=lambda point_m: abs(point_m - goal.position_m) + 0.3 * abs(point_m - position_m),
        default=position_m,
    )
    # On the rim, the goal moves in and out with the UAV, and sideways with the optimum.
    outward = unit(best_m - blocker.motion.position_m)
    push_m_s = dot(blocker.motion.velocity_m_s - goal.velocity_m_s, outward)
    return Motion(best_m, goal.velocity_m_s + push_m_s * outward), blocker


def _rim_points(
    goal_m: Vector, position_m: Vector, obstacles: Sequence[Obstacle]
) -> Iterator[Vector]:
    """Where the best free point can be: on a circle, facing the goal or us, or where two cross."""
    circles = [(each.motion.position_m, each.radius_m + _GOAL_BUFFER_M) for each in obstacles]
    circles = sorted(circles, key=lambda circle: abs(circle[0] - goal_m))[:8]
    for centre, radius in circles:
        yield centre + radius * unit(goal_m - centre)
        yield centre + radius * unit(position_m - centre)
    for (centre, radius), (other, other_radius) in itertools.combinations(circles, 2):
        apart = abs(other - centre)
        if abs(radius - other_radius) < apart < radius + other_radius:
            along = (radius**2 - other_radius**2 + apart**2) / (2 * apart)
            across = math.sqrt(max(0.0, radius**2 - along**2))
            for side in (across, -across):
                yield centre + unit(other - centre) * complex(along, side)


class CollisionAvoidance:
    """Of a fan of velocities, the nearest to the wanted that the aircraft can reach in safety."""

    def __init__(self) -> None:
        self._chosen: Vector | None = None

    def steer(
        self,
        own: Motion,
        wanted: Vector,
        goal: Motion,
        obstacles: Sequence[Obstacle],
        walls: Sequence[tuple[Vector, float]],
        max_speed_m_s: float,
        max_acceleration_m_s2: float = _BRISK_M_S2,
        range_m: float = math.inf,
    ) -> Vector:
        """`wanted` if it leads to `goal` in safety, otherwise a velocity that goes around."""
        ahead_s = _LOOK_AHEAD_S * math.sqrt(max(1.0, _BRISK_M_S2 / max_acceleration_m_s2))
        near = [each for each in obstacles if _within_reach(each, own, max_speed_m_s, ahead_s)]
        threats = [
            each
            for each in near
            if _in_the_way(each, own, wanted, goal, ahead_s, max_acceleration_m_s2)
        ]
        if not threats:
            self._chosen = None
            return wanted

        # A moving UAV passes by itself. For one that stands, slowing down solves nothing.
        slow_m_s = STANDING_SHARE * max_speed_m_s
        standing = all(abs(each.motion.velocity_m_s) < slow_m_s for each in threats)
        previous = own.velocity_m_s if self._chosen is None else self._chosen
        ahead = unit(wanted)
        velocities = _CHOICES * (ahead * max_speed_m_s)
        costs = (
            np.abs(velocities - wanted)
            + _SLOWING_COST * standing * np.maximum(abs(wanted) - np.abs(velocities), 0.0)
            + _SWITCHING_COST * np.abs(velocities - previous)
            + _LEFT_COST * (velocities / ahead).imag
            + _WAITING_COST * (_WAITS_S > 0.0)
        )
        times_s = _TIMES * ahead_s * _FOLLOW_UP
        ways_m = _ways_m(own.velocity_m_s, velocities, times_s, max_acceleration_m_s2)
        for away, room_m in walls:
            # The aircraft would slide along the wall.
            ways_m -= away * np.minimum((ways_m / away).real + max(room_m, 0.0), 0.0)
            beyond_m = -_WALL_AHEAD_S * (velocities / away).real - max(room_m, 0.0)
            costs += _INTRUSION_COST_PER_S * np.maximum(beyond_m, 0.0)
        places_m = _along_the_rim(own.position_m + ways_m, max(range_m, abs(own.position_m), 1.0))
        # A UAV is in only one of the places where it may be, so only the worst counts.
        worst: dict[str, _Floats] = {}
        for each in near:
            course_m = each.motion.position_m + each.motion.velocity_m_s * times_s
            intrusions = _intrusion_costs(each, np.abs(places_m - course_m))
            intrusions += _chase_costs(each, places_m[:, -1] - course_m[-1])
            worst[each.uav] = np.maximum(worst.get(each.uav, 0.0), intrusions)
        costs += sum(worst.values())
        best = costs.argmin()
        self._chosen = complex(velocities[best])
        return own.velocity_m_s if _WAITS_S[best] else self._chosen


def _ways_m(now_m_s: Vector, velocities: _Vectors, times_s: _Floats, most_m_s2: float) -> _Vectors:
    """A row for each choice: how far we have come at each time, if we change to it."""
    changes_m_s = (velocities - now_m_s)[:, None]
    ramps_s = np.abs(changes_m_s) / (_ACCELERATION_SHARE * most_m_s2) + 1e-9
    since_s = np.maximum(times_s - _LAG_S - _WAITS_S[:, None], 0.0)
    ramped_s = np.minimum(since_s, ramps_s)
    gained_s = ramped_s**2 / (2 * ramps_s) + since_s - ramped_s
    return np.asarray(now_m_s * times_s + changes_m_s * gained_s)


def _along_the_rim(places_m: _Vectors, range_m: float) -> _Vectors:
    """Each row, bent where it leaves the range. That may lead back before the UAV that we flee."""
    beyond = np.abs(places_m) > range_m
    if not beyond.any():
        return places_m
    exits = np.angle(np.take_along_axis(places_m, beyond.argmax(axis=1)[:, None], axis=1))
    along_m = (places_m * np.exp(-1j * exits)).imag
    return np.where(beyond, range_m * np.exp(1j * (exits + along_m / range_m)), places_m)


def _intrusion_costs(obstacle: Obstacle, distances_m: _Floats) -> _Floats:
    """For each row of distances. Where not all can be kept, a UAV's margin for error goes first."""
    outer_m = obstacle.radius_m + AVOIDANCE_BUFFER_M
    inner_m = obstacle.core_m + _LIMIT_BUFFER_M
    inner_cost = _CORE_COST_PER_S / (1.0 + obstacle.error_m / AVOIDANCE_BUFFER_M)
    costs = _INTRUSION_COST_PER_S * np.maximum(outer_m - distances_m, 0.0)
    costs += inner_cost * np.maximum(inner_m - distances_m, 0.0)
    graze_m = obstacle.core_m + _GRAZE_BUFFER_M
    costs += inner_cost * _GRAZE_COSTS * np.maximum(graze_m - distances_m, 0.0)
    # The mean is what leads out of a circle that we are in.
    return np.asarray(costs.max(axis=1) + costs.mean(axis=1))


def _chase_costs(obstacle: Obstacle, ends_m: _Vectors) -> _Floats:
    """For each way's end, from the UAV. A flight before it, in its lane, ends at some wall."""
    if abs(obstacle.motion.velocity_m_s) < _STANDING_M_S:
        return np.zeros(len(ends_m))
    ends_m = ends_m / unit(obstacle.motion.velocity_m_s)
    in_lane_m = obstacle.core_m + _LIMIT_BUFFER_M - np.abs(ends_m.imag)
    inside_m = obstacle.radius_m + AVOIDANCE_BUFFER_M - np.abs(ends_m)
    depths_m = np.minimum(np.minimum(in_lane_m, inside_m), ends_m.real)
    return _INTRUSION_COST_PER_S * np.maximum(depths_m, 0.0)


def _within_reach(obstacle: Obstacle, own: Motion, max_speed_m_s: float, ahead_s: float) -> bool:
    closing_m = (max_speed_m_s + abs(obstacle.motion.velocity_m_s)) * ahead_s
    distance_m = abs(obstacle.motion.position_m - own.position_m)
    return distance_m < obstacle.radius_m + AVOIDANCE_BUFFER_M + closing_m


def _in_the_way(
    obstacle: Obstacle, own: Motion, wanted: Vector, goal: Motion, ahead_s: float, most_m_s2: float
) -> bool:
    """Whether we come too near if we fly at `wanted` to the goal, and then move with the goal."""
    closing_m_s = abs(wanted - goal.velocity_m_s)
    way_m = abs(goal.position_m - own.position_m)
    arrival_s = ahead_s if way_m >= closing_m_s * ahead_s else way_m / closing_m_s
    drift, start = obstacle.motion.velocity_m_s, own.position_m - obstacle.motion.position_m
    ramp_s = abs(wanted - own.velocity_m_s) / most_m_s2
    turned = start + ((own.velocity_m_s + wanted) / 2 - drift) * ramp_s
    arrival = turned + (wanted - drift) * max(0.0, arrival_s - ramp_s)
    end = arrival + (goal.velocity_m_s - drift) * max(0.0, ahead_s - max(arrival_s, ramp_s))
    legs = itertools.pairwise((start, turned, arrival, end))
    least_m = min(abs(nearest_on_segment(0j, *leg)) for leg in legs)
    is_inside = abs(start) < obstacle.core_m + _LIMIT_BUFFER_M
    return is_inside or least_m < min(obstacle.radius_m + AVOIDANCE_BUFFER_M, abs(start) - 1e-6)


def limits(
    own: Motion, obstacles: Sequence[Obstacle], braking_m_s2: float, *, dodging: bool = False
) -> list[Limit]:
    """One limit on our velocity for each UAV, the most pressing first.

    A dodge weighs all UAVs together, so it is only braked, and only by those that stand. Fleeing
    from one could drive us at the next, and a faster one cannot be outrun. With a moving
    UAV at our heels it is not braked at all.
    """
    if dodging and any(_is_at_our_heels(each, own) for each in obstacles):
        return []
    found = []
    for obstacle in obstacles:
        offset_m, drift = own.position_m - obstacle.motion.position_m, obstacle.motion.velocity_m_s
        away, room_m = unit(offset_m), abs(offset_m) - obstacle.radius_m - _LIMIT_BUFFER_M
        if dodging and abs(drift) > _STANDING_M_S:
            continue
        room_m -= max(0.0, dot(away, drift - own.velocity_m_s)) * _REACTION_S
        room_m += obstacle.error_m * dodging
        least_m_s = dot(away, drift) - approach_speed(room_m, braking_m_s2, 1.0)
        found.append(Limit(away, min(least_m_s, 0.0) if dodging else least_m_s))
    return sorted(found, key=lambda limit: limit.slack(own.velocity_m_s))


def _is_at_our_heels(obstacle: Obstacle, own: Motion) -> bool:
    offset_m = own.position_m - obstacle.motion.position_m
    near = abs(offset_m) < obstacle.core_m + AVOIDANCE_BUFFER_M
    return near and dot(unit(offset_m), obstacle.motion.velocity_m_s) > _STANDING_M_S
