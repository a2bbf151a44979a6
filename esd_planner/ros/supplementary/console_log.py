"""What the node says on its console: each event, each new warning, and what it waits for."""

from __future__ import annotations

import re
import time
from collections import deque
from collections.abc import Iterable
from typing import Any

_REMINDER_S = 10.0
_QUEUED_EVENTS = 1000


def without_figures(text: str) -> str:
    """A warning whose distance or age has changed is still the same warning."""
    return re.sub(r"(?<![\w/])\d[\d.,]*", "", text)


def without_stutter(line: str) -> str:
    """Leave out a state that its reason repeats, as in "waiting: waiting for a heartbeat"."""
    return re.sub(r"^(\w+): (?=\1\b)", "", line)


class ConsoleLog:
    """A console can block, so the guidance thread only queues, and another thread writes."""

    def __init__(self, logger: Any) -> None:
        self._logger = logger
        self._events: deque[str] = deque(maxlen=_QUEUED_EVENTS)
        self._warned_s: dict[str, float] = {}
        self._last_error = ""
        self._said: set[str] = set()
        self._last_line_s = 0.0

    def queue(self, events: Iterable[str]) -> None:
        """Keep events for the next `write_events`. Any thread may call it."""
        self._events.extend(events)

    def write_events(self) -> None:
        """Write the queued events."""
        while self._events:
            self._say(self._events.popleft())

    def write_state(self, line: str, *, remind: bool = True) -> None:
        """Write the state and its reason if no event has, and with `remind` now and then."""
        key = without_figures(line)
        overdue = remind and time.monotonic() - self._last_line_s > _REMINDER_S
        if overdue or key not in self._said:
            self._say(line)
        self._said = {key}

    def write_warnings(self, warnings: Iterable[str]) -> None:
        """Write those of the present warnings that did not stand lately."""
        now_s = time.monotonic()
        lately = {key: s for key, s in self._warned_s.items() if now_s - s < _REMINDER_S}
        for warning in filter(None, warnings):
            key = without_figures(warning)
            if key not in lately:
                self._logger.warning(warning)
            lately[key] = now_s
        self._warned_s = lately

    def write_error(self, trace: str) -> None:
        """Write a traceback, unless it was the last one too."""
        if (key := without_figures(trace)) != self._last_error:
            self._last_error = key
            self._logger.error(trace)

    def _say(self, line: str) -> None:
        self._logger.info(without_stutter(line))
        self._said.add(without_figures(line))
        self._last_line_s = time.monotonic()
