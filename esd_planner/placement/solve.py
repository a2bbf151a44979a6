"""Place one supplementary UAV, by any method and for any objective."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from esd_planner.placement.evaluator import general_problem, longest_distance
from esd_planner.placement.exact import optimum
from esd_planner.placement.methods.centres import CENTRES
from esd_planner.placement.methods.isosceles import isosceles_optimum
from esd_planner.placement.points import Point, PointsLike, Triangle, checked_mesh
from esd_planner.placement.result import Placement

if TYPE_CHECKING:
    from esd_planner.placement.general.zone_map import ZoneMap

METHODS = ("exact", "paper", "isosceles", *CENTRES, "exhaustive")
_blank = object.__new__


def solve(
    mesh: PointsLike,
    *,
    method: str = "exact",
    grid_step: float = 1.0,
    reach: Sequence[float] | None = None,
    heights: Sequence[float] | None = None,
    zones: ZoneMap | None = None,
) -> Placement:
    """Find where a supplementary UAV makes the triangle's service distance least.

    Args:
        mesh: The three mesh UAVs as (x, y) in metres, in any order.
        method: One of METHODS. All but "exact" are the paper's, for the paper's problem.
        grid_step: The spacing of the "exhaustive" method's grid, in metres.
        reach: Each mesh UAV's relative camera reach, then the supplementary UAV's.
        heights: Their heights above the ground in metres, in the same order.
        zones: Priority and no-fly zones.

    Raises:
        UnsuitableTriangle: The method does not apply to this triangle; "exact" always does.
        NoAllowedPoint: The zones leave nowhere to fly.
        ValueError: An argument is misshapen or not finite. Both of the above are ValueErrors.
    """
    triangle = checked_mesh(mesh)
    if method == "exact" and reach is None and heights is None and zones is None:
        # The usual call. It is so short that __init__ would show in its time.
        found = _blank(Placement)
        found.point, found.distance = optimum(triangle)
        found.lower_bound, found.mesh, found.problem = found.distance, triangle, None
        return found
    if method not in METHODS:
        raise ValueError(f"method is {method!r}; it must be one of {', '.join(METHODS)}")
    problem = general_problem(triangle, reach, heights, zones)
    if problem is None:
        point, least = optimum(triangle)
        if method == "exact":
            return Placement(point, least, least, triangle)
        point = _papers_point(triangle, method, grid_step)
        distance = longest_distance(triangle, point)
        return Placement(point, distance, min(least, distance), triangle)
    if method != "exact":
        raise ValueError(
            f"method {method} knows nothing of reach, heights or zones; use method exact with them"
        )
    from esd_planner.placement.general.single import solve_general

    return solve_general(problem)


def _papers_point(mesh: Triangle, method: str, grid_step: float) -> Point:
    # SciPy and NumPy are imported only for the methods that use them.
    if method == "paper":
        from esd_planner.placement.methods.algorithm1 import esd_search

        return esd_search(mesh)
    if method == "exhaustive":
        from esd_planner.placement.methods.exhaustive import best_grid_point

        return best_grid_point(mesh, grid_step)
    if method == "isosceles":
        return isosceles_optimum(mesh)
    return CENTRES[method](mesh)
