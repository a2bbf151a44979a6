"""What starts the node, the systemd unit's command or a launch file, has the last word."""

import re
import shlex
import signal
import sys

import pytest
from rcl_interfaces.srv import GetParameters
from support.link_bench import running, safe_vehicle
from support.ros import CHECKOUT, needs_ros2

from esd_planner.files.record.reader import read_flight
from esd_planner.model.vehicle import Firmware


@pytest.mark.parametrize("section", ["", "supplementary", "/uav4/supplementary"])
def test_the_units_command_runs_the_node_without_auto_start(spawn, probe, tmp_path, section):
    unit = (CHECKOUT / "config/esd-planner.service").read_text().replace("\\\n", " ")
    command = shlex.split(re.search(r"^ExecStart=(.*)", unit, re.MULTILINE)[1].replace("$$", "$"))
    program = tmp_path / "esd-planner"
    program.write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m esd_planner "$@"\n')
    program.chmod(0o755)
    (tmp_path / "setup.bash").write_text(f'PATH={shlex.quote(str(tmp_path))}:"$PATH"\n')
    with running(safe_vehicle(Firmware.PX4)) as (url, _):
        heading = section and f"{section}:\n  ros__parameters:\n"
        (tmp_path / "node.yaml").write_text(
            f"/**:\n  ros__parameters:\n    mavlink_url: {url}\n{heading}    auto_start: true\n"
        )
        node = spawn(
            *command,
            ESD_PLANNER_SETUP=str(tmp_path / "setup.bash"),
            ESD_PLANNER_PARAMS=str(tmp_path / "node.yaml"),
            ESD_PLANNER_NAMESPACE="/uav4",
        )
        assert "uav4.supplementary" in node.wait_for(f"Autopilot on {url}")
        request = GetParameters.Request(names=["auto_start"])
        reply = probe.call(GetParameters, "/uav4/supplementary/get_parameters", request)
        assert [(value.type, value.bool_value) for value in reply.values] == [(1, False)]
        assert node.stop(signal.SIGTERM) == 0


@pytest.mark.long
@needs_ros2
@pytest.mark.parametrize(
    ("launch_file", "typed"),
    [("supplementary.launch.py", ["auto_start:=false"]), ("sitl.launch.py", [])],
)
def test_no_file_beats_a_launch_argument_or_arms_a_users_own_sitl(
    spawn, tmp_path, launch_file, typed
):
    (path := tmp_path / "node.yaml").write_text(
        "/**:\n  ros__parameters: {slot: 0.2}\n"
        "supplementary:\n  ros__parameters: {auto_start: true, max_speed: 9.0, yaw: path}\n"
    )
    with running(safe_vehicle(Firmware.PX4)) as (url, _):
        words = [f"params_file:={path}", f"mavlink_url:={url}", "max_speed:=2", *typed]
        record = tmp_path / "flight.mcap"
        launch = spawn("ros2", "launch", "esd_planner", launch_file, *words, f"record:={record}")
        launch.wait_for("limits the descent")
        launch.stop()
    used = read_flight(record).parameters
    assert [used[name] for name in ("auto_start", "max_speed", "yaw")] == [False, 2.0, "path"]
