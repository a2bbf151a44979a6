"""No-fly zones that are too many, too large or too doubtful to use whole. It loads Shapely."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from shapely import affinity, geometry

from esd_planner.airspace.outlines import LEAST_METRES_PER_DEGREE, Box, Outline, as_ring
from esd_planner.airspace.relevance import Sieve, notes_of
from esd_planner.model.zones import FAR_M, MAX_CORNERS, MAX_POLYGONS, Zone, Zones
from esd_planner.placement.general.shapes import Shape, parts

# Outlines with too many corners are simplified by the least of these that is enough.
_TOLERANCES_M = (0.0, 0.1, 0.25, 0.5, 1.0, 2.0, 5.0, 10.0)
_GROWTH = 1.1
"""Of an outline before it is simplified, in tolerances, so that it gives up no ground."""


class Atlas:
    """Gives the zones of one place at a time. Those elsewhere are never checked."""

    def __init__(self, source: str, no_fly: Sequence[Outline], everywhere: Zones) -> None:
        """`source` names the file. `everywhere` has the zones that count at any place."""
        self.everywhere = everywhere
        self.has_hours = any(each.extent.periods for each in no_fly)
        self._source, self._outlines = source, no_fly
        self._boxes = np.array([each.box() for each in no_fly])
        self._extent = Box(*self._boxes[:, :2].min(axis=0), *self._boxes[:, 2:].max(axis=0))

    def fits_in(self, side_m: float) -> bool:
        """Whether all its no-fly zones lie in a square of that size."""
        west, south, *_ = self._extent
        return Box(west, south, west, south).grown(side_m).holds(self._extent)

    def within(self, box: Box, sieve: Sieve) -> Zones:
        """Those that may count, cut to `box`, or a ValueError with the file, zone and cause."""
        try:
            return self._within(box, sieve)
        except ValueError as error:
            raise ValueError(f"{self._source}: {error}") from None

    def _within(self, box: Box, sieve: Sieve) -> Zones:
        if not _meeting(np.array([self._extent]), box.grown(FAR_M)):
            raise ValueError(
                f"has no zone within {FAR_M / 1000:g} km of {(box.south + box.north) / 2:.4f}, "
                f"{(box.west + box.east) / 2:.4f}; check that it is for this site, and that its "
                "latitudes and longitudes are not swapped"
            )
        pieces: list[tuple[Outline, Shape]] = []
        excused = []
        for outline in map(self._outlines.__getitem__, _meeting(self._boxes, box)):
            if excuse := sieve.excuse(outline.extent):
                excused.append((excuse, outline.name))
            else:
                pieces += [(outline, piece) for piece in _cut(outline, box)]
        if len(pieces) <= MAX_POLYGONS:
            for tolerance_m in _TOLERANCES_M:
                shapes = [_simplified(piece, tolerance_m, box) for _, piece in pieces]
                if sum(len(ring) for shape in shapes for ring in _rings(shape)) <= MAX_CORNERS:
                    zones = self._zones([outline for outline, _ in pieces], shapes, tolerance_m)
                    return replace(zones, notes=zones.notes + notes_of(excused))
        raise ValueError(
            f"has {len(pieces):,} polygons within reach; the limit is {MAX_POLYGONS}, with "
            f"{MAX_CORNERS:,} corners, so lower max_range, or keep only those near the site"
        )

    def _zones(self, outlines: list[Outline], shapes: list[Shape], tolerance_m: float) -> Zones:
        no_fly = tuple(
            Zone(outline.name, tuple(map(as_ring, _rings(shape))), extent=outline.extent)
            for outline, shape in zip(outlines, shapes, strict=True)
        )
        counts = f"{len(set(outlines)):,} of its {len(self._outlines):,} no-fly zones"
        notes = [f"{self._source}: {counts} are within reach"]
        if tolerance_m:
            notes.append(f"to have fewer corners, they are grown by about {2 * tolerance_m:g} m")
        return replace(self.everywhere, no_fly=no_fly, notes=(*self.everywhere.notes, *notes))


def _meeting(boxes: np.typing.NDArray[np.float64], box: Box) -> list[int]:
    wests, souths, easts, norths = boxes.T
    apart_deg = ((wests + easts - box.west - box.east) / 2 + 180.0) % 360.0 - 180.0
    near = np.abs(apart_deg) <= (easts - wests + box.east - box.west) / 2
    return np.flatnonzero(near & (souths <= box.north) & (norths >= box.south)).tolist()


def _cut(outline: Outline, box: Box) -> Iterator[Shape]:
    frame = geometry.box(*box)
    try:
        outline.check()
    except ValueError:
        # Whatever was meant lies within its corners.
        whole = outline.defect or outline.is_flat
        if whole or outline.shape(box.west).convex_hull.intersects(frame):
            raise
        return
    inside = [part for part in parts(outline.shape(box.west).intersection(frame)) if part.area]
    if inside:
        outline.check_span(of_edges=True)
    yield from inside


def _simplified(shape: Shape, tolerance_m: float, box: Box) -> Shape:
    if not tolerance_m:
        return shape
    north_m = LEAST_METRES_PER_DEGREE
    east_m = north_m * math.cos(math.radians((box.south + box.north) / 2))
    in_metres = affinity.scale(shape, east_m, north_m, origin=(box.west, box.south))
    simple = in_metres.buffer(_GROWTH * tolerance_m, 4).simplify(tolerance_m)
    # Simplifying can move an edge further than it is asked to, where it drops a ring's start.
    simple = simple if simple.contains(in_metres) else simple.union(in_metres)
    return affinity.scale(simple, 1 / east_m, 1 / north_m, origin=(box.west, box.south))


def _rings(polygon: Shape) -> list[list[tuple[float, float]]]:
    return [list(ring.coords)[:-1] for ring in (polygon.exterior, *polygon.interiors)]
