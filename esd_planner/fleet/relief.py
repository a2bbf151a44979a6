"""Calls a spare before an aircraft's battery sends it home, and has the two change places."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from esd_planner.airspace.airspace import Airspace
from esd_planner.airspace.local import LocalAirspace
from esd_planner.fleet.incidents import Corners
from esd_planner.fleet.ranges import travel_times_s
from esd_planner.fleet.reports import Report
from esd_planner.fleet.roster import Roster
from esd_planner.guidance.trajectory.bounds import length_m
from esd_planner.model.frames import GeoMotion, GeoPoint, LocalFrame, Vector, dot, unit
from esd_planner.model.observations import Assignment, Role
from esd_planner.model.settings import Settings
from esd_planner.model.states import LEAVING, STANDING_BY

_PERIOD_S = 1.0
_ALLOWANCE, _SLACK_S = 1.3, 30.0
"""A spare is called this many times its way ahead, for wind, and this much more, for a retry."""
_DRIFT_S = 60.0
"""An area's velocity is averaged over this long, so that a patrol's legs cancel."""
_MOST_RECEDING = 0.5
"""Of the spare's speed."""
_WORTH_S = 60.0
"""A spare that is in the air must be able to stay this much longer than the one it relieves."""
_WELL_CHARGED = 0.5
_BESIDE_M = 5.0
"""Beyond min_separation. Guidance itself keeps its goal 3.5 m beyond, so neither must give way."""
_ARRIVED_M = 2.0
_LANDING_SOON_M = 60.0
_HOMES_KEPT = 100
_ON_THE_GROUND = {state.value for state in STANDING_BY}
_HOMEWARD = {state.value for state in LEAVING}


@dataclass(frozen=True)
class _Call:
    spare: str
    overdue_s: float
    """By then it should have taken off."""
    side: Vector
    """Of the target, on which it waits: out of the other's way home."""


class Reliefs:
    """In each step call `change_places`, deal the duties, and then call `order`."""

    def __init__(self, roster: Roster) -> None:
        self.unrelieved_s: dict[str, float] = {}
        """The time left of each aircraft on duty that no spare is ready to relieve."""
        self._roster = roster
        self._calls: dict[str, _Call] = {}
        """By the aircraft on duty."""
        self._leaving: dict[str, Assignment] = {}
        self._orders: Mapping[str, Assignment] = {}
        self._tardy: set[str] = set()
        self._drifts_m_s: dict[Corners, Vector] = {}
        self._called_s = -math.inf
        self._around_home = lru_cache(_HOMES_KEPT)(LocalAirspace)

    @property
    def busy(self) -> set[str]:
        """The aircraft without a duty that are not free for one."""
        return {call.spare for call in self._calls.values()} | self._leaving.keys()

    def of(self, team: Iterable[str]) -> tuple[str, ...]:
        """The spares that have been called for those aircraft."""
        return tuple(self._calls[name].spare for name in team if name in self._calls)

    def change_places(self, available: Mapping[str, Report], settings: Settings) -> None:
        """Give each relief its duty, once it has arrived or the other aircraft has gone."""
        self._leaving = {name: each for name, each in self._leaving.items() if name in available}
        near_m = max(2 * settings.min_separation, settings.min_separation + _BESIDE_M + _ARRIVED_M)
        calls, self._calls = self._calls, {}
        for name, call in calls.items():
            spare, order = available.get(call.spare), self._orders.get(name)
            if not (spare and spare.position and name in self._roster.duties):
                continue
            if name not in available:
                self._roster.hand_over(name, call.spare, arrived=False)
            elif order and not spare.delay_s and _apart_m(spare, order) <= near_m - _ARRIVED_M / 2:
                self._roster.hand_over(name, call.spare, arrived=True)
                self._leaving[name] = replace(order, role=Role.LEAVE)
            else:
                self._calls[name] = call

    def order(
        self,
        now_s: float,
        orders: Mapping[str, Assignment],
        heard: Mapping[str, Report],
        able: Mapping[Corners, frozenset[str]],
        airspace: Airspace,
        settings: Settings,
    ) -> dict[str, Assignment]:
        """The `orders` of those on duty, with those of the reliefs and of the relieved."""
        self._orders = orders
        if now_s - self._called_s >= _PERIOD_S:
            self._called_s = now_s
            self._note_drifts()
            self._call_spares(now_s, heard, able, airspace)
        beside_m = settings.min_separation + _BESIDE_M
        everyone = dict(orders)
        for name, call in self._calls.items():
            if order := orders.get(name):
                place = LocalFrame(order.target.position).to_geo(call.side * beside_m)
                target = replace(order.target, position=place)
                everyone[call.spare] = replace(order, target=target, role=Role.RELIEVE)
        for pad in _pads_in_use(heard.values()):
            for name, order in everyone.items():
                everyone[name] = _clear_of(pad, beside_m, order, heard[name])
        return everyone | self._leaving

    def _note_drifts(self) -> None:
        before, self._drifts_m_s = self._drifts_m_s, {}
        for name, order in self._orders.items():
            corners = self._roster.duties[name].corners
            drift_m_s = before.get(corners, 0j)
            change_m_s = (order.target.velocity_m_s - drift_m_s) * _PERIOD_S / _DRIFT_S
            self._drifts_m_s[corners] = drift_m_s + change_m_s

    def _call_spares(
        self,
        now_s: float,
        heard: Mapping[str, Report],
        able: Mapping[Corners, frozenset[str]],
        airspace: Airspace,
    ) -> None:
        """Each aircraft gets a spare set aside, the most pressed first, and in time its call."""
        duties = self._roster.duties
        waiting = {name for name, report in heard.items() if report.state in _ON_THE_GROUND}
        tardy = {n: c.spare for n, c in self._calls.items() if now_s > c.overdue_s}
        self._tardy = self._tardy.union(tardy.values()) & waiting
        self._calls = {n: c for n, c in self._calls.items() if c.spare not in self._tardy}
        taken, self.unrelieved_s = self.busy | duties.keys(), {}
        pressed = [
            (left_s, name)
            for name in self._orders.keys() - self._calls.keys()
            if (left_s := heard[name].time_left_s) is not None
        ]
        for left_s, name in sorted(pressed):
            target, corners = self._orders[name].target.position, duties[name].corners
            free = [heard[each] for each in sorted(able[corners] - taken)]
            spare, way_s = self._best(free, target, left_s, airspace)
            if spare is None or spare.aircraft in self._tardy:
                self.unrelieved_s[name] = left_s
            if spare is not None:
                taken.add(spare.aircraft)
                way_s *= _stretch(target, self._drifts_m_s[corners], spare)
                if left_s <= _ALLOWANCE * way_s + _SLACK_S or name in tardy:
                    side = _side(target, heard[name], spare)
                    self._calls[name] = _Call(spare.aircraft, now_s + spare.delay_s, side)

    def _best(
        self, free: list[Report], target: GeoPoint, left_s: float, airspace: Airspace
    ) -> tuple[Report | None, float]:
        """The spare to call, and how long it needs to get there."""
        times_s = travel_times_s([target], free)[0].tolist() if free else []
        fit = [
            (each.aircraft in self._tardy, (each.charge or 1.0) < _WELL_CHARGED, time_s, index)
            for index, (each, time_s) in enumerate(zip(free, times_s, strict=True))
            if each.time_left_s is None or each.time_left_s > left_s + 2 * time_s + _WORTH_S
        ]
        if not fit:
            return None, math.inf
        *_, time_s, index = min(fit)
        spare = free[index]
        if airspace.has_walls and spare.home:
            local = self._around_home(airspace, spare.home, spare.range_m)
            way_m = length_m(local.way_home(local.frame.to_local(target)))
            time_s += (way_m - spare.home.distance_m(target)) / spare.speed_m_s
        return spare, time_s


def _apart_m(aircraft: Report, order: Assignment) -> float:
    return aircraft.position.distance_m(order.target.position) if aircraft.position else math.inf


def _stretch(target: GeoPoint, drift_m_s: Vector, spare: Report) -> float:
    """An area that moves away lengthens both the spare's way out and the other's way home."""
    away = -unit(LocalFrame(target).to_local(spare.position or target))
    receding = min(max(dot(drift_m_s, away) / spare.speed_m_s, 0.0), _MOST_RECEDING)
    return (1.0 + receding) / (1.0 - receding)


def _side(target: GeoPoint, on_duty: Report, spare: Report) -> Vector:
    to_local = LocalFrame(target).to_local
    across = 1j * unit(to_local(on_duty.home or target))
    return across if dot(across, to_local(spare.position or target)) >= 0.0 else -across


def _pads_in_use(reports: Iterable[Report]) -> list[GeoPoint]:
    return [
        each.home
        for each in reports
        if each.state in _HOMEWARD and each.home and each.position
        if each.position.distance_m(each.home) < _LANDING_SOON_M
    ]


def _clear_of(pad: GeoPoint, radius_m: float, order: Assignment, aircraft: Report) -> Assignment:
    """An aircraft on station over another's home would keep that one from landing."""
    frame = LocalFrame(pad)
    target_m = frame.to_local(order.target.position)
    if abs(target_m) >= radius_m:
        return order
    outward = unit(target_m + frame.to_local(aircraft.position or pad))
    return replace(order, target=GeoMotion(frame.to_geo(radius_m * outward)))
