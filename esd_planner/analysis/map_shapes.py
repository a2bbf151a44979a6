"""What the picture and the page draw of an assessment, in its frame's metres."""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from shapely.geometry import MultiPoint, Polygon

from esd_planner.airspace.airspace import Airspace
from esd_planner.analysis.assessment import Assessment
from esd_planner.analysis.comparison import Objective
from esd_planner.analysis.moments import AreaScore, Moment
from esd_planner.files.collector import natural_order
from esd_planner.model.frames import Vector
from esd_planner.model.zones import Zones
from esd_planner.placement import evaluator
from esd_planner.placement.general.shapes import Shape, rings, xy
from esd_planner.placement.methods.centres import CENTRES, centres_of
from esd_planner.placement.points import Point

Rings = list[list[Vector]]
"""One shape's outlines, with its inside on their left."""

_ARC_STEPS = 96
# Equal reach parts two cells by a line, which is drawn as the arc of this tiny difference.
_NEARLY_EQUAL = 1e-6


@dataclass(frozen=True)
class ZoneShape:
    """A zone, or a piece of the autopilot's fence."""

    kind: str
    """priority, no-fly or keep-in."""
    label: str
    rings: Rings


def area_name(corners: Iterable[str]) -> str:
    """The same whichever way its UAVs are listed."""
    return ", ".join(sorted(corners, key=natural_order))


def highlights(assessment: Assessment, count: int) -> list[Moment]:
    """At most `count` moments. Each is the worst of its stretch, so that no peak is hidden."""
    moments = assessment.moments
    stride = math.ceil(len(moments) / count)
    return [
        max(moments[start : start + stride], key=_largest_gap_m)
        for start in range(0, len(moments), stride)
    ]


def _largest_gap_m(moment: Moment) -> float:
    return max((area.gap_m for area in moment.areas if area.judged), default=-1.0)


def gaps_by_area_m(assessment: Assessment) -> dict[str, list[float]]:
    """Each area's gaps, wherever they are judged."""
    gaps_m = defaultdict(list)
    for area in (area for moment in assessment.moments for area in moment.areas if area.judged):
        gaps_m[area_name(area.corners)].append(area.gap_m)
    return gaps_m


def southern_corners(moment: Moment) -> set[str]:
    """The UAVs whose names go below them, so as not to cover their triangles."""
    return {
        name
        for area in moment.areas
        for name, (_, north) in zip(area.corners, area.objective.triangle, strict=True)
        if 3 * north < sum(corner[1] for corner in area.objective.triangle)
    }


def distances_m(area: AreaScore) -> dict[str, float]:
    """The service distance of each place that is charted. NaN for a centre that is missing."""
    centres, distance_m = centres_of(area.objective.triangle), area.objective.distance_m
    return {
        "flown": area.achieved_m,
        "optimum": area.optimum_m,
        "without": area.without_m,
        **{name: distance_m([centres[name]]) if name in centres else math.nan for name in CENTRES},
    }


def zone_shapes(assessment: Assessment) -> list[ZoneShape]:
    """The zones that the flight was judged by."""
    flight, frame = next(iter(assessment.flights.values())), assessment.frame
    shapes = [
        ("priority", f"{zone.name} ×{weight:g}", shape)
        for zone in flight.zones.priority
        for shape, weight in Airspace(Zones(priority=(zone,))).in_frame(frame).priority
    ]
    shapes += [
        ("no-fly", f"no-fly: {zone.name}", shape)
        for zone in flight.zones.no_fly
        for shape in Airspace(Zones(no_fly=(zone,))).in_frame(frame).no_fly
    ]
    shapes += [
        ("keep-in", f"keep in: {zone.name}", shape)
        for zone in flight.zones.keep_in
        for shape in Airspace(Zones(keep_in=(zone,))).in_frame(frame).keep_in
    ]
    fence = Airspace(fence=flight.fence).in_frame(frame)
    shapes += [("no-fly", "fence: keep out", shape) for shape in fence.no_fly]
    shapes += [("keep-in", "fence: keep in", shape) for shape in fence.keep_in]
    return [ZoneShape(kind, label, rings(shape)) for kind, label, shape in shapes if shape.area]


def cells(objective: Objective, points: Sequence[Point]) -> list[Rings]:
    """The ground that each UAV serves: the mesh UAVs' first. Unequal reach bends the borders."""
    reach, heights_m = objective.reach, objective.heights
    if not reach and not heights_m:
        straight = evaluator.cells(objective.triangle, points)
        return [[[complex(*corner) for corner in cell]] if cell else [] for cell in straight]
    triangle = MultiPoint(objective.triangle).convex_hull
    if not triangle.area:
        return [[]] * (3 + len(points))
    middle = complex(triangle.centroid.x, triangle.centroid.y)
    size_m = triangle.length
    uavs = [
        _Uav(
            complex(*point) - middle,
            reach[min(index, 3)] ** -2 if reach else 1.0,
            heights_m[min(index, 3)] if heights_m else 0.0,
        )
        for index, point in enumerate((*objective.triangle, *points))
    ]
    shapes = [triangle] * len(uavs)
    for second in range(len(uavs)):
        for first in range(second):
            inner, outer = sorted((first, second), key=lambda index: -uavs[index].gain)
            disc = _nearer_disc(uavs[inner], uavs[outer], middle, size_m)
            shapes[inner] = shapes[inner].intersection(disc)
            shapes[outer] = shapes[outer].difference(disc)
    return [rings(shape.simplify(1e-4 * size_m)) if shape.area else [] for shape in shapes]


@dataclass(frozen=True)
class _Uav:
    place: Vector
    gain: float
    """One over the square of its reach."""
    height_m: float

    @property
    def level(self) -> float:
        return self.gain * (abs(self.place) ** 2 + self.height_m**2)


def _nearer_disc(inner: _Uav, outer: _Uav, middle: Vector, size_m: float) -> Shape:
    """Where `inner`, of no greater reach, is the nearer. Right within `size_m` of `middle`."""
    excess = max(inner.gain - outer.gain, _NEARLY_EQUAL * inner.gain)
    centre = (inner.gain * inner.place - outer.gain * outer.place) / excess
    squared_radius = abs(centre) ** 2 - (inner.level - outer.level) / excess
    if squared_radius <= 0.0:
        return Polygon()
    # Of a distant disc, only the sector that faces the triangle is drawn.
    distant = abs(centre) > size_m
    half_angle = math.asin(size_m / abs(centre)) if distant else math.pi
    angles = (half_angle * (2 * step / _ARC_STEPS - 1) for step in range(_ARC_STEPS))
    arc = [cmath.rect(math.sqrt(squared_radius), cmath.phase(-centre) + angle) for angle in angles]
    return Polygon(xy(middle + centre + point for point in arc + [0j] * distant))
