"""The layout: who may import what, and how files and classes are named."""

import ast
import graphlib
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "esd_planner"

# A folder imports only folders before it. placement/ is one piece: solve.py picks among the
# methods in its subfolders, which share its points.
ORDER = [
    "placement",
    *("model", "airspace", "sources"),
    *("guidance/estimation", "guidance/targeting", "guidance/trajectory", "guidance/supervisor"),
    *("guidance/homing", "guidance"),
    *("autopilot/transport", "autopilot/firmware", "autopilot/readings"),
    "autopilot",
    *("fleet", "flights"),
    *("files", "files/record", "files/tracks", "files/zones"),
    *("sim/builtin", "sim"),
    *("analysis", "analysis/report", "analysis/paper"),
    *("ros/common", "ros/mesh", "ros/supplementary", "ros/control_centre", "ros/demo", "ros"),
    "cli",
]
MOST_FILES = 20
IO_AND_CLOCKS = {
    *("asyncio", "datetime", "io", "logging", "os", "pathlib", "select", "shutil", "socket"),
    *("subprocess", "sys", "tempfile", "time", "pymavlink", "serial"),
}


def sources(layer=""):
    found = list((PACKAGE / layer).rglob("*.py"))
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
        f"{path.relative_to(ROOT)} imports {name}"
        for path in paths
        for name in imports(path)
        if is_forbidden(name.split("."))
    ]


def is_ros(library):
    return library == "rclpy" or library.endswith(("_msgs", "_srvs", "_interfaces"))


def modules_loaded_by(code):
    """The modules that `code` adds to a new Python."""
    script = f"import sys; old = {{*sys.modules}}; {code}; print(*{{*sys.modules}} - old)"
    return subprocess.check_output([sys.executable, "-c", script], text=True).split()


def loaded_by(code):
    """Their top-level names."""
    return {name.partition(".")[0] for name in modules_loaded_by(code)}


def layer_of(parts):
    """The innermost folder of ORDER around a path or a name, both given from the package on."""
    folders = ("/".join(parts[:depth]) for depth in range(len(parts), 0, -1))
    return next((folder for folder in folders if folder in ORDER), None)


def repeated(names):
    return [name for name, count in Counter(names).items() if count > 1]


def test_every_folder_has_its_place():
    folders = {path.parent.relative_to(PACKAGE).as_posix() for path in sources()}
    assert folders - {".", "placement/general", "placement/methods"} == set(ORDER)
    assert {path.stem[0] for path in PACKAGE.glob("*.py")} == {"_"}


@pytest.mark.parametrize("layer", ORDER)
def test_a_folder_imports_only_those_before_it(layer):
    own = [path for path in sources(layer) if layer_of(path.relative_to(PACKAGE).parts) == layer]
    allowed = ORDER[: ORDER.index(layer) + 1]

    def is_later(name):
        ours = name[0] == "esd_planner" and name[1:] != ["__version__"]
        return ours and layer_of(name[1:]) not in allowed

    assert not offences(own, is_later)


def import_circle(package):
    """Some files of a package that import each other in a circle, or none."""
    paths = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts): path
        for path in package.rglob("*.py")
    }
    paths = {name.removesuffix(".__init__"): path for name, path in paths.items()}

    def module_of(name):
        return name if name in paths else name.rpartition(".")[0]

    graph = {name: set(map(module_of, imports(path))) for name, path in paths.items()}
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return set(error.args[1])
    return set()


def test_no_files_import_each_other_in_a_circle():
    assert not import_circle(PACKAGE)


@pytest.mark.parametrize(
    "way_back",
    [
        "import ring.a",
        "from ring import a",
        "if TYPE_CHECKING:\n    from ring.a import A",
        "def later():\n    from ring.a import A",
    ],
)
def test_a_circle_is_found_however_it_is_closed(tmp_path, way_back):
    package = tmp_path / "ring"
    (package / "b").mkdir(parents=True)
    (package / "a.py").write_text("from ring.b import B")
    (package / "b/__init__.py").write_text("from ring.b.c import B")
    (package / "b/c.py").write_text("import math")
    assert not import_circle(package)
    (package / "b/c.py").write_text(way_back)
    assert import_circle(package) == {"ring.a", "ring.b", "ring.b.c"}


def test_the_flying_node_needs_neither_simulation_nor_analysis():
    folders = ("ros/common", "ros/mesh", "ros/supplementary", "ros/control_centre")
    flying = [PACKAGE / "ros/bridge.py", *(path for each in folders for path in sources(each))]
    unwanted = (["esd_planner", "sim"], ["esd_planner", "analysis"])
    assert not offences(flying, lambda name: name[:2] in unwanted)


def test_no_folder_is_a_heap():
    sizes = Counter(path.parent for path in [*sources(), *(ROOT / "test").rglob("*.py")])
    assert not {folder: size for folder, size in sizes.items() if size > MOST_FILES}


def test_the_tests_mirror_the_folders_and_share_no_name():
    tests = list((ROOT / "test").rglob("test_*.py"))
    folders = {path.parent.relative_to(ROOT / "test") for path in tests}
    assert {folder for folder in folders if not (PACKAGE / folder).is_dir()} == {Path("sitl")}
    assert not repeated(path.name for path in tests)


def test_no_two_public_classes_share_a_name():
    classes = [node for path in sources() for node in nodes(path) if isinstance(node, ast.ClassDef)]
    assert not repeated(each.name for each in classes if not each.name.startswith("_"))


def sentences_in_logic(tree):
    """Each text of several words that is compared with, or looked for in, another."""
    constants = {
        target.id: node.value
        for node in tree.body
        if isinstance(node, ast.Assign)
        for target in node.targets
        if isinstance(target, ast.Name)
    }
    searches = ("startswith", "endswith", "removeprefix", "removesuffix", "find", "index")
    for node in ast.walk(tree):
        if isinstance(node, ast.Compare):
            operands = [node.left, *node.comparators]
        elif isinstance(node, ast.MatchValue):
            operands = [node.value]
        elif isinstance(node, ast.Call) and getattr(node.func, "attr", "") in searches:
            operands = node.args
        else:
            continue
        for operand in operands:
            operand = constants.get(getattr(operand, "id", ""), operand)
            for each in getattr(operand, "elts", [operand]):
                if isinstance(text := getattr(each, "value", 0), str) and len(text.split()) > 1:
                    yield text


def test_no_logic_reads_a_sentence_meant_for_people():
    guilty = 'A = "is taken"\nx == A or x.startswith(("a heartbeat", "b")) or x == "px4"'
    assert sorted(sentences_in_logic(ast.parse(guilty))) == ["a heartbeat", "is taken"]
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in sources())
    assert not [text for tree in trees for text in sentences_in_logic(tree)]


def test_only_the_ros_folder_imports_ros():
    others = set(sources()) - set(sources("ros"))
    assert not offences(others, lambda name: is_ros(name[0]))


@pytest.mark.parametrize("layer", ["placement", "guidance"])
def test_the_core_does_no_io_and_reads_no_clock(layer):
    assert not offences(sources(layer), lambda name: name[0] in IO_AND_CLOCKS)
    for path in sources(layer):
        names = {node.id for node in nodes(path) if isinstance(node, ast.Name)}
        assert not names & {"open", "print", "input"}, path


def test_the_simulator_knows_nothing_of_the_planner():
    """It judges the planner, so the two share geodesy and the firmwares' names, and no more."""
    loaded = modules_loaded_by("import esd_planner.sim.builtin.server")
    ours = {name.removeprefix("esd_planner.") for name in loaded if name.startswith("esd_planner.")}
    shared = {name for name in ours if not name.startswith(("sim", "placement", "_"))}
    notices = {"model.catalogue", "model.checks", "model.notices"}
    brought = {*notices, "model.parameters", "model.surroundings"}  # By model.vehicle.
    assert shared - brought == {"model", "model.frames", "model.vehicle"}


def test_importing_and_solving_load_only_the_standard_library():
    loaded = loaded_by("import esd_planner; esd_planner.solve([(0, 0), (9, 0), (3, 8)])")
    assert loaded - sys.stdlib_module_names == {"esd_planner"}


def test_guidance_for_a_triangle_loads_no_scipy():
    imported = "from esd_planner.guidance.guidance import Guidance, Settings"
    assert "scipy" not in loaded_by(f"{imported}; Guidance(Settings(), 'ABC')")


def test_everything_outside_the_ros_folder_loads_without_ros():
    others = set(sources()) - set(sources("ros")) - {PACKAGE / "__main__.py"}
    modules = (".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts) for path in others)
    loaded = loaded_by(f"import {', '.join(name.removesuffix('.__init__') for name in modules)}")
    assert "scipy" in loaded
    assert not set(filter(is_ros, loaded))
