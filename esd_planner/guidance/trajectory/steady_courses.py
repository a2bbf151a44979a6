"""Courses that hold still enough to choose a side by.

A late or noisy UAV's heading swings by some degrees with each fix, which is metres where it will
pass us. A dodge that followed each swing would change sides until no time was left for either.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from esd_planner.guidance.trajectory.separation import Obstacle
from esd_planner.model.frames import Motion, Vector, capped, dot, unit

_MEMORY_S = 2.0
_MOST_SHIFT = 1 / 3
_MOST_SHIFT_PER_S = 1 / 6
"""Of a UAV's margin for error, so that the turn of one that is well known shows at once."""


class SteadyCourses:
    """Smooths each UAV's motion across its course. Along it, nothing is held back."""

    def __init__(self) -> None:
        self._motions: dict[str, Motion] = {}

    def advance(self, obstacles: Sequence[Obstacle], dt_s: float) -> list[Obstacle]:
        """The obstacles, steadied. All places of one UAV shift with the first that moves."""
        before, self._motions = self._motions, {}
        shifts: dict[str, tuple[Vector, Vector]] = {}
        steadied = []
        for each in obstacles:
            # A place where it may have stopped has no course, and its first fixes only guess one.
            guessed = each.error_growth_m_s and each.uav not in before
            if guessed or not each.motion.velocity_m_s:
                steadied.append(each)
                continue
            if each.uav not in shifts:
                shifts[each.uav] = _shift(each, before.get(each.uav), dt_s)
            by_m, by_m_s = shifts[each.uav]
            motion = Motion(each.motion.position_m + by_m, each.motion.velocity_m_s + by_m_s)
            self._motions.setdefault(each.uav, motion)
            steadied.append(replace(each, motion=motion))
        return steadied


def _shift(obstacle: Obstacle, before: Motion | None, dt_s: float) -> tuple[Vector, Vector]:
    """From its estimated position and velocity, towards those of the course before."""
    if before is None:
        return 0j, 0j
    now, kept = obstacle.motion, math.exp(-dt_s / _MEMORY_S)
    side = 1j * unit(now.velocity_m_s)
    aside_m = dot(side, before.after(dt_s).position_m - now.position_m)
    aside_m_s = dot(side, before.velocity_m_s - now.velocity_m_s)
    return (
        capped(side * aside_m * kept, _MOST_SHIFT * obstacle.error_m),
        capped(side * aside_m_s * kept, _MOST_SHIFT_PER_S * obstacle.error_m),
    )
