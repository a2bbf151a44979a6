"""Which of the segments that one name's fixes form is its UAV."""

from __future__ import annotations

import math

from esd_planner.guidance.estimation.segment import Segment
from esd_planner.guidance.estimation.timing import Timing
from esd_planner.model.observations import Fix

_CONFIRMING_FIXES = 3
"""A track starts only on this many fixes that agree, so a stray one never becomes its origin."""
_CONFIRMING_S = 30.0
"""A slow source's fixes must be able to add up before its rate is known."""
_MOST_RIVALS = 4
_LEAP_M = 16.0
_LEAST_SHARE = 0.05
"""Of the believed segment's fixes. A rival with fewer is made of strays."""
_ESTABLISHED_S = 3.0
"""Of two UAVs under one name, the one that was heard alone for this long is the right one."""
_USURPING_S = 30.0
"""It takes this long if it has come in another's place, which may only have been silent."""
_TWIN_PATIENCE_S = 10.0


class Rivalry:
    """A rival is a jump that may last, as after an estimator reset, or a second UAV: a twin."""

    def __init__(self) -> None:
        self.believed: Segment | None = None
        self._rivals: list[Segment] = []
        self._established_s = self._resumed_s = -math.inf

    def take(self, fix: Fix, timing: Timing, timeout_s: float, max_speed_m_s: float) -> str | None:
        """Give the fix to the segment that it suits best. Unless that is believed, say why not."""
        now_s, believed = fix.received_s, self.believed
        self._rivals = [each for each in self._rivals if _lives(each, now_s, timeout_s)]
        known = [believed, *self._rivals] if believed else self._rivals[::-1]
        fits = [(each, fit) for each in known if (fit := each.match(fix, timing, max_speed_m_s))]
        if not fits:
            self._begin(fix, timing)
            return _jump(known[0], fix, timing) if known else None

        # A lone stray fix has no motion, and would draw others to it.
        segment, match = min(fits, key=lambda pair: (pair[0].fixes < 2, pair[1].miss_m))
        before = segment.last, segment.timing
        was_silent = now_s - segment.last.received_s > timeout_s
        reason = segment.extend(fix, timing, match)
        if segment.fixes == 2 and not reason and match.miss_m > _LEAP_M:
            # The two fixes may as well be those of two UAVs.
            self._begin(*before)
            self._begin(fix, timing)
        if segment is believed:
            # After a silence, it may have gone on with either of two UAVs.
            self._resumed_s = now_s if was_silent and not reason else self._resumed_s
            for rival in self._rivals:
                rival.overlaps += 1
            return reason
        is_impostor = _is_twin(segment) and not self._is_as_likely(segment)
        patience_s = timeout_s + _TWIN_PATIENCE_S * is_impostor
        if believed:
            # A frozen relay's repeats show that a rival which is heard beside them is another UAV.
            heard_s = believed.heard_s if segment.overlaps else believed.last.received_s
            if segment.fixes < _CONFIRMING_FIXES or now_s - heard_s <= patience_s:
                return _jump(believed, fix, timing)
        if segment.fixes >= _CONFIRMING_FIXES:
            self._rivals.remove(segment)
            # A few fixes that ended before it began were the same UAV's.
            self._rivals = [each for each in self._rivals if each.last.received_s > segment.began_s]
            self.believed = segment
            self._established_s = segment.began_s + (_USURPING_S if believed else _ESTABLISHED_S)
        return reason

    def rivals(self, now_s: float, timeout_s: float) -> list[Segment]:
        """Those that may be a UAV."""
        return [each for each in self._rivals if each.fixes > 1 and _lives(each, now_s, timeout_s)]

    def is_doubled(self, timeout_s: float) -> bool:
        """Whether a twin is heard beside the believed UAV."""
        heard_s = self.believed.last.received_s if self.believed else 0.0
        twins = (each for each in self._rivals if _is_twin(each))
        return any(abs(each.last.received_s - heard_s) < timeout_s for each in twins)

    def is_confused(self, now_s: float, timeout_s: float) -> bool:
        """Whether a twin may as well be the right one."""
        return any(map(self._is_as_likely, filter(_is_twin, self.rivals(now_s, timeout_s))))

    def _begin(self, fix: Fix, timing: Timing) -> None:
        if len(self._rivals) == _MOST_RIVALS:
            self._rivals.remove(min(self._rivals, key=lambda each: each.fixes))
        self._rivals.append(Segment(fix, timing))

    def _is_as_likely(self, twin: Segment) -> bool:
        believed = self.believed
        return believed is not None and (
            _is_twin(believed)
            or twin.began_s < self._established_s
            or abs(twin.began_s - self._resumed_s) < _ESTABLISHED_S
        )


def _is_twin(segment: Segment) -> bool:
    return min(segment.fixes, segment.overlaps) >= _CONFIRMING_FIXES


def _lives(rival: Segment, now_s: float, timeout_s: float) -> bool:
    patience_s = timeout_s if rival.fixes >= _CONFIRMING_FIXES else _CONFIRMING_S
    is_heard = now_s - rival.last.received_s <= patience_s
    return is_heard and rival.fixes >= _LEAST_SHARE * rival.overlaps


def _jump(before: Segment, fix: Fix, timing: Timing) -> str:
    jump_m = before.last.position.distance_m(fix.position)
    return f"a jump of {jump_m:.0f} m in {timing.since(before.timing):.1f} s"
