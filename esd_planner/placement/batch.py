"""The exact optimum of many triangles at once: the steps of `exact`, on arrays."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from esd_planner.placement.exact import LAST_STEP, MAX_STEPS
from esd_planner.placement.points import MAX_COORDINATE_M, checked_points

Floats = NDArray[np.float64]

# Triangles solved together. Their intermediate arrays stay in the processor's cache, and the
# memory needed beyond input and output is constant.
_BLOCK = 8192
# Shorter sides lose their squares to underflow.
_SMALLEST_M = 1e-100
# For each outcome of the three comparisons in `_optima`: which UAV is A, which B and which C.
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


def _optima(block: Floats) -> tuple[Floats, Floats, Floats]:
    x, y = block[:, :, 0].T, block[:, :, 1].T
    # Each side, like each row of x and y, has the index of the UAV opposite.
    sides = np.sqrt([(x[i - 1] - x[i - 2]) ** 2 + (y[i - 1] - y[i - 2]) ** 2 for i in range(3)])
    outcome = (sides[0] > sides[1]) + 2 * (sides[1] > sides[2]) + 4 * (sides[2] > sides[0])
    each = np.arange(len(block))
    uavs = [names.take(outcome) for names in _NAMES]
    a, b, c = (sides.take(uav * len(block) + each) for uav in uavs)
    places = [6 * each + 2 * uav for uav in uavs]
    (ax, ay), (bx, by), (cx, cy) = ((block.take(at), block.take(at + 1)) for at in places)

    # Three UAVs in one place are given any shape, which their size of zero then cancels.
    sized = c > _SMALLEST_M
    radius, u, v = _in_unit(np.where(sized, a / c, 1.0), np.where(sized, b / c, 1.0))
    return bx + (u * (ax - bx) + v * (cx - bx)), by + (u * (ay - by) + v * (cy - by)), radius * c


def _in_unit(a: Floats, b: Floats) -> tuple[Floats, Floats, Floats]:
    """The r, u and v of triangles with the sides b ≤ a ≤ 1."""
    bb = b * b
    p = 0.5 * (1.0 - a * a + bb)
    h = np.sqrt(np.maximum(bb - p * p, 0.0))
    cos_b, sin_b = (1.0 - p) / a, h / a

    # Case 3, for all.
    lowest = 0.5 * sin_b
    cos_lowest = np.sqrt(1.0 - lowest * lowest)
    diameter_end = cos_b + 2.0 * cos_lowest
    needed = 0.5 * bb * (1.0 + diameter_end)
    on_c = a / (diameter_end * cos_b + np.sqrt(np.abs(1.0 - (diameter_end * sin_b) ** 2)))
    radius = np.where(p > needed, np.fmax(on_c, 0.5 * bb / p), 1.0 / (1.0 + diameter_end))

    # Case 1, where it applies.
    highest = h / b
    span = 1.0 + cos_b + p / b + np.sqrt(1.0 - (highest - sin_b) ** 2)
    apart = (b >= 0.5) & (b * span >= 2.0)
    radius, share = np.where(apart, 1.0 / span, radius), np.where(apart, 1.0, 0.5)

    # Case 2, for the rest.
    rest = np.flatnonzero((p * cos_lowest + h * lowest < needed) & ~apart)
    radius[rest], share[rest] = _crossing(
        *(values.take(rest) for values in (p, h, bb, cos_b, sin_b, highest))
    )

    run = np.sqrt(1.0 - (sin_b - share * sin_b) ** 2)
    return radius, radius * (run + cos_b - share * cos_b), radius * share / a


def _crossing(
    p: Floats, h: Floats, bb: Floats, cos_b: Floats, sin_b: Floats, highest: Floats
) -> tuple[Floats, Floats]:
    """The r of case 2, and the centre's height as a share of F's."""
    tilt, lift, rest = 2.0 * p / bb - 1.0, 2.0 * h / bb, 1.0 + cos_b
    sin_psi, lowest = sin_b, 0.5 * sin_b
    # `exact` has a closer start, which saves it up to two steps.
    for _ in range(MAX_STEPS + 2):
        rise = sin_psi - sin_b
        cos_psi, run = np.sqrt(1.0 - sin_psi * sin_psi), np.sqrt(1.0 - rise * rise)
        step = (tilt * cos_psi + lift * sin_psi - run - rest) / (
            lift - tilt * sin_psi / cos_psi + rise / run
        )
        sin_psi = np.fmax(np.fmin(sin_psi - step, highest), lowest)
        if np.all(np.abs(step) < LAST_STEP):
            break
    span = rest + np.sqrt(1.0 - sin_psi * sin_psi) + np.sqrt(1.0 - (sin_psi - sin_b) ** 2)
    return 1.0 / span, np.fmin(sin_psi / sin_b, 1.0)
