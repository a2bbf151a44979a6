"""Mission Planner's fences: a list of MAVLink fence items, a .fen, and a drawn .poly."""

from __future__ import annotations

import io
import itertools
import re
from collections.abc import Iterator

from esd_planner.airspace.outlines import Outline
from esd_planner.files.zones.drawn import Figure, circle, outlines, ring

MAX_LINES = 100_000
# How a list of mission or fence items begins, and how a .fen or a .poly does.
ITEM_LIST = re.compile(r"\s*QGC WPL")
POINT_LIST = re.compile(r"\s*(#.*\n\s*)*[-+]?\d[\d.,]*[ \t]+[-+]?\d[\d.,]*[ \t]*\n")

# MAVLink's commands, and whether each is an inclusion fence.
_VERTICES = {5001: True, 5002: False}
_CIRCLES = {5003: True, 5004: False}
_OTHER_FENCES = range(5005, 5100)

_Row = tuple[int, list[float]]


def item_outlines(text: str) -> Iterator[Outline]:
    """Each item has its command in cell 4, a count or radius in 5, and its place in 9 and 10."""
    rows, count = _rows(text, 12, "a fence item"), 0
    for line, cells in rows:
        command, size = cells[3:5]
        if command in _VERTICES:
            more = itertools.islice(rows, int(size) - 1 if 3 <= size <= MAX_LINES else 0)
            vertices = [cells, *(each for _, each in more)]
            if len(vertices) != size or size < 3 or any(v[3:5] != cells[3:5] for v in vertices):
                raise ValueError(
                    f"line {line} begins a polygon of {size:g} corners, which the lines after it "
                    "do not complete; save the fence again"
                )
            kind, figures = "polygon", _polygon([each[8:10] for each in vertices])
        elif command in _CIRCLES:
            kind, figures = "circle", _circle(cells[8:10], size)
        elif command in _OTHER_FENCES:
            raise ValueError(
                f"line {line} has the fence command {command:g}, which we do not read; draw it as "
                "a polygon or a circle"
            )
        else:
            continue  # Home, the return point, or a mission's item.
        count += 1
        keep_in = (_VERTICES | _CIRCLES)[int(command)]
        yield from outlines(f"fence {kind} {count}", "", figures, keep_in=keep_in)
    if not count:
        raise ValueError("is a mission with no fence; in Mission Planner, save the list FENCE")


def point_outlines(text: str) -> Iterator[Outline]:
    """A .fen has a return point and then an inclusion fence. A .poly has just a polygon."""
    points = [cells for _, cells in _rows(text, 2, "a latitude and a longitude")]
    # Both repeat their first corner at the end, which tells them apart.
    fence, polygon = (len(points) > 3 and points[first] == points[-1] for first in (1, 0))
    if not (fence or polygon):
        raise ValueError(
            "lists corners, but its last is not its first, so it may be cut off; repeat the first"
        )
    label = "fence polygon 1" if fence else "polygon 1"
    yield from outlines(label, "", _polygon(points[fence:]), keep_in=fence)


def _rows(text: str, width: int, what: str) -> Iterator[_Row]:
    for number, line in enumerate(io.StringIO(text), start=1):
        if number > MAX_LINES:
            raise ValueError(f"has more than the limit of {MAX_LINES:,} lines for a fence")
        if not line.strip() or line.lstrip().startswith("#") or ITEM_LIST.match(line):
            continue
        try:
            # Mission Planner writes the decimal mark of its user's language.
            cells = [float(cell) for cell in line[:1000].replace(",", ".").split()]
        except ValueError:
            cells = []
        if len(cells) != width:
            raise ValueError(f"line {number} is {line.strip()[:80]!r}; it must be {what}")
        yield number, cells


def _polygon(corners: list[list[float]]) -> Iterator[Figure]:
    yield (ring(corners, latitude_first=True),), 0.0


def _circle(centre: list[float], radius_m: float) -> Iterator[Figure]:
    yield circle(centre, radius_m, latitude_first=True)
