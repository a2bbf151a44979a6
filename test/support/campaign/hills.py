"""Flights over hills: out, on station with a moving mesh, round an intruder, and home."""

import math
from dataclasses import replace

import numpy as np
from support.campaign.flight import FaultyFlight
from support.campaign.radio import RADIO_FAULTS, around
from support.campaign.scenarios import Kind, mesh_around, open_site
from support.campaign.trace import Fault, Terrain
from support.sim.hills import Hills, Survey
from support.sim.meshes import wandering_mesh

from esd_planner.model.vehicle import Firmware

_THERE_M = 10.0
_STOPPED_S, _LONGEST_WAY_S = 10.0, 300.0
_FAULTS = (
    *[
        FaultyFlight.lose_link,
        FaultyFlight.hang_guidance,
        FaultyFlight.freeze_process,
        FaultyFlight.kill_process,
        FaultyFlight.kill_process,
        FaultyFlight.break_planner,
        FaultyFlight.silence_mesh,
        FaultyFlight.call_hold,
    ]
    * 3,
    *RADIO_FAULTS,
)
"""None of these hands the aircraft to a pilot or an RTL, which know nothing of the ground."""


def with_known_ground(draw, base, ground):
    """By a file or by ArduCopter's database, and some by a rangefinder too."""
    vehicle, survey = {"ground": ground}, None
    if base.firmware is Firmware.ARDUPILOT and draw.random() < 0.6:
        resolution_m = draw.choice([100, 100, 30])
        vehicle |= {"terrain_spacing_m": resolution_m, "terrain_error_m": draw.uniform(-12.0, 12.0)}
        about = f"a database of {resolution_m} m"
    else:
        resolution_m, datum_m = draw.choice([5.0, 10.0, 20.0, 30.0]), draw.uniform(430.0, 550.0)
        survey = Survey(ground, base.home, resolution_m=resolution_m, datum_m=datum_m)
        about = f"a file of {resolution_m:g} m"
    if draw.random() < 0.3:
        vehicle["rangefinder_m"] = draw.choice([12.0, 40.0, 100.0])
        about += f" and a rangefinder of {vehicle['rangefinder_m']:g} m"
    terrain = Terrain(ground, resolution_m)
    return replace(base, vehicle=vehicle, survey=survey, terrain=terrain, about=about)


def hills(seed, draw):
    """The way out is the most rugged of a few, and takes about 40 s."""
    base, ground = open_site(draw, Kind.HILLS), Hills(seed)
    settings = {
        "auto_start": draw.random() < 0.7,
        "altitude": draw.choice([30.0, draw.uniform(12.0, 50.0)]),
        "altitude_above": draw.choice(["home", "ground"]),
        "min_clearance": draw.choice([20.0, draw.uniform(5.0, 40.0)]),
        "max_speed": 5.0,
        "max_climb": 2.0,
        "setpoint_rate": 10.0,
        "slot": draw.choice([0.1, 0.5, 1.0]),
    }
    if draw.random() < 0.15:
        vehicle, about = {"ground": ground, "rangefinder_m": 100.0}, "a rangefinder alone"
        base = replace(base, vehicle=vehicle, terrain=Terrain(ground, None), about=about)
    else:
        base = with_known_ground(draw, base, ground)
        settings["max_speed"] = draw.choice([3.0, 5.0, 5.0, 8.0, 12.0])
        settings["max_climb"] = draw.choice([1.0, 2.0, 2.0, 3.0])
        if draw.random() < 0.6:
            # No lower than leaves room for all that the ground may do between the known heights.
            least_m = min(settings["min_clearance"], settings["altitude"])
            room_m = 2 * base.terrain.doubt_m + draw.uniform(15.0, 35.0)
            settings["ceiling"] = max(least_m + room_m, settings["altitude"] + 5.0)
        if draw.random() < 0.15:
            base = _with_a_low_fence(
                base, settings["altitude"] + base.terrain.doubt_m + draw.uniform(10.0, 30.0)
            )
    out_s = draw.uniform(30.0, 45.0)
    out_m = min(out_s * min(settings["max_speed"], 5 * settings["max_climb"]), 400.0)
    ways_m = np.outer([around(draw, out_m, out_m) for _ in range(5)], np.linspace(0.0, 1.0, 20))
    centre_m = complex(ways_m[np.abs(np.diff(ground(ways_m))).sum(axis=1).argmax(), -1])
    side_m, speed_m_s = draw.uniform(60.0, 110.0), draw.uniform(0.5, 2.5)
    mesh = mesh_around(wandering_mesh, seed, base.home, centre_m, side_m, speed_m_s)
    limits = ", ".join(f"{name} {_short(value)}" for name, value in settings.items())
    return replace(
        base,
        mesh={name: _later(place, out_s) for name, place in mesh.items()},
        settings=settings,
        vehicle={**base.vehicle, "max_speed_m_s": 15.0},
        fault_counts=(1, 1) if draw.random() < 0.3 else (0, 0),
        faults_s=(10.0, 130.0),
        about=f"{base.about}, {out_m:.0f} m out and {ground(centre_m):.0f} m up, {limits}",
    )


def _with_a_low_fence(base, top_m):
    """Under which some hills cannot be passed."""
    copters = {"FENCE_ENABLE": 1, "FENCE_TYPE": 1, "FENCE_ALT_MAX": top_m}
    return replace(
        base,
        parameters={"GF_MAX_VER_DIST": top_m} if base.firmware is Firmware.PX4 else copters,
        terrain=base.terrain._replace(fence_top_m=top_m),
        about=f"{base.about}, a fence {top_m:.0f} m up",
    )


def _later(place, by_s):
    return lambda time_s: place(time_s - by_s)


def _short(value):
    return f"{value:.3g}" if isinstance(value, float) else value


class HillsFlight(FaultyFlight):
    """The operator calls it home when it has served for a time, or has stopped short."""

    def __init__(self, seed, scenario, draw, *, faulty):
        super().__init__(seed, scenario, draw, _FAULTS if faulty else (), sortie=())
        self._moved_s = 0.0
        self._meets_on_the_way = draw.random() < 0.4
        if self._meets_on_the_way:
            out_m = abs(self.optimum_m()) * draw.uniform(0.1, 0.6)
            self.when(lambda: abs(self.position_m) > out_m or self._has_ended(), self.send_intruder)
        self.when(self._has_ended, self.serve)

    def serve(self):
        if not self._meets_on_the_way:
            self.at(self.now_s + 4.0, self.send_intruder)
        due_s = self.now_s + self.draw.uniform(20.0, 25.0)
        self.when(
            lambda: self.now_s > due_s and self._is_quiet(),
            self.call_home,
        )

    def call_home(self):
        self.recall()
        way_s = abs(self.position_m) / self.guidance.settings.max_speed
        self.until_s["way home"] = self.now_s + way_s + 20.0

    def _is_quiet(self):
        """The intruder has passed, and a node that has died takes calls again."""
        ends_s = self.until_s["intruder"], self.until_s[Fault.DEATH]
        return self.runs and self.now_s > max(ends_s) + 5.0

    def _has_ended(self):
        """The way out. Only a fence or a fault is a reason to stop waiting for the aircraft."""
        if abs(self.vehicle.airframe.velocity_m_s) > 0.3 or self.now_s < 30.0:
            self._moved_s = self.now_s
        hindered = self.faults or self.scenario.terrain.fence_top_m < math.inf
        stopped = hindered and self.now_s - self._moved_s > _STOPPED_S
        there = abs(self.position_m - self.optimum_m()) < _THERE_M
        return there or stopped or self.now_s > _LONGEST_WAY_S
