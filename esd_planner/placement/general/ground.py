"""The triangle's ground, in pieces that each have one weight."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from esd_planner.placement.general.edges import Edges, Mask, Points, Values


class Ground:
    """Closed pieces, which may overlap, grouped by weight. Each is given as (rings, weight)."""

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
