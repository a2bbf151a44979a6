"""The objective that a flight is held to, and the best that aircraft could do by it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from esd_planner.flights.flight import Flight, ServedArea
from esd_planner.model.frames import LocalFrame, Vector
from esd_planner.placement import evaluator
from esd_planner.placement.evaluator import general_problem
from esd_planner.placement.exact import optimum
from esd_planner.placement.points import Point, Triangle

if TYPE_CHECKING:
    from esd_planner.placement.general.problem import Problem

_ATTEMPTS_PER_MEMBER = 24
# A full search for a team's formation takes about a second.
_INSTANTS_PER_SEARCH = 100
# At the optimum several points tie. A centimetre beside it, the very worst would flit among them.
_NEARLY = 0.995
_APART = 0.05


def as_point(vector: Vector) -> Point:
    """East and north, as the solver takes them."""
    return vector.real, vector.imag


@dataclass(frozen=True, slots=True)
class Objective:
    """One triangle's objective. Without a `problem` it is the paper's."""

    triangle: Triangle
    duty: ServedArea
    problem: Problem | None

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


class ReferenceOptimum:
    """The optimum keeps the same distance from zones and teammates as the aircraft must."""

    def __init__(self, frame: LocalFrame, flight: Flight) -> None:
        self.zone_map = None
        if flight.zones or flight.fence.keep_in or flight.fence.keep_out:
            margin_m = flight.setting("fence_margin")
            self.zone_map = flight.zones.in_frame(frame, flight.fence, margin_m)
        self._separation_m = flight.setting("min_separation")
        self._formations: dict[tuple[frozenset[str], int], tuple[tuple[Point, ...], int]] = {}

    def objective(self, triangle: Triangle, duty: ServedArea) -> Objective:
        """The objective in one triangle."""
        problem = general_problem(triangle, duty.reach, duty.heights_m, self.zone_map)
        return Objective(triangle, duty, problem)

    def best(
        self, objective: Objective, points: Sequence[Point]
    ) -> tuple[tuple[Point, ...], float]:
        """The best places for the aircraft that are at `points`, and the service distance there."""
        if len(points) > 1:
            formation = self._best_formation(objective, points)
            return formation, objective.distance_m(formation)
        if objective.problem is None:
            point, distance_m = optimum(objective.triangle)
            return (point,), distance_m
        from esd_planner.placement.general.single import solve_general

        single = solve_general(objective.problem)
        return (single.point,), single.distance

    def _best_formation(self, objective: Objective, points: Sequence[Point]) -> tuple[Point, ...]:
        """Search afresh now and then. In between, improve both the last best and the flown one."""
        from esd_planner.placement.general.descent import descend
        from esd_planner.placement.general.problem import Problem
        from esd_planner.placement.general.team import best_team

        problem = objective.problem or Problem(objective.triangle)
        key = frozenset(objective.duty.corners), len(points)
        last, uses = self._formations.get(key, ((), 0))
        if uses % _INSTANTS_PER_SEARCH == 0:
            attempts = _ATTEMPTS_PER_MEMBER * len(points)
            last = best_team(problem, len(points), self._separation_m, attempts=attempts).points
        starts = (problem.inward(start, "start") for start in (last, points))
        found = (
            descend(problem, start, self._separation_m, tolerance=1e-5, max_steps=30)
            for start in starts
        )
        best = problem.outward(min(found, key=lambda formation: formation.rank).members)
        self._formations[key] = best, uses + 1
        return best
