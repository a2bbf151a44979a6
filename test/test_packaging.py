"""package.xml, requirements/ and the code must name the same dependencies and nodes."""

import ast
import os
import re
import sys
from pathlib import Path
from xml.etree import ElementTree

import esd_planner
from esd_planner.cli.run import NODE_MODULES, NODES

ROOT = Path(__file__).parents[1]
MANIFEST = ElementTree.parse(ROOT / "package.xml")

# The name to import: that on PyPI, and the key in rosdistro's rosdep/python.yaml if it has one.
LIBRARIES = {
    "dateutil": ("python-dateutil", "python3-dateutil"),
    "matplotlib": ("matplotlib", "python3-matplotlib"),
    "mcap": ("mcap", "mcap-ros2-support"),
    "numpy": ("numpy", "python3-numpy"),
    "pymavlink": ("pymavlink", "python3-pymavlink-pip"),
    "pyproj": ("pyproj", "python3-pyproj"),
    "pyulog": ("pyulog", None),
    "rasterio": ("rasterio", None),
    "rosbags": ("rosbags", "python3-rosbags-pip"),
    "scipy": ("scipy", "python3-scipy"),
    "serial": ("pyserial", "python3-serial"),
    "shapely": ("shapely", "python3-shapely"),
    "tqdm": ("tqdm", "python3-tqdm"),
    "yaml": ("pyyaml", "python3-yaml"),
    "zstandard": ("zstandard", "mcap-ros2-support"),
}


def declared(kind):
    return {element.text for element in MANIFEST.iter(kind)}


def requirements(path):
    lines = (ROOT / path).read_text().splitlines()
    return {found[0].lower() for line in lines if (found := re.match(r"[\w.-]+", line))}


def imported(folder):
    """The top-level names of all that the folder imports from others."""
    names = set()
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                names.add(node.module)
    return {name.partition(".")[0] for name in names} - sys.stdlib_module_names - {"esd_planner"}


def test_pip_installs_the_libraries_that_the_code_imports():
    assert LIBRARIES.keys() <= imported("esd_planner")
    base, optional = requirements("requirements/base.txt"), requirements("requirements/terrain.txt")
    assert (base, optional) == ({name for name, _ in LIBRARIES.values()} - optional, {"rasterio"})


def test_rosdep_installs_all_that_the_code_and_the_launch_files_import():
    used = imported("esd_planner") | imported("launch")
    keys = {LIBRARIES[name][1] if name in LIBRARIES else name for name in used}
    keys = {"tf2_ros_py" if key == "tf2_ros" else key for key in keys}
    # Odometry is imported by its name, when a topic turns out to have that type.
    assert declared("exec_depend") == (keys - {None}) | {"nav_msgs", "ros2launch", "ros2topic"}


def test_the_ros_extra_has_a_wheel_for_each_ros_package_of_the_nodes():
    # tf2_ros has no wheel, and only RViz needs it.
    packages = imported("esd_planner") - {*LIBRARIES, "tf2_ros"}
    wheels = {f"ros-{name.replace('_', '-')}" for name in packages}
    assert {"ros-rclpy"} < wheels <= requirements("requirements/ros.txt")


def test_both_declare_the_same_for_the_tests():
    # Only scripts/test runs them in parallel, and it installs what it needs.
    keys = {f"python3-{name}" for name in requirements("requirements/test.txt") - {"pytest-xdist"}}
    assert declared("test_depend") == keys


def test_ci_pins_every_requirement():
    direct = requirements("requirements/base.txt") | requirements("requirements/test.txt")
    direct |= requirements("requirements/terrain.txt")
    assert direct | requirements(".ci/tools.txt") <= requirements(".ci/pins.txt")
    assert direct - {"pytest-xdist"} <= requirements(".ci/pins-humble.txt")


def test_there_is_one_version():
    assert esd_planner.__version__ == MANIFEST.findtext("version")


def test_ros2_run_finds_every_node():
    scripts = list((ROOT / "libexec").iterdir())
    assert {script.name for script in scripts} == set(NODES)
    for script in scripts:
        assert os.access(script, os.X_OK), script
        assert f" run {script.name} " in script.read_text()
        assert (
            ROOT / "esd_planner/ros" / f"{NODE_MODULES[script.name].replace('.', '/')}.py"
        ).is_file()
