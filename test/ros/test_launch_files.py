"""`--show-args` lists every argument that a launch file takes."""

import re

import pytest
from support.ros import needs_ros2

from esd_planner.ros.supplementary.launch_arguments import NODE_ARGUMENTS

pytestmark = needs_ros2
NODES = set(NODE_ARGUMENTS)
TAKEN = {
    "supplementary": NODES,
    "demo": {"autopilot", "tracks", "at_end", "domain"}
    | NODES - {"mavlink_url", "mesh_topics", "use_sim_time"},
    "sitl": {"autopilot", "sitl_dir", "gazebo", "endurance", "gimbal", "tracks", "home", "domain"}
    | {"mesh", "mesh_urls", "mesh_systems"}
    | NODES,
    "fleet": {"autopilot", "team_size", "record", "rviz", "at_end", "domain"},
}


@pytest.mark.long
@pytest.mark.parametrize("name", TAKEN)
def test_the_listed_arguments_are_taken_and_no_other(name, spawn):
    command = "ros2", "launch", "esd_planner", f"{name}.launch.py"
    listing = spawn(*command, "--show-args")
    assert listing.wait() == 0
    listed = re.findall(r"^    '(\w+)':$", listing.output, re.MULTILINE)
    assert sorted(listed) == sorted(TAKEN[name])

    # The first unknown argument is the one named, so all before it have been taken.
    defaults = re.findall(r"^        \(default: '(.*)'\)$", listing.output, re.MULTILINE)
    words = [f"{word}:={value or 'x'}" for word, value in zip(listed, defaults, strict=True)]
    spawn(*command, *words, "unlisted:=1").wait_for("there is no argument unlisted")
