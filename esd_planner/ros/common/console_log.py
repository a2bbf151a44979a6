"""What a node says on its console: each event, and each notice when it is new."""

from __future__ import annotations

import math
import re
import time
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from esd_planner.model.notices import Board, Level, Notice


def without_stutter(line: str) -> str:
    """Leave out a state that its reason repeats, as in "waiting: waiting for a heartbeat"."""
    return re.sub(r"^(\w+): (?=\1\b)", "", line)


class ConsoleLog:
    """A console can block, so the thread that flies must never call it."""

    def __init__(self, logger: Any) -> None:
        self._logger = logger
        self._board = Board()
        self._followed: set[Hashable] = set()

    def tell(self, event: Notice) -> None:
        """Write something that has happened, even if it has happened before."""
        self._board.post(time.monotonic(), [event], remind_s=0.0)
        self._followed.add(event.key)
        self._write(event)

    def follow(self, states: Sequence[Notice]) -> None:
        """Write each change, even one back to what was a moment ago, unless an event has."""
        for state in states:
            if state.key not in self._followed:
                self.tell(state)
        self._followed = {state.key for state in states}

    def post(self, notices: Iterable[Notice | None], remind_s: float = math.inf) -> None:
        """Write those that did not stand lately, and with `remind_s` the others that often."""
        for notice in self._board.post(time.monotonic(), filter(None, notices), remind_s):
            self._write(notice)

    def _write(self, notice: Notice) -> None:
        # rclpy ties a severity to the line that logs it.
        if notice.level < Level.WARNING:
            self._logger.info(without_stutter(notice))
        else:
            self._logger.warning(notice)
