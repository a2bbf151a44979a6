"""Fly before the judge, and add up the verdicts of many flights."""

import math
from collections import Counter
from dataclasses import dataclass
from unittest import mock

from support.campaign.judge import Judge

from esd_planner.guidance.targeting.optimum import SolveScheduler


@dataclass(frozen=True)
class Verdict:
    """One flight's, in plain data that JSON can hold."""

    seed: int
    breach: str
    """The first rule that was broken, or an empty string."""
    log: list[str]
    seen: dict[str, int]
    excuses: list[str]
    least_margin_m: float

    def __str__(self):
        return f"seed {self.seed}: {self.breach or 'passed'}\n    {'; '.join(self.log)}"


def fly(flight, watch=lambda flight: None):
    """`watch` is called after each step."""
    judge, take, breach = Judge(flight), SolveScheduler._take, ""

    def take_or_fail(scheduler, job):
        take(scheduler, (lambda: 1 / 0) if flight.lasts("planner") else job)

    with mock.patch.object(SolveScheduler, "_take", take_or_fail):
        try:
            while not flight.over:
                flight.advance()
                watch(flight)
                judge.check()
        except AssertionError as error:
            breach = f"at {flight.now_s} s, {error}"
    seen = {**judge.seen, "faults": flight.faults, "seconds flown": round(flight.now_s)}
    excuses = sorted(excuse.value for excuse in judge.separation.excuses)
    margin_m = judge.separation.least_margin_m
    return Verdict(flight.seed, breach, flight.log, seen, excuses, margin_m)


def tally(verdicts):
    """How many flights passed, and how much each rule was put to the test."""
    seen, excuses = Counter(), Counter()
    for verdict in verdicts:
        seen.update(verdict.seen)
        excuses.update(verdict.excuses)
    closest = min(verdicts, key=lambda verdict: verdict.least_margin_m, default=None)
    return {
        "flights": len(verdicts),
        "failed_seeds": sorted(verdict.seed for verdict in verdicts if verdict.breach),
        "least_margin_m": closest.least_margin_m if closest else math.inf,
        "closest_seed": closest and closest.seed,
        "excused_flights": sum(bool(verdict.excuses) for verdict in verdicts),
        "excuses": dict(excuses.most_common()),
        "seen": dict(sorted(seen.items())),
    }


def summary(verdicts):
    """The tally as text."""
    total = tally(verdicts)
    failed = total["failed_seeds"]
    return "\n".join(
        [
            f"{total['flights']:,} flights, of which {len(failed):,} failed {failed or ''}",
            f"The closest unexcused approach is {total['least_margin_m']:.2f} m outside "
            f"min_separation, with seed {total['closest_seed']}",
            *(f"{count:12,} {name}" for name, count in total["seen"].items()),
            f"{total['excused_flights']:12,} flights with an excused loss of separation:",
            *(f"{count:12,}   {name}" for name, count in total["excuses"].items()),
        ]
    )
