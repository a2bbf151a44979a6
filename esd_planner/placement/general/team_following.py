"""Follow a team's formation as the triangle moves. Points are in the caller's metres."""

from __future__ import annotations

import numpy as np

from esd_planner.placement.general.descent import Formation, descend
from esd_planner.placement.general.edges import Points
from esd_planner.placement.general.following import Hysteresis
from esd_planner.placement.general.problem import Problem
from esd_planner.placement.general.team import MultiStart, in_order_of

_FIRST_ATTEMPTS_PER_MEMBER = 8
_SEARCH_EVERY_S = 0.5
# A new formation moves every member, so it must be better by more than one UAV's new place.
NEAR_EQUAL = 0.03
_TOLERANCE = 2e-5
_STEPS = 6


def carried(members: Points, old: Points, new: Points) -> Points:
    """`members`, shifted, turned and scaled as the mesh was from `old` to `new`."""
    was, now = old - old.mean(), new - new.mean()
    spread = np.vdot(was, was).real
    turn = np.vdot(was, now) / spread if spread > 1.0 else 1.0
    moved: Points = new.mean() + turn * (members - old.mean())
    return moved


class TeamFollower:
    """The places of a fixed number of members, each of which keeps its index."""

    def __init__(self, count: int, separation_m: float, speed_m_s: float) -> None:
        self._count, self._separation_m, self._speed_m_s = count, separation_m, speed_m_s
        self._search = MultiStart(count, separation_m)
        self._hysteresis = Hysteresis(NEAR_EQUAL)
        self._rival: Formation | None = None
        self._rival_mesh: Points = np.zeros(3, dtype=complex)
        self._unsearched_s = 0.0

    def settle(self, problem: Problem, members: Points, steps: int = _STEPS) -> Formation:
        """The local optimum next to `members`."""
        start = members - problem.origin
        return descend(problem, start, self._separation_m, tolerance=_TOLERANCE, max_steps=steps)

    def begin(self, problem: Problem, aircraft: Points) -> Points:
        """Places for aircraft that are at `aircraft` now. A good formation of theirs is kept."""
        found = self._search.explore(problem, _FIRST_ATTEMPTS_PER_MEMBER * self._count)[0]
        best = self.settle(problem, found.members + problem.origin, 10 * _STEPS)
        theirs = self.settle(problem, aircraft, 10 * _STEPS)
        on_station = np.abs(theirs.members + problem.origin - aircraft).max() < 0.1 * problem.size_m
        good_enough = best.peaks.top * (1.0 + NEAR_EQUAL * on_station)
        if theirs.rank <= (best.crowding_m, good_enough):
            best = theirs
        return in_order_of(best.members + problem.origin, aircraft)

    def follow(self, problem: Problem, expected: Points, dt_s: float) -> Points:
        """The places `dt_s` after the last, which have been carried along to `expected`."""
        ours = self.settle(problem, expected)
        self._unsearched_s += dt_s
        if self._unsearched_s >= _SEARCH_EVERY_S or ours.crowding_m:
            ours = self._challenged(problem, ours)
            self._unsearched_s = 0.0
        return ours.members + problem.origin

    def _challenged(self, problem: Problem, ours: Formation) -> Formation:
        """Try one more formation, keep the best rival, and change over once it has paid to."""
        rival = self._search.attempt(problem, ours)
        if self._rival is not None:
            moved = carried(self._rival.members, self._rival_mesh, problem.mesh + problem.origin)
            rival = min(rival, self.settle(problem, moved), key=lambda each: each.rank)
        self._rival, self._rival_mesh = rival, problem.mesh
        members = in_order_of(rival.members, ours.members)
        travel_s = float(np.abs(members - ours.members).max()) / self._speed_m_s
        if rival.crowding_m or ours.crowding_m:
            change = rival.crowding_m < ours.crowding_m / 2
        else:
            change = self._hysteresis.runs_out(
                ours.peaks.top, rival.peaks.top, self._unsearched_s, travel_s
            )
        return self.settle(problem, members + problem.origin) if change else ours
