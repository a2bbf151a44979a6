"""What the autopilot knows of the ground: its rangefinders, and its terrain database."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.autopilot.transport import messages
from esd_planner.model.frames import GeoPoint
from esd_planner.model.surroundings import TerrainReport

_RANGE_LASTS_S = 0.5
_LEAST_UPRIGHT = math.cos(math.radians(35.0))
"""With more tilt, the beam meets the ground too far from the place below."""
_NO_SIGNAL = 1
_FROZEN_M = 3.0
"""A reading that stays the same to the centimetre while we climb or sink so far is frozen."""
_KEPT_REPORTS = 64


class Rangefinders:
    """The newest reading of each that faces down."""

    def __init__(self) -> None:
        self._readings: dict[int, tuple[float, float]] = {}
        """When it came, and the vertical distance, by the sensor's id."""
        self._changes: dict[int, tuple[int, float]] = {}
        """The last reading that differed from the one before, and our height then."""

    def receive(self, report: Any, upright: float, height_m: float, now_s: float) -> None:
        """Take a DISTANCE_SENSOR. `upright` is the cosine of the tilt, or 0 if that is unknown."""
        # Out of range, PX4 mostly says that there is no signal. ArduPilot passes on the driver's
        # number, which may be 0, a limit, or anything beyond it.
        in_range = report.min_distance < report.current_distance < report.max_distance
        if self._changes.get(report.id, (None,))[0] != report.current_distance:
            self._changes[report.id] = report.current_distance, height_m
        lives = abs(height_m - self._changes[report.id][1]) < _FROZEN_M
        if in_range and lives and report.signal_quality != _NO_SIGNAL and upright >= _LEAST_UPRIGHT:
            self._readings[report.id] = now_s, report.current_distance / 100 * upright
        else:
            self._readings.pop(report.id, None)

    def range_m(self, now_s: float) -> float | None:
        """The shortest of the fresh readings."""
        readings = self._readings.values()
        fresh_m = (range_m for heard_s, range_m in readings if now_s - heard_s <= _RANGE_LASTS_S)
        return min(fresh_m, default=None)


class TerrainChecks:
    """Our questions to the terrain database, and its last answers."""

    def __init__(self) -> None:
        self.reports: tuple[TerrainReport, ...] = ()
        self._checks: list[Any] = []

    def ask(self, places: Iterable[GeoPoint]) -> None:
        """Queue one TERRAIN_CHECK for each."""
        self._checks += [
            mavlink.MAVLink_terrain_check_message(
                round(place.latitude_deg * 1e7), round(place.longitude_deg * 1e7)
            )
            for place in places
            if not place.defect()
        ]

    def due(self) -> list[Any]:
        """All that has been queued."""
        queued, self._checks = self._checks, []
        return queued

    def receive(self, answer: Any) -> None:
        """Take a TERRAIN_REPORT. Without data it still has a height: 0, or an earlier place's."""
        place = messages.point_from_e7(answer.lat, answer.lon)
        if place.defect():
            return
        has_data = answer.spacing and math.isfinite(answer.terrain_height)
        amsl_m = answer.terrain_height if has_data else None
        report = TerrainReport(place, amsl_m, float(answer.spacing))
        self.reports = (*self.reports, report)[-_KEPT_REPORTS:]
