"""An area's optimum on Earth, with its velocity and acceleration, once a slot.

A solve that may be slow runs elsewhere, so it never delays a setpoint.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor, Future
from functools import partial
from typing import TYPE_CHECKING

from esd_planner.airspace.airspace import Airspace
from esd_planner.guidance.targeting.general import GeneralSolver
from esd_planner.model.catalogue import ComputerNotice, FleetNotice
from esd_planner.model.decision import Area, Plan
from esd_planner.model.frames import GeoPoint, LocalFrame, Motion, Vector, capped
from esd_planner.model.notices import Notice
from esd_planner.model.settings import Settings, Tracking
from esd_planner.model.zones import Zones
from esd_planner.placement.errors import UnsuitableTriangle
from esd_planner.placement.points import Point
from esd_planner.placement.solve import solve

if TYPE_CHECKING:
    from esd_planner.guidance.targeting.team import TeamSolver

_Plans = dict[str, Plan]

_PATIENCE_S = 1.0
"""With the solve for a lone aircraft. A team's first can take seconds, and is waited for."""
_ELBOW_ROOM_M = 4.0
"""Guidance wants a goal a little more than min_separation from every other UAV."""

_SLOW_METHODS = ("paper", "exhaustive")
"""These can take longer than the time between two setpoints."""
# These find the exact optimum too, but slowly, on a grid or for a few triangles only.
_MOVE_AS_EXACT = (*_SLOW_METHODS, "isosceles")
# The optimum's path has kinks. Differences over this time see them coming, and round them off.
_STEP_S = 1.4
_MAX_ACCELERATION_M_S2 = 10.0


class SolveScheduler:
    """Keeps the newest plans of one area's aircraft, or the reason why there are none."""

    def __init__(self, executor: Executor | None) -> None:
        self.error: Notice | None = None
        self._executor = executor
        self._plans: _Plans = {}
        self._zones: Zones | None = None
        self._general = GeneralSolver()
        self._team: TeamSolver | None = None
        self._solving: Future[_Plans] | None = None
        self._asked: tuple[set[str], set[str]] | None = None
        """The corners and the team of the last solve. None if its answer is no longer wanted."""
        self._slot_began_s = -math.inf

    def forget(self) -> None:
        """Drop the plans and any on their way, because the area has gone."""
        self._plans, self.error, self._asked = {}, None, None

    def update(
        self,
        now_s: float,
        area: Area,
        airspace: Airspace,
        aircraft: Mapping[str, GeoPoint | None],
        settings: Settings,
    ) -> dict[str, Plan]:
        """The newest plan of each of `aircraft` that has one. Several of them are a team.

        It collects a finished solve, and begins the next if its slot has come.
        """
        if airspace.zones is not self._zones:
            self.forget()
            self._zones, self._general, self._team = airspace.zones, GeneralSolver(), None
        if self._solving is not None:
            self._collect(self._solving, now_s)
        team = {name: at for name, at in aircraft.items() if at} if len(aircraft) > 1 else {}
        if self._solving is None and self._begins_slot(now_s, area, team, settings):
            if team:
                self._solve_team(now_s, area, airspace, team, settings)
            else:
                self._solve_alone(now_s, area, airspace, aircraft, settings)
        if len(aircraft) == len(self._plans) == 1:
            # A relief takes over the plan with the duty.
            self._plans = dict.fromkeys(aircraft, *self._plans.values())
        return {name: plan for name, plan in self._plans.items() if name in aircraft}

    def _begins_slot(
        self, now_s: float, area: Area, team: Iterable[str], settings: Settings
    ) -> bool:
        """A slot begins with the step nearest to its time, or at once for another area or team."""
        asked = {corner.uav for corner in area.corners}, set(team)
        late_s = now_s - self._slot_began_s - settings.slot if asked == self._asked else math.inf
        if late_s < -0.5 / settings.setpoint_rate:
            return False
        self._slot_began_s = now_s - late_s if late_s < 1.0 / settings.setpoint_rate else now_s
        self._asked = asked
        return True

    def _solve_alone(
        self,
        now_s: float,
        area: Area,
        airspace: Airspace,
        aircraft: Mapping[str, GeoPoint | None],
        settings: Settings,
    ) -> None:
        self._team = None
        [(name, position)] = aircraft.items()
        is_plain = airspace.is_uniform and not (area.reach or area.heights_m)
        if settings.method == "exact" and not is_plain:
            job = partial(self._general.place, area, now_s, airspace, position, settings)
            is_slow = True
        else:
            job = partial(triangle_plan, area, now_s, settings)
            is_slow = settings.method in _SLOW_METHODS
        self._run(lambda: {name: job()}, is_slow=is_slow)

    def _solve_team(
        self,
        now_s: float,
        area: Area,
        airspace: Airspace,
        team: Mapping[str, GeoPoint],
        settings: Settings,
    ) -> None:
        from esd_planner.guidance.targeting.team import TeamSolver  # It brings SciPy.

        self._team = self._team or TeamSolver(settings.min_separation + _ELBOW_ROOM_M)
        self._run(partial(self._team.place, area, now_s, airspace, team), is_slow=True)

    def _run(self, job: Callable[[], _Plans], *, is_slow: bool) -> None:
        if is_slow and self._executor is not None:
            self._solving = self._executor.submit(job)
        else:
            self._take(job)

    def _collect(self, solving: Future[_Plans], now_s: float) -> None:
        if solving.done():
            self._solving = None
        if self._asked is None:
            return
        if not self._team and now_s - self._slot_began_s > _PATIENCE_S:
            self._plans, self.error = {}, ComputerNotice.SLOW_SOLVE(time_s=_PATIENCE_S)
        elif self._solving is None:
            self._take(solving.result)

    def _take(self, result: Callable[[], _Plans]) -> None:
        self._plans = {}
        try:
            plans = result()
            for plan in plans.values():
                if defect := plan.optimum.defect():
                    raise ValueError(f"the optimum is {defect}")
            self._plans, self.error = plans, None
        except ValueError as error:
            kind = FleetNotice.NO_TEAM_PLACES if self._team else ComputerNotice.NO_PLACE
            self.error = kind(error=error)
        except Exception as error:  # Whatever goes wrong in a solver, the aircraft must hold.
            self.error = ComputerNotice.PLANNER_RAISED(error=error)


def triangle_plan(area: Area, now_s: float, settings: Settings) -> Plan:
    """The plan for `area`, whose corners are as of `now_s`, by the paper's objective."""
    frame = LocalFrame(area.corners[0].motion.position)
    corners = [frame.to_local_motion(corner.motion) for corner in area.corners]
    method, warning = settings.method, None
    try:
        best = solve(_triangle(corners, 0.0), method=method, grid_step=settings.grid_step)
        motion = _moving(complex(*best.point), corners, method, settings)
    except UnsuitableTriangle:
        warning = ComputerNotice.UNSUITED(method=method)
        best = solve(_triangle(corners, 0.0))
        motion = _moving(complex(*best.point), corners, "exact", settings)
    worst_points = tuple(frame.to_geo(complex(*point)) for point in best.worst_points)
    return Plan(now_s, frame.to_geo_motion(motion), best.distance, area, worst_points, warning)


def _moving(point_m: Vector, corners: list[Motion], method: str, settings: Settings) -> Motion:
    """By the optima of the triangles just before and after this one."""
    if settings.tracking is Tracking.SLOTTED:
        return Motion(point_m)
    method = "exact" if method in _MOVE_AS_EXACT else method
    before, now, after = (
        complex(*solve(_triangle(corners, shift_s), method=method).point)
        for shift_s in (-_STEP_S, 0.0, _STEP_S)
    )
    return Motion(
        point_m,
        capped((after - before) / (2 * _STEP_S), settings.mesh_max_speed),
        capped((after - 2 * now + before) / _STEP_S**2, _MAX_ACCELERATION_M_S2),
    )


def _triangle(corners: list[Motion], shift_s: float) -> list[Point]:
    positions_m = (corner.after(shift_s).position_m for corner in corners)
    return [(position_m.real, position_m.imag) for position_m in positions_m]
