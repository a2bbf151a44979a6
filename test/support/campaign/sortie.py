"""The faults of the battery, of the gimbal and of a corner that lands.

They have a random stream of their own, so that they can strike a flight without changing the rest.
"""

import math
import random
from dataclasses import replace

from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.campaign.radio import duration_s
from support.campaign.rules.corners import LANDING_SHOWS_S
from support.campaign.trace import Act, Fault

from esd_planner.model.observations import FlightState
from esd_planner.sim.builtin.telemetry import GEOID_HEIGHT_M

SHARE = 0.3
"""Of the flights."""
_STATION = 255, 190
_GROUND_M = 488.0 + GEOID_HEIGHT_M
_MESH_HEIGHT_M, _SINK_M_S = 12.0, 2.0
_RESERVE = 0.2
_LATEST_S = 40.0
"""So that a fault may come before the drain is known, or after."""


class SortieFaults:
    """`pick` names the faults, in place of the seed."""

    def __init__(self, flight, pick=None):
        self.flight, self.draw = flight, random.Random(f"sortie {flight.seed}")
        draw = self.draw
        faults = draw.sample(FAULTS, draw.randint(1, 3)) if draw.random() < SHARE else []
        self.faults = faults if pick is None else [getattr(SortieFaults, name) for name in pick]
        self.landed_s = {}
        """When each corner that lands touches down, or says that it is leaving."""
        self._heights_m = {}
        self._spoilt = []

    def begin(self):
        """Before the flight."""
        flight, battery = self.flight, self.flight.vehicle.battery
        if not self.faults:
            return
        battery.endurance_s = self.draw.uniform(900.0, 1800.0)
        battery.charge, battery.gauge = self.draw.uniform(0.8, 1.0), self._gauge
        flight.change(camera=self.draw.choice(["down", "incident", "served"]))
        for fault in self.faults:
            flight.faults += 1
            time_s = self.draw.uniform(8.0, _LATEST_S)
            flight.at(0.0 if fault is SortieFaults.run_low else time_s, fault, self)

    def with_height(self, fix):
        """A mesh UAV also says whether it flies, as behind MAVROS."""
        if fix.uav in self.flight.mesh:
            gone = fix.received_s >= self.landed_s.get(fix.uav, math.inf)
            state = FlightState.LANDED if fix.uav in self._heights_m else FlightState.LEAVING
            fix = replace(fix, flight_state=state if gone else FlightState.FLYING)
        if not self._heights_m:
            return fix
        height_m = self._heights_m.get(fix.uav, lambda _: _MESH_HEIGHT_M)(fix.received_s)
        return replace(fix, altitude_m=_GROUND_M + height_m + self.draw.gauss(0.0, 0.1))

    def run_low(self):
        """It is time to turn home about half a minute after the take-off."""
        battery = self.flight.vehicle.battery
        battery.endurance_s = self.draw.uniform(400.0, 600.0)
        battery.charge = _RESERVE + self.draw.uniform(90.0, 125.0) / battery.endurance_s

    def silence_the_gauge(self):
        self._spoil(lambda _: None, 5.0)

    def jump_the_gauge(self):
        reading = self.draw.choice([0.0, 0.15, 1.0])
        self._spoil(lambda _: reading, 1.0)

    def sag_the_battery(self):
        began_s, depth = self.flight.now_s, self.draw.uniform(0.1, 0.9)
        self._spoil(
            lambda charge: charge - depth * min((self.flight.now_s - began_s) / 3, 1.0), 4.0
        )

    def land_a_corner(self):
        """It brakes at 2 m/s², comes down, and goes on reporting."""
        flight, began_s = self.flight, self.flight.now_s
        name = self.draw.choice(flight.mesh)
        course, stop_s = flight.uavs[name], 2.5

        def place(time_s):
            braked_s = min(max(time_s - began_s, 0.0), stop_s)
            return course(min(time_s, began_s) + braked_s - braked_s**2 / (2 * stop_s))

        flight.uavs[name] = flight.radios[name].place = place
        down_s = began_s + stop_s + _MESH_HEIGHT_M / _SINK_M_S
        self._heights_m[name] = lambda t: min(max(down_s - t, 0.0) * _SINK_M_S, _MESH_HEIGHT_M)
        self.landed_s[name] = down_s
        flight.until_s["landing"] = down_s + LANDING_SHOWS_S

    def take_the_gimbal(self):
        number = mavlink.MAV_CMD_DO_GIMBAL_MANAGER_CONFIGURE
        command = mavlink.MAVLink_command_long_message(1, 1, number, 0, *_STATION, -1, -1, 0, 0, 0)
        command.get_header().srcSystem, command.get_header().srcComponent = _STATION
        self.flight.vehicle.receive(command)
        self.flight.acts.append(Act.TAKE_GIMBAL)

    def _spoil(self, gauge, least_s):
        """Together they last for less than the half minute after which readings are believed."""
        flight = self.flight
        first_s = self._spoilt[0][0] if self._spoilt else flight.now_s
        end_s = min(flight.now_s + duration_s(self.draw, least_s), first_s + 25.0)
        self._spoilt.append((flight.now_s, end_s, gauge))
        flight.until_s[Fault.GAUGE] = max(flight.until_s[Fault.GAUGE], end_s)

    def _gauge(self, charge):
        spoilt = (gauge for _, end_s, gauge in self._spoilt if self.flight.now_s < end_s)
        return next(spoilt, lambda true: true)(charge)


FAULTS = (
    SortieFaults.run_low,
    SortieFaults.silence_the_gauge,
    SortieFaults.jump_the_gauge,
    SortieFaults.sag_the_battery,
    SortieFaults.land_a_corner,
    SortieFaults.take_the_gimbal,
)
