"""`esd-planner replay`: fly guidance on recorded mesh tracks, in the built-in simulator."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from tqdm import tqdm

from esd_planner.analysis.assessment import assess
from esd_planner.analysis.replay import Replay
from esd_planner.cli.flight_output import check_outputs, deliver
from esd_planner.cli.replay_options import (
    add_arguments,
    choices_of,
    incidents_of,
    offsets_of,
    settings_of,
)
from esd_planner.cli.words import printable
from esd_planner.files.collector import Collector
from esd_planner.files.tracks import collect
from esd_planner.files.zones import open_zones
from esd_planner.model.vehicle import Firmware
from esd_planner.sim.closed_loop import zones_of_flight
from esd_planner.sim.poses import PoseChannel

__all__ = ["add_arguments", "run"]

_PROGRESS = "{l_bar}{bar}| {n:.0f} of {total:.0f} s flown, {remaining} to go"


def run(arguments: argparse.Namespace) -> int:
    """Read, fly and judge."""
    check_outputs(arguments)
    collector = Collector(arguments.uav, offsets_of(arguments))
    replay = _replay(arguments, collector)
    files, notes = collector.files.values(), [*collector.notes(), *replay.zones.notes]
    # Before the flight, which may be long.
    for line in (
        *(line for file in files for line in file.lines()),
        *(f"Note: {n}" for n in notes),
        "",
    ):
        print(printable(line), file=sys.stderr if arguments.json else sys.stdout, flush=True)
    # disable=None shows the bar only on a terminal.
    with tqdm(
        total=replay.tracks.duration_s, bar_format=_PROGRESS, disable=None, leave=False
    ) as bar:
        flights, records = replay.fly(
            arguments.record,
            overwrite=arguments.overwrite,
            on_progress=lambda flown_s: bar.update(min(flown_s, bar.total) - bar.n),
        )
    return deliver(
        assess(flights),
        arguments,
        title=f"Replay of {', '.join(path.name for path in arguments.files[:3])}"
        + " …" * bool(arguments.files[3:]),
        default_page=Path("replay.html"),
        more={"mesh": list(replay.tracks.names), "records": [str(path) for path in records]},
        json_only={
            "cut_off": any(file.cut_off for file in files),
            "files": [file.as_dict() for file in files],
            "notes": notes,
        },
    )


def _replay(arguments: argparse.Namespace, collector: Collector) -> Replay:
    # The tracks come last, so that a mistyped option is named before a long read.
    settings, incidents = settings_of(arguments), incidents_of(arguments)
    channel = PoseChannel(
        rate_hz=arguments.rate,
        delay_s=arguments.delay,
        jitter_s=arguments.jitter,
        noise_m=arguments.noise,
        loss=arguments.loss,
        seed=arguments.seed,
        velocity_noise_m_s=arguments.velocity_noise,
    )
    choices = choices_of(arguments)
    zones = open_zones(arguments.priority_zones, arguments.no_fly_zones)
    collect(
        arguments.files,
        collector,
        origins=arguments.origin,
        encoding=arguments.encoding,
        choices=choices,
    )
    tracks = collector.mesh_tracks().stretch(arguments.start, arguments.duration)
    return Replay(
        tracks=tracks,
        settings=settings,
        channel=channel,
        firmware=Firmware(arguments.autopilot),
        zones=zones_of_flight(zones, tracks, settings, incidents.values()),
        incidents=incidents,
        team_size=arguments.team,
        aircraft=arguments.aircraft,
        endurance_s=arguments.endurance,
    )
