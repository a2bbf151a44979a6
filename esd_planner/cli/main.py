"""Pick the subcommand, and turn bad input into one clear line."""

from __future__ import annotations

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence
from importlib.util import find_spec

from esd_planner import __version__

# Each is a module here with add_arguments(parser) and run(arguments) -> exit status. Only the
# chosen one is imported, so that every command starts quickly.
COMMANDS = {
    "demo": "fly the real node against the built-in simulator",
    "solve": "find the optimum of one triangle",
    "node": "run the supplementary UAV's node",
    "run": "run any of the package's nodes, as ros2 run does",
    "check": "list what is unsafe before a flight; changes nothing",
    "replay": "fly the guidance on recorded mesh tracks, faster than real time",
    "report": "write a flight record as one HTML page",
    "mesh": "lay a hexagonal mesh over a region",
    "paper": "regenerate the paper's table and figures",
}

_READER_GONE = 141  # As a shell reports SIGPIPE.
_NO_ROS = (
    "this needs ROS 2, and Python finds no rclpy. Source your ROS 2's setup.bash or, on a machine "
    'without ROS, run pip install ".[ros]" in the checkout'
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run `esd-planner` and return its exit status: 2 for bad input."""
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Not every terminal has ² and π.
    try:
        arguments = _parser(words[0] if words else "").parse_args(words)
        status = int(arguments.run(arguments))
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        # A reader such as `head` has had enough. Python would flush again at exit, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _READER_GONE
    except (ValueError, OSError) as error:
        problem = str(error)
    except ModuleNotFoundError as error:
        library = (error.name or "").partition(".")[0]
        if library in ("", "esd_planner"):
            raise
        of_ros = library == "rclpy" or library.endswith(("_msgs", "_srvs", "_interfaces"))
        problem = (
            _NO_ROS
            if of_ros and find_spec("rclpy") is None
            else f"Python finds no {library}; install the dependencies as docs/install.md says"
        )
    except KeyboardInterrupt:
        return 130
    print(f"esd-planner {words[0]}: {problem}", file=sys.stderr)
    return 2


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="esd-planner",
        description="Keep a supplementary UAV at the optimum of a mesh triangle.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        sentence = f"{summary[0].upper()}{summary[1:]}."
        subparser = subparsers.add_parser(name, help=summary, description=sentence)
        if name == chosen:
            module = importlib.import_module(f"esd_planner.cli.{name}")
            module.add_arguments(subparser)
            subparser.set_defaults(run=module.run)
    return parser
