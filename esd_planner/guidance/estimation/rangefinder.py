"""What a downward rangefinder tells of the ground, though it also sees trees, smoke and nothing."""

from __future__ import annotations

import math
from collections import deque
from itertools import pairwise
from statistics import median

from esd_planner.model.frames import Vector, unit
from esd_planner.model.vehicle import VehicleStatus

_WINDOW_S = 0.5
_STEEPEST, _SETTLING_M_S = 0.7, 0.4
"""The ground changes by no more than this share of the way flown, or sinks so fast in a hover."""
_SLOPE_STEP_M, _SLOPE_STEPS = 2.5, 5
_STUCK_CLIMB_M, _SAME_M = 3.0, 0.5
_UNSPENT_M = 2.0
"""A reading may be late or smoothed, so this much of a change may come after the way."""


class Rangefinder:
    """All heights are above home."""

    def __init__(self, ground_m: float, *, airborne: bool) -> None:
        self.sees = False
        """Whether the rest holds now."""
        self.ground_m = self.top_m = ground_m
        """The ground, and the highest thing that has lately stood on it."""
        self.slope: Vector = 0j
        """The rise for each metre east and north, as far as it has shown along our course."""
        self._may_change_m = math.inf if airborne else 0.0
        self._readings: deque[tuple[float, float]] = deque()
        self._profile: deque[tuple[Vector, float]] = deque(maxlen=_SLOPE_STEPS + 1)
        self._changed_at, self._may_climb_m = (math.inf, 0.0), 0.0
        """The range and our height when the range last changed, and what a slope could explain."""

    def update(self, now_s: float, dt_s: float, place_m: Vector, status: VehicleStatus) -> None:
        """Take one step's reading."""
        speed_m_s = abs(status.motion.velocity_m_s) if status.motion else 0.0
        change_m = _STEEPEST * max(speed_m_s - _SETTLING_M_S, 0.0) * dt_s
        self._may_change_m += change_m
        self._may_climb_m += change_m
        while self._readings and now_s - self._readings[0][0] > _WINDOW_S:
            self._readings.popleft()
        if status.range_m is not None and not self._is_stuck(status.range_m, status.height_m):
            self._readings.append((now_s, status.height_m - status.range_m))
        self.sees = (
            bool(self._readings) and self._readings[-1][0] - self._readings[0][0] > _WINDOW_S / 2
        )
        if not self.sees:
            return
        seen_m = median(height_m for _, height_m in self._readings)
        most_m, settles_m = self._may_change_m, _SETTLING_M_S * dt_s
        rise_m = min(max(seen_m - self.ground_m, -most_m - settles_m), most_m)
        self.ground_m += rise_m
        self._may_change_m = min(max(most_m - abs(rise_m), 0.0), _UNSPENT_M)
        self.top_m = max(seen_m, self.top_m - max(change_m + settles_m, -rise_m))
        self._follow_slope(place_m, seen_m)

    def _is_stuck(self, range_m: float, height_m: float) -> bool:
        """One that sees a leg or a dirty window would have us climb for ever."""
        if abs(range_m - self._changed_at[0]) > _SAME_M:
            self._changed_at, self._may_climb_m = (range_m, height_m), _STUCK_CLIMB_M
        if abs(height_m - self._changed_at[1]) > self._may_climb_m:
            self._may_climb_m = -math.inf
        return self._may_climb_m < 0.0

    def _follow_slope(self, place_m: Vector, seen_m: float) -> None:
        """A tree's edge is one step among several, so their median does not take it for a slope."""
        if self._profile and abs(place_m - self._profile[-1][0]) < _SLOPE_STEP_M:
            return
        self._profile.append((place_m, seen_m))
        if len(self._profile) > _SLOPE_STEPS:
            ahead = unit(place_m - self._profile[-2][0])
            # A step that went another way counts only as far as it went this way.
            slope = median(
                ((to_m - from_m) / (end_m - start_m) * ahead).real
                for (start_m, from_m), (end_m, to_m) in pairwise(self._profile)
            )
            self.slope = ahead * min(max(slope, -_STEEPEST), _STEEPEST)
