"""The mean gap of predictive tracking on the built-in simulator, beside the paper's slotted scheme.

Everything runs on simulated time, so the figures are the same on any machine.
"""

from __future__ import annotations

import argparse
import dataclasses
import importlib
import json
import statistics
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from esd_planner.analysis.replay import Replay
from esd_planner.files.tracks import read_tracks
from esd_planner.flights.tracks import PAPER_LIKE, Tracks
from esd_planner.model.frames import GeoPoint
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import Firmware
from esd_planner.sim.poses import PoseChannel

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))
judged_flights = importlib.import_module("support.judged_flights")
generated = importlib.import_module("support.sim.meshes")

LATE = PoseChannel(delay_s=0.2)
POOR = PoseChannel(rate_hz=5.0, delay_s=0.2, jitter_s=0.05, noise_m=0.5, loss=0.1)
SITE = GeoPoint(49.25, -123.1)


@dataclass(frozen=True)
class Case:
    """One row: each of `meshes` is flown once, with a seed of its own for the channel."""

    name: str
    meshes: Sequence[Tracks]
    channel: PoseChannel
    target_m: float
    acceleration_m_s2: float = 3.0


def cases(seeds: int, weaving: Path | None) -> list[Case]:
    paper_like = read_tracks([PAPER_LIKE])
    calm = [generated.wandering_mesh(seed, SITE) for seed in range(seeds)]
    wild = [
        generated.wandering_mesh(
            seed, SITE, duration_s=52.0, side_m=150.0, top_speed_m_s=7.0, period_s=5.5
        )
        for seed in range(seeds)
    ]
    rows = [
        Case("paper_like_80s, late poses", [paper_like], LATE, 0.3),
        Case("paper_like_80s, poor poses", [paper_like] * seeds, POOR, 0.6),
        Case("generated calm meshes, late poses", calm, LATE, 0.3),
        Case("generated calm meshes, poor poses", calm, POOR, 0.6),
        Case("generated weaving meshes, 5 m/s²", wild, LATE, 1.0, 5.0),
    ]
    if weaving:
        rows.append(Case(f"{weaving.stem}, 5 m/s²", [read_tracks([weaving])], LATE, 1.0, 5.0))
    return rows


def gaps_m(case: Case, firmware: Firmware, settings: Settings) -> list[float]:
    settings = dataclasses.replace(settings, max_acceleration=case.acceleration_m_s2)
    found = []
    for seed, tracks in enumerate(case.meshes):
        channel = dataclasses.replace(case.channel, seed=seed)
        flights, _ = Replay(tracks, settings=settings, channel=channel, firmware=firmware).fly()
        found.append(judged_flights.mean_gap_in_motion_m(flights))
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--weaving", type=Path, help="a tracks file of UAVs that weave hard")
    parser.add_argument("--seeds", type=int, default=5, help="flights in each seeded row")
    parser.add_argument("--json", action="store_true", help="print one JSON object a row")
    arguments = parser.parse_args()
    if not arguments.json:
        print(f"{'Mean gap in metres':<36}{'as':<11}predictive   worst  slotted  target")
    missed = False
    for case in cases(arguments.seeds, arguments.weaving):
        for firmware in Firmware:
            ours = gaps_m(case, firmware, Settings())
            slotted = gaps_m(case, firmware, Settings(tracking="slotted", slot=2.0))
            figures = {
                "predictive_m": statistics.fmean(ours),
                "worst_flight_m": max(ours),
                "slotted_m": statistics.fmean(slotted),
                "target_m": case.target_m,
            }
            missed |= not max(ours) <= case.target_m
            if arguments.json:
                print(json.dumps({"case": case.name, "firmware": firmware.value, **figures}))
            else:
                cells = "".join(f"{value:9.2f}" for value in figures.values())
                print(f"{case.name:<36}{firmware.value:<11}{cells}", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
