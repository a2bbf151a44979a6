from pathlib import Path

import pytest
import rclpy
from rclpy.node import Node

from esd_planner.ros.common.parameter_files import ParameterFiles

BODY = "  ros__parameters:\n    max_speed: 2.0  # at 5 °C\n"


def read_in_namespace(path, *more):
    """What ROS makes of the file for /uav4/supplementary, and our warnings."""
    files = ParameterFiles(
        ["--ros-args", "--params-file", str(path), "-r", "__ns:=/uav4", *more], "supplementary"
    )
    context = rclpy.Context()
    with files.arguments() as words:
        rclpy.init(args=["node", *words], context=context)
    node = Node("supplementary", context=context)
    value = node.declare_parameter("max_speed", 5.0).value
    node.destroy_node()
    context.try_shutdown()
    assert float(files.text_of("max_speed", "/uav4/supplementary") or value) == value
    return value, list(files.unused("/uav4/supplementary"))


@pytest.mark.parametrize(
    "text",
    [
        f"/**:\n{BODY}",
        f"supplementary:\n{BODY}",
        f"# Ours\n/supplementary:  # as dumped\n\n{BODY}",
        f"/*/supplementary:\n{BODY}",
        f"/uav4/supplementary:\n{BODY}",
        f'"supplementary":\n{BODY}control_centre:\n{BODY.replace("2.0", "9.0")}',
        f"/uav4/supplementary:\n{BODY}/supplementary:\n{BODY.replace('2.0', '9.0')}",
        "uav4:\n  supplementary:\n    ros__parameters:\n      max_speed: 2.0\n",
    ],
)
def test_a_file_applies_in_a_namespace(tmp_path, text):
    (path := tmp_path / "p.yaml").write_text(text, encoding="utf-8")
    assert read_in_namespace(path) == (2.0, [])
    assert read_in_namespace(path, "-p", "max_speed:=3.0") == (3.0, [])
    assert path.read_text(encoding="utf-8") == text


@pytest.mark.parametrize("name", ["max_speed", "supplementary:max_speed"])
@pytest.mark.parametrize("own", ["supplementary", "/uav4/supplementary", "/*/supplementary"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_typed_value_beats_every_section_and_file(tmp_path, order, own, name):
    shared = "/**:\n  ros__parameters: {altitude: 9.0}\n"
    (path := tmp_path / "p.yaml").write_text("".join([shared, f"{own}:\n{BODY}"][::order]), "utf-8")
    rule, file = ("-p", f"{name}:=3.0"), ("--params-file", str(path))
    assert read_in_namespace(path, *rule)[0] == read_in_namespace(path, *rule, *file)[0] == 3.0


def test_a_value_typed_for_another_node_leaves_the_files(tmp_path):
    (path := tmp_path / "p.yaml").write_text(f"supplementary:\n{BODY}", encoding="utf-8")
    assert read_in_namespace(path, "-p", "bridge:max_speed:=3.0")[0] == 2.0


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_applies(tmp_path, encoding):
    path = tmp_path / "p.yaml"
    path.write_bytes(f"supplementary:\n{BODY}".replace("\n", "\r\n").encode(encoding))
    assert read_in_namespace(path) == (2.0, [])


@pytest.mark.parametrize("heading", ["esd_planner", "/uav5/supplementary", "/uav/supplementary"])
def test_a_file_for_another_node_gets_a_warning(tmp_path, heading):
    (path := tmp_path / "p.yaml").write_text(f"{heading}:\n{BODY}", encoding="utf-8")
    value, (warning,) = read_in_namespace(path)
    assert value == 5.0
    assert f"{path} is ignored" in warning
    assert heading in warning


def test_a_missing_file_is_named():
    with pytest.raises(ValueError, match=r"file absent\.yaml cannot be read: No such file"):
        read_in_namespace(Path("absent.yaml"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"/**:\n{BODY}    slot: 1\n    max_speed: 3\n", "lines 3 and 5 both set max_speed"),
        ("/**:\n  ros__parameters:\n\tslot: 1\n", "line 3 is not YAML.*spaces, not tabs"),
        ("max_speed: 2.0\n", "line 1 stands outside a node's ros__parameters"),
        (f"/**:\n{BODY.replace('__', '_')}", "line 3 stands outside"),
        (f"/**:\n{BODY}  slot: 1\n", "line 4 stands outside"),
        (f"a: &same\n{BODY}b: *same\n", "line 4 has an alias"),
        (f"/**:\n{BODY}    a: {'[' * 50_000}{']' * 50_000}", "line 4 nests something in a list"),
        (f"/**:\n{BODY}    a:\n    {'- ' * 50_000}1", "line 5 nests something in a list"),
        (f"/**:\n{BODY}    a: {'{a: ' * 20_000}", "line 4 is nested past the limit of 32"),
        ("# Nothing yet.\n", "it has no ros__parameters"),
        ("PK\x03\x04\x14", "it is not YAML"),
        ("#" * 1_000_001, "over 1 MB"),
    ],
    ids=lambda each: each[:20],
)
def test_a_faulty_file_is_refused_with_its_line(tmp_path, text, message):
    (path := tmp_path / "p.yaml").write_text(text, encoding="utf-8")
    with pytest.raises(ValueError, match=rf"p\.yaml cannot be used: .*{message}"):
        read_in_namespace(path)
