"""Keep clear of other UAVs, in four layers. The first and the last are here.

`clear_goal` moves the goal out of every UAV's circle. Routes lead round the UAVs that stand, and a
dodge round those that move. Outside a dodge, `closing_limits` has the last word: never close on a
UAV faster than we can stop closing. A circle is min_separation plus how far the UAV may be from its
estimate.
"""

from __future__ import annotations

import cmath
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from esd_planner.guidance.trajectory.braking import Limit
from esd_planner.guidance.trajectory.tuning import TUNING
from esd_planner.model.frames import Motion, Vector, capped, dot, unit
from esd_planner.model.observations import Sighting
from esd_planner.model.settings import Settings

_RIM_STEPS = 36
_RIM_STEP = cmath.rect(1.0, math.pi / _RIM_STEPS)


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

    @property
    def has_a_course(self) -> bool:
        """Whether it is fast enough for its velocity to show where it is going."""
        return abs(self.motion.velocity_m_s) > TUNING.standing_m_s

    def stands(self, max_speed_m_s: float, frame_m_s: Vector = 0j, slack: float = 1.0) -> bool:
        """Whether it is too slow to get out of our way by itself, seen from that moving frame."""
        slow_m_s = min(TUNING.drifting_share * max_speed_m_s, TUNING.drifting_m_s)
        return abs(self.motion.velocity_m_s - frame_m_s) < slow_m_s * slack


def obstacle_of(uav: Sighting, motion: Motion, settings: Settings) -> Obstacle:
    """A sluggish aircraft keeps further from a UAV that moves, since that can stop sooner."""
    speed_m_s = min(abs(motion.velocity_m_s), settings.max_speed)
    slower_s2_m = max(0.0, 1 / settings.max_acceleration - 1 / TUNING.brisk_m_s2)
    error_m = uav.error_m + min(speed_m_s**2 / 2 * slower_s2_m, TUNING.most_overrun_m)
    radius_m = settings.min_separation + error_m
    return Obstacle(uav.uav, motion, radius_m, error_m, uav.error_growth_m_s, uav.trusted)


class SteadyCourses:
    """Smooths each UAV's motion across its course. Along it, nothing is held back.

    A late or noisy UAV's heading swings by some degrees with each fix, which is metres where it
    will pass us. A dodge that followed each swing would change sides until no time was left.
    """

    def __init__(self) -> None:
        self._motions: dict[str, Motion] = {}

    def advance(self, obstacles: Sequence[Obstacle], dt_s: float) -> list[Obstacle]:
        """The obstacles, steadied. All places of one UAV shift with the first that moves."""
        before, self._motions = self._motions, {}
        shifts: dict[str, Motion] = {}
        steadied = []
        for each in obstacles:
            # A place where it may have stopped has no course, and its first fixes only guess one.
            guessed = each.error_growth_m_s and each.uav not in before
            if each.motion.velocity_m_s and not guessed:
                if each.uav not in shifts:
                    shifts[each.uav] = _shift(each, before.get(each.uav), dt_s)
                now, by = each.motion, shifts[each.uav]
                motion = Motion(now.position_m + by.position_m, now.velocity_m_s + by.velocity_m_s)
                self._motions.setdefault(each.uav, motion)
                each = replace(each, motion=motion)
            steadied.append(each)
        return steadied


def _shift(obstacle: Obstacle, before: Motion | None, dt_s: float) -> Motion:
    """From its estimated position and velocity, towards those of the course before."""
    if before is None:
        return Motion(0j)
    now, kept = obstacle.motion, math.exp(-dt_s / TUNING.course_memory_s)
    side = 1j * unit(now.velocity_m_s)
    aside_m = dot(side, before.after(dt_s).position_m - now.position_m)
    aside_m_s = dot(side, before.velocity_m_s - now.velocity_m_s)
    return Motion(
        capped(side * aside_m * kept, TUNING.course_shift_share * obstacle.error_m),
        capped(side * aside_m_s * kept, TUNING.course_shift_per_s * obstacle.error_m),
    )


def clear_goal(
    goal: Motion,
    position_m: Vector,
    obstacles: Sequence[Obstacle],
    allows: Callable[[Vector], bool],
) -> tuple[Motion, Obstacle | None]:
    """The nearest place to `goal` that is clear of all UAVs, and the UAV that is in the way."""

    def covers(obstacle: Obstacle, point_m: Vector) -> bool:
        distance_m = abs(point_m - obstacle.motion.position_m)
        return distance_m < obstacle.radius_m + TUNING.goal_buffer_m - 1e-6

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
    circles = [(uav.motion.position_m, uav.radius_m + TUNING.goal_buffer_m) for uav in obstacles]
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


def closing_limits(own: Motion, obstacles: Sequence[Obstacle], braking_m_s2: float) -> list[Limit]:
    """One limit on our velocity for each UAV, the most pressing first.

    They are not for a dodge, which has weighed all UAVs together. To brake it for one that stands
    would leave us in the way of the one that comes.
    """
    limits = []
    for uav in obstacles:
        offset_m, drift_m_s = own.position_m - uav.motion.position_m, uav.motion.velocity_m_s
        closing_m_s = drift_m_s - own.velocity_m_s
        # A fast UAV closes faster than we could stop, even on a course that misses us by far.
        miss_m = abs((offset_m / unit(closing_m_s)).imag)
        if uav.has_a_course and miss_m > uav.radius_m + TUNING.dodge_buffer_m:
            continue
        away, room_m = unit(offset_m), abs(offset_m) - uav.radius_m - TUNING.limit_buffer_m
        room_m -= max(0.0, dot(away, closing_m_s)) * TUNING.reaction_s
        limits.append(Limit.stopping_within(room_m, away, braking_m_s2, drift_m_s))
    return sorted(limits, key=lambda limit: limit.slack(own.velocity_m_s))
