"""`esd-planner demo`: the real node, over real DDS and MAVLink, against the built-in simulator."""

from __future__ import annotations

import argparse
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from tqdm import tqdm

from esd_planner.analysis.assessment import assess
from esd_planner.cli.flight_commands import (
    add_guidance_arguments,
    add_output_arguments,
    check_outputs,
    deliver,
    parameters_of,
)
from esd_planner.files.tracks import read_tracks
from esd_planner.flights.flight import Flight
from esd_planner.flights.tracks import PAPER_LIKE
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import Firmware
from esd_planner.ros.demo.isolation import confine_rmw
from esd_planner.sim import scenario
from esd_planner.sim.closed_loop import take_off_spot
from esd_planner.sim.poses import PoseChannel

_FOLDER = Path("demo-output")
_EXAMPLES = f"""The page and the picture go to {_FOLDER}/, beside those of earlier runs.

examples:
  esd-planner demo --autopilot ardupilot --json
  esd-planner demo --tracking slotted --slot 2
  esd-planner demo --tracks mine.csv --acceleration 5
  esd-planner demo --terrain docs/examples/hills.tif
  esd-planner demo --fleet"""
_BAR = "{desc:<31}{bar}| {n:.0f} of {total:.0f} s"
_LINES = 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.epilog, parser.formatter_class = _EXAMPLES, argparse.RawDescriptionHelpFormatter
    mesh = parser.add_mutually_exclusive_group().add_argument
    tracks = "the flight of three mesh UAVs, in any files that replay reads (default: built in)"
    mesh("--tracks", nargs="+", type=Path, metavar="FILE", help=tracks)
    fleet = "19 mesh UAVs, three incidents, and three aircraft and a spare under a control centre"
    mesh("--fleet", action="store_true", help=fleet)
    late = "seconds by which every pose is late (default: 0.2)"
    parser.add_argument("--delay", type=float, default=0.2, metavar="S", help=late)
    guidance = parser.add_argument_group("guidance and vehicle")
    heights = "--altitude-above", "--min-clearance"
    add_guidance_arguments(
        guidance, ("--tracking", "--slot", "--speed", "--acceleration", *heights)
    )
    add_output_arguments(parser, str(_FOLDER / "demo.html"))
    parser.set_defaults(picture=_FOLDER / "demo.png")


def run(arguments: argparse.Namespace) -> int:
    """Fly, judge, and write the page and the picture."""
    check_outputs(arguments)
    # `kill` gets the same clean-up as Ctrl-C.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        flights = _fly(arguments)
    finally:
        signal.signal(signal.SIGTERM, previous)
    return deliver(
        assess(flights),
        arguments,
        title=_title(arguments),
        default_page=_FOLDER / "demo.html",
        more={"autopilot": arguments.autopilot},
    )


def _title(arguments: argparse.Namespace) -> str:
    if arguments.fleet:
        return "A control centre serves three incidents, and relieves one aircraft"
    if arguments.tracks:
        return f"Demo on {arguments.tracks[0].name}" + " …" * bool(arguments.tracks[1:])
    return "A fourth UAV follows the optimum of a moving triangle"


def _fly(arguments: argparse.Namespace) -> list[Flight]:
    confine_rmw(os.environ)
    from esd_planner.ros.demo.world import World  # It loads rclpy, and so comes second.

    parameters, firmware = parameters_of(arguments, {}), Firmware(arguments.autopilot)
    settings, channel = Settings(**parameters), PoseChannel(delay_s=arguments.delay)
    if arguments.fleet:
        tracks = scenario.tracks()
    else:
        tracks = read_tracks(arguments.tracks or [PAPER_LIKE]).stretch()
        if len(tracks.names) > 3:
            raise ValueError(
                f"the tracks hold {len(tracks.names)} UAVs, and the demo flies amid three; "
                "esd-planner replay picks three with --uav or --incident"
            )
    with World(tracks, channel, arguments.terrain) as world, _progress(tracks.duration_s) as show:
        if arguments.fleet:
            world.add_fleet(firmware, **parameters)
        else:
            world.add_aircraft("", firmware, take_off_spot(tracks, settings), **parameters)
        return world.fly(show)


@contextmanager
def _progress(duration_s: float) -> Iterator[Callable[[str, float], None]]:
    """A bar on a terminal, and a few lines in a log."""
    said: set[tuple[str, int]] = set()

    def show(doing: str, flown_s: float) -> None:
        if not bar.disable:
            bar.set_description_str(doing, refresh=doing != bar.desc)
            bar.update(flown_s - bar.n)
        elif (stage := (doing, int(_LINES * flown_s / duration_s))) not in said:
            said.add(stage)
            flown = f": {flown_s:.0f} of {duration_s:.0f} s" if flown_s else ""
            print(doing + flown, file=sys.stderr)

    with tqdm(total=duration_s, bar_format=_BAR, disable=None, leave=False) as bar:
        yield show
