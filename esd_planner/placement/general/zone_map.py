"""Zones in metres: the ground that matters more or less, and where a UAV may hover."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable
from functools import reduce
from typing import Any

from shapely.geometry import MultiPoint, Point, Polygon
from shapely.ops import unary_union
from shapely.prepared import prep
from shapely.validation import explain_validity

from esd_planner.placement.general.edges import Edges
from esd_planner.placement.general.limits import checked_length, checked_weight
from esd_planner.placement.general.shapes import Shape, boundary, grown, parts, rings, xy
from esd_planner.placement.points import checked_points

# Stands in for space without end.
_WORLD_M = 1e6


def _named(zones: Iterable[Any], name: str) -> list[tuple[Any, str]]:
    """Each of `zones` with what an error calls it."""
    if isinstance(zones, (str, bytes)) or not isinstance(zones, Iterable):
        raise ValueError(f"{name} is {reprlib.repr(zones)}; it must be a list, even of one zone")
    return [(zone, f"{name}[{index}]") for index, zone in enumerate(zones)]


def _checked_polygon(given: Shape, name: str) -> Shape:
    if not hasattr(given, "geom_type"):
        corners = checked_points(given, name)
        if len(set(corners)) < 3:
            raise ValueError(f"{name} has {len(set(corners))} corners; a polygon needs three")
        given = Polygon(corners)
    if not given.is_empty and given.geom_type not in ("Polygon", "MultiPolygon"):
        raise ValueError(f"{name} is a {given.geom_type}; it must be a polygon")
    if not given.is_valid:
        raise ValueError(
            f"{name} crosses itself or has no area ({explain_validity(given)}); "
            "list its corners in their order around it"
        )
    return given


def _checked_priority(given: tuple[Shape, float], name: str) -> tuple[Shape, float]:
    try:
        polygon, weight = given
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} is {reprlib.repr(given)}; it must be a pair, (polygon, weight)"
        ) from None
    return _checked_polygon(polygon, name), checked_weight(weight, name)


class ZoneMap:
    """Polygons in the mesh's own metres: each a list of (x, y), or a Shapely polygon.

    `priority` holds (polygon, weight) pairs. Ground has the greatest weight of the zones that
    cover it, and 1 where there is none. A supplementary UAV stays out of every `no_fly` polygon
    and inside every `keep_in` polygon, by `margin_m`.
    """

    def __init__(
        self,
        priority: Iterable[tuple[Shape, float]] = (),
        no_fly: Iterable[Shape] = (),
        keep_in: Iterable[Shape] = (),
        margin_m: float = 0.0,
    ) -> None:
        margin_m = checked_length(margin_m, "margin_m")
        self.priority = [_checked_priority(*each) for each in _named(priority, "priority")]
        self.no_fly = [_checked_polygon(*each) for each in _named(no_fly, "no_fly")]
        self.keep_in = [_checked_polygon(*each) for each in _named(keep_in, "keep_in")]
        self.margin_m = margin_m

        self._lighter = unary_union([zone for zone, weight in self.priority if weight < 1.0])
        self._weighted = [(prep(zone), zone, weight) for zone, weight in self.priority]
        self._forbidden = grown(unary_union(self.no_fly), margin_m)
        # Without a keep-in polygon, allowed space has no end, so its opposite is what is held.
        self._shape = self._forbidden
        if self.keep_in:
            inside = reduce(lambda both, zone: both.intersection(zone), self.keep_in)
            self._shape = grown(inside, -margin_m).difference(self._forbidden)
        self._prepared = prep(self._shape)
        self._box = None if self._shape.is_empty else self._shape.bounds
        edges = boundary(self._shape)
        self.border = edges if self.keep_in else Edges(edges.end, edges.start)
        """The edges of allowed space, which lies on their left."""

    def __bool__(self) -> bool:
        return bool(self.priority or self.no_fly or self.keep_in)

    def __reduce__(self) -> tuple[type[ZoneMap], tuple[Any, ...]]:
        """Shapely's prepared shapes cannot be pickled, so another process makes its own."""
        return ZoneMap, (self.priority, self.no_fly, self.keep_in, self.margin_m)

    def allows(self, point: complex) -> bool:
        """Whether a supplementary UAV may hover at `point`."""
        box = self._box
        if box is None or not (box[0] <= point.real <= box[2] and box[1] <= point.imag <= box[3]):
            return not self.keep_in
        return bool(self._prepared.intersects(Point(point.real, point.imag))) == bool(self.keep_in)

    def allowed_part(self, shape: Shape) -> Shape:
        """The part of `shape` where a supplementary UAV may hover."""
        return shape.intersection(self._shape) if self.keep_in else shape.difference(self._shape)

    def reachable_from(self, point: complex) -> ZoneMap:
        """This map without the allowed space that zones cut off from `point`."""
        at = Point(point.real, point.imag)
        pieces = [piece for piece in parts(self.allowed_part(at.buffer(_WORLD_M, 1))) if piece.area]
        if len(pieces) < 2:
            return self
        return ZoneMap(self.priority, keep_in=[min(pieces, key=at.distance)])

    def allowed_outline(self, corners: Iterable[complex]) -> Edges:
        """The edges of the allowed part of the convex hull of `corners`."""
        return boundary(self.allowed_part(MultiPoint(xy(corners)).convex_hull))

    def pieces(self, mesh: Iterable[complex]) -> list[tuple[list[list[complex]], float]]:
        """The triangle as (rings, weight) pieces. Where they overlap, the heaviest counts."""
        triangle = MultiPoint(xy(mesh)).convex_hull
        found = [(rings(triangle.difference(self._lighter)), 1.0)]
        found += [
            (rings(triangle.intersection(zone)), weight)
            for prepared, zone, weight in self._weighted
            if not zone.is_empty and prepared.intersects(triangle)
        ]
        return [piece for piece in found if piece[0]]
