"""Another computer's clock against ours, from the stamps of its messages. No I/O, and no clock."""

from __future__ import annotations

import math
from collections import deque

WINDOW_S = 5.0
"""Long enough for one message to come without jitter, even on a radio that sends in bursts."""
_MOST_LAGS = 1000


class RemoteClock:
    """A lag is the time from a stamp to its arrival: the delay and the clocks' offset together.

    The quickest message so far counts as being on time, so every further delay shows. A subclass
    corrects that by what else it knows of its sender.
    """

    DRIFT = 1e-3
    """How fast the two clocks may part, in seconds a second."""
    STEP_S = 1.0
    """A stamp that goes further back was not overtaken on its way: its clock has started anew."""

    def __init__(self) -> None:
        self._stamp_s = self._heard_s = -math.inf
        self._restart(0.0)

    def _restart(self, now_s: float) -> None:
        self._drift = self.DRIFT
        self._lags_s: deque[tuple[float, float]] = deque(maxlen=_MOST_LAGS)
        self._set_offset(math.inf, now_s)

    @property
    def _recent_lag_s(self) -> float:
        """The least of the last WINDOW_S."""
        return self._lags_s[0][1]

    def _set_offset(self, offset_s: float, at_s: float) -> None:
        """From `at_s` on, a message with that lag is on time."""
        self._offset_s, self._offset_at_s = offset_s, at_s

    def _has_restarted(self, stamp_s: float, now_s: float) -> bool:
        return stamp_s < self._stamp_s - self.STEP_S

    def late_s(self, stamp_s: float, now_s: float) -> float:
        """Take the stamp of a message that arrives now, and return how late that is."""
        if self._has_restarted(stamp_s, now_s):
            self._restart(now_s)
        self._stamp_s, self._heard_s, lag_s = stamp_s, now_s, now_s - stamp_s
        drifted_s = self._drift * (now_s - self._offset_at_s)
        self._set_offset(min(self._offset_s + drifted_s, lag_s), now_s)
        # A sliding minimum: the queue keeps only the lags that can still become the least.
        while self._lags_s and self._lags_s[-1][1] >= lag_s:
            self._lags_s.pop()
        self._lags_s.append((now_s, lag_s))
        while self._lags_s[0][0] < now_s - WINDOW_S:
            self._lags_s.popleft()
        return lag_s - self._offset_s
