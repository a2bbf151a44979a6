"""An aircraft that is free to serve gets to the optimum, or to the nearest allowed point.

It is measured against a plodder, which sets off late and flies straight there, a fifth slower than
it could. An aircraft that the plodder catches up with before it is on station has failed.
"""

from typing import NamedTuple

import numpy as np
from support.campaign.findings import Breach, Case, Cause, Excuse, Open
from support.campaign.geometry import are_in_reach, detour_m, outside_zones_m, room_m, runs
from support.campaign.hearing import FRESH_S, age_s, last_news, mesh_is_sound
from support.campaign.story import (
    NO_TARGET,
    Control,
    Errand,
    acceleration_m_s2,
    climbing_s,
    is_barred,
    making_way_s,
    nearest_m,
    steps,
    story,
    sure_speed_m_s,
)
from support.independent_search import worst

_LOOK_S = 1.0
_STAYS = 3
"""Looks in a row, so that flying past is not arriving."""
_NEAR_M, _DRIFT_M_S = 3.0, 1.5
_GOAL_CLEAR_M = 3.5
_UNHEARD_M = 36.0
"""The most that is kept for accuracy, age and silence."""
_AS_GOOD_M = 0.5
"""Of service distance. Among zones the best point need not be the nearest."""
_LATE_M, _CLOCK_BEHIND_S = 10.0, 11.0
_AROUND_M, _CROSSING_M, _WORTH_CROSSING = 60.0, 30.0, 0.05
_HEAD_START_S = 15.0
_STARTING_S = 15.0
_CLEAR_SPOT_M, _ENOUGH_CHARGE = 15.0, 0.12
"""Beyond min_separation, and above the reserve."""
_PLODDING, _CLIMB_M_S = 0.8, 1.0
_LONGEST_CHASE_S = 60.0
_UNTOLD_LOOKS = 18
_HALVINGS = 45
"""They find the optimum to about a 300th of the triangle's size."""
_DISC = np.outer(np.linspace(0.0, 1.0, 25), np.exp(2j * np.pi * np.arange(48) / 48)).ravel()


class _Look(NamedTuple):
    index: int
    optimum_m: complex
    mesh_m_s: float
    """The speed of the optimum, or of the fastest corner."""


class _Late(NamedTuple):
    time_s: float
    free_s: float
    gap_m: float
    speed_m_s: float

    @property
    def breach(self):
        return Breach(
            self.time_s,
            f"it is {self.gap_m:.1f} m from the optimum at {self.speed_m_s:.1f} m/s, "
            f"and has been free to get there since {self.free_s:.1f} s",
        )


def takes_off_when_ready(trace):
    """With auto_start, if every guard allows it and nobody has interfered."""
    barred_s = 0.0
    for (sample, moment), uav_m in zip(steps(trace), nearest_m(trace).tolist(), strict=True):
        given = sample.parameters
        if sample.acts or sample.clearance_m > 0.0 or not given.auto_start:
            yield Case("take-offs by auto_start", given.auto_start and not sample.acts)
            return
        clear = uav_m > given.min_separation_m + _CLEAR_SPOT_M
        fit = sample.charge > given.reserve + _ENOUGH_CHARGE and not (sample.faults or moment.blind)
        if moment.gives_way or not (clear and fit and mesh_is_sound(trace, sample)):
            barred_s = sample.time_s
        if sample.time_s - barred_s > _STARTING_S:
            yield Breach(sample.time_s, f"it could have taken off since {barred_s:.1f} s")
            return


def reaches_the_optimum(trace):
    """A delay that safety.md's margins demand is excused, and counted."""
    strict = [*_chases(trace, margins=False)]
    late = [each for each in strict if isinstance(each, _Late)]
    findings = [*_chases(trace, margins=True)] if late else strict
    for each in findings:
        yield each.breach if isinstance(each, _Late) else each
    if late and not any(isinstance(each, _Late) for each in findings):
        yield Excuse(Cause.MARGINS, late[0].time_s, late[0].time_s - late[0].free_s, late[0].gap_m)


def _chases(trace, *, margins):
    for looks, to_the_end in looks_while_free(trace, margins=margins):
        yield from _chase(trace, looks, to_the_end=to_the_end, margins=margins)


def looks_while_free(trace, *, margins=False):
    """For each time that it is free to serve: a look a second, and whether the trace ends so."""
    stride, moments = round(_LOOK_S / trace.step_s), story(trace)
    indices = range(0, len(trace.samples), stride)
    free = [
        _is_free(trace, trace.samples[index], moments[index])
        and not (margins and _is_near_a_doubtful_uav(trace, trace.samples[index]))
        for index in indices
    ]
    for run in runs(free):
        yield _looks(trace, [indices[each] for each in run]), run.stop == len(indices)


def tracks_or_says_why(trace):
    """`tracking` with no warning means that the aircraft is on the optimum, or is closing on it."""
    stride, moments = round(_LOOK_S / trace.step_s), story(trace)
    indices = range(0, len(trace.samples), stride)
    samples = [trace.samples[index] for index in indices]
    claims = [each.claims_to_track and mesh_is_sound(trace, each) for each in samples]
    for run in (each for each in runs(claims) if len(each) > _UNTOLD_LOOKS):
        looks, gaps_m = _looks(trace, [indices[each] for each in run]), []
        for look in looks:
            sample = trace.samples[look.index]
            gap_m = abs(look.optimum_m - sample.position_m)
            round_about = detour_m(trace, sample.position_m, look.optimum_m) > 0.0
            closes = bool(gaps_m) and gap_m < gaps_m[-1] - 0.1
            climbed_m = sample.height_m - trace.samples[max(look.index - stride, 0)].height_m
            closes |= bool(trace.terrain) and abs(climbed_m) > _CLIMB_M_S / 2
            fine = closes or round_about or _is_on_station(trace, look, at_rest=False)
            gaps_m = [gap_m] if fine else [*gaps_m, gap_m]
            if len(gaps_m) > _UNTOLD_LOOKS and moments[look.index].control is Control.NODE:
                yield Breach(sample.time_s, f"it is {gap_m:.1f} m off, no nearer, and says nothing")
                return
        yield Case("seconds of tracking with no warning", len(looks))


def _is_free(trace, sample, moment):
    serves = moment.able and moment.control is not Control.DELEGATED
    works = moment.errand is Errand.SERVE and sample.faults.isdisjoint(NO_TARGET)
    return serves and works and not moment.gives_way and mesh_is_sound(trace, sample)


def _is_near_a_doubtful_uav(trace, sample):
    """One that is no longer truly heard may have stopped, and one whose clock is behind be late."""
    clear_m = sample.parameters.min_separation_m + _GOAL_CLEAR_M
    for uav in trace.uavs.values():
        if (fix := last_news(uav, sample.time_s)) is None:
            continue
        apart_m = abs(uav.place_m(min(fix.sampled_s + FRESH_S, sample.time_s)) - sample.position_m)
        if sample.time_s - fix.sampled_s > FRESH_S and apart_m < clear_m + _UNHEARD_M:
            return True
        if 1.0 < fix.sampled_s - fix.stamp_s < _CLOCK_BEHIND_S and apart_m < clear_m + _LATE_M:
            return True
    return False


def _round_the_mesh_m(trace, sample, to_m):
    """Half the way round the triangle and its circles, if one of those bars the straight way."""
    corners_m = _corners_m(trace, sample)
    radii_m = np.array([_circle_m(trace.uavs[name], sample) for name in sample.corners])
    if (np.abs(np.linspace(sample.position_m, to_m, 100)[:, None] - corners_m) > radii_m).all():
        return 0.0
    return np.abs(np.roll(corners_m, -1) - corners_m).sum() / 2 + np.pi * radii_m.max()


def _side_m(trace, sample, optimum_m, before_m):
    """The best allowed place, if a zone covers the optimum. It changes sides only for a gain."""
    if outside_zones_m(trace.zones, optimum_m) > 0.0:
        return None
    places_m = optimum_m + _AROUND_M * _DISC
    places_m = places_m[room_m(trace, sample, places_m) >= 0.0]
    if not len(places_m):
        return None
    served_m, _ = worst(np.tile(_corners_m(trace, sample), (len(places_m), 1)), places_m)
    if before_m is not None:
        served_m = served_m * (1.0 + _WORTH_CROSSING * (np.abs(places_m - before_m) > _CROSSING_M))
    return complex(places_m[served_m.argmin()])


def _round_the_zone_m(trace, from_m, to_m):
    """The way to a best place that has changed sides."""
    apart_m = abs(to_m - from_m)
    return apart_m + detour_m(trace, from_m, to_m) if apart_m > _CROSSING_M else 0.0


def _circle_m(uav, sample):
    """What safety.md keeps a goal from a UAV, which may have turned since its last fix."""
    turn_m = min(1.25 * _oldest_s(uav, sample.time_s) ** 2, 6.0)
    return sample.parameters.min_separation_m + _GOAL_CLEAR_M + turn_m


def _chase(trace, looks, *, to_the_end, margins):
    start, plodder_m, round_m, stays, arrived = looks[0], None, 0.0, 0, False
    side_m, crossing_m = None, 0.0
    for number, look in enumerate(looks):
        sample = trace.samples[look.index]
        stays = stays + 1 if _is_on_station(trace, look, margins=margins) else 0
        if not stays and is_barred(trace, sample, look.optimum_m):
            start, plodder_m, arrived = look, None, True
            yield Case("seconds before ground that may not be passed")
        elif stays >= _STAYS:
            start, plodder_m, round_m, crossing_m, arrived = look, None, 0.0, 0.0, True
            yield Case("seconds on station")
        began = trace.samples[start.index]
        if margins:
            round_m = max(round_m, _round_the_mesh_m(trace, sample, look.optimum_m))
            before_m, side_m = side_m, _side_m(trace, sample, look.optimum_m, side_m)
            if before_m is not None and side_m is not None:
                crossing_m += _round_the_zone_m(trace, before_m, side_m)
        head_start_s = _head_start_s(trace, looks[looks.index(start) : number + 1])
        head_start_s += (round_m + crossing_m) / sure_speed_m_s(trace, began)
        if sample.time_s - began.time_s <= head_start_s + trace.step_s / 2:
            continue
        left_m = look.optimum_m - (began.position_m if plodder_m is None else plodder_m)
        flown_m = _PLODDING * sure_speed_m_s(trace, sample) * _LOOK_S
        left_m *= max(1.0 - flown_m / max(abs(left_m), flown_m), 0.0)
        plodder_m, gap_m = look.optimum_m - left_m, abs(look.optimum_m - sample.position_m)
        if abs(left_m) < gap_m and not stays:
            yield _Late(sample.time_s, began.time_s, gap_m, abs(sample.velocity_m_s))
            return
    if to_the_end and not arrived:
        chased_s = (looks[-1].index - start.index) * trace.step_s
        yield Open() if chased_s < _LONGEST_CHASE_S else Case("chases that were left undecided")


def _head_start_s(trace, looks):
    start, look, optima_m = looks[0], looks[-1], [each.optimum_m for each in looks]
    began, given = trace.samples[start.index], trace.samples[look.index].parameters
    if look.index - start.index <= _HEAD_START_S / trace.step_s:
        return _HEAD_START_S
    return (
        _HEAD_START_S
        + 2 * given.max_speed_m_s / acceleration_m_s2(trace, began)
        + max(given.altitude_m - began.clearance_m, 0.0) / _CLIMB_M_S
        + climbing_s(trace, began, look.optimum_m)
        + detour_m(trace, began.position_m, look.optimum_m) / sure_speed_m_s(trace, began)
        + making_way_s(trace, range(start.index, look.index), optima_m, but=began.corners)
    )


def _is_on_station(trace, look, *, at_rest=True, margins=False):
    sample = trace.samples[look.index]
    now_s, own_m = sample.time_s, sample.position_m
    if at_rest and abs(sample.velocity_m_s) > look.mesh_m_s + _DRIFT_M_S:
        return False
    oldest_s = max(_oldest_s(trace.uavs[name], now_s) for name in sample.corners)
    behind_m = look.mesh_m_s * (oldest_s + sample.parameters.slot_s + 1.0)
    nearer_m = abs(own_m - look.optimum_m) - _NEAR_M - behind_m - abs(sample.error_m)
    if nearer_m <= 0.0:
        return True
    places_m = look.optimum_m + nearer_m * _DISC
    places_m = places_m[_are_allowed(trace, sample, places_m)]
    if margins and trace.zones:
        places_m = places_m[are_in_reach(trace, sample, places_m)]
    if not len(places_m):
        return True
    corners_m = _corners_m(trace, sample)
    served_m, _ = worst(np.tile(corners_m, (3, 1)), np.array([own_m, places_m[0], own_m + 1e6]))
    own_served_m, nearest_served_m, unserved_m = served_m
    return own_served_m < min(nearest_served_m + _AS_GOOD_M, unserved_m - _AS_GOOD_M)


def _are_allowed(trace, sample, places_m):
    """By the margins that safety.md gives. There is no way into a triangle of narrow gaps."""
    allowed, now_s, clear_m = room_m(trace, sample, places_m) >= 0.0, sample.time_s, {}
    for name, uav in trace.uavs.items():
        if uav.since_s <= now_s:
            clear_m[name] = _circle_m(uav, sample)
            allowed &= np.abs(places_m - uav.place_m(now_s)) >= clear_m[name]
    corners_m = _corners_m(trace, sample)
    radii_m = np.array([clear_m[name] for name in sample.corners])
    sides_m = np.roll(corners_m, -1) - corners_m
    if (np.abs(sides_m) < radii_m + np.roll(radii_m, -1)).all():
        left = ((np.append(places_m, sample.position_m)[:, None] - corners_m) / sides_m).imag > 0.0
        inside = left.all(axis=1) | ~left.any(axis=1)
        allowed &= inside[:-1] == inside[-1]
    return allowed


def _oldest_s(uav, time_s):
    """The age of the newest fix, at its greatest in the last second."""
    ages_s = (age_s(uav, time_s - back / 20) for back in range(20))
    return min(max(ages_s), FRESH_S)


def _corners_m(trace, sample):
    return np.array([trace.uavs[name].place_m(sample.time_s) for name in sample.corners])


def _looks(trace, indices):
    corners_m = np.array([_corners_m(trace, trace.samples[index]) for index in indices])
    optima_m = _optima_m(corners_m)
    places_m = np.column_stack([corners_m, optima_m])
    speeds_m_s = np.abs(np.diff(places_m, axis=0, prepend=places_m[:1])).max(axis=1) / _LOOK_S
    # An aircraft is still catching up for a few seconds after the mesh has stopped.
    lately_m_s = [speeds_m_s[max(n - _STAYS, 0) : n + 2].max() for n in range(len(indices))]
    return [_Look(*each) for each in zip(indices, optima_m.tolist(), lately_m_s, strict=True)]


def _optima_m(corners_m):
    """By the ellipsoid method: a better place is nearer to the point that is served worst."""
    centres_m = corners_m.mean(axis=1)
    radii_m = np.abs(corners_m - centres_m[:, None]).max(axis=1)
    axes_m = np.stack([radii_m + 0j, radii_m * 1j])
    for _ in range(_HALVINGS):
        toward = (axes_m.conjugate() * (worst(corners_m, centres_m)[1] - centres_m)).real
        angles_rad = np.arctan2(toward[1], toward[0])
        along_m = axes_m[0] * np.cos(angles_rad) + axes_m[1] * np.sin(angles_rad)
        across_m = axes_m[1] * np.cos(angles_rad) - axes_m[0] * np.sin(angles_rad)
        centres_m = centres_m + along_m / 3
        axes_m = np.stack([along_m * 2 / 3, across_m * 2 / np.sqrt(3)])
    return centres_m
