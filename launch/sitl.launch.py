"""Fly the node against a PX4 or ArduCopter SITL, with a simulated mesh.

The arguments of supplementary.launch.py apply too. docs/simulation.md has examples.
"""

import sys
import tempfile
from pathlib import Path, PurePosixPath

from ament_index_python.packages import get_package_share_directory
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    IncludeLaunchDescription,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnProcessExit
from launch.logging import launch_config
from launch_ros.actions import Node

from esd_planner.autopilot.firmware.supported import safe_parameters
from esd_planner.files.tracks import read_tracks
from esd_planner.flights.tracks import PAPER_LIKE
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import Firmware
from esd_planner.ros.common.site_settings import SiteSettings
from esd_planner.ros.demo.launch_arguments import DOMAIN, isolate_launch, node_arguments
from esd_planner.ros.demo.mesh_player import default_topics
from esd_planner.ros.supplementary.launch_arguments import refuse_unknown
from esd_planner.sim import gazebo
from esd_planner.sim.closed_loop import take_off_spot, zones_of_flight
from esd_planner.sim.sitl import ENDURANCE_S, ENDURANCES_S, INSTANCES, Sitl, find_build
from esd_planner.sources.origins import parse_origin
from launch import LaunchDescription

# Name: default, choices and description.
ARGUMENTS = {
    "autopilot": ("px4", [each.value for each in Firmware], "The firmware of the SITLs."),
    "sitl_dir": ("", None, "The built SITL. If not given: PX4_SITL_DIR or ARDUPILOT_SITL_DIR."),
    "gazebo": ("false", ["true", "false"], "Fly PX4 in Gazebo, and not in its own simulator."),
    "endurance": (f"{ENDURANCE_S:g}", None, "How many seconds the SITL's battery lasts."),
    "gimbal": ("false", ["true", "false"], "Give the SITL a gimbal, for the node's camera."),
    "mavlink_url": (
        "",
        None,
        "A SITL that you have started. None is then started for the node, no autopilot parameter "
        "is set, and nothing is armed without auto_start:=true.",
    ),
    "tracks": (str(PAPER_LIKE), None, "The mesh's flight. The SITL is put amid its start."),
    "home": ("", None, "Move the mesh's flight to a SITL that stands at this latitude,longitude."),
    "mesh": (
        "tracks",
        ["tracks", "sitl"],
        "tracks publishes the file's positions; sitl starts one more SITL for each of its UAVs, "
        "and flies them along it.",
    ),
    "mesh_urls": (
        "",
        None,
        "Links to mesh SITLs that you have started and fly yourself, in place of tracks: one that "
        "carries them all, or one each, as a,b,c.",
    ),
    "mesh_systems": ("2,3,4", None, "The MAVLink system ids of the SITLs on mesh_urls."),
    "domain": DOMAIN,
    **node_arguments("auto_start", "mavlink_url", "mesh_topics"),
    "auto_start": ("", None, "Arm and take off unasked. If not given: true without mavlink_url."),
    "mesh_topics": ("", None, "Has no effect here, since the launch names the mesh's topics."),
}


def new_folder(name):
    return Path(tempfile.mkdtemp(prefix=f"{name}_", dir=launch_config.log_dir))


def site(given):
    """Where the aircraft takes off, the mesh's tracks, and the file that holds them."""
    file = Path(given["tracks"]).expanduser().absolute()
    tracks = read_tracks([file])
    if not given["home"]:
        source = SiteSettings(no_fly_zones=given["no_fly_zones"]).zone_source()
        zones = zones_of_flight(source, tracks, Settings())
        return take_off_spot(tracks, Settings(), zones), tracks, file
    home, _ = parse_origin("home", given["home"])
    tracks = tracks.moved(take_off_spot(tracks, Settings()), home)
    file = new_folder("mesh") / "tracks.csv"
    tracks.write_csv(file)
    return home, tracks, file


def equipment(given):
    try:
        return {"endurance_s": float(given["endurance"]), "gimbal": given["gimbal"] == "true"}
    except ValueError:
        raise ValueError(f"endurance is {given['endurance']!r}; it must be a number") from None


def simulator(given, home, instance):
    """A SITL with the safe parameters, and the actions that run it."""
    firmware = Firmware(given["autopilot"])
    build = find_build(firmware, given["sitl_dir"])
    in_gazebo = given["gazebo"] == "true"
    # The mesh's SITLs outlast ours.
    options = equipment(given) if instance == 0 else {"endurance_s": ENDURANCES_S[1]}
    safe = safe_parameters(firmware)
    sitl = Sitl(firmware, build, home, instance, safe, gazebo=in_gazebo, **options)
    name = f"{firmware.value}_{instance}"
    folder = new_folder(name)
    command, variables = sitl.prepare(folder)
    process = ExecuteProcess(
        cmd=command,
        name=name,
        cwd=str(folder),
        additional_env=variables,
        output="screen" if instance == 0 else "own_log",
        on_exit=Shutdown(),
    )
    return sitl, [LogInfo(msg=f"Starting {name} at {home}, in {folder}"), process]


def gazebo_world(given, environment):
    """The actions that run Gazebo. Closing its window does not end the flight."""
    build = find_build(Firmware.PX4, given["sitl_dir"])
    environment.update(variables := gazebo.private_variables())
    settings = " ".join(f"{name}={value}" for name, value in variables.items())
    server = gazebo.server_command(build)
    actions = [
        LogInfo(msg=f"To look into Gazebo from another shell: export {settings}"),
        ExecuteProcess(cmd=server, name="gazebo", output="screen", on_exit=Shutdown()),
    ]
    if window := gazebo.window_command(build, environment):
        # The window can hang as it closes, and has nothing to save.
        haste = {"sigterm_timeout": "2", "sigkill_timeout": "1"}
        actions.append(ExecuteProcess(cmd=window, name="gazebo_window", output="own_log", **haste))
    return actions


def mesh_node(executable, name, **parameters):
    return Node(
        package="esd_planner",
        executable=executable,
        name=name,
        parameters=[parameters],
        output="screen",
    )


def bridged_mesh(links):
    """The topics of the system ids that each link carries, and the actions that publish them."""
    topics = [f"/mesh/system{system}" for systems in links.values() for system in systems]
    options = {"topic": "/mesh/system{system}"}
    return topics, [
        mesh_node("bridge", f"bridge_{number}", mavlink_url=url, systems=systems, **options)
        for number, (url, systems) in enumerate(links.items(), start=1)
    ]


def users_mesh(given):
    urls = [url.strip() for url in given["mesh_urls"].split(",")]
    words = [word.strip() for word in given["mesh_systems"].split(",")]
    if not all(word.isdecimal() for word in words) or len(set(words)) < max(len(words), 3):
        raise ValueError(
            f"mesh_systems is {given['mesh_systems']!r}; it must be three or more different "
            "system ids, as in 2,3,4"
        )
    systems = [int(word) for word in words]
    if len(urls) not in (1, len(systems)):
        raise ValueError(
            f"mesh_urls has {len(urls)} links for the {len(systems)} ids of mesh_systems; "
            "give one for all, or one each"
        )
    links = {}
    for number, system in enumerate(systems):
        links.setdefault(urls[number % len(urls)], []).append(system)
    return bridged_mesh(links)


def simulated_mesh(given, tracks, file):
    if len(tracks.names) >= len(INSTANCES):
        raise ValueError(
            f"{given['tracks']} has {len(tracks.names)} UAVs; mesh:=sitl flies at most "
            f"{len(INSTANCES) - 1}, so use mesh:=tracks"
        )
    sitls, actions = [], []
    for instance, name in enumerate(tracks.names, start=1):
        sitl, starts = simulator(given, tracks.position_at(name, 0.0), instance)
        sitls.append(sitl)
        actions += starts
    urls = [sitl.companion_url for sitl in sitls]
    command = [sys.executable, "-m", "esd_planner.ros.demo.mesh_pilot", str(file), *urls]
    pilot = ExecuteProcess(cmd=command, name="mesh_pilot", output="screen")
    topics, bridges = bridged_mesh({sitl.telemetry_url: [sitl.system_id] for sitl in sitls})
    return topics, [*actions, pilot, *bridges]


def played_mesh(given, tracks, file):
    node = str(PurePosixPath(given["namespace"], "supplementary"))
    player = mesh_node("mesh_player", "mesh_player", tracks=str(file), wait_for=[node])
    return default_topics(len(tracks.names)), [player]


def end_on_error(event, context):
    """A process that is killed ends alone, so that one can watch what the aircraft does then."""
    return Shutdown() if event.returncode > 0 and not context.is_shutdown else None


def flight(context):
    refuse_unknown(context.argv, __file__, ARGUMENTS)
    given = context.launch_configurations
    home, tracks, file = site(given)
    actions = [LogInfo(msg=isolate_launch(given, context.environment))]
    # A parameter file never arms an autopilot that this launch has not started.
    arguments = {"auto_start": given["auto_start"] or str(not given["mavlink_url"]).lower()}
    if not given["mavlink_url"]:
        sitl, starts = simulator(given, home, instance=0)
        actions += starts
        arguments["mavlink_url"] = sitl.companion_url
    if given["mesh_urls"]:
        topics, mesh = users_mesh(given)
    else:
        make_mesh = simulated_mesh if given["mesh"] == "sitl" else played_mesh
        topics, mesh = make_mesh(given, tracks, file)
    starts_a_sitl = not given["mavlink_url"] or (given["mesh"] == "sitl" and not given["mesh_urls"])
    if given["gazebo"] == "true" and starts_a_sitl:
        actions += gazebo_world(given, context.environment)
    arguments["mesh_topics"] = ",".join(topics)
    node = Path(get_package_share_directory("esd_planner"), "launch", "supplementary.launch.py")
    return [
        *actions,
        *mesh,
        IncludeLaunchDescription(str(node), launch_arguments=arguments.items()),
    ]


def generate_launch_description():
    declared = [
        DeclareLaunchArgument(name, default_value=default, choices=choices, description=text)
        for name, (default, choices, text) in ARGUMENTS.items()
    ]
    on_error = RegisterEventHandler(OnProcessExit(on_exit=end_on_error))
    return LaunchDescription([*declared, on_error, OpaqueFunction(function=flight)])
