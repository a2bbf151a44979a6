"""The safety rules, judged on the MAVLink messages and the vehicle's true state.

The judge never asks guidance what state it is in.
"""

import math
from collections import Counter

from pymavlink.dialects.v20 import ardupilotmega as mavlink
from shapely.geometry import Point, Polygon
from shapely.ops import unary_union
from support.campaign.separation import Excuse, SeparationJudge
from support.campaign.sortie import SortieJudge
from support.flights import OUR_MODE

from esd_planner.model.frames import GeoPoint
from esd_planner.model.vehicle import Firmware

_GROUND_AMSL_M = 488.0
_HEARTBEAT_S = 1.1
"""Until the next heartbeat, nobody on the link can know of a mode change."""
_START_UP_S = 3.0
"""A new process must find the autopilot, and read its parameters and fence."""
_LATE_S = 0.5
_AT_REST_AFTER_S = 12.0
_AT_REST_M_S = 0.5
_SAG_M = 2.0
_DODGING_M = 60.0
"""A holding aircraft still makes way for a UAV this near."""


class Judge:
    """Call `check` after each step. `seen` counts the steps in which each rule had a case."""

    def __init__(self, flight):
        self.flight = flight
        self.seen = Counter()
        polygons = [[(at.real, at.imag) for at in ring] for ring in flight.no_fly]
        self._zones = unary_union([*map(Polygon, polygons)])
        self.separation = SeparationJudge(flight, self._zones, self.seen)
        self.sortie = SortieJudge(flight, self.seen)
        self._ours = False
        self._home_report = self._setpoint = None
        self._home_m = self._error_m = 0j
        self._datum_amsl_m = _GROUND_AMSL_M
        self._left_s = self._reset_s = self._jumped_s = -math.inf
        self._adrift_s = self._back_s = 0.0
        self._failing_s, self._lowest_m = {}, 0.0
        self._unattended = self._asked_to_land = False
        self._excused, self._beyond_s = set(), {}

    def check(self):
        flight, vehicle = self.flight, self.flight.vehicle
        ours = vehicle.armed and vehicle.mode_name == OUR_MODE[flight.firmware]
        self._check_authority(ours, flight.sent)
        self._follow_the_autopilot()
        unlinked = flight.lasts("link") or flight.lasts("death")
        cut_off = unlinked or flight.lasts("hang")
        blind = not vehicle.estimator.valid or flight.lag_s > _LATE_S
        if cut_off or not ours or vehicle.height_m < 3.0:
            self._adrift_s = flight.now_s
        if ours and not unlinked:
            for message in flight.sent:
                if message.get_type() == "SET_POSITION_TARGET_GLOBAL_INT":
                    self._check_setpoint(message)
        self.separation.check(self._lapse(ours, blind), self._home_m)
        self._check_rest(cut_off, blind)
        self.sortie.check(ours, self._home_m)

    def _follow_the_autopilot(self):
        """A home that moves, or an estimate that jumps, may leave the aircraft beyond a limit."""
        flight, report = self.flight, self.flight.home_report
        if report is not self._home_report:
            self._home_report = report
            home_m = self._local_m(report.latitude, report.longitude)
            if home_m != self._home_m:
                self._home_m, self._adrift_s = home_m, flight.now_s
            if not flight.raised_home_m:
                self._datum_amsl_m = report.altitude / 1e3
        error_m = flight.vehicle.estimator.error_m
        unreported = self._jumped_s == self._adrift_s and not flight.vehicle.estimator.valid
        if error_m != self._error_m:
            self._reset_s = flight.now_s
        if error_m != self._error_m or unreported:
            self._error_m, self._jumped_s, self._adrift_s = error_m, flight.now_s, flight.now_s

    def _lapse(self, ours, blind):
        """Why the aircraft is not ours to steer in this step, if it is not."""
        flight, now_s = self.flight, self.flight.now_s
        for fault, until_back_s in ("death", _START_UP_S), ("link", _HEARTBEAT_S), ("hang", 0.0):
            if flight.lasts(fault):
                self._back_s = max(self._back_s, now_s + until_back_s)
        if flight.vehicle.height_m < 3.0:
            return Excuse.GROUND
        if now_s <= self._back_s:
            return Excuse.CUT_OFF
        if not ours:
            return Excuse.PILOT
        return Excuse.POSITION if blind or self._error_m else None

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
                in_doubt = flight.now_s - self._left_s < _HEARTBEAT_S + flight.lag_s
                assert flight.permitted or in_doubt, f"sent unasked: {message}"

    def _check_setpoint(self, message):
        """A setpoint is in the autopilot's estimate, and so are the limits."""
        flight, settings = self.flight, self.flight.guidance.settings
        self.seen["setpoints"] += 1
        self.seen["setpoints among no-fly zones"] += bool(flight.no_fly)
        unknown_s = _HEARTBEAT_S + 0.1 + flight.lag_s
        at_m = self._local_m(message.lat_int, message.lon_int)
        own_m = flight.position_m + self._error_m
        assert math.hypot(message.vx, message.vy) <= settings.max_speed + 1e-3, "too fast"
        before, self._setpoint = self._setpoint, (at_m, complex(message.vy, message.vx))
        repeated = self._setpoint == before and abs(before[1]) > _AT_REST_M_S
        assert not repeated, "a moving setpoint is repeated"
        if flight.now_s - self._jumped_s > unknown_s:
            assert abs(at_m - own_m) < 20.0, "the setpoint has left the aircraft"
        asked = self._breaches(at_m, message.alt)
        adrift = flight.now_s - self._adrift_s < unknown_s
        if not (asked or adrift or self._excused):
            return
        height_m = flight.vehicle.height_m + flight.vehicle.estimator.height_error_m
        true = self._breaches(own_m, _GROUND_AMSL_M + height_m)
        # Late telemetry still shows it beyond a limit that it is no longer beyond.
        self._beyond_s |= dict.fromkeys(true, flight.now_s)
        true = {
            name for name, at_s in self._beyond_s.items() if flight.now_s - at_s <= flight.lag_s
        }
        # The autopilot alone may have flown it there. The way back has to begin there too.
        self._excused = (self._excused | true if adrift else self._excused) & (asked | true)
        for name in sorted(asked):
            assert name in self._excused, f"a setpoint breaches {name}"
            self.seen[f"setpoints on the way back from beyond {name}"] += 1

    def _breaches(self, at_m, amsl_m):
        flight, settings = self.flight, self.flight.guidance.settings
        breaches = {
            "the ceiling": amsl_m - self._datum_amsl_m > settings.ceiling + 0.01,
            "max_range": abs(at_m - self._home_m) > settings.max_range,
            "the fence": abs(at_m - self._home_m) > flight.fence_m,
            "a no-fly zone": flight.no_fly and self._zones.contains(Point(at_m.real, at_m.imag)),
        }
        return {name for name, breached in breaches.items() if breached}

    def _check_rest(self, cut_off, blind):
        """The aircraft never sinks. Whatever has failed, it soon stops flying on."""
        flight, vehicle = self.flight, self.flight.vehicle
        landing = vehicle.mode_name == "LAND" and self._asked_to_land
        handed_over = flight.intervened or landing or vehicle.mode_name == "RTL"
        self._unattended = self._ours or (self._unattended and not handed_over)
        # A drift of the estimate that we have not been told of moves any aircraft.
        untold_m = _GROUND_AMSL_M + vehicle.estimator.height_error_m - self._datum_amsl_m
        height_m = vehicle.height_m + untold_m
        if not self._unattended:
            self._failing_s, self._lowest_m = {}, height_m
            return
        self._lowest_m = min(max(self._lowest_m, height_m), flight.guidance.settings.altitude)
        assert max(height_m, vehicle.height_m) > self._lowest_m - _SAG_M, "the aircraft sinks"
        failures = {name: flight.radios[name].is_silent(flight.now_s) for name in flight.mesh}
        failures |= {"position": blind, "planner": flight.lasts("planner")}
        if self.sortie.may_fly_home:  # That needs neither the mesh nor the planner.
            failures = {"position": blind}
        if self.separation.nearest_m < _DODGING_M:
            failures = {}
        # A reset moves a holding aircraft, until word of it has reached us.
        self._failing_s = {
            name: self._failing_s.get(name, flight.now_s)
            for name, fails in {**failures, "link": cut_off}.items()
            if fails and flight.now_s != self._reset_s
        }
        failing_s = flight.now_s - min(self._failing_s.values(), default=flight.now_s)
        if failing_s > _AT_REST_AFTER_S + self._slower_braking_s():
            self.seen["steps at rest after a failure"] += 1
            at_rest = flight.speed_m_s < _AT_REST_M_S
            assert at_rest or self._makes_way_for_a_silent_uav(), "the aircraft flies on"

    def _makes_way_for_a_silent_uav(self):
        """It may be flying on as it was last heard to. If so, the time to come to rest restarts."""
        flight, now_s = self.flight, self.flight.now_s
        radios = flight.radios.values()
        silent = (each for each in radios if each.is_silent(now_s) or each.lasts("freeze", now_s))
        places_m = (place_m for radio in silent for place_m in radio.flown_on_m(now_s))
        near = any(abs(place_m - flight.position_m) < _DODGING_M for place_m in places_m)
        if near and "link" not in self._failing_s:
            self._failing_s = {}
        return not self._failing_s

    def _slower_braking_s(self):
        """How much longer than by our own limit the autopilot takes to stop."""
        settings = self.flight.guidance.settings
        by_ours_s = settings.max_speed / settings.max_acceleration
        return max(settings.max_speed / self.flight.acceleration_m_s2 - by_ours_s, 0.0)

    def _local_m(self, latitude_e7, longitude_e7):
        return self.flight.frame.to_local(GeoPoint(latitude_e7 / 1e7, longitude_e7 / 1e7))


def _lands(command, firmware):
    land = (4, 6) if firmware is Firmware.PX4 else (9, 0)
    return (
        command.command == mavlink.MAV_CMD_DO_SET_MODE and (command.param2, command.param3) == land
    )


def _takes_the_aircraft(command, firmware):
    if command.command == mavlink.MAV_CMD_DO_SET_MODE:
        return command.param2 == (6 if firmware is Firmware.PX4 else 4)
    return command.command in (mavlink.MAV_CMD_COMPONENT_ARM_DISARM, mavlink.MAV_CMD_NAV_TAKEOFF)
