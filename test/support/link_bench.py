"""The protocol or a Link wired to the built-in simulator, with a few lines in place of guidance."""

import cmath
import re
import threading
import time
from contextlib import closing, contextmanager

from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.sim import vehicles

from esd_planner.autopilot.check import autopilot_findings
from esd_planner.autopilot.protocol import MavlinkProtocol
from esd_planner.autopilot.transport.settings import LinkSettings
from esd_planner.guidance.estimation.ground import Ground
from esd_planner.model.frames import GeoMotion, GeoPoint, LocalFrame, Motion
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import Command, Firmware, Mode, Orders, Setpoint
from esd_planner.sim.builtin.server import VehicleServer

HOME = GeoPoint(47.397742, 8.545594)
FRAME = LocalFrame(HOME)
STEP_S = 0.05
HEIGHT_M = 30.0
RELEASES = [
    *((Firmware.PX4, (1, minor, 0)) for minor in (15, 16, 17, 18)),
    *((Firmware.ARDUPILOT, (4, minor, 0)) for minor in (6, 7, 8)),
]
TARGET = "SET_POSITION_TARGET_GLOBAL_INT"


def safe_vehicle(firmware, parameters=None, home=HOME, **options):
    return vehicles.safe_vehicle(firmware, home, parameters=parameters or {}, **options)


def at(position_m=0j, velocity_m_s=0j, acceleration_m_s2=0j, **options):
    """A setpoint in metres from HOME."""
    motion = FRAME.to_geo_motion(Motion(position_m, velocity_m_s, acceleration_m_s2))
    return Setpoint(motion, **{"height_m": HEIGHT_M, **options})


def circling(time_s):
    """At 4 m/s, 15 m around HOME."""
    turn_rad_s = 4.0 / 15.0
    radius_m = cmath.rect(15.0, turn_rad_s * time_s)
    return at(radius_m, 1j * turn_rad_s * radius_m, -(turn_rad_s**2) * radius_m, max_speed_m_s=5.0)


def sent_by(message, system, component=1):
    header = message.get_header()
    header.srcSystem, header.srcComponent = system, component
    return message


def heartbeat(system, component=1, kind=mavlink.MAV_TYPE_QUADROTOR, autopilot=12, custom_mode=0):
    message = mavlink.MAVLink_heartbeat_message(kind, autopilot, 1, custom_mode, 4, 3)
    return sent_by(message, system, component)


def words_of(kind):
    """The longest fixed part of a notice's text, by which to find it in a log or a STATUSTEXT."""
    return max(re.split(r"\{.*?\}", kind.text), key=len)


def eventually(condition, what, within_s=30.0):
    """Wait in real time, generously: the machine may be busy."""
    deadline_s = time.monotonic() + within_s
    while not (result := condition()):
        assert time.monotonic() < deadline_s, f"waited in vain for {what}"
        time.sleep(0.005)
    return result


class Pilot:
    """Flies whatever has `status`, `step(orders)` and `now_s`. No orders are a hung planner."""

    def run(self, duration_s, orders=lambda: None):
        end_s = self.now_s + duration_s - 1e-6
        while self.now_s < end_s:
            self.step(orders())

    def until(self, condition, within_s=20.0, orders=Orders):
        end_s = self.now_s + within_s
        while not condition(self.status):
            assert self.now_s < end_s, f"waited {within_s:g} s in vain: {self.status}"
            self.step(orders())

    def connect(self, within_s=20.0):
        self.until(lambda status: not status.waiting_for and status.ready_to_arm, within_s)
        return self

    def take_off(self, height_m=HEIGHT_M):
        """As auto_start does, with a command a second."""
        px4 = self.status.firmware is Firmware.PX4
        above = Setpoint(GeoMotion(self.status.motion.position), height_m)
        stream = above if px4 else None
        self.run(1.0, lambda: Orders(stream))
        stages = {
            Command.ENGAGE: lambda: self.status.mode is Mode.OURS,
            Command.ARM: lambda: self.status.armed,
            Command.TAKE_OFF: lambda: self.status.airborne,
        }
        for command, done in stages.items():
            for _ in range(30):
                if not done():
                    self.step(Orders(stream, command, height_m))
                    self.run(1.0, lambda: Orders(stream))
            assert done(), f"{command} had no effect: {self.status}"
        self.until(lambda status: status.height_m > height_m - 1, 60.0, lambda: Orders(stream))
        self.run(5.0, lambda: Orders(above))
        return self

    def cruise(self, speed_m_s=5.0, duration_s=8.0):
        """Fly east from home, and return the orders that go on with that."""
        start_s = self.now_s

        def orders():
            return Orders(at(speed_m_s * (self.now_s - start_s), speed_m_s))

        self.run(duration_s, orders)
        return orders


class Bench(Pilot):
    """In memory. `uplink` and `downlink` say which messages get through."""

    def __init__(self, firmware, parameters=None, *, target_system=0, **options):
        self.vehicle = safe_vehicle(firmware, parameters, **options)
        self.protocol = MavlinkProtocol(LinkSettings(target_system=target_system))
        self.uplink = self.downlink = lambda message: True
        self.now_s = 0.0
        self.sent = []

    @property
    def status(self):
        return self.protocol.status(self.now_s)

    @property
    def position_m(self):
        return FRAME.to_local(self.vehicle.motion.position)

    @property
    def speed_m_s(self):
        return abs(self.vehicle.motion.velocity_m_s)

    def step(self, orders=None):
        if orders is not None:
            self.protocol.order(orders, self.now_s)
        for message in self.protocol.due(self.now_s):
            self.sent.append(message)
            if self.uplink(message):
                self.vehicle.receive(message)
        self.now_s += STEP_S
        for message in filter(self.downlink, self.vehicle.step(STEP_S)):
            self.hear(message)

    def hear(self, message):
        self.protocol.receive(message, self.now_s)

    def cut(self):
        self.uplink = self.downlink = lambda message: False

    def mend(self):
        self.uplink = self.downlink = lambda message: True

    def hover(self):
        """Be in our mode above home, as after a pilot's take-off."""
        self.connect()
        self.vehicle.launch(HEIGHT_M)
        self.run(0.5, lambda: Orders(at()))
        assert self.vehicle.select_mode(our_mode(self.vehicle.firmware))
        self.until(lambda status: status.mode is Mode.OURS, orders=lambda: Orders(at()))
        return self

    def check(self):
        """The lines of `esd-planner check` after ten seconds, by name."""
        self.run(10.0)
        identity = self.protocol.autopilot.identity()
        port = LinkSettings(mavlink_url="/dev/ttyAMA0")
        lines = autopilot_findings(port, self.status, identity, Settings(), Ground())
        return {line.name: line for line in lines}

    def set_parameter(self, name, value):
        """As a ground station does. Only for a float, or on ArduCopter."""
        self.vehicle.parameters.answer(
            mavlink.MAVLink_param_set_message(1, 1, name.encode(), value, 9)
        )

    def take(self, kind=TARGET):
        """The messages of one kind that were sent since the last call."""
        taken, self.sent = [each for each in self.sent if each.get_type() == kind], []
        return taken


def release_id(value):
    """Names a case of RELEASES."""
    return ".".join(map(str, value[:2])) if isinstance(value, tuple) else None


def our_mode(firmware):
    return "OFFBOARD" if firmware is Firmware.PX4 else "GUIDED"


@contextmanager
def running(vehicle):
    """Run a vehicle in real time. Gives the URL that reaches it, and all that it receives."""
    received, done = [], threading.Event()
    receive = vehicle.receive
    vehicle.receive = lambda message: (received.append(message), receive(message))

    def run():
        while not done.wait(0.02):
            server.step(0.02)

    with closing(VehicleServer(vehicle, "udpin:127.0.0.1:0")) as server:
        thread = threading.Thread(target=run)
        thread.start()
        try:
            yield f"udpout:127.0.0.1:{server.port}", received
        finally:
            done.set()
            thread.join()
