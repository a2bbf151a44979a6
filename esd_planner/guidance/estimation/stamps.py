"""When was a fix true? Each UAV stamps with its own clock, which may be far off or absent."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

from esd_planner.model.observations import Fix

# A lag from stamp to arrival in this range is taken for transport delay, not for a clock error.
_AGREEING_LAG_S = (-0.05, 1.0)
_CLOCK_STEP_S = 1.0
_WINDOW_S = 5.0
_LAG_STEP_S = 3.0
"""A backlog grows. A lag that is longer by this at one stroke is a clock that was set back."""
_DRIFT = 1e-3
"""More than two crystals drift apart, in seconds a second."""


@dataclass(frozen=True, slots=True)
class Timing:
    """The time of one fix."""

    due_s: float
    """When it would have arrived by the quickest transport lately seen: arrival without jitter."""
    stamp_s: float | None
    delay_s: float | None
    """That quickest transport's delay, if the sender's clock lets us measure it."""
    lag_s: float = 0.0
    """The least time lately seen from a stamp to its arrival: delay and clock error together."""
    rise_s: float = 0.0
    """By how much that has grown."""
    received_s: float | None = None

    def since(self, earlier: Timing) -> float:
        """The time between two fixes: by their stamps, unless a clock was stepped between."""
        by_arrival_s = self.due_s - earlier.due_s
        if self.stamp_s is None or earlier.stamp_s is None:
            return by_arrival_s
        by_stamps_s = self.stamp_s - earlier.stamp_s
        steps_s = [abs(by_stamps_s - by_arrival_s)]
        if self.received_s is not None and earlier.received_s is not None:
            # `due_s` itself steps when the quickest transport changes.
            steps_s.append(abs(by_stamps_s - self.received_s + earlier.received_s))
        return by_stamps_s if min(steps_s) < _CLOCK_STEP_S else by_arrival_s


class SenderClock:
    """Relates one sender's stamps to the flight clock.

    Stamps remove jitter even when the sender's clock is far off, since only their differences are
    needed for that. The delay itself shows only when the two clocks agree. Once they have, a
    growing lag is a backlog on the network, and the fixes count as old.
    """

    def __init__(self) -> None:
        self._lags: deque[tuple[float, float]] = deque()
        self._last: Fix | None = None
        self._delay_s: float | None = None
        self._lag_s = self._lowest_lag_s = math.inf

    def time(self, fix: Fix) -> Timing:
        """Date `fix`. Call it for every fix, in order of arrival."""
        last, self._last = self._last, fix
        if fix.stamp_s is None or not math.isfinite(fix.stamp_s):
            return Timing(fix.received_s, None, None)
        lag_s = fix.received_s - fix.stamp_s
        if last is not None and last.stamp_s is not None:
            advance_s = fix.stamp_s - last.stamp_s
            if abs(advance_s) < 1e-3 and fix.position != last.position:
                return Timing(fix.received_s, None, None)  # The UAV moves; its stamp is stuck.
            if advance_s < -_CLOCK_STEP_S:
                self._lags.clear()
                self._lag_s = -math.inf
            self._lowest_lag_s += _DRIFT * max(0.0, advance_s)

        least_lag_s = self._least_lag_s(fix.received_s, lag_s)
        if least_lag_s > self._lag_s + _LAG_STEP_S:
            self._delay_s, self._lowest_lag_s = None, math.inf
        self._lag_s, self._lowest_lag_s = least_lag_s, min(self._lowest_lag_s, least_lag_s)
        if least_lag_s < _AGREEING_LAG_S[0]:
            self._delay_s = None
        elif least_lag_s <= _AGREEING_LAG_S[1]:
            self._delay_s = least_lag_s
        due_s = fix.stamp_s + (least_lag_s if self._delay_s is None else self._delay_s)
        rise_s = least_lag_s - self._lowest_lag_s
        return Timing(due_s, fix.stamp_s, self._delay_s, least_lag_s, rise_s, fix.received_s)

    def _least_lag_s(self, now_s: float, lag_s: float) -> float:
        """A sliding minimum: the queue keeps only the lags that can still become the least."""
        while self._lags and self._lags[-1][1] >= lag_s:
            self._lags.pop()
        self._lags.append((now_s, lag_s))
        while self._lags[0][0] < now_s - _WINDOW_S or len(self._lags) > 1000:
            self._lags.popleft()
        return self._lags[0][1]
