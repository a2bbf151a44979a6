"""docs/safety.md prints the supervisor's own table."""

import re
from pathlib import Path

from esd_planner.guidance.supervisor.transitions import TRANSITIONS
from esd_planner.model.states import FLYING, LEAVING, SERVING, STANDING_BY, State

MANUAL = (Path(__file__).parents[3] / "docs/safety.md").read_text(encoding="utf-8")
GROUPS = {"flying": FLYING, "serving": SERVING, "leaving": LEAVING, "standing by": STANDING_BY}


def named(states):
    rest, names = set(states), []
    for group, members in GROUPS.items():
        if rest >= set(members):
            rest -= set(members)
            names.append(f"*{group}*")
    return ", ".join(names + [f"`{state.value}`" for state in State if state in rest])


def test_the_transitions_are_the_supervisors():
    rows = [f"| {named(rule.sources)} | {rule.when} | `{rule.to.value}` |" for rule in TRANSITIONS]
    table = "\n".join(["| From | When | To |", "|---|---|---|", *rows, "", ""])
    assert table in MANUAL, f"docs/safety.md should have this table:\n{table}"


def test_every_state_is_listed_with_its_groups():
    listed = dict(re.findall(r"^\| `(\w+)` \| ([a-z, ]*) \| [A-Z]", MANUAL, re.MULTILINE))
    assert listed == {
        state.value: ", ".join(group for group, members in GROUPS.items() if state in members)
        for state in State
    }
