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
from support.campaign.scenarios import Kind
from support.campaign.trace import Fault
from support.campaign.verdicts import Verdict, flight_of, fly, summary
from support.flights import PILOT_MODE
from support.sim import vehicles

from esd_planner.autopilot.clicks import Clicks
from esd_planner.autopilot.commands import ModePoll
from esd_planner.autopilot.firmware.supported import PROFILES, safe_parameters
from esd_planner.autopilot.gimbal import Gimbal
from esd_planner.autopilot.readings import own_position
from esd_planner.autopilot.readings.own_position import OwnPosition
from esd_planner.autopilot.setpoints import SetpointStream
from esd_planner.guidance import guidance
from esd_planner.guidance.estimation.flying import FlightWatch
from esd_planner.guidance.estimation.gauge import PackGauge
from esd_planner.guidance.guidance import Guidance
from esd_planner.guidance.supervisor.custody import Custody
from esd_planner.guidance.supervisor.following import Following
from esd_planner.guidance.supervisor.intent import Intent
from esd_planner.guidance.trajectory import horizontal
from esd_planner.guidance.trajectory.bounds import Bounds
from esd_planner.guidance.trajectory.generator import Trajectory
from esd_planner.model.observations import FlightState
from esd_planner.model.vehicle import Fence, Firmware
from esd_planner.model.zones import Zones

FLIGHTS = int(os.environ.get("ESD_CAMPAIGN_FLIGHTS", "25"))
OWN_SEEDS = [
    seed
    for kind in (Kind.HILLS, Kind.ENCOUNTER)
    for seed in itertools.islice(kind.seeds(), FLIGHTS // 2)
]
HARD_SEEDS = (2801, 3747, 4522, 4879, 9275)
"""The aircraft is boxed in between UAVs, zones and its range."""
SUBTLE_SEEDS = (4250, 4292, 5400, 5526, 6000, 8502, 8677)
"""The aircraft does right by what it hears, though the truth is otherwise."""
MENDED_SEEDS = {
    "a slow UAV bars the way": 6771,
    "a slow UAV flies through the optimum": 54712665,
    "a UAV overtakes on a curve": 54712798,
    "a gap closes as we enter it": 180099136,
    "home jumps in a restart": 6945,
    "the autopilot reboots in a restart": 180099026,
    "the gauge sags in a restart": 54712844,
    "the gauge sags and jumps on a small pack": 216257892,
    "home is raised out of reach behind a zone": 216257788,
    "ignored setpoints are obeyed again as a return begins": 216258418,
    "a UAV is first heard close behind us": 216258219,
    "a velocity is turned by a few degrees": 216258430,
    "a corner sets off towards us at the end of the range": 216260240,
    'a "fly here" follows our RTL': 216259248,
    "the wind is unknown after a restart": 216258513,
    "a twin is heard first after a silence": 216259112,
    "the uplink dies in a freeze": 216258368,
    "a deep cut is weighed against a long graze": 216257817,
    "two UAVs box us in at the fence": 216258360,
    "our telemetry falls behind as the pilot hands over": 20381,
    "the optimum leads into a zone's pocket, with a corner behind us": 20778,
    "it catches up from a few metres behind": 20864,
    "it is called home just after a restart": 21109,
    "guidance hangs while our position is invalid": 21321,
    "two corrections of home arrive late": 84749647,
    "a slow UAV's last fix is wrong, and the mesh has a twin": 8541,
    "a restart leaves a paused aircraft in a zone's margin": 174998858,
    "a UAV's fixes are false all through a restart": 174999041,
    "a twin comes while a corner is frozen": 174999251,
    "a corner stands between us and an optimum beyond the fence": 133550534,
    "setpoints are ignored at speed, and the aircraft swings back": 133550938,
    "a fast UAV's relay freezes just after a fix": 133552161,
    "the gauge jumps to full as the node restarts": 133552715,
    "a restart finds a silent UAV's course in doubt": 133552746,
    "a slow UAV's relay freezes just after a fix": 46146457,
    "a UAV's first two fixes show a wrong course": 201585004,
    "we are called home while our position is invalid": 201585959,
    "a dodge needs all its speed in a turn": 201586356,
    "our position is invalid on the way round a zone": 201585103,
    "a restart hides a fast drain": 201584664,
    "the gauge is silent through a restart, and then sags": 201586162,
    "a silent gauge comes back with a jump": 201584986,
    "the pilot selects OFFBOARD just after a failsafe": 201585741,
    "the best place changes sides of a zone, and back": 201583817,
    "a paused aircraft dodges a UAV that is only just heard": 201583935,
    "the node dies in a dodge": 201584852,
    "a second take-off on a pack that drains fast": 268066833,
    "our position is invalid just as a start takes the aircraft": 268066621,
    "a path begins a few centimetres over the ceiling": 268065710,
    "the pilot hands back while our telemetry is behind": 266716374,
    "the gauge jumps and sags for half a minute after a restart": 128042817,
    "a sluggish aircraft makes way on its return": 128043299,
    "a stall widens the margins of a small triangle": 128042416,
    "a UAV's second fix is wrong, and its last": 128042036,
    "the pilot hands back as our telemetry stops": 128041735,
    "the link drops just before the aircraft lifts off": 128041586,
    "a helicopter hovers low over home": 2202374892,
    "a slow helicopter's altimeter puts it on the ground": 2202374939,
    "one reading puts a hovering helicopter on the ground": 2202375111,
    "a fast aircraft's turn is at first taken for a slighter one": 2229545525,
    "a turn's noisy rate puts a fast aircraft now left and now right": 2043633985,
    "a paused aircraft lies on the course of one that turns": 2043634212,
    "a slow UAV passes over home in a landing over known ground": 1229545231,
    "a landing's spot slides after a mesh UAV that drifts off home": 1229545508,
    "a dodge goes downhill and back, by a rangefinder alone": 1229545507,
    "a dodge uphill begins in a descent, by a rangefinder alone": 1229545533,
    "the node freezes for three seconds at 12 m/s": 1161921168,
    "a dodge descends, and then needs the higher ground": 1009184051,
    "the node restarts in a valley, with a file and a rangefinder": 1009184005,
}
DENSE_SEEDS = {
    "a twin's fix follows a UAV's first": 100022,
    "a squall drops again": 100373,
    "the node dies as the autopilot comes back from a power cut": 100464,
    "the gauge falls silent before its drain is known": 100512,
    "a wrong home is accepted, and then set back": 100885,
    "the mesh falls silent in a restart": 100929,
    "our position is lost in a landing": 100944,
    "a slow UAV falls silent after its first fixes": 101396,
    "a UAV comes while our landing is ignored": 101576,
}
"""With twice the faults."""
NARROW_ESCAPES = (10164, 10572, 10771, 500074)
"""A velocity is wrong or unconfirmed, a twin is in the way, or a UAV overtakes."""


@pytest.fixture(scope="module")
def verdicts():
    """Prints, with -s, how much each rule was put to the test."""
    yield (found := [])
    print(f"\n{summary(found)}")


@pytest.mark.long
@pytest.mark.parametrize("seed", sorted({*range(FLIGHTS), *OWN_SEEDS, *HARD_SEEDS, *SUBTLE_SEEDS}))
def test_every_rule_holds(seed, verdicts):
    whole = seed < FLIGHTS or seed in OWN_SEEDS
    flight = flight_of(seed, sortie=None if whole else ())
    verdicts.append(verdict := fly(flight, follow_up=whole))
    assert not verdict.breaches, str(verdict)


@pytest.mark.long
@pytest.mark.parametrize("case", MENDED_SEEDS | DENSE_SEEDS)
def test_a_rare_coincidence_is_met(case):
    seed = (MENDED_SEEDS | DENSE_SEEDS)[case]
    verdict = fly(flight_of(seed, density=1 + (case in DENSE_SEEDS)))
    assert not verdict.breaches, str(verdict)


@pytest.mark.long
@pytest.mark.parametrize("seed", NARROW_ESCAPES)
def test_a_narrow_escape_is_taken(seed):
    def measure(flight):
        apart_m = min(abs(flight.place_m(name) - flight.position_m) for name in flight.uavs)
        margins_m.append(apart_m - flight.guidance.settings.min_separation)

    margins_m = []
    verdict = fly(flight_of(seed), measure, until_s=32.0)
    assert not verdict.breaches, str(verdict)
    assert 0.0 < min(margins_m) < 10.0


def test_the_first_seeds_have_every_kind_and_the_chosen_ones_are_patrols():
    assert {*map(Kind.of, (*range(10), *OWN_SEEDS))} == {*Kind}
    assert {*map(Kind.of, (*HARD_SEEDS, *SUBTLE_SEEDS, *NARROW_ESCAPES))} == {Kind.PATROL}


def test_a_kind_with_seeds_of_its_own_counts_from_their_start():
    assert next(Kind.HILLS.seeds(7)) == next(Kind.HILLS.seeds(1_000_000_007)) == 1_000_000_007
    assert next(Kind.SORTIE.seeds(7)) == 13
    with pytest.raises(ValueError, match="another kind"):
        Kind.HILLS.seeds(next(Kind.ENCOUNTER.seeds()))


def test_the_tally_gives_the_count_and_the_depth_of_each_excuse():
    def excused(seed, depth_m):
        excuse = {"rule": "a_rule", "cause": "why", "lasted_s": 2.0, "depth": depth_m, "unit": "m"}
        return Verdict(seed, {}, excuses=[excuse])

    text = summary([excused(0, 1.0), excused(1, 9.0), excused(2, 2.0), Verdict(3, {"other": "x"})])
    assert "3 of a_rule, since why: 2.0 m deep in the median, at most 9.0 m and 2.0 s" in text
    assert "1 other [3]" in text
    assert "1 of the kind sortie, of which 1 failed" in text


@pytest.mark.long
def test_the_benchmark_resumes_and_merges(tmp_path):
    def run(*arguments):
        script = Path(__file__).parents[2] / "benchmarks" / "campaign.py"
        command = [sys.executable, script, "--json", *arguments]
        return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=False).stdout)

    first, second = tmp_path / "first.jsonl", tmp_path / "second.jsonl"
    kept = json.dumps(dataclasses.asdict(Verdict(15, {"kept": ""}, [], {"faults": 1}, [], -1.0)))
    first.write_text(f"{kept}\n{kept[:-9]}")
    resumed = run("--first", "15", "--flights", "2", "--keep", first)
    assert (resumed["flights"], resumed["failed_seeds"][0], resumed["closest_seed"]) == (2, 15, 15)
    second.write_text(kept.replace('"seed": 15', '"seed": 9'))
    merged = run("--merge", first, second)
    assert (merged["flights"], merged["seen"]["faults"]) == (3, resumed["seen"]["faults"] + 1)


def patrols():
    return Kind.PATROL.seeds()


def assert_caught(sabotage, seeds, verdict_of, rules, monkeypatch):
    """One of the flights breaches all those rules, and none of them once it is mended."""
    with monkeypatch.context() as patch:
        sabotage(patch)
        caught = next((seed for seed in seeds if verdict_of(seed).breaches.keys() >= rules), None)
    assert caught is not None
    assert not verdict_of(caught).breaches.keys() & rules


def with_bounds(patch, range_m=None, **changes):
    build = Bounds.__init__

    def sabotaged(self, airspace, home, max_range_m, corridor):
        airspace = dataclasses.replace(airspace, **changes)
        build(self, airspace, home, range_m or max_range_m, corridor)

    patch.setattr(Bounds, "__init__", sabotaged)


def ignore_zones(patch):
    with_bounds(patch, zones=Zones())


def ignore_the_fence(patch):
    with_bounds(patch, fence=Fence())


def ignore_the_range(patch):
    with_bounds(patch, range_m=1e4)


def ignore_other_uavs(patch):
    patch.setattr(Trajectory, "_obstacles", lambda *_: [])


def start_unasked(patch):
    step = Guidance.step

    def start_and_step(self, now_s, status):
        if now_s > 15.0:
            self.start()
        return step(self, now_s, status)

    patch.setattr(Guidance, "step", start_and_step)


def never_resume(patch):
    patch.setattr(Custody, "holds_for_us", False)


def return_by_rtl(patch):
    call = Guidance.return_home
    patch.setattr(Guidance, "return_home", lambda self: call(self) and call(self))


def stay_put(patch):
    patch.setattr(Intent, "hold", property(lambda _: True, lambda *_: None))


def repeat_moving_setpoints(patch):
    patch.setattr(SetpointStream, "brake", lambda _: None)


def with_parameter(patch, name, value):
    def unsafe(firmware, release):
        safe = safe_parameters(firmware, release)
        return {**safe, name: value} if name in safe else safe

    patch.setattr(vehicles, "safe_parameters", unsafe)
    skip_the_checks(patch)


def skip_the_checks(patch):
    patch.setattr(guidance, "aircraft_checks", lambda *_: ())


def expect_no_answer(patch):
    patch.setattr(ModePoll, "unanswered_s", lambda *_: 0.0)


def leave_the_loop_open(patch):
    patch.setattr(Following, "update", lambda *_: None)


def swallow_clicks(patch):
    patch.setattr(Clicks, "receive", lambda *_, **__: False)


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
    patch.setattr(
        horizontal, "TUNING", dataclasses.replace(horizontal.TUNING, tow_leashes=math.inf)
    )


def corrects_home(flight):
    return flight.firmware is Firmware.PX4 and flight.vehicle.version >= (1, 17)


def has_a_wide_mesh(flight):
    return abs(flight.place_m("A") - flight.place_m("B")) > 160.0 and not flight.scenario.no_fly


def disown_for_long(flight):
    flight.vehicle.set_position_valid(False)
    flight.at(flight.now_s + 14.0, flight.vouch_for_position)


def has_a_zone_in_the_way(flight):
    way = LineString([(0.0, 0.0), (flight.optimum_m().real, flight.optimum_m().imag)])
    zones = (Polygon([(at.real, at.imag) for at in ring]) for ring in flight.scenario.no_fly)
    return any(map(way.intersects, zones))


def has_a_fence_in_the_way(flight):
    return flight.scenario.fence_m < min(
        abs(flight.optimum_m()), flight.guidance.settings.max_range
    )


def has_too_little_range(flight):
    return flight.guidance.settings.max_range < min(
        abs(flight.optimum_m()), flight.scenario.fence_m
    )


def has_far_to_go(flight):
    busy = flight.scenario.no_fly or flight.guidance.settings.auto_start
    return abs(flight.optimum_m()) > 50.0 and not busy


def is_a_far_px4(flight):
    return flight.firmware is Firmware.PX4 and has_far_to_go(flight)


def is_a_far_arducopter(flight):
    return flight.firmware is Firmware.ARDUPILOT and has_far_to_go(flight)


def take_over(flight):
    flight.vehicle.select_mode(PILOT_MODE[flight.firmware])


def fail(fault, duration_s=14.0):
    return lambda flight: flight.until_s.update({fault: flight.now_s + duration_s})


LIMITS = "setpoints_keep_the_limits"
SABOTAGE = [
    (ignore_zones, has_a_zone_in_the_way, None, 30.0, {LIMITS, "keeps_out_of_zones"}),
    (ignore_the_fence, has_a_fence_in_the_way, None, 30.0, {LIMITS}),
    (ignore_the_range, has_too_little_range, None, 30.0, {LIMITS, "keeps_in_range"}),
    (ignore_other_uavs, has_far_to_go, FaultyFlight.send_intruder, 28.0, {"keeps_separation"}),
    (start_unasked, has_far_to_go, take_over, 18.0, {"takes_only_when_told"}),
    (never_resume, is_a_far_px4, fail(Fault.LINK, 2.0), 25.0, {"resumes_after_an_outage"}),
    (return_by_rtl, has_far_to_go, FaultyFlight.recall, 14.0, {"leaves_rtl_for_last"}),
    (stay_put, has_far_to_go, None, 35.0, {"reaches_the_optimum"}),
    (
        repeat_moving_setpoints,
        has_far_to_go,
        fail(Fault.HANG),
        14.0,
        {"never_repeats_a_moving_setpoint"},
    ),
    (
        let_ardupilot_wait_for_setpoints,
        is_a_far_arducopter,
        fail(Fault.LINK),
        26.0,
        {"comes_to_rest"},
    ),
    (keep_px4s_default_failsafe, is_a_far_px4, fail(Fault.LINK), 20.0, {"never_sinks"}),
    (
        expect_no_answer,
        is_a_far_arducopter,
        fail("uplink"),
        16.0,
        {"notices_that_it_is_not_obeyed"},
    ),
    (
        leave_the_loop_open,
        is_a_far_arducopter,
        fail(Fault.IGNORED),
        26.0,
        {"notices_that_it_is_not_obeyed"},
    ),
    (swallow_clicks, is_a_far_arducopter, FaultyFlight.fly_here, 13.9, {"takes_only_when_told"}),
    (ignore_px4s_corrections, corrects_home, FaultyFlight.change_home, 30.0, {"never_sinks"}),
    (trust_an_invalid_position, has_a_wide_mesh, disown_for_long, 26.0, {"comes_to_rest"}),
    (
        ignore_resets,
        has_far_to_go,
        FaultyFlight.reset_estimate,
        16.0,
        {"setpoints_stay_with_the_aircraft"},
    ),
]
"""The safeguard, the flights that need it, what strikes at 12 s, when they end, and the rules."""


@pytest.mark.long
@pytest.mark.parametrize("row", SABOTAGE, ids=lambda row: row[0].__name__)
def test_the_judge_catches_a_safeguard_that_is_taken_out(row, monkeypatch):
    sabotage, suits, fault, until_s, rules = row

    def verdict_of(seed):
        flight = flight_of(seed, faulty=False)
        if fault:
            flight.at(12.0, fault, flight)
        return fly(flight, until_s=until_s)

    seeds = filter(lambda seed: suits(flight_of(seed, faulty=False)), patrols())
    assert_caught(sabotage, itertools.islice(seeds, 8), verdict_of, rules, monkeypatch)


@pytest.mark.long
@pytest.mark.parametrize(
    ("kind", "unheard", "rules"),
    [
        (Kind.HILLS, {"terrain": (), "range_m": None}, {"keeps_its_clearance"}),
        (Kind.ENCOUNTER, {"traffic": ()}, {"never_nearly_collides", "warns_of_traffic_early"}),
    ],
    ids=["the ground", "traffic"],
)
def test_the_judge_catches_a_node_that_hears_nothing_of(kind, unheard, rules, monkeypatch):
    step = Guidance.step

    def deafen(patch):
        patch.setattr(
            Guidance,
            "step",
            lambda self, now_s, status: step(self, now_s, dataclasses.replace(status, **unheard)),
        )

    def verdict_of(seed):
        return fly(flight_of(seed, faulty=False), until_s=110.0)

    seeds = (seed for seed in kind.seeds() if not flight_of(seed).scenario.survey)
    assert_caught(deafen, itertools.islice(seeds, 8), verdict_of, rules, monkeypatch)


def ignore_the_battery(patch):
    patch.setattr(PackGauge, "update", lambda *_: None)


def believe_every_reading(patch):
    def believe(self, pack, *_):
        self.charge, self.settled = pack.charge, True

    patch.setattr(PackGauge, "update", believe)


def ignore_landings(patch):
    patch.setattr(FlightWatch, "state", lambda *_: FlightState.FLYING)


def ignore_the_operator(patch):
    receive = Gimbal.receive

    def see_nobody(self, *given):
        receive(self, *given)
        self._owner = self._owner if self._owner == self._us else (0, 0)

    patch.setattr(Gimbal, "receive", see_nobody)


@pytest.mark.long
@pytest.mark.parametrize(
    ("sabotage", "fault", "rule"),
    [
        (ignore_the_battery, "run_low", "leaves_in_time"),
        (believe_every_reading, "jump_the_gauge", "leaves_only_for_a_reason"),
        (ignore_landings, "land_a_corner", "drops_a_landed_corner"),
        (ignore_the_operator, "take_the_gimbal", "shares_the_gimbal"),
    ],
    ids=lambda each: getattr(each, "__name__", ""),
)
def test_the_judge_catches_a_fault_of_the_sortie(sabotage, fault, rule, monkeypatch):
    def verdict_of(seed):
        return fly(flight_of(seed, faulty=False, sortie=[fault]), until_s=90.0)

    assert_caught(sabotage, itertools.islice(patrols(), 12), verdict_of, {rule}, monkeypatch)
