"""The faults of the battery, of the gimbal and of a corner that lands, and their rules.

They have a random stream of their own, so that they can strike a flight without changing the rest.
"""

import math
import random
from dataclasses import replace

from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.campaign.radio import duration_s
from support.flights import OUR_MODE

from esd_planner.sim.embedded.telemetry import GEOID_HEIGHT_M

SHARE = 0.3
"""Of the flights."""
_US, _STATION = (1, 191), (255, 190)
_GROUND_M = 488.0 + GEOID_HEIGHT_M
_MESH_HEIGHT_M, _SINK_M_S = 12.0, 2.0
_RESERVE = 0.2
_LATEST_S = 40.0
"""So that a fault may come before the drain is known, or after."""
_LANDING_SHOWS_S = 20.0
"""To fly the radio's delay, and to be seen standing still, through its noise."""
_NEWS_S = 1.3
"""Until a heartbeat or the gimbal's report has told us."""


class SortieFaults:
    """`pick` names the faults, in place of the seed."""

    def __init__(self, flight, pick=None):
        self.flight, self.draw = flight, random.Random(f"sortie {flight.seed}")
        draw = self.draw
        faults = draw.sample(FAULTS, draw.randint(1, 3)) if draw.random() < SHARE else []
        self.faults = faults if pick is None else [getattr(SortieFaults, name) for name in pick]
        self.landed, self.operator_s = None, math.inf
        """The corner that lands and its touchdown, and when an operator took the gimbal."""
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
        if not self._heights_m:
            return fix
        height_m = self._heights_m.get(fix.uav, lambda _: _MESH_HEIGHT_M)(fix.received_s)
        return replace(fix, altitude_m=_GROUND_M + height_m + self.draw.gauss(0.0, 0.1))

    def run_low(self):
        """It is time to turn home about half a minute after the take-off."""
        battery = self.flight.vehicle.battery
        battery.endurance_s = self.draw.uniform(400.0, 600.0)
        battery.charge = _RESERVE + self.draw.uniform(90.0, 125.0) / battery.endurance_s
        self.flight.until_s["battery"] = math.inf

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

        flight.uavs[name] = flight.radios[name]._place = place
        down_s = began_s + stop_s + _MESH_HEIGHT_M / _SINK_M_S
        self._heights_m[name] = lambda t: min(max(down_s - t, 0.0) * _SINK_M_S, _MESH_HEIGHT_M)
        self.landed = name, down_s
        flight.until_s["landing"] = down_s + _LANDING_SHOWS_S

    def take_the_gimbal(self):
        number = mavlink.MAV_CMD_DO_GIMBAL_MANAGER_CONFIGURE
        command = mavlink.MAVLink_command_long_message(1, 1, number, 0, *_STATION, -1, -1, 0, 0, 0)
        command.get_header().srcSystem, command.get_header().srcComponent = _STATION
        self.flight.vehicle.receive(command)
        self.operator_s = self.flight.now_s

    def _spoil(self, gauge, least_s):
        """Together they last for less than the half minute after which readings are believed."""
        flight = self.flight
        first_s = self._spoilt[0][0] if self._spoilt else flight.now_s
        end_s = min(flight.now_s + duration_s(self.draw, least_s), first_s + 25.0)
        self._spoilt.append((flight.now_s, end_s, gauge))
        flight.until_s["gauge"] = max(flight.until_s["gauge"], end_s)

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


class SortieJudge:
    """It sees the messages to the autopilot and the ground station, and the truth."""

    def __init__(self, flight, seen):
        self._flight, self._seen = flight, seen
        self._ours_s = self._linked_s = self._steady_s = self._heard_s = 0.0
        self._told = ""
        self._restart_s, self._misled = -math.inf, False
        """Whether the node has restarted on a wrong reading, with no true one before it."""

    @property
    def may_fly_home(self):
        return self._flight.lasts("battery") or self._misled

    def check(self, ours, home_m):
        flight, now_s = self._flight, self._flight.now_s
        if not flight.sortie.faults:
            return
        cut_off = any(map(flight.lasts, ("link", "death", "hang", "lag")))
        if ours:
            self._ours_s = now_s
        if cut_off:
            self._linked_s = now_s
        if cut_off or flight.lasts("gauge") or not (ours and flight.vehicle.estimator.valid):
            self._steady_s = now_s
        if flight.lasts("death"):
            self._restart_s = now_s
        if now_s < self._restart_s + _NEWS_S:
            self._misled = flight.lasts("gauge")
        self._told += "".join(each.text for each in flight.messages("STATUSTEXT"))
        self._check_gimbal()
        self._check_battery(home_m)
        self._check_corner()

    def _check_gimbal(self):
        flight, gimbal = self._flight, self._flight.vehicle.gimbal
        knows_s = flight.now_s - _NEWS_S
        if gimbal.owner == (0, 0):  # A reboot forgets the operator.
            flight.sortie.operator_s = math.inf
        if knows_s < self._linked_s + _NEWS_S:
            return
        aims = flight.messages("GIMBAL_MANAGER_SET_ATTITUDE")
        self._seen["aims of the gimbal"] += len(aims)
        if self._ours_s < knows_s:
            assert not aims, "the gimbal is pointed, though we do not fly"
            assert gimbal.owner != _US, "the gimbal is kept"
        if flight.sortie.operator_s < knows_s:
            self._seen["steps with an operator at the gimbal"] += 1
            raced = self._linked_s > flight.sortie.operator_s - _NEWS_S
            assert raced or not (aims or gimbal.owner == _US), (
                "the gimbal is wrested from an operator"
            )

    def _check_battery(self, home_m):
        flight, battery = self._flight, self._flight.vehicle.battery
        if not self.may_fly_home:
            assert "time to fly home" not in self._told, "a full battery is taken for empty"
            return
        if not flight.lasts("battery"):
            self._seen["steps after a restart on a wrong charge"] += 1
            return
        # Half a minute of steady flight gives the drain. No way home is quicker than this one.
        if flight.now_s - self._steady_s > 30.0 and flight.vehicle.height_m > 3.0:
            self._seen["steps on a low battery"] += 1
            settings = flight.guidance.settings
            way_s = (
                abs(flight.position_m - home_m) / settings.max_speed + flight.vehicle.height_m / 1.5
            )
            late = battery.charge - (way_s + 10.0) / battery.endurance_s < _RESERVE
            assert not late or "ESD returning" in self._told, "it stays on a spent battery"

    def _check_corner(self):
        flight = self._flight
        if flight.sortie.landed is None:
            return
        name, down_s = flight.sortie.landed
        radio, now_s = flight.radios[name], flight.now_s
        unheard = any(end_s > now_s for end_s in radio.until_s.values()) or not radio.news
        if unheard or now_s - radio.news[-1].sampled_s > 3.0 or now_s == self._linked_s:
            self._heard_s = now_s
        flies = flight.vehicle.mode_name == OUR_MODE[flight.firmware]
        if flies and now_s - max(down_s, self._heard_s) > _LANDING_SHOWS_S:
            self._seen["steps with a corner on the ground"] += 1
            assert flight.decision.plan is None, "a UAV on the ground is taken for a corner"
