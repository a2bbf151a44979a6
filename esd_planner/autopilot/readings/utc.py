"""The date and the time of day, by the autopilot's GNSS receiver."""

from __future__ import annotations

from datetime import datetime, timezone
from typing import Any

_EARLIEST_S = datetime(2022, 1, 1, tzinfo=timezone.utc).timestamp()
_LATEST_S = datetime(2100, 1, 1, tzinfo=timezone.utc).timestamp()


class Utc:
    """Follows SYSTEM_TIME, once the receiver has had a fix.

    Until then either firmware may have its time from a clock chip or a ground station, and PX4
    also from its last flight or a companion computer.
    """

    def __init__(self) -> None:
        self.had_fix = False
        self._offset_s: float | None = None

    def receive(self, report: Any, now_s: float) -> None:
        """Take a SYSTEM_TIME."""
        utc_s = report.time_unix_usec / 1e6
        trusted = self.had_fix and _EARLIEST_S < utc_s < _LATEST_S
        self._offset_s = utc_s - now_s if trusted else None

    def at(self, now_s: float) -> float | None:
        """Seconds since 1970."""
        return None if self._offset_s is None else now_s + self._offset_s
