"""The catalogue is used rightly, the board tells each thing once, and the manual follows."""

import ast
import copy
import json
import pickle
import re
import runpy
import string
from pathlib import Path

import pytest

from esd_planner.model.catalogue import FlightNotice, LinkNotice, MeshNotice, joined, news
from esd_planner.model.notices import Board, Kind, Level
from esd_planner.sources.topic_names import stream_remedy

ROOT = Path(__file__).parents[2]
SECTIONS = {section.__name__: section for section in Kind.__subclasses__()}
TABLES = runpy.run_path(str(ROOT / "scripts/tables.py"))
SOURCES = {
    path.relative_to(ROOT / "esd_planner").as_posix(): ast.parse(path.read_text(encoding="utf-8"))
    for path in (ROOT / "esd_planner").rglob("*.py")
}


def kind_named(node):
    section = SECTIONS.get(getattr(getattr(node, "value", None), "id", ""))
    return section[node.attr] if section and isinstance(node, ast.Attribute) else None


def fields_of(kind):
    return {field for _, field, _, _ in string.Formatter().parse(kind.text + kind.remedy) if field}


def misfilled(tree):
    """The kinds that a call gives other values than their text needs, which would raise."""
    for call in ast.walk(tree):
        if isinstance(call, ast.Call) and (kind := kind_named(call.func)):
            given = {keyword.arg for keyword in call.keywords}
            if None not in given and given != fields_of(kind):
                yield kind


def test_every_kind_is_used():
    used = {kind_named(node) for tree in SOURCES.values() for node in ast.walk(tree)}
    assert {kind for section in SECTIONS.values() for kind in section} - used == set()


def test_no_two_kinds_are_one():
    """An enum silently makes an alias of a member that repeats another's value."""
    assert all(len(section) == len(section.__members__) for section in SECTIONS.values())


def test_every_call_gives_the_values_that_its_kind_needs():
    assert [*misfilled(ast.parse("MeshNotice.FROZEN(name=1)"))] == [MeshNotice.FROZEN]
    assert [kind for tree in SOURCES.values() for kind in misfilled(tree)] == []


def test_the_flying_nodes_warn_only_by_the_catalogue():
    warners = {
        name
        for name, tree in SOURCES.items()
        if name.startswith("ros/") and not name.startswith("ros/demo/")
        if any(
            getattr(getattr(node, "func", 0), "attr", "") == "warning" for node in ast.walk(tree)
        )
    }
    # The runner speaks of the command line, before there is a flight.
    assert warners == {"ros/common/console_log.py", "ros/common/runner.py"}


def test_a_notice_is_its_sentence_and_survives_copying():
    notice = MeshNotice.INACCURATE(uav="{A}", accuracy_m=12.4)
    assert notice.startswith("{A} is inaccurate")
    assert notice.endswith(notice.kind.remedy)
    assert json.loads(json.dumps(notice)) == notice
    for same in (copy.deepcopy(notice), pickle.loads(pickle.dumps(notice))):
        assert (same, same.kind, same.level) == (notice, MeshNotice.INACCURATE, Level.WARNING)


def test_joined_notices_keep_their_kinds_and_the_gravest_level():
    cause = FlightNotice.UNREACHABLE(cause=FlightNotice.BARRED())
    whole = joined(news("serving"), None, cause, FlightNotice.IGNORED())
    assert whole.level is Level.URGENT
    assert whole.has(FlightNotice.BARRED)
    assert not whole.has(FlightNotice.BEYOND)
    assert cause.at(Level.ALERT).level is Level.ALERT
    assert cause.level is Level.WARNING


def test_other_figures_are_no_news_but_other_names_and_causes_are():
    board = Board()
    first = [MeshNotice.LATE(uav="/uav1", lag_s=1.2), LinkNotice.TIMED_OUT(cause=news("a"))]
    others = [MeshNotice.LATE(uav="/uav2", lag_s=1.2), LinkNotice.TIMED_OUT(cause=news("b"))]
    assert board.post(0.0, first * 2) == first
    assert board.post(1.0, [MeshNotice.LATE(uav="/uav1", lag_s=2.5), *others]) == others


@pytest.mark.parametrize(
    ("every_s", "remind_s", "told_s"),
    [
        (1, float("inf"), [0]),
        (9, float("inf"), [0]),
        (25, float("inf"), [0, 25, 50]),
        (1, 30, [0, 30]),
    ],
)
def test_a_notice_is_told_again_after_a_pause_or_as_a_reminder(every_s, remind_s, told_s):
    board, notices = Board(), [FlightNotice.IGNORED()]
    assert [s for s in range(0, 60, every_s) if board.post(s, notices, remind_s)] == told_s


def test_the_manuals_tables_are_the_codes():
    page = TABLES["PAGE"].read_text(encoding="utf-8")
    assert page == TABLES["renewed"](page), "run scripts/tables.py"
    assert MeshNotice.FROZEN.remedy[1:] in page
    assert TABLES["docstrings"](MeshNotice)["NO_PUBLISHER"] in page


def test_the_manuals_stream_request_is_the_one_that_the_node_prints():
    page = (ROOT / "docs/troubleshooting.md").read_text(encoding="utf-8")
    (command,) = re.findall(r"^ros2 service call .*", page, re.MULTILINE)
    assert stream_remedy("/uav1/mavros/global_position/global").values["command"] == command
