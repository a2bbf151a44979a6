"""The best allowed point for one supplementary UAV, with a lower bound that proves it.

Fix a level t. The ground that the mesh serves worse than t is what is left of each piece when a
disc around each mesh UAV is removed. Its arcs curve inwards, so it lies in the convex hull of its
corners, and a UAV serves all of it within t exactly when it serves those corners. The points that
do so form F(t), an intersection of discs. It is convex, and it grows with t.

Without forbidden areas, let φ(t) be the least level at which one UAV serves those corners. The
optimum lies between t and φ(t), so every probe narrows it from both sides.

If that optimum is forbidden, F(t) holds a forbidden point at every higher level. Being connected,
it then holds an allowed point only if it meets the border of allowed space. Each edge of the
border meets each disc in an interval, so that is a question of whether intervals overlap. A level
at which none do is a lower bound.
"""

from __future__ import annotations

import numpy as np

from esd_planner.placement.exact import optimum
from esd_planner.placement.general.edges import Edges, Points, Values, nearest_of
from esd_planner.placement.general.paraboloids import Paraboloids
from esd_planner.placement.general.problem import Problem
from esd_planner.placement.result import Placement

# All relative to the level. A corner counts if rounding alone could have put it inside a disc;
# probes pass a peak by more than that; the search ends within a few such steps; and the bound
# gives away far more than all three.
_ROUNDING = 1e-9
_PAST_PEAK = 1e-8
_TOLERANCE = 3e-8
_BOUND_SLACK = 1e-6
_MAX_PROBES = 120
_FIRST_STRIDE = 1e-4
# Where F(t) closes by tangency, its length is the square root of the tolerance. An interval that
# is shorter than this share of the triangle is taken for one point, its middle.
_POINT_LIKE = 1e-3
_FEW_CORNERS, _FEW_EDGES = 12, 16
_OCTAGON: Points = np.exp(2j * np.pi * np.arange(8) / 8)


class Search:
    """The searches for one problem. Of equally good points, each gives one close to `near`.

    Ties that do not exist are NaN, so use it under `np.errstate(all="ignore")`.
    """

    def __init__(
        self, problem: Problem, near: complex | None = None, tolerance: float = _TOLERANCE
    ) -> None:
        self._problem, self._near, self._tolerance = problem, near, tolerance
        self._mesh = problem.uavs(np.zeros(0, dtype=complex))
        if problem.is_uniform:
            point, self._free_level = optimum(problem.triangle)
            self._free, self._free_floor = complex(*point) - problem.origin, self._free_level
        else:
            self._free, self._free_floor, self._free_level = self._anywhere()

    def best(self) -> tuple[complex, float]:
        """The best allowed point, and a level that no allowed point gets below."""
        point, floor = self._free, self._free_floor
        if not self._problem.allows(point):
            near = point if self._near is None else self._near
            point, floor = self._on_edges(self._problem.border, near)
        return point, floor * (1.0 - _BOUND_SLACK)

    def reaches(self, level: float) -> bool:
        """Whether any allowed point is as good as `level`. One probe tells."""
        if level < self._free_level or self._problem.allows(self._free):
            return level >= self._free_level
        return bool(self._serving(self._problem.border, self._corners(level), level, 0j)[0])

    def best_within(self, near: complex, radius_m: float) -> complex | None:
        """The best allowed point of an octagon around `near`; None if all of it is forbidden."""
        problem, window = self._problem, near + radius_m * _OCTAGON
        if Edges.of_rings([window.tolist()]).enclose(self._free) and problem.allows(self._free):
            return self._free
        edges = problem.allowed_outline(window)
        if not edges:
            return None
        if problem.allows(near):
            # Staying put wins wherever moving gains nothing.
            edges += Edges.of_rings([[near]])
        return self._on_edges(edges, near)[0]

    def nearest_below(self, level: float, near: complex) -> complex | None:
        """The allowed point of F(level) that is nearest to `near`, if a quick look finds one."""
        problem, corners = self._problem, self._corners(level)
        tried = [np.array([near])]
        if corners:
            few = corners[corners.at(tried[0])[:, 0].argsort()[-_FEW_CORNERS:]]
            levels = np.array([(level * (1.0 - _ROUNDING)) ** 2])
            outwards = np.exp(1j * np.angle(near - few.centre))
            tried += [few.centre + outwards * np.sqrt(few.radii2(levels)[:, 0])]
            tried += [few.crossings(levels).ravel()]
        points = np.concatenate(tried)
        points = points[corners.at(points).max(axis=0, initial=0.0) <= level**2]
        if not len(points):
            return None
        if problem.allows(point := nearest_of(points, near)):
            return point
        points = self._serving(problem.border, corners, level, near)[1]
        return problem.off_border(nearest_of(points, near)) if len(points) else None

    def _corners(self, level: float) -> Paraboloids:
        """The corners of the ground that the mesh serves worse than `level`."""
        ground, mesh = self._problem.ground, self._mesh
        edges = ground.edges
        radii2 = mesh.radii2((level / ground.edge_weights) ** 2)
        shares = np.array(edges.in_discs(mesh.centre, radii2))
        side, uav, edge = np.nonzero((shares >= 0.0) & (shares <= 1.0))
        crossings = mesh.crossings((level / ground.weights) ** 2)
        turn, pair, piece = np.nonzero(np.isfinite(crossings))
        inner = crossings[turn, pair, piece]
        inside = ground.covers(inner)[np.arange(len(inner)), piece]

        on_edges = edges.start[edge] + shares[side, uav, edge] * edges.step[edge]
        points = np.concatenate((edges.start, on_edges, inner[inside]))
        weights = np.concatenate(
            (ground.edge_weights, ground.edge_weights[edge], ground.weights[piece[inside]])
        )
        unserved = weights * np.sqrt(mesh.at(points).min(axis=0)) >= level * (1.0 - _ROUNDING)
        return self._problem.demands(points[unserved], weights[unserved])

    def _is_narrow(self, low: float, high: float) -> bool:
        return high - low <= self._tolerance * max(high, _TOLERANCE * self._problem.unaided.top)

    def _split(self, low: float, high: float) -> float:
        """A level between two. φ jumps where a peak of the mesh sinks, so those come first."""
        peaks = self._problem.unaided.values
        levels = np.sort(np.append(peaks * (1.0 - _PAST_PEAK), peaks * (1.0 + _PAST_PEAK)))
        levels = levels[(levels > low) & (levels < high)]
        return float(levels[len(levels) // 2]) if len(levels) else (low + high) / 2

    def _anywhere(self) -> tuple[complex, float, float]:
        """The best point if all were allowed, a lower bound, and a level that it achieves."""
        low, high = 0.0, self._problem.unaided.top * (1.0 + _PAST_PEAK)
        near, centre = self._near, 0j
        level, last, widths = 0.65 * high, None, [np.inf, np.inf]
        for _ in range(_MAX_PROBES):
            needed = 0.0
            if corners := self._corners(level):
                centre, needed2 = corners.lowest_top(centre)
                needed = needed2**0.5
            low, high = max(low, min(level, needed)), min(high, max(level, needed))
            if self._is_narrow(low, high):
                break
            excess, secant = needed - level, np.nan
            if last and excess != last[1]:
                secant = level - excess * (level - last[0]) / (excess - last[1])
            last = level, excess
            widths.append(high - low)
            trusted = abs(2 * secant - low - high) <= 1.001 * widths[-1] < 0.5 * widths[-3]
            level = secant if trusted else self._split(low, high)

        corners = self._corners(high)
        if not corners:
            # No point helps, so all are equally good.
            return centre if near is None else near, low, high
        centre, _ = corners.lowest_top(centre)
        if near is not None:
            way = Edges(np.array([near]), np.array([centre]))
            points = self._serving(way, corners, high, near)[1]
            centre = complex(points[0]) if len(points) else centre
        return centre, low, high

    def _serving(
        self, edges: Edges, corners: Paraboloids, level: float, near: complex
    ) -> tuple[Edges, Points]:
        """The edges that meet F(level), and on each a point of it, close to `near`."""
        if len(corners) > _FEW_CORNERS and len(edges) > _FEW_EDGES:
            # The outermost corners rule out most edges, at a fraction of the cost.
            around = corners.centre.mean() + 0.3 * self._problem.size_m * _OCTAGON
            outermost = np.unique(corners.at(around).argmax(axis=0))
            edges = self._serving(edges, corners[outermost], level, near)[0]
        firsts, lasts = edges.in_discs(corners.centre, corners.radii2(np.array([level**2])))
        first: Values = firsts.max(axis=0, initial=-np.inf)
        last: Values = lasts.min(axis=0, initial=np.inf)
        met = np.maximum(first, 0.0) <= np.minimum(last, 1.0)
        edges, first, last = edges[met], first[met], last[met]
        if not edges:
            return edges, edges.start
        trim = np.minimum(
            _POINT_LIKE * self._problem.size_m / np.abs(edges.step), (last - first) / 2
        )
        trim[~np.isfinite(trim)] = 0.0
        share = edges.share(near).clip(first + trim, last - trim).clip(0.0, 1.0)
        return edges, edges.start + share * edges.step

    def _on_edges(self, edges: Edges, near: complex) -> tuple[complex, float]:
        """The best point of `edges`, and a level that none of them gets below."""
        points = edges.feet(near)
        high = self._problem.value(nearest_of(points, near)) * (1.0 + _PAST_PEAK)
        low, floor = self._free_level, self._free_floor
        # In flight `near` is all but the answer, so the first probes stay close below its level.
        stride = _FIRST_STRIDE * high
        for _ in range(_MAX_PROBES):
            if self._is_narrow(low, high):
                break
            level = max((low + high) / 2, high - stride)
            met, serving = self._serving(edges, self._corners(level), level, near)
            if met:
                edges, points, high, stride = met, serving, level, 16 * stride
            else:
                low = floor = level
        return self._problem.off_border(nearest_of(points, near)), floor


def solve_general(problem: Problem, near: complex | None = None) -> Placement:
    """The best allowed point, or NoAllowedPoint. `near` is measured as `problem` does."""
    with np.errstate(all="ignore"):
        point, lower_bound = Search(problem, near).best()
    points = problem.outward([point])
    distance = problem.service_distance(points)
    problem.check_useful(distance)
    return Placement(points[0], distance, lower_bound, problem.triangle, problem)
