"""Make a bag fit for its library, which goes by file names and needs a finished recording."""

from __future__ import annotations

from pathlib import Path

from esd_planner.files.accounts import FileAccount
from esd_planner.files.collector import natural_order
from esd_planner.files.libraries import require
from esd_planner.files.record.messages import sound_records
from esd_planner.sources.pose_messages import READERS
from esd_planner.sources.velocity_messages import VELOCITY_READERS

_MCAP = b"\x89MCAP0\r\n"
_SUFFIXES = {_MCAP: ".mcap", b"SQLite f": ".db3", b"#ROSBAG ": ".bag"}


def openable(path: Path, scratch: Path, account: FileAccount) -> list[Path]:
    """What to open instead of a bag's folder or file. Links and mended copies go to `scratch`."""
    files = [path]
    if path.is_dir():
        files = [each for each in path.iterdir() if each.suffix in (".mcap", ".db3")]
        if (path / "metadata.yaml").exists() and not any(map(_is_cut, files)):
            return [path]
        if not files:
            raise ValueError(
                "is a folder, but no bag: it has no metadata.yaml; give the files in it"
            )
        # The recorder writes that file last.
        account.cut_off = True
    stand_ins: list[Path] = []
    for file in sorted(files, key=lambda each: natural_order(each.name)):
        with file.open("rb") as opened:
            suffix = _SUFFIXES.get(opened.read(len(_MCAP)), file.suffix)
        stand_in = scratch / f"{len(stand_ins)}{suffix}"
        if _is_cut(file):
            account.cut_off = True
            _mend(file, stand_in)
        elif suffix == file.suffix:
            stand_in = file
        else:
            stand_in.symlink_to(file.resolve())
        stand_ins.append(stand_in)
    return stand_ins


def _is_cut(path: Path) -> bool:
    """An MCAP file ends as it begins."""
    with path.open("rb") as file:
        if file.read(len(_MCAP)) != _MCAP:
            return False
        file.seek(-len(_MCAP), 2)
        return file.read() != _MCAP


def _mend(path: Path, mended: Path) -> None:
    """Copy the poses and velocities before the cut, with the index that the file lacks."""
    require("mcap", "bags that are cut off")
    from mcap import records
    from mcap.writer import Writer

    schemas: dict[int, int] = {}
    channels: dict[int, int] = {}
    with mended.open("wb") as file:
        writer = Writer(file)
        writer.start(profile="ros2")
        for each in sound_records(path):
            if isinstance(each, records.Schema) and each.id not in schemas:
                if each.name in READERS or each.name in VELOCITY_READERS:
                    schemas[each.id] = writer.register_schema(each.name, each.encoding, each.data)
            elif isinstance(each, records.Channel) and each.id not in channels:
                if schema := schemas.get(each.schema_id):
                    channels[each.id] = writer.register_channel(
                        each.topic, each.message_encoding, schema, each.metadata
                    )
            elif isinstance(each, records.Message) and each.channel_id in channels:
                channel = channels[each.channel_id]
                writer.add_message(channel, each.log_time, each.data, each.publish_time)
        writer.finish()
    if not channels:
        raise ValueError("is cut off before its first position")
