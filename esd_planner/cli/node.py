"""`esd-planner node`: the same node as `ros2 run esd_planner supplementary`."""

from __future__ import annotations

import argparse

from esd_planner.cli import run as run_command


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.add_argument(
        "--defaults",
        nargs="?",
        const="yaml",
        choices=("yaml", "markdown"),
        help="print every parameter, its meaning and its default, as a parameter file or a table",
    )
    parser.add_argument(
        "--ros-args",
        nargs=argparse.REMAINDER,
        default=[],
        help="as for ros2 run, such as --ros-args --params-file FILE -p altitude:=40 "
        "-r __ns:=/uav4",
    )


def run(arguments: argparse.Namespace) -> int:
    """Run the node until Ctrl-C."""
    if arguments.defaults:
        from esd_planner.ros.common.parameter_text import parameter_file, parameter_table
        from esd_planner.ros.supplementary.settings import NodeSettings

        write = parameter_file if arguments.defaults == "yaml" else parameter_table
        print(write(NodeSettings), end="")
        return 0
    words = ["--ros-args", *arguments.ros_args]
    return run_command.run(argparse.Namespace(node="supplementary", ros_arguments=words))
