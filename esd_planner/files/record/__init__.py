"""Flight records: MCAP files of JSON messages. docs/files.md describes the format."""
