"""Tracks from a ground station's MAVLink log: packets, each after its time of arrival."""

from __future__ import annotations

import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pymavlink.dialects.v20 import common as mavlink

from esd_planner.files.accounts import DATED, FileAccount
from esd_planner.files.positions import NO_FIX, Positions
from esd_planner.files.refusals import check_size
from esd_planner.files.tracks.autopilot_log import Series, has_fix
from esd_planner.model.frames import GeoPoint

MAX_FILE_BYTES = 4e9
BLOCK_BYTES = 1 << 22

_TIME_BYTES = 8
_MARKERS = mavlink.PROTOCOL_MARKER_V1, mavlink.PROTOCOL_MARKER_V2
# How GLOBAL_POSITION_INT, GPS_RAW_INT and GPS2_RAW begin, in MAVLink 1 and 2. Searching for them is
# far quicker than parsing every packet, and damage costs only the packets that it hits.
_HEADER = re.compile(
    rb"\xfe(?=\x1c...\x21|[\x1e-\x40]...[\x18\x7c])|\xfd(?=[\x01-\x40][\0\x01]....[\x21\x18\x7c]\0\0)",
    re.DOTALL,
)
_LONGEST_ENTRY = 300
# The years 1970 to 2200. The packet's checksum does not cover its time.
_LATEST_S = 7.3e9


def read_tlog(account: FileAccount, name: str) -> dict[str, Positions]:
    """The UAV `name` or, if the log holds several systems, name-1, name-2 and so on."""
    account.format, account.clock = "MAVLink .tlog", DATED
    check_size(account.path, MAX_FILE_BYTES, "a .tlog")
    senders: dict[tuple[int, int], Positions] = defaultdict(Positions)
    # By system and kind of message: a time and a fix type, in turn.
    receivers: dict[int, dict[str, array[float]]] = defaultdict(dict)
    for time_s, message in _messages(account):
        system, kind = message.get_srcSystem(), message.get_type()
        if kind == "GLOBAL_POSITION_INT":
            senders[system, message.get_srcComponent()].add(
                time_s,
                GeoPoint(message.lat / 1e7, message.lon / 1e7),
                stamp_s=message.time_boot_ms / 1e3,
                velocity_m_s=complex(message.vy, message.vx) / 100,
            )
        else:
            receivers[system].setdefault(kind, array("d")).extend((time_s, message.fix_type))
    if not senders:
        raise ValueError("holds no GLOBAL_POSITION_INT message, so no position of any UAV")
    account.cut_off = _is_cut(account.path)
    # A camera or a companion may repeat the position. The autopilot is the lowest component.
    systems: dict[int, Positions] = {}
    for (system, _), positions in sorted(senders.items()):
        if systems.setdefault(system, positions) is not positions:
            systems[system].dropped["not from its autopilot"] += len(positions)
    for system, positions in systems.items():
        fixes = [Series.of(*np.reshape(each, (-1, 2)).T) for each in receivers[system].values()]
        positions.keep(has_fix(positions.times_s, fixes), NO_FIX)
        positions.columns = (f"GLOBAL_POSITION_INT of system {system}", *receivers[system])
    return {f"{name}-{n}" if len(systems) > 1 else name: each for n, each in systems.items()}


def _packet_bytes(data: bytes, start: int) -> int:
    if data[start] == mavlink.PROTOCOL_MARKER_V1:
        return int(mavlink.HEADER_LEN_V1 + data[start + 1] + 2)
    signature = (data[start + 2] & 1) * mavlink.MAVLINK_SIGNATURE_BLOCK_LEN
    return int(mavlink.HEADER_LEN_V2 + data[start + 1] + 2 + signature)


def _messages(account: FileAccount) -> Iterator[tuple[float, Any]]:
    decoder, data, at_end = mavlink.MAVLink(None), b"", False
    with account.path.open("rb") as file:
        while not at_end:
            block = file.read(BLOCK_BYTES)
            data, at_end = data + block, not block
            stop = len(data) if at_end else max(len(data) - _LONGEST_ENTRY, _TIME_BYTES)
            for found in _HEADER.finditer(data, _TIME_BYTES):
                if (start := found.start()) >= stop:
                    break
                time_s = int.from_bytes(data[start - _TIME_BYTES : start], "big") / 1e6
                try:
                    message = decoder.decode(
                        bytearray(data[start : start + _packet_bytes(data, start)])
                    )
                except mavlink.MAVError:
                    message = None
                if message and time_s < _LATEST_S:
                    yield time_s, message
                elif message or time_s < _LATEST_S:
                    # With neither right, these are bytes of another packet that only look so.
                    account.left_out["damaged packets"] += 1
            data = data[stop - _TIME_BYTES :]


def _is_cut(path: Path) -> bool:
    """Whether no packet, with a time before it, ends where the file does."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _LONGEST_ENTRY, 0))
        data = file.read()
    return not any(
        data[start] in _MARKERS
        and data[start - _TIME_BYTES] == 0
        and start + _packet_bytes(data, start) == len(data)
        for start in range(_TIME_BYTES, len(data) - 2)
    )
