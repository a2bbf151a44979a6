"""What the user's zones and the autopilot's fence leave an aircraft, on Earth."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from shapely.geometry import Point, Polygon
from shapely.ops import unary_union

from esd_planner.airspace.atlas import Atlas
from esd_planner.airspace.outlines import Box
from esd_planner.airspace.relevance import Sieve
from esd_planner.model.catalogue import CheckNotice
from esd_planner.model.frames import GeoPoint, LocalFrame, Vector
from esd_planner.model.notices import Notice
from esd_planner.model.vehicle import Circle, Fence
from esd_planner.model.zones import FAR_M, MAX_SPAN_M, Ring, Zone, Zones
from esd_planner.placement.general.shapes import Shape, area_inside, circle_ring
from esd_planner.placement.general.zone_map import ZoneMap

# Beyond this, a zone is out of any flight's range, and a flat frame would distort it.
_HORIZON_M = 2 * MAX_SPAN_M
# An edge is straight in latitude and longitude, so it bends in a frame: by 2 cm over 1 km at 45°.
_STRAIGHT_M = 1000.0
# A flight takes an atlas's zones this much beyond its reach, so that it seldom takes them anew.
_SLACK_M = 100.0
_KEEP_ALL = Sieve()


@dataclass(frozen=True)
class Airspace:
    """Where one may fly. A change makes a new one, so a solver's thread can share it."""

    zones: Zones = field(default_factory=Zones)
    """While there is a fault: the last that could be used."""
    fence: Fence = field(default_factory=Fence)
    margin_m: float = 0.0
    """Kept from no-fly zones and from the fence."""
    atlas: Atlas | None = field(default=None, compare=False)
    """Where the zones come from, if they depend on the place."""
    covered: Box | None = field(default=None, compare=False)
    sieve: Sieve = field(default=_KEEP_ALL, compare=False)
    """The reach for which the atlas was last asked, and what it was to leave out."""
    fault: Notice | None = field(default=None, compare=False)
    """Why its zones there cannot be used."""

    @classmethod
    def of(cls, source: Zones | Atlas | None, margin_m: float) -> Airspace:
        """From what `open_zones` gives. An atlas's no-fly zones come once the place is known."""
        if isinstance(source, Atlas):
            return cls(source.everywhere, margin_m=margin_m, atlas=source)
        return cls(Zones() if source is None else source, margin_m=margin_m)

    @property
    def has_walls(self) -> bool:
        """Whether some polygon or circle keeps the aircraft out, or in."""
        zones, fence = self.zones, self.fence
        return bool(zones.no_fly or zones.keep_in or fence.keep_in or fence.keep_out)

    @property
    def is_uniform(self) -> bool:
        """Whether a solver may take all ground to be alike."""
        return not (self.has_walls or self.zones.priority)

    def within(self, reach: Sequence[Circle], sieve: Sieve = _KEEP_ALL) -> Airspace:
        """With the zones that matter in `reach`, or a ValueError if one of them cannot be used."""
        if not self.atlas:
            return self
        return replace(self, zones=self.atlas.within(self._box(reach), sieve), atlas=None)

    def following(self, reach: Sequence[Circle], sieve: Sieve) -> Airspace:
        """The same for a flight, whose reach changes and which must go on despite a fault."""
        if not (self.atlas and reach):
            return self
        wanted = self._box(reach)
        if sieve == self.sieve and self.covered and self.covered.grown(_SLACK_M).holds(wanted):
            # A smaller reach may leave out the zone that is at fault.
            has_shrunk = not wanted.grown(1.0).holds(self.covered)
            if not (self.fault and has_shrunk):
                return self
        try:
            zones = self.atlas.within(wanted.grown(_SLACK_M), sieve)
        except ValueError as error:
            fault = CheckNotice.BAD_ZONES(error=error)
            return replace(self, covered=wanted, sieve=sieve, fault=fault)
        return replace(self, zones=zones, covered=wanted, sieve=sieve, fault=None)

    def check_near(self, point: GeoPoint) -> None:
        """Raise a ValueError if the zones cannot be meant for a mesh that flies at `point`."""
        _check_near(self.zones.priority, "priority", point)
        _check_near(self.zones.no_fly, "no-fly", point)
        _check_near(self.zones.keep_in, "inclusion", point)

    def in_frame(self, frame: LocalFrame) -> ZoneMap:
        """The zones and the fence's polygons and circles, in metres. Slow: keep the result."""

        def in_sight(zones: Sequence[Zone]) -> list[Zone]:
            return [zone for zone in zones if _is_in_sight(zone, frame)]

        zones, fence = self.zones, self.fence
        keep_in = [_fence_area(piece, frame, outside=False) for piece in fence.keep_in]
        return ZoneMap(
            [(_area(zone.rings, frame), zone.weight) for zone in in_sight(zones.priority)],
            [_area(zone.rings, frame) for zone in in_sight(zones.no_fly)]
            + [_fence_area(piece, frame, outside=True) for piece in fence.keep_out],
            [_area(zone.rings, frame) for zone in zones.keep_in]
            + ([unary_union(keep_in)] if keep_in and fence.keep_in_union else keep_in),
            self.margin_m,
        )

    def _box(self, reach: Sequence[Circle]) -> Box:
        """A zone counts as soon as its margin is within reach."""
        return Box.around(reach).grown(self.margin_m)


def shape_of(zone: Zone, frame: LocalFrame) -> Shape:
    """In metres. It is empty if the zone is out of sight."""
    return _area(zone.rings, frame) if _is_in_sight(zone, frame) else Polygon()


def _is_in_sight(zone: Zone, frame: LocalFrame) -> bool:
    return frame.origin.distance_m(zone.rings[0][0]) <= _HORIZON_M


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
    return area_inside(*(_projected(ring, frame) for ring in rings))


def _fence_area(piece: Ring | Circle, frame: LocalFrame, *, outside: bool) -> Shape:
    if isinstance(piece, Circle):
        centre = frame.to_local(piece.centre)
        return area_inside(circle_ring(centre, piece.radius_m, outside=outside))
    return _area([piece], frame)


def _distance_m(outline: Ring, point: GeoPoint) -> float:
    """It is 0 if the outline surrounds `point`."""
    if (distance_m := point.distance_m(outline[0])) > _HORIZON_M:
        return distance_m
    return float(_area([outline], LocalFrame(point)).distance(Point(0.0, 0.0)))


def _looks_swapped(outline: Ring, point: GeoPoint) -> bool:
    swapped = tuple(GeoPoint(at.longitude_deg, at.latitude_deg) for at in outline)
    possible = all(abs(corner.latitude_deg) <= 90.0 for corner in swapped)
    return possible and _distance_m(swapped, point) <= FAR_M


def _check_near(zones: Sequence[Zone], kind: str, point: GeoPoint) -> None:
    far = [
        (away_m, zone) for zone in zones if (away_m := _distance_m(zone.rings[0], point)) > FAR_M
    ]
    for away_m, zone in far:
        if _looks_swapped(zone.rings[0], point):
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
