"""What the readers of zones share: numbers, corners and circles as people and tools save them."""

from __future__ import annotations

import math
import re
import reprlib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from esd_planner.airspace.outlines import Corners, Outline
from esd_planner.model.zones import MAX_SPAN_M

Figure = tuple[tuple[Corners, ...], float]
"""A polygon's rings and 0, or a circle's centre and its radius in metres."""

# A zone that cannot be read may reach this far from those of its corners that can.
_DOUBT_M = 5000.0
_ANYWHERE_M = 20_000_000.0


def number(given: Any) -> Any:
    """`given` as a float if it is text that spells one, as forms and spreadsheets store it."""
    if not isinstance(given, str):
        return given
    # 1,5 is a decimal comma, but 1,500 could be either.
    text = given if re.fullmatch(r"\s*[1-9]\d{0,2},\d{3}\s*", given) else given.replace(",", ".")
    try:
        return float(text)
    except ValueError:
        return given


def members(given: Any) -> dict[str, Any]:
    """An object's members by their names in lower case; none if it is no object."""
    if not isinstance(given, dict):
        return {}
    return {name.strip().lower(): value for name, value in given.items()}


def items(given: Any, what: str) -> list[Any]:
    """A list that must not be empty."""
    given = given.tolist() if isinstance(given, np.ndarray) else given
    if not isinstance(given, list) or not given:
        raise ValueError(f"has {reprlib.repr(given)} where it needs a list of {what}")
    return given


def quick_corners(given: list[Any]) -> Corners | None:
    """A ring of plain [longitude, latitude] in degrees, or None if it needs a closer look."""
    try:
        corners = np.array(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        return None
    sound = corners.ndim == 2 and corners.shape[1] >= 2
    return corners[:, :2] if sound and (np.abs(corners[:, :2]) <= (360.0, 90.0)).all() else None


def ring(given: Any, *, latitude_first: bool = False) -> Corners:
    """From a list of corners, or from what `quick_corners` made of one."""
    if isinstance(given, np.ndarray) and not latitude_first:
        return given
    return np.array([_corner(each, latitude_first) for each in items(given, "corners")])


def circle(
    centre: Any, radius: Any, unit_m: float = 1.0, *, latitude_first: bool = False
) -> Figure:
    """`unit_m` is that of the radius."""
    size = number(radius)
    if type(size) not in (int, float) or not 0.0 < size <= MAX_SPAN_M / 2 / unit_m:
        raise ValueError(
            f"has the radius {reprlib.repr(radius)}; it must be more than 0, and at most "
            f"{MAX_SPAN_M / 2000:g} km"
        )
    return (ring([centre], latitude_first=latitude_first),), size * unit_m


def outlines(
    label: str, name: str, figures: Iterator[Figure], source: Any = None, **more: Any
) -> list[Outline]:
    """One zone's outlines. `label` counts it in its file, and `more` is as for Outline.

    If `figures` raises as it is read, the zone is kept with its defect, provided that `source` has
    corners that place it, or that its extent may excuse it. Otherwise nobody knows whether it
    matters, which is a ValueError.
    """
    name = name.strip()[:80]
    name, label = name or label, f"{label} ({name!r})" if name else label
    try:
        return [Outline(name, label, *figure, **more) for figure in figures]
    except ValueError as error:
        known = list(_corners_in(source))
        corners, doubt_m = (known, _DOUBT_M) if known else ([(0.0, 0.0)], _ANYWHERE_M)
        outline = Outline(name, label, (np.array(corners),), doubt_m, defect=str(error), **more)
        if not (known or outline.extent.may_lapse):
            raise ValueError(f"{label} {error}") from None
        return [outline]


def _corner(given: Any, latitude_first: bool = False) -> tuple[float, float]:
    order = "[latitude, longitude]" if latitude_first else "[longitude, latitude]"
    try:
        first, second = (number(value) for value in items(given, "numbers")[:2])
        if bool in (type(first), type(second)) or not math.isfinite(first + second):
            raise ValueError
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"has the corner {reprlib.repr(given)}; it must be {order}") from None
    longitude, latitude = (second, first) if latitude_first else (first, second)
    if abs(latitude) > 90.0 or abs(longitude) > 360.0:
        swapped = abs(latitude) <= 180.0 and abs(longitude) <= 90.0
        cause = "latitude and longitude look swapped" if swapped else "these are not degrees"
        raise ValueError(
            f"has the corner {reprlib.repr(given)}: {cause}; it must be {order} in WGS84 degrees"
        )
    return float(longitude), float(latitude)


def _corners_in(source: Any) -> Iterator[tuple[float, float]]:
    if isinstance(source, np.ndarray):
        yield from source.tolist()
    elif isinstance(source, dict):
        yield from _corners_in([value for key, value in source.items() if key != "bbox"])
    elif isinstance(source, list):
        with suppress(ValueError):
            yield _corner(source)
        for each in source:
            yield from _corners_in(each)
