"""When a fix was true, and how long its source may be silent.

Each UAV stamps with its own clock, which may be far off or absent.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from esd_planner.model.catalogue import MeshNotice
from esd_planner.model.notices import Kind
from esd_planner.model.observations import SHORTEST_TIMEOUT_S, Fix
from esd_planner.sources.remote_clock import RemoteClock

LONGEST_DELAY_S = 3.0
"""No prediction makes up for more."""

_EARLY_S, _LATE_S = -0.05, 1.0
"""A lag between these is taken for transport delay, not for a clock error."""
_LAG_STEP_S = 3.0
"""A backlog grows. A lag that is longer by this at one stroke is a clock that was set back."""
_POSSIBLE_DELAY_S = 10.0
"""A lag that has always been longer is a clock's error."""
_GUESS_ERROR_S = 0.3
_SLACK_S = 0.5
_MEMORY_S = 20.0
_KNOWN_FIXES = 5
_GAPS_ALLOWED = 4.5
"""With a tenth of all fixes lost, a source is silent for longer once in 100,000 fixes."""


class Delay(NamedTuple):
    """What one fix's timing means."""

    true_s: float
    """When the fix was true."""
    usual_s: float
    """The age of such fixes on arrival."""
    doubt_s: float = 0.0
    """The fix may be up to this much older or, if it is negative, younger."""
    complaint: Kind | None = None
    late_s: float = 0.0
    """The figure of that complaint."""


class Timing(NamedTuple):
    """The time of one fix."""

    received_s: float
    due_s: float
    """When it would have arrived by the quickest transport lately seen: arrival without jitter."""
    stamp_s: float | None = None
    delay_s: float | None = None
    """That quickest transport's delay, if the sender's clock lets us measure it."""
    lag_s: float = 0.0
    """The least time lately seen from a stamp to its arrival: delay and clock error together."""
    rise_s: float = 0.0
    """By how much that has grown."""

    def since(self, earlier: Timing) -> float:
        """The time between two fixes: by their stamps, unless a clock was stepped between."""
        by_due_s, by_arrival_s = self.due_s - earlier.due_s, self.received_s - earlier.received_s
        if self.stamp_s is None or earlier.stamp_s is None:
            return by_due_s
        by_stamps_s = self.stamp_s - earlier.stamp_s
        # `due_s` itself steps when the quickest transport changes.
        step_s = min(abs(by_stamps_s - by_due_s), abs(by_stamps_s - by_arrival_s))
        return by_stamps_s if step_s < SenderClock.STEP_S else by_due_s

    def delay(self, guess_s: float, declared_s: float) -> Delay:
        """`guess_s` is for a sender whose clock tells nothing, and `declared_s` is pose_delay."""
        lag_s, expected = self.lag_s, self.lag_s <= max(_LATE_S, declared_s + _SLACK_S)
        if self.stamp_s is not None and (self.delay_s is not None or (expected and lag_s > 0.0)):
            return Delay(self.stamp_s, lag_s, 0.0, None if expected else MeshNotice.LATE, lag_s)
        if 0.0 < lag_s <= _POSSIBLE_DELAY_S:
            usual_s = lag_s if lag_s <= LONGEST_DELAY_S else guess_s
            doubt_s = guess_s - lag_s if usual_s == lag_s else lag_s - guess_s
            return Delay(self.due_s - usual_s, usual_s, doubt_s, MeshNotice.LATE_OR_BEHIND, lag_s)
        rise_s = min(self.rise_s, LONGEST_DELAY_S)
        complaint = MeshNotice.LATER if rise_s > _LATE_S else None
        return Delay(self.due_s - guess_s, guess_s, _GUESS_ERROR_S + rise_s, complaint, rise_s)


class SenderClock(RemoteClock):
    """A clock that is meant to agree with ours.

    Stamps remove jitter even when the sender's clock is far off, since only their differences are
    needed for that. The delay itself shows only when the two clocks agree. Once they have, a
    growing lag is a backlog on the network, and the fixes count as old.
    """

    def __init__(self) -> None:
        super().__init__()
        self._last: Fix | None = None

    def _restart(self, now_s: float) -> None:
        super()._restart(now_s)
        self._delay_s: float | None = None

    def time(self, fix: Fix) -> Timing:
        """Date `fix`. Call it for every fix, in order of arrival."""
        now_s, stamp_s, last, self._last = fix.received_s, fix.stamp_s, self._last, fix
        if stamp_s is None or not math.isfinite(stamp_s):
            return Timing(now_s, now_s)
        is_stuck = last and last.stamp_s is not None and abs(stamp_s - last.stamp_s) < 1e-3
        if last and is_stuck and fix.position != last.position:
            return Timing(now_s, now_s)  # The UAV moves; its stamp does not.
        before_s = self._recent_lag_s if self._lags_s else math.inf
        self.late_s(stamp_s, now_s)
        lag_s = self._recent_lag_s
        if is_set_back := lag_s > before_s + _LAG_STEP_S:
            self._set_offset(lag_s, now_s)
        if _EARLY_S <= lag_s <= _LATE_S:
            self._delay_s = lag_s
        elif is_set_back or lag_s < _EARLY_S:
            self._delay_s = None
        due_s = stamp_s + (lag_s if self._delay_s is None else self._delay_s)
        return Timing(now_s, due_s, stamp_s, self._delay_s, lag_s, max(0.0, lag_s - self._offset_s))


class Cadence:
    """The rhythm in which a source's good fixes arrive."""

    def __init__(self) -> None:
        self.count = 0
        self.interval_s = 0.0
        """The mean time between two."""
        self.gap_s = 0.0
        """The same, weighted by length: of fixes that come in bursts, the time between bursts."""
        self.timeout_s = SHORTEST_TIMEOUT_S
        self._last_s = self._heard_for_s = 0.0
        self._outage_s = -math.inf

    def add(self, received_s: float) -> None:
        """Note an arrival."""
        gap_s, self._last_s = received_s - self._last_s, received_s
        self.count += 1
        if self.count == 1:
            return
        self.interval_s += (gap_s - self.interval_s) / min(self.count - 1, 20)
        if gap_s > self.timeout_s and self.count > _KNOWN_FIXES:
            since_s, self._outage_s = received_s - gap_s - self._outage_s, received_s
            if since_s > _MEMORY_S:  # One outage is no rhythm.
                return
        if gap_s > 0.0:
            gap_s = min(gap_s, self.timeout_s)
            self._heard_for_s = min(self._heard_for_s + gap_s, max(_MEMORY_S, gap_s))
            self.gap_s += (gap_s - self.gap_s) * gap_s / self._heard_for_s
            # A very slow source is not waited for as many times.
            allowed_s = min(_GAPS_ALLOWED * self.gap_s, max(6.0, 2.5 * self.gap_s), 30.0)
            self.timeout_s = max(SHORTEST_TIMEOUT_S, allowed_s)
