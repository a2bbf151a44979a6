"""One triangle's optimum beside its usual centres, all judged by the same objective."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from esd_planner.placement.errors import UnsuitableTriangle
from esd_planner.placement.evaluator import service_distance
from esd_planner.placement.methods.centres import CENTRES
from esd_planner.placement.points import Point, Triangle
from esd_planner.placement.solve import solve

if TYPE_CHECKING:
    from esd_planner.placement.general.zone_map import ZoneMap


@dataclass(frozen=True)
class Answer:
    """Where one or more supplementary UAVs go, and what they achieve."""

    points: tuple[Point, ...]
    distance_m: float
    worst_points: tuple[Point, ...] = ()
    lower_bound_m: float | None = None
    allowed: bool = True


@dataclass(frozen=True)
class Comparison:
    """The arguments of `solve` that define the objective."""

    mesh: Triangle
    reach: tuple[float, ...] | None = None
    heights: tuple[float, ...] | None = None
    zones: ZoneMap | None = None

    def service_distance(self, point: Point | None) -> float:
        """The objective with a supplementary UAV at `point`, or with none."""
        return service_distance(
            self.mesh, point, reach=self.reach, heights=self.heights, zones=self.zones
        )

    def solve(self, method: str = "exact", grid_step_m: float = 1.0) -> Answer:
        """One UAV's place."""
        found = solve(
            self.mesh,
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
            self.mesh,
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
        for name, centre in CENTRES.items():
            try:
                point = centre(self.mesh)
            except UnsuitableTriangle:
                continue
            allowed = self.zones is None or self.zones.allows(complex(*point))
            found[name] = Answer((point,), self.service_distance(point), allowed=allowed)
        return found
