"""Priority and no-fly zones on Earth. Shapely is loaded only when they are put in a frame."""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from esd_planner.model.frames import GeoPoint, LocalFrame, Vector
from esd_planner.model.vehicle import Circle, Fence

if TYPE_CHECKING:
    from esd_planner.placement.general.shapes import Shape
    from esd_planner.placement.general.zone_map import ZoneMap

Ring = tuple[GeoPoint, ...]

FAR_M = 50_000.0
"""A set of zones with none this near the mesh is taken for a mistake."""
MAX_SPAN_M = 200_000.0
"""The largest zone, from its first corner to any other."""
# Of each kind, in one flight. They keep a solve inside its slot, and a route quick.
MAX_POLYGONS = 100
MAX_CORNERS = 2000

# Beyond this, a zone is out of any flight's range, and a flat frame would distort it.
_HORIZON_M = 2 * MAX_SPAN_M
# An edge is straight in latitude and longitude, so it bends in a frame: by 2 cm over 1 km at 45°.
_STRAIGHT_M = 1000.0
_CIRCLE_SIDES = 128
_NO_FENCE = Fence()


def circle_ring(
    centre: Vector, radius_m: float, *, outside: bool, sides: int = _CIRCLE_SIDES
) -> list[Vector]:
    """A polygon just outside a circle, or just inside it."""
    if outside:
        radius_m /= math.cos(math.pi / sides)
    return [centre + cmath.rect(radius_m, math.tau * side / sides) for side in range(sides)]


def _projected(ring: Ring, frame: LocalFrame) -> list[Vector]:
    points = []
    for start, end in zip(ring, ring[1:] + ring[:1], strict=True):
        count = max(1, math.ceil(start.distance_m(end) / _STRAIGHT_M))
        north_deg = (end.latitude_deg - start.latitude_deg) / count
        east_deg = math.remainder(end.longitude_deg - start.longitude_deg, 360.0) / count
        points += [
            GeoPoint(start.latitude_deg + step * north_deg, start.longitude_deg + step * east_deg)
            for step in range(count)
        ]
    return [frame.to_local(point) for point in points]


def _area(rings: Sequence[Ring], frame: LocalFrame) -> Shape:
    from esd_planner.placement.general.shapes import area_inside

    return area_inside(*(_projected(ring, frame) for ring in rings))


def _fence_area(piece: Ring | Circle, frame: LocalFrame, *, outside: bool) -> Shape:
    from esd_planner.placement.general.shapes import area_inside

    if isinstance(piece, Circle):
        centre = frame.to_local(piece.centre)
        return area_inside(circle_ring(centre, piece.radius_m, outside=outside))
    return _area([piece], frame)


@dataclass(frozen=True)
class Zone:
    """One polygon."""

    name: str
    rings: tuple[Ring, ...]
    """The outline, then any holes. A ring does not repeat its first corner."""
    weight: float = 1.0
    """Of a priority zone."""

    def distance_m(self, point: GeoPoint) -> float:
        """How far the zone's outline is from `point`; 0 if it surrounds it."""
        from esd_planner.placement.general.edges import Edges

        outline = self.rings[0]
        if (distance_m := point.distance_m(outline[0])) > _HORIZON_M:
            return distance_m
        edges = Edges.of_rings([_projected(outline, LocalFrame(point))])
        return 0.0 if edges.enclose(0j) else abs(edges.nearest(0j))

    def _looks_swapped(self, point: GeoPoint) -> bool:
        outline = tuple(GeoPoint(at.longitude_deg, at.latitude_deg) for at in self.rings[0])
        possible = all(abs(corner.latitude_deg) <= 90.0 for corner in outline)
        return possible and Zone(self.name, (outline,)).distance_m(point) <= FAR_M


def _check_near(zones: Sequence[Zone], kind: str, point: GeoPoint) -> None:
    far = [(away_m, zone) for zone in zones if (away_m := zone.distance_m(point)) > FAR_M]
    for away_m, zone in far:
        if zone._looks_swapped(point):
            raise ValueError(
                f"{kind} zone {zone.name!r} lies {away_m / 1000:,.0f} km from the mesh at {point}: "
                "its latitude and longitude look swapped; GeoJSON needs [longitude, latitude]"
            )
    if far and len(far) == len(zones):
        away_m, zone = min(far, key=lambda pair: pair[0])
        raise ValueError(
            f"the nearest {kind} zone, {zone.name!r}, lies {away_m / 1000:,.0f} km from the mesh "
            f"at {point}; one must be within {FAR_M / 1000:g} km, so check that the file is for "
            "this site and holds [longitude, latitude] in WGS84 degrees"
        )


@dataclass(frozen=True)
class Zones:
    """The zones of a flight. It is false if there are none."""

    priority: tuple[Zone, ...] = ()
    no_fly: tuple[Zone, ...] = ()
    keep_in: tuple[Zone, ...] = ()
    """A file's inclusion fences. The aircraft must stay inside them all."""
    notes: tuple[str, ...] = field(default=(), compare=False)
    """What the user must hear of how their files were taken."""

    def __bool__(self) -> bool:
        return bool(self.priority) or self.bar_ground

    @property
    def bar_ground(self) -> bool:
        """Whether there is ground that the aircraft may not be over."""
        return bool(self.no_fly or self.keep_in)

    def check_near(self, point: GeoPoint) -> None:
        """Raise a ValueError if the zones cannot be meant for a mesh that flies at `point`."""
        _check_near(self.priority, "priority", point)
        _check_near(self.no_fly, "no-fly", point)
        _check_near(self.keep_in, "inclusion", point)

    def in_frame(
        self, frame: LocalFrame, fence: Fence = _NO_FENCE, margin_m: float = 0.0
    ) -> ZoneMap:
        """The zones and the fence's polygons and circles, in metres. Slow: keep the result."""
        from shapely.ops import unary_union

        from esd_planner.placement.general.zone_map import ZoneMap

        def in_sight(zones: Sequence[Zone]) -> list[Zone]:
            return [z for z in zones if frame.origin.distance_m(z.rings[0][0]) <= _HORIZON_M]

        keep_in = [_fence_area(piece, frame, outside=False) for piece in fence.keep_in]
        return ZoneMap(
            [(_area(zone.rings, frame), zone.weight) for zone in in_sight(self.priority)],
            [_area(zone.rings, frame) for zone in in_sight(self.no_fly)]
            + [_fence_area(piece, frame, outside=True) for piece in fence.keep_out],
            [_area(zone.rings, frame) for zone in self.keep_in]
            + ([unary_union(keep_in)] if keep_in and fence.keep_in_union else keep_in),
            margin_m,
        )

    def to_json(self) -> dict[str, Any]:
        """Plain lists and numbers. Corners are [longitude, latitude], as in GeoJSON."""

        def plain(zone: Zone) -> dict[str, Any]:
            rings = [[[at.longitude_deg, at.latitude_deg] for at in ring] for ring in zone.rings]
            return {"name": zone.name, "weight": zone.weight, "rings": rings}

        kinds = {"priority": self.priority, "no_fly": self.no_fly}
        kinds |= {"keep_in": self.keep_in} if self.keep_in else {}
        return {kind: [*map(plain, zones)] for kind, zones in kinds.items()}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Zones:
        """The inverse of `to_json`."""

        def zone(plain: Mapping[str, Any]) -> Zone:
            rings = tuple(
                tuple(GeoPoint(float(latitude), float(longitude)) for longitude, latitude in ring)
                for ring in plain["rings"]
            )
            if min(map(len, rings)) < 3:
                raise ValueError("a ring has fewer than three corners")
            return Zone(str(plain["name"]), rings, float(plain["weight"]))

        try:
            kinds = data["priority"], data["no_fly"], data.get("keep_in", ())
            priority, no_fly, keep_in = (tuple(map(zone, kind)) for kind in kinds)
            return cls(priority, no_fly, keep_in)
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(f"the stored zones are damaged: {error}") from None
