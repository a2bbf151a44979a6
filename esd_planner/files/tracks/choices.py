"""What a user says of a table, where its header and its data leave doubt."""

from __future__ import annotations

import math
import shlex
from collections.abc import Mapping, Sequence

ROLES = ("time", "date", "uav", "latitude", "longitude", "east", "north", "fix")
TIME_UNITS_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "day": 86_400.0}
ANGLE_UNITS_DEG = {
    "deg": 1.0,
    "1e-7deg": 1e-7,
    "1e-6deg": 1e-6,
    "rad": math.degrees(1.0),
    "semicircles": 180.0 / 2**31,
}

_PAIRED = ("latitude", "longitude")


class Choices:
    """`columns` gives a role's column by its name or its number, from 1. "" gives it none."""

    def __init__(
        self,
        columns: Mapping[str, str | Sequence[str]] | None = None,
        time_unit: str | None = None,
        angle_unit: str | None = None,
    ) -> None:
        self._columns = {
            role: (names,) if isinstance(names, str) else tuple(names)
            for role, names in (columns or {}).items()
        }
        for role, names in self._columns.items():
            _check("a column's role", role, ROLES)
            if len(names) > 1 and role not in _PAIRED:
                raise ValueError(f"--column gives {role} more than once; give one")
        self._unmet = {name for names in self._columns.values() for name in names if name}
        self.unit_s = (
            TIME_UNITS_S[_check("--time-unit", time_unit, TIME_UNITS_S)] if time_unit else None
        )
        self.unit_deg = (
            ANGLE_UNITS_DEG[_check("--angle-unit", angle_unit, ANGLE_UNITS_DEG)]
            if angle_unit
            else None
        )

    def indices(self, role: str, header: Sequence[str]) -> list[int] | None:
        """The columns chosen for a role. None if none was, or if they are another table's."""
        names = self._columns.get(role, ())
        if names == ("",):
            return []
        return [index for name in names for index in _matches(name, header)] or None

    def meet(self, header: Sequence[str]) -> None:
        """Note a table's header."""
        self._unmet = {name for name in self._unmet if not _matches(name, header)}

    def check_met(self) -> None:
        """Refuse a column that no table had, since the user believes that it is read."""
        for name in sorted(self._unmet):
            raise ValueError(f"--column names {name!r}, but no table has that column")


def only(indices: Sequence[int], names: Sequence[str], role: str, meaning: str = "") -> int:
    """The one column that fits a role, or a ValueError that says how to choose among several."""
    if len(indices) > 1:
        first, second = (names[index] for index in indices[:2])
        options = (
            names[index]
            if names.count(names[index]) == 1 and names[index].isprintable()
            else index + 1
            for index in indices[:4]
        )
        flags = " or ".join(f"--column {shlex.quote(f'{role}={option}')}" for option in options)
        raise ValueError(
            f"both {first!r} and {second!r} could hold the {meaning or role}; give {flags}"
        )
    return indices[0]


def _matches(name: str, header: Sequence[str]) -> list[int]:
    for form in (str.strip, lambda text: text.strip().casefold()):
        if found := [index for index, each in enumerate(header) if form(each) == form(name)]:
            return found
    return [int(name) - 1] if name.isdecimal() and 0 < int(name) <= len(header) else []


def _check(what: str, given: str, known: Sequence[str] | Mapping[str, float]) -> str:
    if given not in known:
        raise ValueError(f"{what} is {given!r}; it must be one of {', '.join(known)}")
    return given
