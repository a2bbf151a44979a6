"""Where the camera looks."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from esd_planner.guidance.estimation.ground import Ground
from esd_planner.model.decision import Plan
from esd_planner.model.frames import GeoPoint, LocalFrame, dot
from esd_planner.model.settings import CameraMode
from esd_planner.model.vehicle import CameraAim, VehicleStatus

_DIVISIONS = 48
"""Of each side. The middle is then right to about a hundredth of a side."""
_PERIOD_S = 0.2
_OVERHEAD_RAD = math.radians(1.5)
"""This near to straight down the bearing would spin, so it is kept."""


class Camera:
    """Without a plan, it goes on looking at the last place."""

    def __init__(self, ground: Ground) -> None:
        self._ground = ground
        self._middle: GeoPoint | None = None
        self._found_s = -math.inf
        self._bearing_rad: float | None = None

    def aim(
        self,
        now_s: float,
        mode: CameraMode,
        status: VehicleStatus,
        plan: Plan | None,
        incident: GeoPoint | None,
        team: Sequence[GeoPoint],
    ) -> CameraAim:
        """`mode` is the parameter camera, and `team` the area's other aircraft."""
        place = incident if mode is CameraMode.INCIDENT else None
        if mode is not CameraMode.DOWN and place is None:
            if plan and now_s - self._found_s >= _PERIOD_S - 1e-6:
                self._found_s = now_s
                self._middle = served_middle(plan, team) if plan.area.corners else None
            place = self._middle or incident
        if place is None or status.motion is None:
            self._bearing_rad = None
            return CameraAim(-math.pi / 2, status.heading_rad)
        offset_m = LocalFrame(status.motion.position).to_local(place)
        height_m = status.height_m - self._ground.height_m(place)
        height_m = height_m if abs(height_m) > 1.0 else 1.0  # A hillside may be above us.
        if abs(offset_m) > abs(height_m) * math.tan(_OVERHEAD_RAD):
            self._bearing_rad = math.pi / 2 - cmath.phase(offset_m)
        elif self._bearing_rad is None:
            self._bearing_rad = status.heading_rad
        ahead_m = max(dot(offset_m, cmath.rect(1.0, math.pi / 2 - self._bearing_rad)), 0.0)
        return CameraAim(
            -math.atan2(height_m, ahead_m), math.remainder(self._bearing_rad, math.tau)
        )


def served_middle(plan: Plan, team: Sequence[GeoPoint]) -> GeoPoint:
    """The centroid of that part of the triangle to which the optimum is the nearest UAV.

    Unequal reach bends the borders, so the triangle is sampled, and not cut.
    """
    frame, area = LocalFrame(plan.optimum.position), plan.area
    corners_m = [frame.to_local(corner.motion.position) for corner in area.corners]
    ground_m = (_shares() * np.array(corners_m)).sum(axis=1)
    uavs_m = np.array([*corners_m, *map(frame.to_local, team), 0j])[:, None]
    kinds = [0, 1, 2] + [3] * (1 + len(team))
    reach = np.array(area.reach or (1.0,) * 4)[kinds, None]
    heights_m = np.array(area.heights_m or (0.0,) * 4)[kinds, None]
    distances_m = np.hypot(np.abs(ground_m - uavs_m), heights_m) / reach
    ours_m = ground_m[distances_m.argmin(axis=0) == len(kinds) - 1]
    return frame.to_geo(complex(ours_m.mean()) if ours_m.size else 0j)


@cache
def _shares() -> NDArray[np.float64]:
    """The centroids of the equal triangles into which one divides, as shares of its corners."""
    rows = [
        (first + third, second + third, _DIVISIONS - first - second - 2 * third)
        for first in range(_DIVISIONS)
        for second in range(_DIVISIONS - first)
        for third in (1 / 3, 2 / 3)
        if first + second + 2 * third < _DIVISIONS
    ]
    return np.asarray(np.array(rows) / _DIVISIONS)
