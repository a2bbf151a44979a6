"""Straight edges in bulk. A point is a complex number, x + iy."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.complex128]
Values = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def dot(a: Points, b: Points) -> Values:
    """The scalar products."""
    return (a.conj() * b).real


def cross(a: Points, b: Points) -> Values:
    """Positive where `b` points to the left of `a`."""
    return (a.conj() * b).imag


def squared(a: Points) -> Values:
    """The squared lengths."""
    return dot(a, a)


def nearest_of(points: Points, point: complex) -> complex:
    """The one of `points` that is nearest to `point`."""
    return complex(points[np.abs(points - point).argmin()])


@dataclass(frozen=True, eq=False)
class Edges:
    """Segments from `start` to `end`. One may have no length."""

    start: Points
    end: Points

    @classmethod
    def of_rings(cls, rings: Iterable[Sequence[complex]]) -> Edges:
        """The edges around each ring, which need not repeat its first point."""
        listed = [list(ring) for ring in rings]
        return cls(
            np.array([point for ring in listed for point in ring], dtype=complex),
            np.array([point for ring in listed for point in ring[1:] + ring[:1]], dtype=complex),
        )

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, chosen: Mask | Indices) -> Edges:
        return Edges(self.start[chosen], self.end[chosen])

    def __add__(self, other: Edges) -> Edges:
        return Edges(np.append(self.start, other.start), np.append(self.end, other.end))

    @cached_property
    def step(self) -> Points:
        """From start to end."""
        return self.end - self.start

    @cached_property
    def _inverse_step(self) -> Points:
        inverse: Points = np.reciprocal(np.where(self.step == 0.0, np.inf, self.step))
        return inverse

    def share(self, point: complex) -> Values:
        """How far along each edge's line `point` lies: 0 at its start, 1 at its end."""
        return ((point - self.start) * self._inverse_step).real

    def feet(self, point: complex) -> Points:
        """Each edge's nearest point to `point`."""
        feet: Points = self.start + self.share(point).clip(0.0, 1.0) * self.step
        return feet

    def nearest(self, point: complex) -> complex:
        """The nearest point to `point` on any edge."""
        return nearest_of(self.feet(point), point)

    def free_share(self, start: complex, end: complex) -> float:
        """How much of the straight line comes before it passes an edge from that edge's left."""
        line = np.array(end - start)
        before, after = (cross(self.step, at - self.start) for at in (start, end))
        between = cross(line, self.start - start) * cross(line, self.end - start) <= 0.0
        met = (before > 0.0) & (after < 0.0) & between
        return float((before[met] / (before - after)[met]).min(initial=1.0))

    def winding(self, points: Points) -> Values:
        """Each edge's part in each point's winding number, shaped (points, edges)."""
        start, end = self.start - points[:, None], self.end - points[:, None]
        rising = (end.imag > 0.0).astype(float) - (start.imag > 0.0)
        return np.where(rising * cross(start, end) > 0.0, rising, 0.0)

    def enclose(self, point: complex) -> bool:
        """Whether `point` is inside the rings that the edges form, by the even-odd rule."""
        return bool(self.winding(np.array([point])).sum() % 2)

    def in_discs(self, centres: Points, radii2: Values) -> tuple[Values, Values]:
        """The first and last share of each edge's line in each disc, shaped (discs, edges).

        `radii2` holds squared radii, for each disc and edge. Both shares are NaN where the line
        misses the disc, and infinite where an edge of no length lies in it.
        """
        offset = centres[:, None] - self.start
        middle = (offset * self._inverse_step).real
        room = radii2 - squared(offset - middle * self.step)
        with np.errstate(divide="ignore", invalid="ignore"):
            half = np.sqrt(room / squared(self.step))
        return middle - half, middle + half
