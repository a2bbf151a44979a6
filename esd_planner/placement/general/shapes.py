"""Between Shapely's geometry and our complex points. It keeps to what Shapely 1.8 offers."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Iterator
from typing import Any

from shapely.geometry import Polygon
from shapely.geometry.polygon import orient
from shapely.ops import unary_union
from shapely.validation import make_valid

from esd_planner.placement.general.edges import Edges

# Any Shapely geometry. Shapely carries no type information.
Shape = Any

_CIRCLE_SIDES = 128
_QUARTER_SEGMENTS = 8
# GEOS rounds a corner with chords that span up to one and a half nominal segments. This much
# more distance keeps the chords' middles outside the distance that was asked for.
_CHORD_ALLOWANCE = 1.0 / math.cos(1.5 * math.pi / (4 * _QUARTER_SEGMENTS))


def xy(points: Iterable[complex]) -> list[tuple[float, float]]:
    """Points as Shapely takes them."""
    return [(point.real, point.imag) for point in points]


def parts(shape: Shape) -> Iterator[Shape]:
    """The single polygons, lines and points that make up `shape`."""
    if hasattr(shape, "geoms"):
        for member in shape.geoms:
            yield from parts(member)
    elif not shape.is_empty:
        yield shape


def rings(shape: Shape) -> list[list[complex]]:
    """The outlines of `shape`, with its inside on their left. A line runs there and back."""
    found = []
    for part in parts(shape):
        if isinstance(part, Polygon):
            turned = orient(part)
            outlines = [list(ring.coords)[:-1] for ring in (turned.exterior, *turned.interiors)]
        else:
            path = list(part.coords)
            outlines = [path + path[-2:0:-1]]
        found += [[complex(x, y) for x, y, *_ in outline] for outline in outlines]
    return found


def boundary(shape: Shape) -> Edges:
    """The edges of `shape`, with its inside on their left."""
    return Edges.of_rings(rings(shape))


def area_inside(outline: Iterable[complex], *holes: Iterable[complex]) -> Shape:
    """What the rings enclose. If they cross, the even-odd rule decides, as in an autopilot."""
    polygon = Polygon(xy(outline), [xy(hole) for hole in holes])
    if polygon.is_valid:
        return polygon
    return unary_union([part for part in parts(make_valid(polygon)) if part.area > 0.0])


def circle_ring(
    centre: complex, radius: float, *, outside: bool, sides: int = _CIRCLE_SIDES
) -> list[complex]:
    """A polygon just outside a circle, or just inside it."""
    if outside:
        radius /= math.cos(math.pi / sides)
    return [centre + cmath.rect(radius, math.tau * side / sides) for side in range(sides)]


def grown(shape: Shape, distance: float) -> Shape:
    """`shape` with at least `distance` added all round, or taken off if it is negative."""
    return shape.buffer(distance * _CHORD_ALLOWANCE, _QUARTER_SEGMENTS) if distance else shape
