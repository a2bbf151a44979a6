"""`esd-planner run NODE`: what `ros2 run esd_planner NODE` calls, for machines without `ros2`."""

from __future__ import annotations

import argparse
import importlib
import sys

# Each node has a module with a main() in esd_planner.ros, and a script in libexec/.
NODE_MODULES = {
    "supplementary": "supplementary.node",
    "control_centre": "control_centre.node",
    "simulated_vehicle": "demo.simulated_vehicle",
    "mesh_player": "demo.mesh_player",
    "bridge": "bridge",
}
NODES = tuple(NODE_MODULES)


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
    module = importlib.import_module(f"esd_planner.ros.{NODE_MODULES[arguments.node]}")
    sys.argv = [arguments.node, *arguments.ros_arguments]
    return int(module.main() or 0)
