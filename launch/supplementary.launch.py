"""Start the supplementary UAV's node.

Every parameter is also an argument, which overrides the parameter file. `--show-args` lists them.
"""

import difflib
import json
from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from esd_planner.ros.node_settings import NodeSettings
from launch import LaunchDescription

SPECS = NodeSettings.specs()


def as_yaml(name, text):
    """An argument in the form that ROS reads. The node judges its value."""
    spec = SPECS[name]
    if not spec.is_list:
        return json.dumps(text, ensure_ascii=False) if spec.item_type is str else text
    if text.startswith("["):
        return text
    # An origin has commas of its own.
    return f'["{text}"]' if name == "mesh_origins" else f"[{text}]"


def supplementary(context):
    given = {name: text for name, text in context.launch_configurations.items() if text}
    words = []
    if "params_file" in given:
        # launch_ros would only warn of a missing file, and fly with the defaults.
        words += ["--params-file", str(Path(given["params_file"]).expanduser())]
    if "use_sim_time" in given:
        words += ["-p", f"use_sim_time:={given['use_sim_time']}"]
    for name in SPECS.keys() & given.keys():
        words += ["-p", f"{name}:={as_yaml(name, given[name])}"]
    for name in given.keys() - SPECS.keys():
        # ros2 launch takes any argument in silence. The node refuses a misspelt one.
        if difflib.get_close_matches(name, SPECS, cutoff=0.8):
            words += ["-p", f"{name}:={json.dumps(given[name])}"]
    return [
        Node(
            package="esd_planner",
            executable="supplementary",
            namespace=given.get("namespace"),
            ros_arguments=words,
            output="screen",
        )
    ]


def generate_launch_description():
    arguments = {
        "params_file": "A parameter file, such as a copy of config/supplementary.yaml.",
        "namespace": "The aircraft's namespace, such as uav4.",
        "use_sim_time": "Run on /clock.",
        **{
            name: f"{spec.description} If not given: {json.dumps(spec.default)} {spec.unit}"
            for name, spec in SPECS.items()
        },
    }
    view = Path(get_package_share_directory("esd_planner"), "config", "supplementary.rviz")
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value="", description=description.rstrip())
                for name, description in arguments.items()
            ),
            DeclareLaunchArgument("rviz", default_value="false", description="Start RViz too."),
            OpaqueFunction(function=supplementary),
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=LaunchConfiguration("namespace"),
                arguments=["-d", str(view)],
                condition=IfCondition(LaunchConfiguration("rviz")),
            ),
        ]
    )
