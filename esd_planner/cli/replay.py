"""`esd-planner replay`: fly the guidance on recorded mesh tracks, against the embedded vehicle."""

from __future__ import annotations

import argparse
from pathlib import Path

from tqdm import tqdm

from esd_planner.analysis.assessment import assess
from esd_planner.analysis.replay import Replay
from esd_planner.cli.flight_output import check_outputs, deliver
from esd_planner.cli.replay_options import add_arguments, incidents_of, settings_of
from esd_planner.files.tracks import read_tracks
from esd_planner.files.zones import read_zones
from esd_planner.model.vehicle import Firmware
from esd_planner.sim.poses import PoseChannel

__all__ = ["add_arguments", "run"]

_PROGRESS = "{l_bar}{bar}| {n:.0f} of {total:.0f} s flown, {remaining} to go"


def run(arguments: argparse.Namespace) -> int:
    """Read, fly and judge."""
    check_outputs(arguments)
    replay = _replay(arguments)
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
    )


def _replay(arguments: argparse.Namespace) -> Replay:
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
    zones = read_zones(arguments.priority_zones, arguments.no_fly_zones)
    tracks = read_tracks(
        arguments.files, uavs=arguments.uav, origins=arguments.origin, encoding=arguments.encoding
    )
    return Replay(
        tracks=tracks.stretch(arguments.start, arguments.duration),
        settings=settings,
        channel=channel,
        firmware=Firmware(arguments.autopilot),
        zones=zones,
        incidents=incidents,
        team_size=arguments.team,
        aircraft=arguments.aircraft,
        endurance_s=arguments.endurance,
    )
