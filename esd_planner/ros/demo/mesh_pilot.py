"""The mesh's pilot as a program. It also tells ROS when the tracks will end."""

from __future__ import annotations

import signal
import sys
import threading
import time
from contextlib import ExitStack, closing

import rclpy
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import try_shutdown

from esd_planner.autopilot.link import Link
from esd_planner.autopilot.transport.settings import LinkSettings
from esd_planner.files.tracks import read_tracks
from esd_planner.ros.common.clock import FlightClock
from esd_planner.ros.supplementary.end_of_tracks import end_announcer
from esd_planner.sim.mesh_pilot import HOVER_S, SETTINGS, MeshPilot


def main(tracks_file: str, *urls: str) -> None:
    """Fly until Ctrl-C. There is one URL for each UAV of the file, in its order."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    tracks = read_tracks([tracks_file])
    pilot = MeshPilot(tracks)
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    with ExitStack() as cleanup:
        cleanup.callback(try_shutdown)
        node = Node("mesh_pilot", start_parameter_services=False)
        announce_end = end_announcer(node, FlightClock(node))
        links = {
            name: cleanup.enter_context(closing(Link(LinkSettings(mavlink_url=url))))
            for name, url in zip(tracks.names, urls, strict=True)
        }
        while not stop.wait(1.0 / SETTINGS.setpoint_rate):
            was_up = pilot.start_s is not None
            statuses = {name: link.status() for name, link in links.items()}
            for name, orders in pilot.step(time.monotonic(), statuses).items():
                links[name].order(orders)
            if pilot.start_s is not None and not was_up:
                print(f"The mesh is up, and sets off in {HOVER_S:g} s", flush=True)
                announce_end(pilot.start_s + tracks.duration_s)
    # `ros2 launch` forwards a second Ctrl-C, which may come as late as Python's own exit.
    signal.signal(signal.SIGINT, signal.SIG_IGN)


if __name__ == "__main__":
    main(*sys.argv[1:])
