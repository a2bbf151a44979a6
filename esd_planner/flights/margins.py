"""How near a flight came to the ground and to manned aircraft. Every step counts, kept or not."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from esd_planner.model.frames import GeoPoint, LocalFrame
from esd_planner.model.states import SERVING, State
from esd_planner.model.surroundings import Encounter

_CRUISING = (*SERVING, State.PAUSED, State.RETURNING)
_ONE_SPOT_M = 5.0
"""A return ends in a descent on one spot, so its heights count once it has moved on by this."""
_LONGEST_STEP_S = 1.0


class TrueHeights(NamedTuple):
    """Of a simulated aircraft and the ground below it, above its take-off spot."""

    height_m: float
    ground_m: float


class MannedAircraft(NamedTuple):
    """One that the pilot is told of, carried on from its last report to the present."""

    name: str
    position: GeoPoint
    height_m: float | None
    """Above home."""
    conflict: bool

    @classmethod
    def of(cls, encounter: Encounter) -> MannedAircraft:
        report = encounter.report
        position = LocalFrame(report.position).to_geo(report.velocity_m_s * report.age_s)
        climbed_m = report.climb_m_s * report.age_s
        height_m = None if report.height_m is None else report.height_m + climbed_m
        return cls(report.name, position, height_m, encounter.conflict)


class Margins:
    """One aircraft's. A distance is infinite until there is one."""

    def __init__(self) -> None:
        self.least_clearance_m = self.closest_manned_m = math.inf
        self.greatest_clearance_m = -math.inf
        self.giving_way_s = 0.0
        self._stretch_m: tuple[float, ...] = ()
        self._spot: GeoPoint | None = None
        self._time_s = -math.inf

    def note_ground(self, state: State, position: GeoPoint, clearance_m: float | None) -> None:
        """Take a step in the air. `clearance_m` is None over unknown ground."""
        if state not in _CRUISING or clearance_m is None:
            self._stretch_m, self._spot = (), None
            return
        heights_m = (clearance_m, *self._stretch_m)
        self._stretch_m = low_m, high_m = min(heights_m), max(heights_m)
        self._spot = self._spot or position
        if state is not State.RETURNING or position.distance_m(self._spot) > _ONE_SPOT_M:
            self._spot = position
            self.least_clearance_m = min(self.least_clearance_m, low_m)
            self.greatest_clearance_m = max(self.greatest_clearance_m, high_m)

    def note_traffic(
        self, position: GeoPoint, height_m: float, traffic: Iterable[MannedAircraft]
    ) -> None:
        """Take a step in the air. An aircraft of unknown height is taken to be at ours."""
        for other in traffic:
            above_m = 0.0 if other.height_m is None else other.height_m - height_m
            distance_m = math.hypot(position.distance_m(other.position), above_m)
            self.closest_manned_m = min(self.closest_manned_m, distance_m)

    def note_time(self, time_s: float, *, gives_way: bool) -> None:
        """Take any step."""
        if gives_way and 0.0 < time_s - self._time_s <= _LONGEST_STEP_S:
            self.giving_way_s += time_s - self._time_s
        self._time_s = time_s
