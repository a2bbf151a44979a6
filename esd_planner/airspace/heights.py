"""The heights that the autopilot's fence and our own ceiling allow. All are above home."""

from __future__ import annotations

import math

from esd_planner.model.catalogue import CheckNotice
from esd_planner.model.notices import Notice
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import Fence

_FENCE_CLEARANCE_M = 2.0
"""Kept from the fence's ceiling and from its floor."""
_LOWEST_M = 2.0
"""No fence makes us fly lower."""


def ceiling_m(fence: Fence, settings: Settings) -> float:
    """The greatest height that is allowed."""
    fenced_m = math.inf if fence.ceiling_m is None else fence.ceiling_m - _FENCE_CLEARANCE_M
    return min(fenced_m, settings.ceiling)


def flight_height_m(wanted_m: float, fence: Fence, settings: Settings) -> float:
    """The height nearest `wanted_m` that is allowed. Where none is, the ceiling wins."""
    return max(min(max(wanted_m, _floor_m(fence)), ceiling_m(fence, settings)), _LOWEST_M)


def no_room(fence: Fence, settings: Settings) -> Notice | None:
    """Why no height is allowed, if none is."""
    bottom_m, top_m = _floor_m(fence), ceiling_m(fence, settings)
    return None if bottom_m <= top_m else CheckNotice.NO_ROOM(bottom_m=bottom_m, top_m=top_m)


def fenced_height(wanted_m: float, fence: Fence, settings: Settings) -> Notice | None:
    """The warning, if the fence allows another height but not this one."""
    height_m = flight_height_m(wanted_m, fence, settings)
    if height_m == wanted_m or no_room(fence, settings):
        return None
    verb = "limits" if height_m < wanted_m else "raises"
    return CheckNotice.FENCED_HEIGHT(verb=verb, height_m=height_m)


def _floor_m(fence: Fence) -> float:
    fenced_m = -math.inf if fence.floor_m is None else fence.floor_m + _FENCE_CLEARANCE_M
    return max(fenced_m, _LOWEST_M)
