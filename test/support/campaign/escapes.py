"""How far from the other UAVs the airframe could have stayed, by physics and the truth."""

from typing import NamedTuple

import numpy as np
from support.campaign.geometry import room_m
from support.campaign.hearing import expected_m
from support.campaign.story import acceleration_m_s2, story, sure_climb_m_s

GETTING_CLEAR_S = 4.0
"""After a loss that is excused, we may take this much longer to get clear than the best escape."""
LOOK_BACK_S = 15.0
LOOK_AHEAD_S = 3.0
"""An escape must not merely put the loss off."""
_REACTION_S = 1.0
"""An escape flies straight on for this long: to estimate, to send, and to tilt the airframe."""
_ON_COURSE_M = 3.0
_CROWDING_M = 5.0
"""Nobody could begin an escape from a UAV so near to min_separation, before that UAV existed."""
_STEP_S = 0.1
_HEADINGS = np.exp(2j * np.pi * np.arange(36) / 36)
_ESCAPES = np.concatenate(([0j], _HEADINGS / 2, _HEADINGS))
"""Velocities, in shares of max_speed."""
_AIRSPEED_SHARE = 0.7
"""Nearer to its top airspeed, the airframe has too little thrust left for a manoeuvre."""


class Escape(NamedTuple):
    from_s: float
    share: complex
    gap_m: float
    warned_s: float

    def __str__(self):
        return (
            f"an escape from {self.from_s:.2f} s, towards {self.share:.2f} of max_speed, keeps "
            f"{self.gap_m:.1f} m; we were warned from {self.warned_s:.2f} s"
        )


def missed_escape(trace, name, index, lost_s, *, clear_m, wider_m):
    """The last escape from that UAV that would have done better than we do at `index`, if any.

    It keeps `wider_m` throughout, or `clear_m` but for the time that we are given to get clear.
    """
    now = trace.samples[index]
    present = [uav for uav in trace.uavs.values() if uav.since_s <= now.time_s]
    near_m = now.parameters.min_separation_m + _CROWDING_M
    crowd = (uav for uav in present if abs(uav.place_m(now.time_s) - now.position_m) < near_m)
    since_s = max(uav.since_s for uav in crowd)
    warned = _warnings(trace, trace.uavs[name], index, lost_s)
    warned = [own for own in warned if own.time_s >= since_s]
    if not warned:
        return None
    times_s = np.arange(warned[-1].time_s, now.time_s + LOOK_AHEAD_S, _STEP_S)
    others_m = np.array([uav.place_m(times_s) for uav in present])
    waived = (times_s >= lost_s - _STEP_S) & (times_s < now.time_s - GETTING_CLEAR_S)
    for own in warned:
        ahead = times_s > own.time_s - _STEP_S / 2
        shares, paths_m = _paths_m(trace, own, times_s[ahead] - own.time_s)
        gaps_m = np.abs(paths_m[:, None] - others_m[:, ahead]).min(axis=1)
        whole_m, later_m = gaps_m.min(axis=1), gaps_m[:, ~waived[ahead]].min(axis=1)
        better = np.flatnonzero((later_m >= clear_m) | (whole_m >= wider_m))
        better = better[_clear_the_ground(trace, own, paths_m[better], times_s[ahead] - own.time_s)]
        rooms_m = room_m(trace, now, paths_m[better])
        # An escape keeps the range and fence_margin, or at least what it began with.
        for each in better[rooms_m.min(axis=1) >= np.minimum(rooms_m[:, 0], 0.0)]:
            gap_m = later_m[each] if later_m[each] >= clear_m else whole_m[each]
            return Escape(own.time_s, shares[each], gap_m, warned[-1].time_s)
    return None


def _clear_the_ground(trace, own, paths_m, times_s):
    """Whether the aircraft could keep its least clearance, its ceiling and the fence on each."""
    if not trace.terrain:
        return np.ones(len(paths_m), dtype=bool)
    given, grounds_m = own.parameters, trace.terrain.height_m(paths_m)
    change_m = sure_climb_m_s(own) * np.maximum(times_s - _REACTION_S, 0.0)
    highest_m = np.minimum(
        own.height_m + change_m, trace.terrain.fence_top_m - given.fence_margin_m
    )
    high_enough = highest_m - grounds_m >= min(given.least_clearance_m, own.clearance_m)
    low_enough = own.height_m - change_m - grounds_m <= given.ceiling_m
    return (high_enough & low_enough).all(axis=1)


def _warnings(trace, uav, index, lost_s):
    """The samples since the last lapse at which true fixes foretold the conflict, latest first."""
    now, moments, warned = trace.samples[index], story(trace), []
    place_m, stride = uav.place_m(now.time_s), round(2 * _STEP_S / trace.step_s)
    for earlier in range(index, max(index - round(LOOK_BACK_S / trace.step_s), -1), -1):
        own = trace.samples[earlier]
        if not moments[earlier].able:
            break
        if (index - earlier) % stride or (at_m := expected_m(uav, own.time_s, now.time_s)) is None:
            continue
        into_us = abs(at_m - now.position_m) < now.parameters.min_separation_m
        if into_us or abs(at_m - place_m) < _ON_COURSE_M:
            warned.append(own)
        elif lost_s - own.time_s > GETTING_CLEAR_S:
            break  # Fixes that showed a harmless course took back any warning before them.
    return warned


def _paths_m(trace, own, times_s):
    """The escapes, and their places: each changes to its velocity as hard as it may."""
    speed_m_s = own.parameters.max_speed_m_s
    airspeeds_m_s = np.abs(_ESCAPES * speed_m_s - own.wind_m_s)
    shares = _ESCAPES[airspeeds_m_s <= _AIRSPEED_SHARE * trace.airframe.top_airspeed_m_s]
    changes_m_s = (shares * speed_m_s - own.velocity_m_s)[:, None]
    ramps_s = np.maximum(np.abs(changes_m_s) / acceleration_m_s2(trace, own), 1e-9)
    since_s = np.maximum(times_s - _REACTION_S, 0.0)
    ramped_s = np.minimum(since_s, ramps_s)
    gained_m = changes_m_s * (ramped_s**2 / (2 * ramps_s) + since_s - ramped_s)
    return shares, own.position_m + own.velocity_m_s * times_s + gained_m
