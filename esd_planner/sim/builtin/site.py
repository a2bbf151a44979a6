"""Where on Earth the simulated vehicle flies."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from esd_planner.model.frames import GeoPoint, LocalFrame, Vector

GROUND_AMSL_M = 488.0

Relief = Callable[[Vector], float]
"""The height of a surface, at a place in metres from the take-off spot."""


def level_ground(_: Vector) -> float:
    """As high as the take-off spot, everywhere."""
    return 0.0


@dataclass(frozen=True, slots=True)
class Site:
    """The take-off spot, where the vehicle was put down."""

    frame: LocalFrame
    ground_amsl_m: float = GROUND_AMSL_M
    origin_amsl_m: float = GROUND_AMSL_M
    """Where the autopilot booted, which is the zero of its estimator."""

    def to_local(self, latitude_e7: int, longitude_e7: int) -> Vector:
        """Metres east and north, from MAVLink's integer degrees."""
        return self.frame.to_local(GeoPoint(latitude_e7 / 1e7, longitude_e7 / 1e7))


def to_e7(point: GeoPoint) -> tuple[int, int]:
    """Latitude and longitude in MAVLink's integer degrees."""
    return round(point.latitude_deg * 1e7), round(point.longitude_deg * 1e7)
