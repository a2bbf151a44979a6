"""Tell the paper's problem from the general one, which is slower and needs NumPy."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from esd_planner.placement.points import Triangle

if TYPE_CHECKING:
    from esd_planner.placement.general.problem import Problem
    from esd_planner.placement.general.zone_map import ZoneMap


def general_problem(
    mesh: Triangle,
    reach: Sequence[float] | None,
    heights: Sequence[float] | None,
    zones: ZoneMap | None,
) -> Problem | None:
    """The checked general problem, or None if the arguments leave the paper's unchanged."""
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
