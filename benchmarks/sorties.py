"""Seeded sorties with random airframes, winds and batteries: with how much does each one land?"""

from __future__ import annotations

import argparse
import importlib
import json
import multiprocessing
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

# The flights are those of the tests.
sys.path.insert(0, str(Path(__file__).parents[1] / "test"))
sorties = importlib.import_module("support.sorties")

_MODERATE_WIND = 0.5
"""Of the top airspeed."""
_MOST_UNUSED = {50: 6.0, 95: 12.0}
"""Points of charge above the reserve in a moderate wind, by percentile."""
_AT_HOME_M = 5.0


def points(charges: Sequence[float]) -> dict[int, float]:
    """Some percentiles, in points of charge."""
    shares = (0, 50, 95, 100) if charges else ()
    return {share: round(100 * float(np.percentile(charges, share)), 1) for share in shares}


def figures_of(landings: Sequence[Any]) -> dict[str, Any]:
    """Lists hold seeds."""
    flown = [each for each in landings if each.flown_s]
    moderate = [each for each in flown if each.wind_share < _MODERATE_WIND]
    return {
        "sorties": len(landings),
        "refused_to_take_off": len(landings) - len(flown),
        "escorts": sum(each.escort for each in flown),
        "hours_flown": round(sum(each.flown_s for each in flown) / 3600, 1),
        "in_moderate_wind": len(moderate),
        "unused_in_moderate_wind": points([each.unused for each in moderate]),
        "unused_in_strong_wind": points([each.unused for each in flown if each not in moderate]),
        "charge_left": points([each.charge for each in flown]),
        "under_reserve": [each.seed for each in flown if each.unused < 0.0],
        "empty": [each.seed for each in flown if each.charge <= 0.0],
        "away_from_home": [each.seed for each in flown if each.from_home_m > _AT_HOME_M],
        "entered_a_zone": [each.seed for each in flown if each.entered_zone],
        "used_rtl": [each.seed for each in flown if each.used_rtl],
    }


def has_failed(figures: dict[str, Any], *, faulty: bool) -> bool:
    """With a faulty gauge, the aircraft need only come down in time."""
    unused = figures["unused_in_moderate_wind"]
    wasteful = any(unused.get(share, 0.0) > most for share, most in _MOST_UNUSED.items())
    unsafe = figures["empty"] or figures["entered_a_zone"] or figures["used_rtl"]
    unsafe = unsafe or figures["refused_to_take_off"] > figures["sorties"] / 2
    return bool(unsafe or (not faulty and (figures["under_reserve"] or wasteful)))


def main() -> int:
    """Return 1 if the sorties have failed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flights", type=int, default=100, help="how many seeds to fly")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, default=1, help="how many processes fly")
    parser.add_argument("--faulty-gauge", action="store_true", help="spoil each battery's per cent")
    parser.add_argument("--each", action="store_true", help="print each landing to standard error")
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    given = parser.parse_args()
    seeds, landings = range(given.first, given.first + given.flights), []
    with multiprocessing.Pool(given.jobs) as pool:
        for landing in pool.imap(partial(sorties.fly_sortie, faulty=given.faulty_gauge), seeds):
            landings.append(landing)
            if given.each:
                print(json.dumps(landing._asdict()), file=sys.stderr, flush=True)
    figures = figures_of(landings)
    lines = (f"{name:<26}{value}" for name, value in figures.items())
    print(json.dumps(figures) if given.json else "\n".join(lines))
    return int(has_failed(figures, faulty=given.faulty_gauge))


if __name__ == "__main__":
    sys.exit(main())
