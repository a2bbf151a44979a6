"""Tracks from a GPX file."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime, timezone
from itertools import pairwise

from dateutil.parser import isoparse

from esd_planner.files.accounts import DATED, FileAccount
from esd_planner.files.collector import MAX_UAVS, Collector, check_size
from esd_planner.files.positions import NO_FIX, NO_TIME, Positions
from esd_planner.files.tracks.text import TextFile
from esd_planner.files.xml_stream import CutOff, declared_encoding, elements
from esd_planner.model.frames import GeoPoint

MAX_FILE_BYTES = 300e6


def collect_gpx(text: TextFile, name: str, collector: Collector) -> None:
    """Add the UAV `name`. Tracks that overlap in time are UAVs of their own."""
    check_size(text.path, MAX_FILE_BYTES, "a GPX file")
    if text.is_unmarked and (encoding := declared_encoding(text.start())):
        text.assume(encoding)
    account = collector.account(text.path)
    tracks = _tracks(text, account)
    spans_s = sorted(track.span_s() for track in tracks.values() if len(track))
    if not spans_s:
        cause = "it is cut off" if account.cut_off else "waypoints and routes cannot be flown"
        raise ValueError(f"has no track points with times and a fix; {cause}")
    collector.check_clock(DATED, str(text.path))
    if all(start_s >= end_s for (_, end_s), (start_s, _) in pairwise(spans_s)):
        tracks = {name: Positions.joined(tracks.values())}
    for uav, positions in tracks.items():
        if collector.wants(uav):
            positions.columns = ("trkpt",)
            collector.add(text.path, uav, positions)


def _tracks(text: TextFile, account: FileAccount) -> dict[str, Positions]:
    parts: dict[str, list[Positions]] = defaultdict(list)
    number, name, positions = 1, "", Positions()
    point: dict[str, str] = {}
    try:
        for path, attributes, content in elements(text.pieces(), "GPX"):
            if path[0] != "gpx":
                raise ValueError("is XML, but not GPX; export the tracks as GPX or CSV")
            if path[-1] == "trkpt":
                _add(positions, attributes, point)
                point = {}
            elif path[-2:-1] == ("trkpt",) and path[-1] in ("time", "fix"):
                point[path[-1]] = content.strip()
            elif path[-1] in ("wpt", "rtept"):
                account.left_out["waypoints"] += 1
            elif path[1:] == ("trk", "name"):
                name = content.strip()
            elif path[1:] == ("trk",):
                parts[name or f"track {number}"].append(positions)
                number, name, positions = number + 1, "", Positions()
                if number > MAX_UAVS + 1:
                    raise ValueError(f"has more than the limit of {MAX_UAVS:,} tracks")
    except CutOff:
        account.cut_off = True
        parts[name or f"track {number}"].append(positions)
    return {name: Positions.joined(each) for name, each in parts.items()}


def _add(positions: Positions, attributes: Mapping[str, str], point: Mapping[str, str]) -> None:
    if point.get("fix", "").lower() == "none":
        positions.dropped[NO_FIX] += 1
        return
    latitude, longitude = attributes.get("lat", ""), attributes.get("lon", "")
    try:
        place = GeoPoint(float(latitude), float(longitude))
    except ValueError:
        raise ValueError(
            f"is not valid GPX: a point has lat={latitude[:40]!r} and lon={longitude[:40]!r}"
        ) from None
    if math.isnan(time_s := _time_s(point.get("time", ""))):
        positions.dropped[NO_TIME] += 1
    else:
        positions.add(time_s, place)


def _time_s(text: str) -> float:
    # The first is many times quicker, but knows few forms before Python 3.11.
    for parse in (datetime.fromisoformat, isoparse):
        try:
            time = parse(text.replace("Z", "+00:00"))
            # GPX times are UTC, whether they say so or not.
            return (time if time.tzinfo else time.replace(tzinfo=timezone.utc)).timestamp()
        except (ValueError, OverflowError):
            continue
    return math.nan
