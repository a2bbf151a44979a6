"""The answer to a placement problem."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from esd_planner.placement import evaluator
from esd_planner.placement.points import Point, Triangle

if TYPE_CHECKING:
    from esd_planner.placement.general.problem import Problem


# Not a frozen dataclass: building one would take a quarter of the exact solver's time.
class Placement(NamedTuple):
    """Where one supplementary UAV belongs, in the mesh's metres."""

    point: Point
    distance: float
    """The service distance with the UAV at `point`."""
    lower_bound: float
    """No allowed point has a shorter service distance than this."""
    mesh: Triangle
    problem: Problem | None = None
    """The reach, heights and zones, unless this is the paper's problem."""

    def __repr__(self) -> str:
        return (
            f"Placement(point={self.point}, distance={self.distance}, "
            f"lower_bound={self.lower_bound})"
        )

    @property
    def worst_points(self) -> tuple[Point, ...]:
        """The ground points that are served from `distance` away. Found when asked for."""
        if self.problem is None:
            return evaluator.worst_points(self.mesh, self.point)
        return self.problem.worst_points([self.point])
