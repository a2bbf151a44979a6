"""Stage one: the stations of a hexagonal mesh that covers a region.

A UAV with coverage radius r watches the hexagon of side r around it, so neighbours are √3 r
apart. In the lattice's own coordinates, stations are the whole numbers (i, j), at i + j·TURN.
"""

from __future__ import annotations

import cmath
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from shapely.affinity import affine_transform
from shapely.geometry import Polygon, box
from shapely.geometry.base import BaseGeometry
from shapely.ops import unary_union
from shapely.prepared import PreparedGeometry, prep

from esd_planner.model.frames import GeoPoint, LocalFrame, Vector
from esd_planner.model.zones import Ring

MAX_STATIONS = 10_000
MAX_SPAN_M = 500_000.0
RADIUS_LIMITS_M = (1.0, 50_000.0)

TURN = cmath.rect(1.0, math.pi / 3)
# Around a station: its six neighbours, and between those the corners of its cell.
_NEIGHBOURS = ((1.0, 0.0), (0.0, 1.0), (-1.0, 1.0), (-1.0, 0.0), (0.0, -1.0), (1.0, -1.0))
_CELL = tuple(((i - j) / 3, (i + 2 * j) / 3) for i, j in _NEIGHBOURS)
# A GeoJSON edge is straight in degrees. Over this length that is straight in metres too.
_EDGE_DEG = 0.002
_SEARCH_EFFORT = 30_000
"""About how many stations are laid out in the search for the fewest."""


@dataclass(frozen=True)
class HexagonalMesh:
    """Stations in rows, and the region, in the metres of `frame`."""

    frame: LocalFrame
    region_m: BaseGeometry
    stations_m: tuple[Vector, ...]
    step_m: Vector
    """From a station to the next in its row."""

    def stations(self) -> dict[str, GeoPoint]:
        """Each station by a name that also suits a ROS topic."""
        places = enumerate(self.stations_m, start=1)
        return {f"uav{number}": self.frame.to_geo(place_m) for number, place_m in places}

    def cell_m(self, station_m: Vector) -> list[Vector]:
        """The hexagon that a station watches."""
        return [station_m + (i + j * TURN) * self.step_m for i, j in _CELL]


def lay_mesh(
    polygons: Sequence[Sequence[Ring]], radius_m: float, *, enclose: bool
) -> HexagonalMesh:
    """Put every point of the polygons within `radius_m` of a station, with few stations.

    With `enclose`, every point is also inside a triangle of neighbours. Each polygon is its
    outline and then its holes. The frame never shrinks a distance, so the cover holds on Earth.
    """
    low_m, high_m = RADIUS_LIMITS_M
    if not low_m <= radius_m <= high_m:
        raise ValueError(f"the radius is {radius_m:g} m; it must be from {low_m:g} to {high_m:g} m")
    frame, region_m = _projected(polygons)
    best: HexagonalMesh | None = None
    effort = 0
    for step_m, origin_m in _lattices(region_m, math.sqrt(3.0) * radius_m):
        stations_m = _stations(region_m, step_m, origin_m, _NEIGHBOURS if enclose else _CELL)
        if len(stations_m) < 3:  # Fewer make no warning area.
            stations_m = _stations(region_m, step_m, origin_m, _NEIGHBOURS)
        if best is None or len(stations_m) < len(best.stations_m):
            best = HexagonalMesh(frame, region_m, stations_m, step_m)
        if (effort := effort + len(stations_m)) > _SEARCH_EFFORT:
            break
    if best is None or len(best.stations_m) > MAX_STATIONS:
        raise ValueError(
            f"a radius of {radius_m:g} m over these {region_m.area / 1e6:,.2f} km² takes more than "
            f"{MAX_STATIONS:,} stations; raise the radius, which is in metres, or split the region"
        )
    return best


def _projected(polygons: Sequence[Sequence[Ring]]) -> tuple[LocalFrame, BaseGeometry]:
    corners = [corner for rings in polygons for corner in rings[0]]
    first = LocalFrame(corners[0])
    corners_m = [first.to_local(corner) for corner in corners]
    if (span_m := max(map(abs, corners_m))) > MAX_SPAN_M:
        raise ValueError(
            f"the region is {span_m / 1000:,.0f} km across; the limit is {MAX_SPAN_M / 1000:g} km, "
            "so look for a stray corner, or split it"
        )
    easts, norths = [at.real for at in corners_m], [at.imag for at in corners_m]
    frame = LocalFrame(
        first.to_geo(complex(min(easts) + max(easts), min(norths) + max(norths)) / 2)
    )
    shapes = []
    for rings in polygons:
        outline, *holes = (
            [(at.real, at.imag) for at in map(frame.to_local, _along(ring))] for ring in rings
        )
        shape = Polygon(outline, holes)
        # Projection can push a hole that touched the outline just across it.
        shapes.append(shape if shape.is_valid else shape.buffer(0.0))
    return frame, unary_union(shapes)


def _along(ring: Ring) -> Iterator[GeoPoint]:
    for start, end in zip(ring, ring[1:] + ring[:1], strict=True):
        north_deg = end.latitude_deg - start.latitude_deg
        east_deg = math.remainder(end.longitude_deg - start.longitude_deg, 360.0)
        pieces = math.ceil(math.hypot(north_deg, east_deg) / _EDGE_DEG)
        for share in (piece / pieces for piece in range(pieces)):
            yield GeoPoint(
                start.latitude_deg + share * north_deg, start.longitude_deg + share * east_deg
            )


def _lattices(region_m: BaseGeometry, spacing_m: float) -> Iterator[tuple[Vector, Vector]]:
    """Steps and origins to try: first with rows along the region's sides, then all around."""
    rectangle_m = region_m.minimum_rotated_rectangle
    a, b = (complex(*at) for at in rectangle_m.exterior.coords[:2])
    middle_m = complex(*rectangle_m.centroid.coords[0])
    # Sixths reach a cell's middle, its corners and the middles of its sides.
    shifts = [(i + j * TURN) / 6 for i, j in itertools.product((0, 2, 3, 4, 1, 5), repeat=2)]
    for pair_deg in ((0, 30), (15, 45), (5, 35), (10, 40), (20, 50), (25, 55)):
        for shift, turn_deg in itertools.product(shifts, pair_deg):
            heading_rad = (cmath.phase(b - a) + math.radians(turn_deg)) % (math.pi / 3)
            step_m = cmath.rect(spacing_m, heading_rad)
            yield step_m, middle_m + shift * step_m


def _stations(
    region_m: BaseGeometry, step_m: Vector, origin_m: Vector, shape: Sequence[tuple[float, float]]
) -> tuple[Vector, ...]:
    """Those with some of the region in `shape` around them; a few too many if past the limit."""

    def in_lattice(vector_m: Vector) -> tuple[float, float]:
        steps = vector_m / step_m
        return steps.real - TURN.real * steps.imag / TURN.imag, steps.imag / TURN.imag

    (a, d), (b, e), offset = in_lattice(1.0), in_lattice(1j), in_lattice(-origin_m)
    region = affine_transform(region_m, (a, b, d, e, *offset))
    low_i, low_j, high_i, high_j = map(math.floor, region.bounds)
    found = _search(prep(region), shape, range(low_i, high_i + 2), range(low_j, high_j + 2))
    rows = sorted(itertools.islice(found, MAX_STATIONS + 1), key=lambda at: (-at[1], at[0]))
    return tuple(origin_m + (i + j * TURN) * step_m for i, j in rows)


def _search(
    region: PreparedGeometry, shape: Sequence[tuple[float, float]], columns: range, rows: range
) -> Iterator[tuple[int, int]]:
    """Halve a block of stations until it is all in or all out, so that empty land costs little."""
    if len(columns) == len(rows) == 1:
        if region.intersects(Polygon([(columns[0] + i, rows[0] + j) for i, j in shape])):
            yield columns[0], rows[0]
        return
    block = box(columns[0] - 1, rows[0] - 1, columns[-1] + 1, rows[-1] + 1)
    if region.contains(block):
        yield from ((i, j) for i in columns for j in rows)
    elif region.intersects(block):
        if len(columns) > len(rows):
            for half in (columns[: len(columns) // 2], columns[len(columns) // 2 :]):
                yield from _search(region, shape, half, rows)
        else:
            for half in (rows[: len(rows) // 2], rows[len(rows) // 2 :]):
                yield from _search(region, shape, columns, half)
