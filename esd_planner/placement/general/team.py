"""Several supplementary UAVs in one triangle.

The objective has many local optima, so this is a search and proves nothing. It descends from
fresh formations, and from the best so far with a member or two moved to badly served ground.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import linear_sum_assignment

from esd_planner.placement.exact import optimum
from esd_planner.placement.general.descent import Formation, descend
from esd_planner.placement.general.edges import Points, squared
from esd_planner.placement.general.limits import checked_count, checked_length
from esd_planner.placement.general.problem import Problem
from esd_planner.placement.general.single import solve_general
from esd_planner.placement.points import Point, PointsLike

if TYPE_CHECKING:
    from esd_planner.placement.general.zone_map import ZoneMap

# Among no-fly zones, as few as one fresh formation in fifty descends to the best.
_ATTEMPTS = 400
_FINALISTS = 4
_SAMPLES = 40
# A warm start stays unless another formation is better by this share.
_WORTH_MOVING = 1e-3


@dataclass(frozen=True)
class Team:
    """Where several supplementary UAVs belong."""

    points: tuple[Point, ...]
    distance: float
    """The service distance that they achieve together with the mesh."""
    worst_points: tuple[Point, ...]


def in_order_of(members: Points, places: Points) -> Points:
    """`members`, ordered so that UAVs at `places` reach them with the least squared travel."""
    ordered: Points = members[linear_sum_assignment(squared(places[:, None] - members))[1]]
    return ordered


class MultiStart:
    """A seeded source of locally optimal formations."""

    def __init__(self, count: int, separation_m: float) -> None:
        self._count, self._separation_m = count, separation_m
        # Unlike Generator, RandomState promises the same stream in every NumPy.
        self._random = np.random.RandomState(0)

    def explore(self, problem: Problem, attempts: int) -> list[Formation]:
        """That many formations, the best first."""
        found = [self.attempt(problem) for _ in range(attempts // 3)]
        while len(found) < attempts:
            found.append(self.attempt(problem, min(found, key=lambda each: each.rank)))
        return sorted(found, key=lambda each: each.rank)

    def attempt(self, problem: Problem, best: Formation | None = None) -> Formation:
        """A fresh formation, or one made from `best`."""
        members = np.zeros(0, dtype=complex)
        if best is not None and self._random.rand() < 0.6:
            members = self._random.permutation(best.members)[self._random.randint(1, 3) :]
        while len(members) < self._count:
            members = np.append(members, self._badly_served(problem, members))
        return descend(problem, members, self._separation_m, tolerance=5e-4, max_steps=25)

    def _badly_served(self, problem: Problem, members: Points) -> complex:
        """A random ground point, most likely one that is far from every UAV."""
        ground = problem.ground
        inner: Points = np.sort(problem.mesh) @ self._random.dirichlet((1.0, 1.0, 1.0), _SAMPLES).T
        edge = self._random.randint(len(ground.edges), size=_SAMPLES // 2)
        outer = ground.edges.start[edge] + self._random.rand(len(edge)) * ground.edges.step[edge]
        points: Points = np.append(inner, outer)
        weights = np.append(ground.weight_at(inner), ground.edge_weights[edge])
        need = weights**2 * problem.uavs(members).at(points).min(axis=0)
        return complex(points[(need * self._random.rand(len(points))).argmax()])


def _search(
    problem: Problem, count: int, separation_m: float, start: Points | None, attempts: int
) -> Points:
    def finished(members: Points) -> Formation:
        return descend(problem, members, separation_m, tolerance=1e-8, max_steps=150)

    found = MultiStart(count, separation_m).explore(problem, attempts)
    best = min((finished(each.members) for each in found[:_FINALISTS]), key=lambda each: each.rank)
    if start is None:
        return np.sort(best.members)
    kept = finished(start)
    if kept.rank <= (best.crowding_m, best.peaks.top * (1.0 + _WORTH_MOVING)):
        best = kept
    return in_order_of(best.members, start)


def best_team(
    problem: Problem,
    count: int,
    separation_m: float = 0.0,
    start: Points | None = None,
    *,
    attempts: int = _ATTEMPTS,
) -> Team:
    """`solve_team`, for arguments that have been checked."""
    if count > 1:
        points = problem.outward(_search(problem, count, separation_m, start, attempts))
    elif problem.is_plain:
        points = (optimum(problem.triangle)[0],)
    else:
        points = (solve_general(problem, None if start is None else start[0]).point,)
    distance = problem.service_distance(points)
    problem.check_useful(distance)
    return Team(points, distance, problem.worst_points(points))


def solve_team(
    mesh: PointsLike,
    count: int,
    *,
    reach: Iterable[float] | None = None,
    heights: Iterable[float] | None = None,
    zones: ZoneMap | None = None,
    separation: float = 0.0,
    start: PointsLike | None = None,
) -> Team:
    """The best places found for `count` supplementary UAVs. The same input gives the same answer.

    `reach`, `heights` and `zones` are as for `solve`; every member has the last reach and height.
    Members stay `separation` metres apart where there is room. With `start`, the members' present
    places, each gets a nearby place in the same order.
    """
    count = checked_count(count)
    separation = checked_length(separation, "separation")
    problem = Problem(mesh, reach, heights, zones)
    places = None if start is None else problem.inward(start, "start")
    if places is not None and len(places) != count:
        raise ValueError(f"start has {len(places)} points; it needs one for each of {count} UAVs")
    return best_team(problem, count, separation, places)
