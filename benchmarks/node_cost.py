"""What the supplementary node costs: processor, memory, and the delay of its setpoints.

The real node flies the built-in simulator over a MAVLink socket, after the paper-like mesh.

On the real clock it is a process of its own, hears the mesh over DDS, and is measured from outside.
For the long flight it records too, and lives in this process, which sets its clock and calls its
subscriptions and timers: a round trip over DDS for each step would take four times as long.
Linux only.
"""

import argparse
import cmath
import importlib
import json
import os
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path

import numpy as np
import rclpy
from nav_msgs.msg import Odometry
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from rclpy.time import Time
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import String
from tqdm import tqdm

from esd_planner.files.tracks import read_tracks
from esd_planner.flights.tracks import PAPER_LIKE
from esd_planner.model.vehicle import Firmware
from esd_planner.ros.common.endpoints import advertise
from esd_planner.ros.common.messages import nav_sat_fix
from esd_planner.ros.demo.isolation import free_udp_port, isolated
from esd_planner.ros.supplementary.node import Supplementary
from esd_planner.ros.supplementary.settings import NodeSettings
from esd_planner.sim.closed_loop import safe_vehicle, take_off_spot
from esd_planner.sources.topic_names import our_state_topics, velocity_topics_beside

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))
hills = importlib.import_module("support.sim.hills")
manned = importlib.import_module("support.sim.manned")

DEFAULTS = NodeSettings()
STEP_S = 1.0 / DEFAULTS.setpoint_rate
STEPS_IN_A_SLOT = round(DEFAULTS.slot / STEP_S)
POSE_PERIOD_S = 0.1
TARGETS = {"cpu_percent": 10.0, "peak_mb": 120.0, "latency_p99_ms": 5.0, "growth_mb": 2.0}
SURROUNDED_TARGETS = TARGETS | {"cpu_percent": 12.0}
SO_TIMESTAMPNS = 35


def distant_aircraft(count=10, speed_m_s=40.0):
    """They circle the site, from 2 km away and 300 m above it, so that none is in conflict."""
    for number in range(count):
        radius_m, outward = 2000.0 + 500.0 * number, cmath.rect(1.0, number)
        place_m, velocity_m_s = radius_m * outward, 1j * speed_m_s * outward
        height_m, turn_rad_s = 300.0 + 50.0 * number, speed_m_s / radius_m
        course = manned.Course(place_m, height_m, velocity_m_s, turn_rad_s=turn_rad_s)
        yield manned.Transponder(course, from_s=number / count, address=0xC00000 + number)


class World(ExitStack):
    """All that the node talks to."""

    def __init__(self, firmware, surrounded, step_s=STEP_S):
        super().__init__()
        self._step_s = step_s
        self.enter_context(isolated())
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self.tracks = read_tracks([PAPER_LIKE])
        options, self._transponders = {}, []
        if surrounded:
            ground = hills.Hills(seed=1)
            options = {"ground": ground, "terrain_spacing_m": 30, "rangefinder_m": 100.0}
            self._transponders = list(distant_aircraft())
        self.vehicle = safe_vehicle(firmware, take_off_spot(self.tracks, DEFAULTS), **options)
        self.arrivals_s = []
        """When the kernel took each setpoint, on the system clock."""
        self._steps = 0
        self._address = "127.0.0.1", free_udp_port()
        self._socket = self.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        self._socket.bind(("127.0.0.1", 0))
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        self._codec = mavlink.MAVLink(self, self.vehicle.system_id, 1)
        self.callback(rclpy.try_shutdown)

    def node_arguments(self, *parameters):
        link = "mavlink_url:=udpin:{}:{}".format(*self._address)
        rules = link, "auto_start:=true", f"setpoint_rate:={1 / self._step_s}", *parameters
        return ["--ros-args", *(word for rule in rules for word in ("-p", rule))]

    def advertise_mesh(self):
        node = rclpy.create_node("mesh", use_global_arguments=False, start_parameter_services=False)
        topics = [(NavSatFix, topic) for topic in DEFAULTS.mesh_topics]
        topics += [(Odometry, velocity_topics_beside(topic)[0]) for topic in DEFAULTS.mesh_topics]
        topics += [(String, our_state_topics(topic)[0]) for topic in DEFAULTS.mesh_topics]
        return [advertise(node, *each) for each in topics]

    def write(self, packet):
        self._socket.sendto(packet, self._address)

    def step(self, ros_s):
        """Let one setpoint's time pass, and return the mesh's poses and velocities if due.

        The mesh flies its tracks there and back again.
        """
        self._receive()
        for transponder in self._transponders:
            for report in transponder.due(self.vehicle.stack.uptime_s, self.vehicle):
                self.vehicle.receive(report)
        for message in self.vehicle.step(self._step_s):
            self._codec.send(message)
        self._steps += 1
        if self._steps % round(POSE_PERIOD_S / self._step_s):
            return []
        length_s, stamp = self.tracks.duration_s, Time(seconds=ros_s).to_msg()
        track_s = length_s - abs(self.vehicle.stack.uptime_s % (2 * length_s) - length_s)
        messages = [nav_sat_fix(at, stamp) for at in self.tracks.positions_at(track_s).values()]
        direction = 1.0 if self.vehicle.stack.uptime_s % (2 * length_s) < length_s else -1.0
        for name in self.tracks.names:
            velocity_m_s, odometry = direction * self.tracks.slope_at(name, track_s), Odometry()
            odometry.header.stamp, linear = stamp, odometry.twist.twist.linear
            linear.x, linear.y = velocity_m_s.real, velocity_m_s.imag
            messages.append(odometry)
        messages += [String(data="flying")] * len(self.tracks.names)
        return messages

    def _receive(self):
        while True:
            try:
                data, ((_, _, stamp),), _, _ = self._socket.recvmsg(4096, 64)
            except BlockingIOError:
                return
            seconds, nanoseconds = struct.unpack("ll", stamp)
            for message in self._codec.parse_buffer(data) or ():
                self.vehicle.receive(message)
                if message.get_type() == "SET_POSITION_TARGET_GLOBAL_INT":
                    self.arrivals_s.append(seconds + nanoseconds / 1e9)

    @property
    def flying(self):
        ours = self.vehicle.stack.mode in ("OFFBOARD", "GUIDED")
        return ours and self.vehicle.stack.airframe.height_m > DEFAULTS.altitude - 0.5


def require(condition, otherwise):
    if not condition:
        sys.exit(f"No figures: {otherwise}")


def cpu_s(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def memory_mb(pid, kind):
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition(f"{kind}:")[2].split()[0]) * 1024 / 1e6


def latencies_ms(arrivals_s):
    """A step is due at the first multiple of STEP_S after the last, so a missed one counts too.

    Only some steps begin a slot. Of the possible phases, this takes the slowest.
    """
    ahead_s = np.median([time.time() - time.monotonic() for _ in range(100)])
    phases = [[] for _ in range(STEPS_IN_A_SLOT)]
    for last_s, arrival_s in pairwise(each - ahead_s for each in arrivals_s):
        step = int(last_s // STEP_S) + 1
        if arrival_s > step * STEP_S:  # Otherwise the link has added a setpoint of its own.
            phases[step % STEPS_IN_A_SLOT].append((arrival_s - step * STEP_S) * 1e3)
    return max(phases, key=np.median)


def on_the_real_clock(firmware, surrounded, seconds, parameters):
    with World(firmware, surrounded) as world:
        rclpy.init(args=[])
        publishers = world.advertise_mesh()
        command = [sys.executable, "-m", "esd_planner", "node", *world.node_arguments(*parameters)]
        node = subprocess.Popen(command, cwd=world.folder)
        world.callback(node.wait)
        world.callback(node.send_signal, signal.SIGINT)
        # Not a multiple of the node's period, so that poses arrive at every phase of its steps.
        due_s, period_s, oversleeps_ms = time.monotonic(), STEP_S * 1.001, []

        def step():
            nonlocal due_s
            due_s += period_s
            time.sleep(max(0.0, due_s - time.monotonic()))
            oversleeps_ms.append((time.monotonic() - due_s) * 1e3)
            require(node.poll() is None, "the node has ended")
            for publisher, pose in zip(publishers, world.step(time.time()), strict=False):
                publisher.publish(pose)

        while not world.flying:
            require(world.vehicle.stack.uptime_s < 180.0, "the aircraft has not taken off")
            step()
        world.arrivals_s.clear()
        oversleeps_ms.clear()
        began_s, used_s = time.monotonic(), cpu_s(node.pid)
        for _ in tqdm(range(round(seconds / STEP_S)), "real time", disable=None, leave=False):
            step()
        require(world.flying, "the flight was interrupted")
        late_ms = latencies_ms(world.arrivals_s)
        return {
            "cpu_percent": 100 * (cpu_s(node.pid) - used_s) / (time.monotonic() - began_s),
            "peak_mb": memory_mb(node.pid, "VmHWM"),
            "slots": len(late_ms),
            "latency_median_ms": np.median(late_ms),
            "latency_p99_ms": np.percentile(late_ms, 99),
            "latency_max_ms": max(late_ms),
            # What this machine, as busy as it now is, does to any sleeping thread.
            "bare_sleep_p99_ms": np.percentile(oversleeps_ms, 99),
        }


def on_a_simulated_clock(firmware, surrounded, hours, step_s, parameters):
    step_ns = round(step_s * 1e9)
    with World(firmware, surrounded, step_s) as world:
        record = f"record:={world.folder}"
        rclpy.init(args=world.node_arguments("use_sim_time:=true", record, *parameters))
        publishers, node = world.advertise_mesh(), Supplementary()
        world.callback(node.destroy_node)
        timers = [(max(each.timer_period_ns // step_ns, 1), each.callback) for each in node.timers]
        steps, sizes_mb, setpoints = round(hours * 3600 / step_s), [], 0
        for step in tqdm(range(1, steps + 1), "simulated time", disable=None, leave=False):
            if poses := world.step(step * step_s):
                hear = {each.topic_name: each.callback for each in node.subscriptions}
                for publisher, pose in zip(publishers, poses, strict=True):
                    hear.get(publisher.topic_name, publisher.publish)(pose)
            node.get_clock().set_ros_time_override(Time(nanoseconds=step * step_ns))
            node.catch_up()
            for period, callback in timers:
                if step % period == 0:
                    callback()
            setpoints += len(world.arrivals_s)
            world.arrivals_s.clear()
            if step % (steps // 10) == 0:
                require(world.flying, "the aircraft is not flying")
                sizes_mb.append(memory_mb(os.getpid(), "VmRSS"))
        return {
            "hours": hours,
            "setpoints": setpoints,
            "record_mb": sum(file.stat().st_size for file in world.folder.iterdir()) / 1e6,
            "mb_by_tenth": sizes_mb,
            "growth_mb": max(sizes_mb) - sizes_mb[0],
        }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=120.0, help="of real time; 0 skips it")
    parser.add_argument("--hours", type=float, default=10.0, help="of simulated time; 0 skips it")
    parser.add_argument(
        "--rate",
        type=int,
        choices=(10, 20, 50),
        default=20,
        help="the long flight's setpoint_rate; 10 is quicker, with as many slots and poses",
    )
    vehicle = parser.add_mutually_exclusive_group()
    vehicle.add_argument("--firmware", choices=[each.value for each in Firmware], default="px4")
    vehicle.add_argument(
        "--surroundings",
        action="store_true",
        help="ArduCopter over hills, with its terrain database, a rangefinder and ADS-B traffic",
    )
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    parser.add_argument("parameters", nargs="*", metavar="NAME:=VALUE", help="for the node")
    arguments = parser.parse_args()
    if 0.0 < arguments.hours < 0.1:
        parser.error("--hours must be 0, or at least 0.1: the take-off must fit in its first tenth")
    surrounded, parameters, figures = arguments.surroundings, arguments.parameters, {}
    firmware = Firmware.ARDUPILOT if surrounded else Firmware(arguments.firmware)
    targets = SURROUNDED_TARGETS if surrounded else TARGETS
    if arguments.seconds > 0.0:
        figures |= on_the_real_clock(firmware, surrounded, arguments.seconds, parameters)
    if arguments.hours > 0.0:
        step_s = 1.0 / arguments.rate
        figures |= on_a_simulated_clock(firmware, surrounded, arguments.hours, step_s, parameters)
    missed = [name for name, limit in targets.items() if figures.get(name, 0.0) > limit]
    if arguments.json:
        print(json.dumps({**figures, "missed": missed}, indent=2))
    else:
        for name, value in figures.items():
            target = f"  (at most {targets[name]:g})" if name in targets else ""
            print(f"{name:20} {np.round(value, 2)}{target}{'  MISSED' * (name in missed)}")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
