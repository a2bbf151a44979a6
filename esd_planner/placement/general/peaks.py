"""The exact evaluator: every point at which the weighted service distance can be greatest.

On one piece of ground the weight is constant, and each UAV's squared distance is strictly convex.
So their minimum has no local maximum where one UAV alone is nearest, except at a corner of the
piece. Where two are nearest it has none off the piece's edges: if their gradients are opposed,
both distances grow sideways. That leaves corners, ties of two on an edge, and ties of three.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from esd_planner.placement.general.edges import Edges, Indices, Mask, Points, Values, cross
from esd_planner.placement.general.paraboloids import Paraboloids, subsets

# A tie counts unless another UAV is clearly nearer. Being generous costs nothing, because every
# peak is valued by its nearest UAV.
_TIE = 1.0 - 1e-4
_NO_UAV = -1


class WeightedGround:
    """The triangle in closed pieces, which may overlap. Each is given as (rings, weight)."""

    def __init__(self, pieces: Sequence[tuple[list[list[complex]], float]], origin: complex):
        by_weight: dict[float, list[list[complex]]] = {}
        for rings, weight in pieces:
            by_weight.setdefault(weight, []).extend(rings)
        edges = Edges.of_rings(ring for rings in by_weight.values() for ring in rings)
        counts = [sum(map(len, rings)) for rings in by_weight.values()]
        self.edges = Edges(edges.start - origin, edges.end - origin)
        self.weights: Values = np.array(list(by_weight))
        self.edge_weights: Values = np.repeat(self.weights, counts)
        self._first_edges = np.cumsum([0, *counts[:-1]])

    def covers(self, points: Points) -> Mask:
        """Whether each point is inside ground of each weight, shaped (points, weights)."""
        winding: Values = np.add.reduceat(self.edges.winding(points), self._first_edges, axis=1)
        return np.not_equal(winding, 0.0)

    def weight_at(self, points: Points) -> Values:
        """Each point's weight; 0 outside the triangle. On an edge, either side's."""
        weights: Values = (self.covers(points) * self.weights).max(axis=1)
        return weights


@dataclass(frozen=True, eq=False)
class Peaks:
    """Ground points, among them all the local maxima of the objective's inner function."""

    points: Points
    values: Values
    uavs: Indices
    """The nearest UAVs of each, shaped (3, peaks), filled up with -1."""
    along: Points
    """The direction of the edge that a tie of two lies on."""

    @property
    def top(self) -> float:
        """The objective."""
        return float(self.values.max())

    def slopes(self, paraboloids: Paraboloids) -> tuple[Points, Mask]:
        """How each value changes with each UAV's position, (peaks, UAVs), and where that holds.

        A peak moves so that its UAVs stay tied. By the envelope theorem, its change is theirs,
        mixed in the shares that make their gradients cancel along the ways that it is free to
        move. A tie with a very negative share is far from being a maximum, and is of no use.
        """
        real = self.uavs != _NO_UAV
        pull = paraboloids.gain[self.uavs] * (self.points - paraboloids.centre[self.uavs])
        # An edge, or a corner's two edges, stand in for the missing UAVs.
        pull[1] = np.where(real[1], pull[1], 1.0)
        pull[2] = np.where(real[2], pull[2], 1j * self.along)
        with np.errstate(all="ignore"):
            shares = cross(pull[[1, 2, 0]], pull[[2, 0, 1]]) * real
            shares /= shares.sum(axis=0)
            change = -shares * pull * (self.values / paraboloids.at(self.points).min(axis=0))
            useful = (shares.min(axis=0) > -1.0) & np.isfinite(change).all(axis=0)
        # The spare last column takes what belongs to no UAV.
        slopes = np.zeros((len(self.points), len(paraboloids) + 1), dtype=complex)
        slopes[np.arange(len(self.points)), self.uavs] = change
        return slopes[:, :-1], useful


def find_peaks(ground: WeightedGround, paraboloids: Paraboloids) -> Peaks:
    """The peaks of the ground under the UAVs that `paraboloids` describes."""
    edges = ground.edges
    with np.errstate(all="ignore"):
        shares = paraboloids.ties_on(edges)
        root, pair, edge = np.nonzero((shares >= 0.0) & (shares <= 1.0))
        inner = paraboloids.ties_of_three()
        inner_root, triple = np.nonzero(np.abs(inner) <= np.abs(edges.start).max())
    on_edges = edges.start[edge] + shares[root, pair, edge] * edges.step[edge]
    points = np.concatenate((edges.start, on_edges, inner[inner_root, triple]))
    first_tie, first_inner = len(edges), len(edges) + len(edge)

    heights = paraboloids.at(points)
    nearest = heights.min(axis=0)
    uavs = np.full((3, len(points)), _NO_UAV, dtype=np.intp)
    uavs[0, :first_tie] = heights[:, :first_tie].argmin(axis=0)
    uavs[:2, first_tie:first_inner] = subsets(len(paraboloids), 2)[:, pair]
    uavs[:, first_inner:] = subsets(len(paraboloids), 3)[:, triple]
    along = np.ones(len(points), dtype=complex)
    along[first_tie:first_inner] = edges.step[edge]

    kept = np.flatnonzero(nearest >= _TIE * heights[uavs[0], np.arange(len(points))])
    on_edge, inside = kept[kept < first_inner], kept[kept >= first_inner]
    edge_weights = np.append(ground.edge_weights, ground.edge_weights[edge])[on_edge]
    weights = np.append(edge_weights, ground.weight_at(points[inside]))
    kept, weights = kept[weights > 0.0], weights[weights > 0.0]
    return Peaks(points[kept], weights * np.sqrt(nearest[kept]), uavs[:, kept], along[kept])
