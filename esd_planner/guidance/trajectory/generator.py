"""Setpoints from a plan: the horizontal trajectory, with a height and a heading."""

from __future__ import annotations

import cmath
import math
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import NamedTuple

from esd_planner.airspace.airspace import Airspace
from esd_planner.guidance.trajectory.bounds import Bounds
from esd_planner.guidance.trajectory.braking import approach_speed, nearest_on_segment
from esd_planner.guidance.trajectory.corridor import Corridor
from esd_planner.guidance.trajectory.horizontal import HorizontalTrajectory
from esd_planner.guidance.trajectory.separation import Obstacle, obstacle_of
from esd_planner.model.catalogue import FlightNotice
from esd_planner.model.decision import Area, Plan
from esd_planner.model.frames import GeoMotion, GeoPoint, LocalFrame, Motion, Vector, unit
from esd_planner.model.notices import Notice, present
from esd_planner.model.observations import Sighting
from esd_planner.model.settings import Settings, Yaw
from esd_planner.model.states import LEAVING, TRACKING, State
from esd_planner.model.vehicle import Mode, Setpoint, VehicleStatus

_LONGEST_STEP_S = 0.5
_CLEAR_OF_GROUND_M = 3.0
"""Below this a take-off goes straight up, whoever comes near."""
_SLOWEST_CLIMB_M_S = 0.5
_TAKE_OFF_CLEARANCE_M = 2.0
_WARNING_S = 4.0
_TAKE_OFF_S = 12.0
"""From a start on the ground until the aircraft could have stepped aside."""
_PASSING_M_S = 0.5
NEARLY_UP_M = 1.0
_FOUND_HIGHER_M = 3.0
"""More than an autopilot's error in holding a height."""

_VERTICAL_ACCELERATION_M_S2 = 1.5
_VERTICAL_LEASH_M = 3.0
_UPHILL_M, _CALM_S = 15.0, 5.0
"""A dodge may turn uphill, so it keeps so much spare height if it has it, until so long after."""
_OVERSHOOT_M = 1.0
"""A path that would begin so little over the ceiling begins at it."""
_TURN_RATE_RAD_S = math.radians(45.0)
_MAX_PREDICTION_S = 3.0
"""In a longer slot than this, the optimum is taken to stop."""


class OwnCourse(NamedTuple):
    """Where to fly in place of the optimum. None holds the place, or the height."""

    goal: GeoMotion | None
    height_m: float | None
    sink_m_s: float | None = None
    """Of a landing, which alone may go under the clearance."""


class PathEnd(NamedTuple):
    """Where the path leads, which is as near to its goal as it may: in the frame of the bounds."""

    place_m: Vector
    way_m: float
    hindrance: Notice | None
    dodging: bool
    crowded: bool
    """Whether a UAV could be upon us before Land mode has touched down."""
    short_m: float
    """The way, and then on to the goal itself."""
    climbs: bool
    """Whether it is slowed for the ground."""

    @property
    def warning(self) -> Notice | None:
        """The hindrance, for the operator."""
        return self.hindrance and FlightNotice.UNREACHABLE(cause=self.hindrance)


class TrajectoryGenerator:
    """Begins, continues and ends the trajectory, as the aircraft comes to us and goes.

    Call `look` in every step, and then `steer` or `let_go`.
    """

    def __init__(self, corridor: Corridor) -> None:
        self.corridor = corridor
        self.bounds: Bounds | None = None
        """None until home is known."""
        self._status = VehicleStatus()
        self._others: tuple[Sighting, ...] = ()
        self._parked: Collection[str] = ()
        self._settings = Settings()
        self._trajectory: Trajectory | None = None
        self._steered_s = -math.inf
        self._autopilot_climbs_until_s = -math.inf
        self._autopilot_climbs_to_m = 0.0
        self._is_low = True
        self._has_met = False
        self._found_at_m: float | None = None

    @property
    def height_m(self) -> float:
        """The height to fly at: `altitude`, unless the ground or a limit forbids that."""
        return self.corridor.fit(self.wanted_m)

    @property
    def path_end(self) -> PathEnd | None:
        """None without a path."""
        path = self._trajectory.ground if self._trajectory else None
        if path is None or not path.route:
            return None
        crowded, lag_m = bool(self.in_the_way(_WARNING_S)), self.corridor.lag_m
        climbs = self.corridor.speed_m_s < self._settings.max_speed
        way_m = path.way_m + lag_m * (not self._is_low)
        return PathEnd(
            path.route[-1], way_m, path.hindrance, path.dodging, crowded, path.short_m, climbs
        )

    @property
    def trails_m(self) -> float:
        """How far the aircraft is from its path."""
        path, motion, bounds = self._trajectory, self._status.motion, self.bounds
        if not (path and motion and bounds):
            return 0.0
        return abs(path.ground.motion.position_m - bounds.frame.to_local(motion.position))

    @property
    def wanted_m(self) -> float:
        """The height to fly at, if nothing forbade it."""
        return self._found_at_m or self.corridor.altitude_m

    def look(
        self,
        now_s: float,
        status: VehicleStatus,
        others: tuple[Sighting, ...],
        parked: Collection[str],
        airspace: Airspace,
        settings: Settings,
    ) -> None:
        """Take in the aircraft and its surroundings. Those that are `parked` may be overflown."""
        self._parked = parked
        before = self._status
        found_again = before.motion is None and status.motion is not None
        if found_again or (status.stalls, status.resets) != (before.stalls, before.resets):
            # The aircraft may be far from our trajectory, and would dash back to it.
            self._trajectory = None
        self._note_height_found(status, settings)
        self._status, self._settings = status, settings
        self._others = tuple(place for other in others for place in _places(other))
        home, range_m = status.home, settings.max_range
        if home and not (self.bounds and self.bounds.is_for(airspace, home, range_m)):
            self.bounds = Bounds(airspace, home, range_m, self.corridor)
            if self._trajectory:
                self._trajectory.move_to(self.bounds)
        self.corridor.take(status, settings)
        if self.bounds:
            route = self._trajectory.ground.route if self._trajectory else ()
            self.corridor.survey(now_s, airspace, self.bounds.frame, route, low=self._is_low)

    def in_the_way(self, ahead_s: float = 0.0) -> str:
        """A UAV whose course bars a take-off, or that could be near in `ahead_s` if it turned."""
        own, separation_m = self._status.motion, self._settings.min_separation
        if own is None or separation_m == 0.0 or (self._status.airborne and not ahead_s):
            return ""
        for other in self._others:
            uav = LocalFrame(own.position).to_local_motion(other.motion)
            later_m = uav.position_m + uav.velocity_m_s * (0.0 if ahead_s else _TAKE_OFF_S)
            room_m = abs(nearest_on_segment(0j, uav.position_m, later_m)) - separation_m
            room_m -= abs(uav.velocity_m_s) * ahead_s
            if room_m - other.error_m < _TAKE_OFF_CLEARANCE_M:
                return other.uav
        return ""

    def uav_due_s(self) -> float:
        """Until the first moving UAV comes too near to home, if it keeps its course."""
        separation_m, times_s = self._settings.min_separation, []
        if not (self.bounds and separation_m):
            return math.inf
        for other in self._others:
            uav = self.bounds.frame.to_local_motion(other.motion)
            if (speed_m_s := abs(uav.velocity_m_s)) > _PASSING_M_S:
                ahead_m = -uav.position_m / unit(uav.velocity_m_s)
                near_m = separation_m + other.error_m + _TAKE_OFF_CLEARANCE_M
                if abs(ahead_m.imag) < near_m and ahead_m.real > -near_m:
                    times_s.append((ahead_m.real - near_m) / speed_m_s)
        return min(times_s, default=math.inf)

    def let_autopilot_climb(self, now_s: float) -> None:
        """Send no setpoint during ArduPilot's own take-off, since one would cancel it."""
        self._autopilot_climbs_until_s = now_s + 10.0 + self.height_m / _SLOWEST_CLIMB_M_S
        self._autopilot_climbs_to_m = self.height_m

    def let_go(self, *, keep_climbing: bool) -> None:
        """End the trajectory. The next begins where the aircraft then is."""
        self._trajectory = None
        if not keep_climbing:
            self._autopilot_climbs_until_s = -math.inf

    def steer(
        self,
        now_s: float,
        state: State,
        plan: Plan | None,
        incident: GeoPoint | None,
        course: OwnCourse | None,
    ) -> Setpoint | None:
        """The next setpoint: on `course`, or to the optimum if the state follows it, or a hold."""
        status, settings, gives_way = self._status, self._settings, course is not None
        if course:
            plan = Plan(now_s, course.goal, 0.0, Area(())) if course.goal else None
        else:
            plan = plan if state in TRACKING else None
            course = OwnCourse(None, None if state in (State.PAUSED, *LEAVING) else self.height_m)
        low = state is State.TAKING_OFF and status.height_m < _CLEAR_OF_GROUND_M
        if now_s < self._autopilot_climbs_until_s:
            is_up = status.height_m >= self._autopilot_climbs_to_m - NEARLY_UP_M
            must_move = not low and (gives_way or self.in_the_way(_WARNING_S))
            if state is State.TAKING_OFF and not (is_up or must_move):
                return None
            self._autopilot_climbs_until_s = -math.inf
        lands = state is State.LANDING and (course.height_m is None or course.sink_m_s is not None)
        self._is_low = lands or not (plan or self.corridor.is_up)

        dt_s, self._steered_s = now_s - self._steered_s, now_s
        if self._trajectory is None or dt_s > _LONGEST_STEP_S:
            if status.motion is None or self.bounds is None:
                self._trajectory = None
                return None
            self._trajectory, dt_s = Trajectory(status.motion, status, self.bounds, settings), 0.0
        return self._trajectory.advance(
            now_s,
            dt_s,
            plan=plan,
            course=course,
            low=self._is_low,
            incident=incident,
            others=() if low else (each for each in self._others if each.uav not in self._parked),
            status=status,
            settings=settings,
        )

    def warnings(self) -> tuple[Notice, ...]:
        """What keeps the aircraft from its height."""
        found = FlightNotice.FOUND_HIGHER(height_m=self._found_at_m) if self._found_at_m else None
        wanted_m = self._found_at_m or self._settings.altitude
        return present(found, self.corridor.room.fenced(wanted_m))

    def _note_height_found(self, status: VehicleStatus, settings: Settings) -> None:
        """After a restart that has lost the take-off's height, do not sink to a moved home."""
        if not self._has_met and not status.waiting_for:
            self._has_met = True
            left_by_us = not status.take_off_seen and status.mode in (Mode.OURS, Mode.HOLD)
            if left_by_us and status.height_m > settings.altitude + _FOUND_HIGHER_M:
                self._found_at_m = round(min(status.height_m, settings.ceiling), 1)
        elif settings.altitude != self._settings.altitude or not status.armed:
            self._found_at_m = None


def _places(uav: Sighting) -> Iterable[Sighting]:
    """Where it may be. A place counts for less only beside one that is better known."""
    places = uav, *uav.elsewhere
    return places if uav.trusted else (replace(each, trusted=True) for each in places)


def standby_setpoint(status: VehicleStatus) -> Setpoint | None:
    """Stay where you are: what PX4 must be hearing before it accepts OFFBOARD."""
    if status.motion is None:
        return None
    # On the ground, a setpoint even slightly above the aircraft would make PX4 take off.
    height_m = status.height_m if status.airborne else status.height_m - 0.5
    return Setpoint(GeoMotion(status.motion.position), height_m, 0.0, status.heading_rad)


class Trajectory:
    """One unbroken run of setpoints, from where the aircraft was when it began."""

    def __init__(
        self, start: GeoMotion, status: VehicleStatus, bounds: Bounds, settings: Settings
    ) -> None:
        self.ground = HorizontalTrajectory(bounds.frame.to_local_motion(start), settings)
        self._bounds = bounds
        top_m = bounds.corridor.top_m
        self._height_m = top_m if 0.0 < status.height_m - top_m < _OVERSHOOT_M else status.height_m
        self._climb_m_s = _clamped(status.climb_m_s, settings.max_climb)
        self._heading_rad = status.heading_rad
        self._hold_m: Vector | None = None
        self._calm_s = math.inf
        """Since the last dodge."""

    def move_to(self, bounds: Bounds) -> None:
        """Go on within other bounds, whose frame may be another."""
        old, new = self._bounds.frame, bounds.frame
        self.ground.motion = new.to_local_motion(old.to_geo_motion(self.ground.motion))
        self._hold_m = None
        self._bounds = bounds

    def advance(
        self,
        now_s: float,
        dt_s: float,
        *,
        plan: Plan | None,
        course: OwnCourse,
        low: bool,
        incident: GeoPoint | None,
        others: Iterable[Sighting],
        status: VehicleStatus,
        settings: Settings,
    ) -> Setpoint:
        """The next setpoint towards the plan's optimum. Without a plan or height, brake."""
        frame = self._bounds.frame
        if dt_s > 0.0:
            goal = self._goal(plan, now_s, settings)
            aircraft = frame.to_local_motion(status.motion) if status.motion else None
            obstacles = self._obstacles(others, settings)
            self.ground.advance(
                goal, dt_s, aircraft, obstacles, self._bounds, settings, status.limits
            )
            self._calm_s = 0.0 if self.ground.dodging else self._calm_s + dt_s
            self._climb(course, status, dt_s, settings, low=low)
            self._turn(self._facing(plan, incident, settings), dt_s)
        motion = frame.to_geo_motion(self.ground.motion)
        return Setpoint(
            motion, self._height_m, self._climb_m_s, self._heading_rad, settings.max_speed
        )

    def _goal(self, plan: Plan | None, now_s: float, settings: Settings) -> Motion:
        if plan is not None:
            self._hold_m = None
            age_s = min(now_s - plan.time_s, _MAX_PREDICTION_S)
            goal = self._bounds.frame.to_local_motion(plan.optimum).predicted(age_s)
            return goal if age_s < _MAX_PREDICTION_S else Motion(goal.position_m)
        if self._hold_m is None:
            self._hold_m = self.ground.stopping_point_m(settings)
        return Motion(self._hold_m)

    def _obstacles(self, others: Iterable[Sighting], settings: Settings) -> list[Obstacle]:
        """Silent UAVs stay among them for good: one whose computer has died hovers on."""
        if settings.min_separation == 0.0:
            return []
        to_local = self._bounds.frame.to_local_motion
        return [obstacle_of(other, to_local(other.motion), settings) for other in others]

    def _climb(
        self,
        course: OwnCourse,
        status: VehicleStatus,
        dt_s: float,
        settings: Settings,
        *,
        low: bool,
    ) -> None:
        (_, goal_m, sink_m_s), corridor = course, self._bounds.corridor
        if goal_m is None and (low or corridor.is_level):
            goal_m = min(self._height_m, corridor.ground.below.height_m + settings.ceiling)
        elif goal_m is None or sink_m_s is None:
            goal_m = self._height_m if goal_m is None else goal_m
            if self._calm_s < _CALM_S and not corridor.is_level:
                goal_m = max(goal_m, min(self._height_m, corridor.lowest_m + _UPHILL_M))
            goal_m = corridor.fit(goal_m)
        aircraft_m = status.height_m
        reachable_m = aircraft_m + _clamped(goal_m - aircraft_m, _VERTICAL_LEASH_M)
        error_m = reachable_m - self._height_m
        if error_m * (goal_m - self._height_m) <= 0.0:
            error_m = 0.0  # The leash holds the path back, but never drags it from the goal.
        wanted = approach_speed(error_m, 0.7 * _VERTICAL_ACCELERATION_M_S2, 1.5)
        up_m_s, down_m_s = corridor.rates_m_s
        change = max(min(wanted, up_m_s), -down_m_s, -(sink_m_s or math.inf)) - self._climb_m_s
        self._climb_m_s += _clamped(change, _VERTICAL_ACCELERATION_M_S2 * dt_s)
        top_m = max(self._height_m, corridor.top_m)
        self._height_m += self._climb_m_s * dt_s
        if self._height_m > top_m:
            self._height_m, self._climb_m_s = top_m, 0.0

    def _facing(self, plan: Plan | None, incident: GeoPoint | None, settings: Settings) -> Vector:
        """Where the nose should point; 0 to keep the heading."""
        own, frame = self.ground.motion, self._bounds.frame
        if settings.yaw is Yaw.PATH and abs(own.velocity_m_s) > 1.0:
            return own.velocity_m_s
        if settings.yaw is Yaw.AREA and plan is not None:
            places = [incident] if incident else [c.motion.position for c in plan.area.corners]
            offsets_m = [frame.to_local(place) - own.position_m for place in places]
            # Right above the place, the direction to it would spin.
            if abs(sum(offsets_m)) > 3.0 * len(offsets_m):
                return sum(offsets_m)
        return 0j

    def _turn(self, facing: Vector, dt_s: float) -> None:
        if facing:
            bearing_rad = math.pi / 2 - cmath.phase(facing)
            turn_rad = math.remainder(bearing_rad - self._heading_rad, math.tau)
            turned_rad = self._heading_rad + _clamped(turn_rad, _TURN_RATE_RAD_S * dt_s)
            self._heading_rad = math.remainder(turned_rad, math.tau)


def _clamped(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))
