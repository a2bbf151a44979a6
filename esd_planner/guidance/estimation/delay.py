"""How late a source's fixes are, and how long it may be silent."""

from __future__ import annotations

import math
from typing import NamedTuple

from esd_planner.guidance.estimation.stamps import Timing
from esd_planner.model.catalogue import (
    MeshNotice,
)
from esd_planner.model.notices import Kind
from esd_planner.model.observations import SHORTEST_TIMEOUT_S

LONGEST_DELAY_S = 3.0
"""No prediction makes up for more."""

_LATE_S = 1.0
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


def delay_of(timing: Timing, guess_s: float, declared_s: float) -> Delay:
    """`guess_s` is for a sender whose clock tells nothing, and `declared_s` is pose_delay."""
    lag_s, stamp_s = timing.lag_s, timing.stamp_s
    if stamp_s is None:
        return Delay(timing.due_s - guess_s, guess_s, _GUESS_ERROR_S)
    expected = lag_s <= max(_LATE_S, declared_s + _SLACK_S)
    if timing.delay_s is not None or (expected and lag_s > 0.0):
        return Delay(stamp_s, lag_s, 0.0, None if expected else MeshNotice.LATE, lag_s)
    if 0.0 < lag_s <= _POSSIBLE_DELAY_S:
        usual_s = lag_s if lag_s <= LONGEST_DELAY_S else guess_s
        doubt_s = guess_s - lag_s if usual_s == lag_s else lag_s - guess_s
        return Delay(timing.due_s - usual_s, usual_s, doubt_s, MeshNotice.LATE_OR_BEHIND, lag_s)
    rise_s = min(timing.rise_s, LONGEST_DELAY_S)
    complaint = MeshNotice.LATER if rise_s > _LATE_S else None
    return Delay(timing.due_s - guess_s, guess_s, _GUESS_ERROR_S + rise_s, complaint, rise_s)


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
