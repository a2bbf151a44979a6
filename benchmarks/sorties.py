"""Seeded flights with random distance, wind and drain: with how much does each one land?"""

from __future__ import annotations

import argparse
import importlib
import json
import multiprocessing
import statistics
import sys
from functools import partial
from pathlib import Path

# The flights are those of the tests.
sys.path.insert(0, str(Path(__file__).parents[1] / "test"))
sorties = importlib.import_module("support.sorties")

_MOST_UNUSED = 0.1


def main() -> int:
    """Return 1 if any lands under its reserve, or the median leaves too much unused."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flights", type=int, default=100, help="how many seeds to fly")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, default=1, help="how many processes fly")
    winds = "the least and the greatest wind, in m/s"
    parser.add_argument("--wind", type=float, nargs=2, default=sorties.WINDS_M_S, help=winds)
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    given = parser.parse_args()
    with multiprocessing.Pool(given.jobs) as pool:
        seeds = range(given.first, given.first + given.flights)
        landings = pool.map(partial(sorties.fly_sortie, winds_m_s=given.wind), seeds, chunksize=1)
    landings.sort(key=lambda landing: landing.unused)
    median = statistics.median(landing.unused for landing in landings)
    under = [landing.seed for landing in landings if landing.unused < 0.0]
    figures = {
        "flights": len(landings),
        "hours_flown": round(sum(landing.flown_s for landing in landings) / 3600, 1),
        "seeds_under_reserve": under,
        "least_unused": round(landings[0].unused, 4),
        "median_unused": round(median, 4),
        "most_unused": round(landings[-1].unused, 4),
        "furthest_from_home_m": round(max(landing.from_home_m for landing in landings), 1),
        "zones_overflown": sum(landing.overflew_zone for landing in landings),
        "tightest": [f"{each.unused:.3f}, seed {each.seed}: {each.about}" for each in landings[:5]],
    }
    lines = (f"{name:<24}{value}" for name, value in figures.items())
    print(json.dumps(figures) if given.json else "\n".join(lines))
    return int(bool(under) or median > _MOST_UNUSED)


if __name__ == "__main__":
    sys.exit(main())
