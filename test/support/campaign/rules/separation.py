"""min_separation holds wherever the airframe could have kept it.

A loss is a breach if there was a moment at which the aircraft was the node's, the true fixes that
had arrived foretold the conflict, and some escape would have kept clear. Any other is excused, but
only as deep and as long as its cause explains.
"""

import math

import numpy as np
from support.campaign.escapes import GETTING_CLEAR_S, LOOK_BACK_S, missed_escape
from support.campaign.findings import Breach, Case, Cause, Excuse, Margin
from support.campaign.geometry import runs
from support.campaign.hearing import last_news
from support.campaign.story import Control, distances_m, steps, stopping_m, story
from support.campaign.trace import Mode

_SPARE_M = 1.0
"""The judge knows the truth. An escape that is tighter than this cannot be aimed from fixes."""
_DEEPER_M = 2.0
"""Than the best escape, where none keeps clear. A fix that is this far off still counts as true."""
_LONGEST_S = 15.0
"""Of one loss, not counting the time in which the node could not steer or hear."""
_UNHEARD_S = 3.0
_HALTING_LAG_S = 1.0
_VERDICT_LASTS_S = 0.5
_NEAR_M = 5.0


def keeps_separation(trace):
    flying = np.array([sample.clearance_m > 0.0 for sample in trace.samples])
    kept_m = np.array([sample.parameters.min_separation_m for sample in trace.samples])
    settled, least_m = _since_lapse_s(trace) > GETTING_CLEAR_S, math.inf
    for name, apart_m in distances_m(trace).items():
        margins_m = apart_m - kept_m
        for loss in runs(flying & (margins_m < 0.0)):
            yield _verdict(trace, name, loss)
        clear = settled & (margins_m >= 0.0)
        yield Case("steps within 5 m of min_separation", int((clear & (margins_m < _NEAR_M)).sum()))
        middle_m = margins_m[1:-1]
        closest = clear[1:-1] & (middle_m <= margins_m[:-2]) & (middle_m <= margins_m[2:])
        least_m = min(least_m, middle_m[closest].min(initial=math.inf))
    yield Margin(float(least_m))


def _verdict(trace, name, loss):
    apart_m, first = distances_m(trace)[name], trace.samples[loss[0]]
    deepest = min(loss, key=apart_m.__getitem__)
    stride, free_s = round(_VERDICT_LASTS_S / trace.step_s), 0.0
    depth_m = first.parameters.min_separation_m - float(apart_m[deepest])
    if first.mode is Mode.RTL and first.home_is_too_high:  # Only an RTL may fly there.
        return Excuse(Cause.HOME_MOVED, first.time_s, len(loss) * trace.step_s, depth_m)
    for index in loss:
        sample = trace.samples[index]
        free_s += trace.step_s * (story(trace)[index].able and _is_heard(trace, name, sample))
        if (index - loss[0]) % stride and index != deepest:
            continue
        fault = _fault(trace, name, index, first.time_s)
        if fault or free_s > _LONGEST_S:
            why = fault or f"it has had {_LONGEST_S:g} s to get clear"
            return Breach(
                sample.time_s, f"down to {apart_m[deepest]:.2f} m from {name}, though {why}"
            )
    return Excuse(_cause(trace, name, loss[0]), first.time_s, len(loss) * trace.step_s, depth_m)


def _fault(trace, name, index, lost_s):
    """What would have kept the aircraft further off, in words; empty if nothing would."""
    samples, moments, apart_m = trace.samples, story(trace), distances_m(trace)[name][index]
    sample = samples[index]
    if moments[index].able:
        # It steers by its estimate, so an error in that explains as much of a loss.
        lately = samples[max(index - round(LOOK_BACK_S / trace.step_s), 0) : index + 1]
        error_m = max(abs(each.error_m) for each in lately)
        if apart_m + error_m >= sample.parameters.min_separation_m:
            return ""
        clear_m = sample.parameters.min_separation_m + _SPARE_M + error_m
        wider_m = apart_m + _DEEPER_M + error_m
        return str(
            missed_escape(trace, name, index, lost_s, clear_m=clear_m, wider_m=wider_m) or ""
        )
    began = index
    while began >= 0 and _must_stand(samples[began], moments[began]):
        began -= 1
    if began == index:
        return ""
    start = samples[began + 1]
    jump_m = max(
        abs(each.error_m - samples[max(began, 0)].error_m)
        for each in samples[began + 1 : index + 1]
    )
    standing_m = abs(trace.uavs[name].place_m(sample.time_s) - start.position_m)
    kept_m = standing_m - stopping_m(trace, start) - jump_m
    return f"a stop at {start.time_s:.2f} s keeps {kept_m:.1f} m" if apart_m < kept_m else ""


def _must_stand(sample, moment):
    if moment.control not in (Control.NODE, Control.STARVED):
        return False
    halted = moment.cut_off or not sample.position_valid or sample.lag_s > _HALTING_LAG_S
    return halted or moment.control is Control.STARVED or moment.lapse is Cause.TAKE_OFF


def _is_heard(trace, name, sample):
    fix = last_news(trace.uavs[name], sample.time_s)
    return fix is not None and sample.time_s - fix.received_s <= _UNHEARD_S


def _cause(trace, name, index):
    since_s, sample = _since_lapse_s(trace)[index], trace.samples[index]
    lapse = story(trace)[max(index - round(since_s / trace.step_s), 0)].lapse
    if lapse and since_s < GETTING_CLEAR_S:
        return lapse
    if sample.error_m:
        return Cause.POSITION
    if not _is_heard(trace, name, sample):
        return Cause.UNHEARD
    return lapse if lapse and since_s < LOOK_BACK_S / 2 else Cause.NO_ESCAPE


def _since_lapse_s(trace):
    times_s = np.array([sample.time_s for sample in trace.samples])
    lapses_s = [sample.time_s if moment.lapse else 0.0 for sample, moment in steps(trace)]
    return times_s - np.maximum.accumulate(lapses_s)
