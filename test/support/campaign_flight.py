"""One flight of the fault campaign: everything about it follows from its seed."""

import cmath
import math
import random
from dataclasses import replace

from support.flights import OUR_MODE, PILOT_MODE, Flight, moving

from esd_planner.model.frames import GeoPoint, LocalFrame
from esd_planner.model.vehicle import Firmware
from esd_planner.model.zones import Zone, Zones
from esd_planner.sim.wandering import wandering_mesh

FAULTS_UNTIL_S = 60.0
DURATION_S = 90.0
_SHAPES = (
    (-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j),
    (-1 - 1j, 1 - 1j, 1j),
    (-1 + 1j, 1 + 1j, 1 - 1j, -1 - 1j, -1 - 0.6j, 0.6 - 0.6j, 0.6 + 0.6j, -1 + 0.6j),
)


class FaultyFlight(Flight):
    """Each `until_s` entry says how long a fault lasts. The judge may read them."""

    def __init__(self, seed):
        self.draw = draw = random.Random(seed)
        firmware = draw.choice(list(Firmware))
        home = GeoPoint(draw.uniform(-85.0, 85.0), draw.uniform(-180.0, 180.0))
        frame = LocalFrame(home)
        centre_m = self._around(0j, 0.0, 150.0)
        max_speed = draw.choice([5.0, 5.0, 8.0])
        tracks = wandering_mesh(
            seed,
            frame.to_geo(centre_m),
            duration_s=DURATION_S,
            side_m=draw.uniform(50.0, 200.0),
            top_speed_m_s=draw.uniform(0.5, 4.5),
        )
        self.no_fly = self._zones_around(centre_m) if draw.random() < 0.3 else []
        rings = [tuple(map(frame.to_geo, ring)) for ring in self.no_fly]
        self.fence_m = draw.uniform(80.0, 250.0) if draw.random() < 0.3 else math.inf
        super().__init__(
            firmware,
            mesh={
                name: lambda time_s, name=name: frame.to_local(tracks.position_at(name, time_s))
                for name in tracks.names
            },
            home=home,
            zones=Zones(no_fly=tuple(Zone(f"zone {n}", (ring,)) for n, ring in enumerate(rings))),
            vehicle={"parameters": self._fence(firmware), "max_acceleration_m_s2": 4.0},
            auto_start=draw.random() < 0.5,
            altitude=draw.uniform(8.0, 25.0),
            ceiling=25.0,
            max_speed=max_speed,
            max_range=draw.choice([1000.0, draw.uniform(80.0, 250.0)]),
            min_separation=draw.choice([5.0, 10.0, 10.0, 15.0]),
            mesh_loss_action=draw.choice(["hold", "return", "land"]),
            mesh_loss_time=draw.uniform(5.0, 30.0),
            **draw.choice([{}, {}, {"slot": 0.5}, {"tracking": "slotted", "slot": 2.0}]),
        )
        self.until_s = dict.fromkeys(("link", "hang", "death", "planner", "garbage"), 0.0)
        self.silent_until_s = {}
        self.permitted = self.guidance.settings.auto_start
        """Whether we have been told that we may take the aircraft."""
        self.pilot_switched = self.intervened = False
        """Whether, in this step, the pilot gave us the aircraft, or something else took it."""
        self.log = []
        self.distort = self._distort
        self._noise_m = draw.choice([0.0, 0.1, 0.3])
        self._clock_error_s = {}
        self._dead = False
        self._script = sorted(
            [
                (draw.uniform(8.0, FAULTS_UNTIL_S), draw.choice(FAULTS))
                for _ in range(draw.randint(1, 5))
            ],
            key=lambda entry: entry[0],
        )
        if not self.permitted:
            self.vehicle.launch(draw.uniform(5.0, 25.0))
            self._script.insert(0, (6.0, FaultyFlight.switch_in))

    def advance(self):
        """Take one step. It is None if guidance did not run."""
        self.pilot_switched = self.intervened = False
        while self._script and self._script[0][0] <= self.now_s:
            fault = self._script.pop(0)[1]
            self.log.append(f"{self.now_s:.1f} s {fault.__name__}")
            fault(self)
        self.silent = {name for name, end_s in self.silent_until_s.items() if self.now_s < end_s}
        if self.lasts("death"):
            return self.die(0.05)
        if self._dead:
            self._dead = False
            self.restart()
            self.permitted = self.guidance.settings.auto_start and self.vehicle.height_m == 0.0
        self.aircraft.connected = not self.lasts("link")
        return self.hang(0.05) if self.lasts("hang") else self.step()

    def lasts(self, fault):
        return self.now_s < self.until_s[fault]

    def switch_in(self):
        self.pilot_switched = self.vehicle.select_mode(OUR_MODE[self.firmware])

    def take_over(self):
        self.intervened = True
        self.vehicle.select_mode(
            self.draw.choice([PILOT_MODE[self.firmware]] * 2 + ["RTL", "LAND"])
        )
        self._then(FaultyFlight.switch_in, FaultyFlight.call_start)

    def failsafe(self):
        self.intervened = True
        self.vehicle.trigger_failsafe(self.draw.choice(["RTL", "LAND"]))
        self._then(FaultyFlight.call_start)

    def reboot(self):
        self.intervened = True
        self.vehicle.reboot()

    def lose_link(self):
        self._begin("link")
        self._then(FaultyFlight.call_start)

    def hang_guidance(self):
        self._begin("hang")

    def kill_process(self):
        self._begin("death")
        self._dead = True
        self._then(FaultyFlight.call_start)

    def break_planner(self):
        self._begin("planner")

    def send_garbage(self):
        self._begin("garbage")

    def silence_mesh(self):
        end_s = self.now_s + self._duration_s()
        for name in self.draw.sample(self.mesh, self.draw.randint(1, 3)):
            self.silent_until_s[name] = end_s

    def step_a_clock(self):
        error_s = self.draw.choice([1.6e9, -1.6e9, 37.0, -18.0, 3600.0])
        self._clock_error_s[self.draw.choice(self.mesh)] = error_s

    def send_intruder(self):
        velocity_m_s = self._around(0j, 1.0, 4.5)
        aimed_m = self._around(self.position_m, 0.0, 10.0)
        start_m = aimed_m - velocity_m_s * (8.0 + 20.0 / abs(velocity_m_s))
        self.uavs[f"intruder {len(self.uavs)}"] = moving(start_m, velocity_m_s, self.now_s)

    def call_hold(self):
        self.guidance.hold()
        self._then(FaultyFlight.call_start)

    def call_return(self):
        self.guidance.return_home()
        self._then(FaultyFlight.call_start)

    def call_start(self):
        if not self.lasts("death"):
            self.permitted |= self.guidance.start().accepted

    def change_parameters(self):
        self.change(altitude=self.draw.uniform(8.0, 25.0), slot=self.draw.choice([0.05, 0.1, 1.0]))

    def _then(self, *remedies):
        """Often, someone puts things right a little later."""
        if self.draw.random() < 0.6:
            self._script.append(
                (self.now_s + self.draw.uniform(2.0, 20.0), self.draw.choice(remedies))
            )
            self._script.sort(key=lambda entry: entry[0])

    def _begin(self, fault):
        self.until_s[fault] = max(self.until_s[fault], self.now_s + self._duration_s())

    def _duration_s(self):
        return math.exp(self.draw.uniform(math.log(0.3), math.log(25.0)))

    def _distort(self, fix):
        error_m = complex(self.draw.gauss(0.0, self._noise_m), self.draw.gauss(0.0, self._noise_m))
        position = LocalFrame(fix.position).to_geo(error_m)
        fix = replace(
            fix, position=position, stamp_s=fix.stamp_s + self._clock_error_s.get(fix.uav, 0.0)
        )
        if self.lasts("garbage") and self.draw.random() < 0.2:
            jump = LocalFrame(position).to_geo(self._around(0j, 30.0, 5000.0))
            wrong = self.draw.choice([GeoPoint(0.0, 0.0), GeoPoint(math.nan, math.inf), jump])
            return replace(fix, position=wrong)
        return fix

    def _around(self, centre_m, least_m, most_m):
        radius_m = self.draw.uniform(least_m, most_m)
        return centre_m + cmath.rect(radius_m, self.draw.uniform(0.0, math.tau))

    def _zones_around(self, centre_m):
        """One or two zones, on the optimum or on the way to it, but clear of home."""
        rings = []
        while len(rings) < self.draw.randint(1, 2):
            size_m = self._around(0j, 10.0, 30.0)
            middle_m = self._around(centre_m * self.draw.uniform(0.4, 1.0), 0.0, 70.0)
            if abs(middle_m) > 1.5 * abs(size_m) + 10.0:
                rings.append([middle_m + size_m * at for at in self.draw.choice(_SHAPES)])
        return rings

    def _fence(self, firmware):
        if self.fence_m == math.inf:
            return {}
        if firmware is Firmware.PX4:
            return {"GF_MAX_HOR_DIST": self.fence_m}
        return {"FENCE_ENABLE": 1, "FENCE_RADIUS": self.fence_m}


FAULTS = (
    *[
        FaultyFlight.take_over,
        FaultyFlight.failsafe,
        FaultyFlight.lose_link,
        FaultyFlight.hang_guidance,
        FaultyFlight.kill_process,
        FaultyFlight.break_planner,
        FaultyFlight.send_garbage,
        FaultyFlight.silence_mesh,
        FaultyFlight.step_a_clock,
        FaultyFlight.send_intruder,
        FaultyFlight.call_hold,
        FaultyFlight.change_parameters,
    ]
    * 3,
    FaultyFlight.call_return,
    FaultyFlight.reboot,
)
