"""Whether the airframe could have kept min_separation, judged by physics and the truth.

A loss is a breach if there was a moment at which the aircraft was ours, the true fixes that had
reached us foretold the conflict, and some escape would have kept clear. Any other is excused.
"""

import bisect
import math
from enum import Enum

import numpy as np
from shapely.geometry import Point
from support.campaign.radio import velocity_m_s

_REACTION_S = 1.0
"""An escape flies straight on for this long: to estimate, to send, and to tilt the airframe."""
_GETTING_CLEAR_S = 4.0
"""After a loss that is excused, we may take this much longer to get clear than the best escape."""
_LOOK_BACK_S = 15.0
_LOOK_AHEAD_S = 3.0
"""An escape must not merely put the loss off."""
_SPARE_M = 1.0
"""The judge knows the truth. An escape that is tighter than this cannot be aimed from fixes."""
_COURSE_S = 0.99, 6.0
"""Two noisy fixes show a course only if they are about this far apart."""
_ON_COURSE_M = 3.0
_UNHEARD_S = 3.0
_STEP_S = 0.1
_VERDICT_LASTS_S = 0.5
_NEAR_M = 5.0
_HEADINGS = np.exp(2j * np.pi * np.arange(36) / 36)
_ESCAPES = np.concatenate(([0j], _HEADINGS / 2, _HEADINGS))
"""Velocities, in shares of max_speed."""


class Excuse(Enum):
    GROUND = "the aircraft was on or near the ground"
    PILOT = "the pilot or the autopilot had the aircraft"
    CUT_OFF = "the link or the node was down"
    POSITION = "our own position was invalid, wrong or late"
    UNHEARD = "the UAV was not truthfully heard"
    NO_ESCAPE = "the UAV was heard, but there was no escape"


class SeparationJudge:
    """`zones` is the union of the no-fly zones."""

    def __init__(self, flight, zones, seen):
        self.excuses = set()
        self.least_margin_m = math.inf
        """Of the closest approaches in which the aircraft was ours, and no loss was excused."""
        self.nearest_m = math.inf
        self._flight, self._zones, self._seen = flight, zones, seen
        self._path = []
        """The time and our true motion in each step since the last lapse."""
        self._lapse, self._lapse_s = Excuse.GROUND, 0.0
        self._margins_m = {}
        self._lost_s, self._judged_s = {}, {}

    def check(self, lapse, home_m):
        """`lapse` is the Excuse if the aircraft is not ours to steer in this step."""
        flight, now_s = self._flight, self._flight.now_s
        own, separation_m = flight.vehicle.local_motion, flight.guidance.settings.min_separation
        if lapse:
            self._lapse, self._lapse_s, self._path = lapse, now_s, []
        else:
            self._path.append((now_s, own))
        self.nearest_m = math.inf
        for name, place in flight.uavs.items():
            distance_m = abs(place(now_s) - own.position_m)
            self.nearest_m = min(self.nearest_m, distance_m)
            self._note_approach(name, distance_m - separation_m)
            if distance_m >= separation_m:
                self._lost_s.pop(name, None)
                continue
            if is_new := name not in self._lost_s:
                self._lost_s[name] = now_s
            if is_new or now_s - self._judged_s[name] >= _VERDICT_LASTS_S:
                self._judged_s[name] = now_s
                escape = self._missed_escape(name, home_m)
                assert not escape, f"only {distance_m:.2f} m from {name}, though {escape}"
            if is_new:
                self.excuses.add(self._cause(name))

    def _note_approach(self, name, margin_m):
        before_m, last_m = self._margins_m.get(name, (-math.inf, margin_m))
        self._margins_m[name] = last_m, margin_m
        if self._flight.now_s - self._lapse_s > _GETTING_CLEAR_S and last_m >= 0.0:
            self._seen["steps within 5 m of min_separation"] += last_m < _NEAR_M
            if before_m >= last_m <= margin_m:
                self.least_margin_m = min(self.least_margin_m, last_m)

    def _cause(self, name):
        now_s, news = self._flight.now_s, self._flight.radios[name].news
        if now_s - self._lapse_s < _GETTING_CLEAR_S:
            return self._lapse
        if not news or now_s - news[-1].received_s > _UNHEARD_S:
            return Excuse.UNHEARD
        return self._lapse if now_s - self._lapse_s < _LOOK_BACK_S / 2 else Excuse.NO_ESCAPE

    def _missed_escape(self, name, home_m):
        """The last escape that would have kept clear, in words; empty if there was none."""
        flight, now_s = self._flight, self._flight.now_s
        moments = self._path[: -round(_LOOK_BACK_S * 20) : -4]
        warned = []
        for time_s, own in moments:
            foretold = self._was_foretold(name, time_s)
            if foretold:
                warned.append((time_s, own))
            elif foretold is not None and self._lost_s[name] - time_s > _GETTING_CLEAR_S:
                break  # Fixes that showed a harmless course took back any warning before them.
        if not warned:
            return ""
        times_s = np.arange(warned[-1][0], now_s + _LOOK_AHEAD_S, _STEP_S)  # Each moment is one.
        others_m = np.array([[*map(place, times_s.tolist())] for place in flight.uavs.values()])
        waived = (times_s >= self._lost_s[name] - _STEP_S) & (times_s < now_s - _GETTING_CLEAR_S)
        for time_s, own in warned:
            ahead = times_s > time_s - _STEP_S / 2
            paths_m = self._escapes_m(own, times_s[ahead] - time_s)
            gaps_m = np.abs(paths_m[:, None] - others_m[:, ahead])[..., ~waived[ahead]]
            gaps_m = gaps_m.min(axis=(1, 2))
            needed_m = flight.guidance.settings.min_separation + _SPARE_M
            for index in np.flatnonzero(gaps_m >= needed_m):
                if self._is_allowed(paths_m[index], home_m):
                    return (
                        f"an escape from {time_s:.2f} s, towards {_ESCAPES[index]:.2f} of "
                        f"max_speed, keeps {gaps_m[index]:.1f} m; we were warned from "
                        f"{warned[-1][0]:.2f} s"
                    )
        return ""

    def _was_foretold(self, name, time_s):
        """Whether the course last heard of by then leads to where the UAV is now, or into us.

        None if no course was known. Positions alone show only the mean course between two of them.
        """
        flight, place, radio = self._flight, self._flight.uavs[name], self._flight.radios[name]
        news = radio.news
        count = bisect.bisect_right(news, (time_s, math.inf))
        sampled_s = news[count - 1].sampled_s if count else -math.inf
        least_s, most_s = _COURSE_S
        spans_s = (sampled_s - each.sampled_s for each in news[:count])
        span_s = min((each for each in spans_s if least_s <= each <= most_s), default=None)
        if span_s is None:
            return None
        course_m_s = (place(sampled_s) - place(sampled_s - span_s)) / span_s
        if radio.tells_velocity:
            course_m_s = velocity_m_s(place, sampled_s)
        expected_m = place(sampled_s) + course_m_s * (flight.now_s - sampled_s)
        return (
            abs(expected_m - place(flight.now_s)) < _ON_COURSE_M
            or abs(expected_m - flight.position_m) < flight.guidance.settings.min_separation
        )

    def _escapes_m(self, own, times_s):
        """Each escape's places: it changes to its velocity as hard as it may, and keeps that."""
        settings = self._flight.guidance.settings
        most_m_s2 = min(settings.max_acceleration, self._flight.acceleration_m_s2)
        changes_m_s = (_ESCAPES * settings.max_speed - own.velocity_m_s)[:, None]
        ramps_s = np.maximum(np.abs(changes_m_s) / most_m_s2, 1e-9)
        since_s = np.maximum(times_s - _REACTION_S, 0.0)
        ramped_s = np.minimum(since_s, ramps_s)
        gained_m = changes_m_s * (ramped_s**2 / (2 * ramps_s) + since_s - ramped_s)
        return own.position_m + own.velocity_m_s * times_s + gained_m

    def _is_allowed(self, path_m, home_m):
        """Whether it keeps the range and fence_margin, or at least what it began with."""
        flight, settings = self._flight, self._flight.guidance.settings
        radius_m = min(settings.max_range, flight.fence_m - settings.fence_margin)
        rooms_m = radius_m - np.abs(path_m - home_m)
        if flight.no_fly:
            distances_m = np.array([self._zones.distance(Point(at.real, at.imag)) for at in path_m])
            rooms_m = np.minimum(rooms_m, distances_m - settings.fence_margin)
        return rooms_m.min() >= min(rooms_m[0], 0.0)
