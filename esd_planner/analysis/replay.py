"""Fly recorded mesh tracks with one aircraft or a fleet, and keep what happened."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from esd_planner.files.collector import listed
from esd_planner.files.libraries import require
from esd_planner.files.new_files import create
from esd_planner.flights.flight import Flight
from esd_planner.flights.tracks import Tracks
from esd_planner.model.frames import GeoPoint
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import Firmware
from esd_planner.model.zones import Zones
from esd_planner.placement.general.limits import MAX_TEAM
from esd_planner.sim.closed_loop import MAX_AIRCRAFT, Step, fly, fly_fleet
from esd_planner.sim.poses import PoseChannel
from esd_planner.sim.sitl import check_endurance

if TYPE_CHECKING:
    from esd_planner.files.record.encoder import RecordEncoder


@dataclass(frozen=True, kw_only=True)
class Replay:
    """One aircraft plans for itself. Several fly under a control centre."""

    tracks: Tracks
    settings: Settings = field(default_factory=Settings)
    channel: PoseChannel = field(default_factory=PoseChannel)
    firmware: Firmware = Firmware.PX4
    zones: Zones = field(default_factory=Zones)
    incidents: Mapping[str, GeoPoint] = field(default_factory=dict)
    team_size: int = 1
    aircraft: int | None = None
    """Under a control centre. None: as many as it takes, and no centre if that is one."""
    endurance_s: float | None = None
    """How long each battery lasts in a hover. None: for ever."""

    def __post_init__(self) -> None:
        names = self.tracks.names
        if len(names) > 3 and not self.incidents:
            raise ValueError(
                f"the files hold {len(names)} UAVs ({listed(names)}); pick three with --uav NAME "
                "for each, or let --incident LATITUDE,LONGITUDE pick the triangle"
            )
        if not 1 <= self.team_size <= MAX_TEAM:
            raise ValueError(f"--team is {self.team_size}; it must be from 1 to {MAX_TEAM}")
        if not 1 <= self._count <= MAX_AIRCRAFT:
            raise ValueError(f"--aircraft is {self._count}; it must be from 1 to {MAX_AIRCRAFT}")
        if self.endurance_s is not None:
            check_endurance(self.endurance_s, "--endurance")
        self.zones.check_near(self.tracks.position_at(names[0], 0.0))

    @property
    def _count(self) -> int:
        needed = max(1, len(self.incidents)) * self.team_size
        return needed if self.aircraft is None else self.aircraft

    def fly(
        self,
        record: Path | None = None,
        *,
        overwrite: bool = False,
        on_progress: Callable[[float], object] = lambda flown_s: None,
    ) -> tuple[list[Flight], list[Path]]:
        """Each aircraft's flight and, if asked for, the record that it was written to."""
        flights: dict[str, Flight] = {}
        encoders: dict[str, RecordEncoder] = {}
        paths: list[Path] = []
        with ExitStack() as stack:
            for steps in self._steps():
                for name, step in steps.items():
                    if name not in flights:
                        flights[name] = Flight(name, self._parameters(), self.zones)
                        if record:
                            stem = record.stem if len(steps) == 1 else f"{record.stem}-{name}"
                            file = stack.enter_context(
                                create(record.with_stem(stem), overwrite=overwrite)
                            )
                            paths.append(Path(file.name))
                            encoders[name] = self._encoder(stack, file, name)
                    add_step(flights[name], step, self.tracks)
                    if record:
                        _record(encoders[name], step, self.tracks)
                on_progress(step.track_time_s)
        return list(flights.values()), paths

    def _parameters(self) -> dict[str, Any]:
        channel = {f"replay.{name}": value for name, value in vars(self.channel).items()}
        settings = dataclasses.asdict(self.settings)
        battery = {"replay.endurance_s": self.endurance_s} if self.endurance_s else {}
        return {**settings, "replay.autopilot": self.firmware.value, **channel, **battery}

    def _encoder(self, stack: ExitStack, file: Any, name: str) -> RecordEncoder:
        require("mcap", "flight records")
        from esd_planner.files.record.encoder import RecordEncoder

        encoder = RecordEncoder(
            file, self._parameters(), self.zones, name=name, mesh_names=self.tracks.names
        )
        stack.enter_context(closing(encoder))
        stack.callback(encoder.finish)
        return encoder

    def _steps(self) -> Iterator[Mapping[str, Step]]:
        options: dict[str, Any] = {
            "channel": self.channel,
            "firmware": self.firmware,
            "max_acceleration_m_s2": self.settings.max_acceleration,
            "zones": self.zones,
            "endurance_s": self.endurance_s or math.inf,
        }
        if self.aircraft is not None or self._count > 1:
            options |= {"aircraft": self._count, "team_size": self.team_size}
            return fly_fleet(self.tracks, self.settings, self.incidents, **options)
        incident = next(iter(self.incidents.values()), None)
        steps = fly(self.tracks, self.settings, incident=incident, **options)
        return ({"supplementary": step} for step in steps)


def _record(encoder: RecordEncoder, step: Step, tracks: Tracks) -> None:
    for fix in step.fixes:
        encoder.add_fix(fix)
    mesh = tracks.positions_at(step.track_time_s)
    encoder.add(step.decision, step.status, step.truth.position, mesh, step.track_time_s)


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
