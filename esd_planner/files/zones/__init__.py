"""Priority and no-fly zones from GeoJSON files."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from esd_planner.model.zones import MAX_SPAN_M, Zone, Zones
from esd_planner.placement.general.limits import checked_weight

if TYPE_CHECKING:
    from esd_planner.files.zones.geojson import GeoPolygon

# For each file. They keep a solve inside its slot, and a route quick.
MAX_POLYGONS = 100
MAX_CORNERS = 2000


def _check_size(path: Path, polygons: list[GeoPolygon]) -> None:
    corners = sum(len(ring) for polygon in polygons for ring in polygon.rings)
    for count, limit, what, remedy in (
        (len(polygons), MAX_POLYGONS, "polygons", "keep only those near the site"),
        (corners, MAX_CORNERS, "corners", "simplify the polygons, or keep those near the site"),
    ):
        if count > limit:
            raise ValueError(f"{path}: has {count:,} {what}; the limit is {limit:,}, so {remedy}")
    for polygon in polygons:
        outline = polygon.rings[0]
        if (span_m := max(map(outline[0].distance_m, outline))) > MAX_SPAN_M:
            raise ValueError(
                f"{path}: {polygon.name!r} is {span_m / 1000:,.0f} km across; the limit is "
                f"{MAX_SPAN_M / 1000:g} km, so look for a stray corner, or clip it to the site"
            )


def _read(path: Path | None, *, weighted: bool) -> tuple[Zone, ...]:
    if path is None:
        return ()
    # A flight without zones does not pay for Shapely.
    from esd_planner.files.zones.geojson import number, read_polygons

    polygons = read_polygons(Path(path))
    _check_size(path, polygons)

    def weight(polygon: GeoPolygon) -> float:
        owner = f"{path}: {polygon.name!r}"
        if polygon.properties.get("weight") is None:
            raise ValueError(f'{owner} has no weight; give it a property such as "weight": 2')
        return checked_weight(number(polygon.properties["weight"]), owner)

    return tuple(Zone(p.name, p.rings, weight(p) if weighted else 1.0) for p in polygons)


def read_zones(priority: Path | None, no_fly: Path | None) -> Zones:
    """The zones in up to two files, or a ValueError that names the file, feature and cause."""
    return Zones(_read(priority, weighted=True), _read(no_fly, weighted=False))
