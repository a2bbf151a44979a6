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

from esd_planner.placement.general.bowls import Bowls
from esd_planner.placement.general.edges import Edges, Indices, Points, Values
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
# Where F(t) closes by tangency, its length is the square root of the tolerance. An interval that
# is shorter than this share of the triangle is taken for one point, its middle.
_POINT_LIKE = 1e-3
_FEW_CORNERS = 12
_OCTAGON = np.exp(2j * np.pi * np.arange(8) / 8)


class _Search:
    """The two searches for one problem, and the best lower bound that they have proved."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._mesh = problem.uavs(np.zeros(0, dtype=complex))
        self._ceiling = problem.unaided.top * (1.0 + _PAST_PEAK)
        self.lower_bound = 0.0

    def _corners(self, level: float) -> Bowls:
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
        return high - low <= _TOLERANCE * max(high, _TOLERANCE * self._ceiling)

    def _split(self, low: float, high: float) -> float:
        """A level between two. φ jumps where a peak of the mesh sinks, so those come first."""
        peaks = self._problem.unaided.values
        levels = np.sort(np.append(peaks * (1.0 - _PAST_PEAK), peaks * (1.0 + _PAST_PEAK)))
        levels = levels[(levels > low) & (levels < high)]
        return float(levels[len(levels) // 2]) if len(levels) else (low + high) / 2

    def anywhere(self, near: complex | None) -> tuple[complex, float]:
        """The best point if all were allowed, and a level that it achieves."""
        low, high, centre = 0.0, self._ceiling, 0j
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
        self.lower_bound = low

        corners = self._corners(high)
        if not corners:
            # No point helps, so all are equally good.
            return centre if near is None else near, high
        centre, _ = corners.lowest_top(centre)
        if near is not None:
            way = Edges(np.array([near]), np.array([centre]))
            points = self._serving(way, corners, high, near)[1]
            centre = complex(points[0]) if len(points) else centre
        return centre, high

    def _serving(
        self, edges: Edges, corners: Bowls, level: float, near: complex
    ) -> tuple[Edges, Points]:
        """The edges that meet F(level), and on each a point of it, close to `near`."""
        if len(corners) > 2 * _FEW_CORNERS:
            few: Indices = np.arange(0, len(corners), len(corners) // _FEW_CORNERS)
            edges = self._serving(edges, corners[few], level, near)[0]
        firsts, lasts = edges.in_discs(corners.centre, corners.radii2(np.array([level**2])))
        first: Values = firsts.max(axis=0, initial=-np.inf)
        last: Values = lasts.min(axis=0, initial=np.inf)
        met = np.maximum(first, 0.0) <= np.minimum(last, 1.0)
        edges, first, last = edges[met], first[met], last[met]
        trim = _POINT_LIKE * self._problem.size_m / np.abs(edges.step)
        trim = np.nan_to_num(np.minimum(trim, (last - first) / 2), posinf=0.0)
        share = edges.share(near).clip(first + trim, last - trim).clip(0.0, 1.0)
        return edges, edges.start + share * edges.step

    def on_edges(self, edges: Edges, low: float, near: complex) -> complex:
        """The best point of `edges`, none of which is better than `low`."""
        points = edges.feet(near)
        nearest = points[np.abs(points - near).argmin()]
        high = self._problem.peaks(np.array([nearest])).top * (1.0 + _PAST_PEAK)
        for _ in range(_MAX_PROBES):
            if self._is_narrow(low, high):
                break
            level = (low + high) / 2
            met, serving = self._serving(edges, self._corners(level), level, near)
            if met:
                edges, points, high = met, serving, level
            else:
                low = self.lower_bound = level
        return complex(points[np.abs(points - near).argmin()])


def best_point(problem: Problem, near: complex | None = None) -> tuple[complex, float]:
    """The best allowed point and the lower bound. Of equally good ones, one close to `near`."""
    with np.errstate(all="ignore"):
        search = _Search(problem)
        point, level = search.anywhere(near)
        if not problem.allows(point):
            point = search.on_edges(problem.border, level, point if near is None else near)
            point = problem.off_border(point)
    return point, search.lower_bound * (1.0 - _BOUND_SLACK)


def best_point_within(problem: Problem, near: complex, radius_m: float) -> complex | None:
    """The best allowed point of an octagon around `near`, or None if all of it is forbidden."""
    window = near + radius_m * _OCTAGON
    with np.errstate(all="ignore"):
        search = _Search(problem)
        point, level = search.anywhere(near)
        if problem.allows(point) and Edges.of_rings([window.tolist()]).enclose(point):
            return point
        edges = problem.allowed_outline(window)
        if not edges:
            return None
        if problem.allows(near):
            # Staying put wins wherever moving gains nothing.
            edges += Edges.of_rings([[near]])
        return problem.off_border(search.on_edges(edges, level, near))


def solve_general(problem: Problem) -> Placement:
    """The best allowed point, or NoAllowedPoint."""
    point, lower_bound = best_point(problem)
    points = problem.outward([point])
    distance = problem.service_distance(points)
    problem.check_useful(distance)
    return Placement(points[0], distance, lower_bound, problem.triangle, problem)
