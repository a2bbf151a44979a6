"""The real node, as a process of its own, flying a rig's autopilot over DDS and MAVLink.

The node runs on the autopilot's clock, so a busy machine makes a flight slower but not worse.
"""

import cmath
import math
import select
import signal
import sys
import time
from collections import Counter
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass

from geometry_msgs.msg import TwistStamped
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from rclpy.time import Time
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import String
from std_srvs.srv import Trigger
from support.peer import Port
from support.rigs import HOME, TICK_S, SitlRig
from support.ros import DEADLINE_S, Probe, Process, ros_args

from esd_planner import service_distance, solve
from esd_planner.autopilot.firmware.supported import safe_parameters
from esd_planner.flights.tracks import Tracks
from esd_planner.model.frames import LocalFrame
from esd_planner.model.vehicle import Firmware
from esd_planner.ros.common.lockstep import SimulatedClock
from esd_planner.ros.common.messages import nav_sat_fix
from esd_planner.ros.demo.isolation import free_udp_port, isolated
from esd_planner.sim.poses import PoseChannel, PoseFeed

NODE, CENTRE = "/supplementary", "/control_centre"
LATE_POSES = PoseChannel(delay_s=0.2)
# Far from any uptime, as a companion computer's clock is.
_EPOCH_S = 1000.0
_LATCHED = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_MAVROS = "/uav_{}/mavros/global_position"
_EXIT_TICK_S = 0.25
# Without the two drift checks, which the simulated receiver's noise fails for half a minute.
_QUICK_START = {Firmware.PX4: {"EKF2_GPS_CHECK": 0b10010101}}


@dataclass(frozen=True)
class Sample:
    """One tick. All but `estimate_m` is the simulator's truth, in the rig's frame."""

    time_s: float
    mesh_m: list
    position_m: complex
    estimate_m: complex
    velocity_m_s: complex
    height_m: float

    @property
    def optimum_m(self):
        return complex(*solve(self._triangle()).point)

    def gap_m(self, position_m):
        """The service distance with the aircraft at `position_m`, less the optimum's."""
        triangle = self._triangle()
        achieved_m = service_distance(triangle, (position_m.real, position_m.imag))
        return achieved_m - solve(triangle).distance

    def _triangle(self):
        return [(corner.real, corner.imag) for corner in self.mesh_m]


class Cable:
    """Carries MAVLink between the node and the autopilot while `connected`."""

    def __init__(self, autopilot):
        port = free_udp_port()
        self.url = f"udpin:127.0.0.1:{port}"
        self.connected = self.uplink = True
        self.sent = []
        """Every message from the node, lost ones too."""
        self._autopilot, self._node = autopilot, Port(port)
        self._parser = mavlink.MAVLink(None)

    def carry(self, wait_s=0.0):
        select.select([self._node.socket], [], [], wait_s)
        for piece in self._node.read():
            self.sent += self._parser.parse_buffer(piece) or ()
            if self.connected and self.uplink:
                self._autopilot.write(piece)
        for piece in self._autopilot.read():
            if self.connected:
                self._node.write(piece)

    def close(self):
        self._node.close()


class Radio:
    """The mesh's fixes. From `played_from_s` on, a seed gives the same ones in every flight."""

    def __init__(self, tracks, channel):
        self.played_from_s = math.inf
        self.further_delay_s = Counter()
        """By UAV: how much longer than the channel's delay its fixes take from now on."""
        self._waiting, self._playing = PoseFeed(tracks, channel), PoseFeed(tracks, channel)
        self._under_way = []

    def track_time_s(self, now_s):
        return max(now_s - self.played_from_s, 0.0)

    def due(self, now_s):
        fixes = [fix for fix in self._waiting.due(now_s, 0.0) if fix.stamp_s < self.played_from_s]
        if now_s >= self.played_from_s:
            fixes += self._playing.due(now_s, self.track_time_s(now_s))
        self._under_way += [(now_s + self.further_delay_s[fix.uav], fix) for fix in fixes]
        arrived = [fix for due_s, fix in self._under_way if due_s <= now_s]
        self._under_way = [each for each in self._under_way if each[0] > now_s]
        return arrived


class Flight(ExitStack):
    """The mesh waits at the start of its tracks until `play`. UAVs in `silent` are not heard.

    A channel that reports velocity publishes under MAVROS's names, where the node looks for it.
    """

    def __init__(self, rig, folder, tracks, channel=LATE_POSES):
        super().__init__()
        self.rig, self.tracks, self._folder = rig, tracks, folder
        self.enter_context(isolated())
        self.cable = self.enter_context(closing(Cable(rig.link)))
        self.probe = self.enter_context(closing(Probe("flight")))
        topic = "/mesh/uav_{}" if channel.velocity_noise_m_s is None else f"{_MAVROS}/global"
        self.mesh_topics = [topic.format(name) for name in tracks.names]
        self.radio = Radio(tracks, channel)
        self.silent = set()
        self.latest_fixes = {}
        self.samples = []
        self.node = None
        self._states = self.probe.collect(String, f"{NODE}/state", _LATCHED)
        self._publishers = {
            name: self.probe.create_publisher(NavSatFix, topic, qos_profile_sensor_data)
            for name, topic in zip(tracks.names, self.mesh_topics, strict=True)
        }
        self._state_publishers = {
            name: self.probe.create_publisher(String, f"{topic}/flight_state", 1)
            for name, topic in zip(tracks.names, self.mesh_topics, strict=True)
        }
        self._velocity_publishers = {
            name: self.probe.create_publisher(
                TwistStamped, f"{_MAVROS}/raw/gps_vel".format(name), qos_profile_sensor_data
            )
            for name in tracks.names
            if channel.velocity_noise_m_s is not None
        }
        self._clock = SimulatedClock(self.probe, [NODE])
        self._exiting = False
        rig.after_tick.append(self._tick)
        self.callback(rig.after_tick.remove, self._tick)

    def spawn(self, node, *remaps, **parameters):
        """Start one of the package's nodes on this flight's clock. It ends with the flight."""
        arguments = ros_args({"use_sim_time": True, **parameters})
        command = [sys.executable, "-m", "esd_planner", "run", node, *arguments, *remaps]
        process = Process(command, self._folder, ROS_LOG_DIR=str(self._folder / "log"))
        self.callback(lambda: print(process.output))  # Shown if the test failed.
        self.callback(process.close)
        return process

    def start_node(self, **parameters):
        """Start the onboard node. From now on every tick waits for it."""
        link = {"mavlink_url": self.cable.url, "mesh_topics": self.mesh_topics}
        self.node = self.spawn("supplementary", **{**link, **parameters})
        self.fly(2 * TICK_S)  # PX4 runs on while the node starts, which no time-out must count.

    def add_aircraft(self, namespace, home, **parameters):
        """A second SITL and its node, which keep step with the first. Returns both."""
        firmware = self.rig.firmware
        rig = SitlRig(firmware, self._folder, home, parameters=_safe(firmware, {}), instance=1)
        cable = self.enter_context(closing(Cable(self.enter_context(rig).link)))
        self.rig.before_tick += [cable.carry, rig.tick, cable.carry]
        self._clock.wait_for(f"/{namespace}{NODE}")
        link = {"mavlink_url": cable.url, "mesh_topics": self.mesh_topics}
        return rig, self.spawn("supplementary", "-r", f"__ns:=/{namespace}", **link, **parameters)

    def restart_node(self, number, **parameters):
        """End the node with a signal, and start another."""
        self.signal_node(number)
        self._exiting = False
        self._clock.forget(NODE)
        self._clock.wait_for(NODE)
        self.start_node(**parameters)

    def start_centre(self):
        """Start a control centre on the mesh. Every tick waits for it until `kill_centre`."""
        self._clock.wait_for(CENTRE)
        return self.spawn("control_centre", mesh_topics=self.mesh_topics)

    def kill_centre(self, centre):
        """Return its exit status."""
        self._clock.forget(CENTRE)
        return centre.stop(signal.SIGKILL)

    def signal_node(self, number):
        """Send the node a signal, and fly on until it has ended; return its exit status."""
        self.node.popen.send_signal(number)
        self._exiting = True
        if number == signal.SIGKILL:
            self.node.wait()
        self.rig.until(lambda: self.node.popen.poll() is not None, 30.0, "the node's end")
        return self.node.wait()

    def call(self, service):
        """Call one of the node's services while time goes on, and return the response."""
        client = self.probe.create_client(Trigger, f"{NODE}/{service}")
        self.rig.until(client.service_is_ready, 30.0, f"the service {service}")
        future = client.call_async(Trigger.Request())
        self.rig.until(future.done, 30.0, f"an answer from {service}")
        return future.result()

    @property
    def state(self):
        """What the node last published."""
        return self._states[-1].data if self._states else None

    def mode_requests(self):
        """How often the node has asked for a flight mode."""
        commands = [getattr(message, "command", None) for message in self.cable.sent]
        return commands.count(mavlink.MAV_CMD_DO_SET_MODE)

    @property
    def now_s(self):
        """The clock of the node and of the mesh, which the autopilot's overshoots a little.

        Whole ticks, or the node would miss a step whenever the autopilot's report came early.
        The true mesh keeps to it too, so that the overshoot does not count as the aircraft's lag.
        """
        return _EPOCH_S + (self.rig.time_s + 1e-6) // TICK_S * TICK_S

    def play(self):
        """Set the mesh going."""
        self.radio.played_from_s = self.now_s

    def fly(self, duration_s):
        """Let time pass, and return its samples."""
        first = len(self.samples)
        self.rig.run(duration_s)
        return self.samples[first:]

    def until_state(self, state, within_s):
        return self.rig.until(lambda: self.state == state, within_s, f"the state {state}")

    def until_at(self, place_m, height_m=30.0, within_s=180.0):
        """Fly until the aircraft has come to rest at a place, by its own estimate."""
        rig = self.rig

        def there():
            near = abs(rig.estimate_m - place_m) < 0.5 and abs(rig.height_m - height_m) < 1.5
            return near and abs(rig.velocity_m_s) < 0.3

        rig.until(there, within_s, f"the aircraft at {place_m:.1f}, {height_m:g} m up")

    def until_on_station(self, height_m=30.0):
        """Fly until the aircraft is on the optimum of a mesh of three that stands still."""
        self.until_at(self.fly(TICK_S)[-1].optimum_m, height_m)

    def _tick(self):
        rig, now_s = self.rig, self.now_s
        positions = self.tracks.positions_at(self.radio.track_time_s(now_s))
        mesh_m = [rig.frame.to_local(position) for position in positions.values()]
        self.samples.append(
            Sample(
                rig.time_s, mesh_m, rig.position_m, rig.estimate_m, rig.velocity_m_s, rig.height_m
            )
        )
        self.cable.carry()
        for fix in self.radio.due(now_s):
            if fix.uav not in self.silent:
                self._publish(fix)
        self._clock.set(_ros_time(now_s))
        self._await_node()

    def _publish(self, fix):
        self.latest_fixes[fix.uav] = fix
        stamp = _ros_time(fix.stamp_s).to_msg()
        if fix.velocity_m_s is not None:
            twist = TwistStamped()
            twist.header.stamp = stamp
            twist.twist.linear.x = fix.velocity_m_s.real
            twist.twist.linear.y = fix.velocity_m_s.imag
            self._velocity_publishers[fix.uav].publish(twist)
        self._state_publishers[fix.uav].publish(String(data=fix.flight_state.value))
        self._publishers[fix.uav].publish(nav_sat_fix(fix.position, stamp))

    def _await_node(self):
        start_s = time.monotonic()
        while self.node and self._clock.waiting_for():
            waited_s = time.monotonic() - start_s
            ended = self.node.popen.poll() is not None
            if self._exiting and (ended or waited_s > _EXIT_TICK_S):
                break
            assert not ended, "the node has ended"
            assert waited_s < DEADLINE_S, "the node hangs"
            self.cable.carry(wait_s=0.001)
        self.cable.carry()


@contextmanager
def sitl_flight(firmware, folder, tracks, channel=LATE_POSES, equipment=(), **parameters):
    """A real firmware with the safe parameters, but for those given. The node is not started."""
    rig = SitlRig(firmware, folder, parameters=_safe(firmware, parameters), **dict(equipment))
    with rig, Flight(rig, folder, tracks, channel) as flight:
        yield flight


def lowest_charge(rig):
    """A list of one, which follows the autopilot's reports. PX4's is full again once disarmed."""
    lowest = [100]

    def note():
        if rig.station.armed:
            lowest[0] = min(lowest[0], rig.station.latest["SYS_STATUS"].battery_remaining)

    rig.station.set_rate("SYS_STATUS", 5)
    rig.until(lambda: {"SYS_STATUS", "HEARTBEAT"} <= {*rig.station.latest}, 60.0, "a battery")
    rig.after_tick.append(note)
    return lowest


def _safe(firmware, parameters):
    return {**safe_parameters(firmware), **_QUICK_START.get(firmware, {}), **parameters}


def fly_tracks(flight, **parameters):
    """Take off, get on station, play the tracks to their end, and return those samples."""
    flight.start_node(auto_start=True, **parameters)
    return play_tracks(flight)


def play_tracks(flight):
    """Once on station, play the tracks to their end, and return those samples."""
    flight.until_on_station()
    flight.fly(5.0)  # The take-off may still be ending.
    flight.play()
    return flight.fly(flight.tracks.duration_s)


def drifting_mesh(centre_m, velocity_m_s=0j, duration_s=180):
    """An equilateral triangle near the rigs' home, whose optimum is its centre."""
    frame = LocalFrame(HOME)

    def samples(corner_m):
        times_s = range(duration_s + 1)
        return [(t_s, frame.to_geo(centre_m + corner_m + velocity_m_s * t_s)) for t_s in times_s]

    return Tracks.from_samples(
        {name: samples(cmath.rect(70.0, math.tau * i / 3)) for i, name in enumerate("ABC")}
    )


def _ros_time(time_s):
    return Time(nanoseconds=round(time_s * 1e3) * 10**6)
