"""`esd-planner solve`: one triangle's optimum, beside its usual centres."""

from __future__ import annotations

import argparse
import json
import re
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from esd_planner.analysis.comparison import Answer, Comparison
from esd_planner.cli.typed_points import (
    as_typed,
    look_like_degrees,
    numbers,
    projected,
    three_pairs,
)
from esd_planner.cli.words import NO_FLY_HELP, PRIORITY_HELP, printable
from esd_planner.placement.general.limits import MAX_TEAM, checked_length
from esd_planner.placement.methods.centres import CENTRES
from esd_planner.placement.points import Point, checked_mesh
from esd_planner.placement.solve import METHODS

if TYPE_CHECKING:
    from esd_planner.model.frames import LocalFrame
    from esd_planner.placement.general.zone_map import ZoneMap

_EXAMPLES = """examples:
  esd-planner solve 0,0 120,0 30,90 --picture optimum.png
  esd-planner solve --latlon -33.8570,151.2140 -33.8570,151.2155 -33.8560,151.2146
  esd-planner solve 0,0 120,0 30,90 --reach 1,1,1.5,1 --heights 40,40,60,20 --team 2"""
# Zones further than this and a few triangles from the mesh cannot move its optimum.
_ZONES_REACH_M = 1000.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.epilog, parser.formatter_class = _EXAMPLES, argparse.RawDescriptionHelpFormatter
    # Before Python 3.14, argparse takes -5,3 for an option, and has no public way to be told.
    parser._negative_number_matcher = re.compile(r"-(\.?\d|inf|nan)")
    add = parser.add_argument
    add("points", nargs="+", metavar="POINT", help="the three mesh UAVs, each as X,Y in metres")
    add("--latlon", action="store_true", help="each point is LATITUDE,LONGITUDE in WGS84 degrees")
    methods = f"{', '.join(METHODS)} (default: exact)"
    add("--method", choices=METHODS, default="exact", metavar="NAME", help=methods)
    grid = "of the exhaustive method, in metres (default: 1)"
    add("--grid-step", type=float, default=1.0, metavar="M", help=grid)
    add("--picture", type=Path, metavar="FILE", help="draw the result as .png, .svg or .pdf")
    add("--overwrite", action="store_true", help="replace FILE rather than number the new picture")
    add("--json", action="store_true", help="print the figures as JSON")

    add = parser.add_argument_group("unequal UAVs, zones and teams").add_argument
    add("--reach", metavar="A,B,C,S", help="relative camera reach: the mesh UAVs', then ours")
    add("--heights", metavar="A,B,C,S", help="metres above the ground, in the same order")
    add("--priority-zones", type=Path, metavar="FILE", help=PRIORITY_HELP)
    add("--no-fly-zones", type=Path, metavar="FILE", help=NO_FLY_HELP)
    margin = "metres kept from no-fly zones (default: 0)"
    add("--margin", type=float, default=0.0, metavar="M", help=margin)
    add("--team", type=int, metavar="N", help=f"place N supplementary UAVs, 1 to {MAX_TEAM}")
    apart = "metres kept between team members (default: 0)"
    add("--separation", type=float, default=0.0, metavar="M", help=apart)


def run(arguments: argparse.Namespace) -> int:
    """Solve, draw and print."""
    _refuse_idle_options(arguments)
    scene, frame = _scene(arguments)
    if arguments.team is None:
        name = "optimum" if arguments.method == "exact" else arguments.method
        answer = scene.solve(arguments.method, arguments.grid_step)
    elif arguments.method != "exact":
        raise ValueError(f"method {arguments.method} places one UAV; leave out --method or --team")
    elif not 1 <= arguments.team <= MAX_TEAM:
        raise ValueError(f"--team is {arguments.team}; it must be from 1 to {MAX_TEAM}")
    else:
        name = f"team of {arguments.team}"
        answer = scene.solve_team(arguments.team, arguments.separation)

    picture = _draw(scene, answer, name, frame, arguments) if arguments.picture else None
    if arguments.json:
        print(json.dumps(_as_json(scene, answer, frame, picture, arguments), indent=2))
    else:
        print("\n".join(_table(scene, answer, name, frame)))
        if picture:
            print(f"Picture: {picture}")
    return 0


def _refuse_idle_options(arguments: argparse.Namespace) -> None:
    """An option that changes nothing would let the user believe that it had."""
    if arguments.grid_step != 1.0 and arguments.method != "exhaustive":
        raise ValueError("--grid-step needs --method exhaustive")
    if arguments.margin and arguments.no_fly_zones is None:
        raise ValueError("--margin needs --no-fly-zones")
    if arguments.separation and arguments.team is None:
        raise ValueError("--separation needs --team")


def _scene(arguments: argparse.Namespace) -> tuple[Comparison, LocalFrame | None]:
    pairs = three_pairs(arguments.points)
    mesh, frame = projected(pairs) if arguments.latlon else (checked_mesh(pairs), None)
    if frame is None and look_like_degrees(pairs):
        print(
            "These points were taken for metres; if they are degrees, add --latlon.",
            file=sys.stderr,
        )
    reach, heights = (
        None if text is None else numbers(text, name)
        for name, text in (("--reach", arguments.reach), ("--heights", arguments.heights))
    )
    return Comparison(mesh, reach, heights, _zones(arguments, mesh, frame, heights)), frame


def _zones(
    arguments: argparse.Namespace,
    mesh: Sequence[Point],
    frame: LocalFrame | None,
    heights: Sequence[float] | None,
) -> ZoneMap | None:
    if arguments.priority_zones is None and arguments.no_fly_zones is None:
        return None
    if frame is None:
        raise ValueError("zone files are in degrees, so the points must be too; add --latlon")
    from esd_planner.airspace.airspace import Airspace
    from esd_planner.airspace.layers import ROOM_M, FlightLevels
    from esd_planner.airspace.relevance import Sieve
    from esd_planner.airspace.watch import in_force
    from esd_planner.files.zones import open_zones
    from esd_planner.model.settings import Settings
    from esd_planner.model.vehicle import Circle

    source = open_zones(arguments.priority_zones, arguments.no_fly_zones)
    size_m = max(abs(complex(*corner)) for corner in mesh)
    reach = Circle(frame.origin, _ZONES_REACH_M + 5 * size_m)
    # Only --heights tells how high above the ground we fly. The ceiling is the node's default.
    height_m = heights[-1] if heights else 0.0
    ceiling_m = max(Settings().ceiling, height_m + ROOM_M)
    levels = FlightLevels(height_m, ceiling_m, follows_ground=True, ground_known=bool(heights))
    airspace = Airspace.of(source, checked_length(arguments.margin, "margin_m"))
    airspace = airspace.within([reach], Sieve.at(ceiling_m, time.time()))
    airspace.check_near(frame.origin)
    airspace = in_force(airspace, time.time(), frame.origin, levels)
    for note in airspace.zones.notes:
        print(f"Note: {printable(note)}", file=sys.stderr)
    return airspace.in_frame(frame)


def _draw(
    scene: Comparison,
    answer: Answer,
    name: str,
    frame: LocalFrame | None,
    arguments: argparse.Namespace,
) -> Path:
    from esd_planner.analysis.placement_picture import placement_figure
    from esd_planner.analysis.plots import PICTURE_SUFFIXES, save

    if arguments.picture.suffix.lower() not in PICTURE_SUFFIXES:
        raise ValueError(
            f"--picture is {arguments.picture}; it must end in {', '.join(PICTURE_SUFFIXES)}"
        )
    labels = (f"east of {frame.origin} (m)", "north (m)") if frame else ("x (m)", "y (m)")
    figure = placement_figure(scene, answer, name, labels)
    return save(figure, arguments.picture, overwrite=arguments.overwrite)


def _as_json(
    scene: Comparison,
    answer: Answer,
    frame: LocalFrame | None,
    picture: Path | None,
    arguments: argparse.Namespace,
) -> dict[str, Any]:
    points = [as_typed(point, frame) for point in answer.points]
    centres = {
        name: {
            "point": as_typed(centre.points[0], frame),
            "distance_m": centre.distance_m,
            "allowed": centre.allowed,
        }
        for name, centre in scene.centres().items()
    }
    return {
        "method": arguments.method if arguments.team is None else "team",
        "coordinates": ["latitude_deg", "longitude_deg"] if frame else ["x_m", "y_m"],
        "mesh": three_pairs(arguments.points),
        **({"point": points[0]} if arguments.team is None else {"points": points}),
        "distance_m": answer.distance_m,
        "lower_bound_m": answer.lower_bound_m,
        "worst_points": [as_typed(point, frame) for point in answer.worst_points],
        "mesh_alone_m": scene.service_distance(None),
        "centres": {name: centres.get(name) for name in CENTRES},
        "picture": picture and str(picture),
    }


def _table(scene: Comparison, answer: Answer, name: str, frame: LocalFrame | None) -> list[str]:
    rows = {name: answer}
    if name != "optimum":
        rows["optimum" if name in METHODS else "optimum of 1"] = scene.solve()
    rows |= scene.centres()
    rows["mesh alone"] = Answer((), scene.service_distance(None))
    least_m = min(row.distance_m for row in rows.values() if row.allowed)

    def place(point: Point) -> str:
        digits = 7 if frame else 3
        # Adding zero turns a rounded -0.0 into 0.0.
        return "".join(f"{round(x, digits) + 0.0:14.{digits}f}" for x in as_typed(point, frame))

    first, second = ("latitude", "longitude") if frame else ("x (m)", "y (m)")
    lines = [f"{'':14}{first:>14}{second:>14}   service distance"]
    for label, row in rows.items():
        places = [place(point) for point in row.points] or [""]
        excess = row.distance_m / least_m - 1.0 if least_m else 0.0
        note = f"{100 * excess:+8.1f} %" if row.distance_m != least_m else ""
        note += "" if row.allowed else "  in a no-fly zone or its margin"
        lines.append(f"{label:14}{places[0]:28}{row.distance_m:17.3f} m{note}")
        lines += [f"{'':14}{other}" for other in places[1:]]
    lines.append("")
    lines += [f"{'worst point':14}{place(point)}" for point in answer.worst_points]
    if answer.lower_bound_m is not None and (scene.reach or scene.heights or scene.zones):
        lines.append(f"No allowed point does better than {answer.lower_bound_m:.3f} m.")
    return lines
