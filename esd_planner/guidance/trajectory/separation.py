"""Keep clear of other UAVs, in three layers.

`clear_goal` moves the goal out of every UAV's circle. `CollisionAvoidance` looks some seconds ahead
and steers around. `limits` is the last word: never close on a UAV faster than we can stop closing.
"""

from __future__ import annotations

import cmath
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from esd_planner.guidance.trajectory.braking import Limit, approach_speed, nearest_on_segment
from esd_planner.model.frames import Motion, Vector, dot, unit

STANDING_SHARE = 0.3
"""Of our own top speed. A slower UAV will not get out of the way by itself."""

_LOOK_AHEAD_S = 6.0
_BRISK_M_S2 = 2.5
"""An aircraft that accelerates less needs longer to step aside, and so looks further ahead."""
_REACTION_S = 1.0
"""Half for us to see that a UAV has turned, and half for ArduCopter's jerk limit."""
_HEADINGS = tuple(cmath.rect(1.0, math.tau * step / 24) for step in range(24))
_SPEEDS = (0.15, 0.4, 0.7, 1.0)

# Each layer stays a little outside the next, so that the next seldom has to act. The innermost
# covers the aircraft's own error from its setpoint, and ours about the other UAV.
_LIMIT_BUFFER_M = 2.0
AVOIDANCE_BUFFER_M = 3.0
_GOAL_BUFFER_M = 3.5

# A velocity costs its difference from the wanted one, in m/s, plus these.
_INTRUSION_COST_PER_S = 10.0
"""For each metre inside a circle or a wall: half a metre outweighs stopping from 5 m/s."""
_SLOWING_COST = 1.5
"""Before a standing UAV. Above 1, so that any turn at full speed costs less than a stop."""
_SWITCHING_COST = 0.6
"""Keeps us to the side once chosen. Below 1, or we would never return to the wanted velocity."""
_LEFT_COST = 0.05
"""Only breaks a tie: two aircraft that meet head on both turn right."""
_LAG_S = 0.5
"""The aircraft needs this long to change its velocity."""
_WALL_AHEAD_S = 2.0


@dataclass(frozen=True, slots=True)
class Obstacle:
    """Another UAV, and the distance to keep from it."""

    uav: str
    motion: Motion
    radius_m: float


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
    """Velocity obstacles: of a fan of velocities, the nearest to the wanted that passes all."""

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
    ) -> Vector:
        """`wanted` if it leads to `goal` in safety, otherwise a velocity that goes around."""
        ahead_s = _LOOK_AHEAD_S * math.sqrt(max(1.0, _BRISK_M_S2 / max_acceleration_m_s2))
        near = [each for each in obstacles if _within_reach(each, own, max_speed_m_s, ahead_s)]
        threats = [
            each for each in near if _in_the_way(each, own.position_m, wanted, goal, ahead_s)
        ]
        if not threats:
            self._chosen = None
            return wanted

        # A moving UAV passes by itself. For one that stands, slowing down solves nothing.
        slow_m_s = STANDING_SHARE * max_speed_m_s
        standing = all(abs(each.motion.velocity_m_s) < slow_m_s for each in threats)
        slowing_cost = _SLOWING_COST if standing else 0.0
        previous = own.velocity_m_s if self._chosen is None else self._chosen
        ahead = unit(wanted)

        def cost(velocity: Vector) -> float:
            start_m = own.position_m + _LAG_S * (own.velocity_m_s - velocity)
            intrusion_m = sum(
                _intrusion_m(each, own.position_m, start_m, velocity, ahead_s) for each in near
            ) + sum(
                max(0.0, -_WALL_AHEAD_S * dot(away, velocity) - max(room, 0.0))
                for away, room in walls
            )
            return (
                _INTRUSION_COST_PER_S * intrusion_m
                + abs(velocity - wanted)
                + slowing_cost * max(0.0, abs(wanted) - abs(velocity))
                + _SWITCHING_COST * abs(velocity - previous)
                + _LEFT_COST * dot(velocity, 1j * ahead)
            )

        fan = (ahead * turn * share * max_speed_m_s for turn in _HEADINGS for share in _SPEEDS)
        self._chosen = min((0j, *fan), key=cost)
        return self._chosen


def _within_reach(obstacle: Obstacle, own: Motion, max_speed_m_s: float, ahead_s: float) -> bool:
    closing_m = (max_speed_m_s + abs(obstacle.motion.velocity_m_s)) * ahead_s
    distance_m = abs(obstacle.motion.position_m - own.position_m)
    return distance_m < obstacle.radius_m + AVOIDANCE_BUFFER_M + closing_m


def _in_the_way(
    obstacle: Obstacle, position_m: Vector, wanted: Vector, goal: Motion, ahead_s: float
) -> bool:
    """Whether we come too near if we fly at `wanted` to the goal, and then move with the goal."""
    closing_m_s = abs(wanted - goal.velocity_m_s)
    way_m = abs(goal.position_m - position_m)
    arrival_s = ahead_s if way_m >= closing_m_s * ahead_s else way_m / closing_m_s
    drift = obstacle.motion.velocity_m_s
    start = position_m - obstacle.motion.position_m
    arrival = start + (wanted - drift) * arrival_s
    end = arrival + (goal.velocity_m_s - drift) * (ahead_s - arrival_s)
    least_m = min(abs(nearest_on_segment(0j, *leg)) for leg in ((start, arrival), (arrival, end)))
    return least_m < min(obstacle.radius_m + AVOIDANCE_BUFFER_M, abs(start) - 1e-6)


def _intrusion_m(
    obstacle: Obstacle, position_m: Vector, start_m: Vector, velocity_m_s: Vector, ahead_s: float
) -> float:
    """How deep a straight flight from `start_m` cuts into the circle, beyond where we are now."""
    centre_m = obstacle.motion.position_m
    end_m = start_m + (velocity_m_s - obstacle.motion.velocity_m_s) * ahead_s
    soon_m = start_m + (end_m - start_m) * (_LAG_S / ahead_s)
    least_m = abs(nearest_on_segment(centre_m, soon_m, end_m) - centre_m)
    return max(
        0.0, min(obstacle.radius_m + AVOIDANCE_BUFFER_M, abs(position_m - centre_m)) - least_m
    )


def limits(own: Motion, obstacles: Sequence[Obstacle], braking_m_s2: float) -> list[Limit]:
    """One limit on our velocity for each UAV, the most pressing first."""
    found = []
    for obstacle in obstacles:
        offset_m = own.position_m - obstacle.motion.position_m
        room_m = abs(offset_m) - obstacle.radius_m - _LIMIT_BUFFER_M
        away = unit(offset_m)
        room_m -= max(0.0, dot(away, obstacle.motion.velocity_m_s - own.velocity_m_s)) * _REACTION_S
        closing_m_s = approach_speed(room_m, braking_m_s2, 1.0)
        found.append(Limit(away, dot(away, obstacle.motion.velocity_m_s) - closing_m_s))
    return sorted(found, key=lambda limit: limit.slack(own.velocity_m_s))
