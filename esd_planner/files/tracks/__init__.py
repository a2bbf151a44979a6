"""Read mesh tracks from the files that users have. docs/replay.md describes them."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from esd_planner.files.collector import Collector
from esd_planner.files.record.messages import is_record
from esd_planner.files.tracks.table import collect_table
from esd_planner.files.tracks.text import TextFile
from esd_planner.model.tracks import Tracks

_BAG_STARTS = (b"\x89MCAP", b"SQLite format 3", b"#ROSBAG")
_UNREAD_STARTS = {
    b"PK\x03\x04": "is a spreadsheet or a zip archive; save it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "is a spreadsheet; save it as CSV",
    b"\x1f\x8b": "is compressed; unpack it",
    b"\x28\xb5\x2f\xfd": "is compressed; unpack it or, if it is part of a bag, give the folder",
    b"ULog": "is a PX4 ULog; give the ground station's .tlog, or export its positions as CSV",
    b"\xa3\x95": "is a DataFlash log; give the ground station's .tlog, or export it as GPX",
}


def read_tracks(
    paths: Sequence[Path | str],
    *,
    uavs: Sequence[str] = (),
    origins: Sequence[str] = (),
    encoding: str | None = None,
) -> Tracks:
    """The tracks of one mesh flight, or a ValueError that names the file and the cause.

    `uavs` picks UAVs, in that order; otherwise all are taken, by name. `origins` places a bag's
    local poses, as the node's mesh_origins does. `encoding` is that of text files that mark none.
    """
    files = [Path(path).expanduser() for path in paths]
    collector = Collector(uavs)
    for path, name in zip(files, _names(files), strict=True):
        try:
            _collect(path, name, collector, origins, encoding)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
        except OSError as error:
            raise ValueError(f"{path}: cannot be read: {error.strerror}") from None
    return collector.mesh_tracks()


def _names(paths: Sequence[Path]) -> list[str]:
    """What to call each file's UAV, if the file does not say."""
    choices = (
        [path.stem for path in paths],
        [path.absolute().parent.name for path in paths],
        [str(path) for path in paths],
    )
    distinct = next((names for names in choices if len(set(names)) == len(paths)), choices[-1])
    return [name.encode(errors="replace").decode() for name in distinct]


def _collect(
    path: Path, name: str, collector: Collector, origins: Sequence[str], encoding: str | None
) -> None:
    # Each format's library takes a while to import, so only the one that is needed is.
    if path.name == "metadata.yaml":
        path = path.parent
    start = b"" if path.is_dir() else _start(path)
    if start and is_record(path):
        from esd_planner.files.record.reader import collect_record

        collect_record(path, collector)
    elif path.is_dir() or start.startswith(_BAG_STARTS):
        from esd_planner.files.tracks.bag import collect_bag

        collect_bag(path, collector, origins)
    elif path.suffix.lower() == ".tlog":
        from esd_planner.files.tracks.tlog import collect_tlog

        collect_tlog(path, name, collector)
    elif (text := TextFile(path, encoding)).is_xml():
        from esd_planner.files.tracks.gpx import collect_gpx

        collect_gpx(text, name, collector)
    else:
        collect_table(text, name, collector)


def _start(path: Path) -> bytes:
    if path.exists() and not path.is_file():
        raise ValueError("is a pipe or a device; save its data to a file")
    with path.open("rb") as file:
        start = file.read(16)
    if not start:
        raise ValueError("is empty")
    for magic, cause in _UNREAD_STARTS.items():
        if start.startswith(magic):
            raise ValueError(cause)
    return start
