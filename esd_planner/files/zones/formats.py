"""Tell a file of zones by its content, and read its outlines. docs/files.md lists the formats."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from esd_planner.airspace.outlines import Outline
from esd_planner.files.accounts import counted
from esd_planner.files.decoding import decoded
from esd_planner.files.xml_stream import root_name
from esd_planner.files.zones import json_document, mission_planner
from esd_planner.files.zones.drawn import members
from esd_planner.files.zones.ed269 import ed269_outlines, is_ed269
from esd_planner.files.zones.geojson import geojson_outlines
from esd_planner.files.zones.kml import kml_outlines, kmz_outlines
from esd_planner.files.zones.qgc_plan import plan_outlines
from esd_planner.model.zones import Ring

MAX_FILE_BYTES = 100_000_000
MAX_OUTLINES = 200_000
MAX_REGION_CORNERS = 1_000_000
FORMATS = (
    "GeoJSON, QGroundControl's .plan, Mission Planner's .waypoints, .fen and .poly, KML, KMZ, "
    "ED-269 and ED-318"
)

_START_BYTES = 4096
_KML_ROOTS = ("kml", "Document", "Folder", "Placemark", "")
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class GeoPolygon:
    """One valid polygon. Each part of a MultiPolygon is one of these."""

    name: str
    """As the file names it, or else by its number there, as in "feature 1"."""
    rings: tuple[Ring, ...]
    """The outline, then any holes. A ring does not repeat its first corner."""
    properties: Mapping[str, Any]
    """Its feature's, with names in lower case."""


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before what goes wrong with it."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    except OSError as error:
        raise ValueError(f"{path}: cannot be read: {error.strerror}") from None
    except MemoryError:
        raise ValueError(
            f"{path}: does not fit in memory; export the zones near the site"
        ) from None


def read_outlines(path: Path) -> tuple[list[Outline], tuple[str, ...]]:
    """Every outline, unchecked, and a line on anything else that the file holds."""
    left_out = Counter[str]()
    with naming(path):
        found = list(islice(_outlines(_content(path), left_out), MAX_OUTLINES + 1))
        if len(found) > MAX_OUTLINES:
            raise ValueError(f"has more than the limit of {MAX_OUTLINES:,} zones; split it")
        if not found:
            raise ValueError("holds no polygons" + f", only {counted(left_out)}" * bool(left_out))
    return found, (f"{path}: left out {counted(left_out)}",) * bool(left_out)


def read_polygons(path: Path) -> list[GeoPolygon]:
    """The ground that a file draws, or a ValueError that names the file, the zone and the cause.

    Of a fence with inclusion areas, that is those areas.
    """
    found, notes = read_outlines(path)
    for note in notes:
        _log.warning("%s", note)
    found = [each for each in found if each.keep_in] or found
    with naming(path):
        if sum(each.corner_count() for each in found) > MAX_REGION_CORNERS:
            raise ValueError(f"has more than the limit of {MAX_REGION_CORNERS:,} corners")
        return [GeoPolygon(each.name, each.zone().rings, each.properties) for each in found]


def _content(path: Path) -> bytes:
    with path.open("rb") as file:
        # A pipe has no size.
        data = b"" if path.stat().st_size > MAX_FILE_BYTES else file.read(MAX_FILE_BYTES + 1)
    if max(len(data), path.stat().st_size) > MAX_FILE_BYTES:
        raise ValueError(
            f"is larger than the limit of {MAX_FILE_BYTES / 1e6:g} MB; export only the zones near "
            "the site"
        )
    return data


def _outlines(data: bytes, left_out: Counter[str]) -> Iterator[Outline]:
    start = decoded(data[:_START_BYTES])
    if data.startswith(b"PK\x03\x04"):
        return kmz_outlines(data, left_out)
    if start.lstrip().startswith("<") and root_name(start) in _KML_ROOTS:
        return kml_outlines(data, left_out)
    text = decoded(data).rstrip("\x1a\0")
    if mission_planner.is_item_list(start):
        return mission_planner.item_outlines(text)
    if mission_planner.is_point_list(start):
        return mission_planner.point_outlines(text)
    if text.lstrip()[:1] in ("{", "["):
        document = json_document.parse(text)
        top = members(document)
        if "geofence" in top or top.get("filetype") == "Plan":
            return plan_outlines(document)
        if is_ed269(document):
            return ed269_outlines(document, left_out)
        if isinstance(document, list) or top.keys() & {"type", "features", "geometry"}:
            return geojson_outlines(document, left_out)
    raise ValueError(f"is {'no file of zones' if text.strip() else 'empty'}. We read {FORMATS}")
