"""What a pack's voltage says of its charge and drain, with the sag of its load taken out."""

from __future__ import annotations

import statistics
from collections import deque
from dataclasses import dataclass

import numpy as np

from esd_planner.model.settings import Settings

USUAL_DRAIN_PER_S = 1 / 900
"""In a hover. It is assumed wherever a drain is needed before one has been measured."""

_CHARGES = (0.0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
_RESTING_V = {
    "lipo": (3.27, 3.61, 3.69, 3.73, 3.77, 3.80, 3.84, 3.87, 3.95, 4.02, 4.11, 4.20),
    "liion": (2.90, 3.20, 3.33, 3.45, 3.54, 3.62, 3.70, 3.79, 3.88, 3.97, 4.07, 4.17),
}
"""A typical cell without a load, at each of those charges."""
_USUAL_COUNTS = (2, 3, 4, 5, 6, 8, 10, 12, 14, 16, 18, 20, 24)
_FULLEST_V, _FULLEST_LOADED_V = 4.37, 4.22
"""The first allows for high-voltage LiPos."""
_EMPTIEST_V = 2.5
_LOW_ABOVE_EMPTY_V = 0.23
"""This gives a LiPo ArduCopter's own 3.5 V, at which a loaded cell has a minute or two left."""

_SAG_WORK_S = 8.0, 36.0
"""After the take-off: little charge has gone, and most of the sag has built up."""
_SLOW_SHARE, _SLOW_S = 0.25, 25.0
"""So much of the sag is polarisation, which follows the load with this time constant."""
_USUAL_SAG_V = 0.15
_NOMINAL_V = 3.85
_ERROR_V = 0.04
"""Of a cell at rest: the errors of the voltmeter and of the curve."""
_SAG_ERROR, _LOAD_ERROR = 0.1, 0.2
"""Of the sag in a hover, and of what a greater load adds to it."""
_WINDOW_S, _LEAST_READINGS = 60.0, 15
_LEAST_SPAN_S, _LEAST_FALL = 45.0, 0.04
"""For a first drain. The curve is so flat that it takes the whole flight to measure one well."""
_SHAPE_ERROR_V = 0.012
"""By which the fall between two charges may differ from the typical curve's."""


@dataclass(frozen=True)
class Cells:
    """Those of one pack, in series."""

    count: int
    chemistry: str

    @classmethod
    def count_in(cls, voltage_v: float, settings: Settings, *, loaded: bool) -> Cells:
        """battery_cells where that fits this pack, or else the fewest that give the voltage."""
        count = settings.battery_cells
        if not count * _EMPTIEST_V <= voltage_v <= count * _FULLEST_V:
            most_v = _FULLEST_LOADED_V if loaded else _FULLEST_V
            count = next((n for n in _USUAL_COUNTS if voltage_v <= n * most_v), _USUAL_COUNTS[-1])
        return cls(count, settings.battery_chemistry)

    @property
    def empty_v(self) -> float:
        """Of a cell."""
        return _RESTING_V[self.chemistry][0]

    @property
    def low_v(self) -> float:
        """Of a cell under load: where a failsafe should act."""
        return self.empty_v + _LOW_ABOVE_EMPTY_V

    def charge_at(self, resting_v: float) -> float:
        """From 0 to 1, by a cell's voltage."""
        return float(np.interp(resting_v, _RESTING_V[self.chemistry], _CHARGES))

    def resting_v(self, charge: float) -> float:
        """The inverse of `charge_at`."""
        return float(np.interp(charge, _CHARGES, _RESTING_V[self.chemistry]))


class Voltmeter:
    """Lasts for one flight. Where the readings stop or stand still, the drain goes on."""

    def __init__(self, cells: Cells, resting_v: float | None, sag_v: float | None = None) -> None:
        """The step from the pack's `resting_v` at the take-off gives a cell's sag in a hover."""
        self.cells, self.sag_v = cells, sag_v
        self.charge = None if resting_v is None else cells.charge_at(resting_v / cells.count)
        self.drain_per_s: float | None = None
        self.least_drain_per_s = 0.0
        """The slowest that the voltage's fall allows, with every error in its favour."""
        self.error_v = _ERROR_V
        self._at_rest = self.charge
        self._level = None if self.charge is None else (0.0, self.charge)
        self._first: tuple[float, float, float] | None = None
        """Work, resting voltage and load. In flight, so that the sag's error is no fall."""
        self._sags_v: list[float] = []
        self._recent: deque[tuple[float, float, float]] = deque()
        self._last_v = self._work_s = 0.0
        self._slow_effort = float(resting_v is None)

    @property
    def is_alive(self) -> bool:
        """Whether the voltage has moved lately, as a broken monitor's does not."""
        recent = self._recent
        return len(recent) >= _LEAST_READINGS and self._work_s - recent[-1][0] < _WINDOW_S

    def charge_if(self, errors: float) -> float:
        """The charge, had the voltage been that many times `error_v` higher."""
        assert self.charge is not None
        return self.cells.charge_at(self.cells.resting_v(self.charge) + errors * self.error_v)

    def update(self, voltage_v: float | None, work_s: float, effort: float) -> None:
        """`effort` is the power, in that of a hover, and `work_s` its sum since the take-off."""
        passed_s, self._work_s = (work_s - self._work_s) / effort, work_s
        self._slow_effort += (effort - self._slow_effort) * min(passed_s / _SLOW_S, 1.0)
        if voltage_v:
            cell_v = voltage_v / self.cells.count
            load = effort + _SLOW_SHARE * (self._slow_effort - effort)
            load *= _NOMINAL_V / cell_v  # The current rises as the voltage falls.
            if self.sag_v is None and self._at_rest is not None:
                self._measure_sag(self._at_rest, cell_v, work_s, load)
            elif voltage_v != self._last_v:
                self._take(cell_v, work_s, load)
            self._last_v = voltage_v
        if self._level:
            at_s, charge = self._level
            self.charge = max(charge - (self.drain_per_s or 0.0) * (work_s - at_s), 0.0)

    def _measure_sag(self, at_rest: float, cell_v: float, work_s: float, load: float) -> None:
        if work_s > _SAG_WORK_S[1]:
            self.sag_v = statistics.median(self._sags_v or [_USUAL_SAG_V])
        elif work_s > _SAG_WORK_S[0]:
            resting_v = self.cells.resting_v(at_rest - USUAL_DRAIN_PER_S * work_s)
            self._sags_v.append(max(resting_v - cell_v, 0.0) / load)

    def _take(self, cell_v: float, work_s: float, load: float) -> None:
        recent, sag_v = self._recent, _USUAL_SAG_V if self.sag_v is None else self.sag_v
        recent.append((work_s, cell_v + sag_v * load, load))
        while len(recent) > _LEAST_READINGS and recent[0][0] < work_s - _WINDOW_S:
            recent.popleft()
        if len(recent) < _LEAST_READINGS:
            return
        at_s, resting_v, load = map(statistics.median, zip(*recent, strict=True))
        share = 1.0 if self.sag_v is None else _SAG_ERROR + _LOAD_ERROR * (load - 1.0)
        self.error_v = _ERROR_V + share * sag_v
        self._level = at_s, self.cells.charge_at(resting_v)
        first_s, first_v, first_load = self._first = self._first or (at_s, resting_v, load)
        span_s, fall = at_s - first_s, self._fall(first_v, resting_v)
        if span_s >= _LEAST_SPAN_S and fall >= _LEAST_FALL:
            self.drain_per_s = fall / span_s
            most_v = resting_v + _SHAPE_ERROR_V + _LOAD_ERROR * abs(load - first_load) * sag_v
            errors_v = (0.0, self.error_v / 2)
            least = min(self._fall(first_v + each, most_v + each) for each in errors_v)
            self.least_drain_per_s = max(least, 0.0) / span_s

    def _fall(self, from_v: float, to_v: float) -> float:
        return self.cells.charge_at(from_v) - self.cells.charge_at(to_v)
