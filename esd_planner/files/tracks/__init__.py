"""Read mesh tracks from the files that users have. docs/files.md describes them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

from esd_planner.files.collector import Collector
from esd_planner.files.record.messages import is_record
from esd_planner.files.tracks.choices import Choices
from esd_planner.files.tracks.table import collect_table
from esd_planner.files.tracks.text import TextFile, UnknownFormat
from esd_planner.files.xml_stream import root_name
from esd_planner.flights.tracks import Tracks

FORMATS = (
    "PX4's ULog, ArduPilot's DataFlash .bin, a MAVLink .tlog, a table such as CSV, GPX, a ROS bag "
    "and our flight records"
)

_BAG_STARTS = (b"\x89MCAP", b"SQLite format 3", b"#ROSBAG")
_UNREAD_STARTS = {
    b"PK\x03\x04": "is a spreadsheet or a zip archive; save it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "is a spreadsheet; save it as CSV",
    b"\x1f\x8b": "is compressed; unpack it",
    b"\x28\xb5\x2f\xfd": "is compressed; unpack it or, if it is part of a bag, give the folder",
    b"ULogEnc": "is an encrypted ULog; decrypt it with PX4's tools",
    b"FMT, 128": "is a DataFlash log as text; give the .bin that it was made from",
}
_START_BYTES = 1024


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
        try:
            file_format, read = _reader(path, name, origins, encoding, choices)
            collector.begin(path, file_format)
            read(collector=collector)
        except UnknownFormat as error:
            raise ValueError(f"{given}: is no tracks file: {error}. We read {FORMATS}") from None
        except ValueError as error:
            raise ValueError(f"{given}: {error}") from None
        except OSError as error:
            raise ValueError(f"{given}: cannot be read: {error.strerror}") from None
        except MemoryError:
            raise ValueError(f"{given}: does not fit in memory; split it") from None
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


def _reader(
    path: Path, name: str, origins: Sequence[str], encoding: str | None, choices: Choices
) -> tuple[str, Callable[..., None]]:
    """The file's format, by its content, and what reads it into a collector."""
    # Each format's library takes a while to import, so only the one that is needed is.
    start = b"" if path.is_dir() else _start(path)
    if start and is_record(path):
        from esd_planner.files.record.tracks import collect_record

        return "flight record", partial(collect_record, path)
    if path.is_dir() or start.startswith(_BAG_STARTS):
        from esd_planner.files.tracks.bag import collect_bag

        return "ROS bag", partial(collect_bag, path, origins=origins)
    if start.startswith(b"ULog\x01\x12\x35"):
        from esd_planner.files.tracks.ulog import collect_ulog

        return "PX4 ULog", partial(collect_ulog, path, name)
    # The first message describes the kind FMT itself. A log that was streamed may lack its start.
    if start.startswith(b"\xa3\x95") or b"\xa3\x95\x80\x80\x59FMT\0" in start:
        from esd_planner.files.tracks.dataflash import collect_dataflash

        return "ArduPilot DataFlash log", partial(collect_dataflash, path, name)
    # A time in microseconds, and a packet. If that is damaged, only the name can tell.
    named = path.suffix.lower() == ".tlog" and b"\0" in start
    if named or (start[:1] == b"\0" and start[8:9] in (b"\xfd", b"\xfe")):
        from esd_planner.files.tracks.tlog import collect_tlog

        return "MAVLink .tlog", partial(collect_tlog, path, name)
    text = TextFile(path, encoding)
    if text.start().lstrip().startswith(("{", "[{")):
        raise UnknownFormat("it is JSON")
    if not text.is_xml():
        return "table", partial(collect_table, text, name, choices=choices)
    if root_name(text.start()) not in ("gpx", ""):
        raise ValueError(f"is XML, but not GPX. We read {FORMATS}")
    from esd_planner.files.tracks.gpx import collect_gpx

    return "GPX", partial(collect_gpx, text, name)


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
