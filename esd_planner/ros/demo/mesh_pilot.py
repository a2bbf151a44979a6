"""The mesh's pilot as sitl.launch.py runs it: it also tells ROS when the tracks will end."""

from __future__ import annotations

import sys

import rclpy
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import try_shutdown

from esd_planner.ros.common.clock import FlightClock
from esd_planner.ros.supplementary.end_of_tracks import end_announcer
from esd_planner.sim import mesh_pilot


def main(tracks_file: str, *urls: str) -> None:
    """Fly until Ctrl-C. There is one URL for each UAV of the file, in its order."""
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        node = Node("mesh_pilot", start_parameter_services=False)
        mesh_pilot.main(tracks_file, *urls, announce_end=end_announcer(node, FlightClock(node)))
    finally:
        try_shutdown()


if __name__ == "__main__":
    main(*sys.argv[1:])
