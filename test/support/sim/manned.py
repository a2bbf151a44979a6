"""Manned aircraft: their true courses, and what an ADS-B receiver makes of them."""

import cmath
import math
import random
from collections import deque
from dataclasses import dataclass

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.sim.builtin.site import to_e7
from esd_planner.sim.builtin.telemetry import GEOID_HEIGHT_M

NEAR_ASIDE_M, NEAR_ABOVE_M = 152.4, 30.48
"""Within both of these, 500 ft and 100 ft, is a near mid-air collision."""
_ALTITUDE_STEP_M, _KNOT_M_S, _CLIMB_STEP_M_S = 7.62, 0.514444, 0.32512
_ALL_BUT_ALTITUDE = (
    mavlink.ADSB_FLAGS_VALID_COORDS
    | mavlink.ADSB_FLAGS_VALID_HEADING
    | mavlink.ADSB_FLAGS_VALID_VELOCITY
    | mavlink.ADSB_FLAGS_VALID_CALLSIGN
    | mavlink.ADSB_FLAGS_VALID_SQUAWK
    | mavlink.ADSB_FLAGS_VERTICAL_VELOCITY_VALID
)


@dataclass(frozen=True)
class Course:
    """It passes `place_m` at `height_m` above the take-off spot at `at_s`, with that velocity."""

    place_m: complex
    height_m: float
    velocity_m_s: complex = 0j
    at_s: float = 0.0
    climb_m_s: float = 0.0
    turn_rad_s: float = 0.0
    """To the left."""

    def __call__(self, time_s):
        """Its place and its height."""
        since_s, turn = time_s - self.at_s, 1j * self.turn_rad_s
        flown_s = (cmath.exp(turn * since_s) - 1) / turn if turn else since_s
        return self.place_m + self.velocity_m_s * flown_s, self.height_m + self.climb_m_s * since_s


@dataclass
class Transponder:
    """One ADSB_VEHICLE a second, in the steps of ADS-B, from `from_s` until `until_s`."""

    course: object
    """A function of time that gives a place, and a height above the take-off spot."""
    altitude: str | None = "pressure"
    """That is by 1013.25 hPa. Or "geometric", which is above the ellipsoid, or "amsl", as some
    older transponders send in its place. None tells no altitude."""
    from_s: float = 0.0
    until_s: float = math.inf
    address: int = 0xC0FFEE
    callsign: str = "HELI1"
    emitter: int = mavlink.ADSB_EMITTER_TYPE_ROTOCRAFT
    altitude_error_m: float = 0.0
    noise_m: float = 0.0
    delay_s: float = 0.0
    loss: float = 0.0
    """The first report always arrives."""
    repeats: bool = False
    """Whether the receiver goes on sending the last report after `until_s`, with its age."""
    older_s: int = 0
    """Is added to the age of every report."""
    seed: int = 0

    def __post_init__(self):
        self._draw = random.Random(f"transponder {self.seed}")
        self._next_s = self.from_s
        self._under_way = deque()
        self._last = None

    def due(self, now_s, vehicle):
        """The messages that the receiver of `vehicle` hands to its autopilot now."""
        if now_s >= self._next_s - 1e-9:
            self._next_s = now_s + 1.0
            if now_s <= self.until_s and (self._draw.random() >= self.loss or not self._last):
                self._last = now_s, self._fields(now_s, vehicle.stack)
                self._under_way.append((now_s + self.delay_s, *self._last))
            elif now_s > self.until_s and self.repeats and self._last:
                self._under_way.append((now_s + self.delay_s, *self._last))
        reports = []
        while self._under_way and self._under_way[0][0] <= now_s + 1e-9:
            _, true_s, fields = self._under_way.popleft()
            age_s = min(int(now_s - true_s + 1e-6) + self.older_s, 255)
            reports.append(mavlink.MAVLink_adsb_vehicle_message(**fields, tslc=age_s))
            header = reports[-1].get_header()
            header.srcSystem, header.srcComponent = vehicle.system_id, mavlink.MAV_COMP_ID_ADSB
        return reports

    def _fields(self, now_s, stack):
        (place_m, height_m), (then_m, then_height_m) = self.course(now_s), self.course(now_s + 0.1)
        noise_m = complex(self._draw.gauss(0.0, self.noise_m), self._draw.gauss(0.0, self.noise_m))
        latitude, longitude = to_e7(stack.site.frame.to_geo(place_m + noise_m))
        east, north = (
            _in_steps(each / 0.1, _KNOT_M_S)
            for each in ((then_m - place_m).real, (then_m - place_m).imag)
        )
        climb_m_s = _in_steps((then_height_m - height_m) / 0.1, _CLIMB_STEP_M_S)
        altitude_m = self._altitude_m(stack.site.ground_amsl_m + height_m, stack.sensors)
        altitude_m += self.altitude_error_m + self._draw.gauss(0.0, self.noise_m / 3)
        told = self.altitude is not None
        return {
            "ICAO_address": self.address,
            "lat": latitude,
            "lon": longitude,
            "altitude_type": int(self.altitude in ("geometric", "amsl")),
            "altitude": round(1e3 * _in_steps(altitude_m, _ALTITUDE_STEP_M)) * told,
            "heading": round(100 * math.degrees(math.atan2(east, north))) % 36000,
            "hor_velocity": round(100 * math.hypot(east, north)),
            "ver_velocity": round(100 * climb_m_s) * told,
            "callsign": self.callsign.encode(),
            "emitter_type": self.emitter,
            "flags": _ALL_BUT_ALTITUDE | mavlink.ADSB_FLAGS_VALID_ALTITUDE * told,
            "squawk": 1200,
        }

    def _altitude_m(self, amsl_m, sensors):
        if self.altitude == "pressure":
            return 44_330.8 * (1.0 - (sensors.pressure_hpa(amsl_m) / 1013.25) ** 0.190263)
        return amsl_m + GEOID_HEIGHT_M * (self.altitude == "geometric")


def _in_steps(value, step):
    return step * round(value / step)
