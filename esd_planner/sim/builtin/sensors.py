"""What the simulated autopilot knows of the ground, the air and the time."""

from __future__ import annotations

import math
from dataclasses import dataclass

from esd_planner.model.frames import Vector
from esd_planner.sim.builtin.airframe import Airframe
from esd_planner.sim.builtin.site import Relief

STANDARD_HPA = 1013.25
_GRID_CORNER_M = -37.0 - 61.0j
"""The firmware's grid starts at a whole degree, so no post stands at home."""
_BEAM_PASSES = 6


@dataclass(slots=True)
class TerrainDatabase:
    """ArduCopter's: whole metres at the posts of a square grid, and bilinear between them."""

    spacing_m: int
    survey: Relief
    """The heights above the sea from which it was made. NaN is a post that it lacks."""

    def amsl_m(self, place_m: Vector) -> float | None:
        """None unless it has all four posts around the place."""
        cell = (place_m - _GRID_CORNER_M) / self.spacing_m
        (column, east), (row, north) = divmod(cell.real, 1.0), divmod(cell.imag, 1.0)
        corner_m = _GRID_CORNER_M + complex(column, row) * self.spacing_m
        weights = {
            0j: (1 - east) * (1 - north),
            1 + 0j: east * (1 - north),
            1j: (1 - east) * north,
            1 + 1j: east * north,
        }
        amsl_m = sum(
            weight * round(self.survey(corner_m + post * self.spacing_m), 0)
            for post, weight in weights.items()
        )
        return None if math.isnan(amsl_m) else amsl_m


@dataclass(slots=True)
class SimulatedRangefinder:
    """A laser that is fixed to the body, and so leans with it."""

    range_m: float
    surface: Relief
    """What reflects it, above the take-off spot."""

    def distance_m(self, airframe: Airframe) -> float | None:
        """Along the beam. None is beyond its range."""
        # The beam points away from the thrust: this far aside for each metre down.
        aside = -airframe.thrust_m_s2 / airframe.lift_m_s2
        down_m = 0.0
        for _ in range(_BEAM_PASSES):
            down_m = airframe.height_m - self.surface(airframe.position_m + aside * down_m)
        distance_m = max(down_m, 0.0) * math.hypot(1.0, abs(aside))
        return distance_m if distance_m <= self.range_m else None


@dataclass(slots=True)
class Sensors:
    """The parts that an aircraft may lack, and the weather that its barometer feels."""

    terrain: TerrainDatabase | None = None
    rangefinder: SimulatedRangefinder | None = None
    utc_s: float | None = None
    """Since 1970. None if the GNSS receiver has told no time."""
    sea_level_hpa: float = STANDARD_HPA

    def pressure_hpa(self, amsl_m: float) -> float:
        """With the temperatures of the standard atmosphere."""
        return self.sea_level_hpa * math.pow(1.0 - amsl_m / 44_330.8, 5.25588)
