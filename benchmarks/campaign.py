"""The fault campaign: seeded flights with random faults, before a judge of safety and progress.

Everything runs on simulated time, so a seed's verdict does not depend on the machine's speed.
"""

from __future__ import annotations

import argparse
import dataclasses
import functools
import importlib
import itertools
import json
import multiprocessing
import sys
import traceback
from collections.abc import Sequence
from pathlib import Path
from typing import Any

# The flights are those of the tests.
sys.path.insert(0, str(Path(__file__).parents[1] / "test"))
campaign = importlib.import_module("support.campaign.verdicts")
Kind = importlib.import_module("support.campaign.scenarios").Kind


def fly(seed: int, density: int) -> Any:
    """A flight that raises has failed, and the others go on."""
    try:
        return campaign.fly(campaign.flight_of(seed, density=density))
    except Exception:
        return campaign.Verdict(seed, {"runs_without_an_error": traceback.format_exc()})


def read(paths: Sequence[Path]) -> dict[int, Any]:
    """Each seed's last verdict. A run that was killed may have left half a line."""
    lines = (line for path in paths for line in path.read_text(encoding="utf-8").splitlines())
    verdicts = (campaign.Verdict(**json.loads(line)) for line in lines if _is_whole(line))
    return {verdict.seed: verdict for verdict in verdicts}


def _is_whole(line: str) -> bool:
    try:
        json.loads(line)
    except ValueError:
        return False
    return True


def run(seeds: Sequence[int], jobs: int, path: Path | None, density: int) -> list[Any]:
    """Fly the seeds that `path` does not hold yet, and add their verdicts to it."""
    verdicts = read([path]) if path and path.exists() else {}
    with multiprocessing.Pool(jobs) as pool:
        left = [each for each in seeds if each not in verdicts]
        for verdict in pool.imap_unordered(functools.partial(fly, density=density), left):
            verdicts[verdict.seed] = verdict
            if verdict.breaches:
                print(verdict, file=sys.stderr, flush=True)
            if path:
                with path.open("a", encoding="utf-8") as file:
                    file.write("\n" + json.dumps(dataclasses.asdict(verdict)))
    return [verdicts[seed] for seed in seeds]


def show(flight: Any) -> None:
    """Twice a second, a line for each aircraft."""
    if not flight.now_s % 0.5:
        for member in flight.members:
            print(_described(member))


def _described(flight: Any) -> str:
    """The truth, and beside it what guidance makes of it."""
    own, decision = flight.vehicle.local_motion, flight.decision
    name = min(flight.uavs, key=lambda each: abs(flight.place_m(each) - own.position_m))
    true_m = flight.place_m(name)
    believed = "".join(
        f", believed {abs(flight.frame.to_local(each.motion.position) - true_m):.1f} m off "
        f"and good to {each.error_m:.1f} m"
        for each in decision.sightings
        if each.uav == name
    )
    height_m, ground_m = flight.vehicle.height_m, flight.vehicle.airframe.ground_m
    over = f" and {height_m - ground_m:.1f} m over the ground" if ground_m else ""
    courses = ((each.callsign, *each.course(flight.now_s)) for each in flight.manned)
    manned = "".join(
        f"; {callsign} is {abs(at_m - own.position_m):.0f} m aside, {up_m - height_m:.0f} m above"
        for callsign, at_m, up_m in courses
    )
    return (
        f"{flight.now_s:4.1f} s {flight.vehicle.mode_name} {decision.state.value} "
        f"at {own.position_m:.1f}, {height_m:.1f} m up{over}, {own.velocity_m_s:.1f} m/s; "
        f"{name} is {abs(true_m - own.position_m):.1f} m away at {true_m:.1f}{believed}{manned}"
    )


def main() -> int:
    """Return 1 if any flight has failed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flights", type=int, default=100, help="how many seeds to fly")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    kinds = [kind.value for kind in Kind]
    parser.add_argument(
        "--kind",
        choices=kinds,
        help="fly only this kind; hills and encounter have seeds of their own",
    )
    parser.add_argument("--density", type=int, default=1, help="times as many faults")
    parser.add_argument("--jobs", type=int, default=1, help="how many processes fly")
    parser.add_argument("--keep", type=Path, help="a file of verdicts to resume from and add to")
    parser.add_argument("--merge", type=Path, nargs="+", help="only add up these files")
    parser.add_argument("--replay", type=int, metavar="SEED", help="show one flight as it goes")
    parser.add_argument("--json", action="store_true", help="print the tally as JSON")
    given = parser.parse_args()
    if given.replay is not None:
        verdicts = [campaign.fly(campaign.flight_of(given.replay, density=given.density), show)]
        print(verdicts[0])
    elif given.merge:
        verdicts = list(read(given.merge).values())
    else:
        seeds = Kind(given.kind).seeds(given.first) if given.kind else itertools.count(given.first)
        chosen = list(itertools.islice(seeds, given.flights))
        verdicts = run(chosen, given.jobs, given.keep, given.density)
    print(json.dumps(campaign.tally(verdicts)) if given.json else campaign.summary(verdicts))
    return int(any(verdict.breaches for verdict in verdicts))


if __name__ == "__main__":
    sys.exit(main())
