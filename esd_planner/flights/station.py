"""When an aircraft counts as on station, which is when its gap counts.

An aircraft is on duty from when it starts to track an area until it is sent elsewhere or taken
over. It is on station once it has stayed near its target for a moment or, failing that, once it
has had ample time to get there. It then stays on station for the rest of that duty, however badly
it flies: holds, faults and lost links all count. So no bad stretch can be left out by being bad.
"""

from __future__ import annotations

import math

from esd_planner.model.frames import GeoPoint
from esd_planner.model.states import SERVING, State

ON_DUTY = frozenset({*SERVING, State.LINK_LOST} - {State.IDLE})

_NEAR_M = 1.0
_SETTLING_S = 2.0
# Ample time: the straight way at max_speed, half as much again for detours, and this for starting
# and stopping.
_DETOUR = 1.5
_SPARE_S = 10.0


class StationWatch:
    """Follows one aircraft's duty, step by step."""

    def __init__(self) -> None:
        self._area: frozenset[str] = frozenset()
        self._deadline_s = math.inf
        self._settled_s = math.inf
        self.on_station = False

    def update(
        self,
        time_s: float,
        corners: tuple[str, ...],
        position: GeoPoint | None,
        target: GeoPoint | None,
        max_speed_m_s: float,
    ) -> None:
        """Take a step. `corners` name the area that the aircraft is on duty for, if any."""
        if (area := frozenset(corners)) != self._area:
            self._area = area
            self._deadline_s = self._settled_s = math.inf
            self.on_station = False
        if self.on_station or not area:
            return
        away_m = position.distance_m(target) if position and target else math.inf
        if self._deadline_s == math.inf:
            self._deadline_s = time_s + _DETOUR * away_m / max_speed_m_s + _SPARE_S
        near = away_m <= _NEAR_M
        self._settled_s = min(self._settled_s, time_s + _SETTLING_S) if near else math.inf
        self.on_station = time_s >= min(self._settled_s, self._deadline_s)
