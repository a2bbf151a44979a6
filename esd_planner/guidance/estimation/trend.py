"""A charge that only falls, from readings that are coarse, and may sag, jump, stick or stop.

It falls with *work*: the seconds of hover in still air that would have taken as much.
"""

from __future__ import annotations

import math
import statistics
from collections import deque
from collections.abc import Sequence

import numpy as np

GATE = 0.03
"""How far a true reading may lie from the trend."""

_LEVEL_READINGS = 61
"""The level is their median, so readings must be off for half a minute before they count."""
_LEAST_READINGS, _DRAIN_READINGS = 21, 240
_STEADY_SHARE = 0.75
"""Of the readings, which must lie on one line."""
_LEAST_FALL = 0.015
_FASTEST_PER_S = 1 / 100
"""No battery is empty in 100 s. A charge that falls faster is sagging."""
_CHANGED_DRAIN = 1.25
"""The last minute's drain counts in place of the longer one, if it is this many times more."""
_JUMP, _AGREEING = 1.5 * GATE, 0.15
_REFIT_READINGS = 3
_FITTED_READINGS = 40


class Trend:
    """Takes a reading each second. Where they stop or stand still, the line goes on."""

    def __init__(self, known: float | None, drain_per_s: float | None = None) -> None:
        """`known` is a charge that can be trusted, such as the last reading on the ground."""
        self.charge, self.drain_per_s = known, drain_per_s
        self.settled = known is not None
        """Whether wrong readings that pass can no longer decide the charge."""
        self.unsteady = False
        self.unchanged = 0
        """For how many readings."""
        self._history: deque[tuple[float, float]] = deque(maxlen=_DRAIN_READINGS)
        before = [] if known is None else [(0.0, known)] * _LEVEL_READINGS
        self._recent = deque(before, maxlen=_LEVEL_READINGS)
        self._line = known if known is not None and drain_per_s else math.inf
        self._work_s = 0.0
        self._unfitted = 0

    def update(self, work_s: float, reading: float | None) -> None:
        """`work_s` counts from the take-off."""
        self._line -= (self.drain_per_s or 0.0) * (work_s - self._work_s)
        self._work_s = work_s
        level = math.inf if reading is None else self._take(reading)
        if not self.settled:
            self.charge = self.charge if reading is None else level
        elif self.charge is not None:
            self.charge = max(min(self.charge, level, self._line), 0.0)

    def _take(self, reading: float) -> float:
        """Return the level that the last minute's readings agree on."""
        history, recent, work_s = self._history, self._recent, self._work_s
        fall = history[-1][1] - reading if history else 0.0
        self.unchanged = 0 if fall else self.unchanged + 1
        if reading == 1.0 and len(history) == 1 and not fall:
            history.clear()  # A gauge may stand at the end of its scale, which tells of no drain.
        history.append((work_s, reading))
        recent.append((work_s, reading))
        self._unfitted += 1
        if fall > 0.0 and self._unfitted >= _REFIT_READINGS and len(history) >= _LEAST_READINGS:
            self._fit()
        levels = [y - (self.drain_per_s or 0.0) * (work_s - x) for x, y in recent]
        level = statistics.median(levels)
        # A sag that has passed need not be waited out.
        agree = max(levels) - min(level, *levels[-_LEAST_READINGS:]) < _AGREEING
        if not self.settled and len(levels) >= (_LEAST_READINGS if agree else _LEVEL_READINGS):
            self.settled, self.charge = True, level
            recent.extendleft([(work_s, level)] * (_LEVEL_READINGS - len(recent)))
        if fall > 0.0 and self.settled and level < self._line + GATE:
            self._line = level
        off = reading - min(level, self._line) if self.drain_per_s else fall
        self.unsteady = abs(off) > _JUMP
        return level

    def _fit(self) -> None:
        readings, self._unfitted = list(self._history), 0
        drain_per_s = _drain_per_s(readings) or self.drain_per_s
        if drain_per_s is None:
            # Wrong readings early in the flight must not hide it for a minute. But the end of a
            # fall that is too steep to be true, as in PX4's SITL, can pass for a fast drain.
            drain_per_s = _drain_per_s(readings[-_LEAST_READINGS:], _FASTEST_PER_S / 2)
        lately_per_s = _drain_per_s(readings[-_LEVEL_READINGS:]) or 0.0
        grown = lately_per_s > _CHANGED_DRAIN * (drain_per_s or 0.0)
        if grown:
            self._history = deque(readings[-_LEVEL_READINGS:], maxlen=_DRAIN_READINGS)
        self.drain_per_s = lately_per_s if grown else drain_per_s


def _drain_per_s(
    readings: Sequence[tuple[float, float]], most_per_s: float = _FASTEST_PER_S
) -> float | None:
    """By least squares, through those near Theil and Sen's line, which wrong ones do not move."""
    work_s, charges = np.array(readings).T
    step = math.ceil(len(readings) / _FITTED_READINGS)
    spans_s, falls = (each[::step, None] - each[::step] for each in (work_s, charges))
    later = spans_s > 0.0
    misses = charges - work_s * np.median(falls[later] / spans_s[later])
    noise = np.median(np.abs(np.diff(charges)))
    steady = np.abs(misses - np.median(misses)) <= GATE / 2 + 2.0 * noise
    if steady.mean() < _STEADY_SHARE or np.ptp(charges[steady]) < _LEAST_FALL:
        return None
    work_s = work_s[steady] - work_s[steady].mean()
    drain_per_s = -float(work_s @ charges[steady] / (work_s @ work_s))
    return drain_per_s if 0.0 < drain_per_s <= most_per_s else None
