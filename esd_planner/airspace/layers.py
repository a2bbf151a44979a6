"""A zone's heights, as one aircraft can resolve them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from esd_planner.model.extent import HeightLimit, Reference
from esd_planner.model.settings import Above, Settings
from esd_planner.model.vehicle import VehicleStatus
from esd_planner.model.zones import Layer, Zone, Zones

ROOM_M = 5.0
"""Between the flight height and a zone that is passed below or above."""
_JITTER_M = 1.0
_NO_SEA = "a limit is above the sea or the ellipsoid, and home's height is not known"


@dataclass(frozen=True)
class FlightLevels:
    """How high an aircraft flies, and what it knows of heights. By default that is nothing."""

    altitude_m: float = 0.0
    ceiling_m: float = math.inf
    clearance_m: float = math.inf
    follows_ground: bool = False
    ground_known: bool = False
    home_amsl_m: float | None = None
    geoid_height_m: float | None = None

    @classmethod
    def of(cls, settings: Settings, status: VehicleStatus, ground_known: bool) -> FlightLevels:
        """Those of our own aircraft."""
        return cls(
            settings.altitude,
            settings.ceiling,
            settings.min_clearance,
            settings.altitude_above is Above.GROUND,
            ground_known,
            status.home_amsl_m,
            status.geoid_height_m,
        )

    def after(self, before: FlightLevels) -> FlightLevels:
        """With the heights above the sea of `before`, if they differ by a receiver's jitter."""
        return replace(
            self,
            home_amsl_m=_steadied_m(self.home_amsl_m, before.home_amsl_m),
            geoid_height_m=_steadied_m(self.geoid_height_m, before.geoid_height_m),
        )

    def layer(self, zone: Zone) -> tuple[Layer, list[str]]:
        """A limit is infinite if it leaves no room, or is unresolved for one of the causes."""
        doubts: list[str] = []
        bottom, top = zone.extent.bottom, zone.extent.top
        if bottom and _follows_ground(bottom) and not self._has_room_under(bottom.height_m):
            bottom = None
        if top and _follows_ground(top) and top.height_m + ROOM_M > self.ceiling_m:
            top = None
        bottom_m, top_m = self._resolved_m(bottom, doubts), self._resolved_m(top, doubts)
        layer = Layer(
            zone,
            -math.inf if bottom_m is None else bottom_m,
            math.inf if top_m is None else top_m,
            bottom_m is not None and _follows_ground(bottom),
            top_m is not None and _follows_ground(top),
        )
        return layer, doubts

    def passes(self, layer: Layer) -> bool:
        """Whether the flight height is surely below or above it."""
        is_under = self.altitude_m <= layer.bottom_m - ROOM_M
        is_over = self.altitude_m >= layer.top_m + ROOM_M
        if self.follows_ground:
            return (is_under and layer.bottom_follows_ground) or (
                is_over and layer.top_follows_ground
            )
        return is_under or is_over

    def can_fly_beneath(self, layer: Layer) -> bool:
        """From a home that lies under it."""
        return self._has_room_under(layer.bottom_m)

    def _has_room_under(self, bottom_m: float) -> bool:
        return bottom_m - ROOM_M >= min(self.clearance_m, self.altitude_m)

    def _resolved_m(self, limit: HeightLimit | None, doubts: list[str]) -> float | None:
        """Above the ground as it is, and otherwise above home."""
        if limit is None:
            return None
        if limit.reference is Reference.AGL:
            if self.ground_known:
                return limit.height_m
            doubts.append("a limit is above the ground, which is not known")
        elif self.home_amsl_m is None:
            doubts.append(_NO_SEA)
        elif limit.reference is Reference.AMSL:
            return limit.height_m - self.home_amsl_m
        elif self.geoid_height_m is not None:
            return limit.height_m - self.geoid_height_m - self.home_amsl_m
        else:
            doubts.append("a limit is above the ellipsoid, and the geoid's height is not known")
        return None


def without_sea(zones: Zones) -> Zones:
    """For a simulated aircraft whose height above the sea is made up, so must resolve no limit."""

    def stripped(zone: Zone) -> Zone:
        given = zone.extent.bottom, zone.extent.top
        bottom, top = kept = tuple(each if _follows_ground(each) else None for each in given)
        extent = replace(zone.extent, bottom=bottom, top=top, height_doubt=_NO_SEA)
        return zone if kept == given else replace(zone, extent=extent)

    return replace(zones, no_fly=tuple(map(stripped, zones.no_fly)))


def _steadied_m(now_m: float | None, before_m: float | None) -> float | None:
    is_near = now_m is not None and before_m is not None and abs(now_m - before_m) < _JITTER_M
    return before_m if is_near else now_m


def _follows_ground(limit: HeightLimit | None) -> bool:
    return limit is not None and limit.reference is Reference.AGL
