"""`esd-planner run NODE`: what `ros2 run esd_planner NODE` calls, for machines without `ros2`."""

from __future__ import annotations

import argparse
import importlib
import sys

# Each is a module of esd_planner.ros with a main(), and a script in libexec/.
NODES = ("supplementary", "control_centre", "simulated_vehicle", "mesh_player", "bridge")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.add_argument("node", choices=NODES, help="the node to run")
    parser.add_argument(
        "ros_arguments",
        nargs=argparse.REMAINDER,
        metavar="--ros-args ...",
        help="as for ros2 run, such as --ros-args -p slot:=0.2",
    )


def run(arguments: argparse.Namespace) -> int:
    """Run the node until Ctrl-C."""
    module = importlib.import_module(f"esd_planner.ros.{arguments.node}")
    sys.argv = [arguments.node, *arguments.ros_arguments]
    return int(module.main() or 0)
