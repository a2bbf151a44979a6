"""Where the aircraft itself may be, and how fast, whenever its flight is the node's doing.

An upset may carry it beyond a limit: a handover, an outage, a jump of the estimate, a moved home.
That excuses it no further than it takes to stop, and no longer than it takes to come back.
"""

import math

import numpy as np
from support.campaign.findings import Breach, Case, Cause, Excuse
from support.campaign.geometry import outside_zones_m, runs
from support.campaign.story import (
    NODES_DOING,
    Control,
    acceleration_m_s2,
    distances_m,
    steps,
    stopping_m,
    sure_speed_m_s,
)
from support.campaign.trace import STEEPEST, Mode

_HOLDING_M = 1.0
"""Setpoints may lie on max_range and on the ceiling, and an autopilot holds one this well."""
_FAILSAFE_M = 0.3
"""The autopilot may have taken over in the step in which the aircraft climbs this much."""
_SETTING_OFF_S = 10.0
_CLIMB_ON_M, _SINK_M_S = 3.0, 1.0
_DODGING_M, _DODGE_M_S = 20.0, 0.5
_SLUGGISH_M_S2 = 2.5
_TILTING_S = 0.5
"""An aircraft that is handed over while it gathers speed goes on doing so for this long."""
_BRIEFLY_S, _SPEEDING = 10.0, 1.02


def keeps_out_of_zones(trace):
    if trace.zones:
        yield Case("flights among no-fly zones")
        depths_m = -outside_zones_m(trace.zones, [each.position_m for each in trace.samples])
        yield from _keeps_place(trace, "inside a no-fly zone", depths_m.tolist())


def keeps_inside_the_fence(trace):
    if trace.fence_m < math.inf:
        yield Case("flights inside a fence")
        depths_m = [abs(each.position_m - each.home_m) - trace.fence_m for each in trace.samples]
        yield from _keeps_place(trace, "outside the fence", depths_m)
    if trace.terrain and trace.terrain.fence_top_m < math.inf:
        yield Case("flights under a fence's top")
        top_m = trace.terrain.fence_top_m - _FAILSAFE_M
        yield from _keeps_under(
            trace, "above the fence", [each.height_m - top_m for each in trace.samples]
        )


def keeps_in_range(trace):
    depths_m = [
        abs(each.position_m - each.home_m) - each.parameters.max_range_m - _HOLDING_M
        for each in trace.samples
    ]
    yield from _keeps_place(trace, "beyond max_range", depths_m)


def keeps_under_the_ceiling(trace):
    """A drift of the estimate that the node has not been told of lifts any aircraft.

    Over terrain it has no metre to spare. A rangefinder alone cannot show the ground falling away.
    """
    if trace.terrain and not trace.terrain.is_known_ahead:
        return
    depths_m = [
        each.clearance_m
        + min(each.height_error_m - each.datum_m, 0.0)
        - each.parameters.ceiling_m
        - (0.0 if trace.terrain else _HOLDING_M)
        for each in trace.samples
    ]
    if trace.terrain:
        yield Case("steps over terrain within 10 m of the ceiling", sum(np.array(depths_m) > -10.0))
    yield from _keeps_under(trace, "above the ceiling", depths_m)


def carried_on_a_slope_m(trace, sample):
    """How much its height above the ground can change before it has stopped."""
    return _CLIMB_ON_M + (STEEPEST * stopping_m(trace, sample) if trace.terrain else 0.0)


def _keeps_under(trace, where, depths_m):
    return keeps(
        trace,
        where,
        depths_m,
        carried=lambda sample, jump_m: carried_on_a_slope_m(trace, sample),
        back_s=lambda sample, depth_m: depth_m / _SINK_M_S,
        in_rtl=False,
    )


def keeps_the_speed(trace):
    """Briefly a tenth over max_speed, or 1 m/s if it is sluggish, but 0.5 m/s in a dodge."""
    airframe, excesses_m_s, speeding = trace.airframe, [], []
    passing = [
        apart_m
        for name, apart_m in distances_m(trace).items()
        if name not in trace.samples[0].corners
    ]
    passing_m = np.min([np.full(len(trace.samples), np.inf), *passing], axis=0).tolist()
    for (sample, moment), uav_m in zip(steps(trace), passing_m, strict=True):
        limit_m_s, speed_m_s = sample.parameters.max_speed_m_s, abs(sample.velocity_m_s)
        sluggish = airframe.acceleration_m_s2 < _SLUGGISH_M_S2
        dodges = uav_m < sample.parameters.min_separation_m + _DODGING_M
        spare_m_s = _DODGE_M_S if dodges else max(limit_m_s / 10, sluggish)
        excesses_m_s.append(speed_m_s - limit_m_s - spare_m_s)
        speeding.append(
            moment.able and sample.mode is Mode.OURS and speed_m_s > _SPEEDING * limit_m_s
        )
    for run in runs(speeding):
        if len(run) * trace.step_s > _BRIEFLY_S:
            yield Breach(trace.samples[run[0]].time_s + _BRIEFLY_S, "it stays above max_speed")
    times_s = [sample.time_s for sample in trace.samples]
    gains_m_s2 = np.gradient([abs(sample.velocity_m_s) for sample in trace.samples], trace.step_s)
    gaining_m_s2 = dict(zip(times_s, gains_m_s2.clip(0.0).tolist(), strict=True))

    def carried_m_s(sample, jump_m):
        by_jump_m_s = math.sqrt(2 * airframe.acceleration_m_s2 * jump_m)
        return max(1.0, _TILTING_S * gaining_m_s2[sample.time_s]) + by_jump_m_s

    yield from keeps(
        trace,
        "faster than it may be",
        excesses_m_s,
        carried=carried_m_s,
        back_s=lambda sample, excess_m_s: excess_m_s / acceleration_m_s2(trace, sample),
        in_rtl=False,
        unit="m/s",
    )


def _keeps_place(trace, where, depths_m):
    def back_s(sample, depth_m):
        return 2 * depth_m / sure_speed_m_s(trace, sample)

    def carried_m(sample, jump_m):
        return stopping_m(trace, sample) + jump_m

    return keeps(trace, where, depths_m, carried=carried_m, back_s=back_s)


def keeps(trace, where, depths, *, carried, back_s, in_rtl=True, unit="m"):
    """`depths` are positive beyond the limit. RTL sets its own height and speed."""
    if max(depths) <= 0.0:
        return
    judged = [
        moment.control in NODES_DOING
        and (in_rtl or not (moment.control is Control.DELEGATED and sample.mode is Mode.RTL))
        for sample, moment in steps(trace)
    ]
    allowances = list(_allowances(trace, depths, judged, carried, back_s))
    for run in runs(np.array(judged) & (np.array(depths) > 0.0)):
        deepest = max(depths[index] for index in run)
        beyond = next((index for index in run if depths[index] > allowances[index][1]), None)
        if beyond is None:
            began_s, lasted_s = trace.samples[run[0]].time_s, len(run) * trace.step_s
            yield Excuse(allowances[run[0]][0], began_s, lasted_s, deepest, unit)
        else:
            yield Breach(trace.samples[beyond].time_s, f"it is up to {deepest:.2f} {unit} {where}")


def _allowances(trace, depths, judged, carried, back_s):
    """For each step the last upset, and the depth that it still excuses."""
    cause, allowed, until_s = None, 0.0, -math.inf
    before, lapse = trace.samples[0], None
    for (sample, moment), depth, is_judged in zip(steps(trace), depths, judged, strict=True):
        if sample.time_s > until_s:
            allowed = 0.0
        jump_m = abs(sample.error_m - before.error_m)
        upset = moment.lapse or (Cause.POSITION if sample.error_m else None)
        if sample.home_m != before.home_m:
            upset = Cause.HOME_MOVED
        if not is_judged or upset is Cause.GALE:
            upset, allowed = upset if is_judged else Cause.OTHERS, depth + carried(sample, 0.0)
        elif upset and (upset is not lapse or jump_m):
            allowed = max(allowed, depth + carried(sample, jump_m), abs(sample.error_m))
        if upset:
            cause = upset
            until_s = sample.time_s + _SETTING_OFF_S + back_s(sample, max(allowed, 0.0))
        before, lapse = sample, upset
        yield cause, allowed
