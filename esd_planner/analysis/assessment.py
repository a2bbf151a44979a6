"""Judge a flight: what each area's aircraft achieved against the best they could have.

The optimum is solved afresh on the mesh's positions. Guidance's own belief is never used.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from esd_planner.airspace.airspace import Airspace
from esd_planner.analysis.comparison import Objective
from esd_planner.analysis.figures import Figures
from esd_planner.analysis.moments import AreaScore, Moment, handovers, unserved_count
from esd_planner.flights.flight import Flight, Sample, ServedArea
from esd_planner.model.frames import LocalFrame
from esd_planner.placement.exact import optimum
from esd_planner.placement.general.descent import descend
from esd_planner.placement.general.problem import NoAllowedPoint, Problem
from esd_planner.placement.general.shapes import xy
from esd_planner.placement.general.single import solve_general
from esd_planner.placement.general.team import best_team
from esd_planner.placement.general.zone_map import ZoneMap
from esd_planner.placement.points import Point

# Reach, heights and zones take a search of milliseconds each time, and teams far longer. A flight
# that would need more searches than this is judged at longer intervals.
_MAX_SEARCHES = 4000
_SEARCHES_PER_MEMBER = 5
# A shared clock beyond this is the date, and the flight is shown from 0.
_DATE_S = 1e6
_ATTEMPTS_PER_MEMBER = 24
# A full search for a team's formation takes about a second.
_INSTANTS_PER_SEARCH = 100


class _ReferenceOptimum:
    """The optimum keeps the same distance from zones and teammates as the aircraft must."""

    def __init__(self, frame: LocalFrame, flight: Flight) -> None:
        self._frame, self._flight = frame, flight
        self._zone_maps: dict[int, ZoneMap | None] = {}
        self._separation_m = flight.setting("min_separation")
        self._formations: dict[tuple[frozenset[str], int], tuple[tuple[Point, ...], int]] = {}

    def zone_map(self, sample: Sample) -> ZoneMap | None:
        """With the zones that were in force then."""
        flight = self._flight
        zones = flight.zones if sample.zones is None else sample.zones
        if id(zones) not in self._zone_maps:
            space = Airspace(zones, flight.fence, flight.setting("fence_margin"))
            self._zone_maps[id(zones)] = None if space.is_uniform else space.in_frame(self._frame)
        return self._zone_maps[id(zones)]

    def best(
        self, objective: Objective, corners: Sequence[str], points: Sequence[Point]
    ) -> tuple[tuple[Point, ...], float]:
        """The best places for the aircraft that are at `points`, and the service distance there."""
        if len(points) > 1:
            formation = self._best_formation(objective, corners, points)
            return formation, objective.distance_m(formation)
        if objective.problem is None:
            point, distance_m = optimum(objective.triangle)
            return (point,), distance_m
        single = solve_general(objective.problem)
        return (single.point,), single.distance

    def _best_formation(
        self, objective: Objective, corners: Sequence[str], points: Sequence[Point]
    ) -> tuple[Point, ...]:
        """Search afresh now and then. In between, improve both the last best and the flown one."""
        problem = objective.problem or Problem(objective.triangle)
        key = frozenset(corners), len(points)
        last, uses = self._formations.get(key, ((), 0))
        if uses % _INSTANTS_PER_SEARCH == 0:
            attempts = _ATTEMPTS_PER_MEMBER * len(points)
            last = best_team(problem, len(points), self._separation_m, attempts=attempts).points
        starts = (problem.inward(start, "start") for start in (last, points))
        found = (
            descend(problem, start, self._separation_m, tolerance=1e-5, max_steps=30)
            for start in starts
        )
        best = problem.outward(min(found, key=lambda formation: formation.rank).members)
        self._formations[key] = best, uses + 1
        return best


class Assessment:
    """One or more aircraft of the same flight, judged together. `assess` makes one."""

    def __init__(self, flights: Sequence[Flight]) -> None:
        self.flights = {flight.name: flight for flight in flights}
        if len(self.flights) < len(flights):
            raise ValueError("two flights have the same name; give each aircraft once")
        first_s = min(flight.samples[0].time_s + flight.offset_s for flight in flights)
        zero_s = first_s if first_s > _DATE_S else 0.0
        self.offsets_s = {flight.name: flight.offset_s - zero_s for flight in flights}
        """From each aircraft's clock to the assessment's."""
        self.frame = _frame_of(flights)
        self._reference = _ReferenceOptimum(self.frame, flights[0])
        self._interval_s = max(flight.interval_s for flight in flights)
        instants = list(self._instants())
        end_s = min(flight.end_of_tracks_s + self.offsets_s[flight.name] for flight in flights)
        # A node that started after the end has flown among a standing mesh, and all of that counts.
        counted = [instant for instant in instants if instant[0] <= end_s] or instants
        later = instants[len(counted) :]
        self._judged_until_s = counted[-1][0]
        closest_m = min(self._closest_approach_m(samples) for _, samples in counted)
        stride = self._stride(counted)
        self._interval_s *= stride
        self.moments = [self._moment(*instant) for instant in counted[::stride]]
        self.figures = self._figures(closest_m, end_s if later else math.inf)
        self.moments += [self._moment(*instant) for instant in later[:: self._stride(later)]]
        self.handovers = handovers(self.moments)

    def _instants(self) -> Iterator[tuple[float, dict[str, Sample]]]:
        times_s = sorted(
            sample.time_s + self.offsets_s[name]
            for name, flight in self.flights.items()
            for sample in flight.samples
        )
        last_s = -math.inf
        for time_s in times_s:
            if time_s - last_s >= 0.79 * self._interval_s:
                last_s = time_s
                near = {
                    name: flight.sample_near(time_s - self.offsets_s[name])
                    for name, flight in self.flights.items()
                }
                yield round(time_s, 6), {name: found for name, found in near.items() if found}

    def _stride(self, instants: Sequence[tuple[float, Mapping[str, Sample]]]) -> int:
        return max(1, math.ceil(sum(self._searches(s) for _, s in instants) / _MAX_SEARCHES))

    def _searches(self, samples: Mapping[str, Sample]) -> int:
        """How much searching an instant takes."""
        firsts = [(samples[team[0]], len(team)) for team in _teams(samples)]
        return sum(
            count * _SEARCHES_PER_MEMBER
            if count > 1
            else bool(first.duty.reach or first.duty.heights_m or self._reference.zone_map(first))
            for first, count in firsts
        )

    def _moment(self, time_s: float, samples: dict[str, Sample]) -> Moment:
        heard = {name: at for sample in samples.values() for name, at in sample.mesh.items()}
        mesh = {name: self.frame.to_local(at) for name, at in heard.items() if name not in samples}
        scores = [self._score(time_s, samples, team) for team in _teams(samples)]
        areas = tuple(score for score in scores if score)
        return Moment(time_s, samples, mesh, areas, len(scores) - len(areas))

    def _score(
        self, time_s: float, samples: Mapping[str, Sample], team: Sequence[str]
    ) -> AreaScore | None:
        # Everything is taken at the instant of the first member's sample.
        first = samples[team[0]]
        then_s = first.time_s + self.offsets_s[team[0]]
        places = [
            *(first.mesh.get(corner) for corner in first.duty.corners),
            first.position,
            *(self.flights[name].position_at(then_s - self.offsets_s[name]) for name in team[1:]),
        ]
        known = xy(self.frame.to_local(place) for place in places if place)
        if len(known) < len(places):
            return None
        triangle, points, duty = (known[0], known[1], known[2]), tuple(known[3:]), first.duty
        objective = Objective(triangle, duty.reach, duty.heights_m, self._reference.zone_map(first))
        achieved_m = objective.distance_m(points)
        try:
            optimum, optimum_m = self._reference.best(objective, duty.corners, points)
        except NoAllowedPoint:
            return None
        on_station = all(samples[name].on_station for name in team)
        return AreaScore(
            objective=objective,
            corners=duty.corners,
            members=tuple(team),
            points=points,
            optimum=optimum,
            achieved_m=achieved_m,
            # A search may stop just short of the best. That must not offset real gaps.
            optimum_m=min(optimum_m, achieved_m),
            without_m=objective.distance_m(()),
            on_station=on_station,
            judged=on_station and 0.0 < time_s <= self._judged_until_s,
        )

    def _closest_approach_m(self, samples: Mapping[str, Sample]) -> float:
        flying = [(s.position, s.mesh) for s in samples.values() if s.airborne and s.position]
        pairs = [(own, other) for own, mesh in flying for other in mesh.values()]
        pairs += itertools.combinations((own for own, _ in flying), 2)
        return min((own.distance_m(other) for own, other in pairs), default=math.inf)

    def _figures(self, closest_m: float, end_s: float) -> Figures:
        moments = self.moments
        steps_s = np.diff([moment.time_s for moment in moments])
        step_s = float(np.median(steps_s)) if steps_s.size else self._interval_s
        areas = [area for moment in moments if moment.time_s > 0.0 for area in moment.areas]
        rows = [(a.gap_m, a.achieved_m, a.optimum_m, a.without_m) for a in areas if a.judged]
        paces = [
            moment.samples[area.members[0]].simulator_pace
            for moment in moments
            for area in moment.areas
            if area.judged
        ]
        flights = self.flights.values()
        separation_m = max(flight.setting("min_separation") for flight in flights)
        charges = [
            sample.charge
            for flight in flights
            for sample in flight.samples
            if sample.charge is not None and sample.time_s + self.offsets_s[flight.name] <= end_s
        ]
        table = np.array(rows or [(math.nan,) * 4])
        gap_m, achieved_m, optimum_m, without_m = map(float, table.mean(axis=0))
        return Figures(
            mean_gap_m=gap_m,
            p95_gap_m=float(np.percentile(table[:, 0], 95)),
            max_gap_m=float(table[:, 0].max()),
            mean_service_distance_m=achieved_m,
            mean_optimum_m=optimum_m,
            mean_without_m=without_m,
            closest_approach_m=closest_m,
            duration_s=moments[-1].time_s - max(moments[0].time_s, 0.0),
            areas=max(len(moment.areas) for moment in moments),
            judged_s=step_s * len(rows),
            transit_s=step_s * sum(not area.on_station for area in areas),
            blind_s=step_s * sum(moment.blind_areas for moment in moments),
            sample_interval_s=step_s,
            true_position=all(flight.true_position for flight in flights),
            true_mesh=all(flight.true_mesh for flight in flights),
            simulator_pace=float(np.mean(paces or [1.0])),
            unserved_s=step_s * unserved_count(moments, separation_m),
            handovers=len(handovers(moments)),
            least_charge=min(charges, default=math.nan),
            cut_off=any(flight.cut_off for flight in flights),
            until_end_of_tracks=math.isfinite(end_s),
            least_clearance_m=min(flight.margins.least_clearance_m for flight in flights),
            greatest_clearance_m=max(flight.margins.greatest_clearance_m for flight in flights),
            closest_manned_m=min(flight.margins.closest_manned_m for flight in flights),
            giving_way_s=sum(flight.margins.giving_way_s for flight in flights),
        )


def assess(flights: Sequence[Flight]) -> Assessment:
    """Judge the aircraft of one flight together, from time 0 until any simulated tracks end."""
    if not flights or not all(flight.samples for flight in flights):
        raise ValueError("the flight holds no step of guidance, so there is nothing to judge")
    return Assessment(flights)


def _frame_of(flights: Sequence[Flight]) -> LocalFrame:
    """A frame at the middle of the first triangle, or else at the first position known."""
    samples = [sample for flight in flights for sample in flight.samples]
    places = itertools.chain(
        (sample.target for sample in samples),
        (sample.position for sample in samples),
        (place for sample in samples for place in sample.mesh.values()),
    )
    origin = next(filter(None, places), None)
    if origin is None:
        said = [event.text for flight in flights for event in flight.events]
        last = f"; its last event is: {said[-1]}" if said else ""
        raise ValueError(f"the flight holds no position of any UAV{last}")
    return LocalFrame(origin)


def _teams(samples: Mapping[str, Sample]) -> list[list[str]]:
    """The aircraft on duty, by area."""
    areas: dict[frozenset[str], list[str]] = defaultdict(list)
    for name, sample in samples.items():
        if sample.duty != ServedArea():
            areas[frozenset(sample.duty.corners)].append(name)
    return list(areas.values())
