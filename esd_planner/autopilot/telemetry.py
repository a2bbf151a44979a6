"""The newest that one boot of the autopilot has reported, and the requests that keep it coming."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.autopilot import messages
from esd_planner.autopilot.profile import Profile
from esd_planner.guidance.frames import GeoMotion, GeoPoint, LocalFrame

_POSITION: int = mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT
_EKF_STATUS: int = mavlink.MAVLINK_MSG_ID_EKF_STATUS_REPORT
_VERSION: int = mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION
STREAM_PERIODS_S: dict[int, float] = {
    _POSITION: 0.05,
    mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: 0.2,
    mavlink.MAVLINK_MSG_ID_SYS_STATUS: 0.5,
    _EKF_STATUS: 0.5,
    mavlink.MAVLINK_MSG_ID_GPS_RAW_INT: 1.0,
    mavlink.MAVLINK_MSG_ID_HOME_POSITION: 1.0,
}

_ASK_AGAIN_S = 2.0
_POSITION_LASTS_S = 1.0
_REORDERED_MS = 1000
"""A report that is older than the last one by more than this is from a new boot."""
_POSITIONS_FOR_A_RATE = 11
_UNKNOWN_HEADING = 0xFFFF
_OFF_THE_GROUND_M = 1.0
_RELEASE_KINDS = {0: "-dev", 64: "-alpha", 128: "-beta", 192: "-rc"}


def elapsed_ms(before_ms: int, after_ms: int) -> int:
    """The difference of two `time_boot_ms`, which wrap round after 49 days."""
    return (after_ms - before_ms + 2**31) % 2**32 - 2**31


class Telemetry:
    """Everything but the heartbeat."""

    def __init__(self, system_id: int, profile: Profile) -> None:
        self.boot_ms: int | None = None
        self.heading_rad = 0.0
        self.climb_m_s = 0.0
        self.home: GeoPoint | None = None
        self.home_amsl_m: float | None = None
        self.geoid_height_m: float | None = None
        self.fence_on = False
        self.version = ""
        self._system_id = system_id
        self._periods_s = {
            number: period_s
            for number, period_s in STREAM_PERIODS_S.items()
            if number != _EKF_STATUS or profile.REPORTS_EKF_STATUS
        }
        self._estimator_ready = not profile.REPORTS_EKF_STATUS
        self._checks_pass = False
        self._landed_state: int = mavlink.MAV_LANDED_STATE_UNDEFINED
        self._position: Any = None
        self._position_s = -math.inf
        self._position_times_ms: deque[int] = deque(maxlen=_POSITIONS_FOR_A_RATE)
        self._home_latched = False
        self._heard_s: dict[int, float] = {}
        self._ask_s = -math.inf

    @property
    def ready_to_arm(self) -> bool:
        """Whether the autopilot's own checks pass."""
        return self._checks_pass and self._estimator_ready and self.home is not None

    @property
    def in_flight(self) -> bool:
        """What its land detector says, or else its height."""
        if self._landed_state == mavlink.MAV_LANDED_STATE_UNDEFINED:
            return self.height_m > _OFF_THE_GROUND_M
        return bool(self._landed_state != mavlink.MAV_LANDED_STATE_ON_GROUND)

    @property
    def height_m(self) -> float:
        """Above home, on the scale of our setpoints."""
        if self._position is None or self.home_amsl_m is None:
            return 0.0
        return float(self._position.alt / 1e3 - self.home_amsl_m)

    @property
    def position_rate_hz(self) -> float | None:
        """How many positions get through, by the autopilot's own clock."""
        times_ms = self._position_times_ms
        if len(times_ms) < _POSITIONS_FOR_A_RATE:
            return None
        return 1e3 * (len(times_ms) - 1) / elapsed_ms(times_ms[0], times_ms[-1])

    def motion(self, now_s: float) -> GeoMotion | None:
        """The last position carried on to `now_s`, or None if it is stale or cannot be trusted."""
        report, age_s = self._position, now_s - self._position_s
        if age_s > _POSITION_LASTS_S or not self._estimator_ready:
            return None
        position = messages.point_from_e7(report.lat, report.lon)
        velocity_m_s = complex(report.vy, report.vx) / 100
        if age_s > 0 and velocity_m_s:
            position = LocalFrame(position).to_geo(velocity_m_s * age_s)
        return GeoMotion(position, velocity_m_s)

    def is_from_new_boot(self, message: Any) -> bool:
        """Whether the autopilot's clock has started again."""
        return (
            message.get_msgId() == _POSITION
            and self.boot_ms is not None
            and elapsed_ms(self.boot_ms, message.time_boot_ms) < -_REORDERED_MS
        )

    def receive(self, message: Any, now_s: float) -> None:
        """Take one of the autopilot's messages."""
        self._heard_s[message.get_msgId()] = now_s
        match message.get_type():
            case "GLOBAL_POSITION_INT":
                self._take_position(message, now_s)
            case "EXTENDED_SYS_STATE":
                self._landed_state = message.landed_state
            case "SYS_STATUS":
                # PX4 sets the health of its checks, but never their presence.
                health = message.onboard_control_sensors_health
                self._checks_pass = bool(health & mavlink.MAV_SYS_STATUS_PREARM_CHECK)
                enabled = message.onboard_control_sensors_enabled
                self.fence_on = bool(enabled & mavlink.MAV_SYS_STATUS_GEOFENCE)
            case "EKF_STATUS_REPORT":
                flags = message.flags & (mavlink.EKF_POS_HORIZ_ABS | mavlink.EKF_CONST_POS_MODE)
                self._estimator_ready = flags == mavlink.EKF_POS_HORIZ_ABS
            case "GPS_RAW_INT" if (height_m := messages.geoid_height_m(message)) is not None:
                self.geoid_height_m = height_m
            case "HOME_POSITION":
                self._take_home(message)
            case "AUTOPILOT_VERSION":
                major, minor, patch, kind = message.flight_sw_version.to_bytes(4, "big")
                self.version = f"{major}.{minor}.{patch}{_RELEASE_KINDS.get(kind, '')}"

    def ask_again(self) -> None:
        """Request every stream anew: after an outage the autopilot may have restarted."""
        self._heard_s.clear()
        self._ask_s = -math.inf

    def due(self, now_s: float) -> list[Any]:
        """Requests for all streams at first, and from then on for those that do not come."""
        if now_s < self._ask_s:
            return []
        at_first, self._ask_s = self._ask_s == -math.inf, now_s + _ASK_AGAIN_S
        requests = [
            messages.stream_request(self._system_id, number, period_s)
            for number, period_s in self._periods_s.items()
            if at_first or now_s - self._heard_s.get(number, -math.inf) > 0.2 + 2 * period_s
        ]
        if not self.version:
            requests.append(messages.message_request(self._system_id, _VERSION))
        return requests

    def _take_position(self, report: Any, now_s: float) -> None:
        if self.boot_ms is not None and elapsed_ms(self.boot_ms, report.time_boot_ms) <= 0:
            return  # overtaken on its way, or repeated by an estimator that has stopped
        self.boot_ms = report.time_boot_ms
        self._position_times_ms.append(report.time_boot_ms)
        if messages.point_from_e7(report.lat, report.lon).defect():
            return
        self._position, self._position_s = report, now_s
        self.climb_m_s = -report.vz / 100
        if report.hdg != _UNKNOWN_HEADING:
            self.heading_rad = math.radians(report.hdg / 100)

    def _take_home(self, report: Any) -> None:
        """Home's height is latched in flight, so that moving home never moves the aircraft."""
        home = messages.point_from_e7(report.latitude, report.longitude)
        if home.defect():
            return
        self.home = home
        in_air = self._landed_state == mavlink.MAV_LANDED_STATE_IN_AIR
        if not (self._home_latched and in_air):
            self.home_amsl_m = report.altitude / 1e3
        self._home_latched = in_air
