"""What a real firmware learns from outside: terrain from a ground station, and ADS-B reports."""

import cmath
import itertools
import math

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.rigs import HOME

from esd_planner.model.vehicle import Firmware
from esd_planner.sim.builtin.site import GROUND_AMSL_M, to_e7

_DEGREE_M = 111_318.845
"""Of latitude, as ArduPilot reckons."""
_POST_M = 100.0
"""ArduPilot's posts lie so far apart, counted from each whole degree."""
_FOOT_M = -(HOME.latitude_deg % 1.0 * _DEGREE_M) % _POST_M
CREST_M = 60.0
_BLOCKS_NORTH, _BLOCKS_EAST, _BLOCK_POSTS = 7, 8, 4

_WEATHER_M = 150.0
"""On this day of low pressure, a pressure altitude is so much more than the true one."""
_ALL_TOLD = (
    mavlink.ADSB_FLAGS_VALID_COORDS
    | mavlink.ADSB_FLAGS_VALID_ALTITUDE
    | mavlink.ADSB_FLAGS_VALID_HEADING
    | mavlink.ADSB_FLAGS_VALID_VELOCITY
    | mavlink.ADSB_FLAGS_VALID_CALLSIGN
)


def ridge_m(place_m):
    """Above home and north of it, with flanks of 30 %.

    It bends only at ArduPilot's posts, so the SITL's ground between them is this one.
    """
    from_crest_m = np.abs(np.imag(place_m) - _FOOT_M - 2 * _POST_M)
    return np.maximum(CREST_M - 0.3 * from_crest_m, 0.0)


def serve_ridge(rig, home_amsl_m=GROUND_AMSL_M):
    """From now on the ground station answers each TERRAIN_REQUEST. That also shapes the SITL."""
    station = rig.station

    def answer():
        if not (request := station.latest.pop("TERRAIN_REQUEST", None)):
            return
        corner_m = (request.lat / 1e7 - HOME.latitude_deg) * _DEGREE_M
        blocks = itertools.product(range(_BLOCKS_NORTH), range(_BLOCKS_EAST))
        for bit, (north, _) in enumerate(blocks):
            if request.mask >> bit & 1:
                rows = north * _BLOCK_POSTS + np.arange(_BLOCK_POSTS).repeat(_BLOCK_POSTS)
                heights_m = home_amsl_m + ridge_m(1j * (corner_m + rows * request.grid_spacing))
                station.mav.terrain_data_send(
                    request.lat, request.lon, request.grid_spacing, bit, [*map(round, heights_m)]
                )

    rig.after_tick.append(answer)
    station.set_rate("TERRAIN_REQUEST", 2)


def low_pressure(firmware):
    """The parameters that give the simulated barometers the day's weather."""
    if firmware is Firmware.PX4:
        return {"SIM_BARO_OFF_P": _standard_pa(_WEATHER_M) - _standard_pa(0.0)}
    return {"SIM_BARO_GLITCH": _WEATHER_M, "SIM_BAR2_GLITCH": _WEATHER_M}


def _standard_pa(height_m):
    return 101_325.0 * (1.0 - 0.0065 * (GROUND_AMSL_M + height_m) / 288.15) ** 5.25588


class Helicopter:
    """It crosses `place_m` in 45 s. A receiver on the ground station's port tells the autopilot."""

    NAME = "HELI"
    VELOCITY_M_S = cmath.rect(40.0, math.radians(200.0))

    def __init__(self, rig, place_m, height_m):
        self.height_m, self.crosses_s = height_m, rig.time_s + 45.0
        self._rig, self._place_m, self._told_s = rig, place_m, -math.inf
        self._receiver = mavlink.MAVLink(rig.station.port, rig.system_id, mavlink.MAV_COMP_ID_ADSB)
        rig.before_tick.append(self._tell)

    def position_m(self, time_s):
        return self._place_m + self.VELOCITY_M_S * (time_s - self.crosses_s)

    def _tell(self):
        rig = self._rig
        if rig.time_s - self._told_s < 1.0:
            return
        self._told_s = rig.time_s
        latitude_e7, longitude_e7 = to_e7(rig.frame.to_geo(self.position_m(rig.time_s)))
        self._receiver.adsb_vehicle_send(
            ICAO_address=0x4B1234,
            lat=latitude_e7,
            lon=longitude_e7,
            altitude_type=mavlink.ADSB_ALTITUDE_TYPE_PRESSURE_QNH,
            altitude=round((GROUND_AMSL_M + self.height_m + _WEATHER_M) * 1e3),
            heading=round(bearing_deg(self.VELOCITY_M_S) * 100),
            hor_velocity=round(abs(self.VELOCITY_M_S) * 100),
            ver_velocity=0,
            callsign=self.NAME.encode(),
            emitter_type=mavlink.ADSB_EMITTER_TYPE_ROTOCRAFT,
            tslc=0,
            flags=_ALL_TOLD,
            squawk=7000,
        )


def bearing_deg(offset_m):
    return math.degrees(math.atan2(offset_m.real, offset_m.imag)) % 360.0
