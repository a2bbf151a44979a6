"""Other vehicles' positions, as a MAVLink link carries them. No I/O, and no clock."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.autopilot.firmware.supported import PROFILES, can_fly
from esd_planner.autopilot.readings.timesync import BootClock, TimeRequests
from esd_planner.autopilot.transport import messages
from esd_planner.model.frames import GeoPoint, Vector
from esd_planner.model.observations import FlightState
from esd_planner.model.vehicle import Mode
from esd_planner.sources.state_messages import Facts, Words, heartbeat_facts, landed_facts

_POSITION: int = mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT
_GPS: int = mavlink.MAVLINK_MSG_ID_GPS_RAW_INT
_SECOND_GPS: int = mavlink.MAVLINK_MSG_ID_GPS2_RAW
_RECEIVERS = _GPS, _SECOND_GPS
_LANDED: int = mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE
_HEARTBEAT: int = mavlink.MAVLINK_MSG_ID_HEARTBEAT
_TIMESYNC: int = mavlink.MAVLINK_MSG_ID_TIMESYNC
# The message in which each MAV_AUTOPILOT says whether its position is valid.
_VERDICTS: dict[int, int] = {
    mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA: mavlink.MAVLINK_MSG_ID_EKF_STATUS_REPORT,
    mavlink.MAV_AUTOPILOT_PX4: mavlink.MAVLINK_MSG_ID_ESTIMATOR_STATUS,
}
TRAFFIC_MESSAGES = frozenset(
    {_HEARTBEAT, _LANDED, _POSITION, _TIMESYNC, *_RECEIVERS, *_VERDICTS.values()}
)

# Not 255: ArduPilot would take us for its ground station, and miss the loss of the real one.
_SENDER = 251, mavlink.MAV_COMP_ID_UDP_BRIDGE
_ASK_AGAIN_S = 3.0
_WORD_LASTS_S = 3.0
# A vehicle whose positions are later than this is asked for the time, at most that often.
_LATE_S, _ASK_TIME_S = 0.1, 1.0
_POOR_RECEIVER_M = 5.0


@dataclass(frozen=True)
class PositionReport:
    """One position of one vehicle."""

    system_id: int
    position: GeoPoint
    arrived_s: float
    """When it would have arrived with the link at its quickest: by the sender's own clock."""
    ellipsoid_height_m: float
    """NaN while its receiver has not told how far the geoid lies from the ellipsoid."""
    valid: bool
    velocity_m_s: Vector = 0j
    accuracy_m: tuple[float, float] | None = None
    """Horizontal and vertical, if the vehicle says."""
    state: FlightState = FlightState.UNKNOWN
    height_m: float = math.nan
    """Above its own home."""


class _Claim(NamedTuple):
    """What a receiver or the estimator last said of its position."""

    said_s: float
    has_position: bool
    accuracy_m: tuple[float, float]
    """Horizontal and vertical; 0 if it does not say."""


@dataclass
class _Vehicle:
    clock: BootClock = field(default_factory=BootClock)
    flight: Words = field(default_factory=Words)
    late_s: float = 0.0
    time_asked_s: float = -math.inf
    geoid_height_m: float = math.nan
    claims: dict[int, _Claim] = field(default_factory=dict)
    """By message id."""
    positions: int = 0
    """Since `counted_s`."""
    counted_s: float = -math.inf

    def said(self, numbers: Iterable[int], now_s: float) -> list[_Claim]:
        """What those messages have lately said."""
        claims = filter(None, map(self.claims.get, numbers))
        return [claim for claim in claims if now_s - claim.said_s <= _WORD_LASTS_S]

    def has_position(self, now_s: float) -> bool:
        """Both firmwares may go on sending a lost one. The estimator knows, or else a receiver.

        A slow radio brings their word seldom, so a "no" stands until it is taken back.
        """
        for numbers in _VERDICTS.values(), _RECEIVERS:
            if any(claim.has_position for claim in self.said(numbers, now_s)):
                return True
            claims = [self.claims[number] for number in numbers if number in self.claims]
            if claims and not max(claims, key=lambda claim: claim.said_s).has_position:
                return False
        return True

    def accuracy_m(self, now_s: float) -> tuple[float, float] | None:
        """The estimator's own, which only PX4 sends, or else that of the best receiver."""
        for numbers in _VERDICTS.values(), _RECEIVERS:
            claimed_m = (each.accuracy_m for each in self.said(numbers, now_s) if each.has_position)
            if known_m := [each for each in claimed_m if each[0] > 0.0]:
                return min(known_m)
        return None


class Traffic:
    """Reads the vehicles in `systems`, or all if it is empty."""

    def __init__(self, systems: Collection[int], rate_hz: float) -> None:
        """Each vehicle is asked for `rate_hz` positions a second. With 0, nothing is ever sent."""
        self._systems, self._rate_hz = systems, rate_hz
        self._vehicles: dict[int, _Vehicle] = {}
        self._heartbeat_due_s = -math.inf
        self._time_requests = TimeRequests(kept=1000)

    def read(self, message: Any, now_s: float) -> PositionReport | None:
        """Take any message, and return the position in it if it has one."""
        if (vehicle := self._sender(message)) is None:
            return None
        number = message.get_msgId()
        if number in _RECEIVERS:
            # MAVLink 1 has neither field, and an older pymavlink's GPS2_RAW lacks them.
            accuracy_m = getattr(message, "h_acc", 0) / 1e3, getattr(message, "v_acc", 0) / 1e3
            has_fix = message.fix_type >= mavlink.GPS_FIX_TYPE_3D_FIX
            vehicle.claims[number] = _Claim(now_s, has_fix, accuracy_m)
            if (height_m := messages.geoid_height_m(message)) is not None:
                vehicle.geoid_height_m = height_m
        elif number in _VERDICTS.values():
            accuracy_m = 0.0, 0.0
            if number == mavlink.MAVLINK_MSG_ID_ESTIMATOR_STATUS:
                accuracy_m = message.pos_horiz_accuracy, message.pos_vert_accuracy
            vehicle.claims[number] = _Claim(now_s, messages.has_position(message), accuracy_m)
        elif number == _HEARTBEAT and messages.is_autopilot(message):
            vehicle.flight.take(_facts_of(message), now_s)
        elif number == _LANDED:
            vehicle.flight.take(landed_facts(message.landed_state), now_s)
        elif number == _TIMESYNC and (answer := self._time_requests.answer(message)):
            # On a shared radio all answer, so one request serves them all.
            vehicle.time_asked_s = max(vehicle.time_asked_s, answer[1])
            vehicle.clock.answered(*answer, now_s)
        if number != _POSITION:
            return None
        vehicle.positions += 1
        position = messages.point_from_e7(message.lat, message.lon)
        sent_s = vehicle.clock.sent_s(message.time_boot_ms, now_s)
        vehicle.late_s = now_s - sent_s
        return PositionReport(
            message.get_srcSystem(),
            position,
            arrived_s=min(sent_s, now_s),
            ellipsoid_height_m=message.alt / 1e3 + vehicle.geoid_height_m,
            valid=not position.defect() and vehicle.has_position(now_s),
            velocity_m_s=complex(message.vy, message.vx) / 100,
            accuracy_m=vehicle.accuracy_m(now_s),
            state=vehicle.flight.flight_state(now_s),
            height_m=message.relative_alt / 1e3,
        )

    def answer(self, message: Any, now_s: float) -> list[Any]:
        """What to ask a message's sender, after `read`: for its time, or for more messages."""
        if not self._rate_hz or (vehicle := self._sender(message)) is None:
            return []
        if message.get_msgId() == _POSITION:
            return self._time_request(vehicle, now_s)
        if message.get_type() != "HEARTBEAT" or not messages.is_autopilot(message):
            return []
        if (counted_for_s := now_s - vehicle.counted_s) < _ASK_AGAIN_S:
            return []
        enough = vehicle.positions >= 0.6 * self._rate_hz * counted_for_s
        vehicle.positions, vehicle.counted_s = 0, now_s
        periods_s = {} if enough else {_POSITION: 1 / self._rate_hz}
        if not (enough and vehicle.said([_GPS], now_s)):
            periods_s[_GPS] = 1.0
        if vehicle.flight.get("landing", now_s) is None:
            periods_s[_LANDED] = 1.0
        poor = (vehicle.accuracy_m(now_s) or (0.0,))[0] > _POOR_RECEIVER_M
        if poor and not vehicle.said([_SECOND_GPS], now_s):
            periods_s[_SECOND_GPS] = 1.0
        if not vehicle.said(_VERDICTS.values(), now_s):
            if verdict := _VERDICTS.get(message.autopilot):
                periods_s[verdict] = 1.0
            if not vehicle.has_position(now_s):
                periods_s[_SECOND_GPS] = 1.0
        system_id = message.get_srcSystem()
        requests = [messages.stream_request(system_id, *stream) for stream in periods_s.items()]
        return messages.sent_as(*_SENDER, requests)

    def due(self, now_s: float) -> list[Any]:
        """Our heartbeat, from which a UDP peer learns where to send."""
        if not self._rate_hz or now_s < self._heartbeat_due_s:
            return []
        self._heartbeat_due_s = now_s + 1.0
        return messages.sent_as(*_SENDER, [messages.heartbeat()])

    def _time_request(self, vehicle: _Vehicle, now_s: float) -> list[Any]:
        if vehicle.late_s < _LATE_S or now_s - vehicle.time_asked_s < _ASK_TIME_S:
            return []
        vehicle.time_asked_s = now_s
        return messages.sent_as(*_SENDER, [self._time_requests.ask(now_s)])

    def _sender(self, message: Any) -> _Vehicle | None:
        system_id = message.get_srcSystem()
        wanted = system_id in self._systems if self._systems else system_id > 0
        if not wanted or message.get_srcComponent() != messages.AUTOPILOT_COMPONENT:
            return None
        if system_id not in self._vehicles:
            self._vehicles[system_id] = _Vehicle()
        return self._vehicles[system_id]


def _facts_of(heartbeat: Any) -> Facts:
    mode = (
        PROFILES[heartbeat.autopilot].mode(heartbeat.custom_mode)[0] if can_fly(heartbeat) else None
    )
    return heartbeat_facts(
        armed=bool(heartbeat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED),
        system_status=heartbeat.system_status,
        leaving=mode in (Mode.RETURN, Mode.LAND),
    )
