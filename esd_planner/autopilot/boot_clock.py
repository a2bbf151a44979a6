"""When another vehicle sent a position, by its `time_boot_ms`. No I/O, and no clock."""

from __future__ import annotations

import math
from collections import deque
from itertools import pairwise

_CRYSTAL_DRIFT = 1e-4
"""Seconds a second: how fast the clocks of two real computers may part."""
_REORDERED_S = 3.0
"""A clock that steps further back has started anew."""
_ROUNDING_S = 0.02
_WINDOW_S = 5.0
_WINDOWS = 4
# Without TIMESYNC, a lag is taken for a slow clock once it passes the first of these and has grown
# in every window, and for a clock that was paused once it passes the second.
_MOST_GROWING_S = 2.0
_MOST_STANDING_S = 10.0


class BootClock:
    """The quickest message so far counts as being on time, so every further delay shows.

    A simulator's slow clock looks like a delay that grows for ever. An answer to TIMESYNC tells the
    two apart: it was sent no sooner than we asked.
    """

    def __init__(self) -> None:
        self._boot_s = self._heard_s = self._answered_s = -math.inf
        self._restart(math.inf, 0.0)

    def _restart(self, lag_s: float, now_s: float) -> None:
        self._offset_s = self._least_lag_s = lag_s
        self._caught_up_s = self._window_s = now_s
        self._drift = _CRYSTAL_DRIFT
        self._least_lags_s: deque[float] = deque(maxlen=_WINDOWS)

    def sent_s(self, boot_s: float, now_s: float) -> float:
        """When a message that arrives now would have come with the link at its quickest."""
        lag_s, silence_s = now_s - boot_s, now_s - self._heard_s
        # A vehicle that is younger than its silence has rebooted, even if its clock has gone on.
        if boot_s < max(self._boot_s - _REORDERED_S, silence_s):
            self._restart(lag_s, now_s)
        else:
            self._offset_s = min(self._offset_s + self._drift * silence_s, lag_s)
        self._boot_s, self._heard_s = boot_s, now_s
        if now_s - self._window_s >= _WINDOW_S:
            self._close_window(lag_s, now_s)
        self._least_lag_s = min(self._least_lag_s, lag_s)
        return boot_s + self._offset_s

    def answered(self, boot_s: float, asked_s: float, now_s: float) -> None:
        """Take the answer to a TIMESYNC of ours."""
        self._answered_s = now_s
        if boot_s + self._offset_s < asked_s - _ROUNDING_S:
            self._catch_up(now_s - boot_s, now_s)

    def _close_window(self, lag_s: float, now_s: float) -> None:
        lags_s = self._least_lags_s
        lags_s.append(self._least_lag_s)
        self._least_lag_s, self._window_s = lag_s, now_s
        if len(lags_s) < _WINDOWS:
            return
        growth = (lags_s[-1] - lags_s[0]) / (_WINDOW_S * (_WINDOWS - 1))
        self._drift = max(_CRYSTAL_DRIFT, min(self._drift, 2.0 * growth))
        grows = all(later > earlier + _ROUNDING_S for earlier, later in pairwise(lags_s))
        most_s = _MOST_GROWING_S if grows else _MOST_STANDING_S
        unanswered = now_s - self._answered_s > _WINDOW_S * _WINDOWS
        if unanswered and min(lags_s[-1], lag_s) - self._offset_s > most_s:
            self._catch_up(lag_s, now_s)

    def _catch_up(self, lag_s: float, now_s: float) -> None:
        """The clock has lost time. Allow it twice that rate of loss, while it goes on losing."""
        lost_s, within_s = lag_s - self._offset_s, max(now_s - self._caught_up_s, _ROUNDING_S)
        self._drift += 2.0 * lost_s / within_s
        self._offset_s, self._caught_up_s = lag_s, now_s
