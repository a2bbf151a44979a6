"""docs/troubleshooting.md quotes every warning, wait and refusal of the nodes, and nothing else.

Any text of two words in the nodes' source counts as such a message until this file says otherwise.
So a new one fails here until it has a row, or an entry in one of the tables below.
"""

import ast
import re
from functools import cache
from pathlib import Path

import pytest

from esd_planner.guidance.supervisor.transitions import TRANSITIONS
from esd_planner.model.states import FLYING, STANDING_BY, State
from esd_planner.sources.pose_remedies import stream_remedy

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "esd_planner"
PAGE = (ROOT / "docs/troubleshooting.md").read_text(encoding="utf-8")
HEADING = "| Message | Cause | Remedy |\n|---|---|---|\n"
GAP = "…"

NODE_SOURCES = (
    *(
        "autopilot/",
        "fleet/",
        "guidance/",
        "model/",
        "airspace/",
        "flights/",
        "sources/",
        "files/record/writer.py",
    ),
    *("ros/bridge.py", "ros/common/", "ros/mesh/", "ros/control_centre/", "ros/supplementary/"),
)
ALSO_QUOTED = ("cli/check.py", "files/zones/__init__.py", "placement/general/problem.py")

# Each entry is "FILE", "FILE:FUNCTION", or "FILE:" for what is outside its functions.
BY_KIND = {
    # Bad input at the start, of which the page has examples.
    "autopilot/transport/signing.py",
    "guidance/targeting/target.py:check_fit",
    *("airspace/atlas.py", "airspace/outlines.py", "model/parameters.py", "model/settings.py"),
    *("sources/origins.py:", "sources/origins.py:parse_origin", "sources/origins.py:__init__"),
    "model/zones.py",
    *("ros/common/parameter_files.py", "ros/common/runner.py"),
    *("ros/common/endpoints.py:resolve_topics", "ros/mesh/pose_topics.py:_velocity_names"),
    # What is wrong with a message of the fleet that "is dropped".
    *("fleet/reports.py", "ros/common/fleet_messages.py"),
}
NOT_FOR_THE_OPERATOR = {
    # Errors of other commands, descriptions of parameters, and names of types.
    *("fleet/hexagons.py", "flights/flight.py", "flights/tracks.py"),
    *("fleet/settings.py:", "airspace/site.py:", "ros/common/declared.py"),
    *("ros/common/parameter_text.py", "ros/supplementary/launch_arguments.py"),
}
# Text that tells of no trouble, or is only a part of a quoted message.
NO_ROW = {
    # The check, where all is well.
    *("system …, … in", "velocity not borne out yet", "positions only", "Hz, … s old"),
    *("with velocity", "good to … m", "m away", "positions a second"),
    *("m from home and … m above it", "m around home", "m high", "a floor at … m", "the union of"),
    *("inclusion zone", "exclusion zone", "ours are the lesser", "%, with a reserve of … %"),
    "is set",
    # News.
    *("auto_start will now take off", "climbing to the flight altitude"),
    *("the aircraft is down and disarmed", "return was called"),
    *("start was called, or auto_start is due", "the control centre's relief has taken over"),
    *("the aircraft is over its landing spot", "the aircraft is near the ground: select Land"),
    *("it was … before an outage, or was to be", "not measured yet", "m/s from …°"),
    *("returning; a second call selects RTL", "returning by RTL, which avoids nothing"),
    *("relieved at", "coming as the relief at"),
    *("called as the relief", "Listening on", "System … is on", "Incident … is cleared"),
    *("cleared … of … incidents", "mesh topics; aircraft report on", "of … in use"),
    *("Autopilot on …; mesh on", "The record is", "Recording to", "recording to", "is now"),
    "s left to stay",
    # Requests that are granted.
    *("going on", "already started", "it will take off when the control centre calls"),
    "holding until start is called",
    *("we are not flying the aircraft, and will not move it until start", "incident at"),
    *("incident cleared", "it no longer waits"),
    # Names of rows, and parts of quoted messages.
    *("component id", "pre-arm checks", "battery failsafe", "height datum", "home position"),
    *("the wire to its RX pin", "the way back to it", "and whether it needs signing_key_file"),
    *("the terrain", "a level", "Hold mode", "climb rate", "flight records", "by … s"),
    *("by … s more than it was", "so it is not followed and gets a wider berth; check its GNSS"),
    *("the autopilot's", "enter {mode}", "take off", "take off and switch", "select … or"),
    *("the incident", "where its duty began", "the fence", "and … more", "any vehicle", "its name"),
    "ros2 service call …/set_stream_rate",
    'mavros_msgs/srv/StreamRate "{stream_id: 0, message_rate: 4, on_off: true}"',
    # Not for the console.
    *("+proj=cart +ellps=WGS84", "The disk was too slow: … entries are missing before this"),
}


def text_of(node):
    """A literal, with a gap for each value that is filled in."""
    parts = node.values if isinstance(node, ast.JoinedStr) else [node]
    return "".join(part.value if isinstance(part, ast.Constant) else GAP for part in parts)


def is_for_no_operator(node):
    """Docstrings, and the descriptions of parameters."""
    if isinstance(node, ast.Expr):
        return isinstance(node.value, ast.Constant)
    return isinstance(node, ast.Call) and getattr(node.func, "id", "") == "parameter"


def literals(node, function=""):
    """Each text under `node`, with the function that holds it."""
    if isinstance(node, ast.JoinedStr) or isinstance(getattr(node, "value", None), str):
        yield function, text_of(node)
    function = node.name if isinstance(node, ast.FunctionDef) else function
    for child in ast.iter_child_nodes(node):
        is_part = isinstance(node, ast.JoinedStr) and isinstance(child, ast.Constant)
        if not (is_part or is_for_no_operator(child)):
            yield from literals(child, function)


def bare(text):
    """Without what the code puts around a message as it joins it to others."""
    text = re.sub(f"{GAP}( ?{GAP})+", GAP, text).strip(f"{GAP} ;:,()")
    return re.sub(r"^waiting for (?=[\w/])|^for (?=\w)", "", text)


@cache
def texts_in(prefixes):
    """(file, function, text) of all literals in these files and folders."""
    files = {path.relative_to(PACKAGE).as_posix(): path for path in PACKAGE.rglob("*.py")}
    return [
        (name, function, bare(text))
        for name, path in sorted(files.items())
        if name.startswith(prefixes)
        for function, text in literals(ast.parse(path.read_text(encoding="utf-8")))
    ]


def rows(page):
    tables = [after.partition("\n\n")[0] for after in page.split(HEADING)[1:]]
    return [line.strip("| ").split(" | ") for table in tables for line in table.splitlines()]


def quotes(page):
    return {bare(quote) for message, *_ in rows(page) for quote in re.findall("`(.+?)`", message)}


def quotes_it(quote, text):
    """A quote is the whole message, or its first clauses."""
    return text.startswith(quote) and bool(
        re.match(f"( ?{GAP})?($|[;:,]| [(])", text[len(quote) :])
    )


def unspoken_rules():
    """A rule's condition is shown only if it has no other reason, and its state has none."""
    with_own_reason = {*STANDING_BY, *FLYING} - {State.PAUSED}
    shown = {rule.when for rule in TRANSITIONS if not (rule.why or rule.to in with_own_reason)}
    return {bare(rule.when) for rule in TRANSITIONS if rule.when not in shown}


def without_a_row(texts, page):
    excused, quoted, unspoken = BY_KIND | NOT_FOR_THE_OPERATOR, quotes(page), unspoken_rules()
    return {
        text
        for name, function, text in texts
        if " " in text and re.search("[a-z]{2}", text)
        if excused.isdisjoint({name, f"{name}:{function}"}) and text not in unspoken
        if not any(quotes_it(quote, text) for quote in quoted)
    }


def without_a_message(page):
    texts = {text for *_, text in texts_in(NODE_SOURCES + ALSO_QUOTED)}
    return {quote for quote in quotes(page) if not any(quotes_it(quote, text) for text in texts)}


def test_every_message_has_a_row():
    assert without_a_row(texts_in(NODE_SOURCES), PAGE) - NO_ROW == set()


def test_every_quote_is_a_message():
    assert without_a_message(PAGE) == set()


def test_every_exception_is_still_needed():
    texts = texts_in(NODE_SOURCES)
    assert NO_ROW - without_a_row(texts, PAGE) == set()
    places = {place for name, function, _ in texts for place in (name, f"{name}:{function}")}
    assert (BY_KIND | NOT_FOR_THE_OPERATOR) - places == set()


def test_every_row_has_a_message_a_cause_and_a_remedy():
    assert len(rows(PAGE)) > 100
    assert [row for row in rows(PAGE) if len(row) != 3 or not row[0].startswith("`")] == []


def test_the_stream_request_is_the_one_that_the_node_prints():
    (command,) = re.findall(r"^ros2 service call .*", PAGE, re.MULTILINE)
    assert stream_remedy("/uav1/mavros/global_position/global").endswith(f": {command}")


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ('log.warning(f"{name} has lost a rotor; land it")', "has lost a rotor; land it"),
        ('reason = f"waiting for {name} to wake up"', "waiting for … to wake up"),
        ('reply = Reply(False, "the autopilot is silent again")', "the autopilot is silent again"),
    ],
)
def test_a_new_message_is_noticed(line, text):
    texts = [("new.py", function, bare(found)) for function, found in literals(ast.parse(line))]
    assert without_a_row(texts, PAGE) == {text}


def test_a_lost_row_and_a_reworded_quote_are_noticed():
    page = PAGE.replace("`nobody publishes …`", "`nobody sends …`")
    assert without_a_message(page) == {"nobody sends"}
    assert without_a_row(texts_in(NODE_SOURCES), page) - NO_ROW == {"nobody publishes"}
