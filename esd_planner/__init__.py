"""Keep a supplementary UAV at the equal-service-distance optimum of a mesh triangle."""

from esd_planner.placement.evaluator import service_distance
from esd_planner.placement.result import Placement
from esd_planner.placement.solve import solve

__version__ = "0.1.0"
__all__ = ["Placement", "service_distance", "solve"]
