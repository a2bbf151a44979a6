"""The optimum of the paper's problem on Earth, with its velocity and acceleration."""

from __future__ import annotations

from esd_planner.model.decision import Area, Plan
from esd_planner.model.frames import LocalFrame, Motion, Vector, capped
from esd_planner.model.settings import Settings
from esd_planner.placement.errors import UnsuitableTriangle
from esd_planner.placement.points import Point
from esd_planner.placement.solve import solve

SLOW_METHODS = ("paper", "exhaustive")
"""These can take longer than the time between two setpoints."""

# These find the exact optimum too, but slowly, on a grid or for a few triangles only.
_MOVE_AS_EXACT = (*SLOW_METHODS, "isosceles")
# The optimum has kinks. Differences over this time round them off.
_STEP_S = 0.3
_MAX_ACCELERATION_M_S2 = 10.0


class TriangleSolver:
    """Solves a triangle, and the triangles just before and after it."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    def place(self, area: Area, now_s: float) -> Plan:
        """The plan for `area`, whose corners are as of `now_s`."""
        settings = self.settings
        frame = LocalFrame(area.corners[0].motion.position)
        corners = [frame.to_local_motion(corner.motion) for corner in area.corners]
        method, note = settings.method, ""
        try:
            best = solve(_triangle(corners, 0.0), method=method, grid_step=settings.grid_step)
            motion = self._moving(complex(*best.point), corners, method)
        except UnsuitableTriangle:
            note = f"method {method} does not suit this triangle, so the exact solver is used"
            best = solve(_triangle(corners, 0.0))
            motion = self._moving(complex(*best.point), corners, "exact")
        worst_points = tuple(frame.to_geo(complex(*point)) for point in best.worst_points)
        return Plan(now_s, frame.to_geo_motion(motion), best.distance, area, worst_points, note)

    def _moving(self, point_m: Vector, corners: list[Motion], method: str) -> Motion:
        if self.settings.tracking == "slotted":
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
