"""Exhaustive search: the best point of a square grid over the triangle."""

from __future__ import annotations

import math
from collections.abc import Iterator
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from esd_planner.placement.errors import UnsuitableTriangle
from esd_planner.placement.evaluator import cell_offsets
from esd_planner.placement.methods.centres import centroid
from esd_planner.placement.points import Point, Triangle

Floats = NDArray[np.float64]

# Of the triangle's bounding box: a 10 km triangle at 1 m, which takes several seconds.
MAX_GRID_POINTS = 200_000_000
# Points looked at together, so that memory does not grow with the grid.
_BLOCK = 16_384


def grid_blocks(mesh: Triangle, step: float) -> Iterator[tuple[Floats, Floats]]:
    """The x and y of the triangle's points whose coordinates are multiples of `step`."""
    if not (isinstance(step, Real) and 0.0 < step < math.inf):
        raise ValueError(f"grid_step is {step!r}; it must be a positive number of metres")
    (left, bottom), (right, top) = np.min(mesh, axis=0).tolist(), np.max(mesh, axis=0).tolist()
    if ((right - left) / step + 1) * ((top - bottom) / step + 1) > MAX_GRID_POINTS:
        raise UnsuitableTriangle(
            f"a grid_step of {step:g} m puts more than {MAX_GRID_POINTS:,} points on the "
            f"{right - left:g} m by {top - bottom:g} m around this triangle; raise grid_step, or "
            "use method exact"
        )
    first_column, first_row = np.ceil(left / step), np.ceil(bottom / step)
    columns = int(np.floor(right / step) - first_column) + 1
    rows = int(np.floor(top / step) - first_row) + 1
    width = min(max(columns, 1), _BLOCK)
    for row in range(0, rows, _BLOCK // width):
        y = (first_row + np.arange(row, min(row + _BLOCK // width, rows)))[:, None] * step
        for column in range(0, columns, width):
            x = (first_column + np.arange(column, min(column + width, columns))) * step
            a, b, c = (
                (x - px) * (qy - py) - (y - py) * (qx - px)
                for (px, py), (qx, qy) in zip(mesh, (*mesh[1:], mesh[0]), strict=True)
            )
            inside = ((a >= 0) & (b >= 0) & (c >= 0)) | ((a <= 0) & (b <= 0) & (c <= 0))
            in_row, in_column = np.nonzero(inside)
            if in_row.size:
                yield x[in_column], y[in_row, 0]


def service_distances(mesh: Triangle, x: Floats, y: Floats) -> Floats:
    """The exact service distance for each supplementary position (x, y).

    The newcomer cuts each mesh UAV's cell along their bisector. Every corner of its own cell lies
    on such a cut, so it is enough to look at the corners of the three that are cut.
    """
    longest_squared = np.zeros_like(x)
    for (uav_x, uav_y), cell in zip(mesh, cell_offsets(mesh), strict=True):
        dx, dy = x - uav_x, y - uav_y
        limit = (dx * dx + dy * dy) / 2
        excesses = [px * dx + py * dy - limit for px, py in cell]
        for i, (px, py) in enumerate(cell):
            (qx, qy), here, there = cell[i - 1], excesses[i], excesses[i - 1]
            kept = here <= 0.0
            cut = kept != (there <= 0.0)
            # The corner itself if it is kept, and where the bisector cuts the edge before it.
            np.maximum(longest_squared, kept * (px * px + py * py), out=longest_squared)
            share = here / np.where(cut, here - there, np.inf)
            crossing = (px + share * (qx - px)) ** 2 + (py + share * (qy - py)) ** 2
            np.maximum(longest_squared, cut * crossing, out=longest_squared)
    return np.sqrt(longest_squared)


def best_grid_point(mesh: Triangle, step: float) -> Point:
    """The grid point with the least service distance; the centroid if the grid misses the mesh."""
    best, least = centroid(mesh), math.inf
    for x, y in grid_blocks(mesh, step):
        distances = service_distances(mesh, x, y)
        index = distances.argmin()
        if distances[index] < least:
            best, least = (float(x[index]), float(y[index])), distances[index]
    return best
