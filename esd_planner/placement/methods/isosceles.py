"""The paper's closed form for acute isosceles triangles: Theorem 2 and Table 1."""

from __future__ import annotations

from math import acos, asin, cos, dist, pi, sin

from esd_planner.placement.errors import UnsuitableTriangle
from esd_planner.placement.methods.figure2 import AcuteTriangle
from esd_planner.placement.points import Point, Triangle

# Sides that differ by less than this share count as equal: 10 cm in 100 m.
_EQUAL = 1e-3


def table1(alpha: float) -> tuple[float, float]:
    """The optimum's φ2 and its service distance for ‖AB‖ = 1, at half the apex angle α ≤ π/4."""
    if alpha >= pi / 6:
        return pi / 4 - alpha / 2, sin(alpha) / (1 + sin(alpha))  # ‖OL‖ = ‖OK‖
    if cos(alpha) >= sin(2 * alpha) + sin(alpha):  # (B.23), which the table rounds to α ≤ 0.106π
        phi2 = (pi - asin(sin(2 * alpha) + sin(alpha)) - alpha) / 2  # A'(α), (B.18): ‖OM‖ = ‖OK'‖
    else:
        phi2 = (acos(sin(2 * alpha) - cos(alpha)) - alpha) / 2  # A(α), (B.9): ‖OM‖ = ‖OK‖
    return phi2, cos(alpha + phi2) / (2 * cos(phi2) * cos(alpha))  # (2)


def isosceles_optimum(mesh: Triangle) -> Point:
    """Table 1's point, which lies on the altitude between the equal sides."""
    sides = [dist(mesh[i - 1], mesh[i - 2]) for i in range(3)]
    apex = min(range(3), key=lambda i: abs(sides[i - 1] - sides[i - 2]))
    triangle = AcuteTriangle.from_mesh(mesh, apex, "isosceles")
    if abs(sides[apex - 1] - sides[apex - 2]) > _EQUAL * triangle.ab:
        lengths = ", ".join(f"{side:.6g}" for side in sorted(sides))
        raise UnsuitableTriangle(
            f"the triangle's sides are {lengths} m, and method isosceles needs two that are equal "
            f"within {_EQUAL:.1%}; use method exact"
        )
    alpha = (triangle.alpha + triangle.beta) / 2
    phi2, _ = table1(alpha)
    # Measured along the median, so that nearly equal sides give a nearly optimal point.
    base_middle = (triangle.b + triangle.c) / 2
    o = base_middle + (triangle.a - base_middle) * sin(alpha) * sin(phi2) / (cos(alpha) * cos(phi2))
    return o.real, o.imag
