"""Hold `solve_team` to the best of 200 restarts of SciPy's SLSQP, on 100 seeded cases.

The restarts take minutes, so their winners are kept in rivals.json; --restart finds them anew.
The referee values both sides' points afresh in every run.
"""

from __future__ import annotations

import argparse
import json
import time
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from benchmarks.objective.cases import Case, pairs, seeded_case
from benchmarks.objective.figures import show
from benchmarks.objective.referee import Referee
from esd_planner import solve_team
from esd_planner.placement.general.edges import Points, Values, dot
from esd_planner.placement.general.problem import Problem

CASES, RESTARTS = 100, 200
ALLOWED_EXCESS = 0.005
RIVALS = Path(__file__).with_name("rivals.json")


def team_size(seed: int) -> int:
    """Two to six. One UAV has a proof instead."""
    return 2 + seed % 5


def best_of_restarts(case: Case, count: int, restarts: int, seed: int) -> Points:
    """The best allowed points that SLSQP reaches from uniformly random ones."""
    problem = Problem(**case.arguments())
    unit_m, unit_value = problem.size_m, problem.unaided.top

    def allowed(x: Values) -> Points:
        return np.array([problem.nearest_allowed(at) for at in (x.view(complex) * unit_m).tolist()])

    def value_and_gradient(x: Values) -> tuple[float, Values]:
        # A forbidden member counts as at the nearest allowed point, and pays for the distance.
        members = allowed(x)
        trespass = (x.view(complex) * unit_m - members) / unit_m
        inwards = np.exp(1j * np.angle(trespass)) * (trespass != 0.0)
        peaks = problem.peaks(members)
        slopes = peaks.slopes(problem.uavs(members))[0][peaks.values.argmax(), 3:]
        slopes = np.nan_to_num(slopes) * unit_m / unit_value
        gradient = slopes + inwards * (1.0 - dot(slopes, inwards))
        return peaks.top / unit_value + float(np.abs(trespass).sum()), gradient.view(float)

    random = np.random.RandomState(seed)
    found = []
    for _ in range(restarts):
        start = (random.dirichlet([1.0] * 3, count) @ problem.mesh / unit_m).view(float)
        end = minimize(value_and_gradient, start, jac=True, method="SLSQP", tol=1e-5).x
        found.append(allowed(end))
    best: Points = min(found, key=lambda members: problem.peaks(members).top) + problem.origin
    return best


def excess(seed: int, rival: list[list[float]]) -> tuple[float, float]:
    """The share by which `solve_team` is worse than the rival's points, and its CPU seconds."""
    case = seeded_case(seed)
    arguments = case.arguments()
    started_s = time.process_time()
    team = solve_team(count=team_size(seed), **arguments)
    took_s = time.process_time() - started_s
    referee = Referee(case)
    ours, theirs = (np.array([complex(*at) for at in side]) for side in (team.points, rival))
    if not referee.allows(ours).all():
        return np.inf, took_s
    return referee.worst(ours)[0] / referee.worst(theirs)[0] - 1.0, took_s


def _restart() -> None:
    lines = []
    for seed in range(CASES):
        best = best_of_restarts(seeded_case(seed), team_size(seed), RESTARTS, seed)
        lines.append(json.dumps(pairs(best.round(7))))
        print(f"case {seed}: {lines[-1]}", flush=True)
    RIVALS.write_text("[\n" + ",\n".join(lines) + "\n]\n")


def main() -> int:
    """Print the comparison. The exit status is 1 if any case is more than 0.5 % worse."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--restart", action="store_true", help="rewrite rivals.json first")
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    options = parser.parse_args()
    if options.restart:
        _restart()
    rivals = json.loads(RIVALS.read_text())
    shares, times_s = np.array([excess(*numbered) for numbered in enumerate(rivals)]).T
    figures = {
        "cases": len(rivals),
        "worse_by_over_0.5_percent": int((shares > ALLOWED_EXCESS).sum()),
        "better_by_over_0.5_percent": int((shares < -ALLOWED_EXCESS).sum()),
        "worst_excess_percent": 100 * shares.max(),
        "median_excess_percent": 100 * np.median(shares),
        "best_excess_percent": 100 * shares.min(),
        "median_cpu_s": np.median(times_s),
        "longest_cpu_s": times_s.max(),
    }
    show(figures, as_json=options.json)
    return int(shares.max() > ALLOWED_EXCESS)


if __name__ == "__main__":
    raise SystemExit(main())
