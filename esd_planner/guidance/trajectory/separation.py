"""Keep clear of other UAVs, in four layers. The first and the last are here.

`clear_goal` moves the goal out of every UAV's circle. Routes lead round the UAVs that stand, and a
dodge round those that move. Outside a dodge, `limits` has the last word: never close on a UAV
faster than we can stop closing. A circle is min_separation plus how far the UAV may be from its
estimate.
"""

from __future__ import annotations

import cmath
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from esd_planner.guidance.trajectory.braking import Limit, approach_speed
from esd_planner.model.frames import Motion, Vector, dot, unit
from esd_planner.model.observations import Sighting
from esd_planner.model.settings import Settings

STANDING_M_S = 1.0
BRISK_M_S2 = 2.5
"""An aircraft that accelerates less needs more room, and more time to step aside."""

# Each layer stays a little outside the next, so that the next seldom has to act. The innermost
# covers the aircraft's own error from its setpoint.
LIMIT_BUFFER_M = 2.0
ROUTE_BUFFER_M = 2.7
DODGE_BUFFER_M = 3.0
_GOAL_BUFFER_M = 3.5

_STANDING_SHARE, _DRIFTING_M_S = 0.3, 1.3
"""A faster UAV would herd us along before it, if we only kept to the rim of its circle."""
_RIM_STEPS = 36
_RIM_STEP = cmath.rect(1.0, math.pi / _RIM_STEPS)
_MOST_OVERRUN_M = 10.0
_REACTION_S = 1.0
"""Half for us to see that a UAV has turned, and half for ArduCopter's jerk limit."""


@dataclass(frozen=True, slots=True)
class Obstacle:
    """Another UAV, and the distance to keep from it."""

    uav: str
    motion: Motion
    radius_m: float
    error_m: float = 0.0
    """The part of that distance that is kept because its place or its next move is uncertain."""
    error_growth_m_s: float = 0.0
    trusted: bool = True

    @property
    def core_m(self) -> float:
        """That distance without the margin for error: min_separation itself."""
        return self.radius_m - self.error_m

    def stands(self, max_speed_m_s: float, frame_m_s: Vector = 0j, slack: float = 1.0) -> bool:
        """Whether it is too slow to get out of our way by itself, seen from that moving frame."""
        slow_m_s = min(_STANDING_SHARE * max_speed_m_s, _DRIFTING_M_S)
        return abs(self.motion.velocity_m_s - frame_m_s) < slow_m_s * slack


def obstacle_of(uav: Sighting, motion: Motion, settings: Settings) -> Obstacle:
    """A sluggish aircraft keeps further from a UAV that moves, since that can stop sooner."""
    speed_m_s = min(abs(motion.velocity_m_s), settings.max_speed)
    overrun_m = speed_m_s**2 / 2 * max(0.0, 1 / settings.max_acceleration - 1 / BRISK_M_S2)
    error_m = uav.error_m + min(overrun_m, _MOST_OVERRUN_M)
    radius_m = settings.min_separation + error_m
    return Obstacle(uav.uav, motion, radius_m, error_m, uav.error_growth_m_s, uav.trusted)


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
        for point_m in _rim_points(goal.position_m, position_m, obstacles, allows)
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
    goal_m: Vector,
    position_m: Vector,
    obstacles: Sequence[Obstacle],
    allows: Callable[[Vector], bool],
) -> Iterator[Vector]:
    """Where the best free point can be.

    It is on a circle, facing us or as nearly the goal as the walls allow, or where two cross.
    """
    circles = [(each.motion.position_m, each.radius_m + _GOAL_BUFFER_M) for each in obstacles]
    circles = sorted(circles, key=lambda circle: abs(circle[0] - goal_m))[:8]
    for centre, radius in circles:
        facing_m = radius * unit(goal_m - centre)
        for turn in (_RIM_STEP, _RIM_STEP.conjugate()):
            rim_m = (centre + facing_m * turn**count for count in range(_RIM_STEPS))
            yield from itertools.islice(filter(allows, rim_m), 1)
        yield centre + radius * unit(position_m - centre)
    for (centre, radius), (other, other_radius) in itertools.combinations(circles, 2):
        apart = abs(other - centre)
        if abs(radius - other_radius) < apart < radius + other_radius:
            along = (radius**2 - other_radius**2 + apart**2) / (2 * apart)
            across = math.sqrt(max(0.0, radius**2 - along**2))
            for side in (across, -across):
                yield centre + unit(other - centre) * complex(along, side)


def limits(own: Motion, obstacles: Sequence[Obstacle], braking_m_s2: float) -> list[Limit]:
    """One limit on our velocity for each UAV, the most pressing first.

    They are not for a dodge, which has weighed all UAVs together. To brake it for one that stands
    would leave us in the way of the one that comes.
    """
    found = []
    for obstacle in obstacles:
        offset_m, drift = own.position_m - obstacle.motion.position_m, obstacle.motion.velocity_m_s
        away, room_m = unit(offset_m), abs(offset_m) - obstacle.radius_m - LIMIT_BUFFER_M
        if abs(drift) > STANDING_M_S and _passes_clear(obstacle, own):
            continue
        room_m -= max(0.0, dot(away, drift - own.velocity_m_s)) * _REACTION_S
        # From deep inside a circle it is the dodge that leads out, and more smoothly.
        least_m_s = dot(away, drift) - max(approach_speed(room_m, braking_m_s2, 1.0), -STANDING_M_S)
        found.append(Limit(away, least_m_s))
    return sorted(found, key=lambda limit: limit.slack(own.velocity_m_s))


def _passes_clear(obstacle: Obstacle, own: Motion) -> bool:
    """A fast UAV closes faster than we could stop, even on a course that misses us by far."""
    closing = unit(obstacle.motion.velocity_m_s - own.velocity_m_s)
    miss_m = abs(((own.position_m - obstacle.motion.position_m) / closing).imag)
    return miss_m > obstacle.radius_m + DODGE_BUFFER_M
