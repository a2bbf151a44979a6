"""Keep a supplementary UAV at the equal-service-distance optimum of a mesh triangle."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from esd_planner.placement.errors import UnsuitableTriangle
from esd_planner.placement.evaluator import cells, service_distance
from esd_planner.placement.result import Placement
from esd_planner.placement.solve import solve

if TYPE_CHECKING:
    from esd_planner.placement.batch import solve_many
    from esd_planner.placement.general.problem import NoAllowedPoint
    from esd_planner.placement.general.team import solve_team
    from esd_planner.placement.general.zone_map import ZoneMap
    from esd_planner.placement.warning_area import warning_area

__version__ = "0.1.0"
__all__ = [
    "NoAllowedPoint",
    "Placement",
    "UnsuitableTriangle",
    "ZoneMap",
    "cells",
    "service_distance",
    "solve",
    "solve_many",
    "solve_team",
    "warning_area",
]

# These need NumPy, SciPy or Shapely, so each is imported from placement when it is first used.
_LAZY = {
    "NoAllowedPoint": "general.problem",
    "ZoneMap": "general.zone_map",
    "solve_many": "batch",
    "solve_team": "general.team",
    "warning_area": "warning_area",
}


def __getattr__(name: str) -> object:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.placement.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
