"""When something fails the aircraft stays up, and stops."""

import numpy as np
from support.campaign.findings import Breach, Case
from support.campaign.geometry import room_m
from support.campaign.hearing import expected_m, flown_on_m, last_news
from support.campaign.story import HOMEWARD, OUTAGES, Control, Errand, nearest_m, steps
from support.campaign.trace import Fault, Reception

_AT_REST_AFTER_S = 12.0
_AT_REST_M_S = 0.5
_SAG_M = 2.0
_DODGING_M = 60.0
"""A holding aircraft still makes way for a UAV this near."""
_COMING_S, _PASSING_M = np.linspace(0.0, 10.0, 41), 10.0
"""And for one that will pass within this of min_separation."""
_BY_HOME_M = 50.0
_OUTAGES = {"an outage", "dropped setpoints"}
_UNATTENDED = (Control.NODE, Control.STARVED)


def never_sinks(trace):
    """But for a landing: at home after a return, or anywhere once it is announced.

    Over terrain it may come down to its least clearance, for which there are other rules.
    """
    if trace.terrain:
        return
    tops_m = 0.0, 0.0
    for sample, moment in steps(trace):
        # A drift of the estimate that we have not been told of moves any aircraft.
        heights_m = sample.height_m, sample.height_m + sample.height_error_m - sample.datum_m
        by_home = abs(sample.position_m - sample.home_m) < _BY_HOME_M
        lands = moment.errand in HOMEWARD and (by_home or moment.state == "landing")
        if lands or moment.control not in _UNATTENDED:
            tops_m = heights_m
            continue
        tops_m = np.minimum(np.maximum(tops_m, heights_m), sample.parameters.altitude_m)
        if min(tops_m - heights_m) >= _SAG_M:
            yield Breach(sample.time_s, "the aircraft sinks")
            return


def comes_to_rest(trace):
    """Whatever has failed, and after a call to hold, it soon stops flying on."""
    since_s, error_m, count = {}, 0j, 0
    for (sample, moment), uav_m in zip(steps(trace), nearest_m(trace).tolist(), strict=True):
        now_s, given = sample.time_s, sample.parameters
        # A reset moves a holding aircraft, until word of it has reached us.
        reset, error_m = sample.error_m != error_m, sample.error_m
        reasons = () if reset else _reasons_to_stop(sample, moment, uav_m)
        since_s = {reason: since_s.get(reason, now_s) for reason in reasons}
        by_ours_s = given.max_speed_m_s / given.max_acceleration_m_s2
        slower_s = max(given.max_speed_m_s / trace.airframe.acceleration_m_s2 - by_ours_s, 0.0)
        due = [each for each in since_s if now_s - since_s[each] > _AT_REST_AFTER_S + slower_s]
        count += bool(due)
        if not due or abs(sample.velocity_m_s) < _AT_REST_M_S:
            continue
        steers = _OUTAGES.isdisjoint(due)
        if steers and _makes_way(trace, sample):
            since_s = {reason: since_s[reason] for reason in since_s.keys() & _OUTAGES}
        elif not (steers and _leaves_a_margin(trace, sample)):
            yield Breach(now_s, f"the aircraft flies on despite {' and '.join(due)}")
            return
    yield Case("steps at rest after a failure or a hold", count)


def _reasons_to_stop(sample, moment, uav_m):
    if moment.control not in _UNATTENDED or Fault.GALE in sample.faults:
        return []
    reasons = {
        "an outage": not (sample.faults - {Fault.IGNORED}).isdisjoint(OUTAGES),
        "dropped setpoints": Fault.IGNORED in sample.faults,
    }
    if uav_m >= _DODGING_M:
        reasons["its position"] = moment.blind
    # The way home needs neither the mesh nor the planner.
    if uav_m >= _DODGING_M and moment.errand is not Errand.RETURN and not moment.gives_way:
        reasons["the planner"] = Fault.PLANNER in sample.faults
        reasons["a jump of home"] = Fault.HOME in sample.faults
        reasons["a hold"] = moment.errand is Errand.HOLD
        for name in sample.corners:
            reasons[f"the silence of {name}"] = sample.receptions.get(name) is Reception.SILENT
    return [reason for reason, applies in reasons.items() if applies]


def _leaves_a_margin(trace, sample):
    """Straight back out of one in which it has come to rest, as in an outage."""
    places_m = sample.position_m + np.array([0.0, sample.velocity_m_s / abs(sample.velocity_m_s)])
    now_m, a_metre_on_m = room_m(trace, sample, places_m)
    return now_m < 0.0 and a_metre_on_m - now_m > 0.9


def _makes_way(trace, sample):
    """For a fast UAV that is coming, or a silent one that may fly on as it was last heard to."""
    times_s, near_m = sample.time_s + _COMING_S, sample.parameters.min_separation_m + _PASSING_M
    heard = [uav for uav in trace.uavs.values() if last_news(uav, sample.time_s)]
    courses_m = [expected_m(uav, sample.time_s, times_s) for uav in heard]
    courses_m += [uav.place_m(times_s) for uav in heard]
    if any(
        np.abs(at_m - sample.position_m).min() < near_m for at_m in courses_m if at_m is not None
    ):
        return True
    return any(
        abs(place_m - sample.position_m) < _DODGING_M
        for name, reception in sample.receptions.items()
        if reception is not Reception.SPOILT
        for place_m in flown_on_m(trace.uavs[name], sample.time_s)
    )
