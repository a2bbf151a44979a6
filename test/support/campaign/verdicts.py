"""Fly before the judge, and add up the verdicts of many flights."""

import math
import random
import statistics
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from unittest import mock

from support.campaign.encounters import EncounterFlight, encounter
from support.campaign.findings import Breach, Case, Excuse, Margin
from support.campaign.fleet import FleetFlight
from support.campaign.flight import FAULTS, MORE_FAULTS, FaultyFlight
from support.campaign.hills import HillsFlight, hills
from support.campaign.judge import judge, wait_s
from support.campaign.scenarios import SCENARIOS, Kind
from support.campaign.trace import Fault

from esd_planner.guidance.targeting.optimum import SolveScheduler

_LONGEST_S = 600.0


@dataclass(frozen=True)
class Verdict:
    """One flight's, in plain data that JSON can hold."""

    seed: int
    breaches: dict[str, str]
    """The first of each rule that was broken, by the rule's name."""
    log: list[str] = field(default_factory=list)
    seen: dict[str, int] = field(default_factory=dict)
    excuses: list[dict] = field(default_factory=list)
    """Each has the rule, the cause, how long it lasted, its depth and the depth's unit."""
    least_margin_m: float = math.inf

    def __str__(self):
        lines = [f"{rule}: {breach}" for rule, breach in self.breaches.items()] or ["passed"]
        head = f"seed {self.seed}, {Kind.of(self.seed).value}:"
        return "\n    ".join([head, *lines, "; ".join(self.log)])


def flight_of(seed, *, faulty=True, sortie=None, density=1):
    """Everything about it follows from its seed. `sortie` names those faults instead.

    One aircraft meets `density` times as many faults, so that rare coincidences are found sooner.
    """
    kind, draw = Kind.of(seed), random.Random(seed)
    if kind is Kind.FLEET:
        return FleetFlight(seed)
    if kind is Kind.ENCOUNTER:
        return EncounterFlight(seed, *encounter(seed, draw), draw)
    scenario = (hills if kind is Kind.HILLS else SCENARIOS[kind])(seed, draw)
    scenario = replace(scenario, fault_counts=[density * each for each in scenario.fault_counts])
    if kind is Kind.HILLS:
        return HillsFlight(seed, scenario, draw, faulty=faulty)
    faults = FAULTS if kind is Kind.PATROL else FAULTS + MORE_FAULTS
    if sortie is None and not (faulty and kind is Kind.PATROL):
        sortie = ()
    return FaultyFlight(seed, scenario, draw, faults if faulty else (), sortie)


def traces_of(flight, watch=lambda flight: None, *, until_s=_LONGEST_S, follow_up=True):
    """Fly until the faults are over and, with `follow_up`, every duty is done or overdue.

    `watch` is called after each step. There is a trace for each aircraft.
    """
    members, take, next_s = flight.members, SolveScheduler._take, 0.0

    def take_or_fail(scheduler, job):
        broken = any(member.lasts(Fault.PLANNER) for member in members)
        take(scheduler, (lambda: 1 / 0) if broken else job)

    with mock.patch.object(SolveScheduler, "_take", take_or_fail):
        while flight.now_s < until_s:
            flight.advance()
            watch(flight)
            flying = [member for member in members if member.vehicle.armed]
            if (flight.now_s >= next_s or not flying) and all(each.calm for each in members):
                waits_s = (wait_s(member.recorder.trace()) for member in flying if follow_up)
                next_s = flight.now_s + next(filter(None, waits_s), 0.0)
                if next_s == flight.now_s:
                    break
    return [member.recorder.trace() for member in members]


def fly(flight, watch=lambda flight: None, **ending):
    """The judge's verdict on that flight. `ending` is as for `traces_of`."""
    traces, members = traces_of(flight, watch, **ending), flight.members
    breaches, excuses, margin_m = {}, [], math.inf
    seen = Counter(faults=sum(member.faults for member in members))
    seen["seconds flown"] = round(flight.now_s) * len(members)
    for number, trace in enumerate(traces, start=1):
        whose = f"aircraft {number} " if len(traces) > 1 else ""
        for rule, findings in judge(trace).items():
            for finding in findings:
                match finding:
                    case Breach(time_s, what):
                        breaches.setdefault(rule, f"{whose}at {time_s:.2f} s, {what}")
                    case Excuse(cause, _, lasted_s, depth, unit):
                        facts = {"lasted_s": float(lasted_s), "depth": float(depth), "unit": unit}
                        excuses.append({"rule": rule, "cause": cause.value, **facts})
                    case Case(what, times):
                        seen[what] += int(times)
                    case Margin(least_m):
                        margin_m = min(margin_m, least_m)
    log = [line for member in members for line in member.log]
    return Verdict(flight.seed, breaches, log, dict(seen), excuses, margin_m)


def tally(verdicts):
    """How many flights passed, what was excused, and how much each rule was put to the test."""
    seen, failed, excused = Counter(), defaultdict(list), defaultdict(list)
    kinds = {kind.value: {"flights": 0, "failed": 0} for kind in Kind}
    for verdict in sorted(verdicts, key=lambda verdict: verdict.seed):
        seen.update(verdict.seen)
        kind = kinds[Kind.of(verdict.seed).value]
        kind["flights"] += 1
        kind["failed"] += bool(verdict.breaches)
        for rule in verdict.breaches:
            failed[rule].append(verdict.seed)
        for excuse in verdict.excuses:
            excused[excuse["rule"], excuse["cause"], excuse["unit"]].append(excuse)
    closest = min(verdicts, key=lambda verdict: verdict.least_margin_m, default=None)
    return {
        "flights": len(verdicts),
        "failed_seeds": sorted(verdict.seed for verdict in verdicts if verdict.breaches),
        "kinds": kinds,
        "breaches": dict(sorted(failed.items())),
        "least_margin_m": closest.least_margin_m if closest else math.inf,
        "closest_seed": closest and closest.seed,
        "excused_flights": sum(bool(verdict.excuses) for verdict in verdicts),
        "excuses": [
            {
                "rule": rule,
                "cause": cause,
                "count": len(excuses),
                "median_depth": statistics.median(each["depth"] for each in excuses),
                "greatest_depth": max(each["depth"] for each in excuses),
                "unit": unit,
                "longest_s": max(each["lasted_s"] for each in excuses),
            }
            for (rule, cause, unit), excuses in sorted(excused.items())
        ],
        "seen": dict(sorted(seen.items())),
    }


def summary(verdicts):
    """The tally as text."""
    total = tally(verdicts)
    kind = "{flights:12,} of the kind {0}, of which {failed:,} failed"
    excuse = (
        "{count:12,} of {rule}, since {cause}: {median_depth:.1f} {unit} deep in the median, "
        "at most {greatest_depth:.1f} {unit} and {longest_s:.1f} s"
    )
    return "\n".join(
        [
            f"{total['flights']:,} flights, of which {len(total['failed_seeds']):,} failed",
            *(kind.format(name, **counts) for name, counts in total["kinds"].items()),
            "Flights that breach a rule:",
            *(f"{len(seeds):12,} {rule} {seeds}" for rule, seeds in total["breaches"].items()),
            f"Excused, in {total['excused_flights']:,} flights:",
            *(excuse.format(**each) for each in total["excuses"]),
            "Judged:",
            *(f"{count:12,} {name}" for name, count in total["seen"].items()),
            f"The closest approach that kept min_separation is {total['least_margin_m']:.2f} m "
            f"outside it, with seed {total['closest_seed']}",
        ]
    )
