"""Algorithm 1 of the paper, the equal service distance (ESD) search, in the paper's notation.

The supplementary UAV is O. Its cell meets AB at M and L, BC at K and P, and AC at N and Q; where
such a pair merges inside the triangle it is M', K' or N'. At the optimum three of these vertexes
are equally far from O (Theorem 3), so the search solves for each possible three.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import combinations
from math import atan, cos, pi, sin, tan

from numpy import add, float64
from numpy.typing import NDArray
from scipy.optimize import fsolve

from esd_planner.placement.errors import UnsuitableTriangle
from esd_planner.placement.methods.figure2 import AcuteTriangle, angles_rad
from esd_planner.placement.points import Point, Triangle

# The vertex sets of section 3.1: each inner vertex, and the two on the boundary that it replaces.
VERTEX_SETS = {"M'": ("M", "L"), "K'": ("K", "P"), "N'": ("N", "Q")}
# Distances that differ by less than this share are equal.
_EQUAL = 1e-9
# SciPy differentiates with steps in proportion to each unknown, and φ1 is all but zero in an
# isosceles triangle. So it is given angles that are shifted away from zero.
_SHIFT_RAD = 1.0


class ServiceDistances:
    """Equations (6) to (14): the distance from O to each vertex, given φ1, φ2 and φ3."""

    def __init__(self, ab: float, alpha: float, beta: float) -> None:
        ac = ab * cos(alpha) / cos(beta)
        self.ab, self.ac, self.alpha, self.beta = ab, ac, alpha, beta
        # fmt: off
        self.to: dict[str, Callable[[float, float, float], float]] = {
            "M":  lambda f1, f2, f3: ab * cos(alpha + f2) / (2 * cos(f1 + f2) * cos(alpha - f1)),
            "N":  lambda f1, f2, f3: ac * cos(beta + f3)  / (2 * cos(f3 - f1) * cos(beta + f1)),
            "L":  lambda f1, f2, f3: ab * sin(alpha - f1) / (2 * cos(f1 + f2) * sin(alpha + f2)),
            "K":  lambda f1, f2, f3: ab * sin(alpha - f1) / (2 * cos(f1 + f2) * cos(f2)),
            "P":  lambda f1, f2, f3: ac * sin(beta + f1)  / (2 * cos(f1 - f3) * cos(f3)),
            "Q":  lambda f1, f2, f3: ac * sin(beta + f1)  / (2 * cos(f1 - f3) * sin(beta + f3)),
            "K'": lambda f1, f2, f3: ab * sin(alpha + beta) / (2 * sin(f2 + f3) * cos(beta)),
            "M'": lambda f1, f2, f3: ab / (2 * cos(f1 + f2)),
            "N'": lambda f1, f2, f3: ac / (2 * cos(f1 - f3)),
        }
        # fmt: on

    def phi3(self, phi1: float, phi2: float) -> float:
        """∠OCB."""
        oa = self.ab * cos(self.alpha + phi2) / cos(phi1 + phi2)
        return atan(
            (self.ac * cos(self.beta) - oa * cos(phi1))
            / (oa * sin(phi1) + self.ac * sin(self.beta))
        )

    def is_inside(self, phi1: float, phi2: float) -> bool:
        """Whether O is in the triangle."""
        return -self.beta < phi1 < self.alpha and 0 < phi2 < pi / 2 - self.alpha

    def longest(self, phi1: float, phi2: float) -> float:
        """The objective of (1): the longest distance to a vertex that exists (Lemmas 1 and 2)."""
        phi3 = self.phi3(phi1, phi2)
        aob, boc, aoc = pi / 2 + phi1 + phi2, pi - phi2 - phi3, pi / 2 - phi1 + phi3
        return max(
            self.to[vertex](phi1, phi2, phi3)
            for (inner, boundary), angle in zip(VERTEX_SETS.items(), (aob, boc, aoc), strict=True)
            for vertex in ((inner,) if angle <= pi / 2 else boundary)
        )


def systems() -> Iterator[tuple[str, ...]]:
    """The 38 choices of three vertexes."""
    on_boundary = [vertex for pair in VERTEX_SETS.values() for vertex in pair]
    yield from combinations(on_boundary, 3)  # line 1
    for inner, replaced in VERTEX_SETS.items():  # line 7
        rest = [vertex for vertex in on_boundary if vertex not in replaced]  # line 8
        for pair in combinations(rest, 2):  # line 9
            yield (inner, *pair)  # line 10


def _candidate(
    distances: ServiceDistances, vertexes: tuple[str, ...], start: tuple[float, float]
) -> tuple[float, float, float] | None:
    """Lines 2 to 4 and 11 to 13: the service distance, φ1 and φ2, if the system gives one."""
    first, second, third = (distances.to[vertex] for vertex in vertexes)

    def differences(shifted: NDArray[float64]) -> tuple[float, float]:
        phi1, phi2 = (shifted - _SHIFT_RAD).tolist()
        phi3 = distances.phi3(phi1, phi2)
        selected = first(phi1, phi2, phi3)
        return second(phi1, phi2, phi3) - selected, third(phi1, phi2, phi3) - selected

    try:
        # With full_output, a system without a root is no cause for a warning.
        root = fsolve(differences, add(start, _SHIFT_RAD), xtol=_EQUAL / 1000, full_output=True)[0]
    except (ZeroDivisionError, ValueError):
        return None
    phi1, phi2 = (root - _SHIFT_RAD).tolist()
    if not distances.is_inside(phi1, phi2):
        return None
    longest, phi3 = distances.longest(phi1, phi2), distances.phi3(phi1, phi2)
    if all(
        abs(to(phi1, phi2, phi3) - longest) <= _EQUAL * longest for to in (first, second, third)
    ):
        return longest, phi1, phi2
    return None


def esd_search(mesh: Triangle) -> Point:
    """The optimum of an acute or right triangle."""
    # The paper leaves open which UAV is A and where the iteration starts. With A at the sharpest
    # angle and a start at the centroid, it converges for thin triangles too.
    angles = angles_rad(mesh)
    triangle = AcuteTriangle.from_mesh(mesh, angles.index(min(angles)), "paper")
    distances = ServiceDistances(triangle.ab, triangle.alpha, triangle.beta)
    left, right = tan(triangle.alpha), tan(triangle.beta)
    start = atan((left - right) / 2), atan(1 / (2 * left + right))
    candidates = [
        candidate
        for vertexes in systems()
        if (candidate := _candidate(distances, vertexes, start)) is not None
    ]
    if not candidates:
        raise UnsuitableTriangle(
            "none of method paper's 38 systems converged for this triangle; use method exact"
        )
    _, phi1, phi2 = min(candidates)  # line 17
    return triangle.point(phi1, phi2)
