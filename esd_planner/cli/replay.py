"""`esd-planner replay`: fly guidance on recorded mesh tracks, in the built-in simulator."""

from __future__ import annotations

import argparse
import re
import sys
from pathlib import Path

from tqdm import tqdm

from esd_planner.analysis.assessment import assess
from esd_planner.analysis.replay import Replay
from esd_planner.cli.flight_commands import (
    GUIDANCE_OPTIONS,
    add_guidance_arguments,
    add_output_arguments,
    check_outputs,
    deliver,
    parameters_of,
)
from esd_planner.cli.typed_points import numbers
from esd_planner.cli.words import NO_FLY_HELP, PRIORITY_HELP, printable
from esd_planner.files.accounts import DATED
from esd_planner.files.collector import Collector
from esd_planner.files.terrain import open_terrain
from esd_planner.files.tracks import collect
from esd_planner.files.tracks.choices import ANGLE_UNITS_DEG, ROLES, TIME_UNITS_S, Choices
from esd_planner.files.tracks.values import TimeColumn
from esd_planner.files.zones import open_zones
from esd_planner.model.frames import GeoPoint
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import Firmware
from esd_planner.placement.general.limits import MAX_TEAM
from esd_planner.sim.closed_loop import zones_of_flight
from esd_planner.sim.poses import PoseChannel

_EXAMPLES = """examples:
  esd-planner replay tracks.csv --delay 0.2 --noise 0.5 --json
  esd-planner replay uav1.ulg uav2.bin uav3.tlog --tracking slotted --slot 2 --speed 3
  esd-planner replay a.csv b.csv c.csv --column latitude=gps2.lat --offset b=-3.5
  esd-planner replay mesh.csv --incident 47.3977,8.5456 --team 2 --no-fly-zones zones.geojson
  esd-planner replay tracks.csv --terrain N47E008.hgt --altitude-above ground
  esd-planner replay tracks.csv --aircraft 3 --endurance 600"""

# The fields of PoseChannel that are plain amounts, with their values' names.
_CHANNEL = {
    "--delay": ("delay_s", "S", "seconds by which every pose is late"),
    "--jitter": ("jitter_s", "S", "the deviation of a further, random delay"),
    "--noise": ("noise_m", "M", "the deviation of each position, east and north, in metres"),
    "--loss": ("loss", "SHARE", "the share of poses that never arrive, from 0 to 1"),
    "--rate": ("rate_hz", "HZ", "poses a second from each mesh UAV"),
}
_PROGRESS = "{l_bar}{bar}| {n:.0f} of {total:.0f} s flown, {remaining} to go"
_NOT_IN_REPLAY = {
    "auto_start": "replay always takes off by itself",
    "control": "--aircraft, --team or a second --incident brings in a control centre",
    "height_datums": "tracks have no altitudes, so give --heights",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.epilog, parser.formatter_class = _EXAMPLES, argparse.RawDescriptionHelpFormatter
    # Before Python 3.14, argparse takes -33.9,151.2 for an option, and cannot be told otherwise.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    files = "a .ulg, .bin, .tlog, CSV or GPX of one UAV or several; a ROS bag; or a flight record"
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help=files)
    _add_reading(parser.add_argument_group("reading the tracks"))

    guidance = parser.add_argument_group("guidance and vehicle")
    add_guidance_arguments(guidance, GUIDANCE_OPTIONS)
    other = "any other parameter of guidance, as in --set min_separation=15"
    guidance.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help=other)
    lasts = "seconds for which each battery lasts in a hover (default: for ever)"
    guidance.add_argument("--endurance", type=float, metavar="S", help=lasts)

    add = parser.add_argument_group("the poses' way to the aircraft").add_argument
    for option, (name, value_name, about) in _CHANNEL.items():
        default = getattr(PoseChannel, name)
        about += f" (default: {default:g})"
        add(option, dest=name, type=float, default=default, metavar=value_name, help=about)
    velocity = (
        "report velocity too, with this deviation east and north (default: only the velocity "
        "that the files have, as it is)"
    )
    add("--velocity-noise", dest="velocity_noise_m_s", type=float, metavar="M/S", help=velocity)
    add("--seed", type=int, default=0, metavar="N", help="of jitter, noise and loss (default: 0)")

    _add_areas(parser.add_argument_group("incidents, teams and zones"))
    record = "also write a flight record, one for each aircraft"
    outputs = add_output_arguments(parser, "replay.html")
    outputs.add_argument("--record", type=Path, metavar="FILE", help=record)


def _add_reading(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    uav = "take this UAV or topic; once for each, in the order of --reach (default: all, by name)"
    add("--uav", action="append", default=[], metavar="NAME", help=uav)
    origin = "of a bag's local poses; once for all topics, or once for each"
    add("--origin", action="append", default=[], metavar="LAT,LON", help=origin)
    add("--encoding", metavar="NAME", help="of text files that are not Unicode (default: cp1252)")
    offset = "add seconds to a UAV's or a file's times, or give the UTC date when its clock was 0"
    add("--offset", action="append", default=[], metavar="NAME=S", help=offset)
    column = f"a table's column, by its name or number; ROLE is one of {', '.join(ROLES)}"
    add("--column", action="append", default=[], metavar="ROLE=NAME", help=column)
    add("--time-unit", choices=TIME_UNITS_S, help="of a table's times, if they are plain numbers")
    add("--angle-unit", choices=ANGLE_UNITS_DEG, help="of a table's latitudes and longitudes")
    add("--start", type=float, default=0.0, metavar="S", help="skip this many seconds")
    add("--duration", type=float, metavar="S", help="fly this many seconds (default: to the end)")


def _add_areas(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    incident = "picks the triangle from more than three UAVs; give several for a fleet"
    add("--incident", action="append", default=[], metavar="LAT,LON", help=incident)
    team = f"aircraft for each area, 1 to {MAX_TEAM} (default: 1)"
    add("--team", type=int, default=1, metavar="N", help=team)
    aircraft = "aircraft under a control centre, with spares (default: as many as the teams take)"
    add("--aircraft", type=int, metavar="N", help=aircraft)
    add("--priority-zones", type=Path, metavar="FILE", help=PRIORITY_HELP)
    add("--no-fly-zones", type=Path, metavar="FILE", help=NO_FLY_HELP)


def run(arguments: argparse.Namespace) -> int:
    """Read, fly and judge."""
    check_outputs(arguments)
    collector = Collector(arguments.uav, _offsets_of(arguments))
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
    settings, incidents = _settings_of(arguments), _incidents_of(arguments)
    channel = PoseChannel(**{name: getattr(arguments, name) for name in vars(PoseChannel())})
    choices = _choices_of(arguments)
    zones = open_zones(arguments.priority_zones, arguments.no_fly_zones)
    if arguments.terrain:
        open_terrain(arguments.terrain)
    collect(
        arguments.files,
        collector,
        origins=arguments.origin,
        encoding=arguments.encoding,
        choices=choices,
    )
    tracks = collector.mesh_tracks().stretch(arguments.start, arguments.duration)
    return Replay(
        tracks,
        settings=settings,
        channel=channel,
        firmware=Firmware(arguments.autopilot),
        zones=zones_of_flight(zones, tracks, settings, incidents.values(), arguments.terrain),
        incidents=incidents,
        team_size=arguments.team,
        aircraft=arguments.aircraft,
        endurance_s=arguments.endurance,
        terrain=arguments.terrain,
    )


def _settings_of(arguments: argparse.Namespace) -> Settings:
    """The parameters of guidance that the options give."""
    texts = {}
    for assignment in arguments.set:
        name, equals, text = assignment.replace(":=", "=").partition("=")
        if not equals:
            raise ValueError(f"--set is {assignment!r}; write NAME=VALUE, as in min_separation=15")
        texts[name.strip()] = text.strip()
    for name in sorted(texts.keys() & _NOT_IN_REPLAY):
        raise ValueError(f"{name} cannot be set: {_NOT_IN_REPLAY[name]}")
    return Settings.from_mapping({**parameters_of(arguments, texts), "auto_start": True})


def _choices_of(arguments: argparse.Namespace) -> Choices:
    """What the options say of tables."""
    columns: dict[str, list[str]] = {}
    for assignment in arguments.column:
        role, equals, name = assignment.partition("=")
        if not equals:
            raise ValueError(f"--column is {assignment!r}; write ROLE=NAME, as in latitude=gps.lat")
        columns.setdefault(role.strip().lower(), []).append(name.strip())
    return Choices(columns, arguments.time_unit, arguments.angle_unit)


def _offsets_of(arguments: argparse.Namespace) -> dict[str, float]:
    """The seconds to add to the times of each UAV or file that is named."""
    offsets_s = {}
    for assignment in arguments.offset:
        name, _, text = assignment.rpartition("=")
        times = TimeColumn(1.0, utc=True)
        try:
            offset_s = times.seconds(text)
        except ValueError:
            name = ""
        if not name or not (times.plain or times.kind == DATED) or name in offsets_s:
            raise ValueError(
                f"--offset is {assignment!r}; write NAME=SECONDS once for each, as in uav2=-3.5, "
                "or NAME=2024-01-31T12:00:00Z"
            )
        offsets_s[name] = offset_s
    return offsets_s


def _incidents_of(arguments: argparse.Namespace) -> dict[str, GeoPoint]:
    """The incidents, named in the order given."""
    incidents = {}
    for number, text in enumerate(arguments.incident, 1):
        degrees = numbers(text, "--incident")
        if len(degrees) != 2:
            raise ValueError(f"--incident is {text!r}; write LATITUDE,LONGITUDE, as in 47.39,8.54")
        incidents[f"incident {number}"] = point = GeoPoint(*degrees)
        if defect := point.defect():
            raise ValueError(f"--incident is {text!r}, which is {defect}")
    return incidents
