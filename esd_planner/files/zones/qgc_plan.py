"""The fence of a QGroundControl .plan."""

from __future__ import annotations

import reprlib
from collections.abc import Iterator
from functools import partial
from typing import Any

from esd_planner.airspace.outlines import Outline
from esd_planner.files.zones.drawn import Figure, circle, members, outlines, ring


def plan_outlines(document: Any) -> Iterator[Outline]:
    """Its polygons and circles, which it does not name."""
    fence = members(members(document).get("geofence"))
    if fence and fence.get("version") != 2:
        raise ValueError(
            f"has a fence of version {reprlib.repr(fence.get('version'))}; we read version 2, so "
            "draw it again in QGroundControl 4 or later"
        )
    if not (fence.get("polygons") or fence.get("circles")):
        raise ValueError("is a QGroundControl plan with no fence; draw one under Plan, Fence")
    for kind in ("polygon", "circle"):
        pieces = fence.get(f"{kind}s", [])
        for position, piece in enumerate(
            map(members, pieces if isinstance(pieces, list) else [0]), 1
        ):
            label, keep_in = f"fence {kind} {position}", piece.get("inclusion")
            if not isinstance(keep_in, bool):
                raise ValueError(f'{label} must have "inclusion": true or false')
            yield from outlines(
                label, "", partial(_figures, kind, piece.get(kind)), keep_in=keep_in
            )


def _figures(kind: str, given: Any) -> Iterator[Figure]:
    if kind == "polygon":
        yield (ring(given, latitude_first=True),), 0.0
    else:
        shape = members(given)
        yield circle(shape.get("center"), shape.get("radius"), latitude_first=True)
