"""The newest that one boot of the autopilot has reported, and the requests that keep it coming."""

from __future__ import annotations

import cmath
import math
from collections import Counter, deque
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.autopilot.firmware.profile import Profile, Release
from esd_planner.autopilot.readings.adsb import ADSB_VEHICLE, Altimetry, Barometer
from esd_planner.autopilot.readings.ground import Rangefinders, TerrainChecks
from esd_planner.autopilot.readings.home import Home
from esd_planner.autopilot.readings.note_file import FlightNote
from esd_planner.autopilot.readings.own_position import OwnPosition
from esd_planner.autopilot.readings.packs import Packs, charge_of
from esd_planner.autopilot.readings.timesync import Timesync, elapsed_ms
from esd_planner.autopilot.readings.utc import Utc
from esd_planner.autopilot.transport import messages
from esd_planner.model.catalogue import ComputerNotice, FlightNotice
from esd_planner.model.frames import Vector
from esd_planner.model.notices import Notice, present
from esd_planner.model.vehicle import GRAVITY_M_S2

_POSITION: int = mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT
_EKF_STATUS: int = mavlink.MAVLINK_MSG_ID_EKF_STATUS_REPORT
_ESTIMATOR_STATUS: int = mavlink.MAVLINK_MSG_ID_ESTIMATOR_STATUS
_VERSION: int = mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION
_DISTANCE: int = mavlink.MAVLINK_MSG_ID_DISTANCE_SENSOR
_DOWN: int = mavlink.MAV_SENSOR_ROTATION_PITCH_270
_PRESSURE: int = mavlink.MAVLINK_MSG_ID_SCALED_PRESSURE
_TIME: int = mavlink.MAVLINK_MSG_ID_SYSTEM_TIME
_OPTIONAL = frozenset({_DISTANCE, ADSB_VEHICLE, _PRESSURE, _TIME})
"""The streams that stay silent for want of a sensor, of traffic or of the time."""
STREAM_PERIODS_S: dict[int, float] = {
    _POSITION: 0.05,
    mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: 0.2,
    mavlink.MAVLINK_MSG_ID_ATTITUDE: 0.1,
    mavlink.MAVLINK_MSG_ID_SYS_STATUS: 0.5,
    mavlink.MAVLINK_MSG_ID_BATTERY_STATUS: 0.4,
    _EKF_STATUS: 0.2,
    _ESTIMATOR_STATUS: 0.2,
    mavlink.MAVLINK_MSG_ID_GPS_RAW_INT: 1.0,
    mavlink.MAVLINK_MSG_ID_HOME_POSITION: 1.0,
    _DISTANCE: 0.1,
    _PRESSURE: 1.0,
    _TIME: 1.0,
}

_ASK_AGAIN_S = 2.0
_ASK_OPTIONAL_S = 10.0
"""Nothing tells an empty sky from a stream that has been turned off, so the asking never ends."""
_ENOUGH = 0.6
"""Of a stream's messages. With fewer, a ground station may have turned it down."""
_PATIENCE = 3
"""Rounds of requests, after which a message that has never come is done without."""
_REORDERED_MS = 1000
"""A report that is older than the last one by more than this is from a new boot."""
_POSITIONS_FOR_A_RATE = 11
_UNKNOWN_HEADING = 0xFFFF
_CHARGE_LASTS_S = 3.0
_ATTITUDE_LASTS_S = 0.7
_UPRIGHT_RAD = math.radians(80.0)
_OFF_THE_GROUND_M = 1.0
_RELEASE_KINDS = {0: "-dev", 64: "-alpha", 128: "-beta", 192: "-rc"}


class Telemetry:
    """Everything but the heartbeat."""

    def __init__(self, system_id: int, profile: Profile, note: FlightNote | None) -> None:
        self.boot_ms: int | None = None
        self.heading_rad = 0.0
        self.climb_m_s = 0.0
        self.geoid_height_m: float | None = None
        self.fence_on = False
        self.version = ""
        self.release: Release | None = None
        self.capabilities = 0
        self.armed = False
        """From the heartbeat, which the owner reads."""
        self.position = OwnPosition()
        self.home = Home(note)
        self.timesync = Timesync()
        self.packs = Packs()
        self.rangefinders = Rangefinders()
        self.terrain = TerrainChecks()
        self.utc = Utc()
        self._barometer = Barometer()
        self._system_id, self._profile = system_id, profile
        foreign = _ESTIMATOR_STATUS if profile.REPORTS_EKF_STATUS else _EKF_STATUS
        self._periods_s = {n: period_s for n, period_s in STREAM_PERIODS_S.items() if n != foreign}
        self._periods_s[ADSB_VEHICLE] = profile.ADSB_PERIOD_S
        self._checks_pass = False
        self._charge, self._charge_s = 0.0, -math.inf
        self._lean_m_s2, self._upright, self._lean_s = 0j, 0.0, -math.inf
        self._landed_state: int = mavlink.MAV_LANDED_STATE_UNDEFINED
        self._position_times_ms: deque[int] = deque(maxlen=_POSITIONS_FOR_A_RATE)
        self._heard: Counter[int] = Counter()
        self._flowing: set[int] = set()
        """The streams that came often enough in the last round."""
        self._rounds = 0
        self._ask_s = self._ask_optional_s = -math.inf

    @property
    def version_settled(self) -> bool:
        """Whether it has told its version, or has been asked often enough."""
        return bool(self.version) or self._rounds >= _PATIENCE

    @property
    def ready_to_arm(self) -> bool:
        """Whether the autopilot's own checks pass."""
        return bool(self._checks_pass and self.position.estimator_ready and self.home.position)

    @property
    def in_flight(self) -> bool:
        """What its land detector says, or else its height."""
        if self._landed_state == mavlink.MAV_LANDED_STATE_UNDEFINED:
            return self.height_m > _OFF_THE_GROUND_M
        return bool(self._landed_state != mavlink.MAV_LANDED_STATE_ON_GROUND)

    @property
    def height_m(self) -> float:
        """Above home, on the scale of our setpoints."""
        if self.position.report is None or self.home.datum_amsl_m is None:
            return 0.0
        return float(self.position.report.alt / 1e3 - self.home.datum_amsl_m)

    @property
    def position_rate_hz(self) -> float | None:
        """How many positions get through, by the autopilot's own clock."""
        times_ms = self._position_times_ms
        if len(times_ms) < _POSITIONS_FOR_A_RATE:
            return None
        return 1e3 * (len(times_ms) - 1) / elapsed_ms(times_ms[0], times_ms[-1])

    def charge(self, now_s: float) -> float | None:
        """The battery's, from 0 to 1. Of several, PX4 reports the lowest, ArduPilot the first."""
        return self._charge if now_s - self._charge_s <= _CHARGE_LASTS_S else None

    def lean_m_s2(self, now_s: float) -> Vector | None:
        """The horizontal thrust, east and north, if the vertical one carries the weight."""
        return self._lean_m_s2 if now_s - self._lean_s <= _ATTITUDE_LASTS_S else None

    def altimetry(self, now_s: float) -> Altimetry:
        """What other aircraft's altitudes are compared with."""
        excess_m = self._barometer.excess_m(now_s)
        return Altimetry(self.home.datum_amsl_m, self.height_m, excess_m, self.geoid_height_m)

    def warnings(self) -> tuple[Notice, ...]:
        """What is wrong with its clock or its reports."""
        pace = self.timesync.pace
        slow = ComputerNotice.SLOW_SIMULATOR(pace=pace) if pace != 1.0 else None
        return present(slow, FlightNotice.NO_VERDICT() if self._lacks_verdict else None)

    def is_from_new_boot(self, message: Any) -> bool:
        """Whether the autopilot's clock has started again."""
        return (
            message.get_msgId() == _POSITION
            and self.boot_ms is not None
            and elapsed_ms(self.boot_ms, message.time_boot_ms) < -_REORDERED_MS
        )

    def receive(self, message: Any, now_s: float) -> None:
        """Take one of the autopilot's messages."""
        if message.get_msgId() == _DISTANCE and message.orientation != _DOWN:
            return  # A ring of proximity sensors must not pass for the stream that we need.
        self._heard[message.get_msgId()] += 1
        match message.get_type():
            case "GLOBAL_POSITION_INT":
                self._take_position(message, now_s)
            case "ATTITUDE":
                self._take_attitude(message, now_s)
            case "BATTERY_STATUS":
                self.packs.receive(message, now_s)
            case "EXTENDED_SYS_STATE":
                self._landed_state = message.landed_state
            case "SYS_STATUS":
                self._take_system_status(message, now_s)
            case "EKF_STATUS_REPORT" | "ESTIMATOR_STATUS" if message.get_msgId() in self._periods_s:
                self.position.take_verdict(messages.has_position(message), now_s)
            case "TIMESYNC":
                self.timesync.receive(message, now_s)
            case "GPS_RAW_INT":
                self._take_receiver(message)
            case "HOME_POSITION":
                self._take_home(message)
            case "AUTOPILOT_VERSION":
                major, minor, patch, kind = message.flight_sw_version.to_bytes(4, "big")
                self.version = f"{major}.{minor}.{patch}{_RELEASE_KINDS.get(kind, '')}"
                self.release = (major, minor) if major else None
                self.capabilities = message.capabilities
            case _:
                self._take_surroundings(message, now_s)
        sends_invalid = self._profile.sends_invalid_position(self.release)
        self.position.needs_verdict = sends_invalid and not self._lacks_verdict

    def ask_again(self) -> None:
        """Request every stream anew: after an outage the autopilot may have restarted."""
        self.timesync.interrupt()
        self._ask_s = -math.inf

    def due(self, now_s: float) -> list[Any]:
        """Requests for all streams at first, and from then on for those that come too seldom."""
        requests = self.timesync.due(now_s)
        if now_s < self._ask_s:
            return requests
        at_first, self._ask_s = self._ask_s == -math.inf, now_s + _ASK_AGAIN_S
        flowing = {
            number
            for number, period_s in self._periods_s.items()
            if not at_first and self._heard[number] >= int(_ENOUGH * _ASK_AGAIN_S / period_s)
        }
        spared = _OPTIONAL - self._flowing
        if at_first or now_s >= self._ask_optional_s:
            spared, self._ask_optional_s = frozenset(), now_s + _ASK_OPTIONAL_S
        requests += [
            messages.stream_request(self._system_id, number, period_s)
            for number, period_s in self._periods_s.items()
            if number not in flowing and number not in spared
        ]
        self._flowing = flowing
        self._heard.clear()
        self._rounds += self.boot_ms is not None and not at_first
        if not self.version:
            requests.append(messages.message_request(self._system_id, _VERSION))
        return requests

    @property
    def _lacks_verdict(self) -> bool:
        """PX4 may run on an estimator that gives none. It then leaves OFFBOARD by itself."""
        unheard = self.position.verdict_s == -math.inf and self._rounds >= _PATIENCE
        silent_px4 = unheard and not self._profile.REPORTS_EKF_STATUS
        return silent_px4 and self._profile.sends_invalid_position(self.release)

    def _take_surroundings(self, message: Any, now_s: float) -> None:
        match message.get_type():
            case "DISTANCE_SENSOR":
                upright = 0.0 if self.lean_m_s2(now_s) is None else self._upright
                self.rangefinders.receive(message, upright, self.height_m, now_s)
            case "TERRAIN_REPORT":
                self.terrain.receive(message)
            case "SCALED_PRESSURE" if self.position.motion(now_s):
                self._barometer.receive(message, self.position.report.alt / 1e3, now_s)
            case "SYSTEM_TIME":
                self.utc.receive(message, now_s)

    def _take_receiver(self, report: Any) -> None:
        self.utc.had_fix |= report.fix_type >= mavlink.GPS_FIX_TYPE_3D_FIX
        if (height_m := messages.geoid_height_m(report)) is not None:
            self.geoid_height_m = height_m

    def _take_system_status(self, report: Any, now_s: float) -> None:
        # PX4 sets the health of its checks, but never their presence.
        health = report.onboard_control_sensors_health
        self._checks_pass = bool(health & mavlink.MAV_SYS_STATUS_PREARM_CHECK)
        enabled = report.onboard_control_sensors_enabled
        self.fence_on = bool(enabled & mavlink.MAV_SYS_STATUS_GEOFENCE)
        if (charge := charge_of(report)) is not None:
            self._charge, self._charge_s = charge, now_s

    def _take_attitude(self, report: Any, now_s: float) -> None:
        roll, pitch, yaw = report.roll, report.pitch, report.yaw
        if abs(roll) < _UPRIGHT_RAD and abs(pitch) < _UPRIGHT_RAD and math.isfinite(yaw):
            right_and_ahead = complex(math.tan(roll) / math.cos(pitch), -math.tan(pitch))
            self._lean_m_s2 = right_and_ahead * cmath.rect(GRAVITY_M_S2, -yaw)
            self._upright, self._lean_s = math.cos(roll) * math.cos(pitch), now_s
        else:
            self._upright = 0.0

    def _take_position(self, report: Any, now_s: float) -> None:
        if self.boot_ms is not None and elapsed_ms(self.boot_ms, report.time_boot_ms) <= 0:
            return  # overtaken on its way, or repeated by an estimator that has stopped
        self.boot_ms = report.time_boot_ms
        self._position_times_ms.append(report.time_boot_ms)
        if messages.point_from_e7(report.lat, report.lon).defect():
            return
        self.position.receive(report, now_s, self.timesync.lag_s(report.time_boot_ms, now_s))
        self.climb_m_s = -report.vz / 100
        if report.hdg != _UNKNOWN_HEADING:
            self.heading_rad = math.radians(report.hdg / 100)

    def _take_home(self, report: Any) -> None:
        flying = self.armed and self._landed_state != mavlink.MAV_LANDED_STATE_ON_GROUND
        if not self.position.report or (flying and not self.version_settled):
            return  # What it means depends on both, and it comes again in a second.
        corrects = self._profile.corrects_home(self.release)
        self.home.receive(report, self.position.report, flying=flying, corrects=corrects)
