"""The node has the gimbal only while it flies, and never against an operator."""

import math

from support.campaign.findings import Breach, Case
from support.campaign.story import Control, steps
from support.campaign.trace import Act, Ask, Owner

_NEWS_S = 1.3
"""Until a heartbeat or the gimbal's report has told the node."""


def shares_the_gimbal(trace):
    ours_s = unlinked_s = 0.0
    taken_s, aimed, watched = math.inf, 0, 0
    for sample, moment in steps(trace):
        now_s, aims = sample.time_s, Ask.AIM_GIMBAL in sample.asks
        if moment.control is Control.NODE:
            ours_s = now_s
        if moment.cut_off or sample.lag_s:
            unlinked_s = now_s
        if Act.TAKE_GIMBAL in sample.acts:
            taken_s = now_s
        if sample.gimbal is Owner.NOBODY:  # A reboot forgets the operator.
            taken_s = math.inf
        if now_s - unlinked_s < 2 * _NEWS_S:
            continue
        aimed, watched = aimed + aims, watched + (now_s - taken_s > _NEWS_S)
        if not (aims or sample.gimbal is Owner.NODE):
            continue
        if now_s - ours_s > _NEWS_S:
            yield Breach(now_s, "the gimbal is pointed or kept, though the node does not fly")
        raced = unlinked_s > taken_s - _NEWS_S
        if now_s - taken_s > _NEWS_S and not raced:
            yield Breach(now_s, "the gimbal is wrested from an operator")
    yield Case("aims of the gimbal", aimed)
    yield Case("steps with an operator at the gimbal", watched)
