"""Seeded flights with random faults. ESD_CAMPAIGN_FLIGHTS says how many."""

import dataclasses
import itertools
import json
import math
import os
import subprocess
import sys
from pathlib import Path

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from shapely.geometry import LineString, Polygon
from support.campaign.flight import FaultyFlight
from support.campaign.separation import Excuse
from support.campaign.verdicts import Verdict, fly, summary
from support.flights import moving

from esd_planner.autopilot.firmware.supported import PROFILES, safe_parameters
from esd_planner.autopilot.gimbal import Gimbal
from esd_planner.autopilot.readings import own_position
from esd_planner.autopilot.readings.own_position import OwnPosition
from esd_planner.autopilot.setpoints import SetpointStream
from esd_planner.guidance.estimation import gauge, ground
from esd_planner.guidance.supervisor.state_machine import Supervisor
from esd_planner.guidance.trajectory import horizontal
from esd_planner.guidance.trajectory.bounds import Bounds
from esd_planner.guidance.trajectory.generator import Trajectory
from esd_planner.model.vehicle import Fence, Firmware
from esd_planner.model.zones import Zones
from esd_planner.sim import closed_loop
from esd_planner.sim.poses import PoseChannel

FLIGHTS = int(os.environ.get("ESD_CAMPAIGN_FLIGHTS", "25"))
HARD_SEEDS = (2801, 3747, 4522, 4879, 9275)
"""The aircraft is boxed in between UAVs, zones and its range."""
SUBTLE_SEEDS = (4250, 4292, 5400, 5526, 6000, 8502, 8677)
"""The aircraft does right by what it hears, though the truth is otherwise."""


@pytest.fixture(scope="module")
def verdicts():
    """Prints, with -s, how much each rule was put to the test."""
    yield (found := [])
    print(f"\n{summary(found)}")


@pytest.mark.long
@pytest.mark.parametrize("seed", sorted({*range(FLIGHTS), *HARD_SEEDS, *SUBTLE_SEEDS}))
def test_every_safety_rule_holds(seed, verdicts):
    verdicts.append(verdict := fly(FaultyFlight(seed, sortie=None if seed < FLIGHTS else ())))
    assert not verdict.breach, str(verdict)


@pytest.mark.long
def test_the_benchmark_resumes_and_merges(tmp_path):
    def run(*arguments):
        script = Path(__file__).parents[2] / "benchmarks" / "campaign.py"
        command = [sys.executable, script, "--json", *arguments]
        return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=False).stdout)

    first, second = tmp_path / "first.jsonl", tmp_path / "second.jsonl"
    kept = json.dumps(dataclasses.asdict(Verdict(3, "kept", [], {"faults": 1}, [], -1.0)))
    first.write_text(f"{kept}\n{kept[:-9]}")
    resumed = run("--first", "3", "--flights", "2", "--keep", first)
    assert (resumed["flights"], resumed["failed_seeds"][0], resumed["closest_seed"]) == (2, 3, 3)
    second.write_text(kept.replace('"seed": 3', '"seed": 9'))
    merged = run("--merge", first, second)
    assert (merged["flights"], merged["seen"]["faults"]) == (3, resumed["seen"]["faults"] + 1)


def calm(seed):
    return FaultyFlight(seed, faulty=False)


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


def with_parameter(patch, name, value):
    def unsafe(firmware, release):
        safe = safe_parameters(firmware, release)
        return {**safe, name: value} if name in safe else safe

    patch.setattr(closed_loop, "safe_parameters", unsafe)


def keep_px4s_default_failsafe(patch):
    with_parameter(patch, "COM_OBL_RC_ACT", 0)


def let_ardupilot_wait_for_setpoints(patch):
    with_parameter(patch, "GUID_TIMEOUT", 60.0)


def ignore_px4s_corrections(patch):
    patch.setattr(type(PROFILES[mavlink.MAV_AUTOPILOT_PX4]), "corrects_home", lambda *_: False)


def trust_an_invalid_position(patch):
    take = OwnPosition.take_verdict
    patch.setattr(OwnPosition, "take_verdict", lambda self, _, now_s: take(self, True, now_s))


def ignore_resets(patch):
    patch.setattr(own_position, "_has_jumped", lambda *_: False)
    patch.setattr(horizontal, "_TOWED_M", math.inf)


def corrects_home(flight):
    return flight.firmware is Firmware.PX4 and flight.vehicle.version >= (1, 17)


def has_a_wide_mesh(flight):
    return abs(flight.place_m("A") - flight.place_m("B")) > 160.0 and not flight.no_fly


def disown_for_long(flight):
    flight.vehicle.set_position_valid(False)
    flight.at(flight.now_s + 14.0, flight.vouch_for_position)


def has_a_zone_in_the_way(flight):
    way = LineString([(0.0, 0.0), (flight.optimum_m().real, flight.optimum_m().imag)])
    zones = (Polygon([(at.real, at.imag) for at in ring]) for ring in flight.no_fly)
    return any(map(way.intersects, zones))


def has_a_fence_in_the_way(flight):
    return flight.fence_m < min(abs(flight.optimum_m()), flight.guidance.settings.max_range)


def has_too_little_range(flight):
    return flight.guidance.settings.max_range < min(abs(flight.optimum_m()), flight.fence_m)


def has_far_to_go(flight):
    return abs(flight.optimum_m()) > 50.0 and not (flight.no_fly or flight.permitted)


def fail_for_long(fault):
    return lambda flight: flight.until_s.update({fault: flight.now_s + 14.0})


SABOTAGE = [
    (ignore_zones, has_a_zone_in_the_way, None, "breaches a no-fly zone"),
    (ignore_the_fence, has_a_fence_in_the_way, None, "breaches the fence"),
    (ignore_the_range, has_too_little_range, None, "breaches max_range"),
    (ignore_other_uavs, has_far_to_go, FaultyFlight.send_intruder, " m from "),
    (always_stream, has_far_to_go, fail_for_long("link"), "our mode came back unasked"),
    (repeat_moving_setpoints, has_far_to_go, fail_for_long("hang"), "is repeated"),
    (let_ardupilot_wait_for_setpoints, has_far_to_go, fail_for_long("link"), "flies on"),
    (keep_px4s_default_failsafe, has_far_to_go, fail_for_long("link"), "sinks"),
    (ignore_px4s_corrections, corrects_home, FaultyFlight.change_home, "sinks"),
    (trust_an_invalid_position, has_a_wide_mesh, disown_for_long, "flies on"),
    (ignore_resets, has_far_to_go, FaultyFlight.reset_estimate, "has left the aircraft"),
]


@pytest.mark.long
@pytest.mark.parametrize(
    ("sabotage", "suits", "fault", "breach"), SABOTAGE, ids=[row[0].__name__ for row in SABOTAGE]
)
def test_the_judge_catches_a_safeguard_that_is_taken_out(
    sabotage, suits, fault, breach, monkeypatch
):
    def is_caught(seed):
        flight = calm(seed)
        if fault:
            flight.at(12.0, fault, flight)
        return breach in fly(flight).breach

    seeds = itertools.islice(filter(lambda seed: suits(calm(seed)), itertools.count()), 8)
    with monkeypatch.context() as patch:
        sabotage(patch)
        caught = next(filter(is_caught, seeds), None)
    assert caught is not None
    assert not is_caught(caught)


def ignore_the_battery(patch):
    patch.setattr(gauge.BatteryGauge, "settled", False)


def believe_every_reading(patch):
    patch.setattr(
        gauge.BatteryGauge, "charge", lambda self, _: self._recent[-1][1] if self._recent else None
    )


def ignore_landings(patch):
    patch.setattr(ground, "_STILL_S", math.inf)


def ignore_the_operator(patch):
    receive = Gimbal.receive

    def see_nobody(self, *given):
        receive(self, *given)
        self._owner = self._owner if self._owner == self._us else (0, 0)

    patch.setattr(Gimbal, "receive", see_nobody)


@pytest.mark.long
@pytest.mark.parametrize(
    ("sabotage", "fault", "breach"),
    [
        (ignore_the_battery, "run_low", "stays on a spent battery"),
        (believe_every_reading, "jump_the_gauge", "a full battery is taken for empty"),
        (ignore_landings, "land_a_corner", "taken for a corner"),
        (ignore_the_operator, "take_the_gimbal", "wrested"),
    ],
    ids=lambda each: getattr(each, "__name__", ""),
)
def test_the_judge_catches_a_fault_of_the_sortie(sabotage, fault, breach, monkeypatch):
    def breach_of(seed):
        return fly(FaultyFlight(seed, faulty=False, sortie=[fault])).breach

    with monkeypatch.context() as patch:
        sabotage(patch)
        caught = next((seed for seed in range(20) if breach in breach_of(seed)), None)
    assert caught is not None
    assert breach_of(caught) == ""


def is_plain(flight):
    settings = flight.guidance.settings
    limits = settings.min_separation, settings.max_speed, settings.max_range, flight.fence_m
    alone = all(abs(flight.place_m(name, t)) > 50 for name in flight.mesh for t in (0, 15, 30))
    brisk = flight.acceleration_m_s2 > 3.0
    busy = flight.no_fly or flight.permitted
    return limits == (10, 5, 1000, math.inf) and alone and brisk and not busy


@pytest.fixture(scope="module")
def plain_seed():
    return next(seed for seed in itertools.count() if is_plain(calm(seed)))


def crossed(seed, speed_m_s, warning_s, spoil=lambda flight, radio: None):
    """The verdict on a paused aircraft, through which a UAV flies at 20 s."""
    flight = calm(seed)
    flight.guidance.hold()

    def watch(flight):
        if flight.now_s == 20.0 - warning_s:
            radio = flight.add_uav("X", lambda t: speed_m_s * (t - 20.0), PoseChannel(delay_s=0.1))
            spoil(flight, radio)

    return fly(flight, watch)


@pytest.mark.long
def test_a_crossing_that_is_dodged_needs_no_excuse(plain_seed):
    verdict = crossed(plain_seed, 5.0, 10.0)
    assert (verdict.breach, verdict.excuses) == ("", [])
    assert 0.0 < verdict.least_margin_m < 20.0


@pytest.mark.parametrize(("warning_s", "excused"), [(4.0, True), (6.0, False)])
def test_a_fast_uav_is_an_excuse_only_if_it_leaves_no_time(
    plain_seed, warning_s, excused, monkeypatch
):
    """A course shows after 1.1 s, the reaction takes 1 s, and 11 m from rest take 3 s."""
    ignore_other_uavs(monkeypatch)
    verdict = crossed(plain_seed, 15.0, warning_s)
    assert verdict.excuses == [Excuse.NO_ESCAPE.value] * excused
    assert ("m from X" in verdict.breach) != excused


def test_a_silence_is_no_excuse_while_the_uav_keeps_its_course(plain_seed, monkeypatch):
    def fall_silent(flight, radio):
        flight.at(12.0, radio.begin, "silence", 25.0)

    ignore_other_uavs(monkeypatch)
    assert "m from X" in crossed(plain_seed, 5.0, 10.0, fall_silent).breach


def test_a_uav_that_turns_on_us_in_silence_is_excused(plain_seed):
    def turn_in_silence(flight, _):
        radio = flight.add_uav("X", moving(-40.0, 5.0, after_s=12.0), PoseChannel())
        flight.at(11.5, radio.begin, "silence", 25.0)

    verdict = crossed(plain_seed, 5.0, 10.0, turn_in_silence)
    assert (verdict.breach, verdict.excuses) == ("", [Excuse.UNHEARD.value])


@pytest.mark.parametrize("gets_clear", [True, False])
def test_a_hang_excuses_a_loss_until_there_was_time_to_get_clear(
    plain_seed, gets_clear, monkeypatch
):
    def park_beside_us(flight, _):
        flight.add_uav("X", lambda time_s: 3.0 + 5.0 * max(15.0 - time_s, 0.0), PoseChannel())
        flight.until_s["hang"], flight.until_s["intruder"] = 16.0, 25.0

    if not gets_clear:
        ignore_other_uavs(monkeypatch)
    verdict = crossed(plain_seed, 5.0, 10.0, park_beside_us)
    assert verdict.excuses == [Excuse.CUT_OFF.value]
    assert ("m from X" in verdict.breach) != gets_clear
