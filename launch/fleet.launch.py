"""A control centre, 19 drifting mesh UAVs, three incidents, three aircraft and a spare.

All of it is simulated in real time, and stays on this machine. docs/fleet.md says what to try.
"""

import json
from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, ExecuteProcess, LogInfo, OpaqueFunction, Shutdown
from launch.logging import launch_config
from launch_ros.actions import Node

from esd_planner.model.vehicle import Firmware
from esd_planner.placement.general.limits import MAX_TEAM
from esd_planner.ros.demo.isolation import free_udp_port
from esd_planner.ros.demo.launch_arguments import DOMAIN, isolate_launch
from esd_planner.ros.demo.mesh_player import default_topics
from esd_planner.ros.supplementary.launch_arguments import refuse_unknown
from esd_planner.sim import scenario
from launch import LaunchDescription

# Name: default, choices and description.
ARGUMENTS = {
    "autopilot": ("px4", [each.value for each in Firmware], "Whose rules the vehicles follow."),
    "team_size": (
        "1",
        [str(size) for size in range(1, MAX_TEAM + 1)],
        "Above 1, an aircraft whose incident is cleared joins another's area.",
    ),
    "record": ("", None, "A folder for each aircraft's flight record."),
    "rviz": ("false", ["true", "false"], "Start RViz too, on the centre's markers."),
    "at_end": ("stay", ["stay", "exit"], "Whether all stays up when the tracks end, or exits."),
    "domain": DOMAIN,
}
SITE = {"mesh_topics": default_topics(len(scenario.STATIONS)), "map_origin": str(scenario.ORIGIN)}


def node(executable, parameters, **options):
    return Node(
        package="esd_planner",
        executable=executable,
        parameters=[parameters],
        output="screen",
        **options,
    )


def aircraft(namespace, home, given):
    # Not 14540, where a SITL or a real aircraft may be heard.
    address = f"127.0.0.1:{free_udp_port()}"
    vehicle = {
        "autopilot": given["autopilot"],
        "mavlink_url": f"udpout:{address}",
        "home": str(home),
        "endurance": scenario.ENDURANCE_S,
        "charge": 100 * scenario.CHARGES.get(namespace, 1.0),
    }
    planner = {"control": "centralized", "auto_start": True, "mavlink_url": f"udpin:{address}"}
    if given["record"]:
        planner["record"] = str(Path(given["record"], f"{namespace}.mcap"))
    return [
        node("simulated_vehicle", vehicle, namespace=namespace),
        node("supplementary", {**SITE, **planner}, namespace=namespace),
    ]


def incident(name, position):
    """The command that an operator would type. It waits for the centre."""
    message = {
        "header": {"frame_id": name},
        "latitude": position.latitude_deg,
        "longitude": position.longitude_deg,
    }
    publish = ["ros2", "topic", "pub", "--times", "3", "/incident", "sensor_msgs/msg/NavSatFix"]
    return ExecuteProcess(cmd=[*publish, json.dumps(message)], name=name)


def rviz():
    view = Path(get_package_share_directory("esd_planner"), "config", "supplementary.rviz")
    return Node(
        package="rviz2",
        executable="rviz2",
        arguments=["-d", str(view)],
        remappings=[("supplementary/markers", "control_centre/markers")],
    )


def fleet(context):
    refuse_unknown(context.argv, __file__, ARGUMENTS)
    given = context.launch_configurations
    hint = isolate_launch(given, context.environment)
    mesh = {
        "tracks": str(scenario.write_tracks(Path(launch_config.log_dir))),
        "delay": 0.2,
        "wait_for": [f"/{namespace}/supplementary" for namespace in scenario.HOMES],
        "at_end": given["at_end"],
    }
    homes = scenario.HOMES | scenario.SPARES
    # Only the mesh's end ends the launch: kill any other node to see what follows.
    return [
        LogInfo(msg=hint),
        node("mesh_player", mesh, on_exit=Shutdown()),
        node("control_centre", {**SITE, "team_size": int(given["team_size"])}),
        *(each for name, home in homes.items() for each in aircraft(name, home, given)),
        *(incident(name, position) for name, position in scenario.INCIDENTS.items()),
        *([rviz()] if given["rviz"] == "true" else []),
    ]


def generate_launch_description():
    declared = [
        DeclareLaunchArgument(name, default_value=default, choices=choices, description=text)
        for name, (default, choices, text) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=fleet)])
