"""What the node may send as a setpoint. One is in the autopilot's estimate, as the limits are."""

import math

from support.campaign.findings import Breach, Case
from support.campaign.geometry import outside_zones_m
from support.campaign.story import HEARTBEAT_S, NEAR_GROUND_M, Control, steps
from support.campaign.trace import Fault

_MOVING_M_S = 0.5
_LEASH_M = 20.0


def never_repeats_a_moving_setpoint(trace):
    before = None
    for sample, moment in steps(trace):
        for setpoint in _flown(sample, moment):
            motion = setpoint.position_m, setpoint.velocity_m_s
            if motion == before and abs(setpoint.velocity_m_s) > _MOVING_M_S:
                yield Breach(sample.time_s, "a moving setpoint is repeated")
            before = motion


def setpoints_stay_with_the_aircraft(trace):
    """But for the time until word of a jump of the estimate has reached the node."""
    for sample, moment, jumped_s, _ in _upsets(trace):
        if sample.time_s - jumped_s > _unknown_s(sample):
            for setpoint in _flown(sample, moment):
                if abs(setpoint.position_m - sample.position_m - sample.error_m) >= _LEASH_M:
                    yield Breach(sample.time_s, "the setpoint has left the aircraft")


def setpoints_keep_the_limits(trace):
    """Unless they lead back from where the autopilot has flown, or reports itself to be.

    The rules for the true path say how deep that may be, and how long it may take.
    """
    places_m = [each.position_m for sample in trace.samples for each in sample.setpoints]
    places_m += [sample.position_m + sample.error_m for sample in trace.samples]
    inside = outside_zones_m(trace.zones, places_m) < 0.0
    barred = {place_m for place_m, is_in in zip(places_m, inside, strict=True) if is_in}
    excused, beyond_s, count = set(), {}, 0
    terrain = trace.terrain
    knows_ground = not terrain or terrain.is_known_ahead

    def breaches(sample, at_m, height_m):
        given, out_m = sample.parameters, abs(at_m - sample.home_m)
        ground_m = sample.datum_m + (terrain.height_m(at_m) if terrain else 0.0)
        broken = {
            "the ceiling": knows_ground and height_m - ground_m > given.ceiling_m + 0.01,
            "max_range": out_m > given.max_range_m,
            "the fence": out_m > trace.fence_m,
            "a no-fly zone": at_m in barred,
        }
        return {name for name, is_broken in broken.items() if is_broken}

    for sample, moment, _, adrift_s in _upsets(trace):
        now_s = sample.time_s
        for setpoint in _flown(sample, moment):
            count += 1
            if abs(setpoint.velocity_m_s) > sample.parameters.max_speed_m_s + 1e-3:
                yield Breach(now_s, "a setpoint breaches max_speed")
            asked = breaches(sample, setpoint.position_m, setpoint.height_m)
            adrift = now_s - adrift_s < _unknown_s(sample)
            if not (asked or adrift or excused):
                continue
            believed = sample.position_m + sample.error_m, sample.height_m + sample.height_error_m
            # Late telemetry still shows it beyond a limit that it is no longer beyond.
            beyond_s |= dict.fromkeys(breaches(sample, *believed), now_s)
            beyond = {name for name, at_s in beyond_s.items() if now_s - at_s <= sample.lag_s}
            excused = (excused | beyond if adrift else excused) & (asked | beyond)
            yield from (Breach(now_s, f"a setpoint breaches {name}") for name in asked - excused)
    yield Case("setpoints", count)


def _flown(sample, moment):
    arrives = moment.control is Control.NODE and sample.faults.isdisjoint(
        (Fault.LINK, Fault.IGNORED)
    )
    return sample.setpoints if arrives else ()


def _unknown_s(sample):
    return HEARTBEAT_S + 0.1 + sample.lag_s


def _upsets(trace):
    """Each step, with when the estimate last jumped, and when anything but the node last acted."""
    jumped_s, adrift_s, home_m, error_m = -math.inf, 0.0, 0j, 0j
    for sample, moment in steps(trace):
        unreported = jumped_s == adrift_s and not sample.position_valid
        if sample.error_m != error_m or unreported:
            jumped_s = adrift_s = sample.time_s
        low = sample.clearance_m < NEAR_GROUND_M
        if sample.home_m != home_m or moment.cut_off or moment.control is not Control.NODE or low:
            adrift_s = sample.time_s
        home_m, error_m = sample.home_m, sample.error_m
        yield sample, moment, jumped_s, adrift_s
