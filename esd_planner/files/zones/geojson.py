"""Zones from GeoJSON (RFC 7946), and from EUROCAE ED-318, which adds circles and layers to it."""

from __future__ import annotations

import json
import re
import reprlib
from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any

from esd_planner.airspace.outlines import Outline
from esd_planner.files.zones.drawn import Figure, circle, items, members, outlines, ring

UNRESTRICTED = "zones with no restriction"

# The older GeoJSON let a file name its coordinate system. These all mean degrees, within a metre
# or two of WGS84: WGS84 itself in two and three dimensions, ETRS89 and NAD83.
_DEGREES = re.compile(r"CRS:?84|\b(4326|4979|4258|4269)\b", re.IGNORECASE)


def geojson_outlines(document: Any, left_out: Counter[str]) -> Iterator[Outline]:
    """Of a collection or a list of features, one feature, or one geometry."""
    top = members(document)
    if top.get("crs") and not _DEGREES.search(system := json.dumps(top["crs"], default=str)):
        raise ValueError(f"has the coordinate system {system[:120]}; export it as EPSG:4326")
    features = document if isinstance(document, list) else top.get("features", [document])
    for position, given in enumerate(features if isinstance(features, list) else (), start=1):
        feature = members(given)
        properties, geometry = members(feature.get("properties")), feature.get("geometry", given)
        if str(properties.get("type")) == "NO_RESTRICTION":
            left_out[UNRESTRICTED] += 1
            continue
        yield from outlines(
            f"feature {position}",
            name_of(properties),
            partial(figures, geometry),
            geometry,
            limited=bool(properties.get("limitedapplicability")) or _has_layer(geometry),
            properties=properties,
        )


def name_of(zone: dict[str, Any]) -> str:
    """ED-318 gives a name in several languages, of which English or else the first is taken."""
    name = zone.get("name")
    if isinstance(name, list):
        texts = [each for each in map(members, name) if each.get("text")]
        english = [each for each in texts if str(each.get("lang")).lower().startswith("en")]
        name = next((each["text"] for each in english + texts), "")
    return str(name or zone.get("identifier") or "")


def figures(given: Any) -> Iterator[Figure]:
    """The polygons and circles of a geometry."""
    geometry = members(given)
    kind, coordinates = str(geometry.get("type", "")).strip(), geometry.get("coordinates")
    if kind.lower() == "polygon":
        yield tuple(map(ring, items(coordinates, "rings"))), 0.0
    elif kind.lower() == "multipolygon":
        for polygon in items(coordinates, "polygons"):
            yield tuple(map(ring, items(polygon, "rings"))), 0.0
    elif kind.lower() == "geometrycollection":
        for member in items(geometry.get("geometries"), "geometries"):
            yield from figures(member)
    elif kind.lower() == "point" and "extent" in geometry:
        # In metres, whatever the unit of its layer.
        yield circle(coordinates, members(geometry["extent"]).get("radius"))
    else:
        # Skipping it could drop a no-fly circle that was drawn as a point with a radius.
        found = f"is a {reprlib.repr(kind)}" if kind else "has no geometry"
        raise ValueError(f"{found}; draw it as a Polygon or MultiPolygon, or delete it")


def _has_layer(given: Any) -> bool:
    geometry = members(given)
    inner = geometry.get("geometries")
    return "layer" in geometry or (isinstance(inner, list) and any(map(_has_layer, inner)))
