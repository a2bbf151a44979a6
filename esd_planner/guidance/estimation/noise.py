"""How noisy a source is, from its own samples. What a receiver claims is mostly slow drift."""

from __future__ import annotations

import math
from collections import deque

from esd_planner.model.frames import Vector

_KEPT = 48
_QUANTILE = 0.3
"""Manoeuvres pass for noise, so only the quietest samples count."""
_SCALE = -2.0 * math.log(1.0 - _QUANTILE)
"""From that quantile of a squared error in the plane to the variance on one axis."""
_ENOUGH = 8


class NoiseGauge:
    """Measures how far each run of samples lies from a polynomial through it."""

    def __init__(self, degree: int, least: float, at_first: float, caution: float) -> None:
        """The deviation is never under `least`, and is `at_first` until there are samples.

        `caution` multiplies the variance: with too little, noise is taken for manoeuvres.
        """
        self.variance = at_first**2
        """On each axis."""
        self._least, self._scale = least**2, caution / _SCALE
        self._run: deque[tuple[float, Vector]] = deque(maxlen=degree + 2)
        self._squares: deque[float] = deque(maxlen=_KEPT)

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
        self.variance = max(measured, self.variance / 2) if len(squares) < _ENOUGH else measured
