"""The exact optimum of any triangle. docs/design.md has the pictures and the proof.

Name the UAVs so that AB is the longest side and AC the shortest, and take AB as the unit of length.
Then a = |BC|, b = |AC|, and C is h above AB and p from A along it. Discs of radius r around the
three leave a piece of the triangle uncovered, and the optimum is the least r at which a fourth disc
covers that piece.

The fourth disc always passes through F, the corner of the piece that lies on BC at r from B. On
the far side it must reach the corner on A's circle, which A sees at an angle ψ above AB. Going from
B to A by way of F, the disc's centre and that corner, in steps of length r, gives

    1 / r = span(ψ) = 1 + cos B + cos ψ + sqrt(1 - (sin ψ - sin B)²).

What sets ψ depends on the shape:

1. A's and C's discs are apart. The corner is on AC, so ψ = A.
2. They overlap. The corner is where their circles cross, so b² / r = 2 (p cos ψ + h sin ψ).
   Newton's method solves that for sin ψ.
3. They cross below sin ψ = sin B / 2, where span is greatest. Then ψ stays there: the disc has F
   and a point of AB as its diameter. If A's and C's discs cover AB between them by then, that point
   is on C's circle instead, and r is the greater of what that takes and what closes the gap. In
   the second case the optimum is a region, and keeping the same formula makes the choice in it
   continuous.

The centre is at r from F, at the height r min(sin ψ, sin B). It is found as B + u BA + v BC, so
only the sides' lengths matter, and not how the triangle is turned. `batch` repeats these steps on
arrays.
"""

from __future__ import annotations

from math import dist, sqrt

from esd_planner.placement.points import Point, Triangle

# Newton's error squares at each step, so a step this small leaves little but rounding error.
LAST_STEP = 1e-7
# Three steps suffice, except where rounding hides the root: in triangles flatter than 1 in 10,000.
MAX_STEPS = 6
_STEPS = tuple(range(MAX_STEPS))


def optimum(mesh: Triangle) -> tuple[Point, float]:
    """The best point and its service distance, for a mesh that has been checked."""
    # Each side is named after the UAV opposite, and is swapped along with it.
    uav_a, uav_b, uav_c = mesh
    a, b, c = dist(uav_b, uav_c), dist(uav_c, uav_a), dist(uav_a, uav_b)
    if a > c:
        uav_a, uav_c = uav_c, uav_a
        a, c = c, a
    if b > c:
        uav_b, uav_c = uav_c, uav_b
        b, c = c, b
    if b > a:
        uav_a, uav_b = uav_b, uav_a
        a, b = b, a
    if c == 0.0:
        return uav_a, 0.0

    a /= c
    b /= c
    bb = b * b
    p = 0.5 * (1.0 - a * a + bb)
    # Rounding may put C beyond the reach of b when the three are collinear.
    h = sqrt(bb - p * p) if b > p else 0.0
    cos_b, sin_b = (1.0 - p) / a, h / a

    # Span is at most 4, so case 1 needs b ≥ 1/2.
    span = 0.0
    if b >= 0.5:
        rise = h / b - sin_b
        span = 1.0 + cos_b + p / b + sqrt(1.0 - rise * rise)
    if b * span >= 2.0:
        radius = u = 1.0 / span
        v = radius / a
    else:
        radius, u, v = _overlapping(a, b, bb, p, h, cos_b, sin_b)

    ax, ay = uav_a
    bx, by = uav_b
    cx, cy = uav_c
    return (bx + (u * (ax - bx) + v * (cx - bx)), by + (u * (ay - by) + v * (cy - by))), radius * c


def _overlapping(
    a: float, b: float, bb: float, p: float, h: float, cos_b: float, sin_b: float
) -> tuple[float, float, float]:
    """The r, u and v of cases 2 and 3."""
    lowest = 0.5 * sin_b
    cos_lowest = sqrt(1.0 - lowest * lowest)
    diameter_end = cos_b + 2.0 * cos_lowest
    needed = 0.5 * bb * (1.0 + diameter_end)
    if p * cos_lowest + h * lowest >= needed or h == 0.0:
        if p > needed:
            # The root is zero for one shape, where rounding may give it either sign.
            end_height = diameter_end * sin_b
            radius = a / (diameter_end * cos_b + sqrt(abs(1.0 - end_height * end_height)))
            if bb > 2.0 * p * radius:
                radius = 0.5 * bb / p
        else:
            radius = 1.0 / (1.0 + diameter_end)
        return radius, 0.5 * radius * diameter_end, 0.5 * radius / a

    # Case 2, divided by b²: tilt cos ψ + lift sin ψ - run = rest. It starts from the root of that
    # equation's Taylor parabola at ψ = B.
    tilt, lift, rest = 2.0 * p / bb - 1.0, 2.0 * h / bb, 1.0 + cos_b
    highest = h / b
    excess = tilt * cos_b + lift * sin_b - 1.0 - rest
    slope = lift - tilt * sin_b / cos_b
    bend = 1.0 - tilt / (cos_b * cos_b * cos_b)
    sin_psi = sin_b - 2.0 * excess / (slope + sqrt(abs(slope * slope - 2.0 * excess * bend)))
    for _ in _STEPS:
        if sin_psi > highest:
            sin_psi = highest
        elif sin_psi < lowest:
            sin_psi = lowest
        rise = sin_psi - sin_b
        cos_psi, run = sqrt(1.0 - sin_psi * sin_psi), sqrt(1.0 - rise * rise)
        tan_psi, steepness = sin_psi / cos_psi, rise / run
        step = (tilt * cos_psi + lift * sin_psi - run - rest) / (lift - tilt * tan_psi + steepness)
        sin_psi -= step
        if abs(step) < LAST_STEP:
            break
    run += step * steepness
    radius = 1.0 / (rest + cos_psi + step * tan_psi + run)
    if sin_psi >= sin_b:
        return radius, radius, radius / a
    share = sin_psi / sin_b
    return radius, radius * (run + cos_b - share * cos_b), radius * share / a
