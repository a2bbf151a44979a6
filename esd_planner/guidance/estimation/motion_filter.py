"""Estimate position, velocity and acceleration from noisy fixes at irregular times.

A UAV hovers, cruises or manoeuvres, and changes between these at once. So one Kalman filter runs
for each, and they exchange their estimates at every fix: an interacting multiple-model filter.
The noise is measured, so nothing has to be configured.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

from esd_planner.model.frames import Motion, Vector, capped, dot

Estimate = tuple[Vector, Vector, Vector, float, float, float, float, float, float]
"""p, v and a, and the covariance that east and north share: pp, pv, pa, vv, va and aa."""

_HOVER, _CRUISE, _MANOEUVRE = _MODES = range(3)
_SWITCHES_PER_S = ((0.0, 0.005, 0.06), (0.002, 0.0, 0.045), (0.8, 0.001, 0.0))
"""How often the mode of each row gives way to that of each column."""
# For how many seconds an acceleration lasts, and the density of the jerk.
_CRUISING = 20.0, 0.006
_MANOEUVRING = 1.1, 7.0
_MANOEUVRING_WITH_VELOCITY = 1.1, 1.5
"""A velocity shows a manoeuvre at once, so the filter need not be as quick to suspect one."""
_DRIFT_M2_S = 1e-4
"""A fix also wanders in ways that its velocity does not show."""
_UNKNOWN_M2_S2 = 100.0

# For how many seconds an acceleration is predicted to last.
_TURN_FADING_S, _RAMP_FADING_S = 0.4, 5.0
_LONGEST_RAMP_S = 2.5
_STRAIGHT = 0.9
"""The cosine between an acceleration and the course, above which it only changes the speed."""
_COMING_S = 0.25
_MAX_ACCELERATION_M_S2 = 10.0
_MEMORY_S = 6.0
_NEGLIGIBLE = 1e-9
"""In a hover without noise, the motion would dwindle until its square is too small for a float."""

_NOISE_SAMPLES = 48
_QUANTILE = 0.3
"""Manoeuvres pass for noise, so only the quietest samples count."""
_SCALE = -2.0 * math.log(1.0 - _QUANTILE)
"""From that quantile of a squared error in the plane to the variance on one axis."""
_ENOUGH_SAMPLES = 8


class MotionFilter:
    """One UAV's motion, as of its last fix."""

    def __init__(self, position_m: Vector, velocity_m_s: Vector | None = None) -> None:
        self.motion = Motion(position_m, velocity_m_s or 0j)
        self.typical_miss_m = math.inf
        """How far a fix usually lands from its prediction."""
        self._position_noise = NoiseGauge(2, least=0.005, at_first=0.5, caution=1.4)
        self._velocity_noise = NoiseGauge(1, least=0.03, at_first=0.3, caution=0.9)
        self._time_s = self._miss_m2 = self._cruising_m_s = 0.0
        self._updates = 0
        self._velocity_error_m_s: float | None = None
        self._course = self.motion.velocity_m_s, 0j, _TURN_FADING_S, 0.0
        spread = self._position_noise.variance, 0.0, 0.0, _UNKNOWN_M2_S2, 0.0, 1.0
        first: Estimate = (position_m, self.motion.velocity_m_s, 0j, *spread)
        self._estimates = [first] * len(_MODES)
        # Before the noise is known, a hover explains the first fixes of a fast source too well.
        self._weights = [0.0, 0.5, 0.5] if abs(self.motion.velocity_m_s) > 1.0 else [1 / 3] * 3

    @property
    def noise_m(self) -> float:
        """The standard deviation of a fix on each axis."""
        return math.sqrt(self._position_noise.variance)

    @property
    def velocity_error_m_s(self) -> float:
        """The standard deviation of the estimated velocity on each axis."""
        if self._velocity_error_m_s is None:  # A silent UAV's is asked for at every step.
            variance = _mixed(self._estimates, self._weights)[6]
            self._velocity_error_m_s = math.sqrt(max(variance, 0.0))
        return self._velocity_error_m_s

    def predicted(self, ahead_s: float, max_speed_m_s: float = math.inf) -> Motion:
        """The likely motion `ahead_s` later, with the acceleration that is then to come."""
        velocity, acceleration, fading_s, ends_s = self._course
        velocity, lasts_s = capped(velocity, max_speed_m_s), min(max(ahead_s, 0.0), ends_s)
        left, to_v, to_p = _fading(lasts_s, fading_s)
        way_m = ahead_s * velocity + (to_p + (ahead_s - lasts_s) * to_v) * acceleration
        coming = left * _fading(min(_COMING_S, ends_s - lasts_s), fading_s)[1] / _COMING_S
        return Motion(
            self.motion.position_m + way_m, velocity + to_v * acceleration, coming * acceleration
        )

    def update(
        self, position_m: Vector, interval_s: float, velocity_m_s: Vector | None = None
    ) -> None:
        """Take a fix from `interval_s` after the last one."""
        self._note_noise(position_m, interval_s, velocity_m_s)
        manoeuvring = _MANOEUVRING if velocity_m_s is None else _MANOEUVRING_WITH_VELOCITY
        estimates, scores = [], []
        for mode, shares in enumerate(self._shares(interval_s)):
            p, v, a, pp, pv, pa, vv, va, aa = _mixed(self._estimates, shares)
            pp += _DRIFT_M2_S * interval_s
            estimate = p, 0j, 0j, pp, 0.0, 0.0, 0.0, 0.0, 0.0
            if mode != _HOVER:
                model = _CRUISING if mode == _CRUISE else manoeuvring
                estimate = _advanced((p, v, a, pp, pv, pa, vv, va, aa), interval_s, *model)
            estimate, score = _at_position(estimate, position_m, self._position_noise.variance)
            if velocity_m_s is not None:
                variance = self._velocity_noise.variance
                estimate, more = _at_velocity(estimate, velocity_m_s, variance)
                score += more
            estimates.append(estimate)
            scores.append(score + math.log(sum(shares) + 1e-300))

        best = max(scores)
        likelihoods = [math.exp(score - best) + 1e-12 for score in scores]
        total = sum(likelihoods)
        self._estimates, self._weights = estimates, [each / total for each in likelihoods]
        p = v = a = 0j
        for weight, each in zip(self._weights, estimates, strict=True):
            p, v, a = p + weight * each[0], v + weight * each[1], a + weight * each[2]
        v, a = (each if abs(each) > _NEGLIGIBLE else 0j for each in (v, a))
        self.motion, self._velocity_error_m_s = Motion(p, v, a), None
        if self._weights[_CRUISE] > 0.7 and abs(v) > 1.0:
            share = min(1.0, interval_s / 2) if self._cruising_m_s else 1.0
            self._cruising_m_s += share * (abs(v) - self._cruising_m_s)
        a = capped(a, _MAX_ACCELERATION_M_S2)
        self._course = v, a, *_lasting_s(v, a, self._cruising_m_s)

    def _note_noise(self, position_m: Vector, dt: float, velocity_m_s: Vector | None) -> None:
        self._time_s += dt
        self._updates += 1
        # The first fixes miss by the unknown velocity, so they are forgotten quickly.
        forget = min(1.0, max(min(dt, 0.5) / _MEMORY_S, 3.0 / self._updates))
        miss_m = abs(position_m - self.predicted(dt).position_m)
        self._miss_m2 += forget * (miss_m**2 - self._miss_m2)
        if self._updates > 2:
            self.typical_miss_m = math.sqrt(self._miss_m2)
        self._position_noise.add(self._time_s, position_m)
        if velocity_m_s is not None:
            self._velocity_noise.add(self._time_s, velocity_m_s)

    def _shares(self, dt: float) -> list[tuple[float, ...]]:
        """For each mode, the chance of having come to it from each, over `dt`."""
        rows = []
        for mode, rates_per_s in enumerate(_SWITCHES_PER_S):
            weight, rate_per_s = self._weights[mode], sum(rates_per_s)
            leaving = -weight * math.expm1(-rate_per_s * dt)
            row = [leaving * each / rate_per_s for each in rates_per_s]
            row[mode] = weight - leaving
            rows.append(row)
        return list(zip(*rows, strict=True))


class NoiseGauge:
    """Measures how far each run of samples lies from a polynomial through it.

    What a receiver claims is mostly slow drift, so it says little of the noise.
    """

    def __init__(self, degree: int, least: float, at_first: float, caution: float) -> None:
        """The deviation is never under `least`, and is `at_first` until there are samples.

        `caution` multiplies the variance: with too little, noise is taken for manoeuvres.
        """
        self.variance = at_first**2
        """On each axis."""
        self._least, self._scale = least**2, caution / _SCALE
        self._run: deque[tuple[float, Vector]] = deque(maxlen=degree + 2)
        self._squares: deque[float] = deque(maxlen=_NOISE_SAMPLES)

    def add(self, time_s: float, value: Vector) -> None:
        """Take the next sample, which must be later than the last."""
        run, squares = self._run, self._squares
        run.append((time_s, value))
        if len(run) != run.maxlen:
            return
        difference, gain = 0j, 0.0
        for at_s, sample in run:
            weight = 1.0
            for other_s, _ in run:
                weight /= (at_s - other_s) or 1.0
            difference += weight * (sample - value)
            gain += weight * weight
        squares.append(abs(difference) ** 2 / gain)
        measured = max(self._least, sorted(squares)[int(_QUANTILE * len(squares))] * self._scale)
        self.variance = (
            max(measured, self.variance / 2) if len(squares) < _ENOUGH_SAMPLES else measured
        )


def _lasting_s(velocity: Vector, acceleration: Vector, cruising_m_s: float) -> tuple[float, float]:
    """In what time an acceleration fades, and when it ends.

    A turn says little of what follows. But a UAV that brakes goes on until it stands, and one
    that gathers speed goes on until it has the speed at which it cruised before.
    """
    along, squared, speed_m_s = dot(acceleration, velocity), abs(acceleration) ** 2, abs(velocity)
    straight = abs(along) > _STRAIGHT * abs(acceleration) * speed_m_s
    if straight and along < 0.0:
        ramp_s = -along / squared
    elif (straight or speed_m_s < 1.0) and squared and speed_m_s < 1.2 * cruising_m_s:
        root = math.sqrt(max(0.0, along**2 + squared * (cruising_m_s**2 - speed_m_s**2)))
        ramp_s = max(0.0, root - along) / squared
    else:
        return _TURN_FADING_S, _LONGEST_RAMP_S
    ends_s = -_RAMP_FADING_S * math.log1p(-min(ramp_s / _RAMP_FADING_S, 0.5))
    return _RAMP_FADING_S, min(ends_s, _LONGEST_RAMP_S)


def _mixed(estimates: Sequence[Estimate], shares: Sequence[float]) -> Estimate:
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


def _fading(dt: float, fading_s: float) -> tuple[float, float, float]:
    """What a unit of acceleration leaves of itself, and adds to the velocity and the position."""
    to_v = -fading_s * math.expm1(-dt / fading_s)
    return 1.0 - to_v / fading_s, to_v, fading_s * (dt - to_v)


def _advanced(estimate: Estimate, dt: float, fading_s: float, jerk_m2_s5: float) -> Estimate:
    """By Singer's model: an acceleration that fades, driven by white jerk of that density."""
    p, v, a, pp, pv, pa, vv, va, aa = estimate
    left, to_v, to_p = _fading(dt, fading_s)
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


def _at_position(estimate: Estimate, measured: Vector, variance: float) -> tuple[Estimate, float]:
    """The corrected estimate, and the logarithm of the measurement's likelihood."""
    p, v, a, pp, pv, pa, vv, va, aa = estimate
    miss, spread = measured - p, pp + variance
    kp, kv, ka = pp / spread, pv / spread, pa / spread
    state = p + kp * miss, v + kv * miss, a + ka * miss
    kept = kp * variance, kv * variance, ka * variance, vv - kv * pv, va - kv * pa, aa - ka * pa
    return (*state, *kept), -(abs(miss) ** 2) / (2 * spread) - math.log(spread)


def _at_velocity(estimate: Estimate, measured: Vector, variance: float) -> tuple[Estimate, float]:
    """The same correction, with position and velocity in each other's place."""
    corrected, score = _at_position(_swapped(estimate), measured, variance)
    return _swapped(corrected), score


def _swapped(estimate: Estimate) -> Estimate:
    p, v, a, pp, pv, pa, vv, va, aa = estimate
    return v, p, a, vv, pv, va, pp, pa, aa
