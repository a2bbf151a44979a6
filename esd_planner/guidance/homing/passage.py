"""The way home over the ground: whether the straight one can be flown, and what its climbs take."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from esd_planner.guidance.homing.cost import effort
from esd_planner.guidance.trajectory.bounds import Bounds, length_m
from esd_planner.guidance.trajectory.corridor import along
from esd_planner.model.frames import Vector

_STEP_M, _MOST_STEPS = 15.0, 400
_ROOM_M = 3.0
"""More than the corridor needs, so that it never bars a way that is taken to be open."""


class Climbs(NamedTuple):
    """What the ground adds to a level flight."""

    delay_s: float
    work_s: float
    """Beside that of the delay."""
    last_height_m: float


class Passage:
    """Straight home, round any zones. If the ground bars that, back the way that we have come."""

    def __init__(self, start_m: Vector, bounds: Bounds) -> None:
        self.way_m, self.retraces = bounds.way_home(start_m), False
        self._corridor = corridor = bounds.corridor
        self._limits_m: list[tuple[float, float]] = []
        if (
            not (corridor.is_level or self._survey())
            and len(trail_m := corridor.ground.trail_m) > 2
        ):
            self.way_m, self.retraces = [start_m, *trail_m[1:-1], 0j], True
            self._survey()

    def climbs(self, height_m: float, cruise_m: float, level_s: float) -> Climbs:
        """From `height_m`, on a way that would take `level_s` if it were level.

        The aircraft slows for the floor and the top, but not to come down to its cruise.
        """
        climb_m_s, sink_m_s = self._corridor.rates_m_s
        if not self._limits_m:
            cruise_m = self._corridor.fit(cruise_m)
            climb_s = max(cruise_m - height_m, 0.0) / climb_m_s
            return Climbs(0.0, climb_s / 2, max(cruise_m, height_m))
        rise_m = delay_s = 0.0
        step_s, last_floor_m = level_s / len(self._limits_m), self._limits_m[0][0]
        for floor_m, top_m in self._limits_m:
            cruise_m += (floor_m - last_floor_m) * self._corridor.follows_ground
            wanted_m = max(min(max(cruise_m, height_m - sink_m_s * step_s), top_m), floor_m)
            rise_m += max(wanted_m - height_m, 0.0)
            needs_s = max((wanted_m - height_m) / climb_m_s, (height_m - wanted_m) / sink_m_s)
            delay_s += max(needs_s - step_s, 0.0)
            height_m, last_floor_m = wanted_m, floor_m
        return Climbs(delay_s, (effort(0.0, 1.0) - 1.0) * rise_m, height_m)

    def _survey(self) -> bool:
        """Note the limits along the way, and say whether each step has a height that leads on."""
        step_m = max(_STEP_M, length_m(self.way_m) / _MOST_STEPS)
        floors_m, tops_m, _ = self._corridor.limits(along(self.way_m, step_m, math.inf)[0])
        room = self._corridor.room
        floors_m, tops_m = np.maximum(floors_m, room.floor_m), np.minimum(tops_m, room.ceiling_m)
        self._limits_m = list(zip(floors_m.tolist(), tops_m.tolist(), strict=True))
        return all(
            max(floor_m, next_floor_m) + _ROOM_M <= min(top_m, next_top_m)
            for (floor_m, top_m), (next_floor_m, next_top_m) in itertools.pairwise(self._limits_m)
        )
