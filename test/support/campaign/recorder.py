"""Turns a simulated flight into a trace: the truth, and the MAVLink that the node has sent."""

import functools
import math
import re

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.campaign.escapes import LOOK_AHEAD_S
from support.campaign.trace import (
    Airframe,
    Ask,
    Mode,
    Owner,
    Parameters,
    Sample,
    Setpoint,
    Trace,
    Uav,
)

from esd_planner.model.frames import GeoPoint
from esd_planner.model.states import State
from esd_planner.model.vehicle import Firmware

GROUND_AMSL_M = 488.0
THROWN_M = 3000.0
_MODES = {
    "OFFBOARD": Mode.OURS,
    "GUIDED": Mode.OURS,
    "HOLD": Mode.HOLD,
    "BRAKE": Mode.HOLD,
    "RTL": Mode.RTL,
    "LAND": Mode.LAND,
}
_MODE_REQUESTS = {
    Firmware.PX4: {(6, 0): Ask.TAKE, (4, 5): Ask.RTL, (4, 6): Ask.LAND},
    Firmware.ARDUPILOT: {(4, 0): Ask.TAKE, (6, 0): Ask.RTL, (9, 0): Ask.LAND},
}
_COMMANDS = {
    mavlink.MAV_CMD_COMPONENT_ARM_DISARM: Ask.TAKE,
    mavlink.MAV_CMD_NAV_TAKEOFF: Ask.TAKE,
    mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH: Ask.RTL,
    mavlink.MAV_CMD_NAV_LAND: Ask.LAND,
}
_MESSAGES = {"PARAM_SET": Ask.WRITE_PARAMETER, "GIMBAL_MANAGER_SET_ATTITUDE": Ask.AIM_GIMBAL}
_OWNERS = {(0, 0): Owner.NOBODY, (1, 191): Owner.NODE}
_ANNOUNCEMENT = re.compile(rf"ESD ({'|'.join(state.value for state in State)}):")


class Recorder:
    """Call `record` after each step."""

    def __init__(self, flight):
        self._flight, self._samples = flight, []
        self._places_m, self._alert = {}, ""
        self._home_report, self._home = None, {}

    def record(self, faults):
        flight, vehicle, now_s = self._flight, self._flight.vehicle, self._flight.now_s
        own, estimator = vehicle.local_motion, vehicle.estimator
        sent = flight.sent
        self._follow_home()
        self._samples.append(
            Sample(
                now_s,
                own.position_m,
                own.velocity_m_s,
                vehicle.height_m,
                Mode.PILOT
                if flight.is_sent_elsewhere
                else _MODES.get(vehicle.mode_name, Mode.PILOT),
                _parameters(flight.guidance.settings),
                flight.corners,
                armed=vehicle.armed,
                charge=vehicle.battery.charge,
                wind_m_s=flight.wind_m_s,
                **self._home,
                error_m=estimator.error_m,
                height_error_m=estimator.height_error_m,
                position_valid=estimator.valid,
                lag_s=flight.lag_s,
                faults=faults,
                receptions={
                    name: reception
                    for name, radio in flight.radios.items()
                    if (reception := radio.reception(now_s))
                },
                acts=tuple(flight.acts),
                setpoints=tuple(self._setpoints(sent)),
                asks=tuple(filter(None, map(self._ask, sent))),
                announced=tuple(_announced(sent)),
                alerted=any(map(_is_alert, sent)),
                claims_to_track=flight.runs
                and flight.state is State.TRACKING
                and not flight.decision.warnings,
                gimbal=_OWNERS.get(vehicle.gimbal.owner, Owner.OPERATOR),
                ground_m=vehicle.airframe.ground_m,
                manned={
                    each.callsign: each.course(now_s)
                    for each in flight.manned
                    if now_s >= each.from_s + each.delay_s
                },
                warned_of=tuple(self._named(sent)),
            )
        )

    def trace(self):
        flight, scenario = self._flight, self._flight.scenario
        airframe = Airframe(
            scenario.acceleration_m_s2,
            scenario.vehicle.get("top_airspeed_m_s", math.inf),
            flight.vehicle.battery.endurance_s,
        )
        uavs = {name: self._uav(name) for name in flight.uavs}
        zones = tuple(map(tuple, scenario.no_fly))
        site = zones, scenario.fence_m, scenario.terrain, frozenset(flight.harmless)
        return Trace(flight.step_s, tuple(self._samples), uavs, airframe, *site)

    def _named(self, sent):
        """The call signs in the warnings, which may come in chunks."""
        for message in filter(_is_alert, sent):
            self._alert = (self._alert if message.chunk_seq else "") + message.text
            yield from (
                each.callsign for each in self._flight.manned if each.callsign in self._alert
            )

    def _uav(self, name):
        """Only its past is kept, since a later fault may change its future."""
        flight, past_m = self._flight, self._places_m.setdefault(name, [])
        place, radio, step_s = flight.uavs[name], flight.radios[name], flight.step_s
        now, ahead = len(self._samples), round(LOOK_AHEAD_S / step_s)
        past_m += [place(count * step_s) for count in range(len(past_m), now)]
        future_m = [place(count * step_s) for count in range(now, now + ahead + 1)]
        landed_s = flight.sortie.landed_s.get(name, math.inf)
        return Uav(step_s, np.array(past_m + future_m), tuple(radio.heard), radio.since_s, landed_s)

    def _follow_home(self):
        """A correction of home's height moves the datum, and a user's move does not."""
        report = self._flight.home_report
        if report is self._home_report:
            return
        if abs(self._local_m(report.latitude, report.longitude)) < THROWN_M / 2:
            self._home_report, height_m = report, report.altitude / 1e3 - GROUND_AMSL_M
            self._home["home_m"] = self._local_m(report.latitude, report.longitude)
            self._home["home_height_m"] = height_m
            if not self._flight.raised_home_m:
                self._home["datum_m"] = height_m

    def _setpoints(self, sent):
        for each in sent:
            if each.get_type() == "SET_POSITION_TARGET_GLOBAL_INT":
                place_m = self._local_m(each.lat_int, each.lon_int)
                yield Setpoint(place_m, each.alt - GROUND_AMSL_M, complex(each.vy, each.vx))

    def _ask(self, message):
        if message.get_type() != "COMMAND_LONG":
            return _MESSAGES.get(message.get_type())
        if message.command == mavlink.MAV_CMD_DO_SET_MODE:
            return _MODE_REQUESTS[self._flight.firmware].get((message.param2, message.param3))
        return _COMMANDS.get(message.command)

    def _local_m(self, latitude_e7, longitude_e7):
        return self._flight.frame.to_local(GeoPoint(latitude_e7 / 1e7, longitude_e7 / 1e7))


def _is_alert(message):
    return message.get_type() == "STATUSTEXT" and message.severity <= mavlink.MAV_SEVERITY_WARNING


def _announced(sent):
    texts = (each.text for each in sent if each.get_type() == "STATUSTEXT" and not each.chunk_seq)
    return (match[1] for match in map(_ANNOUNCEMENT.match, texts) if match)


@functools.lru_cache(8)
def _parameters(settings):
    return Parameters(
        auto_start=settings.auto_start,
        altitude_m=settings.altitude,
        ceiling_m=settings.ceiling,
        max_speed_m_s=settings.max_speed,
        max_acceleration_m_s2=settings.max_acceleration,
        max_range_m=settings.max_range,
        min_separation_m=settings.min_separation,
        fence_margin_m=settings.fence_margin,
        slot_s=settings.slot,
        mesh_loss_action=settings.mesh_loss_action,
        mesh_loss_time_s=settings.mesh_loss_time,
        idle_action=settings.idle_action,
        reserve=settings.battery_reserve / 100,
        above_ground=settings.altitude_above == "ground",
        min_clearance_m=settings.min_clearance,
        max_climb_m_s=settings.max_climb,
    )
