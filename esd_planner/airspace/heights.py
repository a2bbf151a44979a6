"""The heights that the autopilot's fence and our own parameters allow over level ground."""

from __future__ import annotations

import math

from esd_planner.model.catalogue import CheckNotice
from esd_planner.model.notices import Notice
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import Fence

FENCE_CLEARANCE_M = 2.0
"""Kept from the fence's ceiling and from its floor."""
LOWEST_M = 2.0
"""No fence makes us fly lower."""
_LEAST_ROOM_M = 6.0
"""Between the clearance and the ceiling. With less, even a gentle slope could not be flown."""


class Headroom:
    """The least and the greatest height above home, and above the ground."""

    def __init__(self, fence: Fence, settings: Settings) -> None:
        self.floor_m = _inside(fence.floor_m, 1)
        self.ceiling_m = _inside(fence.ceiling_m, -1)
        self.least_m = max(_inside(fence.floor_above_ground_m, 1), LOWEST_M)
        self.most_m = min(_inside(fence.ceiling_above_ground_m, -1), settings.ceiling)
        self.bottom_m = max(self.floor_m, self.least_m)
        self.top_m = min(self.ceiling_m, self.most_m)
        """Where the ground is level with home."""
        wanted_m = min(settings.min_clearance, settings.altitude, self.top_m - _LEAST_ROOM_M)
        self.clearance_m = max(wanted_m, self.least_m)
        """Kept from known ground."""

    def fit(self, wanted_m: float) -> float:
        """The height nearest `wanted_m` that is allowed. Where none is, the ceiling wins."""
        return max(min(max(wanted_m, self.bottom_m), self.top_m), LOWEST_M)

    @property
    def no_room(self) -> Notice | None:
        """Why no height is allowed, if none is."""
        bottom_m, top_m = self.bottom_m, self.top_m
        return None if bottom_m <= top_m else CheckNotice.NO_ROOM(bottom_m=bottom_m, top_m=top_m)

    def fenced(self, wanted_m: float) -> Notice | None:
        """The warning, if the fence allows another height but not this one."""
        if (height_m := self.fit(wanted_m)) == wanted_m or self.no_room:
            return None
        verb = "limits" if height_m < wanted_m else "raises"
        return CheckNotice.FENCED_HEIGHT(verb=verb, height_m=height_m)


def _inside(limit_m: float | None, side: int) -> float:
    return -side * math.inf if limit_m is None else limit_m + side * FENCE_CLEARANCE_M
