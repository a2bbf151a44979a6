"""What the commands that judge a flight give back: its figures, its page and its picture."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from esd_planner.cli.words import printable
from esd_planner.files.new_files import write

if TYPE_CHECKING:
    from esd_planner.analysis.assessment import Assessment

_SUFFIXES = {"report": (".html", ".htm"), "picture": (".png",), "record": (".mcap",)}
_MAX_LISTED = 8


def add_output_arguments(
    parser: argparse.ArgumentParser, default_page: str
) -> argparse._ArgumentGroup:
    """Declare the options that `deliver` reads."""
    group = parser.add_argument_group("results")
    page = group.add_mutually_exclusive_group().add_argument
    page(
        "-o", "--report", type=Path, metavar="FILE", help=f"the HTML page (default: {default_page})"
    )
    page("--no-report", action="store_true", help="write no page")
    add = group.add_argument
    add("--picture", type=Path, metavar="FILE", help="also draw the flight as a .png")
    add("--overwrite", action="store_true", help="replace a file rather than number the new one")
    add("--json", action="store_true", help="print the figures as JSON")
    return group


def check_outputs(arguments: argparse.Namespace) -> None:
    """Refuse a file name of the wrong kind before the work is done, and before it is replaced."""
    for option, suffixes in _SUFFIXES.items():
        path = getattr(arguments, option, None)
        if path and path.suffix.lower() not in suffixes:
            raise ValueError(f"--{option} is {path}; give a file name that ends in {suffixes[0]}")


def deliver(
    assessment: Assessment,
    arguments: argparse.Namespace,
    *,
    title: str,
    default_page: Path,
    more: Mapping[str, object],
    json_only: Mapping[str, object] | None = None,
) -> int:
    """Write the files and print the figures. A file that cannot be written costs no figure."""
    from esd_planner.analysis.report import report_html

    contents = {}
    if not arguments.no_report:
        page = report_html(assessment, title).encode()
        contents["report"] = arguments.report or default_page, page
    if arguments.picture:
        from esd_planner.analysis.picture import picture_png

        contents["picture"] = arguments.picture, picture_png(assessment, title)
    written = {}
    for kind, (path, content) in contents.items():
        try:
            written[kind] = str(write(content, path, overwrite=arguments.overwrite))
        except OSError as error:
            problem = f"{path} cannot be written ({error.strerror}); give another as --{kind}"
            print(f"esd-planner {arguments.command}: {problem}", file=sys.stderr)
    if arguments.json:
        files = {kind: written.get(kind) for kind in ("report", "picture")}
        print(
            json.dumps(
                {**assessment.figures.as_dict(), **more, **(json_only or {}), **files}, indent=2
            )
        )
    else:
        print("\n".join(assessment.figures.lines()))
        for label, value in {**more, **written}.items():
            if value:
                shown = _listed(value) if isinstance(value, list) else value
                print(f"{label.capitalize():<18}{printable(str(shown))}")
    return 0 if len(written) == len(contents) else 2


def _listed(names: list[str]) -> str:
    rest = len(names) - _MAX_LISTED
    return ", ".join(names[:_MAX_LISTED]) + f" and {rest} more" * (rest > 0)
