"""Two or three aircraft of the fault campaign, which hear each other and cross on the way.

Each serves its own triangle of one mesh, by itself or under a control centre. Then something sends
them all home at once.
"""

import cmath
import math
import random

from support.campaign.flight import FaultyFlight
from support.campaign.radio import around
from support.campaign.scenarios import Kind, Scenario, any_release

from esd_planner.fleet.centre import Centre
from esd_planner.fleet.reports import report_of
from esd_planner.fleet.settings import CentreSettings
from esd_planner.model.frames import GeoPoint, LocalFrame
from esd_planner.model.observations import Fix, FlightState
from esd_planner.sim.poses import PoseChannel

#     B   D
#   A   C   E         The pads lie in a row below.
_STRIP = "ABCDE"
_RATE_HZ = 10.0
_MATES = PoseChannel(rate_hz=10.0, delay_s=0.1, noise_m=0.1, velocity_noise_m_s=0.07)
_FAULTS = (
    FaultyFlight.send_intruder,
    FaultyFlight.take_over,
    FaultyFlight.lose_link,
    FaultyFlight.hang_guidance,
    FaultyFlight.freeze_process,
    FaultyFlight.kill_process,
    FaultyFlight.call_hold,
)


class FleetFlight:
    """Places are metres from the middle of the pads."""

    def __init__(self, seed):
        self.seed, draw = seed, random.Random(seed)
        self._frame = LocalFrame(GeoPoint(draw.uniform(-60.0, 60.0), draw.uniform(-180.0, 180.0)))
        count, centralized = draw.choice([2, 2, 3]), draw.random() < 0.5
        side_m, turn = draw.uniform(60.0, 80.0), cmath.rect(1.0, draw.uniform(0.0, math.tau))
        self._stations_m = {
            name: turn * complex((n - (count + 1) / 2) * side_m / 2, 45.0 + n % 2 * 0.87 * side_m)
            for n, name in enumerate(_STRIP[: count + 2])
        }
        self._drift_m_s = around(draw, 0.0, 0.2)
        areas = [_STRIP[n : n + 3] for n in range(count)]
        apart_m = draw.uniform(16.0, 30.0)
        self._pads_m = [turn * apart_m * ((count - 1) / 2 - n) for n in range(count)]
        settings = {
            "auto_start": True,
            "altitude": 8.0,
            "setpoint_rate": _RATE_HZ,
            "max_speed": draw.choice([5.0, 8.0]),
            "mesh_loss_action": "return",
            "mesh_loss_time": 5.0,
            "idle_action": "return",
            "control": "centralized" if centralized else "distributed",
        }
        self.members = [
            self._member(draw, pad_m, self._stations_m if centralized else area, settings)
            for pad_m, area in zip(self._pads_m, areas, strict=True)
        ]
        self._paths = [[] for _ in self.members]
        for own, member in enumerate(self.members):
            member.corners = () if centralized else member.mesh
            for other in sorted(set(range(count)) - {own}):
                member.add_uav(_name(other), self._mate(other, self._pads_m[own]), _MATES)
        self._centre, self._orders = None, {}
        if centralized:
            own = self.members[0].guidance.settings
            self._centre = Centre(CentreSettings.like(own), list(self._stations_m))
            for area in areas:
                middle_m = sum(self._stations_m[name] for name in area) / 3
                self._centre.set_incident(area, self._frame.to_geo(middle_m))
        self._end(draw, areas)

    @property
    def now_s(self):
        return self.members[0].now_s

    def advance(self):
        """Take one step."""
        for member, path in zip(self.members, self._paths, strict=True):
            member.advance()
            path.append(member.vehicle.local_motion)
        if self._centre:
            self._step_centre(self._centre)

    def _member(self, draw, pad_m, names, settings):
        def place(name):
            return lambda time_s: self._station_m(name, time_s) - pad_m

        firmware, version = any_release(draw)
        scenario = Scenario(
            kind=Kind.FLEET,
            firmware=firmware,
            version=version,
            home=self._frame.to_geo(pad_m),
            mesh={name: place(name) for name in names},
            settings=settings,
            fault_counts=(0, 1),
            faults_s=(15.0, 60.0),
            about=settings["control"],
        )
        return FaultyFlight(self.seed, scenario, random.Random(draw.random()), _FAULTS, sortie=())

    def _station_m(self, name, time_s):
        return self._stations_m[name] + self._drift_m_s * time_s

    def _mate(self, number, from_m):
        """Where it has been, and beyond that where it is heading."""
        path, pad_m = self._paths[number], self._pads_m[number] - from_m

        def place(time_s):
            count = min(max(round(time_s * _RATE_HZ), 1), len(path))
            if not count:
                return pad_m
            motion = path[count - 1]
            return pad_m + motion.position_m + motion.velocity_m_s * (time_s - count / _RATE_HZ)

        return place

    def _end(self, draw, areas):
        def end_the_incidents():
            for area in areas:
                self._centre.set_incident(area, None)

        time_s, by_call = draw.uniform(42.0, 50.0), draw.random() < 0.4
        for member in self.members:
            if by_call:
                member.at(time_s, member.recall)
            elif self._centre:
                member.at(time_s, end_the_incidents)
            else:
                member.at(time_s, member.lose_the_mesh)

    def _step_centre(self, centre):
        now_s = self.now_s
        for name in self._stations_m:
            centre.observe(
                Fix(
                    name,
                    self._frame.to_geo(self._station_m(name, now_s)),
                    now_s,
                    now_s,
                    flight_state=FlightState.FLYING,
                )
            )
        running = {_name(n): member for n, member in enumerate(self.members) if member.runs}
        for name, member in running.items():
            step, order = member.steps[-1], self._orders.get(name)
            report = report_of(name, member.guidance.settings, step.decision, step.status, order)
            centre.hear(report, now_s)
        for name, order in centre.step(now_s).orders.items():
            if member := running.get(name):
                accepted = member.guidance.assign(order, now_s).accepted
                self._orders[name] = order if accepted else None
                member.corners = tuple(order.corners) if order else ()


def _name(number):
    return f"aircraft {number + 1}"
