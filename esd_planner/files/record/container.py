"""An indexed MCAP file whose writer's memory does not grow with the flight.

The library's own Writer keeps an index entry for every chunk in memory, and we cut two chunks a
second. So this lays out the library's records itself, and spools that index to disk.
"""

from __future__ import annotations

import json
import os
import shutil
import tempfile
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import BinaryIO

import zstandard
from mcap import records
from mcap.data_stream import RecordBuilder
from mcap.opcode import Opcode
from mcap.writer import MCAP0_MAGIC

from esd_planner.files.record.schema import Json


def _encoded(items: Iterable[records.McapRecord]) -> bytes:
    builder = RecordBuilder()
    for item in items:
        item.write(builder)
    return bytes(builder.end())


class Container:
    """Writes JSON messages in compressed, checksummed chunks. A cut loses no finished chunk."""

    def __init__(self, file: BinaryIO, topics: Mapping[str, Json], metadata: records.Metadata):
        self._file = file
        schemas = {schema["title"]: schema for schema in topics.values()}
        schema_ids = {title: number for number, title in enumerate(schemas, 1)}
        self._schemas = [
            records.Schema(schema_ids[title], json.dumps(schema).encode(), "jsonschema", title)
            for title, schema in schemas.items()
        ]
        self._channels = {
            topic: records.Channel(number, topic, "json", {}, schema_ids[schema["title"]])
            for number, (topic, schema) in enumerate(topics.items(), 1)
        }
        self._chunk = RecordBuilder()
        self._chunk_entries: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self._chunks = 0
        self._counts: Counter[int] = Counter()
        self._span_ns: list[int] = []
        self._compressor = zstandard.ZstdCompressor()

        header = records.Header(profile="", library=metadata.name)
        file.write(MCAP0_MAGIC + _encoded([header, *self._schemas, *self._channels.values()]))
        offset = file.tell()
        length = file.write(_encoded([metadata]))
        self._metadata_index = records.MetadataIndex(offset, length, metadata.name)
        # Beside the record, because /tmp is often in memory.
        self._chunk_indexes = tempfile.TemporaryFile(dir=Path(file.name).parent)  # noqa: SIM115

    def add(self, topic: str, time_ns: int, data: bytes) -> None:
        """Add a message to the open chunk."""
        channel = self._channels[topic].id
        self._chunk_entries[channel].append((time_ns, self._chunk.count))
        self._counts[channel] += 1
        records.Message(
            channel_id=channel, log_time=time_ns, publish_time=time_ns, sequence=0, data=data
        ).write(self._chunk)

    def cut_chunk(self) -> None:
        """Write the open chunk, with its indexes."""
        if not self._chunk_entries:
            return
        times_ns = [time_ns for entries in self._chunk_entries.values() for time_ns, _ in entries]
        start_ns, end_ns = min(times_ns), max(times_ns)
        self._span_ns = [min([start_ns, *self._span_ns]), max([end_ns, *self._span_ns])]
        plain = self._chunk.end()
        packed = self._compressor.compress(plain)
        chunk = records.Chunk("zstd", packed, end_ns, start_ns, zlib.crc32(plain), len(plain))
        offset = self._file.tell()
        block = RecordBuilder()
        chunk.write(block)
        chunk_length = block.count
        index_offsets = {}
        for channel, entries in self._chunk_entries.items():
            index_offsets[channel] = offset + block.count
            records.MessageIndex(channel, entries).write(block)
        index = records.ChunkIndex(
            chunk_length=chunk_length,
            chunk_start_offset=offset,
            compression=chunk.compression,
            compressed_size=len(packed),
            message_end_time=end_ns,
            message_index_length=block.count - chunk_length,
            message_index_offsets=index_offsets,
            message_start_time=start_ns,
            uncompressed_size=len(plain),
        )
        self._chunk_entries.clear()
        self._chunks += 1
        self._file.write(block.end())
        self._chunk_indexes.write(_encoded([index]))

    def sync(self) -> None:
        """Put all that was added on the disk itself, where a power loss cannot take it."""
        self.cut_chunk()
        self._file.flush()
        os.fsync(self._file.fileno())

    def finish(self) -> None:
        """Write the summary that lets tools seek."""
        self.cut_chunk()
        file = self._file
        file.write(_encoded([records.DataEnd(0)]))
        start_ns, end_ns = self._span_ns or (0, 0)
        statistics = records.Statistics(
            attachment_count=0,
            channel_count=len(self._channels),
            channel_message_counts=self._counts,
            chunk_count=self._chunks,
            message_count=self._counts.total(),
            message_end_time=end_ns,
            message_start_time=start_ns,
            metadata_count=1,
            schema_count=len(self._schemas),
        )
        groups: dict[Opcode, Iterable[records.McapRecord]] = {
            Opcode.SCHEMA: self._schemas,
            Opcode.CHANNEL: self._channels.values(),
            Opcode.STATISTICS: [statistics],
            Opcode.METADATA_INDEX: [self._metadata_index],
        }
        summary_start = file.tell()
        offsets = [
            records.SummaryOffset(opcode, file.tell(), file.write(_encoded(group)))
            for opcode, group in groups.items()
        ]
        spooled = self._chunk_indexes
        offsets.append(records.SummaryOffset(Opcode.CHUNK_INDEX, file.tell(), spooled.tell()))
        spooled.seek(0)
        shutil.copyfileobj(spooled, file)
        footer = records.Footer(summary_start, file.tell(), summary_crc=0)
        file.write(_encoded([*offsets, footer]) + MCAP0_MAGIC)
        self.sync()

    def close(self) -> None:
        """Let go of the spooled index. The file is the caller's to close."""
        self._chunk_indexes.close()
