"""Pick the subcommand, and turn bad input into one clear line."""

from __future__ import annotations

import argparse
import importlib
import sys
from collections.abc import Sequence

from esd_planner import __version__

# Each is a module here with add_arguments(parser) and run(arguments) -> exit status. Only the
# chosen one is imported, so that every command starts quickly.
COMMANDS = {
    "demo": "fly the real node against the embedded vehicle",
    "solve": "find the optimum of one triangle",
    "node": "run the supplementary UAV's node",
    "run": "run any of the package's nodes, as ros2 run does",
    "check": "list what is unsafe before a flight; changes nothing",
    "replay": "fly the guidance on recorded mesh tracks, faster than real time",
    "report": "write a flight record as one HTML page",
    "mesh": "lay a hexagonal mesh over a region",
    "paper": "regenerate the paper's table and figures",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run `esd-planner` and return its exit status: 2 for bad input."""
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="esd-planner",
        description="Keep a supplementary UAV at the optimum of a mesh triangle.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=summary.capitalize())
        if words[:1] == [name]:
            module = importlib.import_module(f"esd_planner.cli.{name}")
            module.add_arguments(subparser)
            subparser.set_defaults(run=module.run)
    arguments = parser.parse_args(words)
    try:
        return int(arguments.run(arguments))
    except (ValueError, OSError) as error:
        print(f"esd-planner {arguments.command}: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
