"""What the zones mean for our own aircraft: where it may fly, and when it must be down."""

from __future__ import annotations

import math
from datetime import datetime, timezone

from esd_planner.airspace.airspace import Airspace
from esd_planner.airspace.atlas import Atlas
from esd_planner.airspace.layers import FlightLevels
from esd_planner.airspace.watch import REVIEW_S, Flyer, ZoneWatch
from esd_planner.model.catalogue import CheckNotice, ZoneNotice
from esd_planner.model.checks import Finding, failures_of
from esd_planner.model.extent import Extent
from esd_planner.model.notices import Notice
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import Circle, VehicleStatus
from esd_planner.model.zones import Zones

_WAY_HOME_SHARE, _SPARE_S = 1.25, 45.0
"""The way home is taken to last that much longer than it is reckoned to."""
_SETTLING_S = 3.0
"""The time, the geoid and the ground may be known this long after home."""
_NOTICE_S = 300.0
"""The pilot is told this long before the return, and no flight begins this long before a curfew."""


class OwnZones:
    """Call `update` in every step."""

    def __init__(self, source: Zones | Atlas | None, margin_m: float) -> None:
        self._watch = ZoneWatch(source, margin_m)
        self.checks: tuple[Finding, ...] = ()
        """A failure if a zone forbids a take-off."""
        self.warning: Notice | None = None
        self.recall: Notice | None = None
        """Why the aircraft must set out for home now."""
        self.is_settling = False
        """Whether a zone may count only for want of a first reading. That is not worth telling."""
        self._reviewed_s, self._first_s = -math.inf, math.inf
        self._reviewed_for: tuple[object, ...] = ()

    @property
    def drawn(self) -> Zones:
        """Whether they are in force or not."""
        return self._watch.drawn.zones

    @property
    def have_hours(self) -> bool:
        """Whether the time may matter."""
        atlas, zones = self.airspace.atlas, (*self.drawn.priority, *self.drawn.no_fly)
        return bool(atlas and atlas.has_hours) or any(zone.extent.periods for zone in zones)

    @property
    def airspace(self) -> Airspace:
        """With the zones in force. Until home is known they all are."""
        return self._watch.airspace

    def update(
        self,
        now_s: float,
        status: VehicleStatus,
        settings: Settings,
        *,
        ground_known: bool,
        way_home_s: float | None = None,
    ) -> None:
        """`settings` are within the autopilot's limits."""
        watch = self._watch
        watch.take_fence(status.fence)
        if not (status.home and (watch.drawn.zones or watch.drawn.atlas)):
            return
        given = settings, status.airborne, status.utc_s is None, ground_known
        if given == self._reviewed_for and now_s - self._reviewed_s < REVIEW_S:
            return
        self._reviewed_s, self._reviewed_for = now_s, given
        range_m = min(settings.max_range, status.fence.radius_m or math.inf)
        # A pilot may hand the aircraft over beyond its range.
        places = [status.motion.position] if status.motion else []
        climb_s = max(status.height_m, settings.altitude) / settings.max_climb
        watch.review(
            status.utc_s,
            [Circle(status.home, settings.max_range), *(Circle(place, 0.0) for place in places)],
            [FlightLevels.of(settings, status, ground_known)],
            [Flyer(place, settings.max_speed, climb_s) for place in places if status.airborne],
            Circle(status.home, range_m),
        )
        self._first_s = min(self._first_s, now_s)
        self.is_settling = now_s - self._first_s < _SETTLING_S and bool(self._doubts())
        self._heed_curfew(status, way_home_s or 0.0)

    def findings(self, status: VehicleStatus) -> list[Finding]:
        """The line of `esd-planner check`, if there is anything to say."""
        airspace, drawn = self.airspace, self.drawn
        limited = any(zone.extent != Extent() for zone in (*drawn.priority, *drawn.no_fly))
        if not status.home and (airspace.atlas or limited):
            return [Finding("zones", (CheckNotice.ZONES_UNCHECKED(),))]
        if airspace.fault:
            return [Finding("zones", (airspace.fault,))]
        doubts = self._doubts()
        notices = (*doubts, *failures_of(self.checks))
        summary = "; ".join(each for each in airspace.zones.notes if each not in doubts)
        return [Finding("zones", notices, summary)] * bool(notices or summary)

    def _doubts(self) -> list[Notice]:
        notices = (each for each in self.airspace.zones.notes if isinstance(each, Notice))
        return [each for each in notices if each.kind is ZoneNotice.UNRESOLVED]

    def _heed_curfew(self, status: VehicleStatus, way_home_s: float) -> None:
        curfew, over_home = self._watch.curfew, self._watch.over_home
        self.warning = self.recall = None
        failure = ZoneNotice.HOME_INSIDE(zone=repr(over_home)) if over_home else None
        if curfew:
            zone, left_s = repr(curfew.name), curfew.begins_s - (status.utc_s or 0.0)
            time = f"{datetime.fromtimestamp(round(curfew.begins_s), timezone.utc):%H:%M}"
            if not status.airborne and left_s <= _NOTICE_S:
                failure = failure or ZoneNotice.BEGINS_SOON(zone=zone, time=time)
            stay_s = left_s - _WAY_HOME_SHARE * way_home_s - _SPARE_S
            if status.airborne and stay_s <= _NOTICE_S and left_s > 0.0:
                self.warning = ZoneNotice.LAND_BY(zone=zone, time=time)
            if status.airborne and stay_s <= 0.0 and not self.is_settling:
                self.recall = ZoneNotice.CURFEW(zone=zone)
        self.checks = (Finding("zones", (failure,)),) if failure and not status.airborne else ()
