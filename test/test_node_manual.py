"""The parameter file and the manual say what the node declares."""

import re
from pathlib import Path

from esd_planner.cli.main import main
from esd_planner.model.states import State
from esd_planner.ros.supplementary.settings import NodeSettings
from esd_planner.sources.pose_messages import READERS

ROOT = Path(__file__).parents[1]
MANUAL = (ROOT / "docs/node.md").read_text(encoding="utf-8")


def test_the_parameter_file_is_what_the_command_prints(capsys):
    assert main(["node", "--defaults"]) == 0
    shipped = (ROOT / "config/supplementary.yaml").read_text(encoding="utf-8")
    assert shipped == capsys.readouterr().out, "write it anew with esd-planner node --defaults"


def test_the_manual_has_the_declared_parameters(capsys):
    assert main(["node", "--defaults", "markdown"]) == 0
    table = capsys.readouterr().out
    assert table.count("\n") == 2 + len(NodeSettings.specs())
    assert f"\n{table}" in MANUAL, "paste in what esd-planner node --defaults markdown prints"


def test_the_manual_lists_every_state():
    states = (ROOT / "docs/safety.md").read_text(encoding="utf-8").partition("## States")[2]
    assert re.findall(r"^\| `(\w+)` \|", states, re.MULTILINE) == [state.value for state in State]


def test_the_manual_names_every_pose_type():
    names = {name.replace("/msg", "") for name in READERS}
    assert names <= set(re.findall(r"`([\w/]+)`", MANUAL))
