"""A triangle's usual centres, which the paper compares its optimum with."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress

from esd_planner.placement.errors import UnsuitableTriangle
from esd_planner.placement.points import Point, Triangle

# A triangle with less height than this share of its longest side is a line.
_FLAT = 1e-9


def _weighted_mean(mesh: Triangle, weights: tuple[float, float, float]) -> Point:
    (ax, ay), (bx, by), (cx, cy) = mesh
    _, of_b, of_c = (weight / sum(weights) for weight in weights)
    return ax + (of_b * (bx - ax) + of_c * (cx - ax)), ay + (of_b * (by - ay) + of_c * (cy - ay))


def incenter(mesh: Triangle) -> Point:
    """The point equally far from the three sides."""
    a, b, c = mesh
    sides = math.dist(b, c), math.dist(c, a), math.dist(a, b)
    return _weighted_mean(mesh, sides) if any(sides) else a


def circumcenter(mesh: Triangle) -> Point:
    """The point equally far from the three UAVs. It lies outside an obtuse triangle."""
    a, b, c = (complex(*point) for point in mesh)
    ab, ac = b - a, c - a
    twice_area = (ab.conjugate() * ac).imag
    if abs(twice_area) <= _FLAT * max(abs(ab), abs(ac), abs(c - b)) ** 2:
        raise UnsuitableTriangle(
            "the mesh UAVs are collinear, so they have no circumcenter; use method exact"
        )
    centre = a + 1j * (ab * abs(ac) ** 2 - ac * abs(ab) ** 2) / (2 * twice_area)
    return centre.real, centre.imag


def centroid(mesh: Triangle) -> Point:
    """The mean of the three UAVs."""
    return _weighted_mean(mesh, (1.0, 1.0, 1.0))


CENTRES: dict[str, Callable[[Triangle], Point]] = {
    "incenter": incenter,
    "circumcenter": circumcenter,
    "centroid": centroid,
}


def centres_of(mesh: Triangle) -> dict[str, Point]:
    """Those of CENTRES that this triangle has."""
    found = {}
    for name, centre in CENTRES.items():
        with suppress(UnsuitableTriangle):
            found[name] = centre(mesh)
    return found
