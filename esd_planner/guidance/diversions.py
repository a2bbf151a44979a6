"""What the aircraft flies in place of the optimum: the way home, or out of a manned one's way."""

from __future__ import annotations

import math
from collections.abc import Iterable

from esd_planner.guidance.homing.approach import Approach, Homecoming
from esd_planner.guidance.homing.endurance import Endurance
from esd_planner.guidance.supervisor.conditions import WayHome
from esd_planner.guidance.supervisor.custody import Custody
from esd_planner.guidance.supervisor.following import Following
from esd_planner.guidance.trajectory.generator import OwnCourse, TrajectoryGenerator
from esd_planner.guidance.trajectory.give_way import GiveWay, Work
from esd_planner.model.catalogue import FlightNotice
from esd_planner.model.decision import Plan
from esd_planner.model.notices import Notice
from esd_planner.model.observations import Sighting
from esd_planner.model.settings import Action, Settings
from esd_planner.model.states import TRACKING, State
from esd_planner.model.vehicle import VehicleStatus

_COMMITTED_M = 3.0
"""So far under its clearance, a landing is the best way to give way."""


class Diversions:
    """Call `fly_home` and then `look_out` in every step. Giving way comes before the way home."""

    def __init__(
        self,
        custody: Custody,
        generator: TrajectoryGenerator,
        endurance: Endurance,
        following: Following,
    ) -> None:
        self.traffic = GiveWay()
        self._custody, self._generator = custody, generator
        self._endurance, self._following = endurance, following
        self._approach: Approach | None = None

    @property
    def gives_way(self) -> bool:
        """Whether the course leads away from a manned aircraft."""
        return self._custody.flies and self.traffic.course is not None

    @property
    def course(self) -> OwnCourse | None:
        """None if the aircraft is to go by its state and the plan."""
        homeward = self._approach.course if self._approach and self._custody.homeward else None
        return self.traffic.course or homeward

    @property
    def warnings(self) -> list[Notice]:
        """For the pilot."""
        return [
            *self.traffic.warnings,
            *(self._approach.warnings.values() if self._approach else ()),
        ]

    def fly_home(
        self, now_s: float, status: VehicleStatus, settings: Settings, cruise_m: float
    ) -> WayHome:
        """How a return goes, if we fly one."""
        generator, endurance = self._generator, self._endurance
        if not (self._custody.homeward and generator.bounds):
            self._approach = None
            return WayHome.OPEN
        landing = self._custody.state is State.LANDING
        crowded = landing and generator.path_end and generator.path_end.crowded
        if self._following.persists(FlightNotice.IGNORED) and not crowded:
            return WayHome.DOWN if landing else WayHome.IGNORED
        if self._approach is None or (self._approach.landing and not landing):
            self._approach = Approach(now_s, here=landing)
        if self.traffic.course:
            return WayHome.OPEN
        now = Homecoming(
            now_s=now_s,
            status=status,
            settings=settings,
            bounds=generator.bounds,
            end=generator.path_end,
            cruise_m=generator.corridor.fit(cruise_m),
            battery=endurance.battery,
            air=endurance.air.air,
            passage=endurance.passage,
            uav_due_s=generator.uav_due_s() if landing else math.inf,
        )
        return self._approach.update(now, landing=landing)

    def look_out(
        self,
        now_s: float,
        status: VehicleStatus,
        settings: Settings,
        plan: Plan | None,
        uavs: Iterable[Sighting],
    ) -> None:
        """Weigh manned aircraft against what we are about to do."""
        generator, state, corridor = self._generator, self._custody.state, self._generator.corridor
        if not (generator.bounds and self.traffic.is_due(now_s, status)):
            return
        flies = self._custody.flies and status.airborne
        goal = plan.optimum if plan and (state in TRACKING or not status.airborne) else None
        holds_height = status.airborne and (state is State.PAUSED or not flies)
        under_m = corridor.ground.below.height_m + corridor.room.clearance_m - status.height_m
        is_committed = state is State.LANDING and under_m > _COMMITTED_M
        must_land = self._endurance.battery.exhausted and settings.battery_action is Action.RETURN
        acts = settings.traffic_action is Action.GIVE_WAY
        work = Work(
            status=status,
            settings=settings,
            bounds=generator.bounds,
            air=self._endurance.air.air,
            goal=self._approach.course.goal if self._approach else goal,
            height_m=status.height_m if holds_height else generator.height_m,
            may_give_way=flies and acts and not (is_committed or must_land),
        )
        self.traffic.update(now_s, work, uavs)
