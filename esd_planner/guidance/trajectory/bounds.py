"""Where setpoints may be: the range from home, the ceiling, fences and no-fly zones."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from esd_planner.guidance.trajectory.envelope import FENCE_CLEARANCE_M
from esd_planner.model.frames import GeoPoint, LocalFrame, Vector, capped, unit
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import Fence
from esd_planner.model.zones import Zones

if TYPE_CHECKING:
    from esd_planner.guidance.trajectory.routes import Detours, Router

_HOME_SLACK_M = 0.5
"""Home shifts a little at each arming. The range is this much short, so that it need not follow."""


class Bounds:
    """The allowed airspace, in a frame around home."""

    def __init__(self, home: GeoPoint, fence: Fence, zones: Zones, settings: Settings) -> None:
        self.frame = LocalFrame(home)
        self._made_from = (fence, settings.max_range, settings.fence_margin)
        self.margin_m = settings.fence_margin
        fenced_m = math.inf if fence.radius_m is None else fence.radius_m - settings.fence_margin
        self.radius_m = max(0.0, min(settings.max_range, fenced_m) - _HOME_SLACK_M)
        self.radius_name = "the fence" if fenced_m < settings.max_range else "max_range"
        ceiling_m = math.inf if fence.ceiling_m is None else fence.ceiling_m
        self.ceiling_m = ceiling_m - FENCE_CLEARANCE_M
        self._router: Router | None = None
        self.detours: Detours | None = None
        if zones.no_fly or fence.keep_in or fence.keep_out:
            from esd_planner.guidance.trajectory.routes import Detours, Router

            self._router = Router(self.frame, zones, fence, self.margin_m, self.radius_m)
            self.detours = Detours(self._router)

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
        goal_m = capped(goal_m, self.radius_m)
        if self._router is None:
            return [goal_m]
        return self._router.route(start_m, goal_m) or [start_m]
