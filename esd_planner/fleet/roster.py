"""Which aircraft serves which area."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from esd_planner.fleet.incidents import Corners, WarningArea
from esd_planner.fleet.matching import soonest_last_arrival
from esd_planner.fleet.ranges import travel_times_s
from esd_planner.fleet.reports import Incident, Report
from esd_planner.model.frames import GeoPoint


@dataclass
class Duty:
    """One aircraft's area."""

    corners: Corners
    incidents: tuple[str, ...] = ()
    pinned: bool = False
    """It has arrived, or an earlier centre sent it. It is not exchanged for a nearer one."""
    arrived: bool = False


class Roster:
    """Keeps the duties, and deals them anew only when an area or an aircraft comes or goes."""

    def __init__(self) -> None:
        self.duties: dict[str, Duty] = {}
        self._dealt_for: object = None

    def inherit(self, aircraft: str, serving: Incident) -> None:
        """Let an aircraft go on with what it says it does."""
        self.duties[aircraft] = Duty(tuple(sorted(serving.corners)), (serving.name,), pinned=True)

    def note_arrival(self, aircraft: str) -> None:
        """From now on, leave it where it is."""
        self.duties[aircraft].pinned = self.duties[aircraft].arrived = True

    def hand_over(self, aircraft: str, relief: str, *, arrived: bool) -> None:
        """Give an aircraft's duty to its relief."""
        duty = self.duties.pop(aircraft)
        self.duties[relief] = Duty(duty.corners, duty.incidents, pinned=arrived, arrived=arrived)

    def teams(self) -> dict[Corners, list[str]]:
        """The aircraft of each area that has any."""
        teams: dict[Corners, list[str]] = {}
        for aircraft, duty in self.duties.items():
            teams.setdefault(duty.corners, []).append(aircraft)
        return teams

    def follow(
        self, areas: Mapping[Corners, WarningArea], able: Mapping[Corners, frozenset[str]]
    ) -> None:
        """Move each duty with its area, and end those that cannot go on.

        `able` names the aircraft that are available, and have each area within their range.
        """
        area_of = {name: corners for corners, area in areas.items() for name in area.incidents}
        duties, self.duties = self.duties, {}
        for aircraft, duty in duties.items():
            followed = (area_of[name] for name in duty.incidents if name in area_of)
            corners = duty.corners if duty.corners in areas else next(followed, None)
            if corners is not None and aircraft in able[corners]:
                if corners != duty.corners:
                    next_door = not set(corners).isdisjoint(duty.corners)
                    duty = Duty(corners, pinned=duty.pinned and next_door)
                duty.incidents = tuple(areas[corners].incidents)
                self.duties[aircraft] = duty

    def deal(
        self,
        areas: Mapping[Corners, WarningArea],
        able: Mapping[Corners, frozenset[str]],
        available: Mapping[str, Report],
        goal_of: Callable[[WarningArea], GeoPoint],
        team_size: int,
    ) -> None:
        """Give every area that can have one an aircraft, and then spare aircraft to teams."""
        ready = {name for name, report in available.items() if not report.delay_s}
        situation = (dict(able), ready, team_size)
        if (situation, self.teams()) == self._dealt_for:
            return
        if areas and available:
            goals = [goal_of(area) for area in areas.values()]
            deal = _Deal(list(areas), able, available, goals)
            self.duties = deal.duties(self.duties, team_size)
            self.follow(areas, able)
        self._dealt_for = (situation, self.teams())


class _Deal:
    """One round of assignment. The areas are in the order of their oldest incidents."""

    def __init__(
        self,
        areas: Sequence[Corners],
        able: Mapping[Corners, frozenset[str]],
        available: Mapping[str, Report],
        goals: Sequence[GeoPoint],
    ) -> None:
        self._rows = {corners: row for row, corners in enumerate(areas)}
        self._columns = {name: column for column, name in enumerate(sorted(available))}
        times_s = travel_times_s(goals, [available[name] for name in self._columns])
        allowed = [[name in able[corners] for name in self._columns] for corners in areas]
        self._times_s = np.where(allowed, times_s, np.inf)
        self._teams: dict[Corners, list[str]] = {corners: [] for corners in areas}

    def duties(self, before: Mapping[str, Duty], team_size: int) -> dict[str, Duty]:
        pinned = (name for name, duty in before.items() if duty.pinned)
        for name in sorted(pinned, key=lambda name: self._time_s(before[name].corners, name)):
            if len(team := self._teams[before[name].corners]) < team_size:
                team.append(name)
        # An area whose aircraft is on its way may get another instead, but does not lose its turn.
        served = {duty.corners for duty in before.values()}
        turns = sorted(self._teams, key=lambda corners: corners not in served)

        self._send(self._free(), [corners for corners in turns if not self._teams[corners]])
        spares = [name for team in self._teams.values() for name in team[1:]]
        self._send(spares, [corners for corners in turns if not self._teams[corners]])
        for size in range(1, team_size):
            self._send(self._free(), [c for c in turns if len(self._teams[c]) == size])
        return {
            name: before[name]
            if name in before and before[name].corners == corners
            else Duty(corners)
            for corners, team in self._teams.items()
            for name in team
        }

    def _time_s(self, corners: Corners, aircraft: str) -> float:
        return float(self._times_s[self._rows[corners], self._columns[aircraft]])

    def _free(self) -> list[str]:
        busy = {name for team in self._teams.values() for name in team}
        return [name for name in self._columns if name not in busy]

    def _send(self, aircraft: Sequence[str], areas: Sequence[Corners]) -> None:
        """One more aircraft for each of `areas`, as far as they go."""
        if not (aircraft and areas):
            return
        rows = [self._rows[corners] for corners in areas]
        columns = [self._columns[name] for name in aircraft]
        pairs = soonest_last_arrival(self._times_s[np.ix_(rows, columns)])
        sent = {aircraft[column] for column in pairs.values()}
        for team in self._teams.values():
            team[:] = [name for name in team if name not in sent]
        for row, column in pairs.items():
            self._teams[areas[row]].append(aircraft[column])
