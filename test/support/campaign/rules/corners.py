"""A mesh UAV on the ground, or one that says that it is leaving, is no corner of the triangle."""

from support.campaign.findings import Breach, Case
from support.campaign.hearing import FRESH_S, age_s
from support.campaign.story import Control, steps

LANDING_SHOWS_S = 5.0


def drops_a_landed_corner(trace):
    """By then the ground station has been told that the aircraft no longer tracks."""
    for name, uav in trace.uavs.items():
        if uav.landed_s > trace.samples[-1].time_s:
            continue
        since_s = uav.landed_s
        for sample, moment in steps(trace):
            now_s = sample.time_s
            unheard = name in sample.receptions or age_s(uav, now_s) > FRESH_S
            if unheard or moment.cut_off or sample.lag_s:
                since_s = max(since_s, now_s)
            if now_s - since_s > LANDING_SHOWS_S and moment.control is Control.NODE:
                yield Case("steps with a corner on the ground")
                if moment.state in ("tracking", "coasting") and name in sample.corners:
                    yield Breach(now_s, f"{name} has landed or left, and is taken for a corner")
