"""The exact service distance of any placement, from the UAVs' Voronoi cells.

Distance from a UAV is convex and its cell is a convex polygon, so the cell's farthest point is one
of its corners. Nothing is sampled.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from esd_planner.placement.points import (
    Point,
    PointLike,
    PointsLike,
    Triangle,
    checked_mesh,
    checked_point,
    checked_points,
)

if TYPE_CHECKING:
    from esd_planner.placement.general.problem import Problem
    from esd_planner.placement.general.zone_map import ZoneMap

Polygon = tuple[Point, ...]

# Corners this close to the longest distance, relative to it, tie for the worst.
_TIE = 1e-7


def _nearer_part(polygon: list[Point], rival: Point) -> list[Point]:
    """The part of a convex polygon that is at least as near to (0, 0) as to `rival`."""
    if not polygon:
        return polygon
    rival_x, rival_y = rival
    limit = (rival_x * rival_x + rival_y * rival_y) / 2
    kept = []
    last_x, last_y = polygon[-1]
    last_excess = last_x * rival_x + last_y * rival_y - limit
    for x, y in polygon:
        excess = x * rival_x + y * rival_y - limit
        if excess < 0.0 < last_excess or last_excess < 0.0 < excess:
            share = last_excess / (last_excess - excess)
            kept.append((last_x + share * (x - last_x), last_y + share * (y - last_y)))
        if excess <= 0.0:
            kept.append((x, y))
        last_x, last_y, last_excess = x, y, excess
    return kept


def cell_offsets(uavs: Sequence[Point]) -> list[list[Point]]:
    """The cells in the triangle of the first three UAVs, each measured from its own UAV.

    Measuring from there keeps full precision at UTM-sized coordinates.
    """
    found = []
    for index, (own_x, own_y) in enumerate(uavs):
        others = [(x - own_x, y - own_y) for x, y in uavs]
        cell = others[:3]
        del others[index]
        for rival in others:
            cell = _nearer_part(cell, rival)
        found.append(cell)
    return found


def longest_distance(mesh: Triangle, *points: Point) -> float:
    """The service distance, for input that has been checked."""
    return max(math.hypot(x, y) for cell in cell_offsets((*mesh, *points)) for x, y in cell)


def worst_points(mesh: Triangle, *points: Point) -> tuple[Point, ...]:
    """The points of the triangle that are served from farthest away, each once."""
    uavs = (*mesh, *points)
    corners = [
        (math.hypot(x, y), (uav_x + x, uav_y + y))
        for (uav_x, uav_y), cell in zip(uavs, cell_offsets(uavs), strict=True)
        for x, y in cell
    ]
    longest = max(corners)[0]
    # A corner comes once from each cell that meets there, rounded differently.
    same = _TIE * longest + 4 * math.ulp(max(map(abs, mesh[0])))
    worst: list[Point] = []
    for distance, corner in corners:
        if distance >= longest - same and all(math.dist(corner, known) > same for known in worst):
            worst.append(corner)
    return tuple(sorted(worst))


def service_distance(
    mesh: PointsLike,
    point: PointLike | None,
    *,
    reach: Sequence[float] | None = None,
    heights: Sequence[float] | None = None,
    zones: ZoneMap | None = None,
) -> float:
    """The longest distance from a point of the triangle to its nearest UAV, in metres.

    `point` is the supplementary UAV, inside the triangle or not; None means that there is none.
    `reach`, `heights` and `zones` change the objective as they do for `solve`.
    """
    triangle = checked_mesh(mesh)
    points = () if point is None else (checked_point(point, "point"),)
    problem = general_problem(triangle, reach, heights, zones)
    if problem is None:
        return longest_distance(triangle, *points)
    return problem.service_distance(points)


def cells(mesh: PointsLike, points: PointsLike) -> tuple[Polygon, ...]:
    """The part of the triangle that each UAV serves: the mesh UAVs' first, then `points`'.

    A UAV that serves nothing has an empty polygon, and UAVs in one place have the same one.
    """
    uavs = (*checked_mesh(mesh), *checked_points(points, "points"))
    return tuple(
        tuple((uav_x + x, uav_y + y) for x, y in cell)
        for (uav_x, uav_y), cell in zip(uavs, cell_offsets(uavs), strict=True)
    )


def general_problem(
    mesh: Triangle,
    reach: Sequence[float] | None,
    heights: Sequence[float] | None,
    zones: ZoneMap | None,
) -> Problem | None:
    """The checked general problem, which needs NumPy; None if it is only the paper's."""
    try:
        if (
            zones is None
            and (reach is None or tuple(reach) == (1.0, 1.0, 1.0, 1.0))
            and (heights is None or tuple(heights) == (0.0, 0.0, 0.0, 0.0))
        ):
            return None
    except (TypeError, ValueError):
        pass  # Problem says what is wrong with them.
    from esd_planner.placement.general.problem import Problem

    problem = Problem(mesh, reach, heights, zones)
    return None if problem.is_plain else problem
