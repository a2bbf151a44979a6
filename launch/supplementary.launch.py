"""Start the supplementary UAV's node.

Every parameter is also an argument, which overrides the parameter file. `--show-args` lists them.
"""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.conditions import IfCondition
from launch_ros.actions import Node

from esd_planner.ros.supplementary.launch_arguments import (
    NODE_ARGUMENTS,
    refuse_unknown,
    ros_arguments,
)
from launch import LaunchDescription


def nodes(context):
    refuse_unknown(context.argv, __file__, NODE_ARGUMENTS)
    given = context.launch_configurations
    namespace = given["namespace"] or None
    view = Path(get_package_share_directory("esd_planner"), "config", "supplementary.rviz")
    return [
        Node(
            package="esd_planner",
            executable="supplementary",
            namespace=namespace,
            ros_arguments=ros_arguments(given),
            output="screen",
            # An open RViz must not hide that the node has refused to start.
            on_exit=lambda event, _: Shutdown() if event.returncode == 2 else None,
        ),
        Node(
            package="rviz2",
            executable="rviz2",
            namespace=namespace,
            arguments=["-d", str(view)],
            condition=IfCondition(given["rviz"] or "false"),
        ),
    ]


def generate_launch_description():
    arguments = [
        DeclareLaunchArgument(name, default_value="", description=description)
        for name, description in NODE_ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=nodes)])
