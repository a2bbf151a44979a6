"""The real node's mean gap on the real firmwares, beside the paper's slotted scheme.

It flies each SITL that PX4_SITL_DIR and ARDUPILOT_SITL_DIR name, with poses 0.2 s late.
"""

from __future__ import annotations

import argparse
import contextlib
import importlib
import io
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import fmean

from esd_planner.files.tracks import read_tracks
from esd_planner.model.tracks import PAPER_LIKE
from esd_planner.model.vehicle import Firmware
from esd_planner.sim.sitl import find_build

TARGET_M = 0.4
SCHEMES = {"predictive": {}, "slotted": {"tracking": "slotted", "slot": 2.0}}

# The flights are those of the tests.
sys.path.insert(0, str(Path(__file__).parents[1] / "test"))
namespace = importlib.import_module("support.namespace")
flights = importlib.import_module("support.node_flights")


def measure(firmware: Firmware, scheme: str) -> dict[str, float]:
    """The gaps at the autopilot's own estimate of its position, and at the simulator's truth."""
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.redirect_stdout(io.StringIO()),
        flights.sitl_flight(firmware, Path(folder), read_tracks([PAPER_LIKE])) as flight,
    ):
        samples = flights.fly_tracks(flight, **SCHEMES[scheme])
    estimated_m = [each.gap_m(each.estimate_m) for each in samples]
    true_m = [each.gap_m(each.position_m) for each in samples]
    return {
        "estimated_mean_m": fmean(estimated_m),
        "estimated_max_m": max(estimated_m),
        "true_mean_m": fmean(true_m),
        "true_max_m": max(true_m),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--autopilot", choices=[each.value for each in Firmware], help="only this")
    parser.add_argument("--json", action="store_true", help="print one JSON object a row")
    arguments = parser.parse_args()
    firmwares = [Firmware(arguments.autopilot)] if arguments.autopilot else list(Firmware)
    try:
        for firmware in firmwares:
            find_build(firmware)
    except ValueError as error:
        parser.error(str(error))
    if not namespace.is_private():
        if reason := namespace.obstacle():
            parser.error(reason)
        return subprocess.call(namespace.private([sys.executable, *sys.argv]))

    if not arguments.json:
        print(f"{'Gap in metres':<22}{'own estimate':>16}{'true position':>16}")
        print(" " * 22 + f"{'mean':>8}{'max':>8}" * 2, flush=True)
    missed = False
    for firmware in firmwares:
        for scheme in SCHEMES:
            gaps = measure(firmware, scheme)
            # The noise of PX4's simulated sensors is not ours to remove.
            judged = "estimated_mean_m" if firmware is Firmware.PX4 else "true_mean_m"
            missed |= scheme == "predictive" and gaps[judged] > TARGET_M
            if arguments.json:
                row = json.dumps({"autopilot": firmware.value, "tracking": scheme, **gaps})
            else:
                cells = "".join(f"{value:8.2f}" for value in gaps.values())
                row = f"{firmware.value:<11}{scheme:<11}{cells}"
            print(row, flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
