"""Flights that meet a manned aircraft, which is first heard 45 s before it would hit ours."""

import math
from dataclasses import replace
from enum import Enum

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.campaign.flight import FaultyFlight
from support.campaign.hills import with_known_ground
from support.campaign.radio import around
from support.campaign.scenarios import Kind, mesh_around, open_site
from support.campaign.trace import Terrain, level
from support.sim.hills import Hills
from support.sim.manned import NEAR_ABOVE_M, NEAR_ASIDE_M, Course, Transponder
from support.sim.meshes import wandering_mesh

from esd_planner.model.frames import capped, unit
from esd_planner.model.vehicle import Firmware

HEARD_S = 45.0
_LEAVES_AFTER_S, _LEAVING_M_S2, _LEAVING_S = 5.0, 1.5, 20.0
_REACTION_S, _SPARE_M = 5.0, 15.0
_LOWEST_M = 10.0
"""Of a manned aircraft in flight, above the ground."""
_HEADINGS = np.exp(2j * np.pi * np.arange(24) / 24)[:, None]
_HARMLESS_S = 30.0
_LONGEST_WAY_S = 200.0


class Phase(Enum):
    """What our aircraft is doing when the other is first heard."""

    STATION = "on station"
    TRANSIT = "in transit"
    HOLD = "paused"
    MESH_LOST = "holding for a silent mesh"
    RETURN = "returning"
    TAKE_OFF = "about to take off"


_PHASES = (*Phase, Phase.STATION, Phase.STATION, Phase.TRANSIT)


def encounter(seed, draw):
    """Over level ground that is known or not, or over hills."""
    base, phase = open_site(draw, Kind.ENCOUNTER), draw.choice(_PHASES)
    ground = draw.choice([None, level, Hills(seed)])
    if ground:
        base = with_known_ground(draw, base, ground)
        base = replace(base, about=f"{'level' if ground is level else 'hills'} by {base.about}")
    else:
        base = replace(base, terrain=Terrain(level), about="level but unknown")
    settings = {
        "auto_start": phase is Phase.TAKE_OFF,
        "altitude": draw.choice([30.0, draw.uniform(25.0, 60.0), draw.uniform(60.0, 100.0)]),
        "altitude_above": draw.choice(["home", "ground"]),
        "max_speed": draw.choice([5.0, 5.0, 8.0]),
        "setpoint_rate": 10.0,
        "slot": 1.0,
    }
    far = phase in (Phase.TRANSIT, Phase.RETURN)
    centre_m = around(draw, 150.0, 300.0) if far else around(draw, 0.0, 15.0)
    speed_m_s = 0.005 if phase is Phase.STATION and draw.random() < 0.7 else draw.uniform(0.2, 1.0)
    mesh = mesh_around(
        wandering_mesh, seed, base.home, centre_m, draw.uniform(80.0, 150.0), speed_m_s
    )
    # ArduCopter's own list reaches only 2 km unless it is told otherwise, which is not 45 s.
    listed = base.firmware is Firmware.ARDUPILOT and draw.random() < 0.4
    sea_level_hpa = draw.uniform(985.0, 1040.0)
    about = (
        f"{phase.value}, {base.about}, {settings['altitude']:.0f} m above "
        f"{settings['altitude_above']}, at {settings['max_speed']:g} m/s, {sea_level_hpa:.0f} hPa"
    )
    return phase, replace(
        base,
        mesh=mesh,
        settings=settings,
        parameters={"ADSB_TYPE": 1, "ADSB_LIST_RADIUS": 10_000} if listed else {},
        vehicle={**base.vehicle, "sea_level_hpa": sea_level_hpa},
        about=about + ", ADSB_TYPE 1" * listed,
    )


class EncounterFlight(FaultyFlight):
    """The manned aircraft takes no notice of ours until it has passed, and then flies off."""

    def __init__(self, seed, phase, scenario, draw):
        super().__init__(seed, scenario, draw, faults=(), sortie=())
        self.phase = phase
        if draw.random() < 0.1:
            self.at(0.0, self.hear_ourselves)
        if phase is Phase.TAKE_OFF:
            self.at(0.0, self.send_manned_aircraft)
            ready_s = draw.uniform(3.0, 30.0)
            for radio in self.radios.values():
                radio.begin("silence", ready_s)
        elif phase is Phase.TRANSIT:
            self.when(
                lambda: abs(self.position_m) > 10.0 or self._is_late(), self.send_manned_aircraft
            )
        else:
            self.when(self._has_settled, self.begin_phase)

    def launch(self):
        self.lift_to(self.guidance.settings.altitude)

    def begin_phase(self):
        after_s = 3.0
        if self.phase is Phase.RETURN:
            self.recall()
        elif self.phase is Phase.HOLD:
            self.hold()
            self.at(self.now_s + HEARD_S + self.draw.uniform(10.0, 20.0), self.call_start)
        elif self.phase is Phase.MESH_LOST:
            after_s = 8.0
            self.radios[self.draw.choice(self.mesh)].begin("silence", self.now_s + HEARD_S + 20.0)
        elif self._mesh_stands():
            after_s = _HARMLESS_S
            harmless = [
                self.hear_one_far_above,
                self.hear_one_on_the_ground,
                self.hear_an_old_report,
            ]
            self.at(
                self.now_s, self.draw.choice(harmless + [self.hear_ourselves] * (not self.manned))
            )
        self.at(self.now_s + after_s, self.send_manned_aircraft)

    def send_manned_aircraft(self):
        draw, delay_s = self.draw, self.draw.uniform(0.1, 1.2)
        meeting_s = self.now_s + delay_s + HEARD_S
        aim = self._unsuspecting(meeting_s)
        while not self._is_fair(course := self._any_course(meeting_s, *aim)):
            pass
        altitude = draw.choice(["pressure"] * 3 + ["geometric", "amsl", None])
        transponder = self._hear(course, "HELI1", altitude=altitude, delay_s=delay_s)
        self.at(meeting_s + _LEAVES_AFTER_S, self.fly_off, transponder)
        self.until_s["traffic"] = meeting_s + (60.0 if self.phase is Phase.TAKE_OFF else 20.0)
        self.log[-1] += (
            f" for {course.place_m:.0f} and {course.height_m:.0f} m up at {meeting_s:.1f} s, at "
            f"{course.velocity_m_s:.1f} m/s, climbing {course.climb_m_s:.1f} m/s, turning "
            f"{math.degrees(course.turn_rad_s):.1f}°/s, with the altitude {altitude}"
        )

    def fly_off(self, transponder):
        """It gathers speed away from our aircraft, and climbs if it is the higher."""
        began_s, before = self.now_s, transponder.course
        place_m, height_m = before(began_s)
        velocity_m_s = (before(began_s + 0.01)[0] - place_m) / 0.01
        push_m_s2 = _LEAVING_M_S2 * unit(place_m - self.position_m) * (abs(velocity_m_s) < 25.0)
        climb_m_s = 2.0 * (height_m > self.vehicle.height_m)

        def course(time_s):
            since_s = time_s - began_s
            pushed_s = min(since_s, _LEAVING_S)
            gained_m = push_m_s2 * pushed_s * (since_s - pushed_s / 2)
            return place_m + velocity_m_s * since_s + gained_m, height_m + climb_m_s * since_s

        transponder.course = course

    def hear_one_far_above(self):
        height_m = self.vehicle.height_m + self.draw.uniform(300.0, 1500.0)
        course = Course(self.position_m, height_m, around(self.draw, 30.0, 70.0), self.now_s + 25.0)
        self._hear(course, "HIGH1", harmless=True)

    def hear_one_on_the_ground(self):
        """A parked helicopter, or a fire engine that tells no altitude."""
        place_m = self.position_m + around(self.draw, 40.0, 140.0)
        engine = {"emitter": mavlink.ADSB_EMITTER_TYPE_EMERGENCY_SURFACE, "altitude": None}
        name, options = self.draw.choice([("PARKED1", {}), ("PARKED1", {}), ("ENGINE1", engine)])
        self._hear(Course(place_m, self.ground(place_m) + 2.0), name, harmless=True, **options)

    def hear_an_old_report(self):
        """The receiver still lists one that was heading our way, and has long since passed."""
        course = Course(
            self.position_m, self.vehicle.height_m, around(self.draw, 20.0, 60.0), self.now_s + 10.0
        )
        old = {"until_s": self.now_s + 0.5, "repeats": True, "older_s": self.draw.randint(40, 150)}
        self._hear(course, "OLD1", harmless=True, **old)

    def hear_ourselves(self):
        def course(time_s):
            own, ahead_s = self.vehicle.airframe, time_s - self.now_s + self.step_s
            return (
                own.position_m + own.velocity_m_s * ahead_s,
                own.height_m + own.climb_m_s * ahead_s,
            )

        emitter = self.draw.choice(
            [mavlink.ADSB_EMITTER_TYPE_UAV, mavlink.ADSB_EMITTER_TYPE_NO_INFO]
        )
        self._hear(course, "OURS1", harmless=True, emitter=emitter)

    def _hear(self, course, callsign, *, harmless=False, **given):
        draw = self.draw
        options = {
            "altitude": draw.choice(["pressure", "geometric"]),
            "altitude_error_m": draw.uniform(-15.0, 15.0),
            "noise_m": draw.uniform(0.5, 4.0),
            "delay_s": draw.uniform(0.1, 1.2),
            "loss": draw.choice([0.0, 0.1, 0.3]),
            "seed": draw.random(),
        }
        identity = {"address": 0xC00001 + len(self.manned), "callsign": callsign}
        self.manned.append(Transponder(course, from_s=self.now_s, **identity, **options | given))
        if harmless:
            self.harmless.add(callsign)
        return self.manned[-1]

    def _unsuspecting(self, time_s):
        """Where our aircraft would be by then, and how high, if it heard nothing."""
        settings, own_m = self.guidance.settings, self.position_m
        if self.phase in (Phase.HOLD, Phase.MESH_LOST):
            return own_m, self.vehicle.height_m
        if self.phase is Phase.TAKE_OFF:
            return own_m, settings.altitude
        goal_m = 0j if self.phase is Phase.RETURN else self._likely_place_m(time_s)
        place_m = own_m + capped(goal_m - own_m, settings.max_speed * HEARD_S)
        ground_m = self.ground(place_m)
        height_m = self.vehicle.height_m
        if settings.altitude_above == "ground":
            height_m += ground_m - self.ground(own_m)
        return place_m, min(
            max(height_m, ground_m + settings.min_clearance), ground_m + settings.ceiling
        )

    def _any_course(self, time_s, place_m, height_m):
        draw, near = self.draw, self.draw.random() < 0.3
        return Course(
            place_m + around(draw, 0.0, 140.0 if near else 20.0),
            height_m + draw.uniform(-1.0, 1.0) * (28.0 if near else 8.0),
            around(draw, *draw.choice([(0.0, 0.0), (1.0, 15.0), (15.0, 45.0), (45.0, 70.0)])),
            time_s,
            draw.choice([0.0, 0.0, draw.uniform(0.5, 3.0), -draw.uniform(0.5, 5.0)]),
            draw.choice([0.0, 0.0, math.radians(draw.uniform(-1.0, 1.0))]),
        )

    def _is_fair(self, course):
        """It is above the ground, and some straight, level run of ours would keep clear of it."""
        times_s = np.arange(0.0, HEARD_S + _LEAVES_AFTER_S + 1.5, 0.5)
        places_m, heights_m = map(np.array, zip(*map(course, self.now_s + times_s), strict=True))
        if (heights_m - self.scenario.terrain.height_m(places_m)).min() < _LOWEST_M:
            return False
        own = self.vehicle.airframe
        run_m = self.guidance.settings.max_speed * np.maximum(times_s - _REACTION_S, 0.0)
        paths_m = (
            own.position_m + own.velocity_m_s * np.minimum(times_s, _REACTION_S) + run_m * _HEADINGS
        )
        aside = np.abs(paths_m - places_m) > NEAR_ASIDE_M + _SPARE_M
        above = np.abs(heights_m - own.height_m) > NEAR_ABOVE_M + _SPARE_M
        return own.on_ground or (aside | above).all(axis=1).any()

    def _mesh_stands(self):
        ways_m = (
            self.place_m(name, self.now_s + _HARMLESS_S) - self.place_m(name) for name in self.mesh
        )
        return max(map(abs, ways_m)) < 0.5

    def _is_late(self):
        return self.now_s > _LONGEST_WAY_S

    def _has_settled(self):
        own, stands = self.vehicle.airframe, self._mesh_stands()
        there = abs(own.position_m - self.optimum_m()) < (2.0 if stands else 8.0)
        still = math.hypot(abs(own.velocity_m_s), own.climb_m_s) < 0.1
        is_up = self.now_s > 12.0 and abs(own.climb_m_s) < 1.0
        return (is_up and there and (still or not stands)) or self._is_late()
