"""The parameter file and the manual say what the control centre declares."""

from pathlib import Path

from esd_planner.fleet.situation import Progress
from esd_planner.ros.common.parameter_text import parameter_file
from esd_planner.ros.control_centre.settings import ControlCentreSettings

ROOT = Path(__file__).parents[2]


def test_the_parameter_file_is_the_declarations():
    shipped = (ROOT / "config/control_centre.yaml").read_text(encoding="utf-8")
    assert shipped == parameter_file(ControlCentreSettings)


def test_the_manual_names_every_parameter_and_every_progress():
    manual = (ROOT / "docs/fleet.md").read_text(encoding="utf-8")
    names = [*ControlCentreSettings.specs(), *(progress.value for progress in Progress)]
    assert [name for name in names if f"`{name}`" not in manual] == []
