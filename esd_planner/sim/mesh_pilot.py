"""Flies SITLs along a tracks file, so that they are a mesh."""

from __future__ import annotations

from collections.abc import Mapping

from esd_planner.flights.tracks import Tracks
from esd_planner.guidance.guidance import Guidance
from esd_planner.model.frames import GeoMotion, LocalFrame
from esd_planner.model.observations import Assignment
from esd_planner.model.settings import Control, Settings
from esd_planner.model.states import State
from esd_planner.model.vehicle import Orders, VehicleStatus

# Guidance under a control centre already takes off and follows a moving point; we are the centre.
SETTINGS = Settings(
    control=Control.CENTRALIZED, auto_start=True, max_speed=10.0, max_range=100_000.0
)
HOVER_S = 10.0
"""From when all are up until they set off, so that the supplementary UAV can get on station."""
_VELOCITY_SPAN_S = 0.2


class MeshPilot:
    """One pilot for all UAVs of the tracks. It does no I/O and reads no clock."""

    def __init__(self, tracks: Tracks) -> None:
        self.start_s: float | None = None
        """When the tracks begin, once that is known."""
        self._tracks = tracks
        self._guidance = {name: Guidance(SETTINGS, ()) for name in tracks.names}

    def step(self, now_s: float, statuses: Mapping[str, VehicleStatus]) -> dict[str, Orders]:
        """Each UAV's orders."""
        all_up = all(each.state is State.TRACKING for each in self._guidance.values())
        if self.start_s is None and all_up:
            self.start_s = now_s + HOVER_S
        track_time_s = -HOVER_S if self.start_s is None else now_s - self.start_s
        orders = {}
        for name, guidance in self._guidance.items():
            target = self._motion(name, track_time_s)
            duty = Assignment("its track", target.position, ("", "", ""), target, now_s, 0.0)
            guidance.assign(duty, now_s)
            orders[name] = guidance.step(now_s, statuses[name]).orders
        return orders

    def _motion(self, name: str, time_s: float) -> GeoMotion:
        before, here, after = (
            self._tracks.position_at(name, time_s + share * _VELOCITY_SPAN_S)
            for share in (-0.5, 0.0, 0.5)
        )
        frame = LocalFrame(here)
        return GeoMotion(here, (frame.to_local(after) - frame.to_local(before)) / _VELOCITY_SPAN_S)
