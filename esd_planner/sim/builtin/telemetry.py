"""The messages in which the simulated autopilot reports, and the rates at which it sends them.

What it reports is the true state plus its estimator's error, rounded as MAVLink rounds it.
"""

from __future__ import annotations

import cmath
import math
import struct
from collections.abc import Callable
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.model.frames import GeoMotion, Motion
from esd_planner.sim.builtin import sensor_reports
from esd_planner.sim.builtin.battery import Battery
from esd_planner.sim.builtin.flight_stack import FlightStack
from esd_planner.sim.builtin.site import to_e7

GEOID_HEIGHT_M = 38.01
"""Ellipsoid height minus AMSL height. The SITLs report none, and so hide a mix-up of the two."""

_SENSORS = 0x2F  # gyroscope, accelerometer, compass, barometer and GNSS
_EKF_STARTING = mavlink.EKF_ATTITUDE | mavlink.EKF_CONST_POS_MODE
_EKF_SETTLED = 0x33F
_UNKNOWN = 0xFFFF


def true_motion(stack: FlightStack) -> GeoMotion:
    """Where the aircraft is on Earth and how it moves."""
    airframe = stack.airframe
    return stack.site.frame.to_geo_motion(
        Motion(airframe.position_m, airframe.velocity_m_s, airframe.acceleration_m_s2)
    )


def _heartbeat(stack: FlightStack) -> Any:
    flags = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED | mavlink.MAV_MODE_FLAG_STABILIZE_ENABLED
    if stack.armed:
        flags |= mavlink.MAV_MODE_FLAG_SAFETY_ARMED
    return mavlink.MAVLink_heartbeat_message(
        mavlink.MAV_TYPE_QUADROTOR,
        stack.AUTOPILOT,
        flags,
        stack.MODES[stack.mode],
        stack.system_status(),
        3,
    )


def _sys_status(stack: FlightStack) -> Any:
    checks, px4 = mavlink.MAV_SYS_STATUS_PREARM_CHECK, stack.is_px4
    # PX4 reports the health of its pre-arm checks, but never their presence.
    present = _SENSORS if px4 else _SENSORS | checks
    health = _SENSORS | checks if stack.ready else _SENSORS
    # PX4 gives its lowest pack and rounds up. ArduPilot gives its first and rounds down.
    pack = min(stack.batteries, key=lambda each: each.charge) if px4 else stack.batteries[0]
    battery = _millivolts(pack), -1, _percent(pack, math.ceil if px4 else math.floor)
    return mavlink.MAVLink_sys_status_message(present, present, health, 0, *battery, *[0] * 6)


def _battery_status(stack: FlightStack) -> Any:
    """Each pack in turn."""
    number = next(stack.battery_turns)
    pack, px4 = stack.batteries[number], stack.is_px4
    return mavlink.MAVLink_battery_status_message(
        number,
        mavlink.MAV_BATTERY_FUNCTION_ALL if px4 else mavlink.MAV_BATTERY_FUNCTION_UNKNOWN,
        mavlink.MAV_BATTERY_TYPE_LIPO if px4 else mavlink.MAV_BATTERY_TYPE_UNKNOWN,
        0x7FFF,
        [_millivolts(pack), *[_UNKNOWN] * 9],
        *(-1, -1, -1),
        _percent(pack, round if px4 else math.floor),
    )


def _percent(pack: Battery, rounded: Callable[[float], int]) -> int:
    charge = pack.gauge(pack.charge)
    return -1 if charge is None else min(max(rounded(round(100 * charge, 6)), 0), 100)


def _millivolts(pack: Battery) -> int:
    voltage_v = pack.voltmeter(pack.voltage_v)
    return _UNKNOWN if voltage_v is None else round(1e3 * voltage_v)


def _attitude(stack: FlightStack) -> Any:
    airframe = stack.airframe
    lean = (airframe.thrust_m_s2 + stack.estimator.lean_error_m_s2) / airframe.lift_m_s2
    # Turned so that the nose points north: the real part is then to the right.
    lean *= cmath.rect(1.0, airframe.heading_rad)
    pitch_rad = -math.atan(lean.imag)
    roll_rad = math.atan(lean.real * math.cos(pitch_rad))
    yaw_rad = math.remainder(airframe.heading_rad, math.tau)
    return mavlink.MAVLink_attitude_message(stack.uptime_ms, roll_rad, pitch_rad, yaw_rad, 0, 0, 0)


def _extended_sys_state(stack: FlightStack) -> Any:
    return mavlink.MAVLink_extended_sys_state_message(0, stack.landed_state())


def _global_position(stack: FlightStack) -> Any:
    estimator = stack.estimator
    if stack.is_px4 and not (stack.has_position and (estimator.valid or stack.version >= (1, 16))):
        return None
    if not stack.has_position:
        return mavlink.MAVLink_global_position_int_message(stack.uptime_ms, *[0] * 8)
    airframe, amsl_m = stack.airframe, stack.amsl_m
    motion = stack.site.frame.to_geo_motion(
        Motion(airframe.position_m + estimator.error_m, airframe.velocity_m_s)
    )
    return mavlink.MAVLink_global_position_int_message(
        stack.uptime_ms,
        *to_e7(motion.position),
        round(amsl_m * 1e3),
        round((amsl_m - stack.home_amsl_m) * 1e3),
        round(motion.velocity_m_s.imag * 100),
        round(motion.velocity_m_s.real * 100),
        round(-airframe.climb_m_s * 100),
        round(math.degrees(airframe.heading_rad) * 100) % 36000,
    )


def _gps_raw(stack: FlightStack) -> Any:
    time_us = round(stack.uptime_s * 1e6)
    if not stack.has_position:
        return mavlink.MAVLink_gps_raw_int_message(time_us, mavlink.GPS_FIX_TYPE_NO_FIX, *[0] * 8)
    motion = true_motion(stack)
    return mavlink.MAVLink_gps_raw_int_message(
        time_us,
        mavlink.GPS_FIX_TYPE_3D_FIX,
        *to_e7(motion.position),
        alt=round(stack.true_amsl_m * 1e3),
        eph=70,
        epv=110,
        vel=round(abs(motion.velocity_m_s) * 100),
        cog=_UNKNOWN,
        satellites_visible=14,
        alt_ellipsoid=round((stack.true_amsl_m + GEOID_HEIGHT_M) * 1e3),
    )


def _home_position(stack: FlightStack) -> Any:
    if not stack.has_position:
        return None
    site, home_m = stack.site, stack.home_m
    return mavlink.MAVLink_home_position_message(
        *to_e7(site.frame.to_geo(home_m)),
        round(stack.home_amsl_m * 1e3),
        x=home_m.imag,
        y=home_m.real,
        z=site.origin_amsl_m - stack.home_amsl_m,
        q=[1.0, 0.0, 0.0, 0.0],
        approach_x=0.0,
        approach_y=0.0,
        approach_z=0.0,
    )


def _destination(stack: FlightStack) -> Any:
    target, estimator = stack.destination, stack.estimator
    if target is None or target.position_m is None:
        return None
    place = to_e7(stack.site.frame.to_geo(target.position_m + estimator.error_m))
    amsl_m = stack.site.ground_amsl_m + (target.height_m or 0.0) + estimator.height_error_m
    return mavlink.MAVLink_position_target_global_int_message(
        stack.uptime_ms, mavlink.MAV_FRAME_GLOBAL, 0xFDF8, *place, amsl_m, *[0.0] * 8
    )


def _estimator_flags(stack: FlightStack) -> int:
    return _EKF_SETTLED if stack.ready and stack.estimator.valid else int(_EKF_STARTING)


def _ekf_status(stack: FlightStack) -> Any:
    return mavlink.MAVLink_ekf_status_report_message(_estimator_flags(stack), *[0.0] * 5)


def _estimator_status(stack: FlightStack) -> Any:
    # From 1.16, PX4 also sets the flag for a constant position while it stands on the ground.
    at_rest = stack.version >= (1, 16) and stack.airframe.on_ground
    flags = _estimator_flags(stack) | mavlink.ESTIMATOR_CONST_POS_MODE * at_rest
    return mavlink.MAVLink_estimator_status_message(round(stack.uptime_s * 1e6), flags, *[0.0] * 8)


class _MissionCurrent(mavlink.MAVLink_mission_current_message):  # type: ignore[misc]
    """With the ids of the stored plans, which pymavlink's definition lacks."""

    def __init__(self, fence_id: int) -> None:
        super().__init__(0)
        self.fence_id = fence_id

    def pack(self, mav: Any, force_mavlink1: bool = False) -> bytes:
        payload = struct.pack("<HHBBIII", 0, _UNKNOWN, 0, 0, 0, self.fence_id, 0)
        return bytes(self._pack(mav, self.crc_extra, payload, force_mavlink1))


def _version(stack: FlightStack) -> Any:
    major, minor, patch = stack.version
    version = major << 24 | minor << 16 | patch << 8 | mavlink.FIRMWARE_VERSION_TYPE_OFFICIAL
    capabilities = (
        mavlink.MAV_PROTOCOL_CAPABILITY_MAVLINK2
        | mavlink.MAV_PROTOCOL_CAPABILITY_MISSION_INT
        | mavlink.MAV_PROTOCOL_CAPABILITY_MISSION_FENCE
        | mavlink.MAV_PROTOCOL_CAPABILITY_SET_POSITION_TARGET_GLOBAL_INT
        | mavlink.MAV_PROTOCOL_CAPABILITY_SET_POSITION_TARGET_LOCAL_NED
        | (0 if stack.is_px4 else mavlink.MAV_PROTOCOL_CAPABILITY_TERRAIN)
    )
    no_hash = [0] * 8
    return mavlink.MAVLink_autopilot_version_message(
        capabilities, version, 0, 0, 0, no_hash, no_hash, no_hash, 0, 0, 0
    )


_REPORTS: dict[int, Callable[[FlightStack], Any]] = {
    mavlink.MAVLINK_MSG_ID_HEARTBEAT: _heartbeat,
    mavlink.MAVLINK_MSG_ID_SYS_STATUS: _sys_status,
    mavlink.MAVLINK_MSG_ID_BATTERY_STATUS: _battery_status,
    mavlink.MAVLINK_MSG_ID_ATTITUDE: _attitude,
    mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: _extended_sys_state,
    mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: _global_position,
    mavlink.MAVLINK_MSG_ID_GPS_RAW_INT: _gps_raw,
    mavlink.MAVLINK_MSG_ID_HOME_POSITION: _home_position,
    mavlink.MAVLINK_MSG_ID_POSITION_TARGET_GLOBAL_INT: _destination,
    mavlink.MAVLINK_MSG_ID_TERRAIN_REPORT: sensor_reports.terrain_below,
    mavlink.MAVLINK_MSG_ID_DISTANCE_SENSOR: sensor_reports.distance_sensor,
    mavlink.MAVLINK_MSG_ID_SCALED_PRESSURE: sensor_reports.scaled_pressure,
    mavlink.MAVLINK_MSG_ID_SYSTEM_TIME: sensor_reports.system_time,
    mavlink.MAVLINK_MSG_ID_ADSB_VEHICLE: lambda stack: stack.traffic_due(),
    mavlink.MAVLINK_MSG_ID_EKF_STATUS_REPORT: _ekf_status,
    mavlink.MAVLINK_MSG_ID_ESTIMATOR_STATUS: _estimator_status,
    mavlink.MAVLINK_MSG_ID_MISSION_CURRENT: lambda stack: _MissionCurrent(stack.fence.checksum),
    mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION: _version,
    mavlink.MAVLINK_MSG_ID_GIMBAL_MANAGER_STATUS: lambda stack: (
        stack.gimbal and stack.gimbal.manager_status(stack.uptime_ms)
    ),
    mavlink.MAVLINK_MSG_ID_GIMBAL_DEVICE_ATTITUDE_STATUS: lambda stack: (
        stack.gimbal and stack.gimbal.attitude_status(stack.uptime_ms)
    ),
}
"""Each gives a message, a list of them, or None."""
_ONLY_FROM: dict[int, int] = {
    mavlink.MAVLINK_MSG_ID_TERRAIN_REPORT: mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA,
    mavlink.MAVLINK_MSG_ID_EKF_STATUS_REPORT: mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA,
    mavlink.MAVLINK_MSG_ID_ESTIMATOR_STATUS: mavlink.MAV_AUTOPILOT_PX4,
    mavlink.MAVLINK_MSG_ID_MISSION_CURRENT: mavlink.MAV_AUTOPILOT_PX4,
}


class TelemetryStreams:
    """Decides which messages are due. Each goes out at most once in a step."""

    def __init__(self, stack: FlightStack) -> None:
        self._stack = stack
        self._intervals_s = {number: 1 / rate for number, rate in stack.STREAMS_HZ.items()}
        self._due_s = dict.fromkeys(self._intervals_s, 0.0)

    def request(self, number: int) -> bool:
        """Send a message once, if this firmware has it."""
        if known := self._knows(number):
            self._stack.urgent.add(number)
        return known

    def set_interval(self, number: int, interval_s: float) -> bool:
        """Send a message regularly. A negative interval stops it, and zero is its default."""
        fixed = self._stack.is_px4 and number == mavlink.MAVLINK_MSG_ID_HEARTBEAT
        if fixed or not self._knows(number):
            return False
        if interval_s == 0 and number in self._stack.STREAMS_HZ:
            interval_s = 1 / self._stack.STREAMS_HZ[number]
        if interval_s > 0:
            self._intervals_s[number] = interval_s
            self._due_s[number] = self._stack.uptime_s
        else:
            self._due_s.pop(number, None)
        return True

    def due(self) -> list[Any]:
        """The messages to send now."""
        stack = self._stack
        now_s = stack.uptime_s + 1e-9  # so that rounding never delays a message by a step
        numbers, stack.urgent = stack.urgent, set()
        for number, due_s in self._due_s.items():
            if due_s <= now_s:
                numbers.add(number)
                self._due_s[number] = max(due_s + self._intervals_s[number], now_s)
        messages = []
        for number in sorted(numbers):
            if (report := _REPORTS[number](stack)) is not None:
                messages += report if isinstance(report, list) else [report]
        return messages

    def _knows(self, number: int) -> bool:
        own = self._stack.AUTOPILOT
        return number in _REPORTS and _ONLY_FROM.get(number, own) == own
