"""One triangle's objective, and its optimum beside the usual centres."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from esd_planner.placement import evaluator
from esd_planner.placement.methods.centres import centres_of
from esd_planner.placement.points import Point, Triangle
from esd_planner.placement.solve import solve

if TYPE_CHECKING:
    from esd_planner.placement.general.problem import Problem
    from esd_planner.placement.general.zone_map import ZoneMap

# At the optimum several points tie. A centimetre beside it, the very worst would flit among them.
_NEARLY = 0.995
_APART = 0.05


@dataclass(frozen=True)
class Answer:
    """Where one or more supplementary UAVs go, and what they achieve."""

    points: tuple[Point, ...]
    distance_m: float
    worst_points: tuple[Point, ...] = ()
    lower_bound_m: float | None = None
    allowed: bool = True


@dataclass(frozen=True)
class Objective:
    """The arguments of `solve` that say how well a triangle is served."""

    triangle: Triangle
    reach: tuple[float, ...] | None = None
    heights: tuple[float, ...] | None = None
    zones: ZoneMap | None = None

    @cached_property
    def problem(self) -> Problem | None:
        """None if it is only the paper's."""
        return evaluator.general_problem(self.triangle, self.reach, self.heights, self.zones)

    def distance_m(self, points: Sequence[Point]) -> float:
        """The service distance with supplementary UAVs at `points`."""
        if self.problem:
            return self.problem.service_distance(points)
        return evaluator.longest_distance(self.triangle, *points)

    def worst_points(self, points: Sequence[Point]) -> tuple[Point, ...]:
        """The peaks on the ground that are served from that far away, or very nearly."""
        peaks = self._peaks(points)
        least_m = _NEARLY * max(peaks.values())
        worst: list[Point] = []
        for place in sorted(peaks, key=lambda place: -peaks[place]):
            apart = all(math.dist(place, known) > _APART * least_m for known in worst)
            if peaks[place] >= least_m and apart:
                worst.append(place)
        return tuple(worst)

    def _peaks(self, points: Sequence[Point]) -> dict[Point, float]:
        if problem := self.problem:
            peaks = problem.peaks(problem.inward(points, "points"))
            return dict(zip(problem.outward(peaks.points), peaks.values.tolist(), strict=True))
        cells = zip((*self.triangle, *points), evaluator.cells(self.triangle, points), strict=True)
        return {corner: math.dist(corner, uav) for uav, cell in cells for corner in cell}


class Comparison(Objective):
    """The places that `esd-planner solve` compares, all judged by the same objective."""

    def service_distance(self, point: Point | None) -> float:
        """The objective with a supplementary UAV at `point`, or with none."""
        return self.distance_m([point] if point else [])

    def solve(self, method: str = "exact", grid_step_m: float = 1.0) -> Answer:
        """One UAV's place."""
        found = solve(
            self.triangle,
            method=method,
            grid_step=grid_step_m,
            reach=self.reach,
            heights=self.heights,
            zones=self.zones,
        )
        return Answer((found.point,), found.distance, found.worst_points, found.lower_bound)

    def solve_team(self, count: int, separation_m: float) -> Answer:
        """The places of `count` UAVs."""
        from esd_planner.placement.general.team import solve_team

        team = solve_team(
            self.triangle,
            count,
            reach=self.reach,
            heights=self.heights,
            zones=self.zones,
            separation=separation_m,
        )
        return Answer(team.points, team.distance, team.worst_points)

    def centres(self) -> dict[str, Answer]:
        """The usual centres that this triangle has."""
        found = {}
        for name, point in centres_of(self.triangle).items():
            allowed = self.zones is None or self.zones.allows(complex(*point))
            found[name] = Answer((point,), self.service_distance(point), allowed=allowed)
        return found
