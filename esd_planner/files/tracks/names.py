"""The words of a column's name, and the choice among columns whose names fit one role."""

from __future__ import annotations

import re
import shlex
import unicodedata
from collections.abc import Sequence


def words(name: str) -> list[str]:
    """In lower case: "GPS.latDeg" has gps, lat and deg."""
    plain = unicodedata.normalize("NFKC", name)
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", plain).casefold())


def best(keys: Sequence[str], groups: Sequence[set[str]]) -> list[int]:
    """The indices of the keys that are in the first group that holds any."""
    found = ([index for index, key in enumerate(keys) if key in group] for group in groups)
    return next(filter(None, found), [])


def only(indices: Sequence[int], names: Sequence[str], role: str, meaning: str = "") -> int:
    """The one index, or a ValueError that says how to choose."""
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
