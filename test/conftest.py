"""What every test shares: seeded, quick property tests, and a checkout that `ros2` can find."""

import gc
import os
import shlex
import signal
import sys
import uuid
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).parents[1]
# Humble's pytest has no `pythonpath` option.
sys.path[:0] = [str(ROOT), str(ROOT / "test")]

from esd_planner.ros.demo.isolation import confine_rmw  # noqa: E402

confine_rmw(os.environ)
pytest.register_assert_rewrite("support.firmware_cases")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# A script's background jobs ignore Ctrl-C, and so would every process that a test starts.
signal.signal(signal.SIGINT, signal.default_int_handler)
if signal.getsignal(signal.SIGHUP) is signal.SIG_IGN:  # The same goes for a hang-up, under nohup.
    signal.signal(signal.SIGHUP, lambda *_: None)

_QUICK = "not long"


def pytest_configure(config):
    option = config.option
    if not (option.file_or_dir or option.keyword or option.markexpr):
        option.markexpr = _QUICK


def pytest_collection_finish():
    """A flight keeps all its steps, and walking them for cycles would take a tenth of its time."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)


def pytest_terminal_summary(terminalreporter, config):
    if config.option.markexpr == _QUICK:
        terminalreporter.write_line("The long tests were left out: scripts/test -m long runs them.")


@pytest.fixture(autouse=True)
def _ros_home(tmp_path_factory, monkeypatch):
    """A node keeps its height datum there, which must reach neither the user nor another test."""
    folder = tmp_path_factory.getbasetemp() / "ros_homes" / uuid.uuid4().hex
    monkeypatch.setenv("ROS_HOME", str(folder))


@pytest.fixture(scope="session", autouse=True)
def ament_prefix(tmp_path_factory):
    """Put the checkout first on AMENT_PREFIX_PATH, so that no test meets a stale installation."""
    prefix = tmp_path_factory.mktemp("prefix")
    links = {
        "share/ament_index/resource_index/packages/esd_planner": ROOT / "resource/esd_planner",
        "share/esd_planner/package.xml": ROOT / "package.xml",
        # File by file: `ros2 launch` does not look into a linked folder.
        **{
            f"share/esd_planner/{folder}/{file.name}": file
            for folder in ("launch", "config")
            for file in (ROOT / folder).glob("*.*")
        },
        **{f"lib/esd_planner/{script.name}": script for script in (ROOT / "libexec").iterdir()},
    }
    for name, target in links.items():
        (prefix / name).parent.mkdir(parents=True, exist_ok=True)
        (prefix / name).symlink_to(target)
    command = prefix / "bin/esd-planner"
    command.parent.mkdir()
    command.write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m esd_planner "$@"\n')
    command.chmod(0o755)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AMENT_PREFIX_PATH", str(prefix), prepend=os.pathsep)
        patch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
        yield prefix


@pytest.fixture
def command_on_path(ament_prefix, monkeypatch):
    """Make `esd-planner` in a shell run the checkout."""
    monkeypatch.setenv("PATH", str(ament_prefix / "bin"), prepend=os.pathsep)
