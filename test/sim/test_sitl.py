"""How a SITL is found and prepared. test/sitl runs the real ones."""

import os
import subprocess

import pytest
from support.rigs import HOME

from esd_planner.model.frames import GeoPoint, LocalFrame
from esd_planner.model.vehicle import Firmware
from esd_planner.sim import gazebo
from esd_planner.sim.sitl import Sitl, find_build

PX4, ARDUPILOT = Firmware


@pytest.fixture
def gazebo_build(tmp_path):
    (tmp_path / "build/rootfs").mkdir(parents=True)
    (tmp_path / "build/rootfs/gz_env.sh").write_text("export PX4_GZ_MODELS=/models\n")
    return tmp_path / "build"


def test_a_missing_build_is_explained(tmp_path, monkeypatch):
    monkeypatch.delenv("PX4_SITL_DIR", raising=False)
    with pytest.raises(ValueError, match=r"PX4_SITL_DIR is not set.*make px4_sitl"):
        find_build(PX4)
    with pytest.raises(ValueError, match=r"has no build/sitl/bin/arducopter.*waf copter"):
        find_build(ARDUPILOT, str(tmp_path))


def test_gazebo_is_told_the_model_and_its_place(gazebo_build, tmp_path):
    home = LocalFrame(gazebo.ORIGIN).to_geo(-30 + 40j)
    _, variables = Sitl(PX4, gazebo_build, home, gazebo=True).prepare(tmp_path)
    # In place of PX4's own start-up script, which reads these.
    stock = tmp_path / "etc/init.d-posix/rcS"
    stock.parent.mkdir(parents=True)
    names = "SYS_AUTOSTART", "SIM_MODEL", "GZ_MODEL_POSE", "GZ_MODELS", "GZ_STANDALONE"
    stock.write_text(f'echo "{"|".join(f"$PX4_{name}" for name in names)}"; exit')
    environment = {"PATH": os.defpath, **variables}
    told = subprocess.check_output(["sh", "start.sh"], cwd=tmp_path, env=environment, text=True)
    assert told.strip().split("|") == ["4001", "gz_x500", "-30.00,40.00", "/models", "1"]


def test_without_gz_the_world_is_refused(gazebo_build, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(ValueError, match="gz is not on PATH"):
        gazebo.server_command(gazebo_build)


@pytest.mark.parametrize(
    ("environment", "shown"),
    [
        ({}, False),
        ({"DISPLAY": ":0"}, True),
        ({"WAYLAND_DISPLAY": "wayland-0"}, True),
        ({"DISPLAY": ":0", "HEADLESS": "1"}, False),
    ],
)
def test_gazebos_window_needs_a_display(gazebo_build, environment, shown):
    assert bool(gazebo.window_command(gazebo_build, environment)) is shown


@pytest.mark.parametrize(
    ("firmware", "home", "message"),
    [
        (PX4, GeoPoint(49.25, -123.1), r"km from Gazebo's world.*home:=47\.39797,8\.54616"),
        (PX4, HOME, "built without Gazebo"),
        (ARDUPILOT, HOME, "for px4 only"),
    ],
)
def test_gazebo_is_refused_with_the_reason(tmp_path, firmware, home, message):
    with pytest.raises(ValueError, match=message):
        Sitl(firmware, tmp_path, home, gazebo=True).prepare(tmp_path)
