"""Routes around a UAV that hovers beside a zone.

The dodger passes a UAV in the open, but it sees only seconds ahead. Where a UAV and a wall form a
pocket it would dither, so there the UAV counts as part of the wall.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING

from esd_planner.guidance.trajectory.braking import nearest_on_segment
from esd_planner.guidance.trajectory.separation import AVOIDANCE_BUFFER_M, STANDING_SHARE, Obstacle
from esd_planner.model.frames import Vector

if TYPE_CHECKING:
    from esd_planner.guidance.trajectory.airspace import Router

_DRIFT_M = 1.0
"""A UAV's circle is this much wider, so that it is drawn anew only when the UAV has left it."""
_ARRIVED_M = 2.0 * _DRIFT_M


class Detours:
    """Routes around a UAV that hovers beside a zone.

    Collision avoidance passes a UAV in the open, but it sees only seconds ahead. Where a UAV and a
    wall form a pocket it would dither, so there the UAV counts as part of the wall.
    """

    def __init__(self, airspace: Router) -> None:
        self._router = self._narrowed = airspace
        self._circles: dict[str, tuple[Vector, float]] = {}

    def mend(
        self, start_m: Vector, route: list[Vector], obstacles: Sequence[Obstacle], max_speed: float
    ) -> tuple[list[Vector], Obstacle | None]:
        """`route`, or a way around. If there is none: a way to wait at, and the UAV to wait for."""
        standing = [each for each in obstacles if self._stands(each, max_speed)]
        way = [start_m, *route]
        blocker = next(
            (each for each in standing if _crosses(way, each) and self._plugs(each)), None
        )
        if blocker is None:
            return route, None
        circles = {each.uav: self._circle(each) for each in standing if self._plugs(each)}
        if circles != self._circles:
            self._circles, self._narrowed = circles, self._router.without(circles.values())
        detour = self._narrowed.route(start_m, route[-1])
        if detour is None:
            return route, None
        if abs(detour[-1] - route[-1]) > _ARRIVED_M:
            return detour, blocker
        return [*detour[:-1], route[-1]], None

    def _stands(self, obstacle: Obstacle, max_speed: float) -> bool:
        """One that has been routed around must clearly move off, or the route would flap."""
        share = STANDING_SHARE * (1.5 if obstacle.uav in self._circles else 1.0)
        return abs(obstacle.motion.velocity_m_s) < share * max_speed

    def _plugs(self, obstacle: Obstacle) -> bool:
        return self._router.touches_rim(*self._circle(obstacle))

    def _circle(self, obstacle: Obstacle) -> tuple[Vector, float]:
        centre_m = obstacle.motion.position_m
        radius_m = obstacle.radius_m + AVOIDANCE_BUFFER_M + _DRIFT_M
        old = self._circles.get(obstacle.uav)
        if old and abs(old[0] - centre_m) + abs(old[1] - radius_m) < _DRIFT_M:
            return old
        return centre_m, radius_m


def _crosses(way: list[Vector], obstacle: Obstacle) -> bool:
    centre_m, radius_m = obstacle.motion.position_m, obstacle.radius_m + AVOIDANCE_BUFFER_M
    legs = itertools.pairwise(way)
    return any(abs(nearest_on_segment(centre_m, *leg) - centre_m) < radius_m for leg in legs)
