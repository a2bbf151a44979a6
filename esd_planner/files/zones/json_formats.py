"""Zones in JSON: GeoJSON (RFC 7946), EUROCAE's two formats, and QGroundControl's .plan.

ED-318 adds circles and layers to GeoJSON. ED-269, in which European states publish their UAS zones,
has GeoJSON's polygons in a list of volumes.
"""

from __future__ import annotations

import json
import re
import reprlib
from collections import Counter
from collections.abc import Iterator
from typing import Any

from esd_planner.airspace.outlines import Outline
from esd_planner.files.zones.drawn import (
    Figure,
    circle,
    items,
    members,
    outlines,
    quick_corners,
    ring,
)
from esd_planner.files.zones.extents import UNITS_M, hours_of, with_heights

_UNRESTRICTED = "zones with no restriction"
# The older GeoJSON let a file name its coordinate system. These all mean degrees, within a metre
# or two of WGS84: WGS84 itself in two and three dimensions, ETRS89 and NAD83.
_DEGREES = re.compile(r"CRS:?84|\b(4326|4979|4258|4269)\b", re.IGNORECASE)


def json_outlines(text: str, left_out: Counter[str]) -> Iterator[Outline] | None:
    """None if the document is of none of these formats."""
    try:
        document = json.loads(text, object_hook=_compact)
    except json.JSONDecodeError as error:
        raise ValueError(f"is not JSON: {error}; export it again") from None
    top = members(document)
    if "geofence" in top or top.get("filetype") == "Plan":
        return _plan_outlines(members(top.get("geofence")))
    zones = _listed(top.get("features", top.get("uaszonelist", [document] if top else document)))
    if any(isinstance(members(zone).get("geometry"), list) for zone in zones[:100]):
        return _ed269_outlines(zones, left_out)
    if isinstance(document, list) or top.keys() & {"type", "features", "geometry"}:
        return _geojson_outlines(document, left_out)
    return None


def _compact(found: dict[str, Any]) -> dict[str, Any]:
    """Make each sound ring an array, so that a document takes little more memory than its text."""
    if "coordinates" in found:
        found["coordinates"] = _compacted(found["coordinates"])
    return found


def _compacted(given: Any) -> Any:
    if not (isinstance(given, list) and given and isinstance(given[0], list) and given[0]):
        return given
    if isinstance(given[0][0], list):
        return [_compacted(each) for each in given]
    corners = quick_corners(given)
    return given if corners is None else corners


def _listed(given: Any) -> list[Any]:
    return given if isinstance(given, list) else []


def _geojson_outlines(document: Any, left_out: Counter[str]) -> Iterator[Outline]:
    """Of a collection or a list of features, one feature, or one geometry."""
    top = members(document)
    if top.get("crs") and not _DEGREES.search(system := json.dumps(top["crs"], default=str)):
        raise ValueError(f"has the coordinate system {system[:120]}; export it as EPSG:4326")
    features = document if isinstance(document, list) else top.get("features", [document])
    for position, given in enumerate(_listed(features), start=1):
        feature = members(given)
        properties, geometry = members(feature.get("properties")), feature.get("geometry", given)
        if str(properties.get("type")) == "NO_RESTRICTION":
            left_out[_UNRESTRICTED] += 1
            continue
        label, name = f"feature {position}", _name_of(properties)
        hours = hours_of(properties)
        for part, layer in _layered(geometry, _layer_of(properties) or properties):
            more = {"extent": with_heights(hours, layer), "properties": properties}
            yield from outlines(label, name, _figures(part), part, **more)


def _layered(given: Any, layer: dict[str, Any]) -> Iterator[tuple[Any, dict[str, Any]]]:
    """The parts of a geometry, each with its own layer or else that of the whole."""
    geometry = members(given)
    layer = _layer_of(geometry) or layer
    is_collection = str(geometry.get("type")).strip().lower() == "geometrycollection"
    if is_collection and (parts := _listed(geometry.get("geometries"))):
        for part in parts:
            yield from _layered(part, layer)
    else:
        yield given, layer


def _layer_of(holder: dict[str, Any]) -> dict[str, Any]:
    """ED-318's, which alone has a default unit."""
    layer = members(holder.get("layer"))
    return layer and {"uom": "M", **layer}


def _name_of(zone: dict[str, Any]) -> str:
    """ED-318 gives a name in several languages, of which English or else the first is taken."""
    name = zone.get("name")
    if isinstance(name, list):
        texts = [each for each in map(members, name) if each.get("text")]
        english = [each for each in texts if str(each.get("lang")).lower().startswith("en")]
        name = next((each["text"] for each in english + texts), "")
    return str(name or zone.get("identifier") or "")


def _figures(given: Any) -> Iterator[Figure]:
    """The polygons and circles of a geometry."""
    geometry = members(given)
    kind, coordinates = str(geometry.get("type", "")).strip(), geometry.get("coordinates")
    if kind.lower() == "polygon":
        yield tuple(map(ring, items(coordinates, "rings"))), 0.0
    elif kind.lower() == "multipolygon":
        for polygon in items(coordinates, "polygons"):
            yield tuple(map(ring, items(polygon, "rings"))), 0.0
    elif kind.lower() == "geometrycollection":
        for part in items(geometry.get("geometries"), "geometries"):
            yield from _figures(part)
    elif kind.lower() == "point" and "extent" in geometry:
        # In metres, whatever the unit of its layer.
        yield circle(coordinates, members(geometry["extent"]).get("radius"))
    else:
        # Skipping it could drop a no-fly circle that was drawn as a point with a radius.
        found = f"is a {reprlib.repr(kind)}" if kind else "has no geometry"
        raise ValueError(f"{found}; draw it as a Polygon or MultiPolygon, or delete it")


def _ed269_outlines(zones: list[Any], left_out: Counter[str]) -> Iterator[Outline]:
    for position, zone in enumerate(map(members, zones), start=1):
        if str(zone.get("restriction")) == "NO_RESTRICTION":
            left_out[_UNRESTRICTED] += 1
            continue
        label, name, hours = f"zone {position}", _name_of(zone), hours_of(zone)
        given = zone.get("geometry")
        for volume in _listed(given) or [given]:
            extent = with_heights(hours, members(volume))
            yield from outlines(label, name, _volume_figures(volume), volume, extent=extent)


def _volume_figures(given: Any) -> Iterator[Figure]:
    volume = members(given)
    projection = volume.get("horizontalprojection")
    shape, unit = members(projection), volume.get("uomdimensions")
    if str(shape.get("type")).lower() != "circle":
        yield from _figures(projection)
    elif unit_m := UNITS_M.get(str(unit).upper()):
        yield circle(shape.get("center"), shape.get("radius"), unit_m)
    else:
        raise ValueError(f"has the uomDimensions {reprlib.repr(unit)}; it must be M or FT")


def _plan_outlines(fence: dict[str, Any]) -> Iterator[Outline]:
    """Its polygons and circles, which it does not name."""
    if fence and fence.get("version") != 2:
        raise ValueError(
            f"has a fence of version {reprlib.repr(fence.get('version'))}; we read version 2, so "
            "draw it again in QGroundControl 4 or later"
        )
    if not (fence.get("polygons") or fence.get("circles")):
        raise ValueError("is a QGroundControl plan with no fence; draw one under Plan, Fence")
    for kind in ("polygon", "circle"):
        pieces = fence.get(f"{kind}s", [])
        if not isinstance(pieces, list):
            raise ValueError(f"has {reprlib.repr(pieces)} where it needs a list of fence {kind}s")
        for position, piece in enumerate(map(members, pieces), start=1):
            label, keep_in = f"fence {kind} {position}", piece.get("inclusion")
            if not isinstance(keep_in, bool):
                raise ValueError(f'{label} must have "inclusion": true or false')
            yield from outlines(label, "", _fence_figures(kind, piece.get(kind)), keep_in=keep_in)


def _fence_figures(kind: str, given: Any) -> Iterator[Figure]:
    if kind == "polygon":
        yield (ring(given, latitude_first=True),), 0.0
    else:
        shape = members(given)
        yield circle(shape.get("center"), shape.get("radius"), latitude_first=True)
