"""Tracks from PX4's ULog."""

from __future__ import annotations

import io
from collections.abc import Mapping
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from esd_planner.files.accounts import FileAccount
from esd_planner.files.collector import check_count
from esd_planner.files.libraries import require
from esd_planner.files.positions import Floats, Positions
from esd_planner.files.refusals import check_size
from esd_planner.files.tracks.autopilot_log import (
    LEAST_FIX_TYPE,
    NOT_FUSED,
    Series,
    has_fix,
    is_date,
    log_positions,
)

MAX_FILE_BYTES = 4e9
MAX_DEPTH = 8
"""Of types within types."""
MAX_VALUES = 10_000
"""In one message."""

_FUSED, _LOCAL = "vehicle_global_position", "vehicle_local_position"
_RECEIVERS = "vehicle_gps_position", "sensor_gps"

_Topic = Mapping[str, Any]


def read_ulog(account: FileAccount) -> Positions:
    """The positions that the autopilot flew by."""
    account.format = "PX4 ULog"
    check_size(account.path, MAX_FILE_BYTES, "a ULog")
    log = _open(account)
    topics = {each.name: each.data for each in reversed(log.data_list)}
    receiver = next((each for each in _RECEIVERS if each in topics), "")
    source = _FUSED if _FUSED in topics else receiver
    if not source:
        cut = ", and is cut off" * account.cut_off
        raise ValueError(f"holds no {_FUSED} or {_RECEIVERS[0]}, so no position on Earth{cut}")
    if source != _FUSED:
        account.notes.append(NOT_FUSED)
    moving = _LOCAL if source == _FUSED and _LOCAL in topics else source
    try:
        topic, gnss = topics[source], topics.get(receiver)
        check_count(len(topic["timestamp"]))
        places = _series(topic, _degrees(topic))
        valid = [
            _series(topic, topic.get("lat_lon_valid", True)).values != 0,
            _series(topic, topic.get("dead_reckoning", False)).values == 0,
            has_fix(places.times_s, [_series(gnss, gnss["fix_type"])] if gnss else []),
        ]
        velocity, boot_times_s = _velocity(topics[moving]), _boot_times_s(log, topic, gnss)
    except KeyError as error:
        raise ValueError(f"is damaged, or not of PX4: a topic lacks the field {error}") from None
    positions = log_positions(account, places, velocity, valid, boot_times_s)
    positions.columns = tuple(dict.fromkeys(filter(None, (source, moving, receiver))))
    return positions


def _series(topic: _Topic, values: Any) -> Series:
    times_us = topic["timestamp"]
    return Series.of(times_us / 1e6, values if np.ndim(values) else np.full(len(times_us), values))


def _degrees(topic: _Topic) -> Floats:
    names = ("latitude_deg", "longitude_deg") if "latitude_deg" in topic else ("lat", "lon")
    angles = np.column_stack([topic[name] for name in names])
    # Before 1.15, a receiver gives whole 1e-7 degrees.
    return np.asarray(angles / (1e7 if angles.dtype.kind == "i" else 1.0), dtype=float)


def _velocity(topic: _Topic) -> Series:
    for east, north in (("vy", "vx"), ("vel_e", "vel_n"), ("vel_e_m_s", "vel_n_m_s")):
        if east in topic:
            valid = topic.get("v_xy_valid", topic.get("vel_ned_valid", True))
            return _series(topic, np.where(valid, topic[east] + 1j * topic[north], np.nan))
    return Series.of([], [])


def _boot_times_s(log: Any, topic: _Topic, gnss: _Topic | None) -> Floats:
    """By the receiver if it gives UTC, and otherwise by the autopilot's calendar."""
    if gnss and "time_utc_usec" in gnss:
        utc_s = gnss["time_utc_usec"] / 1e6
        own_s = gnss["timestamp"] / 1e6 + gnss.get("timestamp_time_relative", 0) / 1e6
        if np.any(known := is_date(utc_s) & (gnss["fix_type"] >= LEAST_FIX_TYPE)):
            return np.asarray((utc_s - own_s)[known])
    # Some simulators count from 1970. The calendar includes SDLOG_UTC_OFFSET, as time_ref_utc.
    boot_us, zone_s = (
        log.msg_info_dict.get(key, 0) for key in ("boot_time_utc_us", "time_ref_utc")
    )
    if is_date(np.median(topic["timestamp"]) / 1e6):
        return np.zeros(1)
    known = boot_us and isinstance(boot_us, int) and isinstance(zone_s, int)
    return np.array([boot_us / 1e6 - zone_s] if known else [])


def _open(account: FileAccount) -> Any:
    # Its one dependency is a NumPy that would replace Humble's.
    require("pyulog", "ULogs", "pip install --no-deps")
    from pyulog import ULog

    path = account.path
    # The library prints what it finds damaged, which would spoil --json.
    with _Watched(path) as header, _Watched(path) as file, redirect_stdout(io.StringIO()):
        try:
            formats = ULog(header, parse_header_only=True).message_formats
            sizes: dict[str, int] = {}
            for name in formats:
                _count_values(name, formats, sizes, 1)
            log = ULog(file, [_FUSED, _LOCAL, *_RECEIVERS])
        except _PastLimit:
            raise
        except Exception as error:  # It passes on whatever damage makes its parser raise.
            raise ValueError(f"is a ULog too damaged to read ({str(error)[:200]})") from None
    account.cut_off = file.is_cut
    if log.file_corruption:
        account.notes.append("is damaged in places, whose messages are lost")
    if log.dropouts:
        lost_s = sum(each.duration for each in log.dropouts) / 1e3
        account.notes.append(f"lacks {lost_s:.3g} s in all, which PX4 could not write in time")
    return log


class _PastLimit(ValueError):
    pass


def _count_values(name: str, formats: Mapping[str, Any], sizes: dict[str, int], depth: int) -> int:
    """The library lists a message's values one by one, however many its format claims."""
    if name in formats and name not in sizes:
        if depth > MAX_DEPTH:
            raise _PastLimit(f"nests its types past the limit of {MAX_DEPTH} levels")
        sizes[name] = 1 + sum(
            max(count, 1) * _count_values(kind, formats, sizes, depth + 1)
            for kind, count, _ in formats[name].fields
        )
        if sizes[name] > MAX_VALUES:
            raise _PastLimit(f"has a message past the limit of {MAX_VALUES:,} values")
    return sizes.get(name, 1)


class _Watched(io.BufferedReader):
    """Notes a last message that is incomplete, and ends a search that damage makes endless."""

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(path))
        self.is_cut = False
        # A sound log takes under 160 of these for each byte.
        self._effort_left = 1e8 + 200 * path.stat().st_size

    def read(self, size: int | None = -1, /) -> bytes:
        data = super().read(size)
        self._effort_left -= 1000 + len(data)
        if self._effort_left < 0:
            self.is_cut = True
            return b""
        # A sound log ends where a header of three bytes would begin.
        if size and len(data) < size and (data or size != 3):
            self.is_cut = True
        return data
