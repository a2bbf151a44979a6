"""A second opinion on the general objective. It shares no geometry with the solver.

The solver lists the points where the objective can peak. This subdivides the ground instead.
"""

from __future__ import annotations

import numpy as np
from matplotlib.path import Path

from benchmarks.objective.cases import Case
from esd_planner.placement.general.edges import Mask, Points, Values

ACCURACY = 1e-7
_GRID = 400
_BORDER_SAMPLES = 500
_ZOOMS = 4


def _inside(ring: Points, points: Points) -> Mask:
    path = Path(np.column_stack((ring.real, ring.imag)))
    return np.asarray(path.contains_points(np.column_stack((points.real, points.imag))))


def _left_part(cell: list[complex], start: complex, end: complex) -> list[complex]:
    """The part of a convex polygon to the left of a line."""
    sides = [((corner - start) / (end - start)).imag for corner in cell]
    kept = []
    for i, (corner, side) in enumerate(zip(cell, sides, strict=True)):
        if side * sides[i - 1] < 0.0:
            kept.append(corner + (cell[i - 1] - corner) * side / (side - sides[i - 1]))
        if side >= 0.0:
            kept.append(corner)
    return kept


class Referee:
    """Values placements, and searches for the best one, by brute force."""

    def __init__(self, case: Case) -> None:
        self._case = case
        # Cutting along every edge of every zone leaves convex cells of one weight each.
        cells = [case.mesh.tolist()]
        for ring, _ in case.priority:
            for a, b in zip(ring, np.roll(ring, 1), strict=True):
                halves = (_left_part(cell, *line) for cell in cells for line in ((a, b), (b, a)))
                cells = [cell for cell in halves if len(cell) >= 3]
        tiles = np.array([(c[0], c[i - 1], c[i]) for c in cells for i in range(2, len(c))])
        weights = np.zeros(len(tiles))
        for ring, weight in case.priority:
            weights = np.maximum(weights, weight * _inside(ring, tiles.mean(axis=1)))
        weights[weights == 0.0] = 1.0
        # A cut through a zone's corner can leave a tile of no area, on neither side of the zone.
        twice_area = (np.conj(tiles[:, 1] - tiles[:, 0]) * (tiles[:, 2] - tiles[:, 0])).imag
        real = np.abs(twice_area) > 1e-9 * case.size_m**2
        self._tiles, self._weights = tiles[real], weights[real]

    def allows(self, points: Points) -> Mask:
        """Whether a supplementary UAV may hover at each point."""
        allowed = np.ones(len(points), dtype=bool)
        for ring in self._case.no_fly:
            allowed &= ~_inside(ring, points)
        for ring in self._case.keep_in:
            allowed &= _inside(ring, points)
        return allowed

    def _distances(self, uav: int, at: Points | complex, ground: Points | complex) -> Values:
        kind = min(uav, 3)
        slant: Values = np.hypot(np.abs(ground - at), self._case.heights[kind])
        return slant / self._case.reach[kind]

    def worst(self, members: Points) -> tuple[float, complex, float]:
        """The objective, a share ACCURACY too low at most, and its ground point and weight.

        Distance is convex, so no point of a tile is farther from a UAV than a corner is. Tiles
        that could hold a worse point than any seen are cut in four, until there are none.
        """
        tiles, weights = self._tiles, self._weights
        uavs = [*self._case.mesh, *members]
        found = (0.0, 0j, 1.0)
        while len(tiles):
            each = weights[:, None] * [self._distances(i, at, tiles) for i, at in enumerate(uavs)]
            served = each.min(axis=0)
            tile, corner = np.unravel_index(served.argmax(), served.shape)
            if served[tile, corner] > found[0]:
                found = float(served[tile, corner]), tiles[tile, corner], weights[tile]
            doubtful = each.max(axis=2).min(axis=0) > found[0] * (1.0 + ACCURACY)
            tiles, weights = tiles[doubtful], np.tile(weights[doubtful], 4)
            middles = (tiles + np.roll(tiles, 1, axis=1)) / 2
            around = [
                np.column_stack((tiles[:, i], middles[:, i], middles[:, (i + 1) % 3]))
                for i in range(3)
            ]
            tiles = np.concatenate((middles, *around))
        return found

    def _best_of(self, points: Points) -> tuple[float, complex]:
        """The best of many allowed points.

        One point's worst ground sets a floor under every other, so few need a full evaluation.
        """
        points = points[self.allows(points)]
        floors = np.zeros(len(points))
        best = (np.inf, 0j)
        while len(points):
            point = points[floors.argmin()]
            value, ground, weight = self.worst(np.array([point]))
            if value < best[0]:
                best = value, complex(point)
            by_mesh = min(self._distances(i, at, ground) for i, at in enumerate(self._case.mesh))
            by_each = np.minimum(self._distances(3, points, ground), by_mesh)
            floors = np.maximum(floors, weight * by_each)
            hopeful = floors < best[0] * (1.0 - ACCURACY)
            points, floors = points[hopeful], floors[hopeful]
        return best

    def dense_search(self) -> float:
        """The least objective on a grid and along every border, then on ever finer grids."""
        case = self._case
        steps = np.linspace(-1.0, 1.0, _GRID)
        square = (steps + 1j * steps[:, None]).ravel()
        half_m = 1.5 * case.size_m
        tried = [case.mesh.mean() + half_m * square]
        for ring in (*case.no_fly, *case.keep_in):
            along = np.roll(ring, 1) - ring
            shares = np.linspace(0.0, 1.0, _BORDER_SAMPLES)[:, None]
            tried += [(ring + along * (shares + aside)).ravel() for aside in (1e-7j, -1e-7j)]
        value, point = self._best_of(np.concatenate(tried))
        fine = square.reshape(_GRID, _GRID)[::4, ::4].ravel()
        for _ in range(_ZOOMS):
            half_m /= 12
            value, point = self._best_of(np.append(point + half_m * fine, point))
        return value
