"""Rewrite the manual's tables that come from the code: `python scripts/tables.py`.

Each stands between `<!-- NAME -->` and `<!-- end -->` on its page.
"""

from __future__ import annotations

import re
import string
from collections.abc import Iterator
from pathlib import Path

from esd_planner.guidance.supervisor.transitions import TRANSITIONS
from esd_planner.model import catalogue
from esd_planner.model.notices import Kind
from esd_planner.model.states import FLYING, LEAVING, SERVING, STANDING_BY, State

DOCS = Path(__file__).parents[1] / "docs"
GROUPS = {"flying": FLYING, "serving": SERVING, "leaving": LEAVING, "standing by": STANDING_BY}


def with_gaps(template: str) -> str:
    """With "…" for each value that is filled in."""
    parts = string.Formatter().parse(template)
    return "".join(text + ("…" if field else "") for text, field, _, _ in parts)


def notices() -> Iterator[str]:
    """Each section of the catalogue. A notice that only passes on an error's text has no row."""
    for section in Kind.__subclasses__():
        if section is catalogue.Plain:
            continue
        yield from (f"### {section.__doc__}", "", "| Message | Level | Remedy |", "|---|---|---|")
        for kind in section:
            text, remedy = with_gaps(kind.text), with_gaps(kind.remedy)
            if text != "…" or remedy:
                yield f"| `{text}` | {kind.level.name.lower()} | {remedy} |"
        yield ""


def transitions() -> Iterator[str]:
    """The supervisor's rules, in their order."""
    yield from ("| From | When | To |", "|---|---|---|")
    for rule in TRANSITIONS:
        rest, names = set(rule.sources), []
        for group, members in GROUPS.items():
            if rest >= set(members):
                rest -= set(members)
                names.append(f"*{group}*")
        names += [f"`{state.value}`" for state in State if state in rest]
        yield f"| {', '.join(names)} | {rule.when} | `{rule.to.value}` |"
    yield ""


TABLES = {"notices": notices, "transitions": transitions}


def renewed(page: str) -> str:
    """The page, with each of its tables as the code has it."""

    def table(found: re.Match[str]) -> str:
        return "\n".join([f"<!-- {found[1]} -->", "", *TABLES[found[1]](), "<!-- end -->"])

    return re.sub(r"<!-- (\w+) -->.*?<!-- end -->", table, page, flags=re.DOTALL)


if __name__ == "__main__":
    for path in DOCS.glob("*.md"):
        path.write_text(renewed(path.read_text(encoding="utf-8")), encoding="utf-8")
