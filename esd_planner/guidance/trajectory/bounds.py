"""Where and how fast setpoints may go: range, heights, fences, zones, the autopilot's limits."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

from esd_planner.guidance.trajectory.routes import Detours, Router
from esd_planner.model.catalogue import (
    CheckNotice,
)
from esd_planner.model.frames import GeoPoint, LocalFrame, Motion, Vector, capped, unit
from esd_planner.model.notices import Notice
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import Fence
from esd_planner.model.zones import Zones

_HOME_SLACK_M = 0.5
"""Home shifts a little at each arming. The range is this much short, so that it need not follow."""

FENCE_CLEARANCE_M = 2.0
"""Kept from the fence's ceiling and from its floor."""

_LOWEST_M = 2.0
"""Above home. No fence makes us fly lower."""


class Bounds:
    """Where the aircraft may be, in a frame around home."""

    def __init__(self, home: GeoPoint, fence: Fence, zones: Zones, settings: Settings) -> None:
        self.frame = LocalFrame(home)
        self._made_from = (fence, settings.max_range, settings.fence_margin)
        self.zones = zones
        self.margin_m = settings.fence_margin
        fenced_m = math.inf if fence.radius_m is None else fence.radius_m - settings.fence_margin
        self.radius_m = max(0.0, min(settings.max_range, fenced_m) - _HOME_SLACK_M)
        self.radius_name = "the fence" if fenced_m < settings.max_range else "max_range"
        ceiling_m = math.inf if fence.ceiling_m is None else fence.ceiling_m
        self.ceiling_m = ceiling_m - FENCE_CLEARANCE_M
        router = Router(self.frame, zones, fence, self.margin_m, self.radius_m)
        self.detours = Detours(router)
        # With the range alone every way is straight.
        self._router = router if zones.bar_ground or fence.keep_in or fence.keep_out else None
        self._homeward: Router | None = None

    def still_hold(self, home: GeoPoint, fence: Fence, settings: Settings) -> bool:
        """Whether these are still the bounds for that home, fence and settings."""
        return (
            self._made_from == (fence, settings.max_range, settings.fence_margin)
            and self.frame.origin.distance_m(home) < _HOME_SLACK_M / 2
        )

    def allows(self, position_m: Vector) -> bool:
        """Whether a setpoint may be there at all. Margins are for comfort and do not count."""
        return abs(position_m) <= self.radius_m + _HOME_SLACK_M / 2 and (
            self._router is None or self._router.allows(position_m)
        )

    def walls(self, position_m: Vector, within_m: float) -> list[tuple[Vector, float]]:
        """Each near boundary: the direction away from it, and the room left to approach it.

        Routes keep the whole margin from a zone. The wall stands at half of it, which leaves room
        to round their corners.
        """
        walls = []
        if (room_m := self.radius_m - abs(position_m)) < within_m:
            walls.append((-unit(position_m), room_m))
        if self._router:
            half_m = self.margin_m / 2
            near = self._router.walls(position_m, within_m + half_m)
            walls += [(away, distance_m - half_m) for away, distance_m in near]
        return sorted(walls, key=lambda wall: wall[1])

    def route(self, start_m: Vector, goal_m: Vector) -> list[Vector]:
        """The waypoints to `goal_m`, or to the nearest allowed point that can be reached."""
        if self._router is None:
            return [capped(goal_m, self.radius_m)]
        return self._router.route(start_m, goal_m) or [start_m]

    def way_home(self, start_m: Vector) -> list[Vector]:
        """From there to home, around zones as far as a way leads."""
        if self._router is None:
            return [start_m, 0j]
        # A router keeps to the last way that it gave, so this one needs its own.
        self._homeward = self._homeward or self._router.without(())
        way_m = [start_m, *(self._homeward.route(start_m, 0j) or ())]
        return way_m if way_m[1:] and not way_m[-1] else [*way_m, 0j]

    def free_s(self, motion: Motion) -> float:
        """For how long that motion could go on, before it meets a zone or the end of the range."""
        start_m, speed_m_s = motion.position_m, abs(motion.velocity_m_s)
        if not speed_m_s:
            return math.inf
        ahead = unit(motion.velocity_m_s)
        from_m = start_m / ahead
        way_m = max(math.sqrt(max(self.radius_m**2 - from_m.imag**2, 0.0)) - from_m.real, 0.0)
        share = self._router.free_share(start_m, start_m + way_m * ahead) if self._router else 1.0
        return share * way_m / speed_m_s

    def is_clear(self, start_m: Vector, end_m: Vector) -> bool:
        """Whether the straight line keeps the margin from all zones. The range does not count."""
        return self._router is None or self._router.is_clear(start_m, end_m, self.margin_m)


def length_m(way_m: Sequence[Vector]) -> float:
    """Along all its legs."""
    return sum(abs(end - start) for start, end in itertools.pairwise(way_m))


def flight_height_m(wanted_m: float, fence: Fence, settings: Settings) -> float:
    """The height nearest `wanted_m` that is allowed. Where none is, the ceilings win."""
    bottom_m, top_m = _room_m(fence, settings)
    return max(min(max(wanted_m, bottom_m), top_m), _LOWEST_M)


def no_room(fence: Fence, settings: Settings) -> Notice | None:
    """Why no height is allowed, if none is."""
    bottom_m, top_m = _room_m(fence, settings)
    return None if bottom_m <= top_m else CheckNotice.NO_ROOM(bottom_m=bottom_m, top_m=top_m)


def fenced_height(wanted_m: float, fence: Fence, settings: Settings) -> Notice | None:
    """The warning, if the fence allows another height but not this one."""
    height_m = flight_height_m(wanted_m, fence, settings)
    if height_m == wanted_m or no_room(fence, settings):
        return None
    verb = "limits" if height_m < wanted_m else "raises"
    return CheckNotice.FENCED_HEIGHT(verb=verb, height_m=height_m)


def _room_m(fence: Fence, settings: Settings) -> tuple[float, float]:
    floor_m = -math.inf if fence.floor_m is None else fence.floor_m + FENCE_CLEARANCE_M
    ceiling_m = math.inf if fence.ceiling_m is None else fence.ceiling_m - FENCE_CLEARANCE_M
    return max(floor_m, _LOWEST_M), min(ceiling_m, settings.ceiling)
