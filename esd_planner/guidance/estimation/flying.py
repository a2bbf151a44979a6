"""Whether another UAV flies. Its own word decides. Without one, only motion proves that it does.

No altitude proves a landing: a UAV may hover level with our home, or stand on a roof.
"""

from __future__ import annotations

from esd_planner.model.observations import FlightState, Sighting

_UP_M = 3.0
"""Above or below its own home, which an autopilot moves along for as long as it is disarmed."""
_CRUISE_M_S, _CLIMB_M_S, _SINK_M_S = 2.5, 0.8, 0.4
_LASTS_S = 4.0
"""Longer than a jump of a parked receiver's position looks like motion."""


class FlightWatch:
    """Follows one UAV."""

    def __init__(self) -> None:
        self._seen_flying = False
        self._calm_s: float | None = None
        self._level_s = 0.0

    def state(self, now_s: float, seen: Sighting, said: FlightState) -> FlightState:
        """Take a sighting, and what the UAV has last said."""
        heard = seen.overdue_s <= 0.0
        moves = abs(seen.motion.velocity_m_s) > _CRUISE_M_S or seen.climb_m_s > _CLIMB_M_S
        if self._calm_s is None or not (moves and heard):
            self._calm_s = now_s
        if seen.climb_m_s > -_SINK_M_S:
            self._level_s = now_s
        self._seen_flying |= now_s - self._calm_s >= _LASTS_S
        # After a descent it may have landed.
        self._seen_flying &= now_s - self._level_s < _LASTS_S and said is not FlightState.LANDED
        if said is FlightState.UNKNOWN and (self._seen_flying or abs(seen.height_m or 0) > _UP_M):
            return FlightState.FLYING
        return said
