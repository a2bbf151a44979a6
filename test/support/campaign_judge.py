"""The safety rules, judged on the MAVLink messages and the vehicle's true state.

The judge never asks guidance what state it is in.
"""

import math
from collections import Counter

import shapely.geometry
import shapely.ops
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.flights import OUR_MODE

from esd_planner.model.frames import GeoPoint
from esd_planner.model.vehicle import Firmware

_HOME_AMSL_M = 488.0
_HEARTBEAT_S = 1.1
"""Until the next heartbeat, nobody on the link can know of a mode change."""
_AT_REST_AFTER_S = 12.0
_SAG_M = 2.0
_DODGING_M = 60.0
"""A holding aircraft still makes way for a UAV this near."""
_BLIND_S = 1.0
_RECOVERY_S = 10.0
"""After flying blind, the aircraft may be too near a UAV. This is its time to get clear."""


class Judge:
    """Call `check` after each step. `seen` counts the steps in which each rule had a case."""

    def __init__(self, flight):
        self.flight = flight
        self.seen = Counter()
        self.least_margin_m = math.inf
        polygons = [[(at.real, at.imag) for at in ring] for ring in flight.no_fly]
        self._zones = shapely.ops.unary_union([*map(shapely.geometry.Polygon, polygons)])
        self._ours = self._armed = False
        self._home_m = 0j
        self._left_s = -math.inf
        self._adrift_s = 0.0
        self._silent_s = {}
        self._in_order_s = self._lowest_m = 0.0
        self._unattended = self._asked_to_land = False
        self._excused = set()
        self._sent = 0

    def check(self):
        flight, vehicle = self.flight, self.flight.vehicle
        messages, self._sent = flight.sent[self._sent :], len(flight.sent)
        ours = vehicle.armed and vehicle.mode_name == OUR_MODE[flight.firmware]
        if vehicle.armed and not self._armed:
            self._home_m = flight.position_m  # Both firmwares move home to where they arm.
        self._armed = vehicle.armed
        self._check_authority(ours, messages)
        cut_off = any(map(flight.lasts, ("link", "hang", "death")))
        if cut_off or not ours or vehicle.height_m < 3.0:
            self._adrift_s = flight.now_s
        if ours and not (flight.lasts("link") or flight.lasts("death")):
            for message in messages:
                if message.get_type() == "SET_POSITION_TARGET_GLOBAL_INT":
                    self._check_setpoint(message)
        self._check_separation()
        self._check_rest(cut_off)

    def _check_authority(self, ours, messages):
        flight = self.flight
        if self._ours and not ours:
            self.seen["our mode was left"] += 1
            flight.permitted, self._left_s = False, flight.now_s
        if ours and not self._ours:
            assert flight.permitted or flight.pilot_switched, "our mode came back unasked"
        self._ours = ours
        for message in messages:
            assert message.get_type() != "PARAM_SET", "a parameter was written"
            if message.get_type() != "COMMAND_LONG":
                continue
            self._asked_to_land |= _lands(message, flight.firmware)
            if _takes_the_aircraft(message, flight.firmware):
                in_doubt = flight.now_s - self._left_s < _HEARTBEAT_S
                assert flight.permitted or in_doubt, f"sent unasked: {message}"

    def _check_setpoint(self, message):
        flight, settings = self.flight, self.flight.guidance.settings
        self.seen["setpoints"] += 1
        at_m = flight.frame.to_local(GeoPoint(message.lat_int / 1e7, message.lon_int / 1e7))
        assert math.hypot(message.vx, message.vy) <= settings.max_speed + 1e-3, "too fast"
        assert abs(at_m - flight.position_m) < 20.0, "the setpoint has left the aircraft"
        breaches = {
            "the ceiling": lambda _, height_m: height_m > settings.ceiling + 0.01,
            "max_range": lambda at_m, _: abs(at_m - self._home_m) > settings.max_range,
            "the fence": lambda at_m, _: abs(at_m - self._home_m) > flight.fence_m,
            "a no-fly zone": lambda at_m, _: (
                flight.no_fly and self._zones.contains(shapely.geometry.Point(at_m.real, at_m.imag))
            ),
        }
        asked, true = (
            (at_m, message.alt - _HOME_AMSL_M),
            (flight.position_m, flight.vehicle.height_m),
        )
        for name, breached in breaches.items():
            # The autopilot alone may have flown it there. The way back has to begin there too.
            if flight.now_s - self._adrift_s < _HEARTBEAT_S + 0.1 and breached(*true):
                self._excused.add(name)
            if breached(*asked):
                assert name in self._excused, f"a setpoint breaches {name}"
                self.seen[f"setpoints on the way back from beyond {name}"] += 1
            elif name in self._excused and not breached(*true):
                self._excused.remove(name)
        self.seen["setpoints among no-fly zones"] += bool(flight.no_fly)

    def _check_separation(self):
        flight = self.flight
        for name in flight.uavs:
            if name not in flight.silent:
                self._silent_s.pop(name, None)
            elif flight.now_s - self._silent_s.setdefault(name, flight.now_s) > _BLIND_S:
                self._adrift_s = flight.now_s
        if flight.now_s - self._adrift_s > _RECOVERY_S:
            name, distance_m = self._nearest()
            margin_m = distance_m - flight.guidance.settings.min_separation
            assert margin_m >= 0.0, f"only {distance_m:.1f} m from {name}"
            self.least_margin_m = min(self.least_margin_m, margin_m)
            self.seen["steps within 5 m of min_separation"] += margin_m < 5.0

    def _check_rest(self, cut_off):
        """Whatever has failed, the aircraft never sinks, and soon stops flying on."""
        flight, vehicle = self.flight, self.flight.vehicle
        landing = vehicle.mode_name == "LAND" and self._asked_to_land
        handed_over = flight.intervened or landing or vehicle.mode_name == "RTL"
        self._unattended = self._ours or (self._unattended and not handed_over)
        lost = any(name in flight.silent for name in flight.mesh) or flight.lasts("planner")
        if not ((cut_off or lost) and self._unattended):
            self._in_order_s, self._lowest_m = flight.now_s, vehicle.height_m
            return
        self._lowest_m = min(self._lowest_m, flight.guidance.settings.altitude)
        assert vehicle.height_m > self._lowest_m - _SAG_M, "the aircraft sinks"
        if not cut_off and self._nearest()[1] < _DODGING_M:
            self._in_order_s = flight.now_s
        elif flight.now_s - self._in_order_s > _AT_REST_AFTER_S:
            self.seen["steps at rest after a failure"] += 1
            assert flight.speed_m_s < 0.5, "the aircraft flies on"

    def _nearest(self):
        flight = self.flight
        distances_m = {name: abs(flight.place_m(name) - flight.position_m) for name in flight.uavs}
        return min(distances_m.items(), key=lambda entry: entry[1])


def _lands(command, firmware):
    land = (4, 6) if firmware is Firmware.PX4 else (9, 0)
    return (
        command.command == mavlink.MAV_CMD_DO_SET_MODE and (command.param2, command.param3) == land
    )


def _takes_the_aircraft(command, firmware):
    if command.command == mavlink.MAV_CMD_DO_SET_MODE:
        return command.param2 == (6 if firmware is Firmware.PX4 else 4)
    return command.command in (mavlink.MAV_CMD_COMPONENT_ARM_DISARM, mavlink.MAV_CMD_NAV_TAKEOFF)
