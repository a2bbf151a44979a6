"""The aircraft keeps out of the way of manned aircraft, and is moved by no others."""

import itertools

import numpy as np
from support.campaign.findings import Breach, Case, Open
from support.campaign.story import NODES_DOING, steps, story

_ASIDE_M, _ABOVE_M = 152.4, 30.48
"""Within both, 500 ft and 100 ft, is a near mid-air collision."""
_TELLING_S = 15.0
"""Of the 45 s for which it is heard before it arrives."""
_STARTING_S = 5.0
"""From the decision to take off until the aircraft leaves the ground."""
_COMING_S = np.arange(0.0, 40.0, 0.25)
_AT_REST_M_S, _MOVED_M = 0.3, 3.0


def never_nearly_collides(trace):
    for name, met in _met(trace, harmless=False):
        yield Case("encounters with a manned aircraft")
        flown = [sample for sample, _ in met if sample.clearance_m > 0.0]
        misses_m = [(*_miss_m(sample, name), sample.time_s) for sample in flown]
        near = [each for each in misses_m if each[0] < _ASIDE_M and abs(each[1]) < _ABOVE_M]
        if near:
            aside_m, above_m, time_s = min(near)
            yield Breach(time_s, f"{name} passes {aside_m:.0f} m aside and {above_m:.0f} m above")
    if story(trace)[-1].gives_way:
        yield Open(5.0)


def warns_of_traffic_early(trace):
    """The ground station has a warning that names it."""
    for name, met in _met(trace, harmless=False):
        due_s = met[0][0].time_s + _TELLING_S
        warned = any(name in sample.warned_of for sample, _ in met if sample.time_s <= due_s)
        if not warned and trace.samples[-1].time_s > due_s:
            yield Breach(due_s, f"no warning names {name}, {_TELLING_S:g} s after it was heard")


def never_takes_off_into_a_conflict(trace):
    """Not while an aircraft heads for the air between the take-off spot and `altitude`."""
    for name, met in _met(trace, harmless=False):
        yield Case("encounters that began on the ground", met[0][0].clearance_m <= 0.0)
        for (before, _), (sample, moment) in itertools.pairwise(met):
            lifts = before.clearance_m <= 0.0 < sample.clearance_m and moment.control in NODES_DOING
            if lifts and sample.time_s - met[0][0].time_s > _STARTING_S:
                places_m, heights_m = (
                    now + (now - then) / trace.step_s * _COMING_S
                    for then, now in zip(before.manned[name], sample.manned[name], strict=True)
                )
                low = heights_m < sample.ground_m + sample.parameters.altitude_m + _ABOVE_M
                if (low & (np.abs(places_m - sample.position_m) < _ASIDE_M)).any():
                    yield Breach(sample.time_s, f"it takes off as {name} is coming")


def ignores_harmless_traffic(trace):
    """An aircraft at rest stays so. One that is under way is held to the rules of progress."""
    for name, met in _met(trace, harmless=True):
        (first, _), corners = met[0], [trace.uavs[each] for each in met[0][0].corners]
        if first.clearance_m <= 0.0 or abs(first.velocity_m_s) > _AT_REST_M_S:
            continue
        yield Case("harmless aircraft heard at rest")
        for sample, moment in met:
            if moment.gives_way or sample.acts or not moment.able:
                break
            by_m = np.hypot(
                abs(sample.position_m - first.position_m), sample.height_m - first.height_m
            )
            if by_m > _MOVED_M:
                moves_m = (
                    uav.place_m(sample.time_s) - uav.place_m(first.time_s) for uav in corners
                )
                if max(map(abs, moves_m)) < _MOVED_M / 3:
                    yield Breach(sample.time_s, f"it moves for {name}, which is harmless")
                break


def _met(trace, *, harmless):
    """Each aircraft's name, and the steps since it was first heard."""
    for name in trace.samples[-1].manned:
        if (name in trace.harmless) == harmless:
            yield name, [each for each in steps(trace) if name in each[0].manned]


def _miss_m(sample, name):
    place_m, height_m = sample.manned[name]
    return abs(place_m - sample.position_m), height_m - sample.height_m
