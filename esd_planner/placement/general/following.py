"""Follow the optimum of a moving triangle without shuttling between near-equal ones.

Points here are complex, in the caller's metres.
"""

from __future__ import annotations

import numpy as np

from esd_planner.placement.general.problem import Problem
from esd_planner.placement.general.single import Search

# A step this short is always taken. No zone with its margin is as narrow.
_FREE_STEP_M = 1.0
# A longer one must gain this share of the objective for each triangle radius that it covers.
_TOLL = 0.04
# A place that is worse than the best by less than this share is as good.
NEAR_EQUAL = 0.01
# An aircraft this near to a local optimum is taken to be stationed at it.
_ON_STATION_M = 3.0
# The share of the objective that is taken to be lost on the way to another place.
_LOST_IN_TRANSIT = 0.05
# Of the objective. It places the UAV to a millimetre, and takes fewer probes than a proof does.
_TOLERANCE = 2e-6


class Hysteresis:
    """When to leave for a better place: once staying has cost as much as the way there will."""

    def __init__(self, near_equal: float) -> None:
        self._near_equal = near_equal
        self._lost_s = 0.0

    def runs_out(self, here: float, there: float, dt_s: float, travel_s: float) -> bool:
        """Count `dt_s` with the objective at `here`, where it could have been `there`."""
        loss = here / there - 1.0 - self._near_equal if there else 0.0
        self._lost_s = self._lost_s + loss * dt_s if loss > 0.0 else 0.0
        if self._lost_s <= _LOST_IN_TRANSIT * travel_s:
            return False
        self._lost_s = 0.0
        return True


def first_place(problem: Problem, aircraft: complex | None) -> complex:
    """The best point, unless `aircraft` is already stationed at one that is as good."""
    with np.errstate(all="ignore"):
        search = Search(problem)
        best = search.best()[0]
        if aircraft is not None:
            near = aircraft - problem.origin
            # On a mere slope, the best point of this window lies on its rim.
            here = search.best_within(near, 1.2 * _ON_STATION_M)
            as_good = problem.value(best) * (1.0 + NEAR_EQUAL)
            if (
                here is not None
                and abs(here - near) <= _ON_STATION_M
                and problem.value(here) <= as_good
            ):
                best = here
    return best + problem.origin


def step(problem: Problem, last: complex, radius_m: float) -> complex:
    """Where the optimum that was at `last` has gone, if it moved by about `radius_m` at most."""
    near = last - problem.origin
    with np.errstate(all="ignore"):
        return _nearby(problem, Search(problem, near, _TOLERANCE), near, radius_m) + problem.origin


def _nearby(problem: Problem, search: Search, near: complex, radius_m: float) -> complex:
    """The best point nearby, unless the slope to it is so gentle that noise could reverse it."""
    radius_m += 1.5 * _FREE_STEP_M
    keen = search.best_within(near, radius_m)
    if keen is None:
        return search.best()[0]
    if abs(keen - near) <= _FREE_STEP_M or not problem.size_m:
        return keen
    level = problem.value(keen)
    toll_per_m = _TOLL * level / problem.size_m
    lazy = search.nearest_below(level + toll_per_m * radius_m, near)
    if lazy is None:
        return keen
    gain = problem.value(lazy) - level
    return keen if gain > toll_per_m * (abs(keen - near) - abs(lazy - near)) else lazy


class Follower:
    """One UAV's place, from one triangle to the next."""

    def __init__(self) -> None:
        self._hysteresis = Hysteresis(NEAR_EQUAL)

    def follow(
        self, problem: Problem, last: complex, radius_m: float, dt_s: float, speed_m_s: float
    ) -> complex:
        """Take a `step` of `dt_s`, or leave for the best point of all, at `speed_m_s`."""
        near = last - problem.origin
        with np.errstate(all="ignore"):
            search = Search(problem, near, _TOLERANCE)
            point = _nearby(problem, search, near, radius_m)
            here = problem.value(point)
            best = search.best()[0] if search.reaches(here / (1.0 + NEAR_EQUAL)) else point
        there = here if best == point else problem.value(best)
        leave = self._hysteresis.runs_out(here, there, dt_s, abs(best - point) / speed_m_s)
        return (best if leave else point) + problem.origin
