"""Zones from EUROCAE ED-269, in which European states publish their UAS zones."""

from __future__ import annotations

import reprlib
from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any

from esd_planner.airspace.outlines import Outline
from esd_planner.files.zones.drawn import Figure, circle, items, members, outlines
from esd_planner.files.zones.geojson import UNRESTRICTED, figures, name_of

_UNITS_M = {"M": 1.0, "FT": 0.3048}


def is_ed269(document: Any) -> bool:
    """Where a GeoJSON feature has one geometry, a zone has a list of volumes."""
    return any(isinstance(members(zone).get("geometry"), list) for zone in _zones(document)[:100])


def ed269_outlines(document: Any, left_out: Counter[str]) -> Iterator[Outline]:
    """Every zone that restricts flying in any way."""
    for position, zone in enumerate(map(members, _zones(document)), start=1):
        if str(zone.get("restriction")) == "NO_RESTRICTION":
            left_out[UNRESTRICTED] += 1
            continue
        volumes = zone.get("geometry")
        # The format gives every volume its heights.
        yield from outlines(
            f"zone {position}", name_of(zone), partial(_figures, volumes), volumes, limited=True
        )


def _zones(document: Any) -> list[Any]:
    top = members(document)
    zones = top.get("features", top.get("uaszonelist", [document] if top else document))
    return zones if isinstance(zones, list) else []


def _figures(volumes: Any) -> Iterator[Figure]:
    for volume in map(members, items(volumes, "volumes")):
        given = volume.get("horizontalprojection")
        shape, unit = members(given), volume.get("uomdimensions")
        if str(shape.get("type")).lower() != "circle":
            yield from figures(given)
        elif unit_m := _UNITS_M.get(str(unit).upper()):
            yield circle(shape.get("center"), shape.get("radius"), unit_m)
        else:
            raise ValueError(f"has the uomDimensions {reprlib.repr(unit)}; it must be M or FT")
