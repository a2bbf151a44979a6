"""`esd-planner report`: what a recorded flight achieved."""

from __future__ import annotations

import argparse
from pathlib import Path

from esd_planner.analysis.assessment import assess
from esd_planner.cli.flight_commands import add_output_arguments, check_outputs, deliver

_EXAMPLES = """examples:
  esd-planner report flight.mcap
  esd-planner report uav4.mcap uav5.mcap uav6.mcap --report fleet.html --picture fleet.png"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.epilog, parser.formatter_class = _EXAMPLES, argparse.RawDescriptionHelpFormatter
    about = "a flight record; for a fleet or a team, that of every aircraft"
    parser.add_argument("records", nargs="+", type=Path, metavar="RECORD", help=about)
    add_output_arguments(parser, "the first RECORD's name, ending in .html")


def run(arguments: argparse.Namespace) -> int:
    """Judge the records together, and write the page."""
    from esd_planner.files.record.reader import read_flights

    check_outputs(arguments)
    records = arguments.records
    flights = read_flights(records)
    others = f" and {len(records) - 1} more" if records[1:] else ""
    return deliver(
        assess(flights),
        arguments,
        title=f"Flight of {records[0].name}{others}",
        default_page=records[0].with_suffix(".html"),
        more={"aircraft": [flight.name for flight in flights]},
    )
