"""A return begins when it is due and only then, and ends on the ground at home."""

import math

import numpy as np
from support.campaign.findings import Breach, Case, Cause, Excuse, Open
from support.campaign.geometry import detour_m, outside_zones_m, runs
from support.campaign.hearing import mesh_is_sound
from support.campaign.story import (
    HOMEWARD,
    NO_TARGET,
    NODES_DOING,
    Control,
    Errand,
    acceleration_m_s2,
    climbing_s,
    descent_s,
    making_way_s,
    steps,
    story,
    sure_speed_m_s,
)
from support.campaign.trace import Act, Fault, Mode, Reception

_SETTING_OFF_S = 15.0
_PLODDING = 0.8
_AT_HOME_M = 3.0
_BESIDE_M = 15.0
"""Beyond min_separation or fence_margin: what takes home is this near to it."""
_NOTICING_S = 8.0
"""The longest time-out of a mesh UAV, and coast_time. A track takes as long to be trusted anew."""
_NEWS_S = 0.3
"""A change of mode takes this long to reach the node, which asks for it."""
_CAUTION, _CAUTION_S = 2.0, 60.0
"""A battery is low once it has only this many ways home left above the reserve, and this time."""
_MISLED_S = 60.0
_GALE_SHOWS_S = 10.0
"""No battery lasts for a way home against it."""


def way_home_s(trace, sample):
    """A slow but steady flight home, and down."""
    way_m = abs(sample.position_m - sample.home_m)
    way_m += detour_m(trace, sample.position_m, sample.home_m)
    flight_s = way_m / (_PLODDING * sure_speed_m_s(trace, sample))
    return flight_s + climbing_s(trace, sample, sample.home_m) + descent_s(sample.height_m)


def hold_ups_s(trace, span):
    """The time lost in those steps to lapses, to setting off after each, and to other aircraft."""
    moments = story(trace)
    lapses = runs([not moments[index].able for index in span])
    homes_m = [trace.samples[index].home_m for index in span]
    lapsed_s = sum(map(len, lapses)) * trace.step_s
    set_off_s = (len(lapses) + len(set(homes_m)) - 1) * _SETTING_OFF_S
    # The way back from giving way is no longer than the way there.
    given_way_s = 2 * trace.step_s * sum(moments[index].gives_way for index in span)
    return lapsed_s + set_off_s + given_way_s + making_way_s(trace, span, homes_m)


def gets_home(trace):
    """Or down where it is, if that is the order."""
    samples, moments = trace.samples, story(trace)
    leaving = [
        moment.errand in HOMEWARD and moment.control in NODES_DOING and sample.clearance_m > 0.0
        for sample, moment in steps(trace)
    ]
    for run in runs(leaving):
        first, last = samples[run[0]], samples[run[-1]]
        returns = moments[run[-1]].errand is Errand.RETURN
        top = first._replace(height_m=max(samples[index].clearance_m for index in run))
        top = top._replace(wind_m_s=max((samples[index].wind_m_s for index in run), key=abs))
        turning_s = 2 * first.parameters.max_speed_m_s / acceleration_m_s2(trace, first)
        due_s = first.time_s + _SETTING_OFF_S + turning_s + hold_ups_s(trace, run)
        due_s += way_home_s(trace, top) if returns else descent_s(top.height_m)
        if last.time_s > due_s:
            off_m = abs(last.position_m - last.home_m)
            yield Breach(
                due_s,
                f"it set off at {first.time_s:.1f} s, and by {last.time_s:.1f} s is still "
                f"{last.clearance_m:.1f} m up and {off_m:.1f} m from home",
            )
        elif run.stop == len(samples):
            yield Open(max(last.clearance_m / 1.5, 3.0))
        elif samples[run.stop].clearance_m <= 0.0:
            yield Case("returns flown to the ground" if returns else "landings on the spot")
            if returns and (off_m := abs(last.position_m - last.home_m)) > _leeway_m(trace, run):
                yield Breach(last.time_s, f"it lands {off_m:.1f} m from home")


def _leeway_m(trace, run):
    """How far from home it may land: beside a UAV that was over it, or a zone that is."""
    last = trace.samples[run[-1]]
    given, times_s = last.parameters, np.array([trace.samples[index].time_s for index in run])
    leeway_m = _AT_HOME_M + max(abs(trace.samples[index].error_m) for index in run)
    clear_m = given.min_separation_m + _BESIDE_M
    descending_s = times_s[times_s > last.time_s - descent_s(given.altitude_m) - _SETTING_OFF_S]
    for uav in trace.uavs.values():
        leeway_m += clear_m * (np.abs(uav.place_m(descending_s) - last.home_m).min() < clear_m)
    outside_m = float(outside_zones_m(trace.zones, last.home_m))
    if outside_m < given.fence_margin_m:
        leeway_m += given.fence_margin_m - outside_m + _AT_HOME_M
    return leeway_m


def leaves_when_due(trace):
    """On the operator's call, after mesh_loss_time of silence, and when its duty has ended."""
    heard_s = busy_s = theirs_s = 0.0
    has_served = False
    for sample, moment in steps(trace):
        now_s, given = sample.time_s, sample.parameters
        serves = moment.able and moment.control is Control.NODE and moment.errand is Errand.SERVE
        theirs_s = theirs_s if sample.mode is Mode.OURS else now_s
        if Act.REFUSED_RETURN in sample.acts and serves and now_s - theirs_s > _NEWS_S:
            yield Breach(now_s, "it refuses to return")
        serves = serves and sample.clearance_m > given.altitude_m - 2.0
        silent = any(sample.receptions.get(name) is Reception.SILENT for name in sample.corners)
        # An outage does not end the duty to return, but the operator and the pilot do.
        kept = moment.control in NODES_DOING and moment.errand is Errand.SERVE
        has_served = kept and Act.START not in sample.acts and has_served
        has_served |= serves and bool(sample.corners)
        if not (serves and silent and given.mesh_loss_action != "hold"):
            heard_s = now_s
        if sample.corners or not (serves and has_served and given.idle_action == "return"):
            busy_s = now_s
        if now_s - heard_s > given.mesh_loss_time_s + _NOTICING_S:
            yield Breach(now_s, f"it does not {given.mesh_loss_action}, though the mesh is lost")
            return
        if now_s - busy_s > _NOTICING_S:
            yield Breach(now_s, "it does not return, though its duty has ended")
            return
    if has_served and not sample.corners and given.idle_action == "return":
        yield Open()


def leaves_only_for_a_reason(trace):
    """A full battery, or a mesh that is heard, sends no aircraft home."""
    moments = story(trace)
    for run in runs([moment.errand in HOMEWARD for moment in moments]):
        sample, moment = trace.samples[run[0]], moments[run[0]]
        given = sample.parameters
        spare_s = (sample.charge - given.reserve) * trace.airframe.endurance_s
        is_low = spare_s < _CAUTION * way_home_s(trace, sample) + _CAUTION_S
        is_idle = not sample.corners and given.idle_action == "return"
        lately = trace.samples[max(run[0] - round(_GALE_SHOWS_S / trace.step_s), 0) : run[0]]
        is_low |= any(Fault.GALE in each.faults for each in lately)
        if moment.returns_called or is_low or is_idle or _has_lost_the_mesh(trace, run[0]):
            continue
        if (misled_s := sample.time_s - _misled_s(trace, run[0])) < _MISLED_S:
            unused = 100 * (sample.charge - given.reserve)
            yield Excuse(Cause.MISLED, sample.time_s, misled_s, unused, "%")
        else:
            yield Breach(sample.time_s, f"it leaves for no reason, with {sample.charge:.0%} left")


def _has_lost_the_mesh(trace, index):
    """Whether trouble has lasted for mesh_loss_time, with no lull long enough to track again."""
    given, moments = trace.samples[index].parameters, story(trace)
    first = index - round((given.mesh_loss_time_s + _NOTICING_S) / trace.step_s)
    well = [
        moments[each].able
        and mesh_is_sound(trace, trace.samples[each])
        and trace.samples[each].faults.isdisjoint(NO_TARGET)
        for each in range(max(first, 0), index)
    ]
    lull_s = max(map(len, runs(well)), default=0) * trace.step_s
    return (
        given.mesh_loss_action == moments[index].errand.name.lower() and lull_s <= _NOTICING_S + 1.0
    )


def _misled_s(trace, index):
    """When the node last restarted on a wrong reading, with no true one before it."""
    restarts = (each for each in trace.samples[:index] if Act.RESTART in each.acts)
    return max((each.time_s for each in restarts if Fault.GAUGE in each.faults), default=-math.inf)
