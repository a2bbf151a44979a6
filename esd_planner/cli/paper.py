"""`esd-planner paper`: the paper's table and figures made anew, and its numbers beside ours."""

from __future__ import annotations

import argparse
import dataclasses
import json
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from tqdm import tqdm

from esd_planner.files.new_files import write

if TYPE_CHECKING:
    from esd_planner.analysis.paper.backbone import Backbone
    from esd_planner.analysis.paper.exhibit import Exhibit, Measurement

EXHIBITS = {"table1": "Table 1", **{f"figure{n}": f"Figure {n}" for n in range(5, 11)}}
_PROGRESS = "{desc:10}{bar}| {n} of {total}, {elapsed}"
_WIDTH = 52


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.epilog = "The paper is Li, Zhang and Cai, doi:10.1016/j.jnca.2019.05.006."
    add = parser.add_argument
    folder = "for the pictures and their numbers (default: paper)"
    add("-o", "--output", type=Path, default=Path("paper"), metavar="FOLDER", help=folder)
    only = f"any of {', '.join(EXHIBITS)} (default: all)"
    add("--only", nargs="+", choices=EXHIBITS, default=EXHIBITS, metavar="NAME", help=only)
    kinds = ("png", "svg", "pdf")
    add("--format", choices=kinds, default="png", help="of the pictures (default: png)")
    add("--overwrite", action="store_true", help="replace a file rather than number the new one")
    add("--json", action="store_true", help="print the figures as JSON")


def run(arguments: argparse.Namespace) -> int:
    """Compute, write and print."""
    try:
        arguments.output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ValueError(
            f"{arguments.output} cannot be made a folder ({error.strerror}); give another as "
            "--output"
        ) from None
    names = [name for name in EXHIBITS if name in arguments.only]
    made = {}
    # The bar is on stderr, and a program that reads the JSON has no use for it.
    quiet = arguments.json and not sys.stderr.isatty()
    with tqdm(names, bar_format=_PROGRESS, mininterval=0, disable=quiet, leave=False) as bar:
        makers = _makers()
        for name in bar:
            bar.set_description_str(EXHIBITS[name])
            exhibit = makers[name]()
            made[name] = exhibit, _write(name, exhibit, arguments)

    if arguments.json:
        figures = {
            name: {
                "title": exhibit.title,
                "findings": [dataclasses.asdict(finding) for finding in exhibit.findings],
                "note": exhibit.note or None,
                "files": [str(path) for path in paths],
            }
            for name, (exhibit, paths) in made.items()
        }
        print(json.dumps(figures, indent=2))
    else:
        print(f"{'':{_WIDTH + 2}}{'paper':>9}{'ours':>10}")
        print("\n\n".join("\n".join(_lines(name, *result)) for name, result in made.items()))
    return 0


def _makers() -> dict[str, Callable[[], Exhibit]]:
    # Imported here, so that --help need not wait for Matplotlib and MAVLink.
    from esd_planner.analysis.paper import flights, shapes
    from esd_planner.analysis.paper.backbone import Backbone
    from esd_planner.files.tracks import read_tracks
    from esd_planner.flights.tracks import PAPER_LIKE

    @cache
    def backbone() -> Backbone:
        return Backbone(read_tracks([PAPER_LIKE]))

    return {
        "table1": shapes.table1,
        "figure5": shapes.figure5,
        "figure6": lambda: flights.figure6(backbone()),
        "figure7": shapes.figure7,
        "figure8": lambda: flights.figure8(backbone()),
        "figure9": lambda: flights.figure9(backbone()),
        "figure10": lambda: flights.figure10(backbone()),
    }


def _write(name: str, exhibit: Exhibit, arguments: argparse.Namespace) -> list[Path]:
    from esd_planner.analysis.plots import save

    folder, overwrite = arguments.output, arguments.overwrite
    paths = [write(exhibit.as_csv(), folder / f"{name}.csv", overwrite=overwrite)]
    if exhibit.figure:
        picture = folder / f"{name}.{arguments.format}"
        paths.insert(0, save(exhibit.figure, picture, overwrite=overwrite))
    return paths


def _lines(name: str, exhibit: Exhibit, paths: list[Path]) -> Iterator[str]:
    yield f"{EXHIBITS[name]}: {exhibit.title} ({', '.join(map(str, paths))})"
    yield from map(_line, exhibit.findings)
    if exhibit.note:
        yield f"  {exhibit.note}"


def _line(finding: Measurement) -> str:
    def shown(value: float | None) -> str:
        if value is None:
            return "-"
        if not finding.unit:
            return f"{value:.5g}"
        return f"{value:.2f}" if abs(value) >= 0.005 else f"{value:.0e}"

    values = f"{shown(finding.published):>9}{shown(finding.ours):>10}"
    return f"  {finding.quantity:{_WIDTH}}{values} {finding.unit}".rstrip()
