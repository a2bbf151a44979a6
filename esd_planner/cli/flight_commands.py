"""What the commands that fly or judge share: options, and the figures, page and picture."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from esd_planner.analysis.assessment import Assessment
from esd_planner.analysis.report import report_html
from esd_planner.cli.typed_points import numbers
from esd_planner.cli.words import printable
from esd_planner.files.new_files import write
from esd_planner.model.parameters import Spec
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import Firmware

# The node's parameters that have an option of their own, with its value's name.
GUIDANCE_OPTIONS = {
    "--slot": ("slot", "S"),
    "--speed": ("max_speed", "M/S"),
    "--acceleration": ("max_acceleration", "M/S²"),
    "--altitude-above": ("altitude_above", "NAME"),
    "--min-clearance": ("min_clearance", "M"),
    "--tracking": ("tracking", "NAME"),
    "--method": ("method", "NAME"),
    "--grid-step": ("grid_step", "M"),
    "--reach": ("reach", "A,B,C,S"),
    "--heights": ("heights", "A,B,C,S"),
}
_SUFFIXES = {"report": (".html", ".htm"), "picture": (".png",), "record": (".mcap",)}
_MAX_LISTED = 8


def add_guidance_arguments(group: argparse._ArgumentGroup, options: Iterable[str]) -> None:
    """Declare these of GUIDANCE_OPTIONS, the simulated autopilot and its ground."""
    for option in options:
        name, value_name = GUIDANCE_OPTIONS[option]
        spec = Settings.specs()[name]
        about = spec.description + (f" One of {', '.join(spec.choices)}." * bool(spec.choices[2:]))
        default = "" if spec.is_list else f" (default: {spec.default} {spec.unit}".rstrip() + ")"
        group.add_argument(option, dest=name, metavar=value_name, help=about + default)
    firmwares = [firmware.value for firmware in Firmware]
    like = "whose rules the built-in simulator follows (default: px4)"
    group.add_argument("--autopilot", choices=firmwares, default=Firmware.PX4.value, help=like)
    ground = "fly over the ground of this GeoTIFF or SRTM .hgt (default: level ground)"
    group.add_argument("--terrain", type=Path, metavar="FILE", help=ground)


def parameters_of(arguments: argparse.Namespace, others: Mapping[str, str]) -> dict[str, Any]:
    """The values that the options give, and those of the `others`, which are still text."""
    names = (name for name, _ in GUIDANCE_OPTIONS.values())
    texts = {**others, **{name: text for name in names if (text := vars(arguments).get(name))}}
    specs = Settings.specs()
    return {
        name: _value(specs[name], text) if name in specs else text for name, text in texts.items()
    }


def _value(spec: Spec, text: str) -> object:
    if spec.is_list:
        return numbers(text, spec.name)
    try:
        return spec.item_type(text)
    except ValueError:
        return text  # Settings says what it must be.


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
    contents = {}
    if not arguments.no_report:
        page = report_html(assessment, title).encode()
        contents["report"] = arguments.report or default_page, page
    if arguments.picture:
        # Matplotlib is slow to load.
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
        values = {**assessment.figures.as_dict(), **more, **(json_only or {}), **files}
        print(json.dumps(values, indent=2))
    else:
        print(assessment.figures)
        for label, value in {**more, **written}.items():
            if value:
                shown = _listed(value) if isinstance(value, list) else value
                print(f"{label.capitalize():<18}{printable(str(shown))}")
    return 0 if len(written) == len(contents) else 2


def _listed(names: list[str]) -> str:
    rest = len(names) - _MAX_LISTED
    return ", ".join(names[:_MAX_LISTED]) + f" and {rest} more" * (rest > 0)
