"""The exact optimum of many triangles at once: the steps of `exact`, on arrays."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from esd_planner.placement.exact import LAST_STEP, MAX_STEPS
from esd_planner.placement.points import MAX_COORDINATE_M, checked_points

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    Floats = NDArray[np.float64]

# Triangles solved together. Their intermediate arrays stay in the processor's cache, and the
# memory needed beyond input and output is constant.
_BLOCK = 8192
# For each outcome of the three comparisons in `_name_uavs`: which UAV is A, which B and which C.
_NAMES = np.array([[0, 2, 0, 1, 1, 0, 2], [1, 1, 2, 2, 0, 1, 0], [2, 0, 1, 0, 2, 2, 1]])


def solve_many(meshes: ArrayLike) -> tuple[Floats, Floats]:
    """Solve an array of triangles shaped (n, 3, 2), in metres.

    Returns the optima, shaped (n, 2), and their service distances, shaped (n,).
    """
    triangles = _checked_shape(meshes)
    points, distances = np.empty((len(triangles), 2)), np.empty(len(triangles))
    for start in range(0, len(triangles), _BLOCK):
        rows = slice(start, start + _BLOCK)
        block = np.ascontiguousarray(triangles[rows], dtype=np.float64)
        if not -MAX_COORDINATE_M <= block.min() <= block.max() <= MAX_COORDINATE_M:
            for index, mesh in enumerate(block.tolist(), start):
                checked_points(mesh, f"meshes[{index}]")
        # Formulas run on some shapes that they do not apply to; those results are discarded.
        with np.errstate(divide="ignore", invalid="ignore"):
            points[rows, 0], points[rows, 1], distances[rows] = _optima(block)
    return points, distances


def _checked_shape(meshes: ArrayLike) -> Floats:
    needed = "meshes must be numbers shaped (n, 3, 2): n triangles of three (x, y) in metres"
    try:
        triangles = np.asarray(meshes)
    except ValueError:
        raise ValueError(f"{needed}; their lengths differ") from None
    if triangles.shape == (0,):
        return np.empty((0, 3, 2))
    if triangles.shape[1:] != (3, 2) or triangles.dtype.kind not in "iuf":
        raise ValueError(f"{needed}; got {triangles.dtype} shaped {triangles.shape}")
    return triangles


def _name_uavs(block: Floats) -> list[tuple[Floats, Floats]]:
    """The x and y of A, B and C, such that AB is the longest side and AC the shortest."""
    x, y = block[:, :, 0].T, block[:, :, 1].T
    first, second, third = (
        (x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2 for i, j in ((1, 2), (2, 0), (0, 1))
    )
    outcome = (first > second) + 2 * (second > third) + 4 * (third > first)
    starts = np.arange(0, block.size, 6)
    places = [starts + (2 * names).take(outcome) for names in _NAMES]
    return [(block.take(place), block.take(place + 1)) for place in places]


def _optima(block: Floats) -> tuple[Floats, Floats, Floats]:
    (ax, ay), (bx, by), (cx, cy) = _name_uavs(block)
    base_x, base_y, short_x, short_y = ax - bx, ay - by, cx - ax, cy - ay
    cc = base_x * base_x + base_y * base_y
    divisor = np.where(cc > 0.0, cc, 1.0)
    p = np.maximum(-(short_x * base_x + short_y * base_y) / divisor, 0.0)
    h = (short_y * base_x - short_x * base_y) / divisor
    x, y, radius = _in_frame(p, np.abs(h))
    y = np.copysign(y, h)
    return bx + (x * base_x - y * base_y), by + (x * base_y + y * base_x), radius * np.sqrt(cc)


def _in_frame(p: Floats, h: Floats) -> tuple[Floats, Floats, Floats]:
    bb = p * p + h * h
    b = np.sqrt(bb)
    a = np.sqrt((1.0 - p) ** 2 + h * h)
    cos_b, sin_b = (1.0 - p) / a, h / a

    # Case 3, for all.
    sin_psi = 0.5 * sin_b
    cos_lowest = np.sqrt(1.0 - sin_psi * sin_psi)
    diameter_end = cos_b + 2.0 * cos_lowest
    span = 1.0 + diameter_end
    on_c = a / (diameter_end * cos_b + np.sqrt(np.abs(1.0 - (diameter_end * sin_b) ** 2)))
    radius = np.where(2.0 * p >= bb * span, np.fmax(on_c, bb / (2.0 * p)), 1.0 / span)
    higher = 2.0 * (p * cos_lowest + h * sin_psi) < bb * span

    # Case 1, where it applies.
    highest = h / b
    span = 1.0 + cos_b + p / b + np.sqrt(1.0 - (highest - sin_b) ** 2)
    apart = b * span >= 2.0
    radius, sin_psi = np.where(apart, 1.0 / span, radius), np.where(apart, highest, sin_psi)

    # Case 2, for the rest.
    rest = np.flatnonzero(higher & ~apart)
    sin_psi[rest], radius[rest] = _crossing(
        *(values.take(rest) for values in (p, h, bb, cos_b, sin_b, highest))
    )

    height = np.minimum(sin_psi, sin_b)
    return radius * (cos_b + np.sqrt(1.0 - (sin_b - height) ** 2)), radius * height, radius


def _crossing(
    p: Floats, h: Floats, bb: Floats, cos_b: Floats, sin_b: Floats, highest: Floats
) -> tuple[Floats, Floats]:
    """Sin ψ and r of case 2."""
    sin_psi, lowest = sin_b, 0.5 * sin_b
    tilt, rest, twice_h = 2.0 * p - bb, bb * (1.0 + cos_b), 2.0 * h
    for _ in range(MAX_STEPS):
        cos_psi = np.sqrt(1.0 - sin_psi * sin_psi)
        rise = sin_psi - sin_b
        run = np.sqrt(1.0 - rise * rise)
        step = (tilt * cos_psi + twice_h * sin_psi - bb * run - rest) / (
            twice_h - tilt * sin_psi / cos_psi + bb * rise / run
        )
        sin_psi = np.maximum(np.minimum(sin_psi - step, highest), lowest)
        if np.all(np.abs(step) < LAST_STEP * sin_psi):
            break
    span = 1.0 + cos_b + np.sqrt(1.0 - sin_psi * sin_psi) + np.sqrt(1.0 - (sin_psi - sin_b) ** 2)
    return sin_psi, 1.0 / span
