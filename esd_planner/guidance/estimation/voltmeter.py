"""A pack's charge and drain by its voltage alone, with the sag of its load taken out."""

from __future__ import annotations

import statistics
from collections import deque

from esd_planner.guidance.estimation.cells import Cells

USUAL_DRAIN_PER_S = 1 / 900

_SAG_WORK_S = 8.0, 36.0
"""After the take-off: little charge has gone, and most of the sag has built up."""
_SAG_TO_COME = 1.08
_USUAL_SAG_V = 0.15
_NOMINAL_V = 3.85
_ERROR_V = 0.04
"""Of a cell at rest: the errors of the voltmeter and of the curve."""
_SAG_ERROR, _LOAD_ERROR = 0.1, 0.3
"""Of the sag in a hover, and of what a greater load adds to it."""
_WINDOW_S, _LEAST_READINGS = 60.0, 15
_SPANS_S, _FALLS = (45.0, 120.0), (0.04, 0.15)
"""For a first drain, and for a sure one. The curve is so flat that it takes the whole flight."""


class Voltmeter:
    """Lasts for one flight. Where the readings stop or stand still, the drain goes on."""

    def __init__(self, cells: Cells, resting_v: float | None, sag_v: float | None = None) -> None:
        """The step from the pack's `resting_v` at the take-off gives a cell's sag in a hover."""
        self.cells, self.sag_v = cells, sag_v
        self.charge = None if resting_v is None else cells.charge_at(resting_v / cells.count)
        self.drain_per_s: float | None = None
        self.drain_is_sure = False
        """Whether it has been measured over enough to doubt another by."""
        self.error_v = _ERROR_V
        self._at_rest = self.charge
        self._level = None if self.charge is None else (0.0, self.charge)
        self._first: tuple[float, float] | None = None
        """In flight, so that an error of the sag does not count as a fall."""
        self._sags_v: list[float] = []
        self._recent: deque[tuple[float, float, float]] = deque()
        self._last_v = self._work_s = 0.0

    @property
    def is_alive(self) -> bool:
        """Whether the voltage has moved lately, as a broken monitor's does not."""
        recent = self._recent
        return len(recent) >= _LEAST_READINGS and self._work_s - recent[-1][0] < _WINDOW_S

    def charge_if(self, errors: float) -> float | None:
        """The charge, had the voltage been that many times `error_v` higher."""
        if self.charge is None:
            return None
        return self.cells.charge_at(self.cells.resting_v(self.charge) + errors * self.error_v)

    def update(self, voltage_v: float | None, work_s: float, effort: float) -> None:
        """`effort` is the power, in that of a hover, and `work_s` its sum since the take-off."""
        self._work_s = work_s
        if voltage_v:
            cell_v = voltage_v / self.cells.count
            load = effort * _NOMINAL_V / cell_v  # The current rises as the voltage falls.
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
            self.sag_v = _SAG_TO_COME * statistics.median(self._sags_v or [_USUAL_SAG_V])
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
        first_s, first = self._first = self._first or self._level
        span_s, fall = at_s - first_s, first - self._level[1]
        if span_s >= _SPANS_S[0] and fall >= _FALLS[0]:
            self.drain_per_s = fall / span_s
            self.drain_is_sure = span_s >= _SPANS_S[1] and fall >= _FALLS[1]
