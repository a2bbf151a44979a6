"""One pack's charge and drain, by its per cent, its voltage and the work that it has done."""

from __future__ import annotations

from esd_planner.guidance.estimation.cells import Cells
from esd_planner.guidance.estimation.trend import GATE, Trend
from esd_planner.guidance.estimation.voltmeter import USUAL_DRAIN_PER_S, Voltmeter
from esd_planner.model.catalogue import (
    HomewardNotice,
)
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


class PackGauge:
    """Lasts for one flight. The per cent is believed until the voltage belies it."""

    def __init__(self, pack: Pack, settings: Settings, *, at_rest: bool) -> None:
        """A pack that is first seen in the air has no voltage at rest to measure its sag from."""
        self.charge: float | None = None
        """From 0 to 1. Once it is `settled`, it never rises."""
        self.faults: list[Kind] = []
        """Each stands until the aircraft is down, so that it is named only once."""
        self._number, self._settings = pack.number, settings
        self._counted = Trend(pack.charge if at_rest else None)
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
    def has_fallen_silent(self) -> bool:
        """Whether the charge rests on a per cent that is no longer reported."""
        return HomewardNotice.CHARGE_SILENT in self.faults and self._counted.charge is not None

    @property
    def may_hide_a_drain(self) -> bool:
        """Whether a fast one takes longer to show, since readings are unsteady or were missed."""
        unsteady = HomewardNotice.CHARGE_UNSTEADY in self.faults
        return self.has_fallen_silent or self._has_a_gap or unsteady

    @property
    def memory(self) -> PackMemory | None:
        """None until the charge is settled."""
        if self.charge is None or not self.settled:
            return None
        volts = self._volts
        sag = (volts.cells.count, volts.sag_v) if volts and volts.sag_v is not None else (0, 0.0)
        return PackMemory(self._number, self.charge, self.drain_per_s or 0.0, *sag)

    def recall(self, memory: PackMemory, pack: Pack, age_s: float) -> None:
        """Go on from what an earlier process knew `age_s` ago.

        A per cent that fits it is believed at once. For any other, the drain has gone on.
        """
        charge = max(memory.charge - (memory.drain_per_s or USUAL_DRAIN_PER_S) * age_s, 0.0)
        if pack.charge is not None and charge - _OUTAGE_FALL < pack.charge < memory.charge + GATE:
            charge = pack.charge
        by_voltage = pack.charge is None and pack.voltage_v
        self._counted = Trend(None if by_voltage else charge, memory.drain_per_s or None)
        self._most, self._has_a_gap = memory.charge, not by_voltage
        if memory.cells > 0:
            cells = Cells(memory.cells, self._settings.battery_chemistry)
            self._volts = Voltmeter(cells, None, memory.sag_v)

    def update(self, pack: Pack, work_s: float, effort: float) -> None:
        """Take a report each second in flight. `effort` is the power, in that of a hover."""
        counted = self._counted
        counted.update(work_s, pack.charge)
        if pack.voltage_v and not self._volts:
            self._volts = Voltmeter(
                Cells.count_in(pack.voltage_v, self._settings, loaded=True), None
            )
        if self._volts:
            self._volts.update(pack.voltage_v, work_s, effort)
        self._silent = self._silent + 1 if pack.charge is None else 0
        overdue = counted.unchanged * (counted.drain_per_s or 0.0) > GATE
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
            most, least = volts.charge_if(1.0) or 0.0, volts.charge_if(-_CAUTION) or 0.0
            excess = charge - most if charge is not None and counted.settled else 0.0
            doubt = (
                1.0 if charge is None else min(max(excess / _WHOLLY_BELIED, self._lag(volts)), 1.0)
            )
            self._doubt = max(self._doubt, doubt)  # It may hide again on the flat of the curve.
            allowed = most + self._doubt * (least - most)
            charge = allowed if charge is None else min(charge, allowed)
            if excess > GATE or (per_cent is not None and self._doubt > 0.5):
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
