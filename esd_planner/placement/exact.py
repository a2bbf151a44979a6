"""The exact optimum of any triangle. docs/method.md has the pictures and the proof.

Name the UAVs so that AB is the longest side and AC the shortest. Put B at (0, 0), A at (1, 0) and
C at (1 - p, h), with h ≥ 0 and b = |AC|. Discs of radius r around the three leave a piece of the
triangle uncovered, and the optimum is the least r at which a fourth disc covers that piece.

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

The centre is at r from F, at the height r min(sin ψ, sin B). `batch` repeats these steps on arrays.
"""

from __future__ import annotations

from math import sqrt

from esd_planner.placement.points import Point, Triangle

# Newton's error squares at each step, so a step this small leaves only rounding error.
LAST_STEP = 1e-8
# Five steps suffice, except where rounding hides the root: in triangles flatter than 1 in 10,000.
MAX_STEPS = 8


def optimum(mesh: Triangle) -> tuple[Point, float]:
    """The best point and its service distance, for a mesh that has been checked."""
    (ax, ay), (bx, by), (cx, cy) = mesh
    # Each squared side is named after the UAV opposite, and is swapped along with it.
    aa = (bx - cx) * (bx - cx) + (by - cy) * (by - cy)
    bb = (cx - ax) * (cx - ax) + (cy - ay) * (cy - ay)
    cc = (ax - bx) * (ax - bx) + (ay - by) * (ay - by)
    if aa > cc:
        ax, ay, aa, cx, cy, cc = cx, cy, cc, ax, ay, aa
    if bb > cc:
        bx, by, bb, cx, cy, cc = cx, cy, cc, bx, by, bb
    if bb > aa:
        ax, ay, bx, by = bx, by, ax, ay
    if cc == 0.0:
        return (ax, ay), 0.0

    base_x, base_y = ax - bx, ay - by
    short_x, short_y = cx - ax, cy - ay
    p = -(short_x * base_x + short_y * base_y) / cc
    h = (short_y * base_x - short_x * base_y) / cc
    # Only rounding makes p negative, when C all but coincides with A.
    x, y, radius = _in_frame(p if p > 0.0 else 0.0, abs(h))
    if h < 0.0:
        y = -y
    return (bx + (x * base_x - y * base_y), by + (x * base_y + y * base_x)), radius * sqrt(cc)


def _in_frame(p: float, h: float) -> tuple[float, float, float]:
    """The optimum's x, y and r in the frame of the module's docstring."""
    bb = p * p + h * h
    b = sqrt(bb)
    a = sqrt((1.0 - p) * (1.0 - p) + h * h)
    cos_b, sin_b = (1.0 - p) / a, h / a

    # Case 1. Span is at most 4, so this needs b ≥ 1/2.
    if b >= 0.5:
        rise = h / b - sin_b
        span = 1.0 + cos_b + p / b + sqrt(1.0 - rise * rise)
        if b * span >= 2.0:
            return (1.0 + cos_b) / span, sin_b / span, 1.0 / span

    # Case 3.
    lowest = 0.5 * sin_b
    cos_lowest = sqrt(1.0 - lowest * lowest)
    diameter_end = cos_b + 2.0 * cos_lowest
    span = 1.0 + diameter_end
    if 2.0 * (p * cos_lowest + h * lowest) >= bb * span:
        radius = 1.0 / span
        if 2.0 * p >= bb * span:
            # The root is zero for one shape, where rounding may give it either sign.
            radius = a / (diameter_end * cos_b + sqrt(abs(1.0 - (diameter_end * sin_b) ** 2)))
            if bb > 2.0 * p * radius:
                radius = bb / (2.0 * p)
        return radius * (cos_b + cos_lowest), radius * lowest, radius

    # Case 2.
    highest = h / b
    sin_psi = sin_b
    tilt = 2.0 * p - bb
    rest = bb * (1.0 + cos_b)
    for _ in range(MAX_STEPS):
        cos_psi = sqrt(1.0 - sin_psi * sin_psi)
        rise = sin_psi - sin_b
        run = sqrt(1.0 - rise * rise)
        step = (tilt * cos_psi + 2.0 * h * sin_psi - bb * run - rest) / (
            2.0 * h - tilt * sin_psi / cos_psi + bb * rise / run
        )
        sin_psi -= step
        if sin_psi > highest:
            sin_psi = highest
        elif sin_psi < lowest:
            sin_psi = lowest
        if abs(step) < LAST_STEP * sin_psi:
            break
    rise = sin_psi - sin_b
    run = sqrt(1.0 - rise * rise)
    radius = 1.0 / (1.0 + cos_b + sqrt(1.0 - sin_psi * sin_psi) + run)
    if rise < 0.0:
        return radius * (cos_b + run), radius * sin_psi, radius
    return radius * (cos_b + 1.0), radius * sin_b, radius
