"""Turn the steps of a flight in memory into a flight to judge."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from typing import TYPE_CHECKING

from esd_planner.model.flight import Flight
from esd_planner.model.settings import Settings
from esd_planner.model.tracks import Tracks
from esd_planner.model.zones import Zones

if TYPE_CHECKING:
    from esd_planner.sim.closed_loop import Step


def add_step(flight: Flight, step: Step, tracks: Tracks) -> None:
    """Add a step, with the true positions. The flight is then shown in the tracks' time."""
    flight.align(step.time_s, step.track_time_s)
    mesh = tracks.positions_at(step.track_time_s)
    flight.add(step.decision, step.status, step.truth.position, mesh)


def flight_of(
    steps: Iterable[Step],
    tracks: Tracks,
    settings: Settings,
    *,
    zones: Zones | None = None,
    name: str = "supplementary",
) -> Flight:
    """The flight that `closed_loop.fly` yields. All of the tracks' time counts."""
    flight = Flight(name, dataclasses.asdict(settings), zones)
    for step in steps:
        add_step(flight, step, tracks)
    return flight
