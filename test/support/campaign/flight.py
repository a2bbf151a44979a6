"""One flight of the fault campaign: everything about it follows from its seed."""

import bisect
import math
import random
from collections import defaultdict, deque
from functools import partial

from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.campaign.radio import FROM_THE_START, RADIO_FAULTS, Radio, around, duration_s
from support.campaign.sortie import SortieFaults
from support.flights import OUR_MODE, PILOT_MODE, Flight

from esd_planner.model.frames import GeoPoint, LocalFrame, capped
from esd_planner.model.states import State
from esd_planner.model.vehicle import Firmware
from esd_planner.model.zones import Zone, Zones
from esd_planner.placement.solve import solve
from esd_planner.sim.poses import PoseChannel
from esd_planner.sim.wandering import patrolling_mesh, wandering_mesh

_FAULTS_S = (8.0, 28.0)
_SETTLING_S = 6.0
_SHORTEST_S = 25.0
_LONGEST_S = 75.0
_SAMPLE_S = 0.1
_AIRFRAME_M_S2 = 4.0
_RELEASES = {
    Firmware.PX4: [(1, 15, 0), (1, 16, 0), (1, 17, 0), (1, 18, 0)],
    Firmware.ARDUPILOT: [(4, 6, 2), (4, 8, 0)],
}
_SHAPES = (
    (-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j),
    (-1 - 1j, 1 - 1j, 1j),
    (-1 + 1j, 1 + 1j, 1 - 1j, -1 - 1j, -1 - 0.6j, 0.6 - 0.6j, 0.6 + 0.6j, -1 + 0.6j),
)


class FaultyFlight(Flight):
    """Each `until_s` entry says how long a fault lasts. The judge may read all that is public."""

    def __init__(self, seed, *, faulty=True, sortie=None):
        """`sortie` names the faults of the sortie, in place of the seed."""
        self.seed = seed
        self.draw = draw = random.Random(seed)
        firmware = draw.choice(list(Firmware))
        version = draw.choice(_RELEASES[firmware])
        home = GeoPoint(draw.uniform(-85.0, 85.0), draw.uniform(-180.0, 180.0))
        frame = LocalFrame(home)
        centre_m = around(draw, 0.0, 90.0)
        tracks = draw.choice([wandering_mesh, patrolling_mesh])(
            seed,
            frame.to_geo(centre_m),
            duration_s=_LONGEST_S + 5.0,
            side_m=draw.uniform(50.0, 200.0),
            top_speed_m_s=draw.uniform(0.5, 4.5),
        )
        self.no_fly = self._zones_around(centre_m) if draw.random() < 0.2 else []
        rings = [tuple(map(frame.to_geo, ring)) for ring in self.no_fly]
        self.fence_m = draw.uniform(50.0, 150.0) if draw.random() < 0.3 else math.inf
        self.acceleration_m_s2 = _AIRFRAME_M_S2
        """The most that the airframe and its autopilot allow."""
        self.log = []
        super().__init__(
            firmware,
            mesh={name: _course(tracks, name, frame) for name in tracks.names},
            home=home,
            zones=Zones(no_fly=tuple(Zone(f"zone {n}", (ring,)) for n, ring in enumerate(rings))),
            vehicle={
                "version": version,
                "parameters": self._parameters(firmware, version),
                "max_acceleration_m_s2": _AIRFRAME_M_S2,
                "has_gimbal": True,
            },
            auto_start=draw.random() < 0.5,
            altitude=draw.uniform(8.0, 20.0),
            ceiling=20.0,
            max_speed=draw.choice([5.0, 5.0, 8.0]),
            max_range=draw.choice([1000.0, draw.uniform(50.0, 150.0)]),
            min_separation=draw.choice([5.0, 10.0, 10.0, 15.0]),
            mesh_loss_action=draw.choice(["hold", "return", "land"]),
            mesh_loss_time=draw.uniform(5.0, 30.0),
            **draw.choice([{}, {}, {"slot": 0.5}, {"tracking": "slotted", "slot": 2.0}]),
        )
        self.steps = deque(maxlen=1)
        self.until_s = defaultdict(float)
        self.permitted = self.guidance.settings.auto_start
        """Whether we have been told that we may take the aircraft."""
        self.pilot_switched = self.intervened = False
        """Whether, in this step, the pilot gave us the aircraft, or something else took it."""
        self.home_report = None
        """The last HOME_POSITION that has reached us."""
        self.raised_home_m = 0.0
        """By a user, and not by the autopilot's correction."""
        self._channel = self._any_channel()
        self.radios = {}
        for name, place in self.uavs.items():
            self.add_uav(name, place, self._channel)
        self._dead = self._home_has_changed = False
        self._drift_m_s = 0.0
        self._lag_s = lambda: 0.0
        self._telemetry = deque()
        self.vehicle.step = partial(self._deliver_telemetry, self.vehicle.step)
        self.faults = draw.randint(1, 5) if faulty else 0
        self._script, self._last_fault_s = [], 0.0
        self._write_script()
        self.sortie = SortieFaults(self, sortie if faulty or sortie else ())
        self.sortie.begin()

    @property
    def position_m(self):
        return self.vehicle.local_motion.position_m

    @property
    def lag_s(self):
        """By how much our own telemetry is behind."""
        return self._lag_s() if self.lasts("lag") else 0.0

    @property
    def over(self):
        """Whether every fault has ended, and things have had time to settle."""
        if self._script or self._count % 20:
            return self.now_s >= _LONGEST_S
        timers = [self.until_s, *(radio.until_s for radio in self.radios.values())]
        last_s = max(self._last_fault_s, *(end_s for each in timers for end_s in each.values()))
        return self.now_s >= min(max(last_s + _SETTLING_S, _SHORTEST_S), _LONGEST_S)

    def advance(self):
        """Take one step."""
        self.pilot_switched = self.intervened = False
        self.sent.clear()
        while self._script and self._script[0][0] <= self.now_s:
            _, name, fault = self._script.pop(0)
            self.log.append(f"{self.now_s:.1f} s {name}")
            self._last_fault_s = self.now_s
            fault()
        if self.lasts("drift"):
            self.vehicle.shift_estimate(up_m=self._drift_m_s * 0.05)
        if self._dead and not self.lasts("death"):
            self._dead = False
            self.restart()
            self.permitted = self.guidance.settings.auto_start and self.vehicle.height_m == 0.0
            for radio in self.radios.values():
                radio.news.clear()
        self.aircraft.connected = not (self._dead or self.lasts("link"))
        if self._dead or self.lasts("hang"):
            self.hang(0.05)
            self.fixes(listening=False)
        else:
            self.step()

    def fixes(self, *, listening=True):
        now_s = self.now_s
        due = (fix for each in self.radios.values() for fix in each.due(now_s, listening=listening))
        return [*map(self.sortie.with_height, due)]

    def lasts(self, fault):
        return self.now_s < self.until_s[fault]

    def at(self, time_s, fault, *given, whose=""):
        entry = time_s, whose + fault.__name__, partial(fault, *given)
        bisect.insort(self._script, entry, key=lambda each: each[0])

    def add_uav(self, name, place, channel):
        self.uavs[name] = place
        draw = random.Random(self.draw.random())
        self.radios[name] = Radio(name, place, self.frame, channel, draw, self.now_s)
        return self.radios[name]

    def launch(self):
        self.vehicle.launch(self.draw.uniform(5.0, 20.0))

    def switch_in(self):
        self.pilot_switched = self.vehicle.select_mode(OUR_MODE[self.firmware])

    def take_over(self):
        self.intervened = True
        self.vehicle.select_mode(
            self.draw.choice([PILOT_MODE[self.firmware]] * 2 + ["RTL", "LAND"])
        )
        self._then(self.switch_in, self.call_start)

    def failsafe(self):
        self.intervened = True
        self.vehicle.trigger_failsafe(self.draw.choice(["RTL", "LAND"]))
        self._then(self.call_start)

    def reboot(self):
        self.intervened = True
        self.vehicle.reboot()

    def lose_link(self):
        self._begin("link")
        self._then(self.call_start)

    def hang_guidance(self):
        self._begin("hang")

    def kill_process(self):
        self._begin("death")
        self._dead = True
        self._then(self.call_start)

    def break_planner(self):
        self._begin("planner")

    def change_home(self):
        """Once in a flight, since a correction beside a move cannot be told from the move."""
        if self._home_has_changed or self.vehicle.height_m < 5.0:
            return
        self._home_has_changed = True
        if self.firmware is Firmware.PX4 and self.vehicle.version >= (1, 17):
            step_m, steps = self.draw.choice([1.1, -1.1]), self.draw.randint(2, 5)
            self._drift_m_s, self.until_s["drift"] = step_m / 3.0, self.now_s + 3.0 * steps
            for count in range(1, steps + 1):
                self.at(self.now_s + 3.0 * count, self.correct_home, step_m)
        else:
            self.raised_home_m = self.draw.uniform(-25.0, 25.0)
            self.vehicle.move_home(around(self.draw, 5.0, 40.0), self.raised_home_m)

    def correct_home(self, up_m):
        self.vehicle.move_home(up_m=up_m)

    def disown_position(self):
        self.vehicle.set_position_valid(False)
        self.at(self.now_s + duration_s(self.draw), self.vouch_for_position)

    def vouch_for_position(self):
        self.vehicle.set_position_valid(True)

    def reset_estimate(self):
        self.vehicle.shift_estimate(around(self.draw, 2.0, 30.0))
        self.at(self.now_s + duration_s(self.draw), self.mend_estimate)

    def mend_estimate(self):
        self.vehicle.shift_estimate(-self.vehicle.estimator.error_m)

    def delay_telemetry(self):
        began_s, growth = self.now_s, self.draw.choice([0.2, 0.5, 1.0])
        self._lag_s = lambda: min(growth * (self.now_s - began_s), 4.0)
        self._begin("lag", least_s=5.0)

    def set_the_stream_back(self):
        """A ground station asks for positions at 4 Hz."""
        position = mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT
        request = mavlink.MAVLink_command_long_message(
            1, 1, mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, 0, position, 250_000, 0, 0, 0, 0, 0
        )
        request.get_header().srcSystem, request.get_header().srcComponent = 255, 190
        self.vehicle.receive(request)

    def send_garbage(self):
        end_s = self.now_s + duration_s(self.draw)
        for radio in self.radios.values():
            radio.begin("garbage", end_s)

    def silence_mesh(self):
        end_s = self.now_s + duration_s(self.draw)
        for name in self.draw.sample(self.mesh, self.draw.randint(1, 3)):
            self.radios[name].begin("silence", end_s)

    def send_intruder(self):
        """It crosses where we are likely to be, and more often than not its radio is faulty."""
        draw = self.draw
        velocity_m_s = around(draw, *draw.choice([(1.5, 4.5), (4.5, 15.0)]))
        warning_s = draw.uniform(3.0, 9.0) + 20.0 / abs(velocity_m_s)
        crossing_s = self.now_s + warning_s
        aimed_m = self._likely_place_m(crossing_s) + around(draw, 0.0, 6.0)
        self.until_s["intruder"] = max(self.until_s["intruder"], crossing_s)
        radio = self.add_uav(
            f"intruder {len(self.uavs)}",
            lambda time_s: aimed_m + velocity_m_s * (time_s - crossing_s),
            draw.choice([self._channel, self._any_channel()]),
        )
        self.log[-1] += f" at {abs(velocity_m_s):.1f} m/s, {_described(radio.channel)}"
        if draw.random() < 0.6:
            self.faults += 1
            fault = draw.choice(FROM_THE_START + RADIO_FAULTS)
            after_s = 0.0 if fault in FROM_THE_START else draw.uniform(0.0, warning_s)
            self._spoil(radio, fault, self.now_s + after_s)

    def call_hold(self):
        self.guidance.hold()
        self._then(self.call_start)

    def call_return(self):
        self.guidance.return_home()
        self._then(self.call_start)

    def call_start(self):
        if not self._dead:
            self.permitted |= self.guidance.start().accepted

    def change_parameters(self):
        self.change(altitude=self.draw.uniform(8.0, 20.0), slot=self.draw.choice([0.05, 0.1, 1.0]))

    def _likely_place_m(self, time_s):
        """On the way to the optimum of that time, unless the aircraft is standing."""
        settings, own_m = self.guidance.settings, self.position_m
        if self.state not in (State.TRACKING, State.TAKING_OFF):
            return own_m
        corners = [self.place_m(name, time_s) for name in self.mesh]
        optimum_m = complex(*solve([(at.real, at.imag) for at in corners]).point)
        goal_m = capped(optimum_m, min(settings.max_range, self.fence_m - settings.fence_margin))
        return own_m + capped(goal_m - own_m, settings.max_speed * (time_s - self.now_s - 1.0))

    def _write_script(self):
        draw = self.draw
        self.log.append(
            f"{self.firmware.value} {self.vehicle.version}, {_described(self._channel)}"
        )
        if not self.permitted:
            self.at(3.0, self.launch)
            self.at(6.0, self.switch_in)
        for _ in range(self.faults):
            fault, time_s = draw.choice(FAULTS), draw.uniform(*_FAULTS_S)
            if fault in FROM_THE_START + RADIO_FAULTS:
                radio = self.radios[draw.choice(self.mesh)]
                self._spoil(radio, fault, 0.0 if fault in FROM_THE_START else time_s)
            else:
                self.at(time_s, getattr(self, fault.__name__))

    def _spoil(self, radio, fault, time_s):
        self.at(time_s, fault, radio, time_s, whose=f"{radio.name}: ")

    def _then(self, *remedies):
        """Often, someone puts things right a little later."""
        if self.draw.random() < 0.6:
            self.at(self.now_s + self.draw.uniform(2.0, 15.0), self.draw.choice(remedies))

    def _begin(self, fault, least_s=0.3):
        self.until_s[fault] = max(self.until_s[fault], self.now_s + duration_s(self.draw, least_s))

    def _deliver_telemetry(self, step, dt_s):
        queue, now_s, messages = self._telemetry, self.now_s, []
        queue.append((now_s, step(dt_s)))
        sent_by_s = now_s - self.lag_s
        while queue and queue[0][0] <= sent_by_s:
            messages += queue.popleft()[1]
        for message in messages if self.aircraft.connected else ():
            if message.get_type() == "HOME_POSITION":
                self.home_report = message
        return messages

    def _any_channel(self):
        draw = self.draw
        return PoseChannel(
            rate_hz=draw.choice([1.0, 2.0, 2.0, 4.0, 5.0, 10.0]),
            delay_s=draw.uniform(0.1, 0.5),
            noise_m=draw.choice([0.0, 0.1, 0.1, 0.3]),
            loss=draw.choice([0.0, 0.1]),
            velocity_noise_m_s=draw.choice([None, 0.07]),
        )

    def _zones_around(self, centre_m):
        """One or two zones, on the optimum or on the way to it, but clear of home."""
        rings, draw = [], self.draw
        while len(rings) < draw.randint(1, 2):
            size_m = around(draw, 10.0, 30.0)
            middle_m = centre_m * draw.uniform(0.4, 1.0) + around(draw, 0.0, 70.0)
            if abs(middle_m) > 1.5 * abs(size_m) + 10.0:
                rings.append([middle_m + size_m * at for at in draw.choice(_SHAPES)])
        return rings

    def _parameters(self, firmware, version):
        fenced = self.fence_m < math.inf
        if firmware is Firmware.PX4:
            return {"GF_MAX_HOR_DIST": self.fence_m} if fenced else {}
        parameters = {"FENCE_ENABLE": 1, "FENCE_RADIUS": self.fence_m} if fenced else {}
        if self.draw.random() < 0.2:
            self.acceleration_m_s2 = self.draw.choice([1.0, 2.5])
            name, scale = ("WP_ACC", 1.0) if version >= (4, 7) else ("WPNAV_ACCEL", 100.0)
            parameters[name] = self.acceleration_m_s2 * scale
            self.log.append(f"{name} {parameters[name]:g}")
        return parameters


def _course(tracks, name, frame):
    """A UAV's place at any time. Each sample is projected once, and only if it is needed."""
    samples_m = {}

    def place(time_s):
        index, share = divmod(max(time_s, 0.0) / _SAMPLE_S, 1.0)
        for each in (index, index + 1.0):
            if each not in samples_m:
                samples_m[each] = frame.to_local(tracks.position_at(name, each * _SAMPLE_S))
        return samples_m[index] + share * (samples_m[index + 1.0] - samples_m[index])

    return place


def _described(channel):
    velocity = "without" if channel.velocity_noise_m_s is None else "with"
    return f"{channel.rate_hz:g} Hz, {channel.delay_s:.1f} s late, {velocity} velocity"


FAULTS = (
    *[FaultyFlight.send_intruder] * 12,
    *[
        FaultyFlight.take_over,
        FaultyFlight.failsafe,
        FaultyFlight.lose_link,
        FaultyFlight.hang_guidance,
        FaultyFlight.kill_process,
        FaultyFlight.break_planner,
        FaultyFlight.send_garbage,
        FaultyFlight.silence_mesh,
        FaultyFlight.call_hold,
        FaultyFlight.change_parameters,
    ]
    * 3,
    *[
        FaultyFlight.change_home,
        FaultyFlight.disown_position,
        FaultyFlight.reset_estimate,
        FaultyFlight.delay_telemetry,
        *FROM_THE_START,
        *RADIO_FAULTS,
    ]
    * 2,
    FaultyFlight.set_the_stream_back,
    FaultyFlight.call_return,
    FaultyFlight.reboot,
)
