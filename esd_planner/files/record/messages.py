"""Read a record's messages in order, as far as the file goes."""

from __future__ import annotations

import json
import struct
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from esd_planner.files.libraries import require
from esd_planner.files.record.schema import FORMAT_VERSION, METADATA_NAME
from esd_planner.files.refusals import check_size

MAX_FILE_BYTES = 4e9
_MAX_CHUNK_BYTES = 64_000_000
MCAP_MAGIC = b"\x89MCAP0\r\n"


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Refuse a record past its limit, or with a message of another shape than ours."""
    check_size(path, MAX_FILE_BYTES, "a record")
    try:
        yield
    except (KeyError, TypeError, AttributeError, json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"holds a message that esd_planner did not write ({error!r})") from None


def is_record(path: Path) -> bool:
    """Whether this is one of our records, rather than another MCAP file such as a ROS bag."""
    with path.open("rb") as file:
        if file.read(len(MCAP_MAGIC)) != MCAP_MAGIC:
            return False
        require("mcap", "MCAP files")
        from mcap.reader import SeekingReader

        file.seek(0)
        try:
            reader = SeekingReader(file, record_size_limit=_MAX_CHUNK_BYTES)
            if reader.get_header().library == METADATA_NAME:
                return True
            # A tool that rewrites a record, such as `mcap compress`, names itself in the header.
            summary = reader.get_summary()
        except Exception:  # Whatever the damage, the reader of bags will name it.
            return False
    return bool(summary and any(each.name == METADATA_NAME for each in summary.metadata_indexes))


def sound_records(path: Path) -> Iterator[object]:
    """Any MCAP file's records, those within chunks too, up to where it is cut or damaged."""
    import zstandard
    from mcap.exceptions import McapError
    from mcap.records import Chunk
    from mcap.stream_reader import CRCValidationError, StreamReader, breakup_chunk

    # A power loss leaves a short chunk, or zeros or stale blocks after the last.
    damage = (McapError, CRCValidationError, zstandard.ZstdError, struct.error, UnicodeDecodeError)
    with path.open("rb") as file, suppress(*damage, MemoryError, OverflowError):
        reader = StreamReader(file, emit_chunks=True, record_size_limit=_MAX_CHUNK_BYTES)
        for record in reader.records:
            if not isinstance(record, Chunk):
                yield record
            elif record.uncompressed_size > _MAX_CHUNK_BYTES:
                return
            else:
                yield from breakup_chunk(record, validate_crc=True)


class Messages:
    """Iterates over (topic, log time in seconds, JSON text). The attributes fill in as it goes."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.aircraft = ""
        self.mesh_names: tuple[str, ...] = ()
        self.complete = False
        """Whether the file was closed properly, and is undamaged."""

    def __iter__(self) -> Iterator[tuple[str, float, bytes]]:
        from mcap import records

        topics: dict[int, str] = {}
        for record in sound_records(self._path):
            if isinstance(record, records.Message):
                yield topics.get(record.channel_id, ""), record.log_time / 1e9, record.data
            elif isinstance(record, records.Channel):
                topics[record.id] = record.topic
            elif isinstance(record, records.Metadata) and record.name == METADATA_NAME:
                self._read_metadata(record.metadata)
            elif isinstance(record, records.DataEnd):
                self.complete = True
                return

    def _read_metadata(self, about: Mapping[str, str]) -> None:
        if "mesh" not in about or not about["mesh"].endswith("]"):
            return  # The file was cut inside this record.
        if about.get("format_version") != str(FORMAT_VERSION):
            raise ValueError(
                f"is a record of format version {about.get('format_version')!r}, but this "
                f"esd_planner reads version {FORMAT_VERSION}; upgrade it"
            )
        self.aircraft = about.get("aircraft", "")
        self.mesh_names = tuple(map(str, json.loads(about["mesh"])))
