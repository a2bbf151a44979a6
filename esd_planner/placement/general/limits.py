"""The ranges of the general objective's inputs. It imports nothing heavy."""

from __future__ import annotations

import reprlib
from numbers import Real

MAX_TEAM = 6
MIN_WEIGHT, MAX_WEIGHT = 0.001, 1000.0


def checked_weight(given: object, owner: str) -> float:
    """The weight of the zone called `owner`, or a ValueError."""
    if isinstance(given, Real) and not isinstance(given, bool):
        weight: float = given  # type: ignore[assignment]  # mypy does not relate Real to float
        if MIN_WEIGHT <= weight <= MAX_WEIGHT:
            return float(weight)
    raise ValueError(
        f"{owner} has the weight {reprlib.repr(given)}; it must be a number from {MIN_WEIGHT:g} "
        f"to {MAX_WEIGHT:g}, where 1 is ordinary ground"
    )
