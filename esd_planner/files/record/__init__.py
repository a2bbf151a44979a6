"""Flight records: MCAP files of JSON messages. docs/records.md describes the format."""

from esd_planner.files.record.writer import RecordWriter

__all__ = ["RecordWriter"]
