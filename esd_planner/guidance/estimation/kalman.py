"""The steps of a Kalman filter for position, velocity and acceleration in the plane."""

from __future__ import annotations

import math
from collections.abc import Sequence

from esd_planner.model.frames import Vector

Estimate = tuple[Vector, Vector, Vector, float, float, float, float, float, float]
"""p, v and a, and the covariance that east and north share: pp, pv, pa, vv, va and aa."""


def mixed(estimates: Sequence[Estimate], shares: Sequence[float]) -> Estimate:
    """The one Gaussian with the mean and the spread of them all."""
    total = sum(shares)
    p = v = a = 0j
    for share, each in zip(shares, estimates, strict=True):
        p, v, a = p + share * each[0], v + share * each[1], a + share * each[2]
    p, v, a = p / total, v / total, a / total
    pp = pv = pa = vv = va = aa = 0.0
    for share, each in zip(shares, estimates, strict=True):
        weight, dp, dv, da = share / total, each[0] - p, each[1] - v, each[2] - a
        half_dp, half_dv = dp.conjugate() / 2, dv.conjugate() / 2
        pp += weight * (each[3] + (half_dp * dp).real)
        pv += weight * (each[4] + (half_dp * dv).real)
        pa += weight * (each[5] + (half_dp * da).real)
        vv += weight * (each[6] + (half_dv * dv).real)
        va += weight * (each[7] + (half_dv * da).real)
        aa += weight * (each[8] + abs(da) ** 2 / 2)
    return p, v, a, pp, pv, pa, vv, va, aa


def fading(dt: float, fading_s: float) -> tuple[float, float, float]:
    """What a unit of acceleration leaves of itself, and adds to the velocity and the position."""
    to_v = -fading_s * math.expm1(-dt / fading_s)
    return 1.0 - to_v / fading_s, to_v, fading_s * (dt - to_v)


def advanced(estimate: Estimate, dt: float, fading_s: float, jerk_m2_s5: float) -> Estimate:
    """By Singer's model: an acceleration that fades, driven by white jerk of that density."""
    p, v, a, pp, pv, pa, vv, va, aa = estimate
    left, to_v, to_p = fading(dt, fading_s)
    pv_, pa_, va_ = pv + dt * vv + to_p * va, pa + dt * va + to_p * aa, va + to_v * aa
    q = jerk_m2_s5 * dt
    return (
        p + dt * v + to_p * a,
        v + to_v * a,
        left * a,
        pp + dt * (pv + pv_) + to_p * (pa + pa_) + q * to_p * to_p / 5,
        pv_ + to_v * pa_ + q * to_p * to_v / 4,
        left * pa_ + q * to_p / 3,
        vv + to_v * (va + va_) + q * to_v * to_v / 3,
        left * va_ + q * to_v / 2,
        left * left * aa + q,
    )


def at_position(estimate: Estimate, measured: Vector, variance: float) -> tuple[Estimate, float]:
    """The corrected estimate, and the logarithm of the measurement's likelihood."""
    p, v, a, pp, pv, pa, vv, va, aa = estimate
    miss, spread = measured - p, pp + variance
    kp, kv, ka = pp / spread, pv / spread, pa / spread
    state = p + kp * miss, v + kv * miss, a + ka * miss
    kept = kp * variance, kv * variance, ka * variance, vv - kv * pv, va - kv * pa, aa - ka * pa
    return (*state, *kept), -(abs(miss) ** 2) / (2 * spread) - math.log(spread)


def at_velocity(estimate: Estimate, measured: Vector, variance: float) -> tuple[Estimate, float]:
    """The same correction, with position and velocity in each other's place."""
    corrected, score = at_position(_swapped(estimate), measured, variance)
    return _swapped(corrected), score


def _swapped(estimate: Estimate) -> Estimate:
    p, v, a, pp, pv, pa, vv, va, aa = estimate
    return v, p, a, vv, pv, va, pp, pa, aa
