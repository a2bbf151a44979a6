"""An evaluator and a global search that share no code and no formula with the package.

Everything works on many triangles at once: `corners` is complex and shaped (n, 3).
"""

from itertools import combinations

import numpy as np


def _cross(a, b):
    return a.real * b.imag - a.imag * b.real


def _candidates(corners, uavs):
    """Points of the triangle that include every corner of every cell, and many others."""
    start, side = corners, np.roll(corners, -1, axis=1) - corners
    yield corners
    for p, q in combinations(uavs, 2):
        normal = (q - p).conjugate()
        share = (((p + q) / 2 - start) * normal).real / (side * normal).real
        yield start + np.nan_to_num(share).clip(0, 1) * side
    for p, q, r in combinations(uavs, 3):
        u, v = q - p, r - p
        centre = p + 1j * (u * abs(v) ** 2 - v * abs(u) ** 2) / (2 * _cross(u, v))
        # Barycentric coordinates, clipped so that the point is in the triangle come what may.
        areas = _cross(side, centre - start) * np.sign(_cross(side[:, :1], side[:, 1:2]))
        weights = np.nan_to_num(areas, posinf=0).clip(1e-300, None)
        weights /= weights.sum(axis=1, keepdims=True)
        yield (weights * np.roll(corners, 1, axis=1)).sum(axis=1, keepdims=True)


def worst(corners, points):
    """The service distance with a UAV at each of `points`, and a ground point that sets it."""
    uavs = [*corners.T[:, :, None], points[:, None]]
    with np.errstate(all="ignore"):
        ground = np.concatenate(list(_candidates(corners, uavs)), axis=1)
    distances = np.min([abs(ground - uav) for uav in uavs], axis=0)
    rows, columns = np.arange(len(corners)), distances.argmax(axis=1)
    return distances[rows, columns], ground[rows, columns]


def search(corners, steps=260):
    """The least service distance of each triangle, by the ellipsoid method.

    No mesh UAV serves a worst point any better, so a better position is nearer to that point. Each
    step therefore halves an ellipse that is sure to hold the optimum, and encloses the half.
    """
    centre = corners.mean(axis=1)
    radius = 1.01 * abs(corners - centre[:, None]).max(axis=1)
    axes = np.stack([radius + 0j, radius * 1j])
    least = np.full(len(corners), np.inf)
    for _ in range(steps):
        distance, ground = worst(corners, centre)
        least = np.minimum(least, distance)
        toward = (axes.conjugate() * (ground - centre)).real
        angle = np.arctan2(toward[1], toward[0])
        along = axes[0] * np.cos(angle) + axes[1] * np.sin(angle)
        across = axes[1] * np.cos(angle) - axes[0] * np.sin(angle)
        centre = centre + along / 3
        axes = np.stack([along * 2 / 3, across * 2 / np.sqrt(3)])
    return least


def verdict(meshes, points, distances):
    """How a solver's answers compare, each relative to its distance.

    Returns how far the search got below the distance, and how far the point's true service
    distance is from it, beyond the rounding of the point's coordinates.
    """
    corners, places = np.asarray(meshes) @ (1, 1j), np.asarray(points) @ (1, 1j)
    rounding_m = np.spacing(abs(places))
    corners, places = corners - corners[:, :1], places - corners[:, 0]
    missed_m = (abs(worst(corners, places)[0] - distances) - rounding_m).clip(0, None)
    return 1 - search(corners) / distances, missed_m / distances
