"""Fly recorded mesh tracks with one aircraft or a fleet, and keep what happened."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from esd_planner.airspace.airspace import Airspace
from esd_planner.airspace.layers import without_sea
from esd_planner.analysis.assessment import assess
from esd_planner.analysis.figures import Figures
from esd_planner.files.collector import listed
from esd_planner.files.libraries import require
from esd_planner.files.new_files import create
from esd_planner.files.terrain import open_terrain
from esd_planner.fleet.centre import Centre
from esd_planner.fleet.settings import CentreSettings
from esd_planner.flights.flight import Flight
from esd_planner.flights.margins import TrueHeights
from esd_planner.flights.tracks import Tracks
from esd_planner.guidance.guidance import Guidance
from esd_planner.model.frames import GeoPoint
from esd_planner.model.settings import Control, Settings
from esd_planner.model.vehicle import Firmware
from esd_planner.model.zones import Zones
from esd_planner.placement.general.limits import MAX_TEAM
from esd_planner.sim.builtin.battery import Battery
from esd_planner.sim.closed_loop import (
    Aircraft,
    Fleet,
    Step,
    middle_of,
    take_off_spots,
    vehicle_for,
)
from esd_planner.sim.poses import PoseChannel
from esd_planner.sim.sitl import check_endurance

if TYPE_CHECKING:
    from esd_planner.files.record.encoder import RecordEncoder

MAX_AIRCRAFT = 100


@dataclass(frozen=True)
class Replay:
    """One aircraft plans for itself. Several fly under a control centre.

    Flying it raises a ValueError with the reason if an incident is refused, or it cannot start.
    """

    tracks: Tracks
    _: KW_ONLY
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
    terrain: Path | str | None = None
    """An elevation file, for the true ground and for guidance. None: the ground is level."""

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
        Airspace(self.zones).check_near(self.tracks.position_at(names[0], 0.0))

    @property
    def _count(self) -> int:
        needed = max(1, len(self.incidents)) * self.team_size
        return needed if self.aircraft is None else self.aircraft

    @property
    def _flown_zones(self) -> Zones:
        return self.zones if self.terrain else without_sea(self.zones)

    def figures(self) -> Figures:
        """Fly, and judge the flight."""
        flights, _ = self.fly()
        return assess(flights).figures

    def fly(
        self,
        record: Path | None = None,
        *,
        overwrite: bool = False,
        on_progress: Callable[[float], object] = lambda flown_s: None,
    ) -> tuple[list[Flight], list[Path]]:
        """Each aircraft's flight and, if asked for, the record that it was written to."""
        fleet = self._fleet()
        flights = {name: Flight(name, self._parameters(), self.zones) for name in fleet.aircraft}
        encoders: dict[str, RecordEncoder] = {}
        paths = []
        with ExitStack() as stack:
            if record:
                for name in flights:
                    stem = record.stem if len(flights) == 1 else f"{record.stem}-{name}"
                    file = stack.enter_context(create(record.with_stem(stem), overwrite=overwrite))
                    paths.append(Path(file.name))
                    encoders[name] = self._encoder(stack, file, name)
            for steps in fleet.fly(self.tracks, self.channel, self.settings):
                for name, step in steps.items():
                    self._add_step(flights[name], step, encoders.get(name))
                on_progress(step.track_time_s)
        return list(flights.values()), paths

    def steps(self) -> Iterator[Step]:
        """Every step of guidance with the truth at that instant, of each aircraft in turn."""
        for steps in self._fleet().fly(self.tracks, self.channel, self.settings):
            yield from steps.values()

    def _fleet(self) -> Fleet:
        """The aircraft on the ground, with the incidents told to whoever plans."""
        settings = dataclasses.replace(self.settings, auto_start=True)
        incidents = self.incidents or {"incident": middle_of(self.tracks)}
        centre, names = None, ["supplementary"]
        if self.aircraft is not None or self._count > 1:
            settings = dataclasses.replace(settings, control=Control.CENTRALIZED)
            centre = self._centre(settings, incidents)
            names = [f"supplementary{number + 1}" for number in range(self._count)]
        terrain = open_terrain(self.terrain) if self.terrain else None
        guidances = [
            Guidance(settings, self.tracks.names, zones=self._flown_zones, terrain=terrain)
            for _ in names
        ]
        if centre is None:
            reply = guidances[0].set_incident(next(iter(self.incidents.values()), None))
            if not reply.accepted:
                raise ValueError(reply.message)
        homes = take_off_spots(
            self.tracks, settings, self._flown_zones, incidents.values(), len(names)
        )
        limits = settings.max_speed, settings.max_acceleration
        aircraft = {}
        for name, guidance, home in zip(names, guidances, homes, strict=True):
            battery = Battery(self.endurance_s or math.inf)
            vehicle = vehicle_for(
                self.firmware, home, *limits, battery, terrain=self.terrain, utc_s=self.tracks.utc_s
            )
            aircraft[name] = Aircraft(guidance, vehicle)
        return Fleet(centre, aircraft)

    def _centre(self, settings: Settings, incidents: Mapping[str, GeoPoint]) -> Centre:
        its_own = CentreSettings.like(settings, team_size=self.team_size)
        centre = Centre(its_own, self.tracks.names, zones=self._flown_zones)
        for name, position in incidents.items():
            if not (reply := centre.set_incident(name, position)).accepted:
                raise ValueError(f"incident {name!r} is refused: {reply.message}")
        return centre

    def _parameters(self) -> dict[str, Any]:
        channel = {f"replay.{name}": value for name, value in vars(self.channel).items()}
        settings = dataclasses.asdict(self.settings)
        battery = {"replay.endurance_s": self.endurance_s} if self.endurance_s else {}
        settings |= {"terrain": str(self.terrain)} if self.terrain else {}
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

    def _add_step(self, flight: Flight, step: Step, record: RecordEncoder | None) -> None:
        """Add a step, with the true positions. The flight is then shown in the tracks' time."""
        position, mesh = step.truth.position, self.tracks.positions_at(step.track_time_s)
        heights = TrueHeights(step.height_m, step.ground_m) if self.terrain else None
        flight.align(step.time_s, step.track_time_s)
        flight.add(step.decision, step.status, position, mesh, heights)
        if record:
            for fix in step.fixes:
                record.add_fix(fix)
            record.add(step.decision, step.status, position, mesh, step.track_time_s, heights)
