"""A JSON file of zones, in little more memory than its text takes."""

from __future__ import annotations

import json
from typing import Any

import numpy as np

from esd_planner.files.zones.drawn import quick_corners

MAX_DEPTH = 64

_BLOCK = 1 << 18
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))


def parse(text: str) -> Any:
    """The document. Each ring of `coordinates` is an array, if it is sound."""
    _check_depth(text)
    try:
        return json.loads(text, object_hook=_compact)
    except json.JSONDecodeError as error:
        raise ValueError(
            f"is not JSON: {error.msg} at line {error.lineno}, column {error.colno}; "
            "export it again"
        ) from None


def _check_depth(text: str) -> None:
    plain = text.encode(errors="replace").replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(plain.translate(None, _NOT_STRUCTURE), dtype=np.uint8)
    depth = quotes = 0
    for start in range(0, len(marks), _BLOCK):
        block = marks[start : start + _BLOCK]
        seen = quotes + np.cumsum(block == ord('"'))
        steps = np.isin(block, [*b"[{"]).astype(int) - np.isin(block, [*b"]}"])
        depths = depth + np.cumsum(np.where(seen % 2, 0, steps))
        if depths.max() > MAX_DEPTH:
            raise ValueError(f"is nested too deeply: the limit is {MAX_DEPTH} levels")
        depth, quotes = depths[-1], seen[-1]


def _compact(members: dict[str, Any]) -> dict[str, Any]:
    if "coordinates" in members:
        members["coordinates"] = _compacted(members["coordinates"])
    return members


def _compacted(given: Any) -> Any:
    if not (isinstance(given, list) and given and isinstance(given[0], list) and given[0]):
        return given
    if isinstance(given[0][0], list):
        return [_compacted(each) for each in given]
    corners = quick_corners(given)
    return given if corners is None else corners
