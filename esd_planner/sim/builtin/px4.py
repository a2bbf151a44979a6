"""How PX4 treats a companion computer."""

from __future__ import annotations

import cmath
import math
from dataclasses import replace
from typing import Any, ClassVar

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.sim.builtin.adsb import TrafficQueue
from esd_planner.sim.builtin.airframe import ControlTarget, ControlTuning
from esd_planner.sim.builtin.flight_stack import FlightStack, Ignore, Release

_ACCEPTED: int = mavlink.MAV_RESULT_ACCEPTED
_REJECTED: int = mavlink.MAV_RESULT_TEMPORARILY_REJECTED

# Values of COM_OBL_RC_ACT, GF_ACTION and NAV_DLL_ACT, and the modes that they select.
_OFFBOARD_LOSS_MODES = {1: "ALTITUDE", 2: "STABILIZED", 3: "RTL", 4: "LAND", 5: "HOLD"}
_FENCE_MODES = {2: "HOLD", 3: "RTL", 5: "LAND"}
_STATION_LOSS_MODES = {1: "HOLD", 2: "RTL", 3: "LAND"}
_STICK_MODES = ("POSITION", "ALTITUDE", "STABILIZED", "MANUAL")


def _custom_mode(main: int, sub: int = 0) -> int:
    return main << 16 | sub << 24


def _without_nan(target: ControlTarget) -> ControlTarget:
    """NaN means "not controlled". Half a horizontal vector is invalid, and stops the aircraft."""
    vectors = (target.velocity_m_s, target.acceleration_m_s2)
    if any(math.isfinite(vector.real) != math.isfinite(vector.imag) for vector in vectors):
        return ControlTarget(None, None)
    target.velocity_m_s, target.acceleration_m_s2 = (
        vector if cmath.isfinite(vector) else 0j for vector in vectors
    )
    if not math.isfinite(target.climb_m_s):
        target.climb_m_s = 0.0
    if not math.isfinite(target.height_m or 0.0):
        target.height_m = None
    return target


class SimulatedPx4(FlightStack):
    """PX4 remembers the mode that the user intends, and a failsafe only overrides it for a time.

    That is why OFFBOARD comes back by itself when setpoints do.
    """

    AUTOPILOT = mavlink.MAV_AUTOPILOT_PX4
    VERSION = (1, 15, 2)
    MODES: ClassVar = {
        "HOLD": _custom_mode(4, 3),
        "MANUAL": _custom_mode(1),
        "ALTITUDE": _custom_mode(2),
        "POSITION": _custom_mode(3),
        "TAKEOFF": _custom_mode(4, 2),
        "MISSION": _custom_mode(4, 4),
        "RTL": _custom_mode(4, 5),
        "LAND": _custom_mode(4, 6),
        "OFFBOARD": _custom_mode(6),
        "STABILIZED": _custom_mode(7),
    }
    PILOT_MODE = "POSITION"
    PARAMETERS: ClassVar = {
        "BAT1_N_CELLS": 3,
        "BAT1_V_EMPTY": 3.6,
        "BAT_CRIT_THR": 0.07,
        "COM_DISARM_LAND": 2.0,
        "COM_DL_LOSS_T": 10,
        "COM_FAIL_ACT_T": 5.0,
        "COM_LOW_BAT_ACT": 0,
        "COM_OBL_RC_ACT": 0,
        "COM_OF_LOSS_T": 1.0,
        "COM_RC_IN_MODE": 3,
        "COM_RC_OVERRIDE": 1,
        "COM_RCL_EXCEPT": 0,
        "GF_ACTION": 2,
        "GF_MAX_HOR_DIST": 0.0,
        "GF_MAX_VER_DIST": 0.0,
        "MAV_FWDEXTSP": 1,
        "MIS_TAKEOFF_ALT": 2.5,
        "MPC_LAND_ALT1": 10.0,
        "MPC_LAND_SPEED": 0.7,
        "MPC_TILTMAX_AIR": 45.0,
        "MPC_XY_CRUISE": 5.0,
        "MPC_XY_VEL_MAX": 12.0,
        "MPC_Z_VEL_MAX_DN": 1.5,
        "MPC_Z_VEL_MAX_UP": 3.0,
        "MPC_Z_V_AUTO_DN": 1.5,
        "NAV_DLL_ACT": 0,
        "NAV_RCL_ACT": 2,
        "RTL_RETURN_ALT": 30.0,
    }
    BATTERY_FAILSAFE = "COM_LOW_BAT_ACT", {2: "LAND", 3: "RTL"}
    BIT_CAST_INTEGERS = True
    STREAMS_HZ: ClassVar = {
        mavlink.MAVLINK_MSG_ID_HEARTBEAT: 1.0,
        mavlink.MAVLINK_MSG_ID_SYS_STATUS: 5.0,
        mavlink.MAVLINK_MSG_ID_BATTERY_STATUS: 0.5,
        mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: 5.0,
        mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: 50.0,
        mavlink.MAVLINK_MSG_ID_GPS_RAW_INT: 5.0,
        mavlink.MAVLINK_MSG_ID_HOME_POSITION: 0.5,
        mavlink.MAVLINK_MSG_ID_ESTIMATOR_STATUS: 1.0,
        mavlink.MAVLINK_MSG_ID_MISSION_CURRENT: 1.0,
        mavlink.MAVLINK_MSG_ID_DISTANCE_SENSOR: 10.0,
        mavlink.MAVLINK_MSG_ID_SYSTEM_TIME: 1.0,
        mavlink.MAVLINK_MSG_ID_ADSB_VEHICLE: 5.0,
    }
    # The gains are the defaults of MPC_XY_P and of MPC_XY_VEL_P_ACC, _I_ACC and _D_ACC.
    TUNING = ControlTuning(
        position_gain_per_s=0.95,
        velocity_gain_per_s=1.8,
        tilt_lag_s=0.15,
        integral_gain_per_s2=0.4,
        derivative_gain=0.2,
    )
    # 1.18 has MC_ROLL_P and MC_PITCH_P at 4, where 1.15 has 6.5.
    _SOFTER_TUNING = replace(TUNING, tilt_lag_s=0.25)

    _intended = "HOLD"
    _latched: str | None = None
    """The mode of a failsafe that lasts until the next mode request."""
    _setpoint_at_s = -math.inf

    def __post_init__(self) -> None:
        super().__post_init__()
        self._traffic = TrafficQueue()

    @classmethod
    def defaults(cls, version: Release) -> dict[str, float]:
        values = dict(cls.PARAMETERS)
        if version >= (1, 18):
            del values["COM_RC_OVERRIDE"]
            values["MAN_OVERRIDE_SPD"] = 1.0
        return values

    @classmethod
    def tuned_for(cls, version: Release, speed_m_s: float, agility: float) -> dict[str, float]:
        return {"MPC_XY_VEL_MAX": speed_m_s}

    def select_mode(self, name: str) -> bool:
        if self.armed and not self._can_run(name):
            self._say(f"Switching to {name} is currently not available")
            return False
        self._intended, self._latched = name, None
        self._choose_mode()
        return True

    def trigger_failsafe(self, mode: str) -> None:
        if self.armed:
            self._latched = mode
            self._choose_mode()

    def set_mode_by_number(self, first: int, second: int) -> int:
        # An automatic mode without a sub-mode is the mission: what ArduCopter's GUIDED selects.
        wanted = _custom_mode(first, (second or 4) if first == 4 else 0)
        names = [name for name, number in self.MODES.items() if number == wanted]
        return _ACCEPTED if names and self.select_mode(names[0]) else _REJECTED

    def take_off(self, altitude_m: float) -> int:
        self.select_mode("TAKEOFF")
        height_m = altitude_m - self.site.ground_amsl_m
        self._climb_to(height_m if height_m > self.airframe.ground_m else self._take_off_height_m())
        return _ACCEPTED

    def set_armed(self, armed: bool, *, forced: bool) -> int:
        if armed and not self.armed:
            needs_station = self.parameters["NAV_DLL_ACT"] and self._station_heard_s is None
            if not self.ready or needs_station or not self._can_run(self._intended):
                self._say("Arming denied: Resolve system health failures first")
                return _REJECTED
            pending = self.target
            self._arm()
            if self.mode == "TAKEOFF":
                self._climb_to(pending.height_m or self._take_off_height_m())
        elif self.armed and not armed:
            if not (self.airframe.on_ground or forced):
                self._say("Disarming denied! Not landed")
                return _REJECTED
            self._disarm()
        return _ACCEPTED

    def hear_heartbeat(self, message: Any) -> None:
        if message.type == mavlink.MAV_TYPE_GCS:
            self._station_heard_s = self.uptime_s

    def hear_traffic(self, message: Any) -> None:
        self._traffic.hear(message)

    def traffic_due(self) -> list[Any]:
        return self._traffic.due()

    def system_status(self) -> int:
        if self.armed:
            return int(mavlink.MAV_STATE_CRITICAL if self.failsafe else mavlink.MAV_STATE_ACTIVE)
        return int(mavlink.MAV_STATE_STANDBY if self.ready else mavlink.MAV_STATE_UNINIT)

    def take_setpoint(self, message: Any) -> None:
        target = self._decode(message) if self.parameters["MAV_FWDEXTSP"] else None
        if target is None:
            return
        self._setpoint_at_s = self.uptime_s
        if self.mode == "OFFBOARD":
            self.target = _without_nan(target)

    def _take_off_height_m(self) -> float:
        return self.airframe.ground_m + self.parameters["MIS_TAKEOFF_ALT"]

    def _decode(self, message: Any) -> ControlTarget | None:
        mask = message.type_mask
        target = ControlTarget(None, None, speed_limit_m_s=self.parameters["MPC_XY_VEL_MAX"])
        if not mask & Ignore.POSITION:
            target.height_m = self._height_m(message.coordinate_frame, message.alt)
            if target.height_m is None or not self.has_position:
                return None
            target.position_m = self._true_position_m(message)
        elif mask & Ignore.VELOCITY and mask & Ignore.ACCELERATION:
            return None
        if not mask & Ignore.VELOCITY:
            target.velocity_m_s, target.climb_m_s = complex(message.vy, message.vx), -message.vz
        if not mask & Ignore.ACCELERATION:
            target.acceleration_m_s2 = complex(message.afy, message.afx)
        if not mask & Ignore.YAW and math.isfinite(message.yaw):
            target.heading_rad = message.yaw
        return target

    def _height_m(self, frame: int, altitude_m: float) -> float | None:
        if frame == mavlink.MAV_FRAME_GLOBAL_INT:
            return self._true_height_m(altitude_m)
        if frame == mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT:
            # The firmware subtracts home's height over the origin where it should add it.
            return altitude_m - 2 * (self.site.ground_amsl_m - self.site.origin_amsl_m)
        # The terrain frame is dropped too, for want of a terrain estimate.
        self._say(f"SET_POSITION_TARGET_GLOBAL_INT invalid frame {frame}")
        return None

    def _supervise(self, dt_s: float) -> None:
        if self.armed:
            self._watch_fence()
            self._watch_station()
        self._choose_mode()
        sink_m_s = self.parameters["MPC_LAND_SPEED"]
        if self.mode == "RTL":
            height_m = self.parameters["RTL_RETURN_ALT"]
            self._return(height_m, self.parameters["MPC_XY_CRUISE"], sink_m_s)
        elif self.mode == "LAND":
            self._land(sink_m_s)
        elif self.mode == "TAKEOFF" and self.armed and self._took_off():
            self._intended = self.mode = "HOLD"
        elif self.failsafe and self.mode in _STICK_MODES:
            # Nobody holds the sticks of the simulated vehicle.
            self.target = ControlTarget(None, None, climb_m_s=-sink_m_s)

    def _battery_is_low(self) -> bool:
        return any(each.charge < self.parameters["BAT_CRIT_THR"] for each in self.batteries)

    def _choose_mode(self) -> None:
        override = self._latched
        if override is None and self.armed and self._intended == "OFFBOARD":
            override = None if self._can_run("OFFBOARD") else self._offboard_loss_mode()
        self.failsafe = override is not None
        mode = override or self._intended
        if mode != self.mode:
            self.mode = mode
            self._hover()
            if self.failsafe:
                self._say("Failsafe activated")

    def _offboard_loss_mode(self) -> str:
        mode = _OFFBOARD_LOSS_MODES.get(int(self.parameters["COM_OBL_RC_ACT"]), "POSITION")
        if mode in _STICK_MODES and self.version >= (1, 18):
            # It sees that there is no transmitter, and acts as on the loss of one.
            return _STATION_LOSS_MODES.get(int(self.parameters["NAV_RCL_ACT"]), "RTL")
        return mode

    def _fly(self, dt_s: float) -> None:
        softer = self.version >= (1, 18)
        self.airframe.fly(self.target, self._SOFTER_TUNING if softer else self.TUNING, dt_s)

    def _can_run(self, mode: str) -> bool:
        if mode == "OFFBOARD":
            return self.uptime_s - self._setpoint_at_s < self.parameters["COM_OF_LOSS_T"]
        return mode != "MISSION"

    def _watch_fence(self) -> None:
        """Only the crossing counts, so a new mode request overrides the fence."""
        position_m = self.airframe.position_m
        breached = (
            0 < self.parameters["GF_MAX_HOR_DIST"] < abs(position_m - self.home_m)
            or 0 < self.parameters["GF_MAX_VER_DIST"] < self.airframe.height_m - self.home_height_m
            or not self.fence.allows(position_m)
        )
        if breached and not self._breached:
            self._latched = _FENCE_MODES.get(int(self.parameters["GF_ACTION"]), self._latched)
        self._breached = breached

    def _watch_station(self) -> None:
        lost = self._station_silent_for(self.parameters["COM_DL_LOSS_T"])
        if lost and not self._station_lost:
            action = int(self.parameters["NAV_DLL_ACT"])
            self._latched = _STATION_LOSS_MODES.get(action, self._latched)
        self._station_lost = lost

    def _disarm(self) -> None:
        super()._disarm()
        self._latched = None

    def _say(self, text: str) -> None:
        """PX4 sends no text on a link where it has heard no ground station."""
        if self._station_heard_s is not None:
            super()._say(text)
