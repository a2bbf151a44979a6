"""Seeded flights with random faults. ESD_CAMPAIGN_FLIGHTS=1000 flies them all."""

import dataclasses
import math
import os
from collections import Counter

import pytest
from support.campaign_flight import DURATION_S, FaultyFlight
from support.campaign_judge import Judge

from esd_planner.autopilot.firmware.supported import SAFE_PARAMETERS
from esd_planner.autopilot.setpoints import SetpointStream
from esd_planner.guidance.supervisor.state_machine import Supervisor
from esd_planner.guidance.targeting.optimum import SolveScheduler
from esd_planner.guidance.trajectory.bounds import Bounds
from esd_planner.guidance.trajectory.generator import Trajectory
from esd_planner.model.vehicle import Fence, Firmware
from esd_planner.model.zones import Zones

FLIGHTS = int(os.environ.get("ESD_CAMPAIGN_FLIGHTS", "25"))


@pytest.fixture(scope="module")
def tally():
    """Prints, with -s, how much each rule was put to the test."""
    seen, margins_m = Counter(), []
    yield seen, margins_m
    least_m = min(margins_m, default=math.nan)
    print(f"\n{len(margins_m)} flights; closest approach {least_m:.2f} m outside min_separation")
    for name, count in sorted(seen.items()):
        print(f"{count:10,} {name}")


def fly(seed, monkeypatch):
    """The flight's judge, and the first breach of a rule, or an empty string."""
    flight = FaultyFlight(seed)
    judge, take = Judge(flight), SolveScheduler._take

    def fail():
        raise ZeroDivisionError

    with monkeypatch.context() as patch:
        patch.setattr(
            SolveScheduler,
            "_take",
            lambda self, job: take(self, fail if flight.lasts("planner") else job),
        )
        while flight.now_s < DURATION_S:
            flight.advance()
            try:
                judge.check()
            except AssertionError as error:
                return judge, f"at {flight.now_s} s, {error}; after {flight.log}"
    return judge, ""


@pytest.mark.parametrize("seed", range(FLIGHTS))
def test_every_safety_rule_holds(seed, tally, monkeypatch):
    judge, breach = fly(seed, monkeypatch)
    seen, margins_m = tally
    seen.update(judge.seen, faults=len(judge.flight.log))
    margins_m.append(judge.least_margin_m)
    assert not breach


def with_bounds(patch, change):
    build = Bounds.__init__
    patch.setattr(Bounds, "__init__", lambda self, *given: build(self, *change(*given)))


def ignore_zones(patch):
    with_bounds(patch, lambda home, fence, _, settings: (home, fence, Zones(), settings))


def ignore_the_fence(patch):
    with_bounds(patch, lambda home, _, zones, settings: (home, Fence(), zones, settings))


def ignore_the_range(patch):
    with_bounds(patch, lambda *given: (*given[:3], dataclasses.replace(given[3], max_range=1e4)))


def ignore_other_uavs(patch):
    patch.setattr(Trajectory, "_obstacles", lambda *_: [])


def always_stream(patch):
    patch.setattr(Supervisor, "_may_stream", True)


def repeat_moving_setpoints(patch):
    patch.setattr(SetpointStream, "brake", lambda _: None)


def keep_px4s_default_failsafe(patch):
    patch.setitem(SAFE_PARAMETERS[Firmware.PX4], "COM_OBL_RC_ACT", 0)


SABOTAGE = [
    (ignore_zones, 9, "breaches a no-fly zone"),
    (ignore_the_fence, 3, "breaches the fence"),
    (ignore_the_range, 9, "breaches max_range"),
    (ignore_other_uavs, 12, " m from "),
    (always_stream, 6, "our mode came back unasked"),
    (repeat_moving_setpoints, 81, "flies on"),
    (keep_px4s_default_failsafe, 2, "sinks"),
]


@pytest.mark.parametrize(("sabotage", "seed", "verdict"), SABOTAGE)
def test_the_judge_catches_a_safeguard_that_is_taken_out(sabotage, seed, verdict, monkeypatch):
    sabotage(monkeypatch)
    assert verdict in fly(seed, monkeypatch)[1]
