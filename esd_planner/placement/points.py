"""Points in metres as callers give them, checked at the door."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Iterable
from typing import Any

Point = tuple[float, float]
Triangle = tuple[Point, Point, Point]
# Tuples, lists and the rows of a NumPy array all qualify.
PointLike = Iterable[float]
PointsLike = Iterable[PointLike]

# Far beyond any map, and small enough that no power of a length overflows.
MAX_COORDINATE_M = 1e12


def _items(given: Any) -> list[Any]:
    """The items of an ordered collection. Text would pass for digits, and a set has no order."""
    if isinstance(given, (str, bytes, set, frozenset, dict)):
        raise TypeError
    return list(given)


def checked_point(given: PointLike, name: str) -> Point:
    """`given` as two floats, or a ValueError that calls it `name`."""
    try:
        x, y = _items(given)
        finite = math.isfinite(x) & math.isfinite(y)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(
            f"{name} is {reprlib.repr(given)}; it must be two numbers, (x, y) in metres"
        ) from None
    point = float(x), float(y)
    if not finite:
        raise ValueError(f"{name} is {point}; both coordinates must be finite")
    if max(map(abs, point)) > MAX_COORDINATE_M:
        raise ValueError(f"{name} is {point}; coordinates must be within ±{MAX_COORDINATE_M:g} m")
    return point


def checked_points(given: PointsLike, name: str) -> list[Point]:
    """Any number of points, or a ValueError that names the bad one."""
    try:
        items = _items(given)
    except TypeError:
        raise ValueError(
            f"{name} is {reprlib.repr(given)}; it must be a list of (x, y) in metres"
        ) from None
    return [checked_point(item, f"{name}[{index}]") for index, item in enumerate(items)]


def checked_mesh(mesh: PointsLike) -> Triangle:
    """The three mesh UAVs, or a ValueError that says what is wrong with them."""
    points = checked_points(mesh, "mesh")
    if len(points) != 3:
        raise ValueError(f"mesh must be three (x, y) points in metres, not {len(points)}")
    return points[0], points[1], points[2]
