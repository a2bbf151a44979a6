"""Shortest ways through clear space, which is made of polygons with holes.

A shortest way bends only at corners that jut into the polygon, and each of its legs is tangent to
the boundary at the corners that it joins. A* searches those legs. Whether a leg is clear is asked
only when the search wants to use it, and then remembered, so nothing is built in advance.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterable

import numpy as np
from shapely.geometry import LineString, Point
from shapely.prepared import prep

from esd_planner.model.frames import Vector
from esd_planner.placement.general.edges import Edges, Indices, Mask, Points, cross
from esd_planner.placement.general.shapes import Shape, area_inside, circle_ring, parts, rings, xy

# A point this near to clear space is in it. An optimum on the margin comes from another frame.
_NEAR_M = 0.02
_CIRCLE_SIDES = 32
# Legs run along the boundary, so rounding must not decide whether they are inside it.
_SLACK_M = 1e-4
_PARALLEL = 1e-6
# The way of the last call is kept until another is shorter by both of these together.
_SWITCH_SHARE = 0.05
_SWITCH_M = 2.0
# How many corners the way of the last call may gain at each bend, as the goal moves.
_DRIFT = 4
_START, _GOAL = -1, -2


class Router:
    """Routes through `clear` space. The way into it crosses none of the `walls`."""

    def __init__(self, clear: Shape, walls: Edges) -> None:
        self._clear, self._walls = clear, walls
        self._roadmaps = [_Roadmap(piece) for piece in parts(clear) if piece.area > 0.0]

    def without(self, circles: Iterable[tuple[Vector, float]]) -> Router:
        """A router whose routes also keep out of each (centre, radius)."""
        clear = self._clear
        for centre, radius_m in circles:
            disc = area_inside(circle_ring(centre, radius_m, outside=True, sides=_CIRCLE_SIDES))
            clear = clear.difference(disc)
        return Router(clear, self._walls)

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

    def _entry(self, start: Vector) -> tuple[_Roadmap, Vector] | None:
        """The nearest point of clear space that is not behind a wall, and its roadmap."""
        for roadmap in self._roadmaps:
            if roadmap.holds(start):
                return roadmap, start
        if not self._roadmaps:
            return None
        feet = np.concatenate([roadmap.edges.feet(start) for roadmap in self._roadmaps])
        ends = np.cumsum([len(roadmap.edges) for roadmap in self._roadmaps])
        for index in np.abs(feet - start).argsort():
            if self._walls.free_share(start, complex(feet[index])) == 1.0:
                return self._roadmaps[ends.searchsorted(index, "right")], complex(feet[index])
        return None


class _Roadmap:
    """The ways through one connected piece of clear space."""

    def __init__(self, polygon: Shape) -> None:
        outlines = rings(polygon)
        self.edges = Edges.of_rings(outlines)
        self._inside = prep(polygon.buffer(_SLACK_M, 1))
        bends = [
            (corner, corner - before, after - corner)
            for ring in outlines
            for before, corner, after in zip(
                ring[-1:] + ring[:-1], ring, ring[1:] + ring[:1], strict=True
            )
            if ((corner - before).conjugate() * (after - corner)).imag < 0.0
        ]
        self._corners, arriving, leaving = np.array(bends, dtype=complex).reshape(-1, 3).T
        self._arriving, self._leaving = arriving / np.abs(arriving), leaving / np.abs(leaving)
        self._legs: dict[int, Indices] = {}
        self._clear_legs: dict[tuple[int, int], bool] = {}
        self._last: list[int] = []

    def holds(self, point: Vector) -> bool:
        """Whether `point` is in the polygon."""
        return bool(self._inside.intersects(Point(point.real, point.imag)))

    def way(self, start: Vector, goal: Vector) -> list[Vector] | None:
        """The bends between two points of the polygon, and then `goal`."""
        if self._sees(start, goal):
            self._last = []
            return [goal]
        count = len(self._corners)
        best = self._search(start, goal, np.ones(count, dtype=bool))
        if best is None:
            return None
        if self._last and not set(best[1]) <= set(self._last):
            familiar = np.zeros(count, dtype=bool)
            familiar[np.add.outer(self._last, np.arange(-_DRIFT, _DRIFT + 1)) % count] = True
            # A ring's last corner is not listed beside its first, so nearness counts as well.
            apart = np.abs(self._corners[:, None] - self._corners[self._last]).min(axis=1)
            kept = self._search(start, goal, familiar | (apart < _SWITCH_M))
            if kept and kept[0] <= best[0] * (1.0 + _SWITCH_SHARE) + _SWITCH_M:
                best = kept
        self._last = best[1]
        return [*map(complex, self._corners[self._last]), goal]

    def _sees(self, start: Vector, end: Vector) -> bool:
        return start == end or bool(self._inside.covers(LineString(xy((start, end)))))

    def _tangent(self, offsets: Points, corner: int | slice = slice(None)) -> Mask:
        """Whether lines along `offsets` touch the boundary at `corner` without cutting it."""
        arriving = cross(offsets, self._arriving[corner])
        leaving = cross(offsets, self._leaving[corner])
        along = np.minimum(np.abs(arriving), np.abs(leaving)) <= _SLACK_M + _PARALLEL * abs(offsets)
        return np.logical_or(arriving * leaving <= 0.0, along)

    def _legs_from(self, corner: int) -> Indices:
        if corner not in self._legs:
            offsets = self._corners - self._corners[corner]
            mutual = self._tangent(offsets) & self._tangent(offsets, corner)
            self._legs[corner] = np.flatnonzero(mutual)
        return self._legs[corner]

    def _is_clear(self, origin: int, target: int, start: Vector, goal: Vector) -> bool:
        if target == _GOAL:
            return self._sees(self._corners[origin], goal)
        if origin == _START:
            return self._sees(start, self._corners[target])
        leg = min(origin, target), max(origin, target)
        if leg not in self._clear_legs:
            self._clear_legs[leg] = self._sees(self._corners[origin], self._corners[target])
        return self._clear_legs[leg]

    def _search(self, start: Vector, goal: Vector, usable: Mask) -> tuple[float, list[int]] | None:
        """The length and the corners of the shortest way that bends only at `usable` ones."""
        corners, unvisited = self._corners, usable.copy()
        remaining_m = np.abs(goal - corners)
        last_bend = self._tangent(goal - corners)
        came_from: dict[int, int] = {}
        queue: list[tuple[float, float, int, int]] = []

        def offer(origin: int, point: Vector, flown_m: float, targets: Indices) -> None:
            targets = targets[unvisited[targets]]
            reached_m = flown_m + np.abs(corners[targets] - point)
            total_m = reached_m + remaining_m[targets]
            entries: Iterable[tuple[float, float, int]] = zip(
                total_m.tolist(), reached_m.tolist(), targets.tolist(), strict=True
            )
            for entry in entries:
                heapq.heappush(queue, (*entry, origin))

        offer(_START, start, 0.0, np.flatnonzero(self._tangent(corners - start)))
        while queue:
            total_m, flown_m, target, origin = heapq.heappop(queue)
            if target in came_from or not self._is_clear(origin, target, start, goal):
                continue
            came_from[target] = origin
            if target == _GOAL:
                bends = [origin]
                while came_from[bends[-1]] != _START:
                    bends.append(came_from[bends[-1]])
                return total_m, bends[::-1]
            unvisited[target] = False
            if last_bend[target]:
                heapq.heappush(queue, (total_m, total_m, _GOAL, target))
            offer(target, corners[target], flown_m, self._legs_from(target))
        return None
