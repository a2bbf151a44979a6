"""The answer to a placement problem."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from esd_planner.placement import evaluator
from esd_planner.placement.points import Point, Triangle

if TYPE_CHECKING:
    from esd_planner.placement.general.problem import Problem


# Not frozen: that would add a third to the exact solver's time.
@dataclass(slots=True)
class Placement:
    """Where one supplementary UAV belongs, in the mesh's metres."""

    point: Point
    distance: float
    """The service distance with the UAV at `point`."""
    lower_bound: float
    """No allowed point has a shorter service distance than this."""
    mesh: Triangle = field(repr=False)
    problem: Problem | None = field(default=None, repr=False, compare=False)
    """The reach, heights and zones, unless this is the paper's problem."""

    @property
    def worst_points(self) -> tuple[Point, ...]:
        """The ground points that are served from `distance` away. Found when asked for."""
        if self.problem is None:
            return evaluator.worst_points(self.mesh, self.point)
        return self.problem.worst_points([self.point])
