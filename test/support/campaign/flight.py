"""One aircraft's flight in the fault campaign, and the faults that strike it."""

import bisect
import math
import random
from collections import defaultdict, deque
from functools import partial

from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.campaign.radio import FROM_THE_START, RADIO_FAULTS, Radio, around, duration_s
from support.campaign.recorder import THROWN_M, Recorder
from support.campaign.scenarios import AIRFRAME_M_S2, Kind
from support.campaign.sortie import SortieFaults
from support.campaign.trace import Act, Fault
from support.flights import OUR_MODE, PILOT_MODE, Flight

from esd_planner.model.frames import LocalFrame, capped, unit
from esd_planner.model.states import State
from esd_planner.model.vehicle import Firmware
from esd_planner.model.zones import Zone, Zones
from esd_planner.placement.solve import solve
from esd_planner.sim.poses import PoseChannel

_SETTLING_S = 6.0
_SHORTEST_S = 25.0
_DYING_DOWN_S = 6.0
_STOPPING = (Fault.DEATH, Fault.FREEZE, Fault.HANG)


class FaultyFlight(Flight):
    """Each `until_s` entry says how long a fault lasts."""

    def __init__(self, seed, scenario, draw, faults, sortie):
        """`faults` are those to draw from. `sortie` names the SortieFaults; None draws them."""
        self.seed, self.scenario, self.draw = seed, scenario, draw
        frame = LocalFrame(scenario.home)
        rings = [tuple(map(frame.to_geo, ring)) for ring in scenario.no_fly]
        super().__init__(
            scenario.firmware,
            mesh=scenario.mesh,
            home=scenario.home,
            zones=Zones(no_fly=tuple(Zone(f"zone {n}", (ring,)) for n, ring in enumerate(rings))),
            terrain=scenario.survey,
            vehicle={
                "version": scenario.version,
                "parameters": scenario.parameters,
                "max_acceleration_m_s2": AIRFRAME_M_S2,
                "has_gimbal": True,
                **scenario.vehicle,
            },
            **scenario.settings,
        )
        self._rate_hz = self.guidance.settings.setpoint_rate
        self.step_s, self.steps = 1.0 / self._rate_hz, deque(maxlen=1)
        self.members, self.recorder = [self], Recorder(self)
        self.log, self.until_s = [], defaultdict(float)
        self.corners = self.mesh
        self.harmless = set()
        """The call signs of the manned aircraft that are no reason to move."""
        self.acts = []
        """What others have done in this step."""
        self.runs = True
        """Whether guidance has run in this step."""
        self.home_report = None
        """The last HOME_POSITION that has reached us."""
        self.raised_home_m = 0.0
        """By a user, and not by the autopilot's correction."""
        self._channel = self._any_channel()
        self.radios = {}
        for name, place in self.uavs.items():
            self.add_uav(name, place, self._channel)
        self._dead = self._home_has_changed = self._frozen = False
        self._drift_m_s = 0.0
        self._lag_s = lambda: 0.0
        self._gust_m_s, self._clicked_s = 0j, -math.inf
        self.vehicle.receive = partial(self._deliver_orders, self.vehicle.receive)
        self._telemetry, self._calls = deque(), []
        self.vehicle.step = partial(self._deliver_telemetry, self.vehicle.step)
        self.faults = draw.randint(*scenario.fault_counts) if faults else 0
        self._script, self._awaited, self._last_fault_s = [], [], 0.0
        self._write_script(faults)
        self.sortie = SortieFaults(self, sortie)
        self.sortie.begin()

    @property
    def now_s(self):
        return self._count / self._rate_hz

    @property
    def position_m(self):
        return self.vehicle.local_motion.position_m

    @property
    def lag_s(self):
        """By how much our own telemetry is behind."""
        return self._lag_s() if self.lasts("lag") else 0.0

    @property
    def wind_m_s(self):
        """A gale strikes at once, and dies down in its last seconds."""
        usual_m_s, left_s = (
            self.scenario.wind_m_s(self.now_s),
            self.until_s[Fault.GALE] - self.now_s,
        )
        return usual_m_s + (self._gust_m_s - usual_m_s) * min(max(left_s / _DYING_DOWN_S, 0.0), 1.0)

    @property
    def is_sent_elsewhere(self):
        """By a click. The node may overwrite it until word of it has come."""
        unknown = self.now_s - self._clicked_s < self.lag_s + 2 * self.step_s
        return self.vehicle.has_destination or (unknown and self.vehicle.mode_name == "GUIDED")

    @property
    def calm(self):
        """Whether every fault has ended, and things have had time to settle."""
        if self._script or self._awaited or self.now_s < _SHORTEST_S:
            return False
        timers = [self.until_s, *(radio.until_s for radio in self.radios.values())]
        last_s = max(self._last_fault_s, *(end_s for each in timers for end_s in each.values()))
        return self.now_s >= last_s + _SETTLING_S

    def advance(self):
        """Take one step, and record it."""
        self.sent.clear()
        if not self.now_s % 1.0:
            for each in [each for each in self._awaited if each[0]()]:
                self._awaited.remove(each)
                self.at(self.now_s, each[1])
        while self._script and self._script[0][0] <= self.now_s:
            _, name, fault = self._script.pop(0)
            self.log.append(f"{self.now_s:.1f} s {name}")
            self._last_fault_s = self.now_s
            fault()
        if self.lasts("drift"):
            self.vehicle.shift_estimate(up_m=self._drift_m_s * self.step_s)
        self.vehicle.set_wind(self.wind_m_s)
        if self._dead and not self.lasts(Fault.DEATH):
            self._dead = False
            self.restart()
            self.acts.append(Act.RESTART)
        in_force = frozenset(filter(self.lasts, Fault))
        self._step_under(in_force)
        self.recorder.record(in_force | {Fault.LINK} if self.lasts("uplink") else in_force)
        self.acts.clear()

    def fixes(self, *, listening=True):
        now_s = self.now_s
        due = (fix for each in self.radios.values() for fix in each.due(now_s, listening=listening))
        return [*map(self.sortie.with_height, due)]

    def lasts(self, fault):
        return self.now_s < self.until_s[fault]

    def at(self, time_s, fault, *given, whose=""):
        entry = time_s, whose + fault.__name__, partial(fault, *given)
        bisect.insort(self._script, entry, key=lambda each: each[0])

    def when(self, condition, event):
        """The condition is tried once a second."""
        self._awaited.append((condition, event))

    def add_uav(self, name, place, channel):
        self.uavs[name] = place
        draw = random.Random(self.draw.random())
        self.radios[name] = Radio(name, place, self.frame, channel, draw, self.now_s)
        return self.radios[name]

    def launch(self):
        self.lift_to(self.draw.uniform(5.0, 20.0))

    def lift_to(self, height_m):
        """At once, unless a rangefinder would show the node a leap that no aircraft makes."""
        self.vehicle.launch(0.2 if self.vehicle.sensors.rangefinder else height_m)
        self.vehicle.stack.target.height_m = height_m

    def switch_in(self):
        if self.vehicle.select_mode(OUR_MODE[self.firmware]):
            self.acts.append(Act.SWITCH_IN)

    def take_over(self):
        self.acts.append(Act.TAKE_OVER)
        self.vehicle.select_mode(
            self.draw.choice([PILOT_MODE[self.firmware]] * 2 + ["RTL", "LAND"])
        )
        self._then(self.switch_in, self.call_start)

    def failsafe(self):
        self.acts.append(Act.TAKE_OVER)
        self.vehicle.trigger_failsafe(self.draw.choice(["RTL", "LAND"]))
        self._then(self.call_start)

    def reboot(self):
        self.acts.append(Act.TAKE_OVER)
        self.keep_note()
        self.vehicle.reboot()

    def lose_link(self):
        self._begin(Fault.LINK)
        self._then(self.call_start)

    def lose_the_uplink(self):
        self._begin("uplink", least_s=2.0)

    def drop_setpoints(self):
        """PX4 would fail safe, as for a lost link."""
        if self.firmware is Firmware.ARDUPILOT:
            self._begin(Fault.IGNORED, least_s=3.0)

    def fly_here(self):
        if self.firmware is Firmware.ARDUPILOT and self.vehicle.height_m > 5.0:
            self.acts.append(Act.TAKE_OVER)
            self.vehicle.select_mode("GUIDED")
            self.click(self.position_m + around(self.draw, 10.0, 50.0), self.vehicle.height_m)
            self._clicked_s = self.now_s
            self._then(self.call_start)

    def leave_a_parameter_unsafe(self):
        name = "COM_OBL_RC_ACT" if self.firmware is Firmware.PX4 else "GUID_TIMEOUT"
        if not self.lasts(Fault.UNSAFE):
            self._begin(Fault.UNSAFE, least_s=8.0)
            mend = self.set_parameter, name, self.vehicle.parameters[name]
            self.at(self.until_s[Fault.UNSAFE], *mend)
            self.set_parameter(name, 0)

    def throw_home(self):
        if self.vehicle.height_m > 5.0 and not self.lasts(Fault.HOME):
            self._begin(Fault.HOME, least_s=5.0)
            self.vehicle.move_home(by_m := around(self.draw, THROWN_M, THROWN_M))
            self.at(self.until_s[Fault.HOME], self.vehicle.move_home, -by_m)

    def blow_a_gale(self):
        """Only the airframe of a sortie has drag enough to be carried off."""
        if self.scenario.kind is Kind.SORTIE and self.vehicle.height_m > 5.0:
            top_m_s = self.scenario.vehicle["top_airspeed_m_s"]
            self._gust_m_s = around(self.draw, top_m_s + 1.0, top_m_s + 4.0)
            self.until_s[Fault.GALE] = self.now_s + self.draw.uniform(4.0, 12.0) + _DYING_DOWN_S

    def recall_a_corner(self):
        """It says so, and flies off."""
        name, began_s = self.draw.choice(self.mesh), self.now_s
        course, away = self.uavs[name], unit(self.place_m(name) - self.position_m)

        def place(time_s):
            flown_s = max(time_s - began_s, 0.0)
            return course(time_s) + away * (5.0 * flown_s - 10.0 * (1 - math.exp(-flown_s / 2)))

        self.uavs[name] = self.radios[name].place = place
        self.sortie.landed_s.setdefault(name, began_s)

    def restart_after_a_hold(self):
        self.hold()
        self.at(self.now_s + self.draw.uniform(1.0, 4.0), self.kill_process)
        self.until_s["rest"] = self.now_s + 20.0

    def hang_guidance(self):
        self._begin(Fault.HANG)

    def freeze_process(self):
        self._begin(Fault.FREEZE)

    def kill_process(self):
        self._begin(Fault.DEATH)
        self._dead = True
        self._then(self.call_start)

    def break_planner(self):
        self._begin(Fault.PLANNER)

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

    def lose_the_mesh(self):
        """For long enough that mesh_loss_action follows."""
        for name in self.mesh:
            self.radios[name].begin(
                "silence", self.now_s + self.guidance.settings.mesh_loss_time + 10.0
            )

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

    def hold(self):
        self._calls.append(("hold", Act.HOLD, None))

    def call_hold(self):
        self.hold()
        self._then(self.call_start)

    def call_return(self):
        self.recall()
        self._then(self.call_start)

    def call_return_twice(self):
        self.recall()
        self.at(self.now_s + self.draw.uniform(1.0, 8.0), self.recall)

    def recall(self):
        self._calls.append(("return_home", Act.RETURN, Act.REFUSED_RETURN))

    def call_start(self):
        self._calls.append(("start", Act.START, None))

    def change_parameters(self):
        self.change(altitude=self.draw.uniform(8.0, 20.0), slot=self.draw.choice([0.05, 0.1, 1.0]))

    def _step_under(self, faults):
        """A call waits for a node that stands still, and is lost on one that is dead."""
        self.runs, self._frozen = faults.isdisjoint(_STOPPING), Fault.FREEZE in faults
        self.aircraft.connected = faults.isdisjoint((Fault.DEATH, Fault.LINK))
        if self._dead:
            self._calls.clear()
        if self.runs and Fault.HOME not in faults:  # A start would accept that home.
            for service, accepted, refused in self._calls:
                if act := accepted if getattr(self.guidance, service)().accepted else refused:
                    self.acts.append(act)
            self._calls.clear()
        if self.runs:
            self.step()
            return
        self.tick()
        if self._frozen:
            self.vehicle.step(self.step_s)
        else:
            self.aircraft.hear(self.now_s)
            self.aircraft.send(self.now_s)
            self.sent += () if self._dead else self.aircraft.sent
        self.fixes(listening=False)

    def _likely_place_m(self, time_s):
        """On the way to the optimum of that time, unless the aircraft is standing."""
        settings, own_m = self.guidance.settings, self.position_m
        if self.state not in (State.TRACKING, State.TAKING_OFF):
            return own_m
        corners = [self.place_m(name, time_s) for name in self.corners or self.mesh[:3]]
        optimum_m = complex(*solve([(at.real, at.imag) for at in corners]).point)
        fenced_m = self.scenario.fence_m - settings.fence_margin
        goal_m = capped(optimum_m, min(settings.max_range, fenced_m))
        return own_m + capped(goal_m - own_m, settings.max_speed * (time_s - self.now_s - 1.0))

    def _write_script(self, faults):
        draw, scenario = self.draw, self.scenario
        release = f"{self.firmware.value} {self.vehicle.version}"
        self.log.append(
            ", ".join(filter(None, [release, scenario.about, _described(self._channel)]))
        )
        if scenario.recalled_s:
            self.at(scenario.recalled_s, self.recall)
        if not self.guidance.settings.auto_start:
            self.at(3.0, self.launch)
            self.at(6.0, self.switch_in)
        for _ in range(self.faults):
            fault, time_s = draw.choice(faults), draw.uniform(*scenario.faults_s)
            if fault in FROM_THE_START + RADIO_FAULTS:
                radio = self.radios[draw.choice(self.mesh)]
                self._spoil(radio, fault, 0.0 if fault in FROM_THE_START else time_s)
            else:
                at_once = fault is FaultyFlight.leave_a_parameter_unsafe
                self.at(0.0 if at_once else time_s, getattr(self, fault.__name__))

    def _spoil(self, radio, fault, time_s):
        self.at(time_s, fault, radio, time_s, whose=f"{radio.name}: ")

    def _then(self, *remedies):
        """Often, someone puts things right a little later."""
        if self.draw.random() < 0.6:
            self.at(self.now_s + self.draw.uniform(2.0, 15.0), self.draw.choice(remedies))

    def _begin(self, fault, least_s=0.3):
        self.until_s[fault] = max(self.until_s[fault], self.now_s + duration_s(self.draw, least_s))

    def _deliver_orders(self, receive, message):
        is_setpoint = message.get_type() == "SET_POSITION_TARGET_GLOBAL_INT"
        lost = self.lasts("uplink") or (is_setpoint and self.lasts(Fault.IGNORED))
        if not (lost and message.get_srcComponent() == 191):
            receive(message)

    def _deliver_telemetry(self, step, dt_s):
        """A process that stood still finds it waiting. The vehicle has flown on meanwhile."""
        queue, now_s, messages = self._telemetry, self.now_s, []
        sent = step(dt_s if dt_s < 1.5 * self.step_s else self.step_s)
        queue.append((now_s, sent if self.aircraft.connected or not self._frozen else []))
        sent_by_s = -math.inf if self._frozen else now_s - self.lag_s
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
MORE_FAULTS = (
    FaultyFlight.freeze_process,
    FaultyFlight.call_return_twice,
    FaultyFlight.lose_the_uplink,
    FaultyFlight.drop_setpoints,
    FaultyFlight.fly_here,
    FaultyFlight.leave_a_parameter_unsafe,
    FaultyFlight.throw_home,
    FaultyFlight.blow_a_gale,
    FaultyFlight.recall_a_corner,
    FaultyFlight.restart_after_a_hold,
) * 5
"""The patrols go without these, so that their seeds keep the flights that they are known for."""
