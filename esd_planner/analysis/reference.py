"""The best that aircraft could have done, which a flight is held to."""

from __future__ import annotations

from collections.abc import Sequence

from esd_planner.analysis.comparison import Objective
from esd_planner.flights.flight import Flight
from esd_planner.model.frames import LocalFrame
from esd_planner.placement.exact import optimum
from esd_planner.placement.general.descent import descend
from esd_planner.placement.general.problem import Problem
from esd_planner.placement.general.single import solve_general
from esd_planner.placement.general.team import best_team
from esd_planner.placement.points import Point

_ATTEMPTS_PER_MEMBER = 24
# A full search for a team's formation takes about a second.
_INSTANTS_PER_SEARCH = 100


class ReferenceOptimum:
    """The optimum keeps the same distance from zones and teammates as the aircraft must."""

    def __init__(self, frame: LocalFrame, flight: Flight) -> None:
        self.zone_map = None
        if flight.zones or flight.fence.keep_in or flight.fence.keep_out:
            margin_m = flight.setting("fence_margin")
            self.zone_map = flight.zones.in_frame(frame, flight.fence, margin_m)
        self._separation_m = flight.setting("min_separation")
        self._formations: dict[tuple[frozenset[str], int], tuple[tuple[Point, ...], int]] = {}

    def best(
        self, objective: Objective, corners: Sequence[str], points: Sequence[Point]
    ) -> tuple[tuple[Point, ...], float]:
        """The best places for the aircraft that are at `points`, and the service distance there."""
        if len(points) > 1:
            formation = self._best_formation(objective, corners, points)
            return formation, objective.distance_m(formation)
        if objective.problem is None:
            point, distance_m = optimum(objective.triangle)
            return (point,), distance_m
        single = solve_general(objective.problem)
        return (single.point,), single.distance

    def _best_formation(
        self, objective: Objective, corners: Sequence[str], points: Sequence[Point]
    ) -> tuple[Point, ...]:
        """Search afresh now and then. In between, improve both the last best and the flown one."""
        problem = objective.problem or Problem(objective.triangle)
        key = frozenset(corners), len(points)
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
