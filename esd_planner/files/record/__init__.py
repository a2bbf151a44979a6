"""Flight records: MCAP files of JSON messages. docs/records.md describes the format."""
