"""Fly the node against the built-in simulator and a played mesh, in real time.

The arguments of supplementary.launch.py apply too, such as rviz:=true or max_speed:=3. With
a terrain, given here or in params_file, the simulated vehicle flies over that ground.
"""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch.actions import (
    DeclareLaunchArgument,
    IncludeLaunchDescription,
    LogInfo,
    OpaqueFunction,
    Shutdown,
)
from launch_ros.actions import Node

from esd_planner.files.tracks import read_tracks
from esd_planner.flights.tracks import PAPER_LIKE
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import Firmware
from esd_planner.ros.common.parameter_files import ParameterFiles
from esd_planner.ros.demo.isolation import free_udp_port
from esd_planner.ros.demo.launch_arguments import DOMAIN, isolate_launch, node_arguments
from esd_planner.ros.demo.mesh_player import default_topics
from esd_planner.ros.supplementary.launch_arguments import refuse_unknown, ros_arguments
from esd_planner.sim.closed_loop import take_off_spot
from launch import LaunchDescription

# Name: default, choices and description.
ARGUMENTS = {
    "autopilot": ("px4", [each.value for each in Firmware], "Whose rules the vehicle follows."),
    "tracks": (str(PAPER_LIKE), None, "The mesh's flight. The vehicle takes off amid its start."),
    "at_end": ("stay", ["stay", "exit"], "Whether all stays up when the tracks end, or exits."),
    "domain": DOMAIN,
    # Those left out tie the node to the simulation. The last two have other defaults here.
    **node_arguments("mavlink_url", "mesh_topics", "use_sim_time"),
    "auto_start": ("", None, "Arm and take off unasked. If not given: true"),
    "map_origin": ("", None, "The map's latitude,longitude. If not given: the take-off spot."),
}


def simulator(executable, namespace, **parameters):
    return Node(
        package="esd_planner",
        executable=executable,
        namespace=namespace or None,
        parameters=[parameters],
        output="screen",
        on_exit=Shutdown(),
    )


def terrain_of(given):
    """The node's. Two quotes say none, since `ros2 launch` takes no empty argument."""
    if given["terrain"]:
        return given["terrain"].strip("'\"")
    files = ParameterFiles(ros_arguments(given), "supplementary")
    return files.text_of("terrain", str(Path("/", given["namespace"], "supplementary")))


def demo(context):
    refuse_unknown(context.argv, __file__, ARGUMENTS)
    given = context.launch_configurations
    hint = isolate_launch(given, context.environment)
    tracks = read_tracks([given["tracks"]])
    home = take_off_spot(tracks, Settings())
    home_text = f"{home.latitude_deg:.7f}, {home.longitude_deg:.7f}"
    # Not 14540, where a SITL or a real aircraft may be heard.
    address = f"127.0.0.1:{free_udp_port()}"
    namespace = given["namespace"]
    planner = Path(get_package_share_directory("esd_planner"), "launch", "supplementary.launch.py")
    arguments = {
        "mavlink_url": f"udpin:{address}",
        "mesh_topics": ",".join(default_topics(len(tracks.names))),
        "auto_start": given["auto_start"] or "true",
        "map_origin": given["map_origin"] or home_text,
    }
    return [
        LogInfo(msg=hint),
        simulator(
            "simulated_vehicle",
            namespace,
            autopilot=given["autopilot"],
            mavlink_url=f"udpout:{address}",
            home=home_text,
            terrain=terrain_of(given),
            utc=tracks.utc_s or 0.0,
        ),
        simulator(
            "mesh_player",
            namespace,
            tracks=given["tracks"],
            delay=0.2,
            wait_for=["supplementary"],
            at_end=given["at_end"],
        ),
        IncludeLaunchDescription(str(planner), launch_arguments=arguments.items()),
    ]


def generate_launch_description():
    declared = [
        DeclareLaunchArgument(name, default_value=default, choices=choices, description=text)
        for name, (default, choices, text) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=demo)])
