"""How long the aircraft can stay: each pack's charge, weighed against the way home."""

from __future__ import annotations

import math
from dataclasses import replace

from esd_planner.guidance.estimation.air import AirFilter
from esd_planner.guidance.estimation.gauge import PackGauge
from esd_planner.guidance.homing.cost import Cost, descent_cost, effort, flight_cost
from esd_planner.guidance.homing.passage import Passage
from esd_planner.guidance.trajectory.bounds import Bounds
from esd_planner.model.catalogue import HomewardNotice
from esd_planner.model.decision import BatteryState
from esd_planner.model.notices import Notice
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import Memory, Pack, PackMemory, VehicleStatus

_PERIOD_S = 1.0
_FIRST_READING_S = 5.0
_ROUNDING = 0.015
"""PX4 rounds its per cent, and the trend through them may be off by half of one."""
_DRAIN_ERROR = 0.05
_USUAL_EFFORT_S = 120.0
_LEAST_TO_START = 0.1
"""Above the reserve."""
_LAST_SHARE = 0.5
"""Of the reserve. The rest may be spent on reaching home, rather than landing in a field."""
_KNEES = 0.08, 0.05
"""Whatever the per cent says, what the voltage is to say at home, and at a landing short of it."""
_KNEE_CAUTION = 0.25
"""Of the voltage's possible error, which is taken off for that."""
_SURE_SHARE = 0.7
"""Of the per cent's drain. Once the voltage proves so much, its own drain is more than an error."""
_NOTICE_S = 120.0
_TRIAL_S = 12.0, 40.0
_WORTH_CHARGE, _WORTH_S = 0.06, 45.0
"""A flight downwind shows little of the airframe, and the turn for home shows the rest. So once in
a flight, and that soon after the turn, this much to spare is worth going back for."""
_FIRST_WIND_S = 3.0
"""An unknown wind makes the way home dear, so after a restart we wait for it to be measured."""
_ARMING_S = 2.0
"""The motors may idle for this long before a heartbeat says so."""
_RECOVERY_S = 60.0
"""After a flight, the voltage is too low for this long."""


class Endurance:
    """It learns the air too, since the way home depends on it."""

    def __init__(self) -> None:
        self.battery = BatteryState()
        self.air = AirFilter()
        self.passage: Passage | None = None
        self._gauges: dict[int, PackGauge] = {}
        self._recalled: dict[int, PackMemory] = {}
        self._unseen_s = 0.0
        """From the last that an earlier process knew of them, to this one's start."""
        self._last_flight_per_s = 0.0
        self._resting: list[tuple[float, Pack]] = []
        self._weighed_s = self._stepped_s = self._heard_s = math.nan
        self._work_s, self._effort, self._usual_effort = 0.0, 1.0, 1.0
        self._home = self._down = Cost(0.0, 0.0)
        self._low = self._ran_out = self._out_of_reach = self._unreported = False
        self._reserve, self._landed_s, self._turned_s = math.nan, -math.inf, math.inf

    @property
    def pack_memories(self) -> tuple[PackMemory, ...]:
        """What a restart would lose."""
        return tuple(filter(None, (gauge.memory for gauge in self._gauges.values())))

    def recall(self, memory: Memory) -> None:
        """Take what an earlier process had learned."""
        self.air.recall(memory.drag_misfits)
        self._recalled, self._unseen_s = {each.number: each for each in memory.packs}, memory.age_s

    def update(
        self,
        now_s: float,
        status: VehicleStatus,
        settings: Settings,
        bounds: Bounds | None = None,
        height_m: float = 0.0,
        trails_m: float = 0.0,
    ) -> None:
        """It would like to fly home at `height_m`, and is now `trails_m` from its setpoint."""
        self.air.update(now_s, status, trails_m)
        self._count_work(now_s, status)
        if not status.airborne or settings.battery_reserve != self._reserve:
            self._low = self._ran_out = self._out_of_reach = False
            self._reserve, self._weighed_s = settings.battery_reserve, math.nan
            self._turned_s = math.inf
        if not status.airborne:
            self._rest(now_s, status, settings)
        elif not now_s - self._weighed_s < _PERIOD_S - 1e-6:
            self._weighed_s = now_s
            if status.link_up:
                self._read(status, settings)
            if bounds and status.motion and (self.air.samples or self._work_s > _FIRST_WIND_S):
                self._reckon(status, settings, bounds, height_m)
            self._weigh(now_s, settings)

    def warnings(self) -> list[Notice]:
        """Those that stand now."""
        if self._unreported:
            return [HomewardNotice.UNREPORTED()]
        rested = self._stepped_s - self._landed_s > _RECOVERY_S
        found = [
            fault(pack=f"pack {number + 1}: " if len(self._gauges) > 1 else "")
            for number, gauge in self._gauges.items()
            if gauge.charge is not None and (self._work_s or rested)
            for fault in gauge.faults
        ]
        charge, time_left_s = self.battery.charge, self.battery.time_left_s
        if charge is not None and self._ran_out:
            found.append(HomewardNotice.DUE(per_cent=100 * charge))
        elif charge is not None and time_left_s is not None and self._low:
            found.append(HomewardNotice.LOW(per_cent=100 * charge, left_s=time_left_s))
        if self._out_of_reach:
            found.append(HomewardNotice.MAY_NOT_LAST())
        return found

    def _count_work(self, now_s: float, status: VehicleStatus) -> None:
        """Through an outage too, at the last effort that was seen."""
        dt_s, self._stepped_s = now_s - self._stepped_s, now_s
        if not (status.airborne and dt_s > 0.0):
            return
        if status.lean_m_s2 is not None:
            change = effort(abs(status.lean_m_s2), status.climb_m_s) - self._effort
            self._effort += change * min(dt_s / _PERIOD_S, 1.0)
        self._usual_effort += (self._effort - self._usual_effort) * min(dt_s / _USUAL_EFFORT_S, 1.0)
        self._work_s += self._effort * dt_s

    def _rest(self, now_s: float, status: VehicleStatus, settings: Settings) -> None:
        """It may be another battery each time. Once the motors turn, it is no longer at rest."""
        self._last_flight_per_s = self.battery.drain_per_s or self._last_flight_per_s
        if not (status.armed and self._gauges):
            # An armed aircraft of which we know too little may be in the air.
            packs = () if status.armed and status.waiting_for else _packs(status)
            self._resting = [(s, pack) for s, pack in self._resting if now_s - s < _ARMING_S]
            self._resting += [(now_s, pack) for pack in packs]
            self._gauges = {
                pack.number: PackGauge(self._unloaded(pack), settings, at_rest=True)
                for pack in packs
            }
            self._landed_s, self._work_s = now_s if self._work_s else self._landed_s, 0.0
        charges = [each.charge for each in self._gauges.values() if each.charge is not None]
        charge = min(charges, default=None)
        low = charge is None or charge < settings.battery_reserve / 100 + _LEAST_TO_START - 1e-9
        self.battery = BatteryState(charge, spent=low)
        if charges or status.waiting_for or not self._heard_s < now_s:
            self._heard_s = now_s
        self._unreported = now_s - self._heard_s > _FIRST_READING_S

    def _unloaded(self, pack: Pack) -> Pack:
        lately_v = (
            each.voltage_v or 0.0 for _, each in self._resting if each.number == pack.number
        )
        return replace(pack, voltage_v=pack.voltage_v and max(lately_v))

    def _read(self, status: VehicleStatus, settings: Settings) -> None:
        packs = {pack.number: pack for pack in _packs(status)}
        overdue = self._work_s > _FIRST_READING_S
        for number in sorted({*packs, *self._gauges, *(self._recalled if overdue else ())}):
            pack = packs.get(number, Pack(number))
            if number not in self._gauges:
                self._gauges[number] = PackGauge(pack, settings, at_rest=False)
            if memory := self._recalled.pop(number, None):
                self._gauges[number].recall(memory, pack, self._unseen_s)
            self._gauges[number].update(pack, self._work_s, self._effort)
        known = any(gauge.charge is not None for gauge in self._gauges.values())
        self._unreported = not known and (self._unreported or overdue)

    def _reckon(
        self, status: VehicleStatus, settings: Settings, bounds: Bounds, height_m: float
    ) -> None:
        assert status.motion
        own, air = bounds.frame.to_local_motion(status.motion), self.air
        self.passage = passage = Passage(own.position_m, bounds)
        level = flight_cost(passage.way_m, own.velocity_m_s, air, settings, self._usual_effort)
        delay_s, climb_work_s, top_m = passage.climbs(status.height_m, height_m, level.time_s)
        climb_work_s += delay_s * self._usual_effort
        down = descent_cost(top_m - min(status.home_height_m, 0.0), air, status, settings)
        self._home = Cost(
            level.time_s + delay_s + down.time_s, level.work_s + climb_work_s + down.work_s
        )
        above_m = status.height_m - bounds.corridor.ground.below.height_m
        self._down = descent_cost(above_m, air, status, settings)

    def _weigh(self, now_s: float, settings: Settings) -> None:
        states = [self._weigh_pack(gauge, settings) for gauge in self._gauges.values()]
        charges = [state.charge for state in states if state.charge is not None]
        worst = min(states, key=lambda each: _or_never(each.time_left_s), default=BatteryState())
        spent = any(state.spent for state in states)
        self._low |= spent or _or_never(worst.time_left_s) <= _NOTICE_S
        if spent:
            self._ran_out, self._turned_s = True, min(self._turned_s, now_s)
        on_trial = _TRIAL_S[0] <= now_s - self._turned_s <= _TRIAL_S[1]
        if reprieved := on_trial and not spent and _is_worth_going_back(worst):
            self._low = self._ran_out = self._out_of_reach = False
            self._turned_s = -math.inf
        self.battery = replace(
            worst,
            charge=min(charges, default=None),
            way_home_s=self._home.time_s,
            # Later, the margins win back seconds which are not worth turning round for.
            spent=self._ran_out,
            reprieved=reprieved,
            exhausted=any(state.exhausted for state in states),
            overdue=any(state.overdue for state in states),
        )

    def _weigh_pack(self, gauge: PackGauge, settings: Settings) -> BatteryState:
        if gauge.charge is None or not gauge.settled:
            return BatteryState(gauge.charge)
        charge, drain = gauge.forecast(self._work_s, self._last_flight_per_s)
        reserve, drain_per_s = settings.battery_reserve / 100, gauge.drain_per_s
        home, down = ((1.0 + _DRAIN_ERROR) * cost.work_s for cost in (self._home, self._down))
        spare = charge - reserve - _ROUNDING - drain * home
        usable = charge - _LAST_SHARE * reserve
        if volts := gauge.voltmeter:
            by_voltage = volts.charge_if(-_KNEE_CAUTION)
            if volts.least_drain_per_s > _SURE_SHARE * drain:
                drain = max(drain, volts.drain_per_s or 0.0)
            # A per cent may be too high by more than a small reserve, and not be found out in time.
            spare = min(spare, by_voltage - min(_KNEES[0], reserve) - drain * home)
            # And one that is far too low is no cause to land in a field.
            usable = max(usable, volts.charge_if(-1.0) - _LAST_SHARE * reserve)
            usable = min(usable, by_voltage - min(_KNEES[1], _LAST_SHARE * reserve))
        time_left_s = max(spare, 0.0) / (drain_per_s * self._usual_effort) if drain_per_s else None
        spent, overdue = spare <= 0.0, usable < drain * home
        self._out_of_reach |= overdue and self._stepped_s - self._turned_s > _TRIAL_S[1]
        return BatteryState(
            charge,
            drain_per_s,
            time_left_s=0.0 if spent else time_left_s,
            spent=spent,
            exhausted=usable <= drain * down,
            overdue=overdue,
        )


def _is_worth_going_back(battery: BatteryState) -> bool:
    left_s = battery.time_left_s or 0.0
    return left_s > _WORTH_S and left_s * (battery.drain_per_s or 0.0) > _WORTH_CHARGE


def _packs(status: VehicleStatus) -> tuple[Pack, ...]:
    return status.packs or (() if status.charge is None else (Pack(0, status.charge),))


def _or_never(time_s: float | None) -> float:
    return math.inf if time_s is None else time_s
