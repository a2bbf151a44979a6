"""A judged flight instant by instant, and what their order shows: lapses and handovers."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from esd_planner.analysis.comparison import Objective
from esd_planner.flights.flight import Sample
from esd_planner.model.frames import Vector
from esd_planner.model.states import LEAVING, State
from esd_planner.placement.points import Point

_LEAST_NEAR_M = 1.0


@dataclass(frozen=True, slots=True)
class AreaScore:
    """One warning area at one instant, in the assessment's frame."""

    objective: Objective
    corners: tuple[str, ...]
    members: tuple[str, ...]
    points: tuple[Point, ...]
    """Where the members are."""
    optimum: tuple[Point, ...]
    achieved_m: float
    optimum_m: float
    without_m: float
    """The service distance with no supplementary UAV."""
    on_station: bool
    """Whether every member is."""
    judged: bool
    """On station, and within the time that the figures cover."""

    @property
    def gap_m(self) -> float:
        """The service distance achieved, less the optimum's."""
        return self.achieved_m - self.optimum_m


@dataclass(frozen=True, slots=True)
class Moment:
    """The whole scene at one instant."""

    time_s: float
    samples: Mapping[str, Sample]
    """By aircraft."""
    mesh: Mapping[str, Vector]
    areas: tuple[AreaScore, ...]
    blind_areas: int


@dataclass(frozen=True)
class Handover:
    """One aircraft has flown home, and another has its area."""

    time_s: float
    """When the second came on duty."""
    leaving: str
    coming: str
    corners: frozenset[str]


def unserved_count(moments: Iterable[Moment], min_separation_m: float) -> int:
    """How often an area that had been reached had no aircraft on duty near its optimum.

    An area counts from its first arrival until its aircraft is idle: nothing else ends an incident.
    """
    near_m = max(2 * min_separation_m, _LEAST_NEAR_M)
    count = reached = 0
    arrived: set[str] = set()
    for moment in moments:
        idle = {name for name, sample in moment.samples.items() if sample.state is State.IDLE}
        served = [area for area in moment.areas if _is_served(area, near_m)]
        reached = max(reached - len(arrived & idle), len(served))
        arrived = arrived.union(*(area.members for area in served)) - idle
        count += reached - len(served)
    return count


def _is_served(area: AreaScore, near_m: float) -> bool:
    return any(math.dist(point, best) <= near_m for point in area.points for best in area.optimum)


def handovers(moments: Sequence[Moment]) -> list[Handover]:
    """In the order of time."""
    found = []
    duties: dict[str, frozenset[str]] = {}
    left: dict[frozenset[str], list[str]] = defaultdict(list)
    came: dict[frozenset[str], list[tuple[float, str]]] = defaultdict(list)
    for moment in moments:
        for name, sample in moment.samples.items():
            before, duties[name] = duties.get(name), frozenset(sample.duty.corners)
            if before and not duties[name] and sample.state in LEAVING:
                left[before].append(name)
            elif duties[name] and not before:
                came[duties[name]].append((moment.time_s, name))
        for corners, names in left.items():
            # Each node hears of the change by itself, so the relief may be a moment ahead.
            fresh = [each for each in came.pop(corners, ()) if moment.time_s - each[0] < 1.0]
            came[corners] = fresh
            while names and fresh:
                time_s, coming = fresh.pop()
                if coming != (leaving := names.pop(0)):
                    found.append(Handover(time_s, leaving, coming, corners))
    return found
