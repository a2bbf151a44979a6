"""How long a re-solve takes in flight, and how near it stays to the optimum of each instant.

The mesh is paper_like_80s.csv, heard at 10 Hz with 0.5 m of noise. Times are CPU times, and
include the zones' projection and the search in the first slot.
"""

from __future__ import annotations

import argparse
import cmath
import json
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from benchmarks.objective.figures import show
from esd_planner.airspace.airspace import Airspace
from esd_planner.files.tracks import read_tracks
from esd_planner.files.zones import MAX_CORNERS, MAX_POLYGONS
from esd_planner.flights.tracks import PAPER_LIKE, Tracks
from esd_planner.guidance.estimation.tracker import MeshTracker
from esd_planner.guidance.targeting.general import GeneralSolver, SceneBuilder
from esd_planner.guidance.targeting.team import TeamSolver
from esd_planner.model.decision import Area, Plan
from esd_planner.model.frames import LocalFrame, Vector
from esd_planner.model.settings import Settings
from esd_planner.model.zones import Zone, Zones
from esd_planner.placement.general.team import best_team
from esd_planner.sim.poses import PoseChannel, PoseFeed

SETTINGS = Settings()
REACH, HEIGHTS_M = (1.0, 1.3, 0.8, 1.1), (25.0, 35.0, 20.0, 30.0)
_JUDGED_EVERY = 40
_JUMP_M = 5.0


@dataclass(frozen=True)
class Scenario:
    """One row of the benchmark."""

    name: str
    count: int = 1
    unequal: bool = False
    zones: Zones = field(default_factory=Zones)


def scenarios(tracks: Tracks) -> list[Scenario]:
    """From a few zones around the middle of the flight, to as many as the files may hold."""
    places = [tracks.position_at(name, tracks.duration_s / 2) for name in tracks.names]
    first = LocalFrame(places[0])
    frame = LocalFrame(first.to_geo(sum(map(first.to_local, places)) / 3))

    def star(centre_m: Vector, radius_m: float, corners: int, weight: float = 1.0) -> Zone:
        ring = (
            centre_m + cmath.rect(radius_m * (1.0 - 0.4 * (k % 2)), math.tau * k / corners)
            for k in range(corners)
        )
        return Zone("star", (tuple(map(frame.to_geo, ring)),), weight)

    few = Zones((star(25 + 10j, 20, 8, 1.5), star(-20 - 20j, 15, 6, 0.5)), (star(0j, 15, 10),))
    each = MAX_CORNERS // MAX_POLYGONS
    spots_m = [cmath.rect(math.sqrt(k), 2.4 * k) for k in range(MAX_POLYGONS)]
    most = Zones(
        tuple(star(12 * at, 7, each, 1.1 + k % 7 / 10) for k, at in enumerate(spots_m)),
        tuple(star(20 * at, 8, each) for at in spots_m),
    )
    return [
        Scenario("reach and heights", unequal=True),
        Scenario("a no-fly zone", zones=Zones(no_fly=few.no_fly)),
        Scenario("reach, heights and three zones", unequal=True, zones=few),
        Scenario("reach, heights and the largest zone files", unequal=True, zones=most),
        Scenario("a team of three", 3),
        Scenario("a team of six", 6),
        Scenario("a team of six with reach, heights and three zones", 6, True, few),
    ]


def _areas(tracks: Tracks, unequal: bool) -> Iterator[tuple[float, Area]]:
    tracker, feed = MeshTracker(SETTINGS), PoseFeed(tracks, PoseChannel(noise_m=0.5))
    for now_s in np.arange(0.0, tracks.duration_s, SETTINGS.slot).tolist():
        for fix in feed.due(now_s, now_s):
            tracker.observe(fix)
        if len(corners := tuple(tracker.sightings(now_s).values())) == 3:
            yield now_s, Area(corners, REACH, HEIGHTS_M) if unequal else Area(corners)


def _solver(scenario: Scenario) -> Callable[[Area, float], list[Plan]]:
    airspace = Airspace.of(scenario.zones, SETTINGS.fence_margin)
    if scenario.count == 1:
        single = GeneralSolver()
        return lambda area, now_s: [single.place(area, now_s, airspace, None, SETTINGS)]
    team = TeamSolver(SETTINGS.min_separation)

    def place(area: Area, now_s: float) -> list[Plan]:
        members = {str(k): area.corners[0].motion.position for k in range(scenario.count)}
        return list(team.place(area, now_s, airspace, members).values())

    return place


def measure(scenario: Scenario, tracks: Tracks) -> dict[str, float]:
    """Place in every slot. Every few seconds, compare with a full search from nothing."""
    place, scenes = _solver(scenario), SceneBuilder()
    airspace = Airspace.of(scenario.zones, SETTINGS.fence_margin)
    times_ms, excesses, jumps = [], [], 0
    last: list[Plan] = []
    for slot, (now_s, area) in enumerate(_areas(tracks, scenario.unequal)):
        started_s = time.process_time()
        plans = place(area, now_s)
        times_ms.append(1e3 * (time.process_time() - started_s))
        pairs = zip(last, plans, strict=False)
        jumps += any(a.optimum.position.distance_m(b.optimum.position) > _JUMP_M for a, b in pairs)
        last = plans
        if slot % _JUDGED_EVERY == 0:
            problem = scenes.scene(area, now_s, airspace, None).problem()
            best = best_team(problem, scenario.count, SETTINGS.min_separation)
            excesses.append(100 * (plans[0].distance_m / best.distance - 1.0))
    return {
        "median_ms": float(np.median(times_ms)),
        "p99_ms": float(np.percentile(times_ms, 99)),
        "longest_ms": max(times_ms),
        "mean_excess_percent": float(np.mean(excesses)),
        "jumps_over_5_m": jumps,
    }


def main() -> int:
    """Print the figures. The exit status is 1 if a 99th percentile is longer than a slot."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="run the rows with this in their name")
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    options = parser.parse_args()
    tracks = read_tracks([PAPER_LIKE])
    rows = {}
    for scenario in scenarios(tracks):
        if options.only in scenario.name:
            rows[scenario.name] = measure(scenario, tracks)
            if not options.json:
                print(f"\n{scenario.name}")
                show(rows[scenario.name], as_json=False)
    if options.json:
        print(json.dumps(rows))
    return int(any(row["p99_ms"] > 1e3 * SETTINGS.slot for row in rows.values()))


if __name__ == "__main__":
    raise SystemExit(main())
