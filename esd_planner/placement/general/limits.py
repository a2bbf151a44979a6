"""The ranges of the general objective's inputs. It imports nothing heavy."""

from __future__ import annotations

import reprlib
from numbers import Integral, Real
from typing import Any, cast

MAX_TEAM = 6
MIN_WEIGHT, MAX_WEIGHT = 0.001, 1000.0
_MAX_LENGTH_M = 100_000.0


def _is_between(given: Any, low: float, high: float) -> bool:
    return (
        isinstance(given, Real)
        and not isinstance(given, bool)
        and low <= cast(float, given) <= high
    )


def checked_length(given: float, name: str) -> float:
    """A margin or a separation, or a ValueError."""
    if _is_between(given, 0.0, _MAX_LENGTH_M):
        return float(given)
    raise ValueError(f"{name} is {reprlib.repr(given)}; it must be from 0 to {_MAX_LENGTH_M:,g} m")


def checked_count(given: Any) -> int:
    """The size of a team, or a ValueError."""
    if isinstance(given, Integral) and _is_between(given, 1, MAX_TEAM):
        return int(given)
    raise ValueError(
        f"count is {reprlib.repr(given)}; a team has a whole number of 1 to {MAX_TEAM} UAVs"
    )


def checked_weight(given: Any, owner: str) -> float:
    """The weight of the zone called `owner`, or a ValueError."""
    if _is_between(given, MIN_WEIGHT, MAX_WEIGHT):
        return float(given)
    raise ValueError(
        f"{owner} has the weight {reprlib.repr(given)}; it must be a number from {MIN_WEIGHT:g} "
        f"to {MAX_WEIGHT:g}, where 1 is ordinary ground"
    )
