"""Each test here runs in a pytest of its own, inside a private network."""

import subprocess
import sys
from importlib.util import find_spec

import pytest
from support import namespace

from esd_planner.guidance.vehicle import Firmware
from esd_planner.sim.sitl import find_build

if not find_spec("rclpy"):
    # These fly the node. The others need only MAVLink.
    collect_ignore = [
        f"test_{name}.py" for name in ("centre", "failures", "fences", "flying", "launch")
    ]


@pytest.fixture(params=Firmware, ids=lambda firmware: firmware.value)
def firmware(request):
    """Each firmware whose SITL is at hand."""
    try:
        find_build(request.param)
    except ValueError as error:
        pytest.skip(str(error))
    return request.param


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    if namespace.is_private():
        return None
    if reason := namespace.obstacle():
        pytest.skip(reason)
    folder = pyfuncitem.funcargs["tmp_path"] / "private"
    options = ["-qs", "--tb=short", "--disable-warnings", "-pno:cacheprovider"]
    command = [sys.executable, "-m", "pytest", *options, f"--basetemp={folder}", pyfuncitem.nodeid]
    inner = subprocess.run(namespace.private(command), cwd=pyfuncitem.config.rootpath, check=False)
    if inner.returncode:
        pytest.fail("failed inside its private network: see the captured output", pytrace=False)
    return True


@pytest.fixture(autouse=True)
def _folder(tmp_path):
    """The hook above keeps each inner test's files, such as logs, in the outer one's folder."""
