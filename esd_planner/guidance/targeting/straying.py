"""Tells when a corner draws the aircraft away from what it was sent to watch."""

from __future__ import annotations

import itertools
import statistics

from esd_planner.model.catalogue import FlightNotice
from esd_planner.model.decision import Plan
from esd_planner.model.frames import GeoPoint
from esd_planner.model.notices import Notice

_FAR_SIDES = 0.5
"""Of the triangle's mean side when the duty began."""
_LEAST_FAR_M = 100.0
_BACK_SHARE = 0.8
"""Of that distance. The warning stands until the optimum is back within it."""


class StrayWatch:
    """Compares each plan with the first of its triangle."""

    def __init__(self) -> None:
        self.warning: Notice | None = None
        self._first: Plan | None = None
        self._last: Plan | None = None
        self._began_at: dict[str, GeoPoint] = {}
        self._far_m = _LEAST_FAR_M

    def update(self, plan: Plan | None, incident: GeoPoint | None, *, on_duty: bool) -> None:
        """Take a step. A duty outlasts a time without a plan."""
        if not on_duty:
            self._first, self.warning = None, None
            return
        if plan is None or plan is self._last or not plan.area.corners:
            return
        self._last = plan
        corners = {corner.uav: corner.motion.position for corner in plan.area.corners}
        if self._first is None or corners.keys() != self._began_at.keys():
            sides_m = [a.distance_m(b) for a, b in itertools.combinations(corners.values(), 2)]
            self._far_m = max(_LEAST_FAR_M, _FAR_SIDES * statistics.fmean(sides_m))
            self._first, self._began_at, self.warning = plan, corners, None
        began = self._first.optimum.position
        away_m = plan.optimum.position.distance_m(incident or began)
        drawn_m = away_m - (began.distance_m(incident) if incident else 0.0)
        moved_m = {name: corners[name].distance_m(self._began_at[name]) for name in corners}
        uav = max(moved_m, key=moved_m.__getitem__)
        # A mesh that moves as one is taken to follow an incident that we were not told of.
        as_one = not (incident or self.warning) and moved_m[uav] < 2 * min(moved_m.values())
        if as_one or drawn_m <= self._far_m * (_BACK_SHARE if self.warning else 1.0):
            self.warning = None
            return
        origin = "the incident" if incident else "where its duty began"
        self.warning = FlightNotice.DRAWN_AWAY(uav=uav, away_m=away_m, origin=origin)
