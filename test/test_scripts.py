"""The set-up behind scripts/demo and scripts/test, on a copy and with pip stood in for.

CI runs the real thing.
"""

import importlib.util
import shutil
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture
def setup(tmp_path, monkeypatch):
    """scripts/environment.py in a copy of the checkout, on a machine that has wheels."""
    for name in ("scripts", "requirements"):
        shutil.copytree(ROOT / name, tmp_path / name)
    for name in ("setup.py", "package.xml"):
        shutil.copy(ROOT / name, tmp_path)
    spec = importlib.util.spec_from_file_location("setup", tmp_path / "scripts/environment.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    for name in ("ROS_DISTRO", "PYTHONPATH"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(module.platform, "system", lambda: "Linux")
    monkeypatch.setattr(module.platform, "machine", lambda: "x86_64")
    monkeypatch.setattr(module.platform, "libc_ver", lambda: ("glibc", "2.35"))
    module.WHEEL_PYTHONS = ("{}.{}".format(*sys.version_info),)
    module.commands = []

    def run(*command):
        module.commands.append(" ".join(map(str, command[1:])))
        if "venv" in command:
            python = command[-1] / "bin/python"
            python.parent.mkdir(parents=True)
            python.write_text("#!/bin/sh\n")
            python.chmod(0o755)

    module.run = run
    return module


def installs(setup):
    return [command for command in setup.commands if "--editable" in command]


def fake_ros(folder, monkeypatch, source=""):
    (folder / "rclpy").mkdir(parents=True)
    (folder / "rclpy/__init__.py").write_text(source)
    (folder / "rclpy/node.py").touch()
    monkeypatch.setenv("PYTHONPATH", str(folder))
    monkeypatch.setenv("ROS_DISTRO", "humble")


def test_without_ros_it_installs_the_wheels_once(setup, tmp_path):
    assert setup.prepare(["test"]) == tmp_path / ".venv/bin/python"
    assert setup.prepare(["test"]) == setup.prepare([])
    (command,) = installs(setup)
    assert command.endswith(".[ros,test]")


def test_it_installs_again_for_the_tests_and_for_a_new_requirement(setup, tmp_path):
    setup.prepare([])
    setup.prepare(["test"])
    (tmp_path / "requirements/base.txt").write_text("numpy\n")
    setup.prepare(["test"])
    assert len(installs(setup)) == 3


def test_a_sourced_ros_gets_no_wheels_and_keeps_its_numpy(setup, tmp_path, monkeypatch):
    import numpy

    fake_ros(tmp_path / "ros", monkeypatch)
    assert setup.prepare(["test"]) == tmp_path / ".venv-humble/bin/python"
    assert "--system-site-packages" in setup.commands[0]
    assert installs(setup)[0].endswith(f".[test] numpy=={numpy.__version__}")


def test_a_sourced_ros_that_no_python_imports_is_named(setup, tmp_path, monkeypatch):
    fake_ros(tmp_path / "ros", monkeypatch, "raise ImportError")
    with pytest.raises(setup.SetupError, match=r"ROS 2 \(humble\) is sourced, but neither"):
        setup.prepare([])


@pytest.mark.parametrize(
    ("fact", "value", "shown"),
    [
        ("machine", "aarch64", "not Linux aarch64"),
        ("system", "Darwin", "not Darwin"),
        ("libc_ver", ("glibc", "2.27"), "glibc 2.27"),
        ("libc_ver", ("", ""), "not Linux x86_64."),
    ],
)
def test_a_platform_without_wheels_is_told_what_to_do(setup, monkeypatch, fact, value, shown):
    monkeypatch.setattr(setup.platform, fact, lambda: value)
    with pytest.raises(setup.SetupError, match="Install ROS 2") as refusal:
        setup.prepare([])
    assert shown in str(refusal.value)
    assert not setup.commands


def test_a_python_without_wheels_is_told_what_to_do(setup):
    setup.WHEEL_PYTHONS = ("3.0", "3.1")
    with pytest.raises(setup.SetupError, match=r"need Python 3\.0 to 3\.1, not .* Put one on PATH"):
        setup.prepare([])


def test_a_failed_installation_is_tried_again(setup):
    working = setup.run

    def offline(*command):
        if "--editable" in command:
            raise setup.SetupError("no network")
        working(*command)

    setup.run = offline
    with pytest.raises(setup.SetupError):
        setup.prepare([])
    setup.run = working
    setup.prepare([])
    assert len(installs(setup)) == 1
