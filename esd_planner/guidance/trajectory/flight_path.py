"""Setpoints from goals: the ground path, with a height and a heading."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable

from esd_planner.guidance.trajectory.bounds import Bounds
from esd_planner.guidance.trajectory.braking import approach_speed
from esd_planner.guidance.trajectory.horizontal import HorizontalTrajectory
from esd_planner.guidance.trajectory.separation import Obstacle
from esd_planner.model.decision import Plan
from esd_planner.model.frames import GeoMotion, GeoPoint, Motion, Vector
from esd_planner.model.observations import Sighting
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import Setpoint, VehicleStatus

_VERTICAL_ACCELERATION_M_S2 = 1.5
_VERTICAL_LEASH_M = 3.0
_TURN_RATE_RAD_S = math.radians(45.0)
_MAX_PREDICTION_S = 3.0
"""In a longer slot than this, the optimum is taken to stop."""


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
        self._height_m = status.height_m
        self._climb_m_s = _clamped(status.climb_m_s, settings.max_climb)
        self._heading_rad = status.heading_rad
        self._hold_m: Vector | None = None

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
        height_m: float | None,
        incident: GeoPoint | None,
        others: Iterable[Sighting],
        status: VehicleStatus,
        settings: Settings,
    ) -> Setpoint:
        """The next setpoint towards the plan's optimum. Without a plan or height, brake."""
        frame = self._bounds.frame
        if dt_s > 0.0:
            goal = self._goal(plan, now_s, settings)
            aircraft_m = frame.to_local(status.motion.position) if status.motion else None
            obstacles = self._obstacles(others, settings)
            self.ground.advance(goal, dt_s, aircraft_m, obstacles, self._bounds, settings)
            goal_m = min(self._height_m, settings.ceiling) if height_m is None else height_m
            self._climb(goal_m, status, dt_s, settings)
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
        return [
            Obstacle(
                other.uav, self._bounds.frame.to_local_motion(other.motion), settings.min_separation
            )
            for other in others
        ]

    def _climb(self, goal_m: float, status: VehicleStatus, dt_s: float, settings: Settings) -> None:
        aircraft_m = status.height_m
        reachable_m = aircraft_m + _clamped(goal_m - aircraft_m, _VERTICAL_LEASH_M)
        error_m = reachable_m - self._height_m
        if error_m * (goal_m - self._height_m) <= 0.0:
            error_m = 0.0  # The leash holds the path back, but never drags it from the goal.
        wanted = approach_speed(error_m, 0.7 * _VERTICAL_ACCELERATION_M_S2, 1.5)
        if status.limits.descent:
            wanted = max(wanted, -status.limits.descent.value)
        change = _clamped(wanted, settings.max_climb) - self._climb_m_s
        self._climb_m_s += _clamped(change, _VERTICAL_ACCELERATION_M_S2 * dt_s)
        top_m = max(self._height_m, min(settings.ceiling, self._bounds.ceiling_m))
        self._height_m += self._climb_m_s * dt_s
        if self._height_m > top_m:
            self._height_m, self._climb_m_s = top_m, 0.0

    def _facing(self, plan: Plan | None, incident: GeoPoint | None, settings: Settings) -> Vector:
        """Where the nose should point; 0 to keep the heading."""
        own, frame = self.ground.motion, self._bounds.frame
        if settings.yaw == "path" and abs(own.velocity_m_s) > 1.0:
            return own.velocity_m_s
        if settings.yaw == "area" and plan is not None:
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
