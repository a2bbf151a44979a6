"""The ground below and the manned aircraft around: what is reported, and what we make of it."""

from __future__ import annotations

from concurrent.futures import Future
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Protocol

from esd_planner.model.frames import GeoPoint, LocalFrame, Vector
from esd_planner.model.parameters import Choice

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


class ElevationModel(Protocol):
    """A file of the ground's heights, which is read piece by piece."""

    name: str
    resolution_m: float
    """Between two of its own heights, the longer way."""
    covers: str
    """Such as "latitudes 47.0000 to 48.0000 and longitudes 8.0000 to 9.0000"."""

    def read(
        self, frame: LocalFrame, corner_m: Vector, spacing_m: float, count: int
    ) -> Future[NDArray[np.float32]]:
        """The heights of a square of posts: [i, j] is at `corner_m` + `spacing_m` × (i + j·1j).

        They are metres in the file's own datum, and NaN where it has none. Of a finer file, each
        is the highest in its post's square. The future raises a ValueError that names the cause.
        """


class TerrainReport(NamedTuple):
    """The autopilot's answer, from its terrain database."""

    position: GeoPoint
    amsl_m: float | None
    """None if it has no data there."""
    spacing_m: float = 0.0
    """Of the database's grid."""


class GroundSource(Choice):
    """How the ground below the aircraft is known."""

    NONE = "none"
    """It is taken to be level with the last that was known, or with home."""
    RANGEFINDER = "rangefinder"
    AUTOPILOT = "autopilot"
    FILE = "file"


@dataclass(frozen=True)
class GroundBelow:
    """The ground below the aircraft."""

    height_m: float = 0.0
    """Above home."""
    source: GroundSource = GroundSource.NONE


class TrafficReport(NamedTuple):
    """The newest ADS-B report of one aircraft."""

    address: int
    name: str
    """Its call sign, or else its address in hexadecimal."""
    position: GeoPoint
    age_s: float
    """Of that position."""
    velocity_m_s: Vector = 0j
    climb_m_s: float = 0.0
    height_m: float | None = None
    """The likeliest, above home. None if it tells none."""
    above_m: float = 0.0
    below_m: float = 0.0
    """How far above and below that it may be, for all that we know of its altimeter and datum."""
    may_be_unmanned: bool = False
    """Whether it says that it is a UAV, or does not say what it is."""
    may_hover: bool = True
    """False if it says that it is an aeroplane."""

    @property
    def readings_m(self) -> tuple[float, ...]:
        """The likeliest height, and that by the other datum that it may have meant."""
        height_m = self.height_m
        return () if height_m is None else (height_m, height_m + self.above_m - self.below_m)


class Encounter(NamedTuple):
    """A manned aircraft that the pilot is told of."""

    report: TrafficReport
    conflict: bool
    """Whether it would come too near, if we did not give way."""
