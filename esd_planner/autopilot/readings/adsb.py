"""The aircraft that an ADS-B receiver hears, with their heights on the scale of ours."""

from __future__ import annotations

import cmath
import math
import re
from typing import Any, NamedTuple

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.autopilot.transport import messages
from esd_planner.model.frames import GeoPoint, LocalFrame, Vector
from esd_planner.model.surroundings import TrafficReport

ADSB_VEHICLE: int = mavlink.MAVLINK_MSG_ID_ADSB_VEHICLE

_MAY_BE_UAV = mavlink.ADSB_EMITTER_TYPE_NO_INFO, mavlink.ADSB_EMITTER_TYPE_UAV
_AEROPLANES = range(mavlink.ADSB_EMITTER_TYPE_LIGHT, mavlink.ADSB_EMITTER_TYPE_ROTOCRAFT)
_NO_AIRCRAFT = (
    mavlink.ADSB_EMITTER_TYPE_EMERGENCY_SURFACE,
    mavlink.ADSB_EMITTER_TYPE_SERVICE_SURFACE,
    mavlink.ADSB_EMITTER_TYPE_POINT_OBSTACLE,
)
_COURSE = mavlink.ADSB_FLAGS_VALID_HEADING | mavlink.ADSB_FLAGS_VALID_VELOCITY
# PX4 passes the vertical velocity on, but not its flag.
_CLIMB = mavlink.ADSB_FLAGS_VERTICAL_VELOCITY_VALID | mavlink.ADSB_FLAGS_VALID_VELOCITY
_UNKNOWN_SPEED, _UNKNOWN_CLIMB, _UNKNOWN_ALTITUDE = 0xFFFF, 0x7FFF, 0x7FFF_FFFF
_NOT_OF_A_CALL_SIGN = re.compile(r"[^A-Za-z0-9 -]")

_KEPT_S = 60.0
_MOST_AIRCRAFT = 50
_MOVING_M_S = 2.0
"""ADS-B's positions have steps of 5 m, so a slower aircraft may well repeat one."""
_REPEATED_S = 6.0
"""ArduPilot sends the last report again, with the age that it first had, for up to 5 s."""
_AGE_STEP_S = 1.0
_TRAIL_STEP_S, _TRAIL_S = 0.5, 5.0

_PRESSURE_LASTS_S = 60.0
_PRESSURES_HPA = 300.0, 1100.0
_ALTIMETER_M = 30.0
_AIR_SHARE = 0.1
"""Of a difference in height: air that is 30 K off the standard stretches it by so much."""
_WEATHER_M = 300.0
_GNSS_M = 15.0
_GEOID_M = 110.0


class Barometer:
    """How a pressure altitude, as a transponder sends it, differs from the true one today."""

    def __init__(self) -> None:
        self._excess_m, self._heard_s = 0.0, -math.inf

    def receive(self, report: Any, amsl_m: float, now_s: float) -> None:
        """Take a SCALED_PRESSURE, and the height at which it was measured."""
        if _PRESSURES_HPA[0] < report.press_abs < _PRESSURES_HPA[1]:
            standard_m = 44_330.8 * (1.0 - (report.press_abs / 1013.25) ** 0.190263)
            self._excess_m, self._heard_s = standard_m - amsl_m, now_s

    def excess_m(self, now_s: float) -> float | None:
        """Our altitude in the standard atmosphere, less that above sea level."""
        return self._excess_m if now_s - self._heard_s <= _PRESSURE_LASTS_S else None


class Altimetry(NamedTuple):
    """What we know of our own height, by which to place another's."""

    datum_amsl_m: float | None
    height_m: float
    pressure_excess_m: float | None
    geoid_height_m: float | None

    def place(self, message: Any) -> tuple[float | None, float, float]:
        """An ADSB_VEHICLE's likeliest height above the datum, and the room above and below that.

        ADS-B sends standard pressure altitudes and heights above the ellipsoid. But MAVLink's
        text speaks of sea level, and a receiver may have converted them.
        """
        tells = message.flags & mavlink.ADSB_FLAGS_VALID_ALTITUDE
        if self.datum_amsl_m is None or not tells or message.altitude == _UNKNOWN_ALTITUDE:
            return None, 0.0, 0.0
        as_amsl_m = message.altitude / 1e3 - self.datum_amsl_m
        match message.altitude_type:
            case mavlink.ADSB_ALTITUDE_TYPE_PRESSURE_QNH if self.pressure_excess_m is not None:
                excess_m = self.pressure_excess_m
                error_m = _ALTIMETER_M + _AIR_SHARE * abs(as_amsl_m - excess_m - self.height_m)
            case mavlink.ADSB_ALTITUDE_TYPE_PRESSURE_QNH:
                excess_m, error_m = 0.0, _WEATHER_M
            case mavlink.ADSB_ALTITUDE_TYPE_GEOMETRIC if self.geoid_height_m is not None:
                excess_m, error_m = self.geoid_height_m, _GNSS_M
            case mavlink.ADSB_ALTITUDE_TYPE_GEOMETRIC:
                excess_m, error_m = 0.0, _GEOID_M
            case _:
                return None, 0.0, 0.0
        return as_amsl_m - excess_m, error_m + max(excess_m, 0.0), error_m + max(-excess_m, 0.0)


_Trail = tuple[tuple[float, GeoPoint], ...]
"""When an aircraft was where, oldest first."""


class _Aircraft(NamedTuple):
    message: Any
    name: str
    position: GeoPoint
    seen_s: float
    """When it was at that position."""
    heard_s: float
    velocity_m_s: Vector
    climb_m_s: float
    trail: _Trail
    distance_m: float


class Sky:
    """The newest report of each aircraft; of too many, the nearest."""

    def __init__(self) -> None:
        self._aircraft: dict[int, _Aircraft] = {}

    def receive(self, message: Any, own: GeoPoint | None, now_s: float) -> None:
        """Take an ADSB_VEHICLE. `own` is where we are."""
        position = messages.point_from_e7(message.lat, message.lon)
        is_placed = message.flags & mavlink.ADSB_FLAGS_VALID_COORDS and not position.defect()
        if not is_placed or message.emitter_type in _NO_AIRCRAFT:
            return
        self._forget(now_s)
        seen_s, velocity_m_s = now_s - message.tslc, _told_velocity_m_s(message)
        trail: _Trail = ()
        if last := self._aircraft.get(message.ICAO_address):
            trail = last.trail
            if position != last.position and seen_s < last.seen_s - _AGE_STEP_S:
                return  # from a second receiver, which lags
            if position == last.position and _must_have_moved(last, velocity_m_s, seen_s):
                seen_s = min(seen_s, last.seen_s)
        trail = _extended(trail, seen_s, position)
        self._aircraft[message.ICAO_address] = _Aircraft(
            message,
            _name(message),
            position,
            seen_s,
            now_s,
            _trail_velocity_m_s(trail) if velocity_m_s is None else velocity_m_s,
            _climb_m_s(message),
            trail,
            own.distance_m(position) if own else math.inf,
        )
        if len(self._aircraft) > _MOST_AIRCRAFT:
            del self._aircraft[max(self._aircraft, key=lambda key: self._aircraft[key].distance_m)]

    def reports(self, altimetry: Altimetry, now_s: float) -> tuple[TrafficReport, ...]:
        """Of all that have been heard lately."""
        self._forget(now_s)
        return tuple(
            TrafficReport(
                address,
                each.name,
                each.position,
                now_s - each.seen_s,
                each.velocity_m_s,
                each.climb_m_s,
                *altimetry.place(each.message),
                may_be_unmanned=each.message.emitter_type in _MAY_BE_UAV,
                may_hover=each.message.emitter_type not in _AEROPLANES,
            )
            for address, each in self._aircraft.items()
        )

    def _forget(self, now_s: float) -> None:
        for address in [n for n, each in self._aircraft.items() if now_s - each.heard_s > _KEPT_S]:
            del self._aircraft[address]


def _must_have_moved(last: _Aircraft, told_m_s: Vector | None, seen_s: float) -> bool:
    """One that tells no velocity has stopped, if its position lasts longer than a repeat does."""
    if told_m_s is not None:
        return abs(told_m_s) > _MOVING_M_S
    return abs(last.velocity_m_s) > _MOVING_M_S and seen_s - last.seen_s <= _REPEATED_S


def _extended(trail: _Trail, seen_s: float, position: GeoPoint) -> _Trail:
    """Ages come in whole seconds, so a velocity needs several seconds of positions."""
    if trail and seen_s - trail[-1][0] < _TRAIL_STEP_S:
        return trail
    recent = tuple(point for point in trail if seen_s - point[0] <= _TRAIL_S)
    return (*(recent or trail[-1:]), (seen_s, position))


def _trail_velocity_m_s(trail: _Trail) -> Vector:
    (first_s, first), (last_s, last) = trail[0], trail[-1]
    return LocalFrame(last).to_local(first) / (first_s - last_s) if len(trail) > 1 else 0j


def _told_velocity_m_s(message: Any) -> Vector | None:
    in_range = message.heading <= 36_000 and message.hor_velocity != _UNKNOWN_SPEED
    if message.flags & _COURSE != _COURSE or not in_range:
        return None
    return cmath.rect(message.hor_velocity / 100, math.radians(90.0 - message.heading / 100))


def _climb_m_s(message: Any) -> float:
    tells = message.flags & _CLIMB and message.ver_velocity != _UNKNOWN_CLIMB
    return float(message.ver_velocity / 100) if tells else 0.0


def _name(message: Any) -> str:
    """Anybody can send a call sign, and it goes into logs, reports and the pilot's screen."""
    call_sign = message.callsign if message.flags & mavlink.ADSB_FLAGS_VALID_CALLSIGN else ""
    return _NOT_OF_A_CALL_SIGN.sub("", call_sign).strip(" -") or f"{message.ICAO_address:06X}"
