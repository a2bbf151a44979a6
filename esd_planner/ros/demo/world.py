"""The demo's world: a clock, a mesh and simulated vehicles, around real nodes in real processes.

Poses reach the nodes over DDS and setpoints leave them over UDP, as in flight. Only the clock is
simulated: it moves on as soon as every node is done, so the flight is as quick as the machine.
"""

from __future__ import annotations

import dataclasses
import os
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import rclpy
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.time import Time
from sensor_msgs.msg import NavSatFix

from esd_planner.files.record.reader import read_flight
from esd_planner.fleet.settings import CentreSettings
from esd_planner.flights.flight import Flight
from esd_planner.flights.margins import Margins, TrueHeights
from esd_planner.flights.tracks import Tracks
from esd_planner.model.frames import GeoPoint
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import Firmware
from esd_planner.ros.common.fleet_topics import LATCHED
from esd_planner.ros.common.lockstep import SimulatedClock
from esd_planner.ros.common.messages import nav_sat_fix
from esd_planner.ros.common.site_settings import SiteSettings
from esd_planner.ros.demo.arrivals import Arrivals
from esd_planner.ros.demo.isolation import free_udp_port, isolated
from esd_planner.ros.demo.mesh_player import default_topics
from esd_planner.ros.demo.node_process import NodeProcess
from esd_planner.ros.mesh.pose_outlet import PoseOutlet
from esd_planner.sim import scenario
from esd_planner.sim.builtin.battery import Battery
from esd_planner.sim.builtin.server import VehicleServer
from esd_planner.sim.closed_loop import vehicle_for
from esd_planner.sim.poses import PoseChannel, PoseFeed

TICK_S = 0.05
_LONGEST_ARRIVAL_S = 300.0
_RUN_OUT_S = 1.0
"""Flown after the tracks' end, because a record is read only as far as its poses have arrived."""
_PATIENCE_S = 120.0
"""Real seconds for a node to start, or to answer the clock."""
_POLL_S = 0.05


@dataclasses.dataclass
class _Aircraft:
    server: VehicleServer
    record: Path
    is_spare: bool
    truth: dict[int, GeoPoint] = dataclasses.field(default_factory=dict)
    heights: dict[int, TrueHeights] = dataclasses.field(default_factory=dict)
    """Both by tick. There are heights only over terrain."""


class World:
    """A context manager. Start the nodes and add the aircraft, then `fly`."""

    def __init__(self, tracks: Tracks, channel: PoseChannel, terrain: Path | None = None) -> None:
        self._terrain = terrain
        self.mesh_topics = default_topics(len(tracks.names))
        self._tracks, self._feed = tracks, PoseFeed(tracks.brought_to_rest(), channel)
        self._processes: dict[str, NodeProcess] = {}
        self._aircraft: dict[str, _Aircraft] = {}
        self._ticks = 0
        self._began_s: float | None = None
        with ExitStack() as stack:
            self._folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="esd-")))
            stack.enter_context(isolated())
            os.environ["ROS_LOG_DIR"] = str(self._folder)
            context = Context()
            rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
            stack.callback(context.try_shutdown)
            self.node = Node("world", context=context, start_parameter_services=False)
            stack.callback(self.node.destroy_node)
            self._executor = SingleThreadedExecutor(context=context)
            self._executor.add_node(self.node)
            stack.callback(self._executor.shutdown)
            self._clock = SimulatedClock(self.node)
            self._outlets = {
                name: PoseOutlet(self.node, topic, velocity=self._feed.has_velocity)
                for name, topic in zip(tracks.names, self.mesh_topics, strict=True)
            }
            self._cleanup = stack.pop_all()

    def __enter__(self) -> World:
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    @property
    def time_s(self) -> float:
        """The simulated time."""
        return self._ticks * TICK_S

    def start(self, executable: str, namespace: str = "", **parameters: object) -> str:
        """Start a node that hears the mesh and follows our clock. Returns its full name."""
        ours = {"use_sim_time": True, "mesh_topics": self.mesh_topics}
        process = NodeProcess(executable, namespace, {**ours, **parameters}, self._folder)
        self._processes[process.name] = self._cleanup.enter_context(closing(process))
        self._clock.wait_for(process.name)
        return process.name

    def add_aircraft(
        self,
        namespace: str,
        firmware: Firmware,
        home: GeoPoint,
        *,
        battery: Battery | None = None,
        is_spare: bool = False,
        **parameters: Any,
    ) -> None:
        """Put a simulated vehicle on the ground, with a node of these parameters to fly it.

        The mesh does not wait for a spare to be on station.
        """
        speed_m_s = parameters.get("max_speed", Settings.max_speed)
        acceleration_m_s2 = parameters.get("max_acceleration", Settings.max_acceleration)
        airframe = speed_m_s, acceleration_m_s2, battery or Battery()
        vehicle = vehicle_for(
            firmware, home, *airframe, terrain=self._terrain, utc_s=self._tracks.utc_s
        )
        if self._terrain:
            parameters["terrain"] = str(self._terrain.absolute())
        address = f"127.0.0.1:{free_udp_port()}"
        server = self._cleanup.enter_context(closing(VehicleServer(vehicle, f"udpout:{address}")))
        record = self._folder / f"{len(self._aircraft)}.mcap"
        ours = {"mavlink_url": f"udpin:{address}", "auto_start": True, "record": str(record)}
        name = self.start("supplementary", namespace, **{**parameters, **ours})
        self._aircraft[name] = _Aircraft(server, record, is_spare)

    def add_fleet(self, firmware: Firmware, **parameters: Any) -> None:
        """Start the scenario's centre and aircraft, each with those of `parameters` that it has."""
        shared = {name: parameters[name] for name in parameters.keys() & CentreSettings.specs()}
        self.start("control_centre", **shared)
        parameters["control"] = "centralized"
        for name, home in (scenario.HOMES | scenario.SPARES).items():
            battery = Battery(scenario.ENDURANCE_S, scenario.CHARGES.get(name, 1.0))
            spare = name in scenario.SPARES
            self.add_aircraft(name, firmware, home, battery=battery, is_spare=spare, **parameters)
        # Latched, because the centre is not listening yet.
        publisher = self.node.create_publisher(NavSatFix, SiteSettings.incident_topic, LATCHED)
        for name, position in scenario.INCIDENTS.items():
            message = NavSatFix(latitude=position.latitude_deg, longitude=position.longitude_deg)
            message.header.frame_id = name
            publisher.publish(message)

    def tick(self) -> None:
        """Move the world on by TICK_S, and wait until every node has done what is then due."""
        self._ticks += 1
        for fix in self._feed.due(self.time_s, self._track_time_s(self.time_s)):
            stamp = _ros_time(fix.stamp_s or 0.0).to_msg()
            message = nav_sat_fix(fix.position, stamp)
            self._outlets[fix.uav].publish(message, fix.velocity_m_s, fix.flight_state)
        for aircraft in self._aircraft.values():
            aircraft.server.step(TICK_S)
            aircraft.truth[self._ticks] = aircraft.server.vehicle.motion.position
            if self._terrain:
                airframe = aircraft.server.vehicle.stack.airframe
                aircraft.heights[self._ticks] = TrueHeights(airframe.height_m, airframe.ground_m)
        self._clock.set(_ros_time(self.time_s))
        self._wait(self._clock.waiting_for, "no answer to the clock from")

    def fly(self, on_progress: Callable[[str, float], object]) -> list[Flight]:
        """Get on station while the mesh waits, fly the tracks to their end, and stop the nodes.

        `on_progress` is told what is happening, and how many seconds of the tracks have been flown.
        """
        on_progress("Starting the nodes", 0.0)
        on_duty = [name for name, each in self._aircraft.items() if not each.is_spare]
        arrivals = Arrivals(self.node, on_duty, lambda: self.time_s)
        self._wait(self._unheard_topics, "not every node has found")
        while awaited := arrivals.awaited():
            name, state = next(iter(awaited.items()))
            if self.time_s > _LONGEST_ARRIVAL_S:
                said = self._processes[name].last_words()
                raise ValueError(f"{name} does not get on station; it last said: {said}")
            on_progress(f"Getting on station: {state.value.replace('_', ' ')}", 0.0)
            self.tick()
        arrivals.close()
        self._began_s = self.time_s
        duration_s = self._tracks.duration_s
        for count in range(1, round((duration_s + _RUN_OUT_S) / TICK_S) + 1):
            self.tick()
            on_progress("Flying", min(count * TICK_S, duration_s))
        for process in self._processes.values():
            process.close()
        return [self._true_flight(aircraft) for aircraft in self._aircraft.values()]

    def _track_time_s(self, time_s: float) -> float:
        return 0.0 if self._began_s is None else max(time_s - self._began_s, 0.0)

    def _unheard_topics(self) -> list[str]:
        return [
            outlet.positions.topic_name
            for outlet in self._outlets.values()
            if outlet.positions.get_subscription_count() < len(self._processes)
        ]

    def _wait(self, missing: Callable[[], list[str]], complaint: str) -> None:
        # Counted in polls too, so that a suspended laptop or Ctrl-Z is not taken for a hang.
        deadline_s, polls = time.monotonic() + _PATIENCE_S, _PATIENCE_S / _POLL_S
        while names := missing():
            for process in self._processes.values():
                process.check()
            if (polls := polls - 1) < 0 and time.monotonic() > deadline_s:
                raise TimeoutError(
                    f"{complaint} {names[0]} in {_PATIENCE_S:g} s; DDS needs UDP on 127.0.0.1, "
                    "which a firewall may be blocking"
                )
            self._executor.spin_once(timeout_sec=_POLL_S)

    def _true_flight(self, aircraft: _Aircraft) -> Flight:
        """The node's own record, in the tracks' time, with the truth in place of its beliefs."""
        flight = read_flight(aircraft.record)
        names = dict(zip(self.mesh_topics, self._tracks.names, strict=True))
        for sample in flight.samples:
            time_s = sample.time_s + flight.offset_s
            sample.position = aircraft.truth.get(round(time_s / TICK_S))
            if heights := aircraft.heights.get(round(time_s / TICK_S)):
                sample.height_m, sample.ground_m = heights
            sample.mesh = self._tracks.positions_at(self._track_time_s(time_s))
            corners = tuple(names[topic] for topic in sample.duty.corners)
            sample.duty = dataclasses.replace(sample.duty, corners=corners)
        flight.offset_s -= self._began_s or 0.0
        end_s = self._tracks.duration_s - flight.offset_s + TICK_S / 2
        flight.samples = [sample for sample in flight.samples if sample.time_s < end_s]
        flight.margins = Margins()
        for sample in flight.samples:
            flight.note_margins(sample)
        flight.true_position = flight.true_mesh = True
        return flight


def _ros_time(time_s: float) -> Time:
    return Time(nanoseconds=round(time_s * 1e6) * 1000)
