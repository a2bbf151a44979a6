"""The true path keeps its height over the true ground, whatever the node was told of it."""

import math

import numpy as np
from support.campaign.findings import Breach, Case, Open
from support.campaign.geometry import runs
from support.campaign.rules.limits import carried_on_a_slope_m, keeps
from support.campaign.rules.station import looks_while_free
from support.campaign.story import HOMEWARD, NODES_DOING, steps, sure_climb_m_s

_UNDER_M = 2.0
_VERTICAL_M = 3.0
"""A take-off or a landing stays this near to its spot."""
_NEAR_M, _STEEP = 5.0, 0.3
_THERE_M, _OFF_M, _LEVELLING_S = 15.0, 3.0, 15.0
_FORESIGHT_S = 10.0
"""On station it may keep the height for any ground that it could reach in this time."""
_DISC = np.outer(np.linspace(0.0, 1.0, 6), np.exp(2j * np.pi * np.arange(12) / 12)).ravel()


def keeps_its_clearance(trace):
    """Never more than 2 m under the least clearance, but straight up from the ground, or down."""
    if not trace.terrain:
        return
    depths_m, spot_m, end_m = [], trace.samples[0].position_m, trace.samples[-1].position_m
    for sample, moment in steps(trace):
        at_m = sample.position_m
        depth_m = sample.parameters.least_clearance_m - _UNDER_M - sample.clearance_m
        if moment.control not in NODES_DOING or sample.clearance_m <= 0.0:
            spot_m = at_m
        elif spot_m is not None and (depth_m < -_UNDER_M / 2 or abs(at_m - spot_m) > _VERTICAL_M):
            spot_m = None
        over_its_spot = min(abs(at_m - sample.home_m), abs(at_m - end_m)) < _VERTICAL_M
        lands = moment.errand in HOMEWARD and over_its_spot
        if lands:  # A landing that is called off goes straight up again, as a take-off does.
            spot_m = at_m if depth_m > -_UNDER_M else None
        depths_m.append(-math.inf if spot_m is not None or lands else depth_m)
    yield Case(
        "steps within 5 m of the least clearance", sum(np.array(depths_m) > -_NEAR_M - _UNDER_M)
    )
    yield Case("flights up or down a slope of over 30 %", _steepest(trace) > _STEEP)
    yield from keeps(
        trace,
        "more than 2 m under its least clearance",
        depths_m,
        carried=lambda sample, _: carried_on_a_slope_m(trace, sample),
        back_s=lambda sample, depth_m: depth_m / sure_climb_m_s(sample),
        in_rtl=False,
    )


def serves_at_its_altitude(trace):
    """On station it is at `altitude`, as far as the clearance, the ceiling and the fence allow."""
    if not (trace.terrain and trace.terrain.is_known_ahead):
        return
    for looks, to_the_end in looks_while_free(trace):
        samples = [trace.samples[look.index] for look in looks]
        offs_m = [
            _off_its_altitude_m(trace, sample)
            if abs(look.optimum_m - sample.position_m) < _THERE_M
            else 0.0
            for look, sample in zip(looks, samples, strict=True)
        ]
        for run in runs(np.array(offs_m) > 0.0):
            first, last = samples[run[0]], samples[run[-1]]
            due_s = first.time_s + _LEVELLING_S + offs_m[run[0]] / sure_climb_m_s(first)
            if last.time_s > due_s:
                yield Breach(due_s, f"it serves {offs_m[run[-1]] + _OFF_M:.1f} m off its altitude")
            elif to_the_end and run.stop == len(looks):
                yield Open()


def _off_its_altitude_m(trace, sample):
    given, terrain = sample.parameters, trace.terrain
    around_m = terrain.resolution_m + _FORESIGHT_S * given.max_speed_m_s
    grounds_m = terrain.height_m(sample.position_m + around_m * _DISC)
    lowest_m, highest_m = grounds_m.min() - terrain.doubt_m, grounds_m.max() + terrain.doubt_m
    least_m, most_m = (
        given.altitude_m + each * given.above_ground for each in (lowest_m, highest_m)
    )
    least_m = min(least_m, lowest_m + given.ceiling_m, terrain.fence_top_m - given.fence_margin_m)
    most_m = max(most_m, highest_m + given.least_clearance_m)
    return max(least_m - sample.height_m, sample.height_m - most_m) - _OFF_M


def _steepest(trace):
    """Along the path."""
    ways_m = np.abs(np.diff([sample.position_m for sample in trace.samples]))
    rises_m = np.abs(np.diff([sample.ground_m for sample in trace.samples]))
    return (rises_m / np.maximum(ways_m, 0.1)).max()
