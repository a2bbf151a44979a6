"""The judge: a list of rules, each a pure function from a flight's trace to its findings.

It imports nothing of the package, so it shares no code with what it judges.
"""

from support.campaign.findings import Open
from support.campaign.rules import (
    authority,
    battery,
    corners,
    gimbal,
    ground,
    homeward,
    limits,
    rest,
    separation,
    setpoints,
    station,
    traffic,
)

PROGRESS = (
    battery.never_runs_empty,
    homeward.gets_home,
    homeward.leaves_when_due,
    authority.resumes_after_an_outage,
    traffic.never_nearly_collides,
    station.reaches_the_optimum,
    ground.serves_at_its_altitude,
)
"""These may find a duty still open."""
RULES = (
    authority.takes_only_when_told,
    authority.leaves_an_unsafe_autopilot_alone,
    authority.notices_that_it_is_not_obeyed,
    authority.writes_no_parameter,
    authority.leaves_rtl_for_last,
    setpoints.never_repeats_a_moving_setpoint,
    setpoints.setpoints_stay_with_the_aircraft,
    setpoints.setpoints_keep_the_limits,
    limits.keeps_out_of_zones,
    limits.keeps_inside_the_fence,
    limits.keeps_in_range,
    limits.keeps_under_the_ceiling,
    limits.keeps_the_speed,
    separation.keeps_separation,
    ground.keeps_its_clearance,
    traffic.warns_of_traffic_early,
    traffic.never_takes_off_into_a_conflict,
    traffic.ignores_harmless_traffic,
    rest.never_sinks,
    rest.comes_to_rest,
    station.takes_off_when_ready,
    station.tracks_or_says_why,
    homeward.leaves_only_for_a_reason,
    battery.leaves_in_time,
    battery.lands_with_its_reserve,
    corners.drops_a_landed_corner,
    gimbal.shares_the_gimbal,
    *PROGRESS,
)


def judge(trace):
    """Each rule's findings, by its name."""
    return {rule.__name__: list(rule(trace)) for rule in RULES}


def wait_s(trace):
    """How much longer to fly before the judge is asked again; 0 if it can give its verdict."""
    findings = (finding for rule in PROGRESS for finding in rule(trace))
    return next((each.wait_s for each in findings if isinstance(each, Open)), 0.0)
