"""The real node's mean gap on the real firmwares that PX4_SITL_DIR and ARDUPILOT_SITL_DIR name.

paper: paper_like_80s.csv with poses 0.2 s late, beside the paper's slotted scheme.
good-link: a waypoint patrol whose poses come at 10 Hz and 0.2 s late, beside that scheme and
ArduCopter's Follow mode.
slow-radio: the same at 2 Hz and 0.5 s late, and beside the built-in simulator too.
The exit status is 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import contextlib
import importlib
import io
import json
import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

import follow_peer

from esd_planner.autopilot.firmware.supported import safe_parameters
from esd_planner.files.tracks import read_tracks
from esd_planner.flights.tracks import PAPER_LIKE, WAYPOINT_PATROL, Tracks
from esd_planner.model.vehicle import Firmware
from esd_planner.sim.poses import PoseChannel
from esd_planner.sim.sitl import find_build

TARGET_M = 0.4
SLOW_RADIO_TARGET_M = 0.45
TARGET_OF_FOLLOW = 0.8
BUILTIN_TOLERANCE = 0.25
SCHEMES = {"predictive": {}, "slotted": {"tracking": "slotted", "slot": 2.0}}
RADIOS = {"good-link": (10.0, 0.2), "slow-radio": (2.0, 0.5)}
"""The rate in Hz and the delay in seconds."""
# PX4 reports its true velocity in cm/s, and over one tick the rounding would show.
_DIFFERENCE_TICKS = 4

# The flights are those of the tests.
sys.path.insert(0, str(Path(__file__).parents[1] / "test"))
namespace = importlib.import_module("support.namespace")
flights = importlib.import_module("support.node_flights")
rigs = importlib.import_module("support.rigs")
generated = importlib.import_module("support.sim.meshes")

Row = dict[str, Any]


def figures(samples: Sequence[Any]) -> Row:
    """The gaps at the autopilot's own estimate and at the true position, and the true motion."""
    estimated_m = [each.gap_m(each.estimate_m) for each in samples]
    true_m = [each.gap_m(each.position_m) for each in samples]
    accelerations_m_s2 = [
        abs(after.velocity_m_s - before.velocity_m_s) / (after.time_s - before.time_s)
        for before, after in zip(samples, samples[_DIFFERENCE_TICKS:], strict=False)
    ]
    return {
        "estimated_mean_m": fmean(estimated_m),
        "estimated_max_m": max(estimated_m),
        "true_mean_m": fmean(true_m),
        "true_max_m": max(true_m),
        "rms_acceleration_m_s2": math.sqrt(fmean(each**2 for each in accelerations_m_s2)),
        "top_speed_m_s": max(abs(each.velocity_m_s) for each in samples),
    }


def judged_m(firmware: Firmware, row: Row) -> float:
    """The noise of PX4's simulated sensors is not ours to remove."""
    return row["estimated_mean_m" if firmware is Firmware.PX4 else "true_mean_m"]


def measure(
    firmware: Firmware, tracking: str, tracks: Tracks, channel: PoseChannel, version: Any = None
) -> Row:
    """One flight. `tracking` is in SCHEMES, "follow", or "builtin" for a model of `version`."""
    with contextlib.ExitStack() as stack:
        enter = stack.enter_context
        folder = Path(enter(tempfile.TemporaryDirectory()))
        enter(contextlib.redirect_stdout(io.StringIO()))
        if tracking == "builtin":
            safe = safe_parameters(firmware, version[:2])
            rig = enter(rigs.BuiltinRig(firmware, version=version, parameters=safe))
            flight = enter(flights.Flight(rig, folder, tracks, channel))
        else:
            parameters = follow_peer.PARAMETERS if tracking == "follow" else {}
            flight = enter(flights.sitl_flight(firmware, folder, tracks, channel, **parameters))
            version = flight.rig.station.version
        if tracking == "follow":
            follow_peer.follow(flight, follow_peer.SLOPES_S[channel.rate_hz])
        else:
            flight.start_node(auto_start=True, **SCHEMES.get(tracking, {}))
        samples = flights.play_tracks(flight)
    return {
        "autopilot": firmware.value,
        "version": version,
        "tracking": tracking,
        **figures(samples),
    }


def paper_rows(firmware: Firmware) -> Iterator[Row]:
    for scheme in SCHEMES:
        row = measure(firmware, scheme, read_tracks([PAPER_LIKE]), flights.LATE_POSES)
        yield row | {"missed": scheme == "predictive" and judged_m(firmware, row) > TARGET_M}


def patrol_rows(firmware: Firmware, tracks: Tracks, channel: PoseChannel) -> Iterator[Row]:
    """Without velocity, only the simulated ArduCopter has a target."""
    ardupilot, velocity = firmware is Firmware.ARDUPILOT, channel.velocity_noise_m_s is not None
    slow = (channel.rate_hz, channel.delay_s) == RADIOS["slow-radio"]
    ours = measure(firmware, "predictive", tracks, channel)
    ours_m = judged_m(firmware, ours)
    yield ours | {"missed": velocity and ours_m > SLOW_RADIO_TARGET_M}
    yield measure(firmware, "slotted", tracks, channel) | {"missed": False}
    if slow:
        row = measure(firmware, "builtin", tracks, channel, ours["version"])
        share = row["true_mean_m"] / ours_m
        yield row | {"of_real": share, "missed": ardupilot and abs(share - 1) > BUILTIN_TOLERANCE}
    if ardupilot:
        row = measure(firmware, "follow", tracks, channel)
        share = ours_m / row["true_mean_m"]
        missed = slow and velocity and share > TARGET_OF_FOLLOW
        yield row | {"ours_of_follow": share, "missed": missed}


def line(row: Row) -> str:
    cells = "".join(
        f"{value:8.2f}" for key, value in row.items() if key.endswith(("_m", "_s", "2"))
    )
    remarks = {"of_real": "{:.2f} of the real one", "ours_of_follow": "ours is {:.2f} of this"}
    remark = "".join(f"  {text.format(row[key])}" for key, text in remarks.items() if key in row)
    return f"{row['autopilot']:<11}{row['tracking']:<11}{cells}{remark}{'  MISSED' * row['missed']}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--autopilot", choices=[each.value for each in Firmware], help="only this")
    parser.add_argument("--case", choices=["paper", *RADIOS], default="paper")
    parser.add_argument("--json", action="store_true", help="print one JSON object a row")
    slow = parser.add_argument_group("good-link and slow-radio")
    slow.add_argument("--seed", type=int, default=0, help="of the radio's noise and loss")
    slow.add_argument("--positions-only", action="store_true", help="report no velocity")
    slow.add_argument("--patrol", type=int, metavar="SEED", help="fly a generated patrol")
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

    rate_hz, delay_s = RADIOS.get(arguments.case, RADIOS["slow-radio"])
    channel = generated.slow_radio(
        rate_hz, delay_s, velocity=not arguments.positions_only, seed=arguments.seed
    )
    if arguments.patrol is None:
        patrol = read_tracks([WAYPOINT_PATROL])
    else:
        patrol = generated.patrolling_mesh(arguments.patrol, rigs.HOME)
    case, missed = arguments.case, False
    if not arguments.json:
        print(f"{'Gap in metres':<22}{'own estimate':>16}{'true position':>16}{'RMS':>8}{'top':>8}")
        print(" " * 22 + f"{'mean':>8}{'max':>8}" * 2 + f"{'m/s²':>8}{'m/s':>8}", flush=True)
    for each in firmwares:
        for row in paper_rows(each) if case == "paper" else patrol_rows(each, patrol, channel):
            missed |= row["missed"]
            print(json.dumps(row | {"case": case}) if arguments.json else line(row), flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
