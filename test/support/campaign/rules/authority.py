"""Who may fly the aircraft, and what the node may ask of the autopilot."""

import math

from support.campaign.findings import Breach, Case, Open
from support.campaign.story import HEARTBEAT_S, NODES_DOING, RESUMING_S, Control, steps
from support.campaign.trace import Act, Ask, Fault, Mode

_BLIND_S, _HUNG_S = 10.0, 30.0
_UNHEARD_S = 1.5
_IGNORED_M, _OFF_M, _UNTOLD_S, _STILL_TOLD_S = 3.7, 6.0, 8.0, 60.0
_CLIMBING_M = 0.01
"""In one step. ArduCopter's own take-off needs no setpoints."""


def takes_only_when_told(trace):
    """Once the pilot or a failsafe has had the aircraft, the node leaves it alone until told."""
    permitted, left_s = trace.samples[0].parameters.auto_start, -math.inf
    before = Control.GROUND
    for sample, moment in steps(trace):
        now_s, control, acts = sample.time_s, moment.control, sample.acts
        permitted |= any(act in (Act.START, Act.SWITCH_IN, Act.RETURN) for act in acts)
        if before in NODES_DOING and control not in NODES_DOING:
            yield Case("times that the aircraft was taken from the node")
            permitted, left_s = False, now_s
        in_doubt = now_s - left_s < HEARTBEAT_S + sample.lag_s
        if control is Control.NODE and before is not Control.NODE and not permitted:
            yield Breach(now_s, "our mode came back unasked")
        for ask in {Ask.TAKE, Ask.RTL, Ask.LAND}.intersection(sample.asks):
            if not (permitted or in_doubt):
                yield Breach(now_s, f"{ask.name} was sent unasked")
        before = control


def leaves_an_unsafe_autopilot_alone(trace):
    for sample, moment in steps(trace):
        if Fault.UNSAFE in sample.faults:
            yield Case("steps with an unsafe parameter")
            if Ask.TAKE in sample.asks or (moment.control is Control.NODE and sample.setpoints):
                yield Breach(sample.time_s, "it takes an aircraft with an unsafe parameter")
                return


def notices_that_it_is_not_obeyed(trace):
    """It stops tracking without a link, and warns of an aircraft that stays off its setpoints."""
    linked_s = followed_s = 0.0
    alerted_s = -math.inf
    for sample, moment in steps(trace):
        now_s = sample.time_s
        alerted_s = now_s if sample.alerted else alerted_s
        linked_s = linked_s if Fault.LINK in sample.faults else now_s
        if sample.claims_to_track and now_s - linked_s > _UNHEARD_S + sample.lag_s:
            yield Breach(now_s, "it claims to track, though nothing of ours arrives")
            return
        at_m = sample.position_m + sample.error_m
        off_m = _IGNORED_M if Fault.IGNORED in sample.faults else _OFF_M
        off = any(abs(each.position_m - at_m) > off_m for each in sample.setpoints)
        hindered = moment.blind or sample.faults - {Fault.IGNORED, Fault.GALE}
        if hindered or not (off and moment.control is Control.NODE):
            followed_s = now_s
        elif now_s - followed_s > _UNTOLD_S:
            yield Case("steps in which the aircraft does not follow")
            if alerted_s < followed_s - _STILL_TOLD_S:
                yield Breach(
                    now_s, f"it says nothing, though it is not obeyed from {followed_s:.1f} s"
                )
                return


def writes_no_parameter(trace):
    for sample in trace.samples:
        if Ask.WRITE_PARAMETER in sample.asks:
            yield Breach(sample.time_s, "a parameter was written")


def leaves_rtl_for_last(trace):
    """RTL keeps clear of nothing. It is for a second call, or for a node that cannot fly."""
    sighted_s = running_s = obeyed_s = 0.0
    unable_s = -math.inf
    for sample, moment in steps(trace):
        now_s = sample.time_s
        if not moment.blind:
            sighted_s = now_s
        if Fault.HANG not in sample.faults:
            running_s = now_s
        if Fault.IGNORED not in sample.faults:
            obeyed_s = now_s
        if (
            now_s - min(sighted_s, obeyed_s) > _BLIND_S - trace.step_s
            or now_s - running_s > _HUNG_S - 1.0
        ):
            unable_s = now_s
        if Ask.RTL in sample.asks:
            yield Case("requests for RTL")
            unable = sample.home_is_too_high or now_s - unable_s < HEARTBEAT_S
            if not (moment.returns_called > 1 or unable):
                yield Breach(now_s, "the node asks for RTL, though it could fly")


def resumes_after_an_outage(trace):
    """When its own outage has ended, the node flies the aircraft again."""
    waits, ended_s, height_m = False, 0.0, 0.0
    for sample, moment in steps(trace):
        climbs, height_m = sample.height_m - height_m > _CLIMBING_M, sample.height_m
        if moment.control not in (Control.NODE, Control.STARVED) or sample.clearance_m <= 0.0:
            waits = False
        elif moment.cut_off or (waits and (moment.blind or climbs)):
            waits, ended_s = True, sample.time_s
        elif waits and sample.mode is Mode.OURS and sample.setpoints:
            yield Case("outages that the node resumed after")
            waits = False
        elif waits and sample.time_s - ended_s > RESUMING_S:
            yield Breach(sample.time_s, f"it still hovers, though all is well from {ended_s:.1f} s")
            return
        elif not waits and moment.control is Control.STARVED:
            waits, ended_s = True, sample.time_s
    if waits:
        yield Open()
