"""The declared parameters as a commented parameter file, and as a table for the manual."""

from __future__ import annotations

import json
import textwrap

from esd_planner.model.parameters import ParameterGroup, Spec

_INDENT = "    "


def parameter_file(group: type[ParameterGroup]) -> str:
    """A ROS parameter file that sets every default, for a node of any name and namespace."""
    lines = ["/**:", "  ros__parameters:"]
    for spec in group.specs().values():
        allowed = _allowed(spec)
        live = "Can change in flight." if spec.live else ""
        notes = [spec.description, allowed and f"Allowed: {allowed}.", live]
        comment = f"{_INDENT}# "
        lines += textwrap.wrap(
            " ".join(filter(None, notes)), 100, initial_indent=comment, subsequent_indent=comment
        )
        lines += [*(_INDENT + line for line in _entry(spec)), ""]
    return "\n".join(lines)


def parameter_table(group: type[ParameterGroup]) -> str:
    """A Markdown table with one row for each parameter."""
    rows = ["| Name | Default | Allowed | Live | Meaning |", "|---|---|---|---|---|"]
    for spec in group.specs().values():
        default = f"`{json.dumps(spec.default)}`"
        live = "yes" if spec.live else ""
        rows.append(
            f"| `{spec.name}` | {default} | {_allowed(spec)} | {live} | {spec.description} |"
        )
    return "\n".join(rows) + "\n"


def _allowed(spec: Spec) -> str:
    if spec.limits:
        return f"{spec.limits[0]:g} to {spec.limits[1]:g} {spec.unit}".rstrip()
    return ", ".join(spec.choices)


def _entry(spec: Spec) -> list[str]:
    if not spec.is_list:
        return [f"{spec.name}: {json.dumps(spec.default)}"]
    if not spec.default:
        # ROS cannot tell an empty list's type, and some of its tools refuse one.
        return [f"# {spec.name}: []"]
    return [f"{spec.name}:", *(f"  - {json.dumps(item)}" for item in spec.default)]
