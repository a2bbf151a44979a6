"""Who may import what."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "esd_planner"

# Each folder may import itself and these.
MAY_IMPORT = {
    "placement": set(),
    "parameters": set(),
    "guidance": {"placement", "parameters"},
    "autopilot": {"guidance", "parameters"},
    "sim": {"guidance", "autopilot", "analysis"},
    "fleet": {"placement", "parameters", "guidance", "sim", "analysis"},
    "analysis": {"placement", "parameters", "guidance", "autopilot", "sim", "fleet", "ros"},
    "ros": {"placement", "parameters", "guidance", "autopilot", "sim", "fleet", "analysis"},
}
IO_AND_CLOCKS = {
    *("asyncio", "datetime", "io", "logging", "os", "pathlib", "select", "shutil", "socket"),
    *("subprocess", "sys", "tempfile", "time", "pymavlink", "serial"),
}


def sources(layer=""):
    found = [*(PACKAGE / layer).rglob("*.py"), *PACKAGE.glob(f"{layer}.py")]
    assert found, layer
    return found


def nodes(path):
    return ast.walk(ast.parse(path.read_text(encoding="utf-8")))


def imports(path):
    """Every full name that the file imports, inside functions too."""
    for node in nodes(path):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def offences(paths, is_forbidden):
    return [
        f"{path.relative_to(PACKAGE)} imports {name}"
        for path in paths
        for name in imports(path)
        if is_forbidden(name.split("."))
    ]


def is_ros(library):
    return library == "rclpy" or library.endswith(("_msgs", "_srvs", "_interfaces"))


def loaded_by(code):
    """The top-level modules that `code` adds to a new Python."""
    script = f"import sys; old = {{*sys.modules}}; {code}; print(*{{*sys.modules}} - old)"
    names = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    return {name.partition(".")[0] for name in names}


def test_every_folder_has_its_rule():
    folders = {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    assert folders - {"cli"} == MAY_IMPORT.keys() - {"parameters"}


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_what_it_may(layer):
    allowed = {layer, "__version__", *MAY_IMPORT[layer]}
    assert not offences(
        sources(layer), lambda name: name[0] == "esd_planner" and name[1] not in allowed
    )


def test_only_the_ros_folder_imports_ros():
    others = set(sources()) - set(sources("ros"))
    assert not offences(others, lambda name: is_ros(name[0]))


@pytest.mark.parametrize("layer", ["placement", "guidance"])
def test_the_core_does_no_io_and_reads_no_clock(layer):
    assert not offences(sources(layer), lambda name: name[0] in IO_AND_CLOCKS)
    for path in sources(layer):
        names = {node.id for node in nodes(path) if isinstance(node, ast.Name)}
        assert not names & {"open", "print", "input"}, path


def test_the_embedded_vehicle_knows_nothing_of_the_planner():
    """It judges the planner, so the two share geodesy and the firmwares' names, and no more."""
    script = "import sys, esd_planner.sim.server; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    ours = {name.removeprefix("esd_planner.") for name in loaded if name.startswith("esd_planner.")}
    shared = {name for name in ours if not name.startswith(("sim", "placement"))}
    assert shared == {"guidance", "guidance.frames", "guidance.vehicle"}


def test_importing_and_solving_load_only_the_standard_library():
    loaded = loaded_by("import esd_planner; esd_planner.solve([(0, 0), (9, 0), (3, 8)])")
    assert loaded - sys.stdlib_module_names == {"esd_planner"}


def test_everything_outside_the_ros_folder_loads_without_ros():
    others = set(sources()) - set(sources("ros")) - {PACKAGE / "__main__.py"}
    modules = (".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts) for path in others)
    loaded = loaded_by(f"import {', '.join(name.removesuffix('.__init__') for name in modules)}")
    assert "scipy" in loaded
    assert not set(filter(is_ros, loaded))
