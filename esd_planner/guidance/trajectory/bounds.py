"""Where the path may go: the airspace around home, less the ground and the UAVs in the way."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import partial

from esd_planner.airspace.airspace import Airspace
from esd_planner.airspace.local import LocalAirspace
from esd_planner.airspace.routes import Router
from esd_planner.guidance.trajectory.braking import nearest_on_segment
from esd_planner.guidance.trajectory.corridor import Corridor
from esd_planner.guidance.trajectory.separation import Obstacle
from esd_planner.guidance.trajectory.tuning import TUNING
from esd_planner.model.frames import GeoPoint, Vector, unit

_DRIFT_M = 0.7
"""A UAV's circle is drawn anew when it has moved by this, which leaves the last layer its room."""
_ARRIVED_M, _OWN_SIDE_M = 2.0, 1.5
_IN_A_GAP_M, _SQUEEZE_M = 4.0, 0.5
"""So near to two UAVs, their circles are drawn smaller, or a gap could close as we enter it."""
_MOST_CIRCLES = 12


class Bounds(LocalAirspace):
    """The airspace around home, with the detours that go round other UAVs within it."""

    def __init__(
        self, airspace: Airspace, home: GeoPoint, max_range_m: float, corridor: Corridor
    ) -> None:
        super().__init__(airspace, home, max_range_m)
        self.detours, self.corridor = Detours(self.router), corridor

    def walls(self, position_m: Vector, within_m: float) -> list[tuple[Vector, float]]:
        """With those of ground that the aircraft is too low or too high for."""
        walls = super().walls(position_m, within_m)
        ground = self.corridor.walls(position_m)
        return sorted(walls + ground, key=lambda wall: wall[1]) if ground else walls


class Detours:
    """Routes round the UAVs that stand, for which they count as walls.

    A dodge sees only seconds ahead. It would dither in a pocket, and circle a ring of UAVs.
    """

    def __init__(self, router: Router) -> None:
        self._router = self._narrowed = router
        self._circles: list[tuple[Vector, float]] = []

    def mend(
        self, start_m: Vector, route: list[Vector], obstacles: Sequence[Obstacle], max_speed: float
    ) -> tuple[list[Vector], Obstacle | None]:
        """`route`, or a way around. If there is none: a way to wait at, and the UAV to wait for."""
        # Once we go round them they must clearly move off, or the route would flap.
        slack = 1.3 if self._circles else 1.0
        standing = [each for each in obstacles if each.stands(max_speed, slack=slack)]
        way = [start_m, *route]
        if all(_room_m(way, each) >= 0.0 for each in standing):
            self._circles = []
            return route, None
        nearest = sorted(standing, key=partial(_room_m, way))[:_MOST_CIRCLES]
        in_a_gap = sum(_room_m([start_m, start_m], each) < _IN_A_GAP_M for each in nearest) > 1
        buffer_m = TUNING.route_buffer_m - _SQUEEZE_M * in_a_gap
        circles = [(each.motion.position_m, each.radius_m + buffer_m) for each in nearest]
        if len(circles) != len(self._circles) or not all(map(self._is_drawn, circles)):
            self._circles, self._narrowed = circles, self._router.without(circles)
        detour = self._narrowed.route(start_m, route[-1])
        if detour is None:
            return route, None
        if abs(detour[-1] - route[-1]) > _ARRIVED_M:
            # Round a ring several places are as near as each other. Keep to the one on our side.
            ours_m = route[-1] + _OWN_SIDE_M * unit(start_m - route[-1])
            waiting = self._narrowed.route(start_m, ours_m) or detour
            return waiting, min(
                standing, key=lambda each: abs(each.motion.position_m - waiting[-1])
            )
        return [*detour[:-1], route[-1]], None

    def _is_drawn(self, circle: tuple[Vector, float]) -> bool:
        return any(abs(at - circle[0]) + abs(r - circle[1]) < _DRIFT_M for at, r in self._circles)


def length_m(way_m: Sequence[Vector]) -> float:
    """Along all its legs."""
    return sum(abs(end - start) for start, end in itertools.pairwise(way_m))


def _room_m(way: list[Vector], obstacle: Obstacle) -> float:
    centre_m, legs = obstacle.motion.position_m, itertools.pairwise(way)
    least_m = min(abs(nearest_on_segment(centre_m, *leg) - centre_m) for leg in legs)
    return least_m - obstacle.radius_m - TUNING.route_buffer_m
