"""What a downward rangefinder tells of the ground, though it also sees trees, smoke and nothing."""

from __future__ import annotations

import math
from collections import deque
from itertools import pairwise
from statistics import median

from esd_planner.model.frames import Vector, dot, unit
from esd_planner.model.vehicle import GRAVITY_M_S2, VehicleStatus

_WINDOW_S = 0.5
_STEEPEST, _SETTLING_M_S = 0.7, 0.4
"""The ground changes by no more than this share of the way flown, or sinks so fast in a hover."""
_UNSPENT_M = 2.0
"""A reading is smoothed, so this much of a change may come after the way."""
_TALLEST_M = 40.0
"""Of what stands on the ground."""
_SLOPE_STEP_M, _LEAST_STEPS, _SLOPE_STEPS = 2.5, 3, 5
_BLIND_CLIMB_M, _SAME_M = 6.0, 4.0


class Rangefinder:
    """All heights are above home."""

    def __init__(self, ground_m: float, *, airborne: bool) -> None:
        self.sees = False
        """Whether the rest holds now."""
        self.ground_m = self.top_m = ground_m
        """The ground, and the highest thing that has lately stood on it."""
        self.slope: Vector = 0j
        """The rise for each metre east and north, as far as it has shown along our course."""
        self._may_change_m = self._may_sink_m = math.inf if airborne else 0.0
        """How far the ground may have changed since it was seen, and the top have sunk."""
        self._readings: deque[tuple[float, float, float, float, float]] = deque()
        """Each time and range, the height of what was seen, and how far east and north of us."""
        self._profile: deque[tuple[Vector, float]] = deque(maxlen=_SLOPE_STEPS + 1)
        self._changed_at, self._may_climb_m = (math.inf, 0.0), 0.0
        """The range and our height when the range last changed, and what a slope could explain."""

    @property
    def is_blinded(self) -> bool:
        """Whether its range stays as we climb. Smoke or a load would have us climb for ever."""
        return bool(self._readings) and self._may_climb_m < 0.0

    def update(self, now_s: float, dt_s: float, place_m: Vector, status: VehicleStatus) -> None:
        """Take one step's reading."""
        speed_m_s = abs(status.motion.velocity_m_s) if status.motion else 0.0
        change_m = _STEEPEST * max(speed_m_s - _SETTLING_M_S, 0.0) * dt_s
        self._may_change_m += change_m
        self._may_climb_m += change_m
        self._may_sink_m += change_m + _SETTLING_M_S * dt_s
        readings, self.sees = self._readings, False
        while readings and now_s - readings[0][0] > _WINDOW_S:
            readings.popleft()
        if status.range_m is not None:
            # The beam tilts with the aircraft, and so looks behind it as it gathers speed.
            aside_m = -(status.lean_m_s2 or 0j) / GRAVITY_M_S2 * status.range_m
            seen_m = status.height_m - status.range_m
            readings.append((now_s, status.range_m, seen_m, aside_m.real, aside_m.imag))
        if not readings or readings[-1][0] - readings[0][0] <= _WINDOW_S / 2:
            return
        _, range_m, seen_m, east_m, north_m = map(median, zip(*readings, strict=True))
        if abs(range_m - self._changed_at[0]) > _SAME_M:
            self._changed_at, self._may_climb_m = (range_m, status.height_m), _BLIND_CLIMB_M
        if abs(status.height_m - self._changed_at[1]) > self._may_climb_m:
            self._may_climb_m = -math.inf
            return
        aside_m = complex(east_m, north_m)
        self._follow_slope(place_m + aside_m, seen_m)
        seen_m -= dot(self.slope, aside_m)
        if len(self._profile) <= _LEAST_STEPS:
            # The slope has yet to show, so lower ground behind us is taken for a rise ahead.
            seen_m += 2 * min(max(self.ground_m - seen_m, 0.0), _STEEPEST * abs(aside_m))
        self.sees, most_m, settles_m = True, self._may_change_m, _SETTLING_M_S * dt_s
        rise_m = min(max(seen_m - self.ground_m, -most_m - settles_m), most_m)
        self.ground_m += rise_m
        self._may_change_m = min(max(most_m - abs(rise_m), 0.0), _UNSPENT_M)
        top_m = max(seen_m, self.top_m - max(self._may_sink_m, -rise_m))
        self.top_m, self._may_sink_m = min(top_m, self.ground_m + _TALLEST_M), 0.0

    def _follow_slope(self, place_m: Vector, seen_m: float) -> None:
        """A tree's edge is one step among several, so their median does not take it for a slope."""
        if self._profile and abs(place_m - self._profile[-1][0]) < _SLOPE_STEP_M:
            return
        self._profile.append((place_m, seen_m))
        if len(self._profile) > _LEAST_STEPS:
            ahead = unit(place_m - self._profile[-2][0])
            # A step that went another way counts only as far as it went this way.
            slope = median(
                ((to_m - from_m) / (end_m - start_m) * ahead).real
                for (start_m, from_m), (end_m, to_m) in pairwise(self._profile)
            )
            self.slope = ahead * min(max(slope, -_STEEPEST), _STEEPEST)
