"""Where a segment's UAV is now, how far that may be wrong, and where else it may be."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import product

from esd_planner.guidance.estimation.segment import Segment
from esd_planner.guidance.estimation.timing import LONGEST_DELAY_S, Delay
from esd_planner.model.frames import Motion

_SHORTEST_PREDICTION_S = 3.0
FLIES_ON_S = 60.0
_ALIKE_M_S = 1.0
_STILL_M_S = 0.1
_TURN_M_S2 = 2.5
"""How hard a UAV is taken to leave its predicted course: ArduCopter's limit in a mission."""
# Past these, a wider berth would drive the aircraft from its station and make nobody safer.
_MOST_BY_TURNING_M = 6.0
_MOST_BY_DRIFT_M = 10.0
_MOST_BY_ACCURACY_M = 20.0
_MOST_GROWTH_M_S = 2.0
_SPACING_M = 6.0
_MOST_PLACES = 6


def whereabouts(
    segment: Segment,
    now_s: float,
    delay: Delay,
    *,
    gap_s: float,
    timeout_s: float,
    accuracy_m: float,
    max_speed_m_s: float,
) -> tuple[list[Motion], float, float]:
    """The places, the likeliest first; how far from them it may be; and how fast that grows.

    `gap_s` is the usual time between two fixes.
    """
    age_s = now_s - delay.true_s
    horizon_s = max(_SHORTEST_PREDICTION_S, min(delay.usual_s, LONGEST_DELAY_S) + timeout_s)
    overdue = now_s - segment.last.received_s > 1.3 * gap_s
    motion, *others = segment.courses(min(age_s, horizon_s), max_speed_m_s, overdue=overdue)

    # The usual age counts from the start, so that the error does not pulse with each fix.
    unseen_s = max(age_s, delay.usual_s + gap_s) + max(delay.doubt_s, 0.0)
    speed_m_s = abs(motion.velocity_m_s)
    # A doubt of time is one along the course: a row of places covers it, and no more.
    more = min(math.floor(speed_m_s * abs(delay.doubt_s) / _SPACING_M), _MOST_PLACES)
    step_s = delay.doubt_s / (more + 1)
    error_m = (
        segment.filter.noise_m
        + segment.pulled_m
        + min(2.0 * accuracy_m, _MOST_BY_ACCURACY_M)
        + min(_TURN_M_S2 * unseen_s**2 / 2 + segment.doubted_m, _MOST_BY_TURNING_M)
        + speed_m_s * abs(step_s)
    )
    growth_m_s = 0.0
    if overdue or segment.fixes < 3:  # No later fix has borne its velocity out.
        drift_m_s = max(0.0, 2.0 * segment.filter.velocity_error_m_s - _STILL_M_S)
        drifted_m = drift_m_s * max(0.0, age_s - delay.usual_s - gap_s)
        error_m += min(drifted_m, _MOST_BY_DRIFT_M)
        growth_m_s = min(drift_m_s, _MOST_GROWTH_M_S) * (drifted_m < _MOST_BY_DRIFT_M)
    if age_s <= horizon_s and not (more or others):
        return [motion], error_m, growth_m_s
    # Past the horizon it may have stopped, or be flying on.
    likeliest = motion if age_s <= horizon_s else Motion(motion.position_m)
    times_s = [max(0.0, age_s - horizon_s) + step_s * count for count in range(more + 1)]
    return places_of(likeliest, [motion, *others], times_s, age_s), error_m, growth_m_s


def places_of(
    likeliest: Motion, courses: Sequence[Motion], times_s: Sequence[float], unheard_s: float
) -> list[Motion]:
    """`likeliest`, and every other place to which a course leads in one of those times."""
    places = [likeliest]
    for course, time_s in product(courses, times_s) if unheard_s < FLIES_ON_S else ():
        place = Motion(course.position_m, course.velocity_m_s).after(time_s)
        if not any(_alike(place, known) for known in places):
            places.append(place)
    return places


def _alike(one: Motion, other: Motion) -> bool:
    near = abs(one.position_m - other.position_m) < _SPACING_M / 2
    return near and abs(one.velocity_m_s - other.velocity_m_s) < _ALIKE_M_S
