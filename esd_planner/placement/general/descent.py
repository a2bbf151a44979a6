"""A team's nearest local optimum, by sequential quadratic programming on the peaks.

Each step lowers the highest of the peaks' tangent planes, with a penalty on the length of the
step that adapts to how well the last one was predicted. A step is kept only if the exact
objective agrees.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from esd_planner.placement.general.edges import Points, Values, dot
from esd_planner.placement.general.paraboloids import subsets
from esd_planner.placement.general.peaks import Peaks
from esd_planner.placement.general.problem import Problem

# Lower peaks than this share of the highest do not shape a step.
_RELEVANT = 0.5
_MAX_PEAKS = 120
_MAX_STIFFNESS = 1e4
_WALL_ROUNDS = 3
# Steps aim a little past the separation, so that rounding never leaves a pair short of it.
_SPARE = 1.0 + 1e-6


@dataclass(frozen=True, eq=False)
class Formation:
    """Allowed places for the members, and how good they are."""

    members: Points
    peaks: Peaks
    crowding_m: float
    """By how much the pairs fall short of their separation, in all."""

    @classmethod
    def at(cls, problem: Problem, members: Points, separation_m: float) -> Formation:
        """The formation at `members`, with any forbidden one moved to the nearest allowed point."""
        members = np.array([problem.nearest_allowed(member) for member in members.tolist()])
        i, j = subsets(len(members), 2)
        crowding_m = np.maximum(separation_m - np.abs(members[i] - members[j]), 0.0).sum()
        return cls(members, problem.peaks(members), float(crowding_m))

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better. Separation comes before service."""
        return self.crowding_m, self.peaks.top


def _shortest_solution(rows: Values, bounds: Values) -> Values | None:
    """The shortest z with rows · z ≥ bounds, by Lawson and Hanson's reduction to NNLS."""
    matrix = np.vstack((rows.T, bounds))
    target = np.zeros(len(matrix))
    target[-1] = 1.0
    try:
        residual: Values = matrix @ nnls(matrix, target)[0] - target
    except (RuntimeError, np.linalg.LinAlgError):
        return None
    return residual[:-1] / -residual[-1] if residual[-1] < -1e-9 else None


class _Model:
    """Linear conditions on the members' moves: slopes · moves + levels · new top ≥ bounds."""

    def __init__(self, problem: Problem, formation: Formation, separation_m: float) -> None:
        self._problem, self._members = problem, formation.members
        self._unit_m = max(problem.size_m, separation_m) or 1.0
        peaks = formation.peaks
        slopes, useful = peaks.slopes(problem.uavs(self._members))
        chosen = np.flatnonzero(useful & (peaks.values >= _RELEVANT * peaks.top))
        chosen = chosen[peaks.values[chosen].argsort()[-_MAX_PEAKS:]]
        top = peaks.top or 1.0
        self._slopes = slopes[chosen, 3:] * (-self._unit_m / top)
        self._bounds = peaks.values[chosen] / top
        self._peak_count = len(chosen)
        if separation_m:
            self._keep_apart(separation_m * _SPARE)

    def _require(self, slopes: Points, bounds_m: Values) -> None:
        self._slopes = np.vstack((self._slopes, slopes))
        self._bounds = np.append(self._bounds, bounds_m / self._unit_m)

    def _keep_apart(self, separation_m: float) -> None:
        i, j = subsets(len(self._members), 2)
        offsets = self._members[i] - self._members[j]
        # Members in one place part in directions that differ from pair to pair.
        away = np.exp(1j * np.where(offsets == 0.0, i + j, np.angle(offsets)))
        each = np.eye(len(self._members))
        self._require(away[:, None] * (each[i] - each[j]), separation_m - np.abs(offsets))

    def step(self, stiffness: float) -> tuple[Points, float] | None:
        """New places, and the share of the top that they are predicted to take off."""
        members, softness = self._members, stiffness**-0.5
        found = None
        for _ in range(_WALL_ROUNDS):
            is_peak = np.arange(len(self._bounds)) < self._peak_count
            slopes = softness * self._slopes
            rows = np.column_stack((is_peak, slopes.real, slopes.imag))
            solution = _shortest_solution(rows, self._bounds)
            if solution is None:
                break
            east, north = solution[1:].reshape(2, -1)
            landed = members + (east + 1j * north) * (softness * self._unit_m)
            found = landed, 1.0 - float(solution[0])
            # A member that lands in a zone gets the wall that it went through as a condition.
            allowed = np.array([self._problem.nearest_allowed(at) for at in landed.tolist()])
            blocked = np.abs(allowed - landed) > 1e-5 * self._unit_m
            if not blocked.any():
                break
            out = np.exp(1j * np.angle(allowed - landed))
            self._require(np.diag(out)[blocked], dot(out, allowed - members)[blocked])
        return found


def descend(
    problem: Problem, start: Points, separation_m: float, *, tolerance: float, max_steps: int
) -> Formation:
    """Improve `start` until a step promises less than the share `tolerance` of the objective."""
    best = Formation.at(problem, start, separation_m)
    stiffness = 4.0
    for _ in range(max_steps):
        step = _Model(problem, best, separation_m).step(stiffness)
        if step is None and separation_m:
            # The separation cannot be had from here. Serve as well as possible without it.
            step = _Model(problem, best, 0.0).step(stiffness)
        if step is None or stiffness > _MAX_STIFFNESS:
            break
        members, promised = step
        if promised < tolerance and not best.crowding_m:
            break
        tried = Formation.at(problem, members, separation_m)
        gained = best.peaks.top - tried.peaks.top
        if tried.rank < best.rank:
            stiffness *= 0.4 if gained > 0.6 * promised * best.peaks.top else 1.0
            best = tried
        else:
            stiffness *= 4.0
    return best
