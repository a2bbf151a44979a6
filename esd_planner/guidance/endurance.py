"""How long the aircraft can stay, and how its flight home goes."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

from esd_planner.guidance.estimation.gauge import BatteryGauge, GaugeFault
from esd_planner.guidance.supervisor.transitions import WayHome
from esd_planner.guidance.trajectory.bounds import Bounds
from esd_planner.model.decision import BatteryState
from esd_planner.model.observations import Sighting
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import VehicleStatus

UNREPORTED = "the autopilot reports no battery charge; set up its battery monitor"

_PERIOD_S = 0.5
_ALLOWANCE = 1.35
"""A headwind may make the way home this much dearer than the same time on station."""
_SURE_M_S = 5.0
"""We count on no more than this or half of max_speed, since a headwind may take the rest."""
_TOUCHDOWN_S = 5.0
"""To change the mode, and for the autopilot to notice the ground."""
_ROUNDING = 0.015
"""PX4 rounds its per cent up, and the trend through them may be off by half of one."""
_LEAST_TO_START = 0.1
"""Above the reserve."""
_NO_DRAIN_PER_S = 1e-6
_NOTICE_S = 120.0

_OVER_HOME_M, _OVER_HOME_M_S = 1.5, 1.0
_STUCK_S = 10.0
_PROGRESS_S = 0.2
_NEAR_UAV_M = 10.0
"""Beyond min_separation. A UAV this near is taken to be what bars the way."""

_FAULTS = {
    GaugeFault.SILENT: UNREPORTED,
    GaugeFault.UNSTEADY: "the battery's charge jumps or sags, so we go by its trend",
    GaugeFault.STUCK: "the battery's charge has not changed for minutes; check its monitor",
}


def is_too_low_to_start(charge: float, settings: Settings) -> bool:
    """Whether a take-off would leave nothing to fly with."""
    return charge < settings.battery_reserve / 100 + _LEAST_TO_START - 1e-9


class Endurance:
    """Weighs the battery against the way home."""

    def __init__(self) -> None:
        self.battery = BatteryState()
        self._gauge = BatteryGauge()
        self._weighed_s = -math.inf
        self._way_home_s: float | None = None
        self._low = self._ran_out = False
        self._reserve = math.nan
        self._least_way_s, self._progress_s = math.inf, 0.0

    def update(
        self,
        now_s: float,
        status: VehicleStatus,
        settings: Settings,
        bounds: Bounds | None,
        height_m: float,
    ) -> None:
        """`height_m` is the height to fly at."""
        if status.link_up:
            self._gauge.update(now_s, status.charge, airborne=status.airborne)
        if not status.airborne or settings.battery_reserve != self._reserve:
            self._low = self._ran_out = False
            self._reserve, self._weighed_s = settings.battery_reserve, -math.inf
        if not status.airborne:
            charge = status.charge
            low = charge is not None and is_too_low_to_start(charge, settings)
            self.battery = BatteryState(charge, spent=low)
        elif now_s - self._weighed_s >= _PERIOD_S - 1e-6:
            self._weighed_s = now_s
            if bounds and status.motion:
                way_m = bounds.way_home_m(status.motion.position)
                self._way_home_s = _way_home_s(way_m, height_m, status, settings)
            battery = self._weigh(now_s, settings)
            low = battery.time_left_s is not None and battery.time_left_s <= _NOTICE_S
            self._low, self._ran_out = self._low or low, self._ran_out or battery.spent
            # A way home in still air wins back seconds, which are not worth turning round for.
            self.battery = replace(battery, spent=self._ran_out and low)

    def warnings(self) -> dict[str, str]:
        """By their kind."""
        found = {fault.name: _FAULTS[fault] for fault in self._gauge.faults}
        charge, time_left_s = self.battery.charge, self.battery.time_left_s
        if charge is not None and self._ran_out:
            found["spent"] = f"battery at {100 * charge:.0f} %: it is time to fly home"
        elif charge is not None and time_left_s is not None and self._low:
            found["low"] = f"battery at {100 * charge:.0f} %: {time_left_s:.0f} s left to stay"
        return found

    def way_home(
        self,
        now_s: float,
        status: VehicleStatus,
        others: Iterable[Sighting],
        settings: Settings,
        *,
        homeward: bool,
    ) -> WayHome:
        """How our own flight home goes. It waits for a UAV for as long as the battery allows."""
        way_s, own = self._way_home_s or math.inf, status.motion
        if not homeward or way_s < self._least_way_s - _PROGRESS_S:
            self._least_way_s, self._progress_s = way_s if homeward else math.inf, now_s
        if not homeward:
            return WayHome.OPEN
        if own and status.home and own.position.distance_m(status.home) < _OVER_HOME_M:
            return WayHome.FLOWN if abs(own.velocity_m_s) < _OVER_HOME_M_S else WayHome.OPEN
        if now_s - self._progress_s < _STUCK_S:
            return WayHome.OPEN
        near_m = settings.min_separation + _NEAR_UAV_M
        waits = own and any(own.position.distance_m(e.motion.position) < near_m for e in others)
        return WayHome.OPEN if waits and self.battery.time_left_s else WayHome.BARRED

    def _weigh(self, now_s: float, settings: Settings) -> BatteryState:
        gauge, way_s = self._gauge, self._way_home_s
        charge, drain_per_s = gauge.charge(now_s), gauge.drain_per_s
        if charge is None or not gauge.settled:
            return BatteryState(charge, way_home_s=way_s)
        usable = charge - settings.battery_reserve / 100 - _ROUNDING
        time_left_s = None if usable > 0.0 else 0.0
        if drain_per_s and drain_per_s > _NO_DRAIN_PER_S:
            time_left_s = max(usable / drain_per_s - _ALLOWANCE * (way_s or 0.0), 0.0)
        return BatteryState(charge, drain_per_s, way_s, time_left_s, spent=time_left_s == 0.0)


def _way_home_s(way_m: float, height_m: float, status: VehicleStatus, settings: Settings) -> float:
    speed_m_s = min(settings.max_speed, max(settings.max_speed / 2, _SURE_M_S))
    # Gathering speed and braking, each at half the limit.
    ramps_s = 2 * speed_m_s / settings.max_acceleration
    climb_s = max(height_m / 2 - status.height_m, 0.0) / settings.max_climb
    descent_s = status.land_mode.duration_s(max(height_m, status.height_m) - status.home_height_m)
    return climb_s + way_m / speed_m_s + ramps_s + descent_s + _TOUCHDOWN_S
