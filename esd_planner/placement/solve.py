"""Place one supplementary UAV."""

from __future__ import annotations

from collections.abc import Sequence

from esd_planner.placement.evaluator import worst_points
from esd_planner.placement.exact import optimum
from esd_planner.placement.points import PointsLike, checked_mesh
from esd_planner.placement.result import Placement


def solve(
    mesh: PointsLike,
    *,
    method: str = "exact",
    grid_step: float = 1.0,
    reach: Sequence[float] | None = None,
    heights: Sequence[float] | None = None,
) -> Placement:
    """The point with the least service distance."""
    triangle = checked_mesh(mesh)
    point, distance = optimum(triangle)
    return Placement(point, distance, worst_points(triangle, point), distance)
