"""Try to contradict `solve`'s lower bound with a dense search, on 500 seeded cases."""

from __future__ import annotations

import argparse
import time
from typing import NamedTuple

import numpy as np

from benchmarks.objective.cases import Case, seeded_case
from benchmarks.objective.figures import show
from benchmarks.objective.referee import ACCURACY, Referee
from esd_planner import solve

ALLOWED_GAP = 0.005


class Verdict(NamedTuple):
    """One case. The shares are of the lower bound."""

    gap: float
    """How far the result is above its bound."""
    search_above_bound: float
    disagreement: float
    """Between the solver's value of its point and the referee's."""
    allowed: bool
    cpu_s: float

    @property
    def contradicted(self) -> bool:
        """Whether the search went below the bound by more than it can be wrong itself."""
        return self.search_above_bound < -ACCURACY

    @property
    def holds(self) -> bool:
        """Whether all is as `solve` claims."""
        sound = self.allowed and self.disagreement <= 10 * ACCURACY and not self.contradicted
        return sound and 0.0 <= self.gap <= ALLOWED_GAP


def judge(case: Case) -> Verdict:
    """Solve a case, and let the referee check the point, its value and the bound."""
    arguments = case.arguments()
    started_s = time.process_time()
    best = solve(**arguments)
    took_s = time.process_time() - started_s
    referee, point = Referee(case), np.array([complex(*best.point)])
    return Verdict(
        gap=best.distance / best.lower_bound - 1.0,
        search_above_bound=referee.dense_search() / best.lower_bound - 1.0,
        disagreement=abs(referee.worst(point)[0] - best.distance) / best.lower_bound,
        allowed=bool(referee.allows(point)[0]),
        cpu_s=took_s,
    )


def main() -> int:
    """Print the figures. The exit status is 1 if any case fails."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=500, help="how many (default: 500)")
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    options = parser.parse_args()
    # In every sixteenth seed nothing is switched on, which is the paper's problem.
    seeds = [seed for seed in range(2 * options.cases) if seed % 16][: options.cases]
    verdicts = [judge(seeded_case(seed)) for seed in seeds]
    above = [verdict.search_above_bound for verdict in verdicts]
    figures = {
        "cases": len(verdicts),
        "failed": sum(not verdict.holds for verdict in verdicts),
        "contradicted": sum(verdict.contradicted for verdict in verdicts),
        "largest_gap_percent": 100 * max(verdict.gap for verdict in verdicts),
        "search_above_bound_least_percent": 100 * min(above),
        "search_above_bound_median_percent": 100 * np.median(above),
        "search_above_bound_most_percent": 100 * max(above),
        "largest_disagreement_percent": 100 * max(verdict.disagreement for verdict in verdicts),
        "median_cpu_ms": 1e3 * np.median([verdict.cpu_s for verdict in verdicts]),
    }
    show(figures, as_json=options.json)
    return int(figures["failed"] > 0)


if __name__ == "__main__":
    raise SystemExit(main())
