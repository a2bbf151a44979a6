"""Where each aircraft of one area belongs."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from concurrent.futures import Executor, Future
from functools import partial

from esd_planner.guidance.targeting.optimum import SolveScheduler
from esd_planner.guidance.targeting.team import TeamSolver
from esd_planner.model.catalogue import (
    FleetNotice,
)
from esd_planner.model.decision import Area, Plan
from esd_planner.model.frames import GeoMotion, GeoPoint
from esd_planner.model.notices import Notice
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import VehicleStatus
from esd_planner.model.zones import Zones

_TEAM_PATIENCE_S = 5.0
"""A team's first solve can take seconds. Its members go on with their last plans for this long."""
_ELBOW_ROOM_M = 4.0
"""Guidance wants a goal a little more than min_separation from every other UAV."""


class AreaScheduler:
    """Plans for one aircraft exactly as it would itself, and for several as a team."""

    def __init__(self, zones: Zones, executor: Executor | None) -> None:
        self.error: Notice | None = None
        self._zones, self._executor = zones, executor
        self._plans: dict[str, Plan] = {}
        self._single = SolveScheduler(zones, executor)
        self._team: TeamSolver | None = None
        self._solving: Future[dict[str, Plan]] | None = None
        self._solved_s = -math.inf

    def update(
        self, now_s: float, area: Area, members: Mapping[str, GeoPoint], settings: Settings
    ) -> dict[str, Plan]:
        """The newest plan of each member that has one. `members` are where the aircraft are."""
        if len(members) > 1:
            self._single.forget()
            self._update_team(now_s, area, members, settings)
        else:
            self._team = self._solving = None
            self._single.update(now_s, area, _status_at(*members.values()), settings)
            self.error = self._single.error
            self._plans = dict.fromkeys(members, self._single.plan) if self._single.plan else {}
        oldest_s = now_s - settings.slot - _TEAM_PATIENCE_S
        return {
            name: plan
            for name, plan in self._plans.items()
            if name in members and plan.time_s >= oldest_s
        }

    def _update_team(
        self, now_s: float, area: Area, members: Mapping[str, GeoPoint], settings: Settings
    ) -> None:
        if self._solving is not None:
            if not self._solving.done():
                return
            self._take(self._solving.result)
            self._solving = None
        slot_is_over = now_s - self._solved_s > settings.slot - 0.5 / settings.setpoint_rate
        if not slot_is_over and self._plans.keys() == members.keys():
            return
        self._solved_s = now_s
        self._team = self._team or TeamSolver(
            self._zones,
            margin_m=settings.fence_margin,
            separation_m=settings.min_separation + _ELBOW_ROOM_M,
        )
        job = partial(self._team.place, area, now_s, members)
        if self._executor is None:
            self._take(job)
        else:
            self._solving = self._executor.submit(job)

    def _take(self, result: Callable[[], dict[str, Plan]]) -> None:
        try:
            self._plans, self.error = result(), None
        except Exception as error:  # One area's solver must not stop the others.
            self._plans, self.error = {}, FleetNotice.NO_TEAM_PLACES(error=error)


def _status_at(position: GeoPoint | None = None) -> VehicleStatus:
    """All that the centre knows of an autopilot. Each aircraft keeps to its own fences."""
    return VehicleStatus(motion=GeoMotion(position) if position else None)
