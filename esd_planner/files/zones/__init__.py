"""Priority and no-fly zones from the files that users have. docs/files.md describes them.

What loads Shapely is imported only once there is a file, so a flight without zones is spared it.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING

from esd_planner.files.refusals import naming
from esd_planner.model.catalogue import Plain
from esd_planner.model.zones import MAX_CORNERS, MAX_POLYGONS, Zone, Zones
from esd_planner.placement.general.limits import checked_weight

if TYPE_CHECKING:
    from esd_planner.airspace.atlas import Atlas
    from esd_planner.airspace.outlines import Outline

# A file whose zones all lie within this of one another is for one site, so all must be sound.
_SITE_M = 10_000.0


def read_zones(priority: Path | None, no_fly: Path | None) -> Zones:
    """All the zones in up to two files, or a ValueError that names the file, zone and cause."""
    zones = _priority_zones(Path(priority)) if priority else Zones()
    if not no_fly:
        return zones
    with naming(no_fly):
        return _with_all(*_with_inclusions(zones, Path(no_fly)))


def open_zones(priority: Path | None, no_fly: Path | None) -> Zones | Atlas:
    """As `read_zones`, but no-fly zones that cannot all be used come as an Atlas.

    An Airspace then takes those of one place.
    """
    zones = read_zones(priority, None)
    if not no_fly:
        return zones
    from esd_planner.airspace.atlas import Atlas

    with naming(no_fly):
        zones, outlines = _with_inclusions(zones, Path(no_fly))
        with suppress(ValueError):
            return _with_all(zones, outlines)
        atlas = Atlas(str(no_fly), outlines, zones)
        if len(outlines) == 1 or atlas.fits_in(_SITE_M):
            for outline in (each for each in outlines if not each.extent.may_lapse):
                outline.check()
                outline.check_span(of_edges=True)
        return atlas


def _priority_zones(path: Path) -> Zones:
    from esd_planner.airspace.relevance import notes_of
    from esd_planner.files.zones.formats import read_outlines

    def weighted(outlines: Sequence[Outline]) -> tuple[Zone, ...]:
        return tuple(map(_weighted, _checked(outlines), outlines))

    with naming(path):
        outlines, notes = read_outlines(path)
        with suppress(ValueError):
            return Zones(weighted(outlines), notes=notes)
        # The computer's clock may be wrong, so it is asked only where the file would be refused.
        now_s = time.time()
        expired = {each: each.extent.begins_s(now_s) == math.inf for each in outlines}
        notes += notes_of((Plain.ZONES_EXPIRED, each.name) for each in outlines if expired[each])
        return Zones(weighted([each for each in outlines if not expired[each]]), notes=notes)


def _with_inclusions(zones: Zones, path: Path) -> tuple[Zones, list[Outline]]:
    """`zones` with a file's inclusion fences, and the outlines of its no-fly zones."""
    from esd_planner.files.zones.formats import read_outlines

    outlines, notes = read_outlines(path)
    if inclusions := [each for each in outlines if each.keep_in]:
        zones = replace(zones, keep_in=_checked(inclusions))
        _check_overlap(inclusions)
        names = ", ".join(each.name for each in inclusions)
        notes += (f"{path}: the aircraft must stay inside the inclusion fence: {names}",)
    return replace(zones, notes=zones.notes + notes), [o for o in outlines if not o.keep_in]


def _with_all(zones: Zones, no_fly: Sequence[Outline]) -> Zones:
    return replace(zones, no_fly=_checked(no_fly))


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
