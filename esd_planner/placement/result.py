"""The answer to a placement problem."""

from __future__ import annotations

from dataclasses import dataclass

from esd_planner.placement.points import Point


@dataclass(frozen=True)
class Placement:
    """Where one supplementary UAV belongs."""

    point: Point
    distance: float
    worst_points: tuple[Point, ...]
    lower_bound: float
