"""Polygons from a GeoJSON file (RFC 7946), as people and their tools save it."""

from __future__ import annotations

import json
import math
import re
import reprlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from shapely.geometry import Polygon
from shapely.validation import explain_validity

from esd_planner.files.decoding import decoded
from esd_planner.model.frames import GeoPoint
from esd_planner.model.zones import Ring

MAX_FILE_BYTES = 5_000_000

# The older GeoJSON let a file name its coordinate system. These all mean degrees, within a metre
# or two of WGS84: WGS84 itself in two and three dimensions, ETRS89 and NAD83.
_DEGREES = re.compile(r"CRS:?84|\b(4326|4979|4258|4269)\b", re.IGNORECASE)


@dataclass(frozen=True)
class GeoPolygon:
    """One valid polygon. Each part of a MultiPolygon is one of these."""

    name: str
    """Its feature's `name` property, or else "feature N", counted from 1."""
    rings: tuple[Ring, ...]
    """The outline, then any holes. A ring does not repeat its first corner."""
    properties: Mapping[str, Any]
    """Its feature's, with names in lower case."""


def number(given: Any) -> Any:
    """`given` as a float if it is text that spells one, as forms and spreadsheets store it."""
    if not isinstance(given, str):
        return given
    # 1,5 is a decimal comma, but 1,500 could be either.
    text = given if re.fullmatch(r"\s*[1-9]\d{0,2},\d{3}\s*", given) else given.replace(",", ".")
    try:
        return float(text)
    except ValueError:
        return given


def _load(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot be read: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise ValueError(
            f"is larger than the limit of {MAX_FILE_BYTES / 1e6:g} MB; export only the polygons "
            "near the site"
        )
    text = decoded(data)
    try:
        return json.loads(text.rstrip("\x1a\0"))
    except json.JSONDecodeError as error:
        raise ValueError(
            f"is not JSON: {error.msg} at line {error.lineno}, column {error.colno}; "
            "export it as GeoJSON"
        ) from None


def _members(given: Any) -> dict[str, Any]:
    """An object's members by their names in lower case; none if it is no object."""
    if not isinstance(given, dict):
        return {}
    return {name.strip().lower(): value for name, value in given.items()}


def _list(given: Any, what: str) -> list[Any]:
    if not isinstance(given, list) or not given:
        raise ValueError(f"has {reprlib.repr(given)} where it needs a list of {what}")
    return given


def _corner(given: Any) -> GeoPoint:
    try:
        longitude, latitude = (number(value) for value in _list(given, "numbers")[:2])
        if bool in (type(longitude), type(latitude)) or not math.isfinite(longitude + latitude):
            raise ValueError
    except (TypeError, ValueError, OverflowError):
        raise ValueError(
            f"has the corner {reprlib.repr(given)}; it must be [longitude, latitude]"
        ) from None
    if abs(latitude) > 90.0 or abs(longitude) > 360.0:
        swapped = abs(latitude) <= 180.0 and abs(longitude) <= 90.0
        cause = "latitude and longitude look swapped" if swapped else "these are not degrees"
        raise ValueError(
            f"has the corner {reprlib.repr(given)}: {cause}; GeoJSON needs "
            "[longitude, latitude] in WGS84 degrees"
        )
    return GeoPoint(float(latitude), math.remainder(longitude, 360.0))


def _ring(given: Any) -> Ring:
    corners = [_corner(corner) for corner in _list(given, "corners")]
    # This drops repeated clicks, and the closing corner if there is one.
    pairs = zip(corners, corners[1:] + corners[:1], strict=True)
    ring = tuple(corner for corner, following in pairs if corner != following)
    if len(set(ring)) < 3:
        raise ValueError("has a ring with fewer than three different corners")
    return ring


def _valid_rings(given: Any) -> tuple[Ring, ...]:
    rings = tuple(_ring(ring) for ring in _list(given, "rings"))
    first_deg = rings[0][0].longitude_deg
    # Longitudes run on from the first corner's, so that a polygon may straddle 180°.
    outline, *holes = (
        [
            (at.longitude_deg + 360 * round((first_deg - at.longitude_deg) / 360), at.latitude_deg)
            for at in ring
        ]
        for ring in rings
    )
    polygon = Polygon(outline, holes)
    if polygon.is_valid:
        return rings
    cause, _, place = explain_validity(polygon).rstrip("]").partition("[")
    where = f"near [{', '.join(f'{float(value):.7f}' for value in place.split()[:2])}]"
    if not polygon.boundary.is_simple:
        raise ValueError(f"crosses itself {where}; list its corners in their order around it")
    raise ValueError(f"is no valid polygon: {cause.lower()} {where}; redraw it")


def _polygons(given: Any) -> Iterator[tuple[Ring, ...]]:
    geometry = _members(given)
    kind = str(geometry.get("type", "")).strip()
    if kind.lower() == "polygon":
        yield _valid_rings(geometry.get("coordinates"))
    elif kind.lower() == "multipolygon":
        yield from map(_valid_rings, _list(geometry.get("coordinates"), "polygons"))
    elif kind.lower() == "geometrycollection":
        for member in _list(geometry.get("geometries"), "geometries"):
            yield from _polygons(member)
    else:
        # Skipping it could drop a no-fly circle that was drawn as a point with a radius.
        found = f"is a {reprlib.repr(kind)}" if kind else "has no geometry"
        raise ValueError(f"{found}; draw it as a Polygon or MultiPolygon, or delete it")


def _read(path: Path) -> Iterator[GeoPolygon]:
    document = _load(path)
    top = _members(document)
    if top.get("crs") and not _DEGREES.search(system := json.dumps(top["crs"])):
        raise ValueError(f"has the coordinate system {system[:120]}; export it as EPSG:4326")
    features = document if isinstance(document, list) else top.get("features", [document])
    if not features or not isinstance(features, list):
        raise ValueError("holds no polygons")
    for position, given in enumerate(features, start=1):
        feature = _members(given)
        properties = _members(feature.get("properties"))
        label = f"feature {position}"
        name = str(properties.get("name") or "").strip()[:80]
        try:
            for rings in _polygons(feature.get("geometry", given)):
                yield GeoPolygon(name or label, rings, properties)
        except ValueError as error:
            raise ValueError(
                f"{label} ({name!r}) {error}" if name else f"{label} {error}"
            ) from None


def read_polygons(path: Path) -> list[GeoPolygon]:
    """Every polygon in the file, or a ValueError that names the file, the feature and the cause."""
    try:
        return list(_read(path))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    except RecursionError:
        raise ValueError(f"{path}: is nested too deeply to be GeoJSON") from None
