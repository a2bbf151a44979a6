"""Points in metres as callers give them, checked at the door."""

from __future__ import annotations

import reprlib
from collections.abc import Collection
from math import hypot, isfinite
from typing import Any

Point = tuple[float, float]
Triangle = tuple[Point, Point, Point]
# Tuples, lists and the rows of a NumPy array all qualify.
PointLike = Collection[float]
PointsLike = Collection[PointLike]

# Far beyond any map, and small enough that no power of a length overflows.
MAX_COORDINATE_M = 1e12


def _items(given: Any) -> list[Any]:
    """The items of a collection. Text is iterable too, but holds no points."""
    if isinstance(given, (str, bytes)):
        raise TypeError
    return list(given)


def checked_point(given: PointLike, name: str) -> Point:
    """`given` as two floats, or a ValueError that calls it `name`."""
    try:
        x, y = _items(given)
        finite = isfinite(x) & isfinite(y)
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
    try:
        (ax, ay), (bx, by), (cx, cy) = mesh
        # One call rules out text, NaN, infinity and absurd sizes: this is on the solver's path.
        if hypot(ax, ay, bx, by, cx, cy) <= MAX_COORDINATE_M:
            return (float(ax), float(ay)), (float(bx), float(by)), (float(cx), float(cy))
        mesh = (ax, ay), (bx, by), (cx, cy)  # An iterator, such as a zip, is used up by now.
    except (TypeError, ValueError, OverflowError):
        pass
    points = checked_points(mesh, "mesh")
    if len(points) != 3:
        raise ValueError(f"mesh must be three (x, y) points in metres, not {len(points)}")
    return points[0], points[1], points[2]
