"""Tracks from ArduPilot's DataFlash log, the .bin on its SD card."""

from __future__ import annotations

import struct
from array import array
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from pymavlink.DFReader import FORMAT_TO_STRUCT, DFFormat, DFMessage

from esd_planner.files.accounts import FileAccount
from esd_planner.files.collector import check_count
from esd_planner.files.positions import Floats, Positions
from esd_planner.files.refusals import check_size
from esd_planner.files.tracks.autopilot_log import (
    LEAST_FIX_TYPE,
    NOT_FUSED,
    Series,
    gps_utc_s,
    has_fix,
    log_positions,
)

MAX_FILE_BYTES = 4e9
BLOCK_BYTES = 1 << 22

_HEADER = b"\xa3\x95"
_FMT = DFFormat(0x80, "FMT", 89, "BBnNZ", "Type,Length,Name,Format,Columns")
_LONGEST_MESSAGE = 255
# The fields that are read after TimeUS. Older logs lack the last of each: the core or receiver.
_FIELDS = {
    "POS": ("Lat", "Lng"),
    "GPS": ("Lat", "Lng", "Status", "GWk", "GMS", "Spd", "GCrs", "I"),
    **dict.fromkeys(("XKF1", "NKF1"), ("VE", "VN", "C")),
    **dict.fromkeys(("XKF4", "NKF4"), ("SS", "PI", "C")),
}
_ABSOLUTE_POSITION = 1 << 4
"""In SS, the estimator's status."""


def read_dataflash(account: FileAccount) -> Positions:
    """The positions that the autopilot flew by."""
    account.format = "ArduPilot DataFlash log"
    check_size(account.path, MAX_FILE_BYTES, "a DataFlash log")
    found = _rows(account)
    estimator = "XKF" if len(found["XKF1"]) else "NKF"
    gps, motion, status = found["GPS"], found[f"{estimator}1"], found[f"{estimator}4"]
    gps_s, _, _, fix_types, weeks, weeks_ms, _, _, receivers = gps.T

    columns: tuple[str, ...]
    if len(fused := found["POS"]):
        # Each core of the estimator logs its own state, and PI names the one in use.
        cores = Series.of(status[:, 0], status[:, 2])
        motion = motion[motion[:, 3] == (cores.latest(motion[:, 0]) if cores else 0)]
        velocity = Series.of(motion[:, 0], motion[:, 1] + 1j * motion[:, 2])
        places, columns = Series.of(fused[:, 0], fused[:, 1:]), ("POS", f"{estimator}1", "GPS")
    elif len(first := gps[receivers == 0]):
        account.notes.append(NOT_FUSED)
        velocity = Series.of(first[:, 0], 1j * first[:, 6] * np.exp(-1j * np.radians(first[:, 7])))
        places, columns = Series.of(first[:, 0], first[:, 1:3]), ("GPS",)
    else:
        raise ValueError("holds no POS or GPS message, so no position; see LOG_BITMASK")

    each_receiver = (receivers == number for number in range(4))
    valid = [has_fix(places.times_s, [Series.of(gps_s[i], fix_types[i]) for i in each_receiver])]
    primary = status[status[:, 2] == status[:, 3]]
    if len(fused) and (flags := Series.of(primary[:, 0], primary[:, 1].astype(np.int64))):
        valid.append(flags.latest(places.times_s) & _ABSOLUTE_POSITION > 0)
    boot_times_s = (gps_utc_s(weeks, weeks_ms) - gps_s)[fix_types >= LEAST_FIX_TYPE]
    positions = log_positions(account, places, velocity, valid, boot_times_s)
    positions.columns = tuple(each for each in columns if len(found[each]))
    return positions


def _rows(account: FileAccount) -> Mapping[str, Floats]:
    """For each kind of message, rows of its time in seconds and its fields."""
    values: dict[str, array[float]] = defaultdict(lambda: array("d"))
    for count, (name, message) in enumerate(_messages(account)):
        check_count(count, "messages of position and velocity")
        values[name].append(message.TimeUS / 1e6)
        values[name].extend(getattr(message, field, 0) for field in _FIELDS[name])
    return {
        name: np.frombuffer(values[name]).reshape(-1, 1 + len(fields))
        for name, fields in _FIELDS.items()
    }


def _messages(account: FileAccount) -> Iterator[tuple[str, DFMessage]]:
    """pymavlink decodes each message, but does not find them.

    Its own reader maps the whole file, indexes every message, and gives up at some damage.
    """
    lengths, wanted = [0] * 256, {_FMT.type: _FMT}
    lengths[_FMT.type] = _FMT.len
    data, at, skipped, at_end = b"", 0, 0, False
    with account.path.open("rb") as file:
        while not at_end:
            block = file.read(BLOCK_BYTES)
            data, at, at_end = data[at:] + block, 0, not block
            stop = len(data) - (2 if at_end else _LONGEST_MESSAGE + len(_HEADER))
            while at < stop:
                end = at + lengths[kind := data[at + 2]]
                if end == at or not data.startswith(_HEADER, at):
                    following = data.find(_HEADER, at + 1, stop + 2)
                    end = stop if following < 0 else following
                    # Flash is padded with zeros or ones after the last message.
                    skipped += len(data[at:end].strip(b"\0\xff"))
                elif end > len(data):
                    break
                elif layout := wanted.get(kind):
                    fields = struct.unpack(layout.msg_struct, data[at + 3 : end])
                    if layout is _FMT:
                        _define(fields, lengths, wanted)
                    else:
                        yield layout.name, DFMessage(layout, list(fields), True, None)
                at = end
    account.cut_off = bool(data[at:].strip(b"\0\xff"))
    if skipped:
        account.left_out["damaged bytes"] = skipped


def _define(fields: tuple[Any, ...], lengths: list[int], wanted: dict[int, DFFormat]) -> None:
    """Take a FMT message, which describes a kind of message, unless it contradicts itself."""
    kind, length, *texts = fields
    name, types, columns = (text.partition(b"\0")[0].decode("latin-1") for text in texts)
    if kind == _FMT.type or length < 3:
        return
    lengths[kind] = length
    wanted.pop(kind, None)
    if name in _FIELDS and set(types) <= FORMAT_TO_STRUCT.keys() - set("anNZ"):
        layout = DFFormat(kind, name, length, types, columns)
        fits = struct.calcsize(layout.msg_struct) == length - 3
        needed = {"TimeUS", *_FIELDS[name]} - {"C", "I"}
        if fits and len(layout.columns) == len(types) and needed <= set(layout.columns):
            wanted[kind] = layout
