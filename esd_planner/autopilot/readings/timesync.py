"""An autopilot's clock against ours: how late its reports are, and whether it keeps pace.

Time stamps alone cannot tell a queue that grows from a simulator that runs slow. TIMESYNC can: its
answer says what the autopilot's clock read no sooner than we asked.
"""

from __future__ import annotations

import math
from collections import deque
from itertools import pairwise
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.sources.remote_clock import WINDOW_S, RemoteClock

_PERIOD_S = 0.5
_KEPT = 60
"""Requests and answers: half a minute of them."""
_OFF_PACE_S = 1.0
"""The clocks must part by this within the kept answers, which a link's jitter does not do."""
_ROUNDING_S = 0.02
_WINDOWS = 4
# Without TIMESYNC, a lag is taken for a slow clock once it passes the first of these and has grown
# in every window, and for a clock that was paused once it passes the second.
_MOST_GROWING_S = 2.0
_MOST_STANDING_S = 10.0


def elapsed_ms(before_ms: int, after_ms: int) -> int:
    """The difference of two `time_boot_ms`, which wrap round after 49 days."""
    return (after_ms - before_ms + 2**31) % 2**32 - 2**31


class TimeRequests:
    """Our last `kept` TIMESYNC requests, by which we know the answers to them."""

    def __init__(self, kept: int) -> None:
        self._asked_ns: deque[int] = deque(maxlen=kept)

    def ask(self, now_s: float) -> Any:
        """The message to send now."""
        self._asked_ns.append(round(now_s * 1e9))
        return mavlink.MAVLink_timesync_message(0, self._asked_ns[-1])

    def answer(self, message: Any) -> tuple[int, float] | None:
        """Its `time_boot_ms`, and when we asked. None for a request, or for another's answer."""
        if message.tc1 <= 0 or message.ts1 not in self._asked_ns:
            return None
        return message.tc1 // 10**6 % 2**32, message.ts1 / 1e9


class Timesync(RemoteClock):
    """Our own autopilot's clock. Its answers show even a delay that was there from the start."""

    def __init__(self) -> None:
        super().__init__()
        self.pace = 1.0
        """Its seconds in one of ours; exactly 1 unless the clocks clearly differ."""
        self._requests, self._ask_s = TimeRequests(_KEPT), -math.inf
        self._boot_ms = 0
        self._answers: deque[tuple[float, float]] = deque(maxlen=_KEPT)
        """Its time and ours."""
        self._offsets_s: deque[float] = deque(maxlen=3)
        """By the last answers. One late answer among three does no harm."""

    def due(self, now_s: float) -> list[Any]:
        """The request, if it is time for one."""
        if now_s < self._ask_s:
            return []
        self._ask_s = now_s + _PERIOD_S - 1e-6
        return [self._requests.ask(now_s)]

    def receive(self, message: Any, now_s: float) -> None:
        """Take any TIMESYNC."""
        if not (answer := self._requests.answer(message)):
            return
        boot_s, asked_s = self._unwrapped_s(answer[0]), answer[1]
        self._offsets_s.append(asked_s - boot_s)
        self._set_offset(max(self._offsets_s), asked_s)
        if now_s - asked_s > _OFF_PACE_S / 2:
            return  # A queue on the way there must not pass for a simulator's pace.
        self._answers.append((boot_s, asked_s))
        its_s, ours_s = boot_s - self._answers[0][0], asked_s - self._answers[0][1]
        off_pace = its_s > 0.0 and ours_s > 5 * _OFF_PACE_S and abs(its_s - ours_s) > _OFF_PACE_S
        self.pace = its_s / ours_s if off_pace else 1.0

    def interrupt(self) -> None:
        """Measure anew: an outage may have been a simulator's pause."""
        self._answers.clear()
        self._offsets_s.clear()

    def lag_s(self, boot_ms: int, now_s: float) -> float:
        """How old a report with that stamp is, as it arrives."""
        return self.late_s(self._unwrapped_s(boot_ms), now_s)

    def _unwrapped_s(self, boot_ms: int) -> float:
        self._boot_ms += elapsed_ms(self._boot_ms, boot_ms)
        return self._boot_ms / 1e3


class BootClock(RemoteClock):
    """Another vehicle's clock. It is asked only while it seems late, and may never answer."""

    DRIFT = 1e-4
    """That of two real crystals. For a clock that is found to lose time, more is allowed."""
    STEP_S = 3.0

    def __init__(self) -> None:
        super().__init__()
        self._answered_s = -math.inf

    def _restart(self, now_s: float) -> None:
        super()._restart(now_s)
        self._caught_up_s = self._window_s = now_s
        self._window_lags_s: deque[float] = deque(maxlen=_WINDOWS)

    def _has_restarted(self, stamp_s: float, now_s: float) -> bool:
        # A vehicle that is younger than its silence has rebooted, even if its clock has gone on.
        return stamp_s < now_s - self._heard_s or super()._has_restarted(stamp_s, now_s)

    def sent_s(self, boot_ms: int, now_s: float) -> float:
        """When a message that arrives now would have come with the link at its quickest."""
        self.late_s(boot_ms / 1e3, now_s)
        if now_s - self._window_s >= WINDOW_S:
            self._close_window(now_s)
        return self._stamp_s + self._offset_s

    def answered(self, boot_ms: int, asked_s: float, now_s: float) -> None:
        """Take the answer to a TIMESYNC of ours."""
        self._answered_s = now_s
        if boot_ms / 1e3 + self._offset_s < asked_s - _ROUNDING_S:
            self._catch_up(now_s - boot_ms / 1e3, now_s)

    def _close_window(self, now_s: float) -> None:
        lags_s, self._window_s = self._window_lags_s, now_s
        lags_s.append(self._recent_lag_s)
        if len(lags_s) < _WINDOWS:
            return
        growth = (lags_s[-1] - lags_s[0]) / (WINDOW_S * (_WINDOWS - 1))
        self._drift = max(self.DRIFT, min(self._drift, 2.0 * growth))
        grows = all(later > earlier + _ROUNDING_S for earlier, later in pairwise(lags_s))
        most_s = _MOST_GROWING_S if grows else _MOST_STANDING_S
        unanswered = now_s - self._answered_s > WINDOW_S * _WINDOWS
        if unanswered and lags_s[-1] - self._offset_s > most_s:
            self._catch_up(now_s - self._stamp_s, now_s)

    def _catch_up(self, lag_s: float, now_s: float) -> None:
        """The clock has lost time. Allow it twice that rate of loss, while it goes on losing."""
        lost_s, within_s = lag_s - self._offset_s, max(now_s - self._caught_up_s, _ROUNDING_S)
        self._drift += 2.0 * lost_s / within_s
        self._caught_up_s = now_s
        self._set_offset(lag_s, now_s)
