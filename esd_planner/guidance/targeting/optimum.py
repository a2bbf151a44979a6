"""An area's optimum on Earth, with its velocity and acceleration, once a slot.

A solve that may be slow runs elsewhere, so it never delays a setpoint.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Executor, Future
from functools import partial
from typing import TYPE_CHECKING

from esd_planner.model.catalogue import (
    ComputerNotice,
)
from esd_planner.model.decision import Area, Plan
from esd_planner.model.frames import LocalFrame, Motion, Vector, capped
from esd_planner.model.notices import Notice
from esd_planner.model.settings import Settings, Tracking
from esd_planner.model.vehicle import VehicleStatus
from esd_planner.model.zones import Zones
from esd_planner.placement.errors import UnsuitableTriangle
from esd_planner.placement.points import Point
from esd_planner.placement.solve import solve

if TYPE_CHECKING:
    from esd_planner.guidance.targeting.general import GeneralSolver

_PATIENCE_S = 1.0

SLOW_METHODS = ("paper", "exhaustive")
"""These can take longer than the time between two setpoints."""

# These find the exact optimum too, but slowly, on a grid or for a few triangles only.
_MOVE_AS_EXACT = (*SLOW_METHODS, "isosceles")
# The optimum's path has kinks. Differences over this time see them coming, and round them off.
_STEP_S = 1.4
_MAX_ACCELERATION_M_S2 = 10.0


class SolveScheduler:
    """Keeps the newest plan, or the reason why there is none."""

    def __init__(self, zones: Zones, executor: Executor | None) -> None:
        self.plan: Plan | None = None
        self.error: Notice | None = None
        self._zones = zones
        self._executor = executor
        self._general: GeneralSolver | None = None
        self._solving: Future[Plan] | None = None
        self._wanted = False
        self._slot_began_s = -math.inf

    def forget(self) -> None:
        """Drop the plan and any on its way, because the area has gone."""
        self.plan, self.error, self._wanted = None, None, False
        self.hurry()

    def hurry(self) -> None:
        """Begin a slot now, because the area has changed."""
        if self._solving is None:
            self._slot_began_s = -math.inf

    def update(self, now_s: float, area: Area, status: VehicleStatus, settings: Settings) -> None:
        """Collect a finished solve, and begin the next if its slot has come."""
        if self._solving is not None:
            self._collect(self._solving, now_s)
        # Slots begin with a setpoint, at the one nearest to their time.
        late_s = now_s - self._slot_began_s - settings.slot
        if self._solving is not None or late_s < -0.5 / settings.setpoint_rate:
            return
        self._slot_began_s = now_s - late_s if late_s < 1.0 / settings.setpoint_rate else now_s
        fence = status.fence
        general = settings.method == "exact" and bool(
            area.reach or area.heights_m or self._zones or fence.keep_in or fence.keep_out
        )
        if general:
            job = partial(self._place_generally, area, now_s, status, settings)
        else:
            job = partial(TriangleSolver(settings).place, area, now_s)
        if self._executor is not None and (general or settings.method in SLOW_METHODS):
            self._solving, self._wanted = self._executor.submit(job), True
        else:
            self._take(job)

    def _collect(self, solving: Future[Plan], now_s: float) -> None:
        in_time = now_s - self._slot_began_s <= _PATIENCE_S
        if solving.done():
            self._solving = None
            if self._wanted and in_time:
                self._take(solving.result)
                return
        if not in_time and self._wanted:
            self.plan, self.error = None, ComputerNotice.SLOW_SOLVE(time_s=_PATIENCE_S)

    def _take(self, result: Callable[[], Plan]) -> None:
        try:
            plan = result()
            if defect := plan.optimum.defect():
                raise ValueError(f"the optimum is {defect}")
            self.plan, self.error = plan, None
        except ValueError as error:
            self.plan, self.error = None, ComputerNotice.NO_PLACE(error=error)
        except Exception as error:  # Whatever goes wrong in a solver, the aircraft must hold.
            self.plan, self.error = None, ComputerNotice.PLANNER_RAISED(error=error)

    def _place_generally(
        self, area: Area, now_s: float, status: VehicleStatus, settings: Settings
    ) -> Plan:
        if self._general is None:
            # NumPy and Shapely are loaded only by a flight that needs them.
            from esd_planner.guidance.targeting.general import GeneralSolver

            self._general = GeneralSolver(settings, self._zones)
        self._general.settings = settings
        aircraft = status.motion.position if status.motion else None
        return self._general.place(area, now_s, status.fence, aircraft)


class TriangleSolver:
    """Solves a triangle, and the triangles just before and after it."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    def place(self, area: Area, now_s: float) -> Plan:
        """The plan for `area`, whose corners are as of `now_s`."""
        settings = self.settings
        frame = LocalFrame(area.corners[0].motion.position)
        corners = [frame.to_local_motion(corner.motion) for corner in area.corners]
        method, warning = settings.method, None
        try:
            best = solve(_triangle(corners, 0.0), method=method, grid_step=settings.grid_step)
            motion = self._moving(complex(*best.point), corners, method)
        except UnsuitableTriangle:
            warning = ComputerNotice.UNSUITED(method=method)
            best = solve(_triangle(corners, 0.0))
            motion = self._moving(complex(*best.point), corners, "exact")
        worst_points = tuple(frame.to_geo(complex(*point)) for point in best.worst_points)
        return Plan(now_s, frame.to_geo_motion(motion), best.distance, area, worst_points, warning)

    def _moving(self, point_m: Vector, corners: list[Motion], method: str) -> Motion:
        if self.settings.tracking is Tracking.SLOTTED:
            return Motion(point_m)
        method = "exact" if method in _MOVE_AS_EXACT else method
        before, now, after = (
            complex(*solve(_triangle(corners, shift_s), method=method).point)
            for shift_s in (-_STEP_S, 0.0, _STEP_S)
        )
        return Motion(
            point_m,
            capped((after - before) / (2 * _STEP_S), self.settings.mesh_max_speed),
            capped((after - 2 * now + before) / _STEP_S**2, _MAX_ACCELERATION_M_S2),
        )


def _triangle(corners: list[Motion], shift_s: float) -> list[Point]:
    positions_m = (corner.after(shift_s).position_m for corner in corners)
    return [(position_m.real, position_m.imag) for position_m in positions_m]
