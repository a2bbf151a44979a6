"""The node brings the aircraft down with its reserve, by the true charge."""

from support.campaign.findings import Breach, Case, Cause, Excuse, Open
from support.campaign.geometry import runs
from support.campaign.rules.homeward import hold_ups_s
from support.campaign.story import HOMEWARD, NEAR_GROUND_M, NODES_DOING, steps, story
from support.campaign.trace import Fault

_LEARNING_S = 30.0
"""Of steady flight, which give the drain."""
_FASTEST_DESCENT_M_S, _LANDING_S = 1.5, 10.0
_DECIDING_S = 5.0
_SOON_S = 300.0
"""A flight whose battery reaches the reserve within this time is followed to its end."""


def never_runs_empty(trace):
    for sample, moment in steps(trace):
        if sample.charge <= 0.0 < sample.clearance_m and moment.control in NODES_DOING:
            yield Breach(sample.time_s, f"the battery is empty {sample.clearance_m:.1f} m up")
            return
    spare_s = (sample.charge - sample.parameters.reserve) * trace.airframe.endurance_s
    if moment.control in NODES_DOING and moment.errand not in HOMEWARD and 0.0 < spare_s < _SOON_S:
        yield Open(max(spare_s / 3, 3.0))


def leaves_in_time(trace):
    """It is on its way by the time that even the quickest way home would use the reserve."""
    upset_s, count = 0.0, 0
    for sample, moment in steps(trace):
        given = sample.parameters
        if not moment.able or Fault.GAUGE in sample.faults or sample.clearance_m < NEAR_GROUND_M:
            upset_s = sample.time_s
        if sample.time_s - upset_s <= _LEARNING_S:
            continue
        spare_s = (sample.charge - given.reserve) * trace.airframe.endurance_s
        count += spare_s < _SOON_S
        way_s = abs(sample.position_m - sample.home_m) / given.max_speed_m_s
        way_s += sample.height_m / _FASTEST_DESCENT_M_S + _LANDING_S
        if spare_s < way_s and moment.errand not in HOMEWARD:
            yield Breach(sample.time_s, "it stays on a spent battery")
            return
    yield Case("steps on a low battery", count)


def lands_with_its_reserve(trace):
    """Less what it has hovered away while it was held up, and never under half of it."""
    samples, moments = trace.samples, story(trace)
    for flight in runs([sample.clearance_m > 0.0 for sample in samples]):
        last, endurance_s = samples[flight[-1]], trace.airframe.endurance_s
        reserve = last.parameters.reserve
        if flight.stop == len(samples) or moments[flight[-1]].control not in NODES_DOING:
            continue
        yield Case("landings on a low battery", (last.charge - reserve) * endurance_s < _SOON_S)
        if (short := reserve - last.charge) <= 0.0:
            continue
        # A hold-up that had ended before it set off, it has had the time to allow for.
        left = next((index for index in flight if moments[index].errand in HOMEWARD), flight[-1])
        since = max(left - round(_DECIDING_S / trace.step_s), flight[0])
        while since > flight[0] and not moments[since].able:
            since -= 1
        lost_s = hold_ups_s(trace, range(since, flight.stop))
        if short <= min(lost_s / endurance_s, reserve / 2):
            yield Excuse(Cause.HELD_UP, last.time_s, lost_s, 100 * short, "%")
        else:
            yield Breach(
                last.time_s, f"it lands with {last.charge:.1%}, held up for {lost_s:.0f} s"
            )
