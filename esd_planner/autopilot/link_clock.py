"""The time on which the link's time-outs run."""

from __future__ import annotations

import time
from collections.abc import Callable

from esd_planner.autopilot.readings.timesync import elapsed_ms

_PAUSED_AFTER_S = 0.2
_LONGEST_STEP_S = 0.2
_POLL_S = 0.025
_SHORTEST_POLL_S = 0.001


class LinkClock:
    """The flight clock, at whatever pace it runs; while that is paused, the autopilot's own.

    A paused simulation pauses its autopilot too, and then no time passes. But a real aircraft
    flies on when a bag that gives the time is paused, and must be held like after any stall.
    """

    def __init__(self, flight_clock: Callable[[], float]) -> None:
        self._flight_clock = flight_clock
        self._flight_s = self._polled_flight_s = flight_clock()
        self._moved_wall_s = self._polled_wall_s = time.monotonic()
        self._boot_ms: int | None = None
        self._paused_s = 0.0
        self._pace = 1.0

    def now_s(self) -> float:
        """The time now."""
        flight_s = self._flight_clock()
        if flight_s != self._flight_s:
            self._flight_s, self._moved_wall_s = flight_s, time.monotonic()
        return flight_s + self._paused_s

    def follow(self, boot_ms: int | None) -> None:
        """Take the autopilot's newest `time_boot_ms`."""
        before_ms, self._boot_ms = self._boot_ms, boot_ms
        paused = time.monotonic() - self._moved_wall_s > _PAUSED_AFTER_S
        if paused and before_ms is not None and boot_ms is not None:
            self._paused_s += min(max(elapsed_ms(before_ms, boot_ms) / 1e3, 0.0), _LONGEST_STEP_S)

    def next_poll_s(self) -> float:
        """How long to sleep, in real seconds: the faster the flight clock, the shorter."""
        wall_s = time.monotonic()
        pace = (self._flight_s - self._polled_flight_s) / max(wall_s - self._polled_wall_s, 1e-3)
        self._polled_flight_s, self._polled_wall_s = self._flight_s, wall_s
        self._pace = max(1.0, 0.9 * self._pace + 0.1 * pace)
        return max(_POLL_S / self._pace, _SHORTEST_POLL_S)
