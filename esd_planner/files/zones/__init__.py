"""Priority and no-fly zones from the files that users have. docs/files.md describes them."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING

from esd_planner.airspace.site import Box, ZoneSource
from esd_planner.model.zones import MAX_CORNERS, MAX_POLYGONS, Zone, Zones
from esd_planner.placement.general.limits import checked_weight

if TYPE_CHECKING:
    from esd_planner.airspace.outlines import Outline

# A file whose zones all lie within this of one another is for one site, so all must be sound.
_SITE_M = 10_000.0


def read_zones(priority: Path | None, no_fly: Path | None) -> Zones:
    """All the zones in up to two files, or a ValueError that names the file, zone and cause."""
    zones, outlines = _read(priority, no_fly)
    return _with_all(zones, no_fly, outlines) if no_fly else zones


def open_zones(priority: Path | None, no_fly: Path | None) -> ZoneSource:
    """As `read_zones`, but no-fly zones that cannot all be used come as an Atlas.

    `zones_around` then gives those of one place.
    """
    zones, outlines = _read(priority, no_fly)
    if not no_fly:
        return zones
    with suppress(ValueError):
        return _with_all(zones, no_fly, outlines)
    from esd_planner.airspace.atlas import Atlas
    from esd_planner.files.zones.formats import naming

    atlas = Atlas(str(no_fly), outlines, zones)
    west, south, *_ = extent = atlas.extent
    if len(outlines) == 1 or Box(west, south, west, south).grown(_SITE_M).holds(extent):
        with naming(no_fly):
            for outline in outlines:
                outline.check()
                outline.check_span(of_edges=True)
    return atlas


def _read(priority: Path | None, no_fly: Path | None) -> tuple[Zones, list[Outline]]:
    """All but the no-fly zones, and their outlines."""
    zones = Zones()
    if priority is None and no_fly is None:
        return zones, []
    # A flight without zones does not pay for Shapely.
    from esd_planner.airspace.outlines import notes_on
    from esd_planner.files.zones.formats import naming, read_outlines

    if priority is not None:
        outlines, notes = read_outlines(Path(priority))
        with naming(priority):
            weighted = tuple(map(_weighted, _checked(outlines), outlines))
        zones = Zones(weighted, notes=notes + notes_on(outlines, "priority"))
    if no_fly is None:
        return zones, []
    outlines, notes = read_outlines(Path(no_fly))
    if inclusions := [each for each in outlines if each.keep_in]:
        with naming(no_fly):
            zones = replace(zones, keep_in=_checked(inclusions))
            _check_overlap(inclusions)
        names = ", ".join(each.name for each in inclusions)
        notes += (f"{no_fly}: the aircraft must stay inside the inclusion fence: {names}",)
    return replace(zones, notes=zones.notes + notes), [o for o in outlines if not o.keep_in]


def _with_all(zones: Zones, path: Path, no_fly: Sequence[Outline]) -> Zones:
    from esd_planner.airspace.outlines import notes_on
    from esd_planner.files.zones.formats import naming

    with naming(path):
        notes = zones.notes + notes_on(no_fly, "no-fly")
        return replace(zones, no_fly=_checked(no_fly), notes=notes)


def _checked(outlines: Sequence[Outline]) -> tuple[Zone, ...]:
    if len(outlines) > MAX_POLYGONS:
        raise ValueError(
            f"has {len(outlines):,} polygons; the limit is {MAX_POLYGONS:,}, so keep only those "
            "near the site"
        )
    if (corners := sum(each.corner_count() for each in outlines)) > MAX_CORNERS:
        raise ValueError(
            f"has {corners:,} corners; the limit is {MAX_CORNERS:,}, so simplify the polygons, or "
            "keep those near the site"
        )
    zones = tuple(each.zone() for each in outlines)
    for outline in outlines:
        outline.check_span()
    return zones


def _weighted(zone: Zone, outline: Outline) -> Zone:
    from esd_planner.files.zones.drawn import number

    if (weight := outline.properties.get("weight")) is None:
        raise ValueError(
            f'{zone.name!r} has no weight; give it a property such as "weight": 2 in GeoJSON, or '
            "data of that name in KML"
        )
    return replace(zone, weight=checked_weight(number(weight), repr(zone.name)))


def _check_overlap(inclusions: Sequence[Outline]) -> None:
    shapes = [each.shape(inclusions[0].rings[0][0, 0]) for each in inclusions]
    if not reduce(lambda both, shape: both.intersection(shape), shapes).area:
        raise ValueError(
            "has inclusion fences with no ground in common, and the aircraft must be inside them "
            "all; keep the one for this site, or draw one around them"
        )
