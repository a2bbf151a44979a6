"""Routes around no-fly zones, fences, and UAVs that hover beside them. It loads Shapely."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from esd_planner.guidance.trajectory.braking import nearest_on_segment
from esd_planner.guidance.trajectory.roadmap import Roadmap
from esd_planner.guidance.trajectory.separation import AVOIDANCE_BUFFER_M, STANDING_SHARE, Obstacle
from esd_planner.model.frames import LocalFrame, Vector
from esd_planner.model.vehicle import Fence
from esd_planner.model.zones import Zones, circle_ring
from esd_planner.placement.general.edges import cross
from esd_planner.placement.general.shapes import Shape, area_inside, parts
from esd_planner.placement.general.zone_map import ZoneMap

# A point this near to clear space is in it. An optimum on the margin comes from another frame.
_NEAR_M = 0.02
_ON_EDGE_M = 1e-6


_DRIFT_M = 1.0
"""A UAV's circle is this much wider, so that it is drawn anew only when the UAV has left it."""
_ARRIVED_M = 2.0 * _DRIFT_M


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
            disc = area_inside(circle_ring(centre, radius_m, outside=True))
            narrowed._clear = narrowed._clear.difference(disc)
        narrowed._roadmaps = _roadmaps(narrowed._clear)
        return narrowed

    def touches_rim(self, centre: Vector, radius_m: float) -> bool:
        """Whether a circle reaches the edge of the space that routes use."""
        return any(abs(each.edges.nearest(centre) - centre) < radius_m for each in self._roadmaps)

    def allows(self, point: Vector) -> bool:
        """Whether `point` is outside every forbidden area. The margin and range do not count."""
        return self._real.allows(point)

    def is_clear(self, start: Vector, end: Vector, margin_m: float) -> bool:
        """Whether the straight line stays allowed, and ends that far from every wall."""
        return not (self._enters_forbidden(start, end) or self.walls(end, margin_m))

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
            if not self._enters_forbidden(start, complex(feet[index])):
                return self._roadmaps[ends.searchsorted(index, "right")], complex(feet[index])
        return None

    def _enters_forbidden(self, start: Vector, end: Vector) -> bool:
        """Whether the straight line passes through a wall from its allowed side."""
        walls, line = self._walls, np.array(end - start)
        inwards = (cross(walls.step, start - walls.start) > 0.0) & (
            cross(walls.step, end - walls.start) < 0.0
        )
        between = cross(line, walls.start - start) * cross(line, walls.end - start) <= 0.0
        return bool((inwards & between).any())


def _roadmaps(clear: Shape) -> list[Roadmap]:
    return [Roadmap(piece) for piece in parts(clear) if piece.area > 0.0]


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
