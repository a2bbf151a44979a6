"""Routes around no-fly zones, fences, and UAVs that stand in the way."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from esd_planner.guidance.trajectory.braking import nearest_on_segment
from esd_planner.guidance.trajectory.roadmap import Roadmap
from esd_planner.guidance.trajectory.separation import ROUTE_BUFFER_M, Obstacle
from esd_planner.model.frames import LocalFrame, Vector, unit
from esd_planner.model.vehicle import Fence
from esd_planner.model.zones import Zones, circle_ring
from esd_planner.placement.general.edges import cross
from esd_planner.placement.general.shapes import Shape, area_inside, parts
from esd_planner.placement.general.zone_map import ZoneMap

# A point this near to clear space is in it. An optimum on the margin comes from another frame.
_NEAR_M = 0.02
_ON_EDGE_M = 1e-6

_DRIFT_M = 0.7
"""A UAV's circle is drawn anew when it has moved by this, which leaves the last layer its room."""
_ARRIVED_M, _OWN_SIDE_M = 2.0, 1.5
_IN_A_GAP_M, _SQUEEZE_M = 4.0, 0.5
"""So near to two UAVs, their circles are drawn smaller, or a gap could close as we enter it."""
_MOST_CIRCLES, _CIRCLE_SIDES = 12, 32


class Router:
    """No-fly zones and the fence's polygons and circles, in a frame whose origin is home.

    Routes keep `margin_m` from all of them, and stay within `range_m` of home.
    """

    def __init__(
        self, frame: LocalFrame, zones: Zones, fence: Fence, margin_m: float, range_m: float
    ) -> None:
        self._real = real = Zones((), zones.no_fly, zones.keep_in).in_frame(frame, fence)
        self._walls = real.border[real.border.step != 0.0]
        in_range = area_inside(circle_ring(0j, range_m, outside=False))
        self._clear = ZoneMap((), real.no_fly, real.keep_in, margin_m).allowed_part(in_range)
        self._roadmaps = _roadmaps(self._clear)

    def without(self, circles: Iterable[tuple[Vector, float]]) -> Router:
        """The same walls, with routes that also keep out of each (centre, radius)."""
        narrowed = copy.copy(self)
        for centre, radius_m in circles:
            disc = area_inside(circle_ring(centre, radius_m, outside=True, sides=_CIRCLE_SIDES))
            narrowed._clear = narrowed._clear.difference(disc)
        narrowed._roadmaps = _roadmaps(narrowed._clear)
        return narrowed

    def allows(self, point: Vector) -> bool:
        """Whether `point` is outside every forbidden area. The margin and range do not count."""
        return self._real.allows(point)

    def is_clear(self, start: Vector, end: Vector, margin_m: float) -> bool:
        """Whether the straight line stays allowed, and ends that far from every wall."""
        return self.free_share(start, end) == 1.0 and not self.walls(end, margin_m)

    def free_share(self, start: Vector, end: Vector) -> float:
        """How much of the straight line comes before it passes a wall from its allowed side."""
        walls, line = self._walls, np.array(end - start)
        before, after = (cross(walls.step, at - walls.start) for at in (start, end))
        between = cross(line, walls.start - start) * cross(line, walls.end - start) <= 0.0
        met = (before > 0.0) & (after < 0.0) & between
        return float((before[met] / (before - after)[met]).min(initial=1.0))

    def walls(self, point: Vector, within_m: float) -> list[tuple[Vector, float]]:
        """For each wall that near: the unit vector towards allowed space, and the distance.

        Inside a forbidden area there is one, the nearest way out, and its distance is negative.
        """
        edges = self._walls
        if not len(edges):
            return []
        offsets = point - edges.feet(point)
        distances_m = np.abs(offsets)
        if self.allows(point):
            facing = cross(edges.step, offsets) >= -_ON_EDGE_M
            chosen, sign = np.flatnonzero(facing & (distances_m <= within_m)).tolist(), 1.0
        else:
            chosen, sign = [int(distances_m.argmin())], -1.0
        found = []
        for index in chosen:
            distance_m = float(distances_m[index])
            away = sign * offsets[index] if distance_m > _ON_EDGE_M else 1j * edges.step[index]
            found.append((complex(away / abs(away)), sign * distance_m))
        return found

    def route(self, start: Vector, goal: Vector) -> list[Vector] | None:
        """The waypoints after `start` of the shortest way, or None if no clear space is in reach.

        It ends at `goal`, or at the nearest point to it that can be reached. From inside a zone or
        its margin it first leads out. A way once given is kept until another is clearly shorter.
        """
        entry = self._entry(start)
        if entry is None:
            return None
        roadmap, first = entry
        last = goal if roadmap.holds(goal) else roadmap.edges.nearest(goal)
        way = roadmap.way(first, last)
        if way is None:
            return None
        if abs(last - goal) <= _NEAR_M:
            way[-1] = goal
        return way if abs(first - start) <= _NEAR_M or first == last else [first, *way]

    def _entry(self, start: Vector) -> tuple[Roadmap, Vector] | None:
        """The nearest point of clear space that is not behind a wall, and its roadmap."""
        for roadmap in self._roadmaps:
            if roadmap.holds(start):
                return roadmap, start
        if not self._roadmaps:
            return None
        feet = np.concatenate([roadmap.edges.feet(start) for roadmap in self._roadmaps])
        ends = np.cumsum([len(roadmap.edges) for roadmap in self._roadmaps])
        for index in np.abs(feet - start).argsort():
            if self.free_share(start, complex(feet[index])) == 1.0:
                return self._roadmaps[ends.searchsorted(index, "right")], complex(feet[index])
        return None


def _roadmaps(clear: Shape) -> list[Roadmap]:
    return [Roadmap(piece) for piece in parts(clear) if piece.area > 0.0]


class Detours:
    """Routes round the UAVs that stand, for which they count as walls.

    A dodge sees only seconds ahead. It would dither in a pocket, and circle a ring of UAVs.
    """

    def __init__(self, airspace: Router) -> None:
        self._router = self._narrowed = airspace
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
        buffer_m = ROUTE_BUFFER_M - _SQUEEZE_M * in_a_gap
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


def _room_m(way: list[Vector], obstacle: Obstacle) -> float:
    centre_m, legs = obstacle.motion.position_m, itertools.pairwise(way)
    least_m = min(abs(nearest_on_segment(centre_m, *leg) - centre_m) for leg in legs)
    return least_m - obstacle.radius_m - ROUTE_BUFFER_M
