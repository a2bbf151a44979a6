"""Read mesh tracks from the files that users have. docs/files.md describes them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from esd_planner.files.accounts import FileAccount
from esd_planner.files.collector import Collector
from esd_planner.files.decoding import as_text, has_stray_bytes
from esd_planner.files.positions import Positions
from esd_planner.files.record.messages import is_record
from esd_planner.files.record.reader import read_mesh
from esd_planner.files.refusals import naming
from esd_planner.files.tracks.bag import read_bag
from esd_planner.files.tracks.choices import Choices
from esd_planner.files.tracks.dataflash import read_dataflash
from esd_planner.files.tracks.gpx import read_gpx
from esd_planner.files.tracks.table import UnknownFormat, read_table
from esd_planner.files.tracks.tlog import read_tlog
from esd_planner.files.tracks.ulog import read_ulog
from esd_planner.files.xml_stream import root_name
from esd_planner.flights.tracks import Tracks

_BAG_STARTS = (b"\x89MCAP", b"SQLite format 3", b"#ROSBAG")
_UNREAD_STARTS = {
    b"PK\x03\x04": "is a spreadsheet or a zip archive; save it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "is a spreadsheet; save it as CSV",
    b"\x1f\x8b": "is compressed; unpack it",
    b"\x28\xb5\x2f\xfd": "is compressed; unpack it or, if it is part of a bag, give the folder",
    b"ULogEnc": "is an encrypted ULog; decrypt it with PX4's tools",
    b"FMT, 128": "is a DataFlash log as text; give the .bin that it was made from",
}
_START_BYTES, _START_CHARACTERS = 1024, 4096


def read_tracks(
    paths: Sequence[Path | str],
    *,
    uavs: Sequence[str] = (),
    origins: Sequence[str] = (),
    encoding: str | None = None,
    offsets_s: Mapping[str, float] | None = None,
    choices: Choices | None = None,
) -> Tracks:
    """The tracks of one mesh flight, or a ValueError that names the file and the cause.

    `uavs` picks UAVs, in that order; otherwise all are taken, by name. `origins` places a bag's
    local poses, as the node's mesh_origins does. `encoding` is that of text files that mark none.
    `offsets_s` are added to the times of the UAVs or files that they name. `choices` settles
    tables. All that is assumed or left out is logged as a warning.
    """
    collector = Collector(uavs, offsets_s)
    collect(paths, collector, origins=origins, encoding=encoding, choices=choices)
    collector.warn()
    return collector.mesh_tracks()


def collect(
    paths: Sequence[Path | str],
    collector: Collector,
    *,
    origins: Sequence[str] = (),
    encoding: str | None = None,
    choices: Choices | None = None,
) -> None:
    """Read the files into `collector`, which then has the tracks and an account of each file."""
    files, choices = [Path(path).expanduser() for path in paths], choices or Choices()
    for given, name in zip(files, _names(files), strict=True):
        path = given.parent if given.name == "metadata.yaml" else given
        with naming(given):
            account = collector.account(path)
            uavs = _read_log(account, name, collector.wanted, origins)
            if uavs is None:
                uavs = _read_text(account, name, encoding, choices)
            collector.add(path, uavs)
    choices.check_met()


def _names(paths: Sequence[Path]) -> list[str]:
    """What to call each file's UAV, if the file does not say."""
    choices = (
        [path.stem for path in paths],
        [path.absolute().parent.name for path in paths],
        [str(path) for path in paths],
    )
    distinct = next((names for names in choices if len(set(names)) == len(paths)), choices[-1])
    return [name.encode(errors="replace").decode() for name in distinct]


def _read_log(
    account: FileAccount, name: str, wanted: Sequence[str], origins: Sequence[str]
) -> Mapping[str, Positions] | None:
    """Each UAV's positions, if the content is of a binary format that we read."""
    path = account.path
    start = b"" if path.is_dir() else _start(path)
    if start and is_record(path):
        return read_mesh(account)
    if path.is_dir() or start.startswith(_BAG_STARTS):
        return read_bag(account, wanted, origins)
    if start.startswith(b"ULog\x01\x12\x35"):
        return {name: read_ulog(account)}
    # The first message describes the kind FMT itself. A log that was streamed may lack its start.
    if start.startswith(b"\xa3\x95") or b"\xa3\x95\x80\x80\x59FMT\0" in start:
        return {name: read_dataflash(account)}
    # A time in microseconds, and a packet. If that is damaged, only the name can tell.
    named = path.suffix.lower() == ".tlog" and b"\0" in start
    if named or (start[:1] == b"\0" and start[8:9] in (b"\xfd", b"\xfe")):
        return read_tlog(account, name)
    return None


def _read_text(
    account: FileAccount, name: str, encoding: str | None, choices: Choices
) -> Mapping[str, Positions]:
    with account.path.open("rb") as file, as_text(file, encoding) as text:
        start = text.read(_START_CHARACTERS).lstrip()
        text.seek(0)
        if "\0" in start.rstrip("\0"):
            raise UnknownFormat("it is not text")
        if start.startswith(("{", "[{")):
            raise UnknownFormat("it is JSON")
        if not start.startswith(("<?xml", "<gpx", "<kml", "<!")):
            uavs = read_table(account, text, name, choices)
        elif root_name(start) in ("gpx", ""):
            uavs = read_gpx(account, text, name)
        else:
            raise UnknownFormat("it is XML, but not GPX")
        if has_stray_bytes(text):
            account.notes.append(
                "is not all Unicode, so names are read as Windows-1252; --encoding gives another"
            )
    return uavs


def _start(path: Path) -> bytes:
    if path.exists() and not path.is_file():
        raise ValueError("is a pipe or a device; save its data to a file")
    with path.open("rb") as file:
        start = file.read(_START_BYTES)
    if not start:
        raise ValueError("is empty")
    for magic, cause in _UNREAD_STARTS.items():
        if start.startswith(magic):
            raise ValueError(cause)
    return start
