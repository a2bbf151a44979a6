"""One pack's charge and drain, by its per cent, its voltage and the work that it has done.

Work is counted in the seconds of hover in still air that would have taken as much.
"""

from __future__ import annotations

import math
import statistics
from collections import deque
from collections.abc import Sequence

import numpy as np

from esd_planner.guidance.estimation.cells import USUAL_DRAIN_PER_S, Cells, Voltmeter
from esd_planner.model.catalogue import HomewardNotice
from esd_planner.model.notices import Kind
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import Pack, PackMemory

_CAUTION = 0.4
"""Of the voltage's possible error, which is taken off when the voltage is all that we have."""
_WHOLLY_BELIED = 0.08
"""Over the most that the voltage allows. By then, a per cent no longer counts at all."""
_SILENT_READINGS, _STUCK_READINGS = 5, 300
_OUTAGE_FALL = 0.1
_SLOWER = 1.0, 1.3
"""Times slower than the voltage allows: a per cent that falls so is doubted, and then ignored."""
_UNMEASURED_S = 120.0
"""For so much work a drain is assumed. A pack that has shown none by then is a large one."""
_LAG_S = 30.0
"""Without a trend, the charge is that of so long ago."""

_GATE = 0.03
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
_JUMP, _AGREEING = 1.5 * _GATE, 0.15
_REFIT_READINGS = 3
_FITTED_READINGS = 40


class PackGauge:
    """Lasts for one flight. The per cent is believed until the voltage belies it."""

    def __init__(self, pack: Pack, settings: Settings, *, at_rest: bool) -> None:
        """A pack that is first seen in the air has no voltage at rest to measure its sag from."""
        self.charge: float | None = None
        """From 0 to 1. Once it is `settled`, it never rises."""
        self.faults: list[Kind] = []
        """Each stands until the aircraft is down, so that it is named only once."""
        self._number, self._settings = pack.number, settings
        self._counted = _Trend(pack.charge if at_rest else None)
        self._volts: Voltmeter | None = None
        if at_rest and pack.voltage_v:
            cells = Cells.count_in(pack.voltage_v, settings, loaded=False)
            self._volts = Voltmeter(cells, pack.voltage_v)
        if at_rest and pack.charge is None:
            self._note(HomewardNotice.CHARGE_SILENT)
        self.settled = False
        """Whether enough has been read to act on `charge`."""
        self._has_a_gap = False
        self._silent, self._doubt, self._overstated, self._most = 0, 0.0, 0.0, 1.0
        self._judge()
        if pack.charge is not None and self.charge is not None:
            self._overstated = pack.charge - self.charge  # It stays so, should the voltage stick.

    @property
    def voltmeter(self) -> Voltmeter | None:
        """What the voltage alone says, while it is alive."""
        return self._volts if self._volts and self._volts.is_alive else None

    @property
    def drain_per_s(self) -> float | None:
        """In a hover in still air."""
        counted = self._counted.drain_per_s or 0.0
        by_voltage = self._volts and self._volts.drain_per_s
        return counted + self._doubt * max((by_voltage or 0.0) - counted, 0.0) or None

    @property
    def memory(self) -> PackMemory | None:
        """None until the charge is settled."""
        if self.charge is None or not self.settled:
            return None
        volts = self._volts
        sag = (volts.cells.count, volts.sag_v) if volts and volts.sag_v is not None else (0, 0.0)
        return PackMemory(self._number, self.charge, self.drain_per_s or 0.0, *sag)

    def forecast(self, work_s: float, last_flight_per_s: float) -> tuple[float, float]:
        """The charge and the drain to plan with: as measured or recalled, or else by the prior.

        The prior is the usual drain, or the last flight's if that was faster. The usual one
        counts twice while a fast one could hide in readings that are unsteady or were missed.
        """
        assert self.charge is not None
        if drain_per_s := self.drain_per_s:
            return self.charge, drain_per_s
        silent = HomewardNotice.CHARGE_SILENT in self.faults and self._counted.charge is not None
        unsteady = HomewardNotice.CHARGE_UNSTEADY in self.faults
        caution = 2.0 if silent or unsteady or self._has_a_gap else 1.0
        prior_per_s = max(caution * USUAL_DRAIN_PER_S, last_flight_per_s) * (work_s < _UNMEASURED_S)
        unseen_s = work_s if silent else min(work_s, caution * _LAG_S)
        return max(self.charge - prior_per_s * unseen_s, 0.0), prior_per_s

    def recall(self, memory: PackMemory, pack: Pack, age_s: float) -> None:
        """Go on from what an earlier process knew `age_s` ago.

        A per cent that fits it is believed at once. For any other, the drain has gone on.
        """
        charge = max(memory.charge - (memory.drain_per_s or USUAL_DRAIN_PER_S) * age_s, 0.0)
        if pack.charge is not None and charge - _OUTAGE_FALL < pack.charge < memory.charge + _GATE:
            charge = pack.charge
        by_voltage = pack.charge is None and pack.voltage_v
        self._counted = _Trend(None if by_voltage else charge, memory.drain_per_s or None)
        self._most, self._has_a_gap = memory.charge, not by_voltage
        if memory.cells > 0:
            cells = Cells(memory.cells, self._settings.battery_chemistry)
            self._volts = Voltmeter(cells, None, memory.sag_v)

    def update(self, pack: Pack, work_s: float, effort: float) -> None:
        """Take a report each second in flight. `effort` is the power, in that of a hover."""
        counted = self._counted
        counted.update(work_s, pack.charge)
        if pack.voltage_v and not self._volts:
            cells = Cells.count_in(pack.voltage_v, self._settings, loaded=True)
            self._volts = Voltmeter(cells, None)
        if self._volts:
            self._volts.update(pack.voltage_v, work_s, effort)
        self._silent = self._silent + 1 if pack.charge is None else 0
        overdue = counted.unchanged * (counted.drain_per_s or 0.0) > _GATE
        if self._silent >= _SILENT_READINGS:
            self._note(HomewardNotice.CHARGE_SILENT)
        elif overdue or counted.unchanged >= _STUCK_READINGS:
            self._note(HomewardNotice.CHARGE_STUCK)
        elif counted.unsteady:
            self._note(HomewardNotice.CHARGE_UNSTEADY)
        self._judge()

    def _judge(self) -> None:
        counted, volts = self._counted, self._volts
        # What is settled is not given up for the first readings of a per cent that was silent.
        charge = per_cent = counted.charge if counted.settled or not self.settled else None
        if volts and volts.charge is not None:
            most, least = volts.charge_if(1.0), volts.charge_if(-_CAUTION)
            excess = charge - most if charge is not None and counted.settled else 0.0
            doubt = 1.0 if charge is None else max(excess / _WHOLLY_BELIED, self._lag(volts))
            # A doubt stays, since the error may hide again on the flat of the curve.
            self._doubt = max(self._doubt, min(doubt, 1.0))
            allowed = most + self._doubt * (least - most)
            charge = allowed if charge is None else min(charge, allowed)
            if excess > _GATE or (per_cent is not None and self._doubt > 0.5):
                self._note(HomewardNotice.CHARGE_BELIED)
        if charge is not None and per_cent is not None:
            charge = max(min(charge, per_cent - self._overstated), 0.0)
        self.charge = charge and min(charge, self._most)
        self.settled |= counted.settled or (counted.charge is None and charge is not None)
        if self.settled and self.charge is not None:
            self._most = self.charge

    def _lag(self, volts: Voltmeter) -> float:
        """How surely the per cent falls too slowly, which may show long before its level does."""
        if not self._counted.drain_per_s:
            return float(volts.least_drain_per_s > 0.0)
        slower = volts.least_drain_per_s / self._counted.drain_per_s
        return (slower - _SLOWER[0]) / (_SLOWER[1] - _SLOWER[0])

    def _note(self, fault: Kind) -> None:
        if fault not in self.faults:
            self.faults.append(fault)


class _Trend:
    """A charge that only falls, from readings that are coarse, and may sag, jump, stick or stop.

    It takes one each second. Where they stop or stand still, the line goes on.
    """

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
        if fall > 0.0 and self.settled and level < self._line + _GATE:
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
    steady = np.abs(misses - np.median(misses)) <= _GATE / 2 + 2.0 * noise
    if steady.mean() < _STEADY_SHARE or np.ptp(charges[steady]) < _LEAST_FALL:
        return None
    work_s = work_s[steady] - work_s[steady].mean()
    drain_per_s = -float(work_s @ charges[steady] / (work_s @ work_s))
    return drain_per_s if 0.0 < drain_per_s <= most_per_s else None
