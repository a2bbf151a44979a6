"""Tracks from a GPX file."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime, timezone
from itertools import pairwise
from typing import TextIO

from dateutil.parser import isoparse

from esd_planner.files.accounts import DATED, FileAccount
from esd_planner.files.collector import MAX_UAVS
from esd_planner.files.decoding import PADDING
from esd_planner.files.positions import NO_FIX, NO_TIME, Positions
from esd_planner.files.refusals import check_size
from esd_planner.files.xml_stream import PIECE, CutOff, elements
from esd_planner.model.frames import GeoPoint

MAX_FILE_BYTES = 300e6


def read_gpx(account: FileAccount, text: TextIO, name: str) -> dict[str, Positions]:
    """The UAV `name`. Tracks that overlap in time are UAVs of their own."""
    account.format, account.clock = "GPX", DATED
    check_size(account.path, MAX_FILE_BYTES, "a GPX file")
    tracks = _tracks(text, account)
    spans_s = sorted((each.times_s.min(), each.times_s.max()) for each in tracks.values() if each)
    if not spans_s:
        cause = "it is cut off" if account.cut_off else "waypoints and routes cannot be flown"
        raise ValueError(f"has no track points with times and a fix; {cause}")
    if all(start_s >= end_s for (_, end_s), (start_s, _) in pairwise(spans_s)):
        tracks = {name: Positions.joined(tracks.values())}
    for positions in tracks.values():
        positions.columns = ("trkpt",)
    return tracks


def _tracks(text: TextIO, account: FileAccount) -> dict[str, Positions]:
    parts: dict[str, list[Positions]] = defaultdict(list)
    number, name, positions = 1, "", Positions()
    point: dict[str, str] = {}
    pieces = (piece.rstrip(PADDING) for piece in iter(lambda: text.read(PIECE), ""))
    try:
        for path, attributes, content in elements(pieces, "GPX"):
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
