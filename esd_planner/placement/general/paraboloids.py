"""Squared service distances, and the places where two or three of them are equal."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import cache

import numpy as np

from esd_planner.placement.general.edges import Edges, Indices, Points, Values, cross, dot, squared


@cache
def subsets(count: int, size: int) -> Indices:
    """Every choice of `size` indices below `count`, shaped (size, choices)."""
    chosen = list(itertools.combinations(range(count), size))
    return np.array(chosen, dtype=np.intp).reshape(-1, size).T


def _roots(a: Values, half_b: Values, c: Values, discriminant: Values | None = None) -> Values:
    """Both roots of ax² + 2·half_b·x + c, without cancellation. A missing one is not finite."""
    root = np.sqrt(half_b * half_b - a * c if discriminant is None else discriminant)
    larger = -(half_b + np.copysign(root, half_b))
    return np.array((c / larger, larger / a))


@dataclass(frozen=True, eq=False)
class Paraboloids:
    """The functions gain · (|x − centre|² + lift) of a point x.

    For a UAV, gain is 1 / reach² and lift is height². The ties are NaN or infinite where there is
    none, so call them under `np.errstate(all="ignore")`.
    """

    centre: Points
    gain: Values
    lift: Values

    def __len__(self) -> int:
        return len(self.centre)

    def __getitem__(self, chosen: Indices) -> Paraboloids:
        return Paraboloids(self.centre[chosen], self.gain[chosen], self.lift[chosen])

    def at(self, points: Points) -> Values:
        """Each one's value at each point, shaped (paraboloids, points)."""
        return self.gain[:, None] * (squared(points - self.centre[:, None]) + self.lift[:, None])

    def radii2(self, levels: Values) -> Values:
        """The squared radius within which each is below a level, shaped (paraboloids, levels)."""
        return levels / self.gain[:, None] - self.lift[:, None]

    def ties_on(self, edges: Edges) -> Values:
        """The shares of each edge at which two of them are equal, shaped (2, pairs, edges)."""
        i, j = subsets(len(self), 2)
        gain = self.gain[:, None]
        bend = gain * squared(edges.step)
        slope = gain * dot(edges.start - self.centre[:, None], edges.step)
        value = self.at(edges.start)
        return _roots(bend[i] - bend[j], slope[i] - slope[j], value[i] - value[j])

    def ties_between(self) -> Points:
        """Where two of them are equal on the line through their centres, shaped (2, pairs)."""
        i, j = subsets(len(self), 2)
        gain, floor = self.gain, self.gain * self.lift
        step = self.centre[j] - self.centre[i]
        bend_i, bend_j = gain[i] * squared(step), gain[j] * squared(step)
        shares = _roots(bend_i - bend_j, bend_j, floor[i] - floor[j] - bend_j)
        ties: Points = self.centre[i] + step * shares
        return ties

    def ties_of_three(self) -> Points:
        """Where three of them are equal, shaped (2, triples).

        Measure y from the first centre, and let s = |y|². Equality with the one at offset d is
        2 d·y = αs + β. Two such equations give y = u + sv, and |u + sv|² = s then gives s.
        """
        triples = subsets(len(self), 3)
        first, others = triples[0], triples[1:]
        offset = self.centre[others] - self.centre[first]
        ratio = self.gain[first] / self.gain[others]
        alpha = 1.0 - ratio
        beta = squared(offset) + self.lift[others] - ratio * self.lift[first]
        scale = 0.5 / cross(offset[0], offset[1])
        u = 1j * scale * (beta[1] * offset[0] - beta[0] * offset[1])
        v = 1j * scale * (alpha[1] * offset[0] - alpha[0] * offset[1])
        # u × v in closed form, since u and v are long and nearly parallel for a thin triple.
        twist = 0.5 * scale * (beta[0] * alpha[1] - beta[1] * alpha[0])
        along = dot(u, v)
        s = _roots(squared(v), along - 0.5, squared(u), 0.25 - along - twist * twist)
        ties: Points = self.centre[first] + u + s * v
        return ties

    def crossings(self, levels: Values) -> Points:
        """Where two of them are both at each level, shaped (2, pairs, levels)."""
        i, j = subsets(len(self), 2)
        radii2 = self.radii2(levels)
        step = (self.centre[j] - self.centre[i])[:, None]
        length2 = squared(step)
        along = 0.5 + (radii2[i] - radii2[j]) / (2.0 * length2)
        aside = 1j * np.sqrt(radii2[i] / length2 - along * along)
        points: Points = self.centre[i, None] + step * np.array((along + aside, along - aside))
        return points

    def lowest_top(self, guess: complex) -> tuple[complex, float]:
        """The point where the highest of them is lowest, and that height.

        At most three of them decide it: it is a centre, or a tie of two or three. So try all of
        those for a few of them, and take in another for as long as one is higher there.
        """
        chosen = self.at(np.array([guess]))[:, 0].argsort()[-5:]
        while True:
            few = self[chosen]
            tried = np.concatenate((few.centre, *few.ties_between(), *few.ties_of_three()))
            tried = tried[np.isfinite(tried)]
            tops = few.at(tried).max(axis=0)
            point, top = tried[tops.argmin()], float(tops.min())
            heights = self.at(np.array([point]))[:, 0]
            if heights.max() <= top * (1.0 + 1e-11) or heights.argmax() in chosen:
                return complex(point), top
            chosen = np.append(chosen, heights.argmax())
