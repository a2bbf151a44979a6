"""Parameters as users type them, through ROS's own parser and into the settings."""

import pytest
from rclpy.node import Node
from support.ros import CHECKOUT

from esd_planner.ros.common.declared import declare
from esd_planner.ros.common.runner import run_node
from esd_planner.ros.supplementary.launch_arguments import (
    NODE_ARGUMENTS,
    refuse_unknown,
    ros_arguments,
)
from esd_planner.ros.supplementary.settings import NodeSettings


def settings_from(*words):
    """What a node in /uav4 gets, or None if it refuses to start."""
    found = []

    def finish():
        raise SystemExit(0)

    def make():
        node = Node("supplementary", namespace="/uav4")
        found.append(declare(node, NodeSettings))
        node.create_timer(0.001, finish)
        return node

    assert run_node(make, ["--ros-args", *map(str, words)]) == (0 if found else 2)
    return found[0] if found else None


def test_the_shipped_file_gives_the_defaults():
    assert settings_from("--params-file", CHECKOUT / "config/supplementary.yaml") == NodeSettings()


def test_a_file_may_mix_whole_numbers_and_fractions_and_give_an_origin_as_numbers(tmp_path):
    (path := tmp_path / "p.yaml").write_text(
        "supplementary:\n  ros__parameters:\n    slot: 2\n    reach: [1, 1.5, 1, 2]\n"
        "    heights:\n      - 30\n      - 40.5\n      - 50\n      - 20\n"
        "    mesh_origins: [47.3977, 8.5456, 535]\n    map_origin: [47, 8]\n"
        "    traffic_topics: []\n"
    )
    assert settings_from("--params-file", path) == NodeSettings(
        slot=2.0,
        reach=(1.0, 1.5, 1.0, 2.0),
        heights=(30.0, 40.5, 50.0, 20.0),
        mesh_origins=("47.3977, 8.5456, 535.0",),
        map_origin="47, 8",
    )


def test_launch_arguments_need_no_brackets_or_quotes():
    typed = {
        "mesh_topics": "/a,/b, /c",
        "mesh_origins": "47.3977, 8.5456",
        "reach": "1,1.5,1,1",
        "height_datums": "amsl",
        "record": "2026",
        "no_fly_zones": "my: 'zones' #1.json",
        "auto_start": "True",
        "altitude": "",
    }
    assert settings_from(*ros_arguments(typed)) == NodeSettings(
        mesh_topics=("/a", "/b", "/c"),
        mesh_origins=("47.3977, 8.5456",),
        reach=(1.0, 1.5, 1.0, 1.0),
        height_datums=("amsl",),
        record="2026",
        no_fly_zones="my: 'zones' #1.json",
        auto_start=True,
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("-p altitude=40", "-p altitude=40 must be written as -p NAME:=VALUE"),
        ("altitude:=40", "altitude:=40 needs -p before it"),
        ("-p slot:=1 __ns:=/uav4", "__ns:=/uav4 needs -r before it"),
        ("-r __ns:=uav4", "starts with a slash: __ns:=/uav4"),
        ("-p reach:=[1.0,two]", "only numbers or only text"),
        ("-p altitude:=150", "above the ceiling of 120 m"),
    ],
)
def test_a_slip_on_the_command_line_is_explained(capsys, words, message):
    assert settings_from(*words.split()) is None
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_a_launch_file_refuses_unknown_arguments_unless_another_includes_it(monkeypatch):
    monkeypatch.setattr("sys.argv", ["ros2", "launch", "esd_planner", "supplementary.launch.py"])
    refuse_unknown(["slot:=1", "launch-prefix:=nice"], "/x/supplementary.launch.py", NODE_ARGUMENTS)
    with pytest.raises(ValueError, match="no argument speed; did you mean max_speed"):
        refuse_unknown(["speed:=1"], "/x/supplementary.launch.py", NODE_ARGUMENTS)
    monkeypatch.setattr("sys.argv", ["ros2", "launch", "mine.launch.py"])
    refuse_unknown(["speed:=1"], "/x/supplementary.launch.py", NODE_ARGUMENTS)
