"""Our own flight home and down. Unlike RTL, it keeps clear of zones, fences and UAVs.

The path itself finds the spot: it is sent home, and ends as near to home as it may.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

from esd_planner.guidance.homing.passage import Passage
from esd_planner.guidance.supervisor.conditions import WayHome
from esd_planner.guidance.trajectory.bounds import Bounds, length_m
from esd_planner.guidance.trajectory.generator import NEARLY_UP_M, OwnCourse, PathEnd
from esd_planner.guidance.trajectory.tuning import TUNING
from esd_planner.model.catalogue import HomewardNotice
from esd_planner.model.decision import Air, BatteryState
from esd_planner.model.frames import GeoMotion, Motion, Vector, dot
from esd_planner.model.notices import Kind, Notice
from esd_planner.model.settings import Action, Settings
from esd_planner.model.surroundings import GroundSource
from esd_planner.model.vehicle import VehicleStatus

_HAND_OVER_M = 2.0
"""Land mode avoids nothing, but it knows how to touch down."""
_HILL_M = 3.0
"""On ground this far above home we touch down ourselves, and look this far below the map."""
_OVER_HOME_M = 10.0
"""The least height above a home that has been moved up."""
_ARRIVED_M, _ARRIVED_M_S = 2.5, 1.5
_FUNNEL = 0.25
"""Of the height: how far from over its spot the aircraft may be, and still go down."""
_BESIDE_M = 30.0
"""Beyond min_separation. A free spot this near to home is taken at once."""
_AT_HOME_M = 3.0
_PROGRESS_M, _STUCK_S = 3.0, 20.0
_PATIENCE_S = 10.0
"""For a position, and for a UAV to pass before the last metres."""
_LONGEST_WAIT_S, _SUNK_M, _HIGH_M = 60.0, 2.0, 15.0
"""A landing waits so long for UAVs to pass, from so far under the clearance to so far over it."""
_BLIND_S = 60.0
"""RTL avoids nothing. While the battery allows, a position is waited for this long."""
_GALE_S = 15.0
"""A squall may drop in this time."""
_GROUND_S = 3.0
"""An aircraft that has not followed our descent for this long is standing on something."""
_INTERRUPTED_S = 0.5
_CRUMBS_AHEAD = 3
_HEADINGS = tuple(cmath.rect(1.0, math.tau * n / 24) for n in range(24))


@dataclass(frozen=True, kw_only=True)
class Homecoming:
    """What one step of a return goes by."""

    now_s: float
    status: VehicleStatus
    settings: Settings
    bounds: Bounds
    end: PathEnd | None
    """Of the last step's path."""
    cruise_m: float
    battery: BatteryState
    air: Air | None
    passage: Passage | None
    uav_due_s: float
    """Until a passing UAV would drive the aircraft off its spot."""

    @property
    def rest_m(self) -> list[Vector]:
        """From the place to steer for on to home. It is home alone, unless we retrace our way."""
        passage, near_m = self.passage, self.settings.min_separation + 2 * _BESIDE_M
        way_m = passage.way_m[_CRUMBS_AHEAD:] if passage and passage.retraces else []
        return way_m if way_m and abs(way_m[0]) > near_m else [0j]


class Approach:
    """Lasts for one return. Call `update` in every step of it, and steer by `course`."""

    def __init__(self, now_s: float, *, here: bool) -> None:
        """`here` is for a landing wherever the aircraft is."""
        self.course = OwnCourse(None, None)
        self.warnings: dict[Kind, Notice] = {}
        self.landing = self._here = here
        self._heads_home = False
        self._left_m = 0.0
        self._seen_m: Vector | None = None
        self._waits_until_s = math.inf
        self._progress_s = self._sighted_s = self._sank_s = self._stood_s = now_s

    def update(self, now: Homecoming, *, landing: bool) -> WayHome:
        """`landing` is the supervisor's answer to FLOWN."""
        status, self.landing = now.status, landing
        if now.now_s - self._sighted_s > _INTERRUPTED_S:
            self._sank_s = self._progress_s = now.now_s  # It had no path to follow.
        if status.motion is None:
            self.course, self._heads_home = OwnCourse(None, None), False
            return self._without_a_position(now)
        own = now.bounds.frame.to_local_motion(status.motion)
        self._sighted_s, self._seen_m = now.now_s, own.position_m
        self.warnings.pop(HomewardNotice.BLIND, None)
        spot_m = now.end.place_m if now.end and self._heads_home else 0j
        beside = abs(spot_m) <= now.settings.min_separation + _BESIDE_M
        off_m = abs(own.position_m - spot_m) if beside else math.inf
        blown_off = self._here or dot(own.velocity_m_s, own.position_m) > 0.0
        drift_m_s = _drift_m_s(own.position_m, now) if blown_off else 0j
        self._stood_s = self._stood_s if drift_m_s else now.now_s
        stuck = self._is_stuck(now)
        must_land = self._must_land(now, abs(own.position_m), off_m, stuck=stuck)

        raised_m = 0.0 if self._here else max(status.home_height_m, 0.0)
        ground_m = self._ground_m(now)
        # RTL flies straight, so we first go round the zones.
        gets_no_further = landing or must_land or stuck or off_m < _ARRIVED_M
        # Over hills, the ceiling may yet rise as far as home.
        may_go = gets_no_further or (self._rtl_is_clear(now) and now.bounds.corridor.is_level)
        if raised_m and now.cruise_m < raised_m + _HAND_OVER_M and may_go:
            return WayHome.TOO_HIGH
        above_m = status.height_m - ground_m
        is_up = status.height_m >= now.cruise_m - NEARLY_UP_M or self._heads_home or stuck
        high_enough = landing or is_up or off_m < _ARRIVED_M
        self._heads_home = high_enough and not (self._here or drift_m_s)
        goal = GeoMotion(now.bounds.frame.to_geo(now.rest_m[0])) if self._heads_home else None
        goal = GeoMotion(status.motion.position, drift_m_s) if drift_m_s else goal
        if landing and not must_land and self._waits(now, above_m):
            self._sank_s = self._progress_s = now.now_s
            corridor = now.bounds.corridor
            self.course = OwnCourse(goal, corridor.fit(ground_m + corridor.room.clearance_m))
            return WayHome.OPEN
        if landing and (must_land or off_m < max(_ARRIVED_M, _FUNNEL * above_m)):
            is_down = self._descend(now, goal, ground_m)
            may_let_go = stuck or now.battery.exhausted or self._is_free(own, now)
            return WayHome.DOWN if (is_down and may_let_go) or not status.airborne else WayHome.OPEN

        self._sank_s = now.now_s
        self.course = OwnCourse(goal, None if goal and off_m < _BESIDE_M else now.cruise_m)
        arrived = off_m < _ARRIVED_M and abs(own.velocity_m_s) < _ARRIVED_M_S
        if arrived and now.end and abs(spot_m) > _AT_HOME_M:
            self._warn(HomewardNotice.BESIDE(away_m=abs(spot_m), cause=now.end.hindrance or ""))
        return WayHome.FLOWN if must_land or arrived else WayHome.OPEN

    def _warn(self, notice: Notice) -> None:
        self.warnings[notice.kind] = notice

    def _ground_m(self, now: Homecoming) -> float:
        """The height to land at. A home that has been moved up may be on a roof."""
        ground, home_m = now.bounds.corridor.ground, now.status.home_height_m
        if self._here:
            return ground.surface_m
        ground_m = 0.0 if ground.below.source is GroundSource.NONE else ground.surface_m
        return max(ground_m, home_m) if home_m > 0.0 else ground_m

    def _without_a_position(self, now: Homecoming) -> WayHome:
        """A spent battery cuts the wait short, but not at once for an RTL through a zone."""
        waited_s, battery = now.now_s - self._sighted_s, now.battery
        if waited_s < _PATIENCE_S:
            return WayHome.OPEN
        if self.landing:
            return WayHome.DOWN
        if waited_s >= _BLIND_S or battery.overdue or (battery.spent and self._rtl_is_clear(now)):
            return WayHome.BLIND
        self._warn(HomewardNotice.BLIND())
        return WayHome.OPEN

    def _rtl_is_clear(self, now: Homecoming) -> bool:
        """Whether no zone is known to lie between the aircraft's last place and home."""
        return self._seen_m is None or len(now.bounds.way_home(self._seen_m)) == 2

    def _must_land(self, now: Homecoming, from_home_m: float, off_m: float, *, stuck: bool) -> bool:
        """Whether to go down without waiting to be over the spot. This may give home up."""
        acts = now.settings.battery_action is Action.RETURN
        exhausted = acts and now.battery.exhausted
        blown_away = now.now_s - self._stood_s >= _GALE_S
        hopeless = blown_away or (acts and stuck and not now.battery.time_left_s)
        if not self._here and (hopeless or (exhausted and off_m > _BESIDE_M)):
            self._here = True
            self._warn(HomewardNotice.OUT_OF_REACH(away_m=from_home_m))
        elif not self._here and stuck:
            guess = "the wind is too strong, or home moves too fast"
            self._warn(HomewardNotice.STUCK(cause=(now.end and now.end.hindrance) or guess))
        return self._here or exhausted

    def _waits(self, now: Homecoming, above_m: float) -> bool:
        """Whether to stay at the clearance, since a UAV would have us dodge beneath it."""
        corridor, land_mode = now.bounds.corridor, now.status.land_mode
        clearance_m = corridor.room.clearance_m
        if corridor.is_level or not clearance_m - _SUNK_M < above_m < clearance_m + _HIGH_M:
            return False
        descent_s = land_mode.duration_s(above_m, now.settings.max_climb)
        if now.battery.spent or now.uav_due_s > descent_s + _PATIENCE_S:
            return False
        self._waits_until_s = min(self._waits_until_s, now.now_s + _LONGEST_WAIT_S)
        return now.now_s < self._waits_until_s

    def _descend(self, now: Homecoming, goal: GeoMotion | None, ground_m: float) -> bool:
        """At Land mode's speeds, as far as a fence's floor allows. Return whether that is done."""
        status = now.status
        room = now.bounds.corridor.room
        lowest_m = max(ground_m + max(room.least_m, _HAND_OVER_M), room.floor_m)
        # Land mode slows by its height above home, unless the autopilot knows the ground too.
        only_ours = now.bounds.corridor.ground.below.source is GroundSource.FILE
        on_a_hill = ground_m - status.home_height_m > _HILL_M
        if only_ours and on_a_hill and lowest_m <= ground_m + _HAND_OVER_M:
            lowest_m = max(ground_m - _HILL_M, room.floor_m)
        sink_m_s = status.land_mode.sink_m_s(status.height_m - ground_m)
        self.course = OwnCourse(goal, lowest_m - 0.5, sink_m_s)
        if -status.climb_m_s > min(sink_m_s / 2, 0.1):
            self._sank_s = now.now_s
        return status.height_m <= lowest_m or now.now_s - self._sank_s >= _GROUND_S

    def _is_free(self, own: Motion, now: Homecoming) -> bool:
        """Whether the aircraft can do without us for the last metres."""
        if now.end is None or now.end.dodging or not now.bounds.allows(own.position_m):
            return False
        at_rest = abs(own.velocity_m_s) < _ARRIVED_M_S or self._stood_s < now.now_s
        return (at_rest and not now.end.crowded) or now.now_s - self._sank_s >= _PATIENCE_S

    def _is_stuck(self, now: Homecoming) -> bool:
        """Progress counts from the furthest point, since a turn or a detour first leads away."""
        height_m, settings = now.status.height_m, now.settings
        left_m = height_m if self.landing else max(now.cruise_m - height_m, 0.0)
        left_m += length_m(now.rest_m) + (now.end.way_m if now.end else 0.0)
        self._left_m = max(self._left_m, left_m)
        if left_m < self._left_m - _PROGRESS_M:
            self._left_m, self._progress_s = left_m, now.now_s
        turn_s = settings.max_speed / (TUNING.braking_share * settings.max_acceleration)
        return now.now_s - self._progress_s >= _STUCK_S + turn_s


def home_height_m(height_m: float, status: VehicleStatus, settings: Settings) -> float:
    """The height to fly home at: higher than `height_m` only if home has been moved up."""
    over_m = status.home_height_m + min(settings.altitude, _OVER_HOME_M)
    return max(height_m, over_m) if status.home_height_m > 0.0 else height_m


def _drift_m_s(start_m: Vector, now: Homecoming) -> Vector:
    """In a wind that it cannot stand against: the slowest descent that stays out of all zones."""
    air, status = now.air, now.status
    if air is None or abs(air.wind_m_s) < air.top_airspeed_m_s:
        return 0j
    above_m = status.height_m - now.bounds.corridor.ground.below.height_m
    time_s = status.land_mode.duration_s(above_m, now.settings.max_climb) + _PATIENCE_S
    airspeed_m_s = 0.95 * air.top_airspeed_m_s
    drifts_m_s = sorted((air.wind_m_s + airspeed_m_s * each for each in _HEADINGS), key=abs)
    clear = (each for each in drifts_m_s if now.bounds.is_clear(start_m, start_m + each * time_s))
    return next(clear, drifts_m_s[0])
