"""Our own flight home and down. Unlike RTL, it keeps clear of zones, fences and UAVs."""

from __future__ import annotations

import cmath
import math

from esd_planner.guidance.supervisor.transitions import WayHome
from esd_planner.guidance.trajectory.bounds import Bounds, flight_height_m
from esd_planner.guidance.trajectory.generator import Course, PathEnd
from esd_planner.guidance.trajectory.horizontal import BRAKING_SHARE
from esd_planner.model.decision import Air, BatteryState
from esd_planner.model.frames import GeoMotion, Vector
from esd_planner.model.settings import Settings
from esd_planner.model.states import State
from esd_planner.model.vehicle import VehicleStatus

_HAND_OVER_M = 2.0
"""Land mode avoids nothing, but it knows how to touch down."""
_OVER_HOME_M = 10.0
"""The least height above a home that has been moved up."""
_ARRIVED_M, _ARRIVED_M_S = 2.5, 1.5
_FUNNEL = 0.25
"""Of the height: how far from over its spot the aircraft may be, and still go down."""
_BESIDE_M = 30.0
"""Beyond min_separation. A free spot this near to home is taken at once."""
_AT_HOME_M = 3.0
_PROGRESS_M, _STUCK_S = 3.0, 20.0
_BLIND_S = 10.0
_GROUND_S = 3.0
"""An aircraft that has not followed our descent for this long is standing on something."""
_HEADINGS = tuple(cmath.rect(1.0, math.tau * n / 24) for n in range(24))


class Approach:
    """Lasts for one return. Call `update` in every step of it, and steer by `course`."""

    def __init__(self, now_s: float, *, here: bool) -> None:
        """`here` is for a landing wherever the aircraft is."""
        self.course = Course(None, None)
        self.warnings: dict[str, str] = {}
        """By their kind."""
        self.landing = self._here = here
        self._left_m = 0.0
        self._progress_s = self._sighted_s = self._sank_s = now_s

    def update(
        self,
        now_s: float,
        state: State,
        status: VehicleStatus,
        settings: Settings,
        *,
        cruise_m: float,
        bounds: Bounds | None,
        end: PathEnd | None,
        battery: BatteryState,
        air: Air | None,
    ) -> WayHome:
        """`cruise_m` is the height to fly home at, and `end` where the last step's path leads."""
        self.landing = landing = state is State.LANDING
        if not (status.motion and status.home and bounds):
            self.course = Course(None, None)
            blind = now_s - self._sighted_s >= _BLIND_S
            return (WayHome.DOWN if landing else WayHome.BLIND) if blind else WayHome.OPEN
        self._sighted_s = now_s
        own = bounds.frame.to_local_motion(status.motion)
        stuck = self._is_stuck(now_s, (end.way_m if end else 0.0) + status.height_m, settings)
        off_m = abs(own.position_m - end.place_m) if end else abs(own.position_m)
        near = abs(end.place_m if end else 0j) <= settings.min_separation + _BESIDE_M
        over = near and off_m < _ARRIVED_M and abs(own.velocity_m_s) < _ARRIVED_M_S
        if not self._here and settings.battery_action == "return":
            spent = battery.exhausted and not (near and off_m < _BESIDE_M)
            self._here = spent or (stuck and not battery.time_left_s)
        self._warn(abs(own.position_m), end, over=over, stuck=stuck, gave_up=not landing)

        ground_m = 0.0 if self._here else max(status.home_height_m, 0.0)
        if cruise_m < ground_m + _HAND_OVER_M:
            return WayHome.TOO_HIGH
        above_m = status.height_m - ground_m
        if self._here:
            drift_m_s = _drift_m_s(own.position_m, status, settings, bounds, air)
            goal = GeoMotion(status.motion.position, drift_m_s) if drift_m_s else None
        else:
            clear = landing or above_m >= (cruise_m - ground_m) / 2 or off_m < _ARRIVED_M
            goal = GeoMotion(status.home) if clear else None
        centred = self._here or (near and off_m < max(_ARRIVED_M, _FUNNEL * above_m))
        if not (landing and centred):
            self._sank_s = now_s
            self.course = Course(goal, None if near and off_m < _BESIDE_M and goal else cruise_m)
            return WayHome.FLOWN if self._here or (over and goal) else WayHome.OPEN
        free = stuck or (bounds.allows(own.position_m) and not (end and end.dodging))
        is_down = self._descend(now_s, goal, ground_m, status)
        return WayHome.DOWN if (is_down and free) or not status.airborne else WayHome.OPEN

    def _descend(
        self, now_s: float, goal: GeoMotion | None, ground_m: float, status: VehicleStatus
    ) -> bool:
        """At Land mode's speeds, as far as a fence's floor allows. Return whether that is done."""
        floor_m = -math.inf if status.fence.floor_m is None else status.fence.floor_m + 1.0
        lowest_m = max(ground_m + _HAND_OVER_M, floor_m + 1.0)
        sink_m_s = status.land_mode.sink_m_s(status.height_m - ground_m)
        self.course = Course(goal, lowest_m - 0.5, sink_m_s)
        if -status.climb_m_s > min(sink_m_s / 2, 0.1):
            self._sank_s = now_s
        return status.height_m <= lowest_m or now_s - self._sank_s >= _GROUND_S

    def _is_stuck(self, now_s: float, left_m: float, settings: Settings) -> bool:
        """Progress counts from the furthest point, since a turn or a detour first leads away."""
        self._left_m = max(self._left_m, left_m)
        if left_m < self._left_m - _PROGRESS_M:
            self._left_m, self._progress_s = left_m, now_s
        turn_s = settings.max_speed / (BRAKING_SHARE * settings.max_acceleration)
        return now_s - self._progress_s >= _STUCK_S + turn_s

    def _warn(
        self, from_home_m: float, end: PathEnd | None, *, over: bool, stuck: bool, gave_up: bool
    ) -> None:
        cause = (end and end.hindrance) or "the wind is too strong, or home moves too fast"
        if self._here and (gave_up or self.warnings):
            text = f"home is out of reach; landing {from_home_m:.0f} m from it"
            self.warnings.setdefault("short", text)
        elif stuck:
            self.warnings["stuck"] = f"we get no nearer to home: {cause}; return again selects RTL"
        elif over and end and abs(end.place_m) > _AT_HOME_M and not self._here:
            self.warnings["beside"] = f"landing {from_home_m:.0f} m beside home: {cause}"


def home_height_m(height_m: float, status: VehicleStatus, settings: Settings) -> float:
    """The height to fly home at: higher than `height_m` only if home has been moved up."""
    wanted_m = max(height_m, status.home_height_m + min(height_m, _OVER_HOME_M))
    return flight_height_m(wanted_m, status.fence, settings)


def _drift_m_s(
    start_m: Vector, status: VehicleStatus, settings: Settings, bounds: Bounds, air: Air | None
) -> Vector:
    """In a wind that it cannot stand against: the slowest descent that stays out of all zones."""
    if air is None or abs(air.wind_m_s) < air.top_airspeed_m_s:
        return 0j
    time_s = status.land_mode.duration_s(status.height_m, settings.max_climb) + _GROUND_S
    drifts_m_s = sorted(
        (air.wind_m_s + 0.95 * air.top_airspeed_m_s * e for e in _HEADINGS), key=abs
    )
    clear = (each for each in drifts_m_s if bounds.is_clear(start_m, start_m + each * time_s))
    return next(clear, drifts_m_s[0])
