"""The files that users give and get: records, tracks and zones."""
