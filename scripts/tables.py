"""Print the catalogue of notices into the manual: `python scripts/tables.py`."""

from __future__ import annotations

import ast
import inspect
import itertools
import string
from collections.abc import Iterator
from pathlib import Path

from esd_planner.model import catalogue
from esd_planner.model.notices import Kind

PAGE = Path(__file__).parents[1] / "docs/troubleshooting.md"
MARK = "<!-- scripts/tables.py writes all that follows. -->"


def with_gaps(template: str) -> str:
    """With "…" for each value that is filled in."""
    parts = string.Formatter().parse(template)
    return "".join(text + ("…" if field else "") for text, field, _, _ in parts)


def docstrings(section: type[Kind]) -> dict[str, str]:
    """Those of its members, which Python does not keep."""
    (definition,) = ast.parse(inspect.getsource(section)).body
    return {
        member.targets[0].id: " ".join(after.value.value.split())
        for member, after in itertools.pairwise(definition.body)
        if isinstance(after, ast.Expr)
    }


def notices() -> Iterator[str]:
    """Each section of the catalogue. A notice that only passes on an error's text has no row."""
    for section in Kind.__subclasses__():
        if section is catalogue.Plain:
            continue
        yield from (f"### {section.__doc__}", "", "| Message | Level | Remedy |", "|---|---|---|")
        unsaid = docstrings(section)
        for kind in section:
            text, remedy = with_gaps(kind.text), with_gaps(kind.remedy)
            remedy = remedy and f"{remedy[0].upper()}{remedy[1:]}."
            remedy = remedy or unsaid.get(kind.name, "")
            if remedy or any(map(str.isalpha, text)):
                yield f"| `{text}` | {kind.level.name.lower()} | {remedy} |"
        yield ""


def renewed(page: str) -> str:
    """The page, with its tables as the catalogue has them."""
    return "\n".join([page.partition(MARK)[0] + MARK, "", *notices()])


if __name__ == "__main__":
    PAGE.write_text(renewed(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
