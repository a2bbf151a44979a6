"""`esd-planner mesh`: the stations of a hexagonal mesh over a region."""

from __future__ import annotations

import argparse
import json
from collections.abc import Mapping
from pathlib import Path

from esd_planner.files.new_files import write
from esd_planner.files.zones.formats import read_polygons
from esd_planner.fleet.hexagons import HexagonalMesh, lay_mesh
from esd_planner.model.frames import GeoPoint
from esd_planner.sim.drift import drifting_tracks_csv


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.epilog = "example: esd-planner mesh forest.geojson --radius 70 --picture mesh.png"
    add = parser.add_argument
    add("region", type=Path, metavar="REGION", help="the areas to cover, in any format of zones")
    add("--radius", type=float, required=True, metavar="M", help="what one UAV covers, in metres")
    enclose = "add the stations that put the whole region inside the mesh's triangles"
    add("--enclose", action="store_true", help=enclose)
    for name, default in (("stations", "stations.geojson"), ("tracks", "stations.csv")):
        text = f"where to write the {name} (default: {default})"
        add(f"--{name}", type=Path, default=Path(default), metavar="FILE", help=text)
    duration = "of the tracks, in seconds (default: 60)"
    add("--duration", type=float, default=60.0, metavar="S", help=duration)
    drift = "in the tracks, each UAV drifts up to this many metres from its station (default: 0)"
    add("--drift", type=float, default=0.0, metavar="M", help=drift)
    add("--seed", type=int, default=0, metavar="N", help="of the drift (default: 0)")
    add("--picture", type=Path, metavar="FILE", help="draw the mesh as .png, .svg or .pdf")
    add("--overwrite", action="store_true", help="replace files rather than number the new ones")
    add("--json", action="store_true", help="print the figures as JSON")


def run(arguments: argparse.Namespace) -> int:
    """Lay the mesh, write its files and print its figures."""
    paths = {"stations": arguments.stations, "tracks": arguments.tracks}
    if arguments.picture:
        paths["picture"] = arguments.picture
    if len({path.resolve() for path in (arguments.region, *paths.values())}) <= len(paths):
        raise ValueError("the region and each file to write need a name of their own")
    for kind, path in paths.items():
        if path.is_dir():
            raise ValueError(f"--{kind} is the folder {path}; give a file's name")
    polygons = [polygon.rings for polygon in read_polygons(arguments.region)]
    mesh = lay_mesh(polygons, arguments.radius, enclose=arguments.enclose)
    stations = mesh.stations()
    contents = {
        "stations": _geojson(stations, arguments.radius),
        "tracks": drifting_tracks_csv(
            stations, drift_m=arguments.drift, duration_s=arguments.duration, seed=arguments.seed
        ),
    }
    written = {"picture": _draw(mesh, arguments)} if arguments.picture else {}
    for kind, content in contents.items():
        written[kind] = write(content, paths[kind], overwrite=arguments.overwrite)

    spacing_m, area_m2 = abs(mesh.step_m), mesh.region_m.area
    if arguments.json:
        figures = {"count": len(stations), "spacing_m": spacing_m, "region_area_m2": area_m2}
        print(json.dumps({**figures, **{kind: str(at) for kind, at in written.items()}}, indent=2))
    else:
        print(
            f"{len(stations):,} stations, {spacing_m:.1f} m apart, cover {area_m2 / 1e6:,.4g} km²"
        )
        print(f"around {mesh.frame.origin} (latitude, longitude).")
        for kind, path in written.items():
            print(f"{kind.capitalize()}: {path}")
    return 0


def _draw(mesh: HexagonalMesh, arguments: argparse.Namespace) -> Path:
    # Matplotlib is slow to load.
    from esd_planner.analysis.mesh_picture import mesh_figure
    from esd_planner.analysis.plots import PICTURE_SUFFIXES, save

    if arguments.picture.suffix.lower() not in PICTURE_SUFFIXES:
        endings = ", ".join(PICTURE_SUFFIXES)
        raise ValueError(f"--picture is {arguments.picture}; it must end in {endings}")
    return save(mesh_figure(mesh), arguments.picture, overwrite=arguments.overwrite)


def _geojson(stations: Mapping[str, GeoPoint], radius_m: float) -> bytes:
    features = (
        {
            "type": "Feature",
            "properties": {"name": name, "radius_m": radius_m},
            "geometry": {
                "type": "Point",
                "coordinates": [round(place.longitude_deg, 8), round(place.latitude_deg, 8)],
            },
        }
        for name, place in stations.items()
    )
    lines = ",\n".join(map(json.dumps, features))
    return f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n'.encode()
