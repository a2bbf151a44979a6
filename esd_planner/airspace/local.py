"""An airspace in metres around home: its walls, and the ways between them."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from esd_planner.airspace.airspace import Airspace
from esd_planner.airspace.routes import Router
from esd_planner.model.frames import GeoPoint, LocalFrame, Motion, Vector, capped, unit
from esd_planner.placement.general.edges import cross
from esd_planner.placement.general.shapes import area_inside, circle_ring
from esd_planner.placement.general.zone_map import ZoneMap

_HOME_SLACK_M = 0.5
"""Home shifts a little at each arming. The range is this much short, so that it need not follow."""
_ON_EDGE_M = 1e-6


class LocalAirspace:
    """Routes keep the margin from every zone and fence, and stay within `radius_m` of home."""

    def __init__(self, airspace: Airspace, home: GeoPoint, max_range_m: float) -> None:
        self._airspace, self._max_range_m = airspace, max_range_m
        self.frame, self.margin_m = LocalFrame(home), airspace.margin_m
        fence = airspace.fence
        fenced_m = math.inf if fence.radius_m is None else fence.radius_m - self.margin_m
        self.radius_m = max(0.0, min(max_range_m, fenced_m) - _HOME_SLACK_M)
        self.radius_name = "the fence" if fenced_m < max_range_m else "max_range"
        # The walls themselves, without their margin.
        self._real = real = Airspace(replace(airspace.zones, priority=()), fence).in_frame(
            self.frame
        )
        self._walls = real.border[real.border.step != 0.0]
        in_range = area_inside(circle_ring(0j, self.radius_m, outside=False))
        clear = ZoneMap((), real.no_fly, real.keep_in, self.margin_m).allowed_part(in_range)
        self.router = Router(clear, self._walls)
        # A router keeps to the last way that it gave, so the way home needs its own.
        self._homeward = Router(clear, self._walls)

    def is_for(self, airspace: Airspace, home: GeoPoint, max_range_m: float) -> bool:
        """Whether it still holds, or must be made anew."""
        same = (airspace, max_range_m) == (self._airspace, self._max_range_m)
        return same and self.frame.origin.distance_m(home) < _HOME_SLACK_M / 2

    def allows(self, position_m: Vector) -> bool:
        """Whether a setpoint may be there at all. Margins are for comfort and do not count."""
        in_range = abs(position_m) <= self.radius_m + _HOME_SLACK_M / 2
        return in_range and self._real.allows(position_m)

    def walls(self, position_m: Vector, within_m: float) -> list[tuple[Vector, float]]:
        """Each near boundary: the direction away from it, and the room left to approach it.

        Routes keep the whole margin from a zone. The wall stands at half of it, which leaves room
        to round their corners.
        """
        walls = []
        if (room_m := self.radius_m - abs(position_m)) < within_m:
            walls.append((-unit(position_m), room_m))
        half_m = self.margin_m / 2
        near = self._edges_near(position_m, within_m + half_m)
        walls += [(away, distance_m - half_m) for away, distance_m in near]
        return sorted(walls, key=lambda wall: wall[1])

    def route(self, start_m: Vector, goal_m: Vector) -> list[Vector]:
        """The waypoints to `goal_m`, or to the nearest allowed point that can be reached."""
        if not self._airspace.has_walls:
            return [capped(goal_m, self.radius_m)]
        return self.router.route(start_m, goal_m) or [start_m]

    def way_home(self, start_m: Vector) -> list[Vector]:
        """From there to home, around zones as far as a way leads."""
        if not self._airspace.has_walls:
            return [start_m, 0j]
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
        return self._walls.free_share(start_m, start_m + way_m * ahead) * way_m / speed_m_s

    def is_clear(self, start_m: Vector, end_m: Vector) -> bool:
        """Whether the straight line meets no zone, and ends outside their margin."""
        is_free = self._walls.free_share(start_m, end_m) == 1.0
        return is_free and not self._edges_near(end_m, self.margin_m)

    def _edges_near(self, point: Vector, within_m: float) -> list[tuple[Vector, float]]:
        """For each edge that near: the unit vector towards allowed space, and the distance.

        Inside a forbidden area there is one, the nearest way out, and its distance is negative.
        """
        edges = self._walls
        if not len(edges):
            return []
        offsets = point - edges.feet(point)
        distances_m = np.abs(offsets)
        if self._real.allows(point):
            facing = cross(edges.step, offsets) >= -_ON_EDGE_M
            chosen, sign = np.flatnonzero(facing & (distances_m <= within_m)).tolist(), 1.0
        else:
            chosen, sign = [int(distances_m.argmin())], -1.0
        found = []
        for index in chosen:
            distance_m = float(distances_m[index])
            away = sign * offsets[index] if distance_m > _ON_EDGE_M else 1j * edges.step[index]
            found.append((complex(away / abs(away)), sign * distance_m))
        return found
