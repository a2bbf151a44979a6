"""docs/safety.md lists the supervisor's states."""

import re
from pathlib import Path

from esd_planner.model.states import FLYING, LEAVING, SERVING, STANDING_BY, State

MANUAL = (Path(__file__).parents[3] / "docs/safety.md").read_text(encoding="utf-8")
GROUPS = {"flying": FLYING, "serving": SERVING, "leaving": LEAVING, "standing by": STANDING_BY}


def test_every_state_is_listed_with_its_groups():
    listed = dict(re.findall(r"^\| `(\w+)` \| ([a-z, ]*) \| [A-Z]", MANUAL, re.MULTILINE))
    assert listed == {
        state.value: ", ".join(group for group, members in GROUPS.items() if state in members)
        for state in State
    }
