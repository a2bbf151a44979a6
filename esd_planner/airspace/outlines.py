"""A zone as its file draws it: compact, and checked only if it is needed. It loads Shapely."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from shapely.geometry import Polygon
from shapely.validation import explain_validity

from esd_planner.model.extent import Extent
from esd_planner.model.frames import GeoPoint, LocalFrame
from esd_planner.model.vehicle import Circle
from esd_planner.model.zones import MAX_SPAN_M, Ring, Zone
from esd_planner.placement.general.shapes import Shape, circle_ring

Corners = NDArray[np.float64]
"""Rows of longitude and latitude."""

LEAST_METRES_PER_DEGREE = 110_500.0

# How far a polygon that stands for a circle may stray from it, and the most sides that buys.
_CIRCLE_ERROR_M = 0.03
_CIRCLE_SIDES = 16, 360


class Box(NamedTuple):
    """In degrees. Longitudes run on past ±180."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, circles: Sequence[Circle]) -> Box:
        """The box that holds them all."""
        first_deg = circles[0].centre.longitude_deg
        boxes = []
        for circle in circles:
            x = first_deg + math.remainder(circle.centre.longitude_deg - first_deg, 360.0)
            y = circle.centre.latitude_deg
            boxes.append(cls(x, y, x, y).grown(circle.radius_m))
        wests, souths, easts, norths = zip(*boxes, strict=True)
        return cls(min(wests), min(souths), max(easts), max(norths))

    def grown(self, by_m: float) -> Box:
        """By at least that, all round."""
        high = by_m / LEAST_METRES_PER_DEGREE
        poleward_deg = min(max(-self.south, self.north) + high, 89.9)
        wide = high / math.cos(math.radians(poleward_deg))
        return Box(self.west - wide, self.south - high, self.east + wide, self.north + high)

    def holds(self, other: Box) -> bool:
        """Whether that lies within this."""
        across = self.west <= other.west and other.east <= self.east
        return across and self.south <= other.south and other.north <= self.north


@dataclass(frozen=True, eq=False)
class Outline:
    """A polygon, or a circle."""

    name: str
    label: str
    """What an error calls it."""
    rings: tuple[Corners, ...]
    """The outline, then any holes. Of a circle: its centre."""
    radius_m: float = 0.0
    keep_in: bool = False
    extent: Extent = field(default_factory=Extent)
    defect: str = ""
    """Why it cannot be read. `rings` and `radius_m` then only say where it may be."""
    properties: Mapping[str, Any] = field(default_factory=dict)
    """With names in lower case."""

    def box(self) -> Box:
        """What it lies within."""
        corners = _unwrapped(self.rings[0], self.rings[0][0, 0])
        (west, south), (east, north) = corners.min(axis=0).tolist(), corners.max(axis=0).tolist()
        return Box(west, south, east, north).grown(self.radius_m)

    def corner_count(self) -> int:
        """As a polygon."""
        if self.radius_m:
            return self._sides()
        return sum(len(_without_repeats(ring)) for ring in self.rings)

    @property
    def is_flat(self) -> bool:
        """Whether a ring has too few corners to enclose anything."""
        return any(len(ring) < 3 or len(np.unique(ring, axis=0)) < 3 for ring in self._polygon())

    def shape(self, near_deg: float) -> Shape:
        """As it stands, valid or not, in longitudes that run on from `near_deg`."""
        rings = self._polygon()
        first_deg = near_deg + math.remainder(rings[0][0, 0] - near_deg, 360.0)
        outline, *holes = (_unwrapped(ring, first_deg) for ring in rings)
        return Polygon(outline, holes)

    def check(self) -> None:
        """Raise a ValueError that names it and the cause, unless it is a valid polygon."""
        if cause := self.defect or self._fault():
            raise ValueError(f"{self.label} {cause}")

    def check_span(self, *, of_edges: bool = False) -> None:
        """Refuse what is too large for a flat frame or, `of_edges`, has an edge that is."""
        ring = as_ring(self._polygon()[0])
        starts = ring[1:] + ring[:1] if of_edges else ring[:1] * len(ring)
        if (span_m := max(map(GeoPoint.distance_m, starts, ring))) > MAX_SPAN_M:
            raise ValueError(
                f"{self.name!r} is {span_m / 1000:,.0f} km across; the limit is "
                f"{MAX_SPAN_M / 1000:g} km, so look for a stray corner, or clip it to the site"
            )

    def zone(self) -> Zone:
        """Checked. A circle becomes a polygon that errs to the safe side."""
        self.check()
        return Zone(self.name, tuple(map(as_ring, self._polygon())), extent=self.extent)

    def _sides(self) -> int:
        exact = math.pi / math.acos(self.radius_m / (self.radius_m + _CIRCLE_ERROR_M))
        return min(max(math.ceil(exact), _CIRCLE_SIDES[0]), _CIRCLE_SIDES[1])

    def _polygon(self) -> list[Corners]:
        if not self.radius_m:
            return [_without_repeats(ring) for ring in self.rings]
        longitude_deg, latitude_deg = self.rings[0][0].tolist()
        ring_m = circle_ring(0j, self.radius_m, outside=not self.keep_in, sides=self._sides())
        points = map(LocalFrame(GeoPoint(latitude_deg, longitude_deg)).to_geo, ring_m)
        return [np.array([(at.longitude_deg, at.latitude_deg) for at in points])]

    def _fault(self) -> str:
        if self.is_flat:
            return "has a ring with fewer than three different corners"
        polygon = self.shape(self.rings[0][0, 0])
        if polygon.is_valid:
            return ""
        cause, _, place = explain_validity(polygon).rstrip("]").partition("[")
        where = f"near [{', '.join(f'{float(value):.7f}' for value in place.split()[:2])}]"
        if not polygon.boundary.is_simple:
            return f"crosses itself {where}; list its corners in their order around it"
        return f"is no valid polygon: {cause.lower()} {where}; redraw it"


def as_ring(corners: Iterable[Iterable[float]]) -> Ring:
    """From rows of longitude and latitude."""
    return tuple(GeoPoint(float(y), math.remainder(x, 360.0)) for x, y in corners)


def _unwrapped(corners: Corners, near_deg: float) -> Corners:
    """So that a polygon may straddle 180°."""
    turns = np.round((near_deg - corners[:, :1]) / 360.0)
    return np.asarray(corners + turns * (360.0, 0.0)) if turns.any() else corners


def _without_repeats(ring: Corners) -> Corners:
    """This drops repeated clicks, and the closing corner if there is one."""
    ring = _unwrapped(ring, ring[0, 0])
    return np.asarray(ring[np.any(ring != np.roll(ring, -1, axis=0), axis=1)])
