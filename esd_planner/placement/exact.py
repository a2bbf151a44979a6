"""The exact optimum: the least radius at which one disc covers what the mesh UAVs leave."""

from __future__ import annotations

import itertools
import math

from esd_planner.placement.points import Point, Triangle


def _circle(corners: list[complex]) -> tuple[float, complex]:
    centres = [(p + q) / 2 for p, q in itertools.combinations(corners, 2)]
    for p, q, s in itertools.combinations(corners, 3):
        u, v = q - p, s - p
        cross = (u.conjugate() * v).imag
        if cross:
            centres.append(p + 1j * (u * abs(v) ** 2 - v * abs(u) ** 2) / (2 * cross))
    sizes = [max(abs(centre - p) for p in corners) for centre in centres]
    return min(sizes), centres[sizes.index(min(sizes))]


def _corners(apex: complex, r: float, both: bool) -> list[complex]:
    side = (apex - 1) / abs(apex - 1)
    corners = [1 - r + 0j, 1 + r * side, apex - r * side]
    b = abs(apex)
    if not both:
        return [*corners, apex.real + math.sqrt(max(r * r - apex.imag**2, 0)) + 0j]
    if 2 * r < b:
        return [*corners, r + 0j, r * apex / b, apex - r * apex / b]
    return [*corners, r + 0j, apex / 2 - 1j * apex / b * math.sqrt(r * r - b * b / 4)]


def optimum(mesh: Triangle) -> tuple[Point, float]:
    """The best point and its service distance."""
    a, b, c = max(
        itertools.permutations([complex(*p) for p in mesh]),
        key=lambda t: (abs(t[0] - t[1]), abs(t[1] - t[2])),
    )
    if a == b:
        return mesh[0], 0.0
    apex = (c - a) / (b - a)
    flipped = apex.imag < 0
    apex = complex(apex.real, abs(apex.imag))
    pocket = abs(apex) ** 2 / (2 * apex.real) if apex.real > 0 else 0.0
    low, high = 0.0, abs(apex - 1) / 2
    for _ in range(54):
        r = (low + high) / 2
        if _circle(_corners(apex, r, r < pocket))[0] <= r:
            high = r
        else:
            low = r
    point = _circle(_corners(apex, high, high < pocket))[1]
    point = a + (b - a) * (point.conjugate() if flipped else point)
    return (point.real, point.imag), high * abs(b - a)
