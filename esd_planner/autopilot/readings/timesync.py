"""The autopilot's clock against ours: how late its reports are, and whether it keeps pace.

Time stamps alone cannot tell a queue that grows from a simulator that runs slow. TIMESYNC can: its
answer says what the autopilot's clock read no sooner than we asked.
"""

from __future__ import annotations

import math
from collections import deque
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

_PERIOD_S = 0.5
_KEPT = 60
"""Requests and answers: half a minute of them."""
_SLOWEST_CRYSTAL = 1.001
_OFF_PACE_S = 1.0
"""The clocks must part by this within the kept answers, which a link's jitter does not do."""


def elapsed_ms(before_ms: int, after_ms: int) -> int:
    """The difference of two `time_boot_ms`, which wrap round after 49 days."""
    return (after_ms - before_ms + 2**31) % 2**32 - 2**31


class Timesync:
    """Without answers, the quickest report so far counts as being on time."""

    def __init__(self) -> None:
        self.pace = 1.0
        """Its seconds in one of ours; exactly 1 unless the clocks clearly differ."""
        self._asked_ns: deque[int] = deque(maxlen=_KEPT)
        self._ask_s = -math.inf
        # Both hold its time_boot_ms, and our time then. One late answer among three does no harm.
        self._answers: deque[tuple[int, float]] = deque(maxlen=_KEPT)
        self._anchors: deque[tuple[int, float]] = deque(maxlen=3)

    def due(self, now_s: float) -> list[Any]:
        """The request, if it is time for one."""
        if now_s < self._ask_s:
            return []
        self._ask_s = now_s + _PERIOD_S - 1e-6
        self._asked_ns.append(round(now_s * 1e9))
        return [mavlink.MAVLink_timesync_message(0, self._asked_ns[-1])]

    def receive(self, message: Any, now_s: float) -> None:
        """Take a TIMESYNC, which may be a request, or an answer to somebody else."""
        if message.tc1 <= 0 or message.ts1 not in self._asked_ns:
            return
        boot_ms, asked_s = answer = message.tc1 // 10**6 % 2**32, message.ts1 / 1e9
        if not self._answers:
            self._anchors.clear()  # A report may have been late from the start.
        self._anchors.append(answer)
        if now_s - asked_s > _OFF_PACE_S / 2:
            return  # A queue on the way there must not pass for a simulator's pace.
        self._answers.append(answer)
        first_ms, first_s = self._answers[0]
        its_s, ours_s = elapsed_ms(first_ms, boot_ms) / 1e3, asked_s - first_s
        off_pace = its_s > 0.0 and ours_s > 5 * _OFF_PACE_S and abs(its_s - ours_s) > _OFF_PACE_S
        self.pace = its_s / ours_s if off_pace else 1.0

    def interrupt(self) -> None:
        """Measure the pace anew: an outage may have been a simulator's pause."""
        self._answers.clear()

    def lag_s(self, boot_ms: int, now_s: float) -> float:
        """How old a report with that stamp is, as it arrives."""
        lags_s = [
            now_s - then_s - elapsed_ms(then_ms, boot_ms) / 1e3 * _SLOWEST_CRYSTAL
            for then_ms, then_s in self._anchors
        ]
        if (lag_s := min(lags_s, default=-1.0)) < 0.0:
            self._anchors.append((boot_ms, now_s))
        return max(lag_s, 0.0)
