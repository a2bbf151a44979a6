"""Give way to manned aircraft: down as far as the ground allows, and aside.

Twice a second, the flight that we would like is rolled out against each one's course. If it comes
too near, so is a straight flight to each of a ring of refuges, and the best is flown.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from esd_planner.guidance.estimation.lookout import Intruder, Lookout
from esd_planner.guidance.trajectory.bounds import Bounds
from esd_planner.guidance.trajectory.braking import nearest_on_segment
from esd_planner.guidance.trajectory.generator import OwnCourse
from esd_planner.model.catalogue import TrafficNotice
from esd_planner.model.decision import Air
from esd_planner.model.frames import GeoMotion, Motion, Vector, dot, unit
from esd_planner.model.notices import Kind, Notice
from esd_planner.model.observations import Sighting
from esd_planner.model.settings import Settings
from esd_planner.model.surroundings import Encounter, GroundSource
from esd_planner.model.vehicle import VehicleStatus
from esd_planner.placement.general.edges import Points, Values

_NEAR_M, _NEAR_HEIGHT_M = 152.4, 30.48
"""500 ft and 100 ft. Inside both is a near mid-air collision."""
_SPARE_M, _SPARE_HEIGHT_M = 15.0, 5.0
_MARGIN_M, _VEER_M_S, _VEER_SHARE, _MOST_MARGIN_M = 20.0, 1.0, 0.04, 150.0
"""Kept too where there is time. It grows with the time ahead, and with the other's speed."""
_RELEASE_M, _RELEASE_S = 30.0, 3.0
"""We go back to work once that has been this much clearer, for this long."""
_ADVISORY_M, _ADVISORY_HEIGHT_M, _ADVISORY_S = 600.0, 100.0, 30.0
"""The pilot hears of one that will pass within this much more, and this much sooner."""
_PERIOD_S = 0.5
_ESCAPE_M, _AHEAD_S = 300.0, (60.0, 150.0)
"""We look ahead for as long as so much way takes us, within these times."""
_SPEED_SHARE, _REACTION_S = 0.9, 2.0
_HEADINGS = np.exp(1j * math.tau * np.arange(24) / 24)
_DISTANCES_M = np.array([30.0, 60.0, 100.0, 140.0, 180.0, 230.0, 280.0, 340.0])

# A cost is in metres of intrusion into the margin.
_CORE_WEIGHT, _WORK_WEIGHT, _SWITCH_COST, _WRONG_HEIGHT_COST = 10.0, 0.05, 2.0, 20.0
_MISS_WEIGHT = 15.0
"""To graze the likeliest course is worse than to cross another, which time may yet rule out."""
_TURN_SHARE = 0.5
"""A cost grows so much with a change of our heading by 60°, so that we keep to one side."""
_UNLIKELY, _LIKELY_HEIGHT_M = 0.25, 50.0
"""So much counts a course that is not the likeliest, or a height that is further than this off."""


@dataclass(frozen=True, kw_only=True)
class Work:
    """What the aircraft would do without traffic, and all that limits its way out."""

    status: VehicleStatus
    settings: Settings
    bounds: Bounds
    air: Air | None
    goal: GeoMotion | None
    height_m: float
    may_give_way: bool


class _Flights(NamedTuple):
    """Each has a row, and each time a column."""

    places_m: Points
    heights_m: Values


class _Choice(NamedTuple):
    cost: float
    is_low: bool
    refuge_m: Vector
    miss_m: float
    """How deep it comes into a near collision."""


class GiveWay:
    """Call `update` in every step."""

    def __init__(self) -> None:
        self.course: OwnCourse | None = None
        """To fly in place of the work."""
        self.encounters: tuple[Encounter, ...] = ()
        self.warnings: tuple[Notice, ...] = ()
        self._lookout = Lookout()
        self._refuge_m, self._is_low = 0j, False
        self._planned_s = -math.inf
        self._conflicts_s: dict[int, float] = {}
        """When each aircraft that is in conflict last was."""

    @property
    def conflict(self) -> str:
        """The name of an aircraft that is in conflict with the work, if one is."""
        return next((each.report.name for each in self.encounters if each.conflict), "")

    def is_due(self, now_s: float, status: VehicleStatus) -> bool:
        """Whether `update` has anything to do."""
        return bool(status.traffic or self.encounters) and now_s - self._planned_s >= _PERIOD_S

    def update(self, now_s: float, work: Work, uavs: Iterable[Sighting]) -> None:
        """`uavs` may have transponders of their own."""
        status, frame, ground = work.status, work.bounds.frame, work.bounds.corridor.ground
        if status.motion is None:
            self.course = None
            return
        self._planned_s, avoided = now_s, self._conflicts_s
        own = frame.to_local_motion(status.motion)
        ahead_s = min(max(_ESCAPE_M / work.settings.max_speed, _AHEAD_S[0]), _AHEAD_S[1])
        # Before a take-off, there must be time for the climb too.
        corridor = work.bounds.corridor
        ahead_s += 0.0 if corridor.is_up else corridor.room.clearance_m / work.settings.max_climb
        times_s = np.arange(0.0, ahead_s + _ADVISORY_S)
        goal = frame.to_local_motion(work.goal) if work.goal else Motion(own.position_m)
        intruders = self._lookout.intruders(
            now_s, status, uavs, ground, frame, avoided, work.height_m
        )
        intruders = [
            each for each in intruders if _is_in_reach(each, own, work, ahead_s + _ADVISORY_S)
        ]
        if not intruders:
            self.course, self._is_low, self._conflicts_s = None, False, {}
            self.encounters = self.warnings = ()
            return
        wished = _working(own, goal, work, times_s)
        near = [
            each
            for each in intruders
            if _intrusion_m(wished, each, times_s, _ADVISORY_M, _ADVISORY_HEIGHT_M).any()
        ]
        soon, self._conflicts_s = times_s < ahead_s, {}
        times_s = times_s[soon]
        wished = _Flights(wished.places_m[:, soon], wished.heights_m[:, soon])
        for each in near:
            address = each.report.address
            margin_m = _margins_m(each, times_s, _RELEASE_M * (address in avoided))
            if _intrusion_m(wished, each, times_s, margin_m).any():
                self._conflicts_s[address] = now_s
            elif now_s - avoided.get(address, -math.inf) < _RELEASE_S:
                self._conflicts_s[address] = avoided[address]
        self.encounters = tuple(
            Encounter(each.report, each.report.address in self._conflicts_s) for each in near
        )

        kind: Kind = TrafficNotice.CONFLICT
        if self._conflicts_s and work.may_give_way:
            is_clear = self._choose(own, goal.position_m, near, work, times_s)
            kind = TrafficNotice.GIVING_WAY if is_clear else TrafficNotice.NO_ESCAPE
        else:
            self.course, self._is_low = None, False
        self.warnings = tuple(
            _told(kind if encounter.conflict else TrafficNotice.NEAR, each, own)
            for each, encounter in zip(near, self.encounters, strict=True)
            if encounter.conflict or _closes(each, own)
        )

    def _choose(
        self, own: Motion, goal_m: Vector, near: Sequence[Intruder], work: Work, times_s: Values
    ) -> bool:
        """Pick the refuge and the height, and say whether they keep us clear of all."""
        corridor, here_m = work.bounds.corridor, own.position_m
        kept_m = self._refuge_m if self.course else here_m
        refuges_m, speeds_m_s, floors_m = _refuges(own, kept_m, work)
        turns = np.abs(np.exp(1j * np.angle(refuges_m - here_m)) - unit(kept_m - here_m))
        turns *= abs(kept_m - here_m) > _DISTANCES_M[0] / 2
        choices = []
        for is_low, height_m in (False, work.height_m), (True, corridor.lowest_m):
            heights_m = np.maximum(floors_m, height_m)
            flights = _fleeing(own, refuges_m, speeds_m_s, heights_m, work, times_s)
            misses_m, cores_m, margins_m = np.zeros((3, len(refuges_m)))
            for each in near:
                misses_m += _intrusion_m(flights, each, times_s, -_SPARE_M, unlikely=0.0)
                cores_m += _intrusion_m(flights, each, times_s, 0.0)
                margins_m += _intrusion_m(flights, each, times_s, _margins_m(each, times_s))
            costs = _MISS_WEIGHT * misses_m + _CORE_WEIGHT * cores_m + margins_m
            costs *= 1.0 + _TURN_SHARE * turns
            costs += _WORK_WEIGHT * np.abs(refuges_m - goal_m)
            costs += _SWITCH_COST * (refuges_m != kept_m)
            best = int(costs.argmin())
            cost = costs[best] + self._height_cost(near, work, is_low=is_low)
            choices.append(_Choice(cost, is_low, complex(refuges_m[best]), misses_m[best]))
        # Ground that is only taken to be level is dived at only if that is our best hope.
        is_blind = corridor.ground.below.source is GroundSource.NONE and not self._is_low
        high, low = choices
        choice = high if is_blind and low.miss_m >= high.miss_m / 2 else min(choices)
        self._is_low, self._refuge_m = choice.is_low, choice.refuge_m
        goal = GeoMotion(work.bounds.frame.to_geo(choice.refuge_m)) if corridor.is_up else None
        self.course = OwnCourse(goal, corridor.lowest_m if choice.is_low else work.height_m)
        return not choice.miss_m

    def _height_cost(self, near: Iterable[Intruder], work: Work, *, is_low: bool) -> float:
        """Down is the way out, unless one of them is below us. Once we sink, we go on."""
        heights_m = (each.report.height_m for each in near)
        below = any(
            each is not None and each < work.height_m - _NEAR_HEIGHT_M / 2 for each in heights_m
        )
        return _WRONG_HEIGHT_COST * (is_low == (below and not self._is_low))


def _refuges(own: Motion, kept_m: Vector, work: Work) -> tuple[Points, Values, Values]:
    """Those in plain reach, with the speed that the wind and the slope allow, and the floor."""
    here_m, bounds, settings = own.position_m, work.bounds, work.settings
    corridor = bounds.corridor
    headings = np.append(unit(kept_m - here_m), _HEADINGS)
    free_m = np.array([bounds.free_s(Motion(here_m, each)) for each in headings.tolist()])
    distances_m = np.minimum(_DISTANCES_M, np.maximum(free_m - bounds.margin_m, 0.0)[:, None])
    distances_m[0] = np.linspace(0.0, min(abs(kept_m - here_m), free_m[0]), len(_DISTANCES_M))
    places_m = here_m + headings[:, None] * distances_m
    places_m[0, -1] = kept_m if abs(kept_m - here_m) <= free_m[0] else places_m[0, -1]

    speeds_m_s = np.full(places_m.shape, _SPEED_SHARE * settings.max_speed)
    if air := work.air:
        winds_m_s = air.wind_m_s / headings[:, None]
        through_m_s = np.sqrt(np.maximum(air.top_airspeed_m_s**2 - winds_m_s.imag**2, 0.0))
        speeds_m_s = np.minimum(speeds_m_s, np.maximum(winds_m_s.real + through_m_s, 0.1))
    if corridor.is_level:
        return places_m.ravel(), speeds_m_s.ravel(), np.full(places_m.size, -np.inf)
    floors_m, tops_m = (
        each.reshape(places_m.shape) for each in corridor.limits(places_m.ravel())[:2]
    )
    is_open = floors_m <= np.minimum(tops_m, corridor.room.ceiling_m)
    is_open[0, 0] = True
    is_open = np.logical_and.accumulate(is_open, axis=1)
    floors_m = np.maximum.accumulate(floors_m, axis=1)
    climbs_s = np.maximum(floors_m - work.status.height_m, 1e-6) / (
        _SPEED_SHARE * settings.max_climb
    )
    speeds_m_s = np.minimum(speeds_m_s, distances_m / climbs_s)
    return places_m[is_open], speeds_m_s[is_open], floors_m[is_open]


def _working(own: Motion, goal: Motion, work: Work, times_s: Values) -> _Flights:
    """After the goal. That seldom keeps its velocity for long, so it is taken to stand."""
    ends = (
        np.array([goal.position_m]),
        np.array([work.settings.max_speed]),
        np.array([work.height_m]),
    )
    flights = _fleeing(own, *ends, work, times_s)
    if work.status.airborne:
        return flights
    # A take-off claims all the air up to its height, since the autopilot may climb faster than we.
    column_m = (
        np.arange(work.height_m, work.status.height_m, -_NEAR_HEIGHT_M)[:, None] + 0 * times_s
    )
    return _Flights(
        np.vstack([flights.places_m, np.full(column_m.shape, own.position_m)]),
        np.vstack([flights.heights_m, column_m]),
    )


def _fleeing(
    own: Motion, ends_m: Points, speeds_m_s: Values, heights_m: Values, work: Work, times_s: Values
) -> _Flights:
    """Straight to each end, and to its height, once the aircraft has had time to turn."""
    status, (climb_m_s, sink_m_s) = work.status, work.bounds.corridor.rates_m_s
    drifts_m = own.position_m + own.velocity_m_s * np.minimum(times_s, _REACTION_S)
    legs_m, flown_s = ends_m[:, None] - drifts_m[-1], np.maximum(times_s - _REACTION_S, 0.0)
    shares = np.minimum(speeds_m_s[:, None] * flown_s / np.maximum(np.abs(legs_m), 1e-6), 1.0)
    climbs_m = np.clip(
        heights_m[:, None] - status.height_m, -sink_m_s * flown_s, climb_m_s * flown_s
    )
    return _Flights(drifts_m + legs_m * shares, status.height_m + climbs_m)


def _is_in_reach(intruder: Intruder, own: Motion, work: Work, ahead_s: float) -> bool:
    """Most of what is heard passes far off, and is not worth a rollout."""
    report, start_m = intruder.report, intruder.position_m
    way_m = report.velocity_m_s * (ahead_s + report.age_s)
    if intruder.turn_rad_s:
        apart_m = abs(start_m - own.position_m) - abs(way_m)
    else:
        apart_m = abs(nearest_on_segment(own.position_m, start_m, start_m + way_m) - own.position_m)
    ours_m = work.settings.max_speed * ahead_s + abs(own.velocity_m_s) * _REACTION_S
    return apart_m < ours_m + _NEAR_M + _SPARE_M + _ADVISORY_M


def _margins_m(intruder: Intruder, times_s: Values, more_m: float = 0.0) -> Values:
    veer_m_s = _VEER_M_S + _VEER_SHARE * abs(intruder.report.velocity_m_s)
    margins_m = np.minimum(_MARGIN_M + veer_m_s * (times_s + intruder.report.age_s), _MOST_MARGIN_M)
    return np.minimum(margins_m + more_m, intruder.berth_m - _NEAR_M - _SPARE_M)


def _intrusion_m(
    flights: _Flights,
    intruder: Intruder,
    times_s: Values,
    margins_m: Values | float,
    more_height_m: float = 0.0,
    unlikely: float = _UNLIKELY,
) -> Values:
    """How deep each flight gets into the intruder's circle, while it may be at its height.

    The mean over time is added, since that is what leads out of a circle that we are in.
    `unlikely` weighs all courses but the first.
    """
    lowest_m, highest_m = intruder.heights_m(times_s)
    clear_m = _NEAR_HEIGHT_M + _SPARE_HEIGHT_M + more_height_m
    shares = 1.0 * (
        (lowest_m - clear_m < flights.heights_m) & (flights.heights_m < highest_m + clear_m)
    )
    if (report := intruder.report).height_m is not None:
        apart_m = report.height_m + report.climb_m_s * (times_s + report.age_s) - flights.heights_m
        shares *= _UNLIKELY + (1.0 - _UNLIKELY) * np.exp(-((apart_m / _LIKELY_HEIGHT_M) ** 2))
    total_m = np.zeros(len(shares))
    for number, course_m in enumerate(intruder.courses_m(times_s)):
        depths_m = _NEAR_M + _SPARE_M + margins_m - np.abs(flights.places_m - course_m)
        depths_m = shares * np.maximum(depths_m, 0.0)
        total_m += (depths_m.max(axis=1) + depths_m.mean(axis=1)) * (unlikely if number else 1.0)
    return total_m


def _closes(intruder: Intruder, own: Motion) -> bool:
    closing_m_s = own.velocity_m_s - intruder.report.velocity_m_s
    return dot(intruder.position_m - own.position_m, closing_m_s) >= 0.0


def _told(kind: Kind, intruder: Intruder, own: Motion) -> Notice:
    offset_m = complex(intruder.courses_m(np.zeros(1))[0][0]) - own.position_m
    bearing_deg = round(90.0 - math.degrees(cmath.phase(offset_m))) % 360
    return kind(name=intruder.report.name, bearing_deg=bearing_deg, away_km=abs(offset_m) / 1000)
