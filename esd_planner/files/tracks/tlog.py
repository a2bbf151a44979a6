"""Tracks from a ground station's MAVLink log: packets, each after its time of arrival."""

from __future__ import annotations

import mmap
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pymavlink.dialects.v20 import common as mavlink

from esd_planner.files.collector import DATED, Collector, Positions, check_size
from esd_planner.model.frames import GeoPoint

MAX_FILE_BYTES = 4e9

_TIME_BYTES = 8
# How a GLOBAL_POSITION_INT begins, in MAVLink 1 and 2. Searching for it is far quicker than
# parsing every packet, and damage costs only the packets that it hits.
_HEADER = re.compile(rb"\xfe(?=\x1c...\x21)|\xfd(?=[\x01-\x1c][\0\x01]....\x21\0\0)", re.DOTALL)
# The years 1970 to 2200. The packet's checksum does not cover its time.
_LATEST_S = 7.3e9


def collect_tlog(path: Path, name: str, collector: Collector) -> None:
    """Add the UAV `name` or, if the log holds several systems, name-1, name-2 and so on."""
    check_size(path, MAX_FILE_BYTES, "a .tlog")
    senders: dict[tuple[int, int], Positions] = defaultdict(Positions)
    for time_s, message in _positions(path):
        senders[message.get_srcSystem(), message.get_srcComponent()].add(
            time_s,
            GeoPoint(message.lat / 1e7, message.lon / 1e7),
            stamp_s=message.time_boot_ms / 1e3,
            velocity_m_s=complex(message.vy, message.vx) / 100,
        )
    if not senders:
        raise ValueError("holds no GLOBAL_POSITION_INT message, so no position of any UAV")
    collector.check_clock(DATED, str(path))
    # A camera or a companion may repeat the position. The autopilot is the lowest component.
    systems = {system: senders[system, part] for system, part in sorted(senders, reverse=True)}
    for system, positions in systems.items():
        if collector.wants(uav := name if len(systems) == 1 else f"{name}-{system}"):
            collector.add(path, uav, positions)


def _positions(path: Path) -> Iterator[tuple[float, Any]]:
    decoder = mavlink.MAVLink(None)
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        start = _TIME_BYTES - 1
        while found := _HEADER.search(data, start + 1):
            start = found.start()
            length = data[start + 1] + mavlink.HEADER_LEN_V1 + 2
            if data[start] == mavlink.PROTOCOL_MARKER_V2:
                length += mavlink.HEADER_LEN_V2 - mavlink.HEADER_LEN_V1
                length += data[start + 2] * mavlink.MAVLINK_SIGNATURE_BLOCK_LEN
            try:
                message = decoder.decode(bytearray(data[start : start + length]))
            except mavlink.MAVError:
                continue
            if (
                time_s := int.from_bytes(data[start - _TIME_BYTES : start], "big") / 1e6
            ) < _LATEST_S:
                yield time_s, message
