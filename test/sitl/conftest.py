"""Each test here runs in a pytest of its own, inside a private network."""

import os
import subprocess
import sys
from importlib.util import find_spec

import pytest
from support import namespace

from esd_planner.model.vehicle import Firmware
from esd_planner.sim.sitl import BUILD_VARIABLES, find_build

if not find_spec("rclpy"):
    # These fly the node. The others need only MAVLink.
    collect_ignore = [
        f"test_{name}.py"
        for name in (
            "under_a_centre",
            "failures",
            "fences",
            "field",
            "flying",
            "ground_and_sky",
            "late_radio",
            "launch",
            "sortie",
            "tutorial_flight",
            "way_home",
            "who_flies",
        )
    ]


# Each variable may name several builds, as PATH does, and every test then flies each of them.
LISTED = {name: os.environ.get(name, "") for name in BUILD_VARIABLES.values()}
_MOST_BUILDS = max(len(folders.split(os.pathsep)) for folders in LISTED.values())


@pytest.fixture(params=range(_MOST_BUILDS), ids=lambda index: f"build{index + 1}")
def build_index(request):
    return request.param


@pytest.fixture(params=Firmware, ids=lambda firmware: firmware.value)
def firmware(request, build_index, monkeypatch):
    """Each firmware whose SITL is at hand."""
    variable = BUILD_VARIABLES[request.param]
    if not (folder := LISTED[variable].split(os.pathsep)[build_index : build_index + 1]):
        pytest.skip(f"{variable} names fewer builds")
    monkeypatch.setenv(variable, *folder)
    try:
        find_build(request.param)
    except ValueError as error:
        pytest.skip(str(error))
    return request.param


def pytest_itemcollected(item):
    item.add_marker(pytest.mark.long)


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    if namespace.is_private():
        return None
    if reason := namespace.obstacle():
        pytest.skip(reason)
    folder = pyfuncitem.funcargs["tmp_path"] / "private"
    options = ["-qs", "--tb=short", "--disable-warnings", "-pno:cacheprovider"]
    command = [sys.executable, "-m", "pytest", *options, f"--basetemp={folder}", pyfuncitem.nodeid]
    inner = subprocess.run(
        namespace.private(command),
        cwd=pyfuncitem.config.rootpath,
        env=os.environ | LISTED,
        check=False,
    )
    if inner.returncode:
        pytest.fail("failed inside its private network: see the captured output", pytrace=False)
    return True


@pytest.fixture(autouse=True)
def _folder(tmp_path):
    """The hook above keeps each inner test's files, such as logs, in the outer one's folder."""
