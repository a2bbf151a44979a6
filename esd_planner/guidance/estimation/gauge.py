"""The battery's charge and drain, from readings that are coarse, and may sag, jump or stop."""

from __future__ import annotations

import itertools
import math
import statistics
from collections import deque
from collections.abc import Sequence
from enum import Enum, auto

_PERIOD_S = 1.0
_TREND_READINGS = 120
"""The drain is that of the last two minutes. A large battery needs them to fall by a few steps."""
_STEADY_READINGS, _STEADY_SHARE = 20, 0.75
"""A first trend needs this many, of which that share lie on a line."""
_FASTEST_PER_S = 1 / 100
"""No battery is empty in 100 s. A charge that falls faster is sagging."""
_GATE = 0.025
"""How far a reading may lie from the trend, beyond the gauge's own noise."""
_PATIENCE_S = 30.0
"""Readings that stay off the trend for this long are believed."""
_EDGE_READINGS = 2
"""A sag comes and goes by degrees, so this many on each side of it are left out too."""
_SILENT_S = 5.0
_STUCK_S = 300.0

_Reading = tuple[float, float]


class GaugeFault(Enum):
    """What is wrong with the readings."""

    SILENT = auto()
    UNSTEADY = auto()
    STUCK = auto()


class BatteryGauge:
    """Fits a line to the readings of one flight. Where they leave it or stop, the line goes on."""

    def __init__(self) -> None:
        self.faults: list[GaugeFault] = []
        """Each stands until the aircraft is down, so that it is named only once."""
        self.drain_per_s: float | None = None
        self._recent: deque[_Reading] = deque(maxlen=_STEADY_READINGS)
        self._trend: deque[_Reading] = deque(maxlen=_TREND_READINGS)
        self._fitted: _Reading = 0.0, 0.0
        self._at_start: float | None = None
        """On the ground, or failing that the first reading."""
        self._sampled_s = self._heard_s = self._changed_s = self._agreed_s = math.nan
        self._began_s = math.nan

    def update(self, now_s: float, reading: float | None, *, airborne: bool) -> None:
        """Take the autopilot's word, while the link is up."""
        if now_s - self._sampled_s < _PERIOD_S - 1e-6:
            return
        if reading is not None or not now_s - self._sampled_s < _SILENT_S:
            self._heard_s = now_s  # The time without a link is no silence of the battery's.
        self._sampled_s = now_s
        if not airborne:
            # It may be another battery next time.
            self._recent.clear()
            self._trend.clear()
            self.drain_per_s, self._at_start, self._began_s = None, reading, math.nan
            self.faults = [f for f in self.faults if f is GaugeFault.SILENT and reading is None]
        if now_s - self._heard_s >= _SILENT_S:
            self._note(GaugeFault.SILENT)
        if airborne and reading is not None:
            self._take(now_s, reading)

    def charge(self, now_s: float) -> float | None:
        """From 0 to 1. Before there is a trend, the highest of the last readings."""
        if self.drain_per_s is None:
            return max((charge for _, charge in self._recent), default=self._at_start)
        time_s, charge = self._fitted
        return min(max(charge - self.drain_per_s * (now_s - time_s), 0.0), 1.0)

    @property
    def settled(self) -> bool:
        """Whether enough has been read in flight to act on `charge`."""
        patience_s = _PATIENCE_S + _STEADY_READINGS * _PERIOD_S
        return self.drain_per_s is not None or self._sampled_s - self._began_s >= patience_s

    def _take(self, now_s: float, reading: float) -> None:
        recent = self._recent
        if not recent or reading != recent[-1][1]:
            self._changed_s = now_s
        elif now_s - self._changed_s >= _STUCK_S:
            self._note(GaugeFault.STUCK)
        if reading == 1.0 and len(recent) == 1 and recent[0][1] == 1.0:
            recent.clear()  # A gauge may stand at the end of its scale, which tells of no drain.
        if not recent:
            self._began_s = now_s
            self._at_start = reading if self._at_start is None else self._at_start
        recent.append((now_s, reading))
        steps = [abs(after - before) for (_, before), (_, after) in itertools.pairwise(recent)]
        gate = _GATE + 3.0 * statistics.median(steps or [0.0])
        if self.drain_per_s is not None:
            self._follow_trend(now_s, gate)
        elif len(recent) == _STEADY_READINGS:
            self._begin_trend(now_s, gate)

    def _begin_trend(self, now_s: float, gate: float) -> None:
        steady, slope = _steady_part(self._recent, gate)
        at_start = (charge - slope * (time_s - self._began_s) for time_s, charge in steady)
        sags = max(at_start, default=1.0) < (self._at_start or 0.0) - 2 * gate
        if sags or not steady:
            self._note(GaugeFault.UNSTEADY)
        if steady and (self.settled or not sags):
            self._trend.extend(steady)
            self._agreed_s = now_s
            self._fit(steady)

    def _follow_trend(self, now_s: float, gate: float) -> None:
        trend, latest = self._trend, list(self._recent)[-2 * _EDGE_READINGS - 1 :]
        misses = [reading - self._line(time_s) for time_s, reading in latest]
        if abs(misses[-1]) <= gate:
            self._agreed_s = now_s
        else:
            self._note(GaugeFault.UNSTEADY)
        if now_s - self._agreed_s >= _PATIENCE_S:
            # Either the drain has changed, or the level alone, and then the longer trend is better.
            steady, slope = _steady_part(self._recent, gate)
            parting = abs(slope + (self.drain_per_s or 0.0)) * _PATIENCE_S
            shifted = [(time_s, charge + statistics.median(misses)) for time_s, charge in trend]
            trend.clear()
            trend.extend(steady if steady and parting > _GATE else shifted)
            self._agreed_s = now_s
        elif max(map(abs, misses)) <= gate and latest[_EDGE_READINGS][0] > trend[-1][0]:
            trend.append(latest[_EDGE_READINGS])
        self._fit(trend)

    def _fit(self, readings: Sequence[_Reading]) -> None:
        times_s, charges = zip(*readings, strict=True)
        self._fitted = statistics.fmean(times_s), statistics.fmean(charges)
        self.drain_per_s = max(-statistics.linear_regression(times_s, charges).slope, 0.0)

    def _line(self, time_s: float) -> float:
        return self._fitted[1] - (self.drain_per_s or 0.0) * (time_s - self._fitted[0])

    def _note(self, fault: GaugeFault) -> None:
        if fault not in self.faults:
            self.faults.append(fault)


def _steady_part(readings: Sequence[_Reading], gate: float) -> tuple[list[_Reading], float]:
    """Those that lie on Theil and Sen's line, which a few wrong ones do not move, and its slope.

    There are none if they are too few, or fall too fast.
    """
    pairs = itertools.combinations(readings, 2)
    slope = statistics.median((c1 - c0) / (t1 - t0) for (t0, c0), (t1, c1) in pairs)
    level = statistics.median(charge - slope * time_s for time_s, charge in readings)
    # Half the gate, because a line through a step misses it by half on each side.
    on_line = [(t, c) for t, c in readings if abs(c - slope * t - level) <= gate / 2]
    steady = len(on_line) >= _STEADY_SHARE * len(readings) and -slope <= _FASTEST_PER_S
    return on_line if steady else [], slope
