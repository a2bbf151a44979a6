"""Is a reported velocity the one that the positions show? It may be in another frame, or zero."""

from __future__ import annotations

import math

from esd_planner.model.frames import Vector

_MEMORY_S = 2.0
_AGREEING, _CONTRADICTING = 0.15, 0.3
"""Mismatches, as a share of the way flown."""
_LEAST_WAY_M = 1.0
_LONGEST_INTERVAL_S = 3.5
_PARDON_S = 15.0
"""A wrong frame is right on one heading, so a velocity that was wrong must agree for this long."""


class VelocityCheck:
    """Compares the way flown lately by the positions with the way flown by the velocities."""

    def __init__(self) -> None:
        self.trusted = False
        """Only motion can show that a velocity is right, so at first it is not used."""
        self._owed_s = 0.0
        self._last_m_s: Vector | None = None
        self._by_position_m = self._by_velocity_m = self._skipped_m = 0j
        self._skipped_s = 0.0

    @property
    def in_use(self) -> bool:
        """Whether it is trusted, and still comes."""
        return self.trusted and self._skipped_s < _LONGEST_INTERVAL_S

    @property
    def contradicted(self) -> bool:
        """Whether the positions have shown it to be wrong."""
        return self._owed_s > 0.0

    def contradict(self) -> None:
        """Set it aside until it has long agreed again."""
        self.trusted, self._owed_s = False, _PARDON_S

    def add(
        self, step_m: Vector, interval_s: float, velocity_m_s: Vector | None, noise_m: float
    ) -> None:
        """Take the step to a fix, and the velocity that came with it."""
        # A velocity may come less often than the positions.
        step_m, interval_s = step_m + self._skipped_m, interval_s + self._skipped_s
        self._skipped_m, self._skipped_s = (step_m, interval_s) if velocity_m_s is None else (0j, 0)
        if velocity_m_s is None:
            return
        last_m_s, self._last_m_s = self._last_m_s, velocity_m_s
        if last_m_s is None or interval_s > _LONGEST_INTERVAL_S:
            self._by_position_m = self._by_velocity_m = 0j
            return
        kept = math.exp(-interval_s / _MEMORY_S)
        self._by_position_m = kept * self._by_position_m + step_m
        self._by_velocity_m *= kept
        self._by_velocity_m += (last_m_s + velocity_m_s) * (interval_s / 2)
        way_m = max(abs(self._by_position_m), abs(self._by_velocity_m))
        mismatch_m = abs(self._by_position_m - self._by_velocity_m)
        # Between two fixes that are far apart, the velocity need not change evenly.
        if mismatch_m > _CONTRADICTING * way_m + 4.0 * noise_m + 0.5 + interval_s**2 / 2:
            self.contradict()
        elif way_m > _LEAST_WAY_M + 2.0 * noise_m and mismatch_m < _AGREEING * way_m + noise_m:
            self._owed_s -= interval_s
            self.trusted = not self.contradicted
