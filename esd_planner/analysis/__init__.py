"""Flight records, replay, reports and the figures of the paper."""
