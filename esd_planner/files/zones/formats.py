"""Tell a file of zones by its content, and read its outlines. docs/files.md lists the formats."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from esd_planner.airspace.outlines import Outline
from esd_planner.files.accounts import counted
from esd_planner.files.decoding import decoded
from esd_planner.files.refusals import naming
from esd_planner.files.xml_stream import root_name
from esd_planner.files.zones.json_formats import json_outlines
from esd_planner.files.zones.kml import kml_outlines, kmz_outlines
from esd_planner.files.zones.mission_planner import (
    ITEM_LIST,
    POINT_LIST,
    item_outlines,
    point_outlines,
)
from esd_planner.model.zones import Zone

MAX_FILE_BYTES = 100_000_000
MAX_OUTLINES = 200_000
MAX_REGION_CORNERS = 1_000_000
FORMATS = (
    "GeoJSON, QGroundControl's .plan, Mission Planner's .waypoints, .fen and .poly, KML, KMZ, "
    "ED-269 and ED-318"
)

_START_CHARACTERS = 4096
_KML_ROOTS = ("kml", "Document", "Folder", "Placemark", "")
_log = logging.getLogger(__name__)


def read_polygons(path: Path) -> list[Zone]:
    """The ground that a file draws, or a ValueError that names the file, the zone and the cause.

    Of a fence with inclusion areas, that is those areas.
    """
    with naming(path):
        found, notes = read_outlines(path)
        for note in notes:
            _log.warning("%s", note)
        found = [each for each in found if each.keep_in] or found
        if sum(each.corner_count() for each in found) > MAX_REGION_CORNERS:
            raise ValueError(f"has more than the limit of {MAX_REGION_CORNERS:,} corners")
        return [each.zone() for each in found]


def read_outlines(path: Path) -> tuple[list[Outline], tuple[str, ...]]:
    """Every outline, unchecked, and a line on anything else that the file holds."""
    left_out = Counter[str]()
    found = list(islice(_outlines(_content(path), left_out), MAX_OUTLINES + 1))
    if len(found) > MAX_OUTLINES:
        raise ValueError(f"has more than the limit of {MAX_OUTLINES:,} zones; split it")
    if not found:
        raise ValueError("holds no polygons" + (f", only {counted(left_out)}" if left_out else ""))
    return found, (f"{path}: left out {counted(left_out)}",) if left_out else ()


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
    if data.startswith(b"PK\x03\x04"):
        return kmz_outlines(data, left_out)
    text = decoded(data)
    start = text[:_START_CHARACTERS]
    if start.lstrip().startswith("<") and root_name(start) in _KML_ROOTS:
        return kml_outlines(text, left_out)
    if ITEM_LIST.match(start):
        return item_outlines(text)
    if POINT_LIST.match(start):
        return point_outlines(text)
    if text.lstrip()[:1] in ("{", "[") and (outlines := json_outlines(text, left_out)):
        return outlines
    raise ValueError(f"is {'no file of zones' if text.strip() else 'empty'}. We read {FORMATS}")
