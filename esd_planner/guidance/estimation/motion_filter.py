"""Estimate position, velocity and acceleration from noisy positions at irregular times.

No one tuning suits both an RTK receiver on a weaving UAV and a noisy one on a calm UAV. So
several Kalman filters run side by side, from sluggish to nimble, and each counts by how well it
has lately predicted the next fix. Nothing has to be configured.
"""

from __future__ import annotations

import math

from esd_planner.model.frames import Motion, Vector

_BANDWIDTHS_RAD_S = (0.7, 1.4, 2.8, 5.6, 11.2, 22.4)
_MEMORY_S = 6.0
_SELECTIVITY = 12
"""A filter's weight falls with this power of its mean squared error."""


class _Kalman:
    """The constant-acceleration filter, driven by white jerk.

    East and north share one covariance, in units of the fix's variance. The gains then depend on
    one number, the bandwidth: the sixth root of jerk density over that variance.
    """

    __slots__ = ("_covariance", "_jerk_density", "acceleration", "error_m2", "position", "velocity")

    def __init__(self, bandwidth_rad_s: float, position_m: Vector) -> None:
        self.position, self.velocity, self.acceleration = position_m, 0j, 0j
        self.error_m2 = 0.0
        self._jerk_density = bandwidth_rad_s**6
        # The upper triangle: pp, pv, pa, vv, va, aa.
        self._covariance = (1.0, 0.0, 0.0, 40.0 * bandwidth_rad_s**2, 0.0, bandwidth_rad_s**4)

    def update(self, position_m: Vector, dt: float, forget: float) -> None:
        pp, pv, pa, vv, va, aa = self._covariance
        half, q = dt * dt / 2, self._jerk_density * dt

        # Predict: P = F P F' + Q.
        pv_, pa_ = pv + dt * vv + half * va, pa + dt * va + half * aa
        va_ = va + dt * aa
        pp = pp + dt * pv + half * pa + dt * pv_ + half * pa_ + q * half * half / 5
        pv = pv_ + dt * pa_ + q * half * dt / 4
        pa = pa_ + q * half / 3
        vv = vv + dt * va + dt * va_ + q * half * 2 / 3
        va = va_ + q * dt / 2
        aa += q
        expected = self.position + dt * self.velocity + half * self.acceleration

        # Correct.
        miss = position_m - expected
        kp, kv, ka = pp / (pp + 1), pv / (pp + 1), pa / (pp + 1)
        self.position = expected + kp * miss
        self.velocity += dt * self.acceleration + kv * miss
        self.acceleration += ka * miss
        self._covariance = (kp, kv, ka, vv - kv * pv, va - kv * pa, aa - ka * pa)
        self.error_m2 += forget * (abs(miss) ** 2 - self.error_m2)


class MotionFilter:
    """One UAV's motion, as of its last fix."""

    def __init__(self, position_m: Vector) -> None:
        self.motion = Motion(position_m)
        self.typical_miss_m = math.inf
        """How far a fix usually lands from its prediction."""
        self._filters = [_Kalman(bandwidth, position_m) for bandwidth in _BANDWIDTHS_RAD_S]
        self._updates = 0

    def update(self, position_m: Vector, interval_s: float) -> None:
        """Take a fix from `interval_s` after the last one."""
        self._updates += 1
        # The first fixes miss by the unknown velocity, so they are forgotten quickly.
        forget = min(1.0, max(interval_s / _MEMORY_S, 3.0 / self._updates))
        for kalman in self._filters:
            kalman.update(position_m, interval_s, forget)

        tiny_m2 = 1e-8
        least_m2 = min(kalman.error_m2 for kalman in self._filters) + tiny_m2
        position = velocity = acceleration = 0j
        total = 0.0
        for kalman in self._filters:
            weight = (least_m2 / (kalman.error_m2 + tiny_m2)) ** _SELECTIVITY
            position += weight * kalman.position
            velocity += weight * kalman.velocity
            acceleration += weight * kalman.acceleration
            total += weight
        self.motion = Motion(position / total, velocity / total, acceleration / total)
        if self._updates > 5:
            self.typical_miss_m = math.sqrt(least_m2)
