"""The built-in simulator over slow radios, with and without velocity, at the default parameters.

Everything runs on simulated time, so the figures are the same on any machine.
"""

from __future__ import annotations

import argparse
import importlib
import itertools
import json
import math
import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

from esd_planner.analysis.replay import Replay
from esd_planner.files.tracks import read_tracks
from esd_planner.flights.tracks import WAYPOINT_PATROL, Tracks
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import Firmware
from esd_planner.sim.poses import PoseChannel

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))
judged_flights = importlib.import_module("support.judged_flights")
generated = importlib.import_module("support.sim.meshes")

RADIOS = ((4.0, 0.3), (2.0, 0.5), (1.0, 0.5))
"""Hertz, and seconds late."""


def flown(tracks: Tracks, channel: PoseChannel, firmware: Firmware) -> tuple[float, float, float]:
    """The mean gap, the RMS acceleration and the top speed, while the tracks play."""
    settings = Settings()
    steps = list(Replay(tracks, channel=channel, firmware=firmware).steps())
    flight = judged_flights.flight_of(steps, tracks, settings)
    velocities = [step.truth.velocity_m_s for step in steps if step.track_time_s > 0.0]
    changes = (abs(after - before) for before, after in itertools.pairwise(velocities))
    return (
        judged_flights.mean_gap_in_motion_m([flight]),
        settings.setpoint_rate * math.sqrt(fmean(change**2 for change in changes)),
        max(map(abs, velocities)),
    )


def figures(
    meshes: Sequence[Tracks], radio: tuple[float, float], velocity: bool, firmware: Firmware
) -> dict[str, float]:
    """Each mesh is flown once, with a seed of its own for the radio."""
    flights = (
        flown(tracks, generated.slow_radio(*radio, velocity=velocity, seed=seed), firmware)
        for seed, tracks in enumerate(meshes)
    )
    gaps_m, accelerations_m_s2, speeds_m_s = zip(*flights, strict=True)
    return {
        "mean_gap_m": fmean(gaps_m),
        "worst_gap_m": max(gaps_m),
        "worst_rms_m_s2": max(accelerations_m_s2),
        "top_speed_m_s": max(speeds_m_s),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--autopilot", choices=[each.value for each in Firmware], default="px4")
    parser.add_argument("--seeds", type=int, default=5, help="flights in each row")
    parser.add_argument("--json", action="store_true", help="print one JSON object a row")
    arguments = parser.parse_args()
    patrol, seeds = read_tracks([WAYPOINT_PATROL]), range(arguments.seeds)
    starts = {name: [(0.0, patrol.position_at(name, 0.0))] for name in patrol.names}
    site = patrol.position_at(patrol.names[0], 0.0)
    cases = {
        "waypoint_patrol_120s": ([patrol for _ in seeds], RADIOS),
        "generated patrols": ([generated.patrolling_mesh(seed, site) for seed in seeds], RADIOS),
        "a still mesh": ([Tracks.from_samples(starts).stretch(0, 60) for _ in seeds], RADIOS[1:2]),
    }
    if not arguments.json:
        print(f"{'':<40}  gap, m   worst RMS m/s² top m/s")
    for name, (meshes, radios) in cases.items():
        for velocity, radio in itertools.product((True, False), radios):
            row = figures(meshes, radio, velocity, Firmware(arguments.autopilot))
            if arguments.json:
                print(json.dumps({"case": name, "rate_hz": radio[0], "velocity": velocity, **row}))
            else:
                cells = "".join(f"{value:8.2f}" for value in row.values())
                reported = "velocity" if velocity else "positions"
                print(f"{name:<24}{radio[0]:g} Hz  {reported:<10}{cells}", flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
