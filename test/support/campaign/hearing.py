"""What the fixes that arrived could tell of another UAV."""

import bisect
import functools
import itertools
import math

import numpy as np

_COURSE_S = 0.99, 6.0
"""Two noisy fixes show a course only if they are about this far apart."""
_SLOPE_S = 0.05
_LATELY_S = 2.5
FRESH_S = 3.0
"""The node takes a longer delay for silence."""
_SINKING_S = 4.0
"""A UAV may be taken for landed this long before it touches down."""


@functools.lru_cache(32)
def _news(uav):
    """The true fixes, and when each was received."""
    news = [fix for fix in uav.heard if fix.sampled_s is not None]
    return news, [fix.received_s for fix in news]


def last_news(uav, time_s):
    """The last true fix by then, if any."""
    news, received_s = _news(uav)
    count = bisect.bisect_right(received_s, time_s)
    return news[count - 1] if count else None


def age_s(uav, time_s):
    fix = last_news(uav, time_s)
    return time_s - fix.sampled_s if fix else math.inf


def expected_m(uav, known_s, time_s):
    """Where the course last heard of by `known_s` leads; None if no course was known.

    Positions alone show only the mean course between two of them.
    """
    news, received_s = _news(uav)
    count = bisect.bisect_right(received_s, known_s)
    if not count:
        return None
    last, (least_s, most_s) = news[count - 1], _COURSE_S
    spans_s = (last.sampled_s - news[index].sampled_s for index in reversed(range(count)))
    span_s = next((each for each in spans_s if each >= least_s), math.inf)
    if span_s > most_s:
        return None
    before_s, after_s = (_SLOPE_S, _SLOPE_S) if last.tells_velocity else (span_s, 0.0)
    from_m, at_m, to_m = uav.place_m(last.sampled_s + np.array([-before_s, 0.0, after_s]))
    return at_m + (to_m - from_m) / (before_s + after_s) * (time_s - last.sampled_s)


def flown_on_m(uav, time_s):
    """Where each step between its last fixes, true or not, leads by then."""
    count = bisect.bisect_right(uav.heard, time_s, key=lambda fix: fix.received_s)
    if not count:
        return []
    last_s = uav.heard[count - 1].received_s
    told = [fix for fix in uav.heard[:count] if fix.received_s > last_s - _LATELY_S][-20:]
    return [
        to.position_m
        + (to.position_m - at.position_m) / (to.stamp_s - at.stamp_s) * (time_s - last_s)
        for at, to in itertools.pairwise(told)
        if to.stamp_s > at.stamp_s
    ]


def mesh_is_sound(trace, sample):
    """Whether there is a triangle to serve, whose UAVs all fly and are well heard."""
    return bool(sample.corners) and all(
        name not in sample.receptions
        and sample.time_s < trace.uavs[name].landed_s - _SINKING_S
        and age_s(trace.uavs[name], sample.time_s) <= FRESH_S
        for name in sample.corners
    )
