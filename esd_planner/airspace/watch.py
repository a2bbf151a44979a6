"""The zones that are in force, as the hours pass and the heights change."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from shapely.geometry import Point

from esd_planner.airspace.airspace import Airspace, shape_of
from esd_planner.airspace.atlas import Atlas
from esd_planner.airspace.layers import FlightLevels
from esd_planner.airspace.relevance import AHEAD_S, Remark, Sieve, notes_of, off_hours
from esd_planner.model.catalogue import Plain
from esd_planner.model.extent import Extent
from esd_planner.model.frames import GeoPoint, LocalFrame
from esd_planner.model.vehicle import Circle, Fence
from esd_planner.model.zones import FAR_M, Layer, Zone, Zones
from esd_planner.placement.general.shapes import Shape, area_inside, circle_ring, parts

REVIEW_S = 1.0

_LEAD_S = 30.0
"""Every no-fly zone counts this long before its hours, in which an aircraft can turn round."""
_PACE = 0.5
"""The share of its speeds that an aircraft is trusted to make, against the wind and round UAVs."""
_HOME_MOVED_M = 1.0


class Flyer(NamedTuple):
    """An aircraft in the air, which must be out of a zone before its hours."""

    position: GeoPoint
    speed_m_s: float
    climb_s: float = 0.0
    """To change its height as far as a layer may ask."""


class Curfew(NamedTuple):
    """A zone that closes home, or the way to it. The aircraft must be down before it begins."""

    name: str
    begins_s: float


@dataclass(frozen=True, eq=False)
class _Volume:
    """A no-fly zone, with its heights resolved."""

    zone: Zone
    shape: Shape
    layers: tuple[Layer, ...]
    """None if it fills all heights."""
    is_wall: bool
    closes_home: bool
    """Whether it is a wall with home in it or in its margin."""
    doubts: tuple[str, ...]


class ZoneWatch:
    """Call `review` every REVIEW_S, and keep to `airspace`."""

    def __init__(self, source: Zones | Atlas | None, margin_m: float) -> None:
        self.drawn = Airspace.of(source, margin_m)
        """With the zones as their files give them."""
        self.airspace = self.drawn
        """With those in force. Its zones stay one object until they or their notes change."""
        self.curfew: Curfew | None = None
        """The next, or one that has begun around the aircraft."""
        self.over_home = ""
        """The name of a wall that is in force, and has home in it."""
        self._levels: Sequence[FlightLevels] = ()
        self._base = Circle(GeoPoint(0.0, 0.0), 0.0)
        self._frame = LocalFrame(self._base.centre)
        self._resolved: Zones | None = None
        self._volumes: list[_Volume] = []
        self._early: set[tuple[Zone, float]] = set()
        self._clear_of = lru_cache(1)(self._clear_pieces)

    def take_fence(self, fence: Fence) -> None:
        """The autopilot's, which holds at all hours."""
        if fence != self.airspace.fence:
            self.airspace = replace(self.airspace, fence=fence)

    def review(
        self,
        utc_s: float | None,
        reach: Sequence[Circle],
        levels: Sequence[FlightLevels],
        flyers: Sequence[Flyer] = (),
        home: Circle | None = None,
    ) -> None:
        """A zone counts if it does for any of `levels`. One aircraft gives its home and range."""
        sieve = Sieve.at(max(each.ceiling_m for each in levels), utc_s)
        self.drawn = drawn = self.drawn.following(reach, sieve)
        self._resolve(levels, home or Circle(reach[0].centre, FAR_M), has_home=home is not None)
        remarks: list[Remark] = []
        priority = tuple(
            zone
            for zone in drawn.zones.priority
            if _remark_on_hours(zone, utc_s, _wait_s(zone.extent, utc_s) == 0.0, remarks)
        )
        low = [each for each in self._volumes if each.zone.extent.floor_m < sieve.ceiling_m]
        remarks += [(Plain.ZONES_TOO_HIGH, v.zone.name) for v in self._volumes if v not in low]
        counted = self._counted(low, utc_s, flyers, has_home=home is not None)
        for volume in low:
            zone = volume.zone
            if _remark_on_hours(zone, utc_s, volume in counted, remarks):
                remarks += [(doubt, zone.name) for doubt in volume.doubts]
                remarks += [] if volume.is_wall else [(Plain.ZONES_PASSED, zone.name)]
        zones = replace(
            drawn.zones,
            priority=priority,
            no_fly=tuple(each.zone for each in counted if each.is_wall),
            layers=(*drawn.zones.layers, *(layer for each in counted for layer in each.layers)),
            notes=tuple(dict.fromkeys((*drawn.zones.notes, *notes_of(remarks)))),
        )
        before = self.airspace.zones
        zones = before if (zones, zones.notes) == (before, before.notes) else zones
        self.airspace = replace(self.airspace, zones=zones, fault=drawn.fault)

    def _resolve(self, levels: Sequence[FlightLevels], base: Circle, *, has_home: bool) -> None:
        """Make the volumes anew if the zones, the heights or home have changed."""
        moved_m = self._base.centre.distance_m(base.centre)
        stays = moved_m < (_HOME_MOVED_M if has_home else FAR_M / 10)
        same = self._resolved is self.drawn.zones and base.radius_m == self._base.radius_m
        if len(levels) == len(self._levels):
            levels = [*map(FlightLevels.after, levels, self._levels)]
        if not (stays and same and levels == self._levels):
            self._resolved, self._levels = self.drawn.zones, levels
            self._base, self._frame = base, LocalFrame(base.centre)
            self._volumes = [self._volume(zone, has_home) for zone in self.drawn.zones.no_fly]

    def _volume(self, zone: Zone, has_home: bool) -> _Volume:
        shape, layers, is_wall = shape_of(zone, self._frame), [], False
        at_home = has_home and _apart_m(shape, Point(0.0, 0.0)) <= self.drawn.margin_m
        doubts = [zone.extent.height_doubt]
        closes_home = False
        for levels in self._levels:
            layer, its_doubts = levels.layer(zone)
            if at_home and layer.top_m > 0.0:
                # To leave or reach home, the aircraft can only stay beneath it.
                is_wall = closes_home = not levels.can_fly_beneath(layer)
            else:
                is_wall |= not levels.passes(layer)
            layers += [layer] * (layer.top_m < math.inf or layer.bottom_m > -math.inf)
            doubts += its_doubts
        told = tuple(dict.fromkeys(filter(None, doubts)))
        return _Volume(zone, shape, tuple(layers[:1]), is_wall, closes_home, told)

    def _counted(
        self,
        volumes: list[_Volume],
        utc_s: float | None,
        flyers: Sequence[Flyer],
        *,
        has_home: bool,
    ) -> list[_Volume]:
        """Those to keep out of now. One that sets a curfew is no wall yet, or it would bar home."""
        waits_s = {each: _wait_s(each.zone.extent, utc_s) for each in volumes}
        near = [each for each in volumes if waits_s[each] <= AHEAD_S]
        coming = [each for each in near if waits_s[each] > 0.0]
        places = [
            Point(at.real, at.imag) for at in (self._frame.to_local(f.position) for f in flyers)
        ]
        closing = [
            each
            for each in near
            if each.closes_home and (each in coming or any(_is_caught(each, at) for at in places))
        ]
        clear: list[Shape] = []
        if coming and places:
            clear = self._clear_of(tuple(v for v in near if v.is_wall and v not in closing))
        if has_home and len(clear) > 1:
            closing += self._cutting_off(places[0], clear, [v for v in coming if v.is_wall])

        counted, early = [], set()
        for each in near:
            if each in coming:
                # It stays a wall once the aircraft has left it, or the two would take turns.
                turn = each.zone, float(round((utc_s or 0.0) + waits_s[each]))
                is_due = waits_s[each] <= self._lead_s(each, flyers, places, clear)
                if turn not in self._early and (each in closing or not is_due):
                    continue
                early.add(turn)
            elif each in closing:
                continue
            counted.append(each)
        self._early = early

        curfews = [Curfew(v.zone.name, (utc_s or 0.0) + waits_s[v]) for v in closing]
        self.curfew = min(curfews, key=lambda each: each.begins_s, default=None)
        over = (v for v in counted if v.closes_home and v.shape.intersects(Point(0.0, 0.0)))
        self.over_home = next((each.zone.name for each in over), "")
        return counted

    def _lead_s(
        self, volume: _Volume, flyers: Sequence[Flyer], places: list[Point], clear: list[Shape]
    ) -> float:
        """How long before its hours it must count."""
        times_s = [flyer.climb_s for flyer in flyers if volume.layers]
        times_s += [
            min((piece.distance(at) for piece in clear), default=math.inf) / flyer.speed_m_s
            for flyer, at in zip(flyers, places, strict=True)
            if volume.is_wall and _apart_m(volume.shape, at) <= self.drawn.margin_m
        ]
        return _LEAD_S + max(times_s, default=0.0) / _PACE

    def _clear_pieces(self, walls: tuple[_Volume, ...]) -> list[Shape]:
        """What they and the fence leave of the range."""
        zones = Zones(no_fly=tuple(each.zone for each in walls), keep_in=self.drawn.zones.keep_in)
        zone_map = replace(self.airspace, zones=zones).in_frame(self._frame)
        in_range = area_inside(circle_ring(0j, self._base.radius_m, outside=False))
        return [piece for piece in parts(zone_map.allowed_part(in_range)) if piece.area]

    def _cutting_off(self, at: Point, clear: list[Shape], coming: list[_Volume]) -> list[_Volume]:
        """Those that would come between an aircraft there and home."""
        ours, homes = (min(clear, key=place.distance) for place in (at, Point(0.0, 0.0)))
        if ours is homes:
            return []
        near_m = self.drawn.margin_m + _HOME_MOVED_M
        between = [v for v in coming if max(_apart_m(v.shape, p) for p in (ours, homes)) <= near_m]
        return between or coming


def in_force(airspace: Airspace, utc_s: float, place: GeoPoint, levels: FlightLevels) -> Airspace:
    """At one instant, for one who plans around `place` but does not fly."""
    watch = ZoneWatch(airspace.zones, airspace.margin_m)
    watch.review(utc_s, [Circle(place, 0.0)], [levels])
    return watch.airspace


def _wait_s(extent: Extent, utc_s: float | None) -> float:
    """Without a clock, every zone is in force."""
    return 0.0 if utc_s is None else extent.begins_s(utc_s) - utc_s


def _apart_m(shape: Shape, other: Shape) -> float:
    return math.inf if shape.is_empty else float(shape.distance(other))


def _is_caught(volume: _Volume, at: Point) -> bool:
    """Whether its hours have begun around an aircraft that is sooner at home than out of it."""
    is_inside = volume.zone.extent.periods and volume.shape.contains(at)
    return bool(is_inside and math.hypot(at.x, at.y) < volume.shape.boundary.distance(at))


def _remark_on_hours(zone: Zone, utc_s: float | None, counts: bool, remarks: list[Remark]) -> bool:
    """Add what there is to say, and return `counts`."""
    extent, wait_s = zone.extent, _wait_s(zone.extent, utc_s)
    if not counts and wait_s:
        remarks.append((off_hours(wait_s), zone.name))
    elif extent.periods and utc_s is None:
        remarks.append(("there is no time to trust", zone.name))
    elif extent.periods or extent.hours_doubt:
        remarks.append((extent.hours_doubt or Plain.ZONES_IN_HOURS, zone.name))
    return counts
