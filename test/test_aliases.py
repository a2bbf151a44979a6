"""The import hook that serves moved and renamed names."""

import importlib
import pickle
import subprocess
import sys
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from unittest import mock

import pytest

import esd_planner
from esd_planner._moved import MOVED
from esd_planner.fleet.incidents import OpenIncidents
from esd_planner.model import flight
from esd_planner.model.frames import GeoPoint

PACKAGE = Path(esd_planner.__file__).parent
pytestmark = pytest.mark.filterwarnings("ignore:esd_planner:DeprecationWarning")


def find(place):
    module, _, name = f"esd_planner.{place}".partition(":")
    found = importlib.import_module(module)
    return getattr(found, name) if name else found


def warnings_of(program):
    """What a user's own script is told, with Python's default filters."""
    run = subprocess.run([sys.executable, "-c", program], text=True, capture_output=True)
    assert run.returncode == 0, run.stderr
    return run.stderr.splitlines()


def test_each_row_leads_straight_to_the_same_thing_and_no_file_forwards():
    for old, new in MOVED.items():
        assert new not in MOVED
        assert new.partition(":")[0] not in MOVED
        if old.startswith("ros.") and not find_spec("rclpy"):
            continue
        if ":" in old:
            assert find(old) is find(new)
        else:
            assert Path(find(new).__file__).is_file()
            assert not list(PACKAGE.glob(old.replace(".", "/") + ".py"))


def test_a_script_is_told_the_new_names_at_its_own_lines():
    told = "<string>:{}: DeprecationWarning: esd_planner.{} is now esd_planner.{}".format
    program = """from esd_planner.fleet.watch import Watch
from esd_planner.autopilot.traffic import Traffic
from esd_planner.autopilot.traffic import Report
from esd_planner.guidance import frames"""
    assert [line for line in warnings_of(program) if not line.startswith(" ")] == [
        told(1, "fleet.watch", "fleet.incidents"),
        told(1, "fleet.watch.Watch", "fleet.incidents.OpenIncidents"),
        told(3, "autopilot.traffic.Report", "autopilot.traffic.PositionReport"),
        told(4, "guidance.frames", "model.frames"),
    ]


def test_an_old_submodule_does_not_replace_the_new():
    assert find("analysis.record.schema") is not find("files.record.schema")
    assert find("files.record").schema is find("files.record.schema")


def test_a_star_import_brings_the_old_names():
    names = {}
    exec("from esd_planner.fleet.watch import *", names)
    assert names["Watch"] is OpenIncidents
    assert names["WarningArea"] is find("fleet.incidents:WarningArea")


@contextmanager
def patched_by_pytest(module, name, value):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, name, value)
        yield


@contextmanager
def patched_by_hand(module, name, value):
    before = getattr(module, name)
    setattr(module, name, value)
    yield
    setattr(module, name, before)


@pytest.mark.parametrize("patched", [mock.patch.object, patched_by_pytest, patched_by_hand])
@pytest.mark.parametrize(("old", "new"), [("MAX_SAMPLES", "MAX_SAMPLES"), ("Duty", "ServedArea")])
def test_patching_an_old_name_reaches_the_code_and_is_undone(patched, old, new):
    module, before = find("analysis.flight"), getattr(flight, new)
    with patched(module, old, 1):
        with patched(module, old, 2):
            assert getattr(flight, new) == 2
        assert getattr(flight, new) == 1
    assert getattr(flight, new) is before


def test_an_old_pickle_loads():
    data = pickle.dumps(GeoPoint(47.0, 8.0), protocol=2).replace(b".model.", b".guidance.")
    assert b"esd_planner.guidance.frames" in data
    assert pickle.loads(data) == GeoPoint(47.0, 8.0)


@pytest.mark.parametrize("place", ["guidance.helm:Rudder", "guidance.targeting:Rudder"])
def test_a_name_that_never_was_is_still_an_error(place):
    with pytest.raises(AttributeError, match="Rudder"):
        find(place)
    with pytest.raises(ModuleNotFoundError):
        find("guidance.rudder")


def test_a_programs_own_attribute_stays_on_the_old_module():
    old = find("analysis.flight")
    with mock.patch.object(old, "mine", 1, create=True):
        assert (old.mine, hasattr(flight, "mine")) == (1, False)
    assert not hasattr(old, "mine")
