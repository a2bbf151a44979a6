"""Three points as people type or paste them, in metres or in degrees."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from itertools import combinations
from typing import TYPE_CHECKING

from esd_planner.placement.points import Point, Triangle, checked_mesh

if TYPE_CHECKING:
    from esd_planner.model.frames import LocalFrame

# A flat frame stretches a triangle of this size by 1 part in 100,000.
MAX_SIDE_M = 100_000.0
_EXAMPLE = "0,0 100,0 30,80"


def _groups(text: str) -> list[list[str]]:
    """The words between spaces, each split at its commas."""
    text = re.sub(r"[()\[\];°]", " ", text.replace("−", "-"))
    return [word.split(",") for word in re.sub(r"\s*,\s*", ",", text).strip(", ").split()]


def numbers(text: str, name: str) -> tuple[float, ...]:
    """Every number in `text`, or a ValueError that calls it `name`."""
    found = []
    for word in (word for group in _groups(text) for word in group):
        try:
            found.append(float(word))
        except ValueError:
            raise ValueError(f"{word!r} in {name} is not a number") from None
    return tuple(found)


def three_pairs(words: Sequence[str]) -> Triangle:
    """The pairs of numbers in a command's words, with or without commas and brackets."""
    text = " ".join(words)
    values = numbers(text, "the points")
    sizes = {len(group) for group in _groups(text)}
    if len(values) != 6 or sizes not in ({1}, {2}, {6}):
        raise ValueError(
            f"got {text!r}; give three points of two numbers each, such as {_EXAMPLE}, with a "
            "point for decimals"
        )
    return (values[0], values[1]), (values[2], values[3]), (values[4], values[5])


def look_like_degrees(pairs: Triangle) -> bool:
    """Whether the pairs make more sense as latitude and longitude than as metres."""
    across = max(math.dist(a, b) for a, b in combinations(pairs, 2))
    return 0.0 < across < 0.5 and all(abs(x) <= 90.0 and abs(y) <= 180.0 for x, y in pairs)


def projected(pairs: Triangle) -> tuple[Triangle, LocalFrame]:
    """Latitudes and longitudes as metres east and north of their centroid, and that frame."""
    from esd_planner.model.frames import GeoPoint, LocalFrame

    places = [GeoPoint(*pair) for pair in pairs]
    for number, place in enumerate(places, 1):
        if not (abs(place.latitude_deg) <= 90.0 and abs(place.longitude_deg) <= 180.0):
            raise ValueError(
                f"point {number} is {place}; give the latitude first, within ±90°, then the "
                "longitude, within ±180°"
            )
    for (first, a), (second, b) in combinations(enumerate(places, 1), 2):
        if (side_m := a.distance_m(b)) > MAX_SIDE_M:
            raise ValueError(
                f"points {first} and {second} are {side_m / 1000:,.0f} km apart, and the limit is "
                f"{MAX_SIDE_M / 1000:g} km; look for a lost sign or a swapped pair, or leave out "
                "--latlon if these are metres"
            )
    around_first = LocalFrame(places[0])
    frame = LocalFrame(around_first.to_geo(sum(map(around_first.to_local, places)) / 3))
    return checked_mesh([(at.real, at.imag) for at in map(frame.to_local, places)]), frame


def as_typed(point: Point, frame: LocalFrame | None) -> Point:
    """A point in metres, in the coordinates that the mesh was given in."""
    if frame is None:
        return point
    place = frame.to_geo(complex(*point))
    return place.latitude_deg, place.longitude_deg
