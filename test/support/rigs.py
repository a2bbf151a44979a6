"""An autopilot with its aircraft, whose time passes only when the test says so.

The built-in simulator and the real firmwares look the same from here, so one test can judge both.
"""

import gc
import math
import os
import select
import signal
import socket
import subprocess
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.namespace import require_private
from support.peer import Peer, Port
from support.sim.vehicles import RiggedVehicle, start_sitl

from esd_planner.model.frames import GeoPoint, LocalFrame
from esd_planner.model.vehicle import Firmware
from esd_planner.sim.builtin.server import VehicleServer
from esd_planner.sim.builtin.site import GROUND_AMSL_M
from esd_planner.sim.sitl import Sitl, find_build

HOME = GeoPoint(47.397742, 8.545594)
TICK_S = 0.05
_WALL_LIMIT_S = 120.0
_UNREAD = (
    *("ATTITUDE", "ATTITUDE_QUATERNION", "ATTITUDE_TARGET", "SERVO_OUTPUT_RAW_0"),
    *("LOCAL_POSITION_NED", "POSITION_TARGET_LOCAL_NED"),
)


class Rig(ExitStack):
    """`link` is the companion computer's port. Position, velocity and height are the true ones."""

    def __init__(self, firmware, home, system_id):
        super().__init__()
        self.firmware, self.frame, self.system_id = firmware, LocalFrame(home), system_id
        self.time_s = 0.0
        self.before_tick, self.after_tick = [], []

    def tick(self):
        for call in self.before_tick:
            call()
        self._advance()
        for call in self.after_tick:
            call()

    def run(self, duration_s, each_tick=lambda: None):
        """Let simulated time pass, and return what `each_tick` gave."""
        end_s, results = self.time_s + duration_s - 1e-6, []
        while self.time_s < end_s:
            results.append(each_tick())
            self.tick()
        return results

    def until(self, condition, within_s, what):
        """Let simulated time pass until `condition()`, and return how long that took."""
        start_s = self.time_s
        while not condition():
            assert self.time_s - start_s < within_s, (
                f"waited {within_s:g} s in vain for {what}; the aircraft is at "
                f"{self.position_m:.1f}, {self.height_m:.1f} m up, at {self.velocity_m_s:.1f} m/s"
            )
            self.tick()
        return self.time_s - start_s


class BuiltinRig(Rig):
    def __init__(self, firmware, home=HOME, **options):
        super().__init__(firmware, home, system_id=1)
        self.vehicle = RiggedVehicle(firmware, home, **options)
        self._server = self.enter_context(closing(VehicleServer(self.vehicle, "udpin:127.0.0.1:0")))
        self.link = self.enter_context(closing(Port(self._server.port)))
        self.link.write(b"")  # The vehicle sends to whoever spoke last.

    def _advance(self):
        self._server.step(TICK_S)
        self.time_s = self.vehicle.time_s

    @property
    def position_m(self):
        return self.frame.to_local(self.vehicle.motion.position)

    estimate_m = position_m

    @property
    def velocity_m_s(self):
        return self.vehicle.motion.velocity_m_s

    @property
    def height_m(self):
        return self.vehicle.height_m


class SitlRig(Rig):
    """A real firmware, which a busy machine only makes slower.

    ArduCopter is stopped between ticks. PX4 uses SIGCONT itself and loses its sensors if it is
    stopped, so it runs freely, at a modest speed and behind all else in the queue for a core.

    `station` is a ground station on a link of its own, which also brings the time and the truth.
    """

    def __init__(
        self, firmware, folder, home=HOME, *, parameters=None, instance=0, logs=False, **equipment
    ):
        require_private()
        super().__init__(firmware, home, system_id=instance + 1)
        # The SITL would fly on through a full collection, and the node would see a lost link.
        gc.disable()
        self.callback(gc.enable)
        px4 = firmware is Firmware.PX4
        folder = folder / f"{firmware.value}_{instance}"
        folder.mkdir(parents=True)
        build = find_build(firmware)
        sitl = Sitl(
            firmware, build, home, instance, parameters or {}, speed_up=2 if px4 else 4, **equipment
        )
        self._process = start_sitl(
            sitl, folder, self.enter_context((folder / "output.txt").open("wb"))
        )
        self.callback(self._process.wait)
        self.callback(self._process.kill)
        if px4:
            self._await_start_up(folder / "output.txt")
            self._lighten_px4(build, instance, logs)
            # Three seconds after its boot, PX4 stops looking for partners on other ports.
            link = Port(14580 + instance, own_port=14540 + instance)
            ports = link, Port(18570 + instance, own_port=14550)
        else:
            ports = self._connect(5760 + 10 * instance), self._connect(5762 + 10 * instance)
        self.link, side = (self.enter_context(closing(port)) for port in ports)
        self.station = Peer(self, side, ground_station=True)
        self._truth = "HIL_STATE_QUATERNION" if px4 else "SIM_STATE"
        self._tick_ms = 0
        self._hear_first_telemetry()

    def _await_start_up(self, output):
        """Wait until PX4 has its parameters, then lower the priority of its threads."""
        deadline_s = time.monotonic() + _WALL_LIMIT_S
        while b"Startup script returned successfully" not in output.read_bytes():
            self._wait(deadline_s, [])
        for thread in Path(f"/proc/{self._process.pid}/task").iterdir():
            with suppress(ProcessLookupError):
                os.setpriority(os.PRIO_PROCESS, int(thread.name), os.nice(0) + 2)

    @staticmethod
    def _lighten_px4(build, instance, logs):
        """Stop the log and the telemetry that nobody reads: they cost the most."""
        commands = [] if logs else ["logger stop"]
        commands += [f"mavlink stream -u {19450 + instance} -r 0 -s HIL_ACTUATOR_CONTROLS"]
        commands += [f"mavlink stream -u {18570 + instance} -r 0 -s {name}" for name in _UNREAD]
        for program, *words in map(str.split, commands):
            command = [build / f"bin/px4-{program}", "--instance", str(instance), *words]
            subprocess.run(command, check=True)

    def _connect(self, port):
        deadline_s = time.monotonic() + _WALL_LIMIT_S
        while True:
            try:
                return Port(port, socket.SOCK_STREAM)
            except ConnectionRefusedError:
                self._wait(deadline_s, [])

    def _wait(self, deadline_s, sockets):
        assert self._process.poll() is None, "the SITL has ended: see its output.txt"
        assert time.monotonic() < deadline_s, "the SITL hangs: see its output.txt"
        select.select(sockets, [], [], 0.1)

    def _hear_first_telemetry(self):
        station, deadline_s = self.station, time.monotonic() + _WALL_LIMIT_S
        rates_hz = {"SYSTEM_TIME": 100, self._truth: 100, "GLOBAL_POSITION_INT": 50}
        while "SYSTEM_TIME" not in station.latest or station.counts["COMMAND_ACK"] < len(rates_hz):
            station.beat(mavlink.MAV_TYPE_GCS)
            for kind, rate_hz in rates_hz.items():
                number = getattr(mavlink, f"MAVLINK_MSG_ID_{kind}")
                station.send_command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, number, 1e6 / rate_hz)
            self._wait(deadline_s, [])
            station.listen()
        self.link.read()
        self.until(lambda: self._truth in station.latest, 30.0, "the true position")
        self.run(1.0)

    def _advance(self):
        station, deadline_s = self.station, time.monotonic() + _WALL_LIMIT_S
        step_ms = round(TICK_S * 1e3)
        self._signal_arducopter(signal.SIGCONT)
        station.listen()
        while (now_ms := station.latest["SYSTEM_TIME"].time_boot_ms) < self._tick_ms + step_ms:
            self._wait(deadline_s, [station.port.socket])
            station.listen()
        self._signal_arducopter(signal.SIGSTOP)
        self._tick_ms = now_ms - now_ms % step_ms
        self.time_s = now_ms / 1e3

    def _signal_arducopter(self, number):
        if self.firmware is Firmware.ARDUPILOT:
            self._process.send_signal(number)

    @property
    def position_m(self):
        truth = self.station.latest[self._truth]
        if self.firmware is Firmware.PX4:
            return self._local(truth.lat, truth.lon)
        return self._local(truth.lat_int, truth.lon_int)

    @property
    def velocity_m_s(self):
        truth = self.station.latest[self._truth]
        if self.firmware is Firmware.PX4:
            return complex(truth.vy, truth.vx) / 100
        return complex(truth.ve, truth.vn)

    @property
    def height_m(self):
        altitude = self.station.latest[self._truth].alt
        return (altitude / 1e3 if self.firmware is Firmware.PX4 else altitude) - GROUND_AMSL_M

    @property
    def estimate_m(self):
        """Where the autopilot believes that it is; infinitely far until it says."""
        report = self.station.latest.get("GLOBAL_POSITION_INT")
        return self._local(report.lat, report.lon) if report else complex(math.inf)

    def _local(self, latitude_e7, longitude_e7):
        return self.frame.to_local(GeoPoint(latitude_e7 / 1e7, longitude_e7 / 1e7))
