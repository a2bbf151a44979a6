"""Tracks from a GPX file."""

from __future__ import annotations

import re
from collections import defaultdict
from datetime import timezone
from itertools import pairwise

from esd_planner.files.collector import DATED, Collector, Positions, check_size
from esd_planner.files.libraries import require
from esd_planner.files.tracks.text import TextFile
from esd_planner.model.frames import GeoPoint

# The library holds the whole document, in some twenty times its size.
MAX_FILE_BYTES = 300e6

_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*\?>")
_DECLARED_ENCODING = re.compile(r"""\s*<\?xml[^>]*encoding=["']((?!utf)[\w-]+)""", re.IGNORECASE)


def collect_gpx(text: TextFile, name: str, collector: Collector) -> None:
    """Add the UAV `name`. Tracks that overlap in time are UAVs of their own."""
    check_size(text.path, MAX_FILE_BYTES, "a GPX file")
    tracks = _tracks(_document(text))
    spans_s = sorted(track.span_s() for track in tracks.values() if len(track))
    if not spans_s:
        raise ValueError("has no track points with times; waypoints and routes cannot be flown")
    collector.check_clock(DATED, str(text.path))
    if all(start_s >= end_s for (_, end_s), (start_s, _) in pairwise(spans_s)):
        tracks = {name: Positions.joined(tracks.values())}
    for uav, positions in tracks.items():
        if collector.wants(uav):
            collector.add(text.path, uav, positions)


def _document(text: TextFile) -> str:
    if text.is_unmarked and (declared := _DECLARED_ENCODING.match(text.start())):
        text.assume(declared[1])
    # The declaration goes, because it names an encoding that the text no longer has.
    document = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), "".join(text.lines()))
    if "<!ENTITY" in document:
        raise ValueError("declares XML entities, which GPX has none of; export it again")
    if "<gpx" not in document:
        raise ValueError("is XML, but not GPX; export the tracks as GPX or CSV")
    return document


def _tracks(document: str) -> dict[str, Positions]:
    require("gpxpy", "GPX files")
    import gpxpy
    from gpxpy.gpx import GPXException

    try:
        gpx = gpxpy.parse(document)
    except (GPXException, ValueError) as error:
        raise ValueError(f"is not valid GPX: {str(error)[:200]}") from None
    tracks: dict[str, Positions] = defaultdict(Positions)
    for number, track in enumerate(gpx.tracks, 1):
        positions = tracks[(track.name or "").strip() or f"track {number}"]
        for point in (point for segment in track.segments for point in segment.points):
            if point.time is None:
                positions.dropped["no time that can be read"] += 1
            elif point.type_of_gpx_fix == "none":
                positions.dropped["marked as no fix"] += 1
            else:
                # GPX times are UTC, whether they say so or not.
                time = point.time if point.time.tzinfo else point.time.replace(tzinfo=timezone.utc)
                positions.add(time.timestamp(), GeoPoint(point.latitude, point.longitude))
    return tracks
