"""How ArduCopter 4.6 treats a companion computer."""

from __future__ import annotations

import cmath
import math
from typing import Any, ClassVar

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.guidance.frames import Vector
from esd_planner.sim.airframe import Target, Tuning
from esd_planner.sim.flight_stack import (
    IGNORE_ACCELERATION,
    IGNORE_POSITION,
    IGNORE_VELOCITY,
    IGNORE_YAW,
    FlightStack,
)

_ACCEPTED: int = mavlink.MAV_RESULT_ACCEPTED
_FAILED: int = mavlink.MAV_RESULT_FAILED

_AMSL_FRAMES = (mavlink.MAV_FRAME_GLOBAL, mavlink.MAV_FRAME_GLOBAL_INT)
_HOME_FRAMES = (mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT, mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT)
_ARMING_MODES = ("STABILIZE", "ALT_HOLD", "GUIDED", "LOITER", "POSHOLD")
# Values of FENCE_ACTION and FS_GCS_ENABLE that do not select RTL.
_FENCE_MODES = {2: "LAND", 4: "BRAKE"}
_STATION_LOSS_MODES = {5: "LAND", 7: "BRAKE"}
# Bits of FENCE_TYPE and of GUID_OPTIONS.
_CEILING_BIT, _CIRCLE_BIT, _POLYGON_BIT = 0, 1, 2
_WAYPOINT_NAVIGATION_BIT = 6


class ArduCopter(FlightStack):
    """ArduCopter stays in GUIDED whatever the setpoints do, and its failsafes change the mode."""

    AUTOPILOT = mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
    VERSION = (4, 6, 2)
    MODES: ClassVar = {
        "STABILIZE": 0,
        "ALT_HOLD": 2,
        "GUIDED": 4,
        "LOITER": 5,
        "RTL": 6,
        "LAND": 9,
        "POSHOLD": 16,
        "BRAKE": 17,
    }
    PILOT_MODE = "LOITER"
    PARAMETERS: ClassVar = {
        "FENCE_ACTION": 1,
        "FENCE_ALT_MAX": 100.0,
        "FENCE_AUTOENABLE": 0,
        "FENCE_ENABLE": 0,
        "FENCE_MARGIN": 2.0,
        "FENCE_RADIUS": 300.0,
        "FENCE_TYPE": 7,
        "FS_GCS_ENABLE": 0,
        "FS_GCS_TIMEOUT": 5.0,
        "FS_OPTIONS": 16,
        "FS_THR_ENABLE": 1,
        "GUID_OPTIONS": 0,
        "GUID_TIMEOUT": 3.0,
        "LAND_SPEED": 50,
        "RTL_ALT": 1500,
        "SYSID_ENFORCE": 0,
        "SYSID_MYGCS": 255,
        "WPNAV_ACCEL": 250.0,
        "WPNAV_SPEED": 1000.0,
    }
    BIT_CAST_INTEGERS = False
    STREAMS_HZ: ClassVar = {mavlink.MAVLINK_MSG_ID_HEARTBEAT: 1.0}
    # The firmware shapes a path towards the setpoint. The velocity gain follows from the defaults
    # of PSC_JERK_XY and WPNAV_ACCEL, and the position gain from how wide the SITL flies a circle.
    TUNING = Tuning(
        position_gain_per_s=0.75, velocity_gain_per_s=2.0, tilt_lag_s=0.1, cancels_drag=True
    )

    _setpoint_at_s: float | None = None
    _breached = False
    _station_lost = False
    _nose_follows_path = False

    def select_mode(self, name: str) -> bool:
        if name != self.mode:
            self.mode = name
            self._hover()
            self.urgent.add(mavlink.MAVLINK_MSG_ID_HEARTBEAT)
        return True

    def trigger_failsafe(self, mode: str) -> None:
        if self.armed:
            self.failsafe = True
            self.select_mode(mode)

    def set_mode_by_number(self, first: int, second: int) -> int:
        names = [name for name, number in self.MODES.items() if number == first]
        return _ACCEPTED if names and self.select_mode(names[0]) else _FAILED

    def take_off(self, altitude_m: float) -> int:
        can = self.armed and self.mode == "GUIDED" and self.airframe.on_ground
        if not (can and altitude_m > 0):
            return _FAILED
        self._hover()
        self._climb_to(altitude_m)
        return _ACCEPTED

    def set_armed(self, armed: bool, *, forced: bool) -> int:
        if armed and not self.armed:
            if not (self.ready and self.mode in _ARMING_MODES):
                self._say(f"Arm: {self.mode} mode not armable" if self.ready else "Arm: not ready")
                return _FAILED
            self._arm()
            self.urgent.add(mavlink.MAVLINK_MSG_ID_HOME_POSITION)
        elif self.armed and not armed:
            if not (self.airframe.on_ground or forced):
                return _FAILED
            self._disarm()
        return _ACCEPTED

    def hear_heartbeat(self, message: Any) -> None:
        # Whoever has this system id counts, a companion computer too.
        if message.get_srcSystem() == self.parameters["SYSID_MYGCS"]:
            self._station_heard_s = self.uptime_s

    def system_status(self) -> int:
        if self.failsafe:
            return int(mavlink.MAV_STATE_CRITICAL)
        on_ground = self.airframe.on_ground
        return int(mavlink.MAV_STATE_STANDBY if on_ground else mavlink.MAV_STATE_ACTIVE)

    def take_setpoint(self, message: Any) -> None:
        if self.mode != "GUIDED":
            return
        target = self._decode(message)
        if target is None:
            self._hover()
        elif target.position_m is None or self._inside_fence(target.position_m, target.height_m):
            self.target = target
            self._taking_off = False
            self._setpoint_at_s = self.uptime_s
            self._nose_follows_path = target.heading_rad is None

    def _decode(self, message: Any) -> Target | None:
        """None is a setpoint that stops the aircraft. Acceleration is discarded."""
        mask = message.type_mask
        target = Target(None, None, correction_limit_m_s=self.parameters["WPNAV_SPEED"] / 100)
        if not mask & IGNORE_VELOCITY:
            target.velocity_m_s, target.climb_m_s = complex(message.vy, message.vx), -message.vz
        elif mask & IGNORE_POSITION or not mask & IGNORE_ACCELERATION:
            return None
        elif self.parameters.has_bit("GUID_OPTIONS", _WAYPOINT_NAVIGATION_BIT):
            # Each setpoint restarts a waypoint leg from rest, so a stream of them gets nowhere.
            target.correction_limit_m_s = 0.0
        if not mask & IGNORE_POSITION:
            if message.coordinate_frame not in _AMSL_FRAMES + _HOME_FRAMES:
                return None
            zero_m = self.site.ground_amsl_m if message.coordinate_frame in _AMSL_FRAMES else 0.0
            target.height_m = message.alt - zero_m
            target.position_m = self.site.to_local(message.lat_int, message.lon_int)
        if not mask & IGNORE_YAW and math.isfinite(message.yaw):
            target.heading_rad = message.yaw
        numbers = (target.position_m, target.height_m, target.velocity_m_s, target.climb_m_s)
        return target if all(cmath.isfinite(number or 0) for number in numbers) else None

    def _supervise(self, dt_s: float) -> None:
        if self.armed:
            self._watch_fence()
            self._watch_station()
        sink_m_s = self.parameters["LAND_SPEED"] / 100
        if self.mode == "RTL":
            height_m = self.parameters["RTL_ALT"] / 100
            self._return(height_m, self.parameters["WPNAV_SPEED"] / 100, sink_m_s)
        elif self.mode == "LAND":
            self._land(sink_m_s)
        elif self._taking_off:
            self._took_off()
        elif self._setpoint_at_s is not None:
            self._carry_setpoint_on(self.uptime_s - self._setpoint_at_s, dt_s)

    def _carry_setpoint_on(self, age_s: float, dt_s: float) -> None:
        """The firmware moves the setpoint at its velocity until a new one comes or it times out."""
        target = self.target
        if age_s > max(self.parameters["GUID_TIMEOUT"], 0.1):
            target.velocity_m_s, target.climb_m_s = 0j, 0.0
        # The airframe compares with the middle of the step, so a fresh setpoint moves by half.
        moved_s = min(dt_s, age_s - dt_s / 2)
        if target.position_m is not None and target.height_m is not None:
            target.position_m += target.velocity_m_s * moved_s
            target.height_m += target.climb_m_s * moved_s
        velocity_m_s = self.airframe.velocity_m_s
        if self._nose_follows_path and abs(velocity_m_s) > 0.5:
            target.heading_rad = math.atan2(velocity_m_s.real, velocity_m_s.imag)

    def _inside_fence(self, position_m: Vector, height_m: float | None) -> bool:
        parameters = self.parameters
        if not parameters["FENCE_ENABLE"]:
            return True
        kept = {
            _CEILING_BIT: (height_m or 0.0) <= parameters["FENCE_ALT_MAX"],
            _CIRCLE_BIT: abs(position_m - self.home_m) <= parameters["FENCE_RADIUS"],
            _POLYGON_BIT: self.fence.allows(position_m),
        }
        return all(kept[bit] or not parameters.has_bit("FENCE_TYPE", bit) for bit in kept)

    def _watch_fence(self) -> None:
        breached = not self._inside_fence(self.airframe.position_m, self.airframe.height_m)
        if breached and not self._breached:
            self._say("Fence breached")
            if action := int(self.parameters["FENCE_ACTION"]):
                self.select_mode(_FENCE_MODES.get(action, "RTL"))
        self._breached = breached

    def _watch_station(self) -> None:
        action = int(self.parameters["FS_GCS_ENABLE"])
        lost = bool(action) and self._station_silent_for(self.parameters["FS_GCS_TIMEOUT"])
        if lost and not self._station_lost:
            self.trigger_failsafe(_STATION_LOSS_MODES.get(action, "RTL"))
        self._station_lost = lost

    def _may_fly(self) -> bool:
        """Only a take-off leaves the ground, and a setpoint cancels it."""
        return self._taking_off or not self.airframe.on_ground

    def _hover(self) -> None:
        super()._hover()
        self._setpoint_at_s = None
