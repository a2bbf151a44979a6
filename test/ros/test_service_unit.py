"""The systemd unit's command starts the node, and SIGTERM ends it cleanly."""

import re
import shlex
import signal
import sys

from rcl_interfaces.srv import GetParameters
from support.link_bench import running, safe_vehicle
from support.ros import CHECKOUT

from esd_planner.guidance.vehicle import Firmware


def test_the_units_command_runs_the_node_without_auto_start(spawn, probe, tmp_path):
    unit = (CHECKOUT / "config/esd-planner.service").read_text().replace("\\\n", " ")
    command = shlex.split(re.search(r"^ExecStart=(.*)", unit, re.MULTILINE)[1].replace("$$", "$"))
    program = tmp_path / "esd-planner"
    program.write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m esd_planner "$@"\n')
    program.chmod(0o755)
    (tmp_path / "setup.bash").write_text(f'PATH={shlex.quote(str(tmp_path))}:"$PATH"\n')
    with running(safe_vehicle(Firmware.PX4)) as (url, _):
        (tmp_path / "node.yaml").write_text(
            f"/**:\n  ros__parameters:\n    mavlink_url: {url}\n    auto_start: true\n"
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
