"""A scripted flight of the real guidance and protocol against the built-in simulator, in memory."""

import dataclasses
import functools
import struct

from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.sim.vehicles import safe_vehicle

from esd_planner.autopilot.protocol import MavlinkProtocol
from esd_planner.autopilot.transport.settings import LinkSettings
from esd_planner.guidance.guidance import Guidance
from esd_planner.model.frames import GeoPoint, LocalFrame
from esd_planner.model.notices import Level, Notice
from esd_planner.model.observations import Fix, FlightState
from esd_planner.model.settings import Settings
from esd_planner.model.states import State
from esd_planner.model.vehicle import Firmware
from esd_planner.placement.solve import solve
from esd_planner.sim.builtin.site import level_ground, to_e7
from esd_planner.sim.closed_loop import Aircraft

HOME = GeoPoint(49.2514, -123.1)
TRIANGLE = {"A": 10 + 10j, "B": 130 + 20j, "C": 60 + 120j}
OUR_MODE = {Firmware.PX4: "OFFBOARD", Firmware.ARDUPILOT: "GUIDED"}
PILOT_MODE = {Firmware.PX4: "POSITION", Firmware.ARDUPILOT: "LOITER"}


def moving(start_m, velocity_m_s, after_s=0.0):
    return lambda time_s: start_m + velocity_m_s * max(0.0, time_s - after_s)


class Flight:
    """Places are metres from home. Each UAV is a place, or a function of time that gives one.

    `manned` are Transponders, and more may join the list in flight. The true ground is
    `vehicle["ground"]`, and `terrain` is what guidance is given as a file.
    """

    def __init__(
        self,
        firmware=Firmware.PX4,
        *,
        mesh=TRIANGLE,
        traffic=(),
        home=HOME,
        zones=None,
        terrain=None,
        manned=(),
        executor=None,
        vehicle=(),
        **settings,
    ):
        self.firmware = firmware
        self.frame = LocalFrame(home)
        self._to_local = functools.lru_cache(1)(self.frame.to_local)
        self.mesh = tuple(mesh)
        self.zones = zones
        self.terrain = terrain
        self.manned = list(manned)
        self.uavs = {**mesh, **dict(traffic)}
        self.silent = set()
        self.distort = lambda fix: fix
        self.guidance = Guidance(
            Settings(**settings), self.mesh, zones=zones, terrain=terrain, executor=executor
        )
        self.ground = dict(vehicle).get("ground", level_ground)
        self.vehicle = safe_vehicle(firmware, home, **dict(vehicle))
        self.aircraft = Aircraft(self.guidance, self.vehicle)
        self.steps = []
        self.sent = []
        self._count = 0
        self._note = None

    @property
    def now_s(self):
        return self._count / 20

    @property
    def state(self):
        return self.guidance.state

    @property
    def decision(self):
        return self.steps[-1].decision

    @property
    def position_m(self):
        return self._to_local(self.vehicle.motion.position)

    @property
    def speed_m_s(self):
        return abs(self.vehicle.motion.velocity_m_s)

    @property
    def clearance_m(self):
        """The true height above the true ground."""
        return self.vehicle.clearance_m

    def clearances_m(self, steps):
        """The same at each of those steps."""
        return [each.height_m - self.ground(self._to_local(each.truth.position)) for each in steps]

    def misses_m(self, transponder, steps):
        """How far that manned aircraft truly was at each of those steps: aside, and above us."""
        spots = ((each, *transponder.course(each.time_s)) for each in steps)
        return [
            (abs(place_m - self._to_local(each.truth.position)), height_m - each.height_m)
            for each, place_m, height_m in spots
        ]

    def place_m(self, name, time_s=None):
        place = self.uavs[name]
        return place(self.now_s if time_s is None else time_s) if callable(place) else place

    def optimum_m(self, names=None):
        corners = [self.place_m(name) for name in names or self.mesh]
        return complex(*solve([(corner.real, corner.imag) for corner in corners]).point)

    def change(self, **settings):
        self.guidance.settings = dataclasses.replace(self.guidance.settings, **settings)

    def fixes(self):
        """The mesh reports at 10 Hz, 0.1 s late."""
        now_s, stamp_s = self.now_s, self.now_s - 0.1
        heard = [name for name in self.uavs if name not in self.silent and self._count % 2]
        places = {name: self.frame.to_geo(self.place_m(name, stamp_s)) for name in heard}
        said = {"flight_state": FlightState.FLYING}
        return [self.distort(Fix(name, at, now_s, stamp_s, **said)) for name, at in places.items()]

    def click(self, place_m, height_m=30.0):
        """A ground station's "fly here" on ArduCopter, which has selected GUIDED first."""
        place = to_e7(self.frame.to_geo(place_m))
        self.vehicle.receive(
            mavlink.MAVLink_set_position_target_global_int_message(
                0,
                1,
                1,
                mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT,
                0xDF8,
                *place,
                height_m,
                *[0] * 8,
            )
        )

    def set_parameter(self, name, value):
        """As a ground station does. PX4's integers travel as their own bytes."""
        if self.firmware is Firmware.PX4 and isinstance(self.vehicle.parameters[name], int):
            (value,) = struct.unpack("<f", struct.pack("<i", value))
        self.vehicle.receive(mavlink.MAVLink_param_set_message(1, 1, name.encode(), value, 0))

    def tick(self):
        """A step's time passes, in which the autopilot's receiver hears the manned aircraft."""
        self._count += 1
        for transponder in self.manned:
            for report in transponder.due(self.now_s, self.vehicle):
                self.vehicle.receive(report)

    def step(self):
        self.tick()
        self.steps.append(self.aircraft.step(self.now_s, self.fixes()))
        self.sent += self.aircraft.sent
        return self.steps[-1]

    def run(self, duration_s):
        """Fly on, and return the steps of that time."""
        return [self.step() for _ in range(round(duration_s * 20))]

    def run_until(self, condition, within_s=120.0):
        began = len(self.steps)
        while not condition():
            assert len(self.steps) - began < within_s * 20, self.decision.reason
            self.step()
        return self.steps[began:]

    def reach(self, state, within_s=120.0):
        return self.run_until(lambda: self.state is state, within_s)

    def hang(self, duration_s):
        """Only the link's thread runs."""
        for _ in range(round(duration_s * 20)):
            self.tick()
            self.aircraft.hear(self.now_s)
            self.aircraft.send(self.now_s)
            self.sent += self.aircraft.sent

    def die(self, duration_s):
        """Nothing of ours runs."""
        self.aircraft.connected = False
        self.hang(duration_s)
        self.aircraft.connected = True

    def freeze(self, duration_s, meanwhile=lambda: None):
        """Nothing of ours runs, and what the autopilot sends waits in the socket."""
        waiting = [each for _ in range(round(20 * duration_s)) for each in self.vehicle.step(0.05)]
        meanwhile()
        self._count += round(20 * duration_s)
        self.aircraft._now_s = self.now_s
        for message in waiting:
            self.aircraft.protocol.receive(message, self.now_s)

    def keep_note(self):
        """As the node's file does, which holds the last note until there is another."""
        if autopilot := self.aircraft.protocol.autopilot:
            self._note = autopilot.flight_note() or self._note

    def restart(self, *, remembering=True):
        """A new process, with the same parameters. It may have lost its note of the take-off."""
        self.keep_note()
        note = self._note if remembering else None
        self.guidance = Guidance(
            self.guidance.settings, self.mesh, zones=self.zones, terrain=self.terrain
        )
        self.aircraft = Aircraft(self.guidance, self.vehicle)
        self.aircraft.protocol = MavlinkProtocol(
            LinkSettings(target_system=self.vehicle.system_id), note
        )

    def hover(self, height_m=30.0):
        """The pilot has taken off, and we have had time to get ready."""
        self.vehicle.launch(height_m)
        self.reach(State.READY, within_s=20.0)
        self.run(1.5)
        return self

    def engage(self):
        """The pilot takes off and flips the switch."""
        self.hover()
        assert self.vehicle.select_mode(OUR_MODE[self.firmware])
        self.run_until(lambda: self.state is not State.READY, within_s=2.0)
        return self

    def under_way(self):
        """Engaged, and flying at full speed."""
        self.engage().run(4.0)
        self.run_until(lambda: self.speed_m_s > 0.9 * self.guidance.settings.max_speed, 1.0)
        return self

    def messages(self, kind, since=0):
        return [message for message in self.sent[since:] if message.get_type() == kind]

    def alerts(self):
        """The warnings that the ground station has had, put together from their chunks."""
        texts = []
        for each in self.messages("STATUSTEXT"):
            if each.severity == mavlink.MAV_SEVERITY_WARNING:
                texts.append((texts.pop() if each.chunk_seq else "") + each.text)
        return texts

    def told(self, kind=None):
        """The notices from a warning up that guidance has given the ground station, or one kind."""
        notices = (each for step in self.steps for each in step.decision.orders.notices)
        return [
            each for each in notices if each.level >= Level.WARNING and each.has(kind or each.kind)
        ]

    def setpoints_m(self, steps):
        """Each step's setpoint as a local Motion."""
        setpoints = (step.decision.orders.setpoint for step in steps)
        return [self.frame.to_local_motion(each.motion) for each in setpoints if each]

    def closest_approach_m(self, steps):
        return min(
            abs(self.frame.to_local(step.truth.position) - self.place_m(name, step.time_s))
            for step in steps
            for name in self.uavs
        )


def states_of(steps):
    """The states that were passed through, in order."""
    states = [step.decision.state for step in steps]
    return [
        state for state, before in zip(states, [None, *states], strict=False) if state != before
    ]


def kinds_of(notices):
    """Their kinds, and those of the causes in them."""
    notices = [each for each in notices if isinstance(each, Notice)]
    causes = (kinds_of(each.values.values()) for each in notices)
    return {each.kind for each in notices}.union(*causes)


def commands_of(steps):
    return [step.decision.orders.command for step in steps if step.decision.orders.command]
