"""A slow radio, and what goes wrong on one. Distances are judged on true positions."""

import cmath
import functools
import itertools
import math
import random
from dataclasses import replace

import pytest
from support.flights import TRIANGLE, Flight, moving, states_of

from esd_planner.model.catalogue import MeshNotice
from esd_planner.model.observations import Fix, FlightState
from esd_planner.model.states import State

DRIFTING = {name: moving(place, -1.0 + 1.0j) for name, place in TRIANGLE.items()}
HOME_AMSL_M = 488.0
DODGE_EXCESS_M_S = 1.0
"""What docs/safety.md allows an aircraft over max_speed while it dodges."""
LATENESS = MeshNotice.LATE, MeshNotice.LATER, MeshNotice.LATE_OR_BEHIND


class RadioFlight(Flight):
    """`change_fix` gives the fixes that are sent in place of a true one, each with its arrival."""

    def __init__(self, *given, rate_hz=10, delay_s=0.1, noise_m=0.0, velocity=False, **options):
        super().__init__(*given, **options)
        self.rate_hz, self.delay_s, self.noise_m, self.velocity = (
            rate_hz,
            delay_s,
            noise_m,
            velocity,
        )
        self.change_fix = lambda fix: [fix]
        self._under_way, self._draw = [], random.Random(1)

    def step(self):
        self.silent, now_s = set(self.uavs), self.now_s + 0.05
        if round(now_s * 20) % round(20 / self.rate_hz) == 0:
            for name in self.uavs:
                self._under_way += self.change_fix(self._true_fix(name, now_s))
        self._under_way.sort(key=lambda fix: fix.received_s)
        while self._under_way and self._under_way[0].received_s <= now_s + 1e-9:
            self.guidance.observe(self._under_way.pop(0))
        return super().step()

    def _true_fix(self, name, now_s):
        before_m, at_m, after_m = (self.place_m(name, now_s + by_s) for by_s in (-0.01, 0, 0.01))
        errors = [complex(*(self._draw.gauss(0, self.noise_m) for _ in "en")) for _ in "pv"]
        velocity_m_s = (after_m - before_m) / 0.02 + 0.7 * errors[1] if self.velocity else None
        position = self.frame.to_geo(at_m + errors[0])
        return Fix(
            name,
            position,
            now_s + self.delay_s,
            now_s,
            velocity_m_s=velocity_m_s,
            flight_state=FlightState.FLYING,
        )

    def spoil(self, uav, change):
        """From now on, `change` makes each fix of `uav` into one, several or none."""

        def change_fix(fix):
            changed = change(fix) if fix.uav == uav else fix
            return [changed] if isinstance(changed, Fix) else changed or []

        self.change_fix = change_fix

    def shifted(self, fix, by_m):
        return replace(fix, position=self.frame.to_geo(self.frame.to_local(fix.position) + by_m))

    def on_station(self):
        self.engage().run(30.0)
        assert self.off_m() < 1.0
        return self

    def off_m(self):
        return abs(self.position_m - self.optimum_m())

    def send_across(self, speed_m_s, heading_rad=2.6, offset_m=0.0, in_s=15.0):
        along = cmath.rect(1.0, heading_rad)
        start_m = self.position_m + along * complex(-in_s * speed_m_s, offset_m)
        self.uavs["X"] = lambda time_s, now_s=self.now_s: (
            start_m + along * speed_m_s * (time_s - now_s)
        )

    def named(self, *kinds):
        """The start of each unbroken run of warnings of those kinds."""
        notices = (
            next((each for each in step.decision.warnings if each.kind in kinds), None)
            for step in self.steps
        )
        return [next(run) for found, run in itertools.groupby(notices, bool) if found]

    def seen_m(self, name):
        [seen] = (each for each in self.decision.sightings if each.uav == name)
        return self.frame.to_local(seen.motion.position)

    def health(self, name):
        [health] = (each for each in self.guidance.health(self.now_s) if each.uav == name)
        return health


def legs(start_m, *ends_m, after_s, speed_m_s=4.0, ramp_s=2.0, wait_s=3.0):
    """A UAV that waits until `after_s`, then flies to each place in turn, and stops there."""

    def flown_m(since_s):
        ramped_s = min(max(since_s, 0.0), ramp_s)
        return speed_m_s * (ramped_s**2 / (2 * ramp_s) + max(since_s - ramp_s, 0.0))

    def place_m(time_s):
        since_s = time_s - after_s
        for from_m, to_m in itertools.pairwise((start_m, *ends_m)):
            leg_s = abs(to_m - from_m) / speed_m_s
            if since_s < leg_s + ramp_s:
                share = (flown_m(since_s) - flown_m(since_s - leg_s)) / abs(to_m - from_m)
                return from_m + share * (to_m - from_m)
            since_s -= leg_s + ramp_s + wait_s
        return ends_m[-1]

    return place_m


@pytest.mark.long
@pytest.mark.parametrize("behind_s", [45.0, 5.0, 1e6, -45.0])
def test_a_uav_that_returns_with_another_clock_is_tracked_again(behind_s):
    flight = RadioFlight(mesh=DRIFTING).on_station()
    flight.spoil("B", lambda _: None)
    flight.run(60.0)
    flight.spoil("B", lambda fix: replace(fix, stamp_s=fix.stamp_s - behind_s))
    flight.reach(State.TRACKING, within_s=2.0)
    assert states_of(flight.run(40.0)) == [State.TRACKING]
    assert flight.off_m() < 0.2


@pytest.mark.parametrize("rate_hz", [10, 5, 1])
def test_a_uav_that_returns_after_a_long_gap_is_not_taken_to_hover(rate_hz):
    flight = RadioFlight(rate_hz=rate_hz, noise_m=0.1).on_station()
    flight.send_across(5.0, offset_m=60.0)
    flight.run(5.0)
    flight.spoil("X", lambda _: None)
    flight.run(12.0)
    flight.spoil("X", lambda fix: fix)
    flight.run_until(lambda: flight.health("X").silence_s < 1.0)
    for step in flight.run(1.0):
        [seen] = (each for each in step.decision.sightings if each.uav == "X")
        assert abs(seen.motion.velocity_m_s - cmath.rect(5.0, 2.6)) < 2.5


def test_a_uav_that_came_to_rest_unheard_is_not_taken_for_frozen():
    mesh = TRIANGLE | {"B": legs(TRIANGLE["B"], TRIANGLE["B"] + 30.0, after_s=40.0)}
    flight = RadioFlight(mesh=mesh).on_station()
    flight.run_until(lambda: flight.now_s > 44.0)
    flight.spoil("B", lambda _: None)
    flight.run(10.0)
    flight.spoil("B", lambda fix: fix)
    flight.run(20.0)
    assert (flight.state, flight.named(MeshNotice.FROZEN)) == (State.TRACKING, [])


@pytest.mark.long
@pytest.mark.parametrize("clock_error_s", [0.0, 1e3])
@pytest.mark.parametrize("over_s", [0.01, 8.0])
@pytest.mark.parametrize("rate_hz", [10, 2])
def test_separation_holds_after_the_delay_has_grown(firmware, rate_hz, over_s, clock_error_s):
    flight = RadioFlight(firmware, rate_hz=rate_hz).on_station()
    flight.send_across(5.0, in_s=25.0)
    began_s = flight.now_s + 3.0

    def later(fix):
        more_s = 1.6 * min(1.0, max(0.0, fix.stamp_s - began_s) / over_s)
        return replace(fix, received_s=fix.received_s + more_s, stamp_s=fix.stamp_s + clock_error_s)

    flight.spoil("X", later)
    assert flight.closest_approach_m(flight.run(35.0)) > 10.0
    [notice] = flight.named(*LATENESS)
    assert notice.values["uav"] == "X"


@pytest.mark.long
@pytest.mark.parametrize("speed_m_s", [4.0, 10.0])
@pytest.mark.parametrize(
    ("delay_s", "behind_s"), [(2.0, 0.0), (0.1, 1.9), (5.0, 0.0)], ids=["late", "clock", "later"]
)
def test_a_lag_that_may_be_delay_or_clock_is_safe_as_either(firmware, delay_s, behind_s, speed_m_s):
    flight = RadioFlight(firmware).on_station()
    flight.send_across(speed_m_s, in_s=20.0)
    flight.spoil(
        "X",
        lambda fix: replace(fix, received_s=fix.stamp_s + delay_s, stamp_s=fix.stamp_s - behind_s),
    )
    assert flight.closest_approach_m(flight.run(30.0)) > 10.0
    [notice] = flight.named(*LATENESS)
    assert notice.values["lag_s"] == pytest.approx(delay_s + behind_s, abs=0.05)
    assert notice.kind is MeshNotice.LATE_OR_BEHIND
    assert flight.health("X").warnings == (notice,)


@pytest.mark.parametrize(("pose_delay", "warnings"), [(0.2, 3), (2.0, 0)])
def test_a_mesh_that_is_always_two_seconds_late_is_followed(pose_delay, warnings):
    flight = RadioFlight(mesh=DRIFTING, delay_s=2.0, pose_delay=pose_delay).on_station()
    assert flight.off_m() < 0.1
    assert len(flight.decision.warnings) == warnings


@pytest.mark.long
@pytest.mark.parametrize("velocity", [False, True])
@pytest.mark.parametrize("offset_m", [0.0, 3.0, -7.0])
@pytest.mark.parametrize("speed_m_s", [10.0, 15.0])
def test_a_fast_uav_that_is_heard_at_2_hz_is_avoided(firmware, speed_m_s, offset_m, velocity):
    flight = RadioFlight(firmware, rate_hz=2, delay_s=0.5, noise_m=0.1, velocity=velocity)
    flight.on_station().send_across(speed_m_s, offset_m=offset_m, in_s=10.0)
    steps = flight.run(25.0)
    assert flight.closest_approach_m(steps) > 10.0
    assert max(abs(step.truth.velocity_m_s) for step in steps) < 5.0 + DODGE_EXCESS_M_S
    assert flight.off_m() < 0.5


@pytest.mark.long
@pytest.mark.parametrize("velocity", [False, True])
@pytest.mark.parametrize("noise_m", [0.0, 0.1])
@pytest.mark.parametrize("rate_hz", [10, 4, 2, 1])
def test_one_wrong_fix_before_a_silence_does_not_make_us_dart(rate_hz, noise_m, velocity):
    flight = RadioFlight(rate_hz=rate_hz, noise_m=noise_m, velocity=velocity).on_station()
    station_m, errors_m = flight.position_m, [1.9]
    flight.spoil("B", lambda fix: errors_m and flight.shifted(fix, errors_m.pop()))
    steps = flight.run(20.0)
    assert max(abs(flight.frame.to_local(step.truth.position) - station_m) for step in steps) < 3.0
    assert abs(flight.seen_m("B") - flight.place_m("B")) < 3.0


@pytest.mark.long
@pytest.mark.parametrize("velocity", [False, True])
@pytest.mark.parametrize(("rate_hz", "noise_m"), [(10, 0.0), (10, 0.3), (2, 0.1), (1, 0.0)])
def test_a_relay_that_repeats_a_position_is_distrusted(rate_hz, noise_m, velocity):
    flight = RadioFlight(rate_hz=rate_hz, noise_m=noise_m, velocity=velocity).on_station()
    flight.uavs["B"] = legs(TRIANGLE["B"], TRIANGLE["B"] + 400j, after_s=flight.now_s)
    flight.run(8.0)
    first = {}
    flight.spoil(
        "B",
        lambda fix: replace(
            first.setdefault("fix", fix), received_s=fix.received_s, stamp_s=fix.stamp_s
        ),
    )
    flight.run(5.0 + 1 / rate_hz)
    assert flight.state in (State.COASTING, State.HOLDING)
    assert flight.named(MeshNotice.FROZEN)
    flight.run(20.0)
    assert len(flight.named(MeshNotice.FROZEN)) == 1
    flight.change_fix = lambda fix: [fix]
    flight.reach(State.TRACKING, within_s=4.0)


@pytest.mark.long
def test_a_uav_behind_a_frozen_relay_is_avoided_along_its_course():
    flight = RadioFlight(noise_m=0.1).on_station()
    flight.send_across(3.0, in_s=30.0)
    flight.run(10.0)
    place = flight.frame.to_geo(flight.place_m("X"))
    flight.spoil("X", lambda fix: replace(fix, position=place))
    assert flight.closest_approach_m(flight.run(35.0)) > 10.0


@pytest.mark.long
@pytest.mark.parametrize("remembering", [True, False])
def test_a_silent_uav_is_avoided_along_its_course_after_a_restart(remembering):
    flight = RadioFlight(noise_m=0.1).on_station()
    flight.send_across(3.0, in_s=30.0)
    flight.run(10.0)
    flight.spoil("X", lambda _: None)
    flight.run(5.0)
    flight.restart(remembering=remembering)
    assert (flight.closest_approach_m(flight.run(30.0)) > 10.0) == remembering


@pytest.mark.long
@pytest.mark.parametrize("ramp_s", [1.0, 2.0])
@pytest.mark.parametrize("rate_hz", [10, 4, 2, 1])
def test_a_true_hover_is_not_taken_for_a_frozen_relay(rate_hz, ramp_s):
    ends_m = [TRIANGLE["B"] + way_m for way_m in (17.3, 12j, -9.1, 5 - 11j, 20.2)]
    mesh = {**TRIANGLE, "B": legs(TRIANGLE["B"], *ends_m, after_s=30.0, ramp_s=ramp_s, wait_s=7.3)}
    flight = RadioFlight(mesh=mesh, rate_hz=rate_hz).engage()
    assert states_of(flight.run(110.0)) == [State.TRACKING]
    assert not any(step.decision.warnings for step in flight.steps)


@pytest.mark.parametrize(
    "claim",
    [{"accuracy_m": 500.0}, {"accuracy_m": 80.0, "dead_reckoning": True}, {"dead_reckoning": True}],
)
def test_an_inaccurate_uav_is_not_followed_and_gets_a_wider_berth(claim):
    flight = RadioFlight().on_station()
    station_m, began_s, error_m = flight.position_m, flight.now_s, flight.health("B").error_m
    flight.spoil(
        "B", lambda fix: replace(flight.shifted(fix, 6 * (fix.stamp_s - began_s)), **claim)
    )
    flight.run(20.0)
    assert abs(flight.position_m - station_m) < 0.5
    assert flight.state is State.HOLDING
    assert flight.health("B").error_m > error_m + 15.0
    kind = MeshNotice.DEAD_RECKONING if "dead_reckoning" in claim else MeshNotice.INACCURATE
    assert len(flight.named(kind)) == 1
    flight.change_fix = lambda fix: [fix]
    flight.reach(State.TRACKING, within_s=2.0)


@pytest.mark.parametrize("accuracy_m", [4.0, 15.0])
def test_the_distance_kept_grows_with_the_claimed_error(accuracy_m):
    flight = RadioFlight().on_station()
    flight.send_across(3.0, in_s=30.0)
    flight.spoil("X", lambda fix: replace(fix, accuracy_m=accuracy_m))
    assert flight.closest_approach_m(flight.run(45.0)) > 10.0 + min(2 * accuracy_m, 20.0)


@pytest.mark.long
@pytest.mark.parametrize("rate_hz", [10, 2, 1])
@pytest.mark.parametrize("apart_m", [200.0, -40j])
@pytest.mark.parametrize("from_the_start", [True, False])
def test_two_uavs_under_one_name(from_the_start, apart_m, rate_hz):
    flight = RadioFlight(rate_hz=rate_hz, noise_m=0.1)
    if not from_the_start:
        flight.on_station()

    def twice(fix):
        twin = flight.shifted(fix, apart_m)
        return [fix, replace(twin, stamp_s=fix.stamp_s + 0.03, received_s=fix.received_s + 0.03)]

    flight.spoil("B", twice)
    flight.run(40.0)
    assert len(flight.named(MeshNotice.DOUBLED)) == 1
    assert flight.health("B").confused == from_the_start
    if from_the_start:
        assert flight.state is State.WAITING
    else:
        assert flight.state is State.TRACKING
        assert flight.off_m() < 0.5
    flight.change_fix = lambda fix: [fix]
    flight.run(25.0)
    assert not flight.decision.warnings
    assert abs(flight.seen_m("B") - flight.place_m("B")) < 0.5


def test_both_uavs_under_one_name_are_avoided():
    flight = RadioFlight().on_station()
    flight.send_across(4.0)
    flight.spoil("X", lambda fix: replace(fix, uav="B"))
    assert flight.closest_approach_m(flight.run(25.0)) > 10.0


@pytest.mark.parametrize("clock_error_s", [0.0, -1e4])
def test_fixes_that_come_in_bursts_are_timed_by_their_stamps(firmware, clock_error_s):
    flight = RadioFlight(firmware, mesh=DRIFTING, noise_m=0.1, velocity=True)
    flight.change_fix = lambda fix: [
        replace(
            fix,
            received_s=2.5 * math.ceil(fix.received_s / 2.5),
            stamp_s=fix.stamp_s + clock_error_s,
        )
    ]
    flight.on_station().send_across(5.0)
    steps = flight.run(25.0)
    assert flight.closest_approach_m(steps) > 10.0
    assert states_of(steps) == [State.TRACKING]


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
def test_one_hertz_with_loss_is_tracked_in_silence(seed):
    flight, draw = RadioFlight(mesh=DRIFTING, rate_hz=1, noise_m=0.1), random.Random(seed)
    flight.change_fix = lambda fix: [fix] * (draw.random() > 0.1)
    steps = flight.on_station().run(120.0)
    assert states_of(steps) == [State.TRACKING]
    assert not any(step.decision.events or step.decision.warnings for step in steps)


@pytest.mark.parametrize(
    ("rate_hz", "mesh_timeout", "timeout_s"), [(10, 0, 1.5), (2, 0, 2.25), (1, 0, 4.5), (1, 2, 2.0)]
)
def test_the_time_out_follows_the_rate_unless_it_is_set(rate_hz, mesh_timeout, timeout_s):
    flight = RadioFlight(rate_hz=rate_hz, mesh_timeout=mesh_timeout).on_station()
    flight.spoil("B", lambda _: None)
    flight.reach(State.COASTING)
    assert flight.health("B").silence_s == pytest.approx(timeout_s, abs=0.06)


WRONG_VELOCITIES = {
    "zeros": lambda velocity: 0j,
    "north for east": lambda velocity: complex(velocity.imag, velocity.real),
    "turned": lambda velocity: velocity * 1j,
    "centimetres": lambda velocity: velocity * 100,
}


def mean_off_m(change, rate_hz, first_leg_m=20j):
    ends_m = [TRIANGLE["B"] + way_m for way_m in (first_leg_m, -10 + 15j, -10 - 10j, 20)]
    mesh = {**TRIANGLE, "B": legs(TRIANGLE["B"], *ends_m, after_s=45.0)}
    flight = RadioFlight(mesh=mesh, rate_hz=rate_hz, delay_s=0.5, noise_m=0.1, velocity=True)
    flight.spoil("B", lambda fix: replace(fix, velocity_m_s=change(fix.velocity_m_s)))
    flight.on_station()
    return flight, sum(flight.step() and flight.off_m() for _ in range(1200)) / 1200


@functools.cache
def off_without_velocity_m(rate_hz):
    return mean_off_m(lambda _: None, rate_hz)[1]


@pytest.mark.long
@pytest.mark.parametrize("rate_hz", [10, 2])
@pytest.mark.parametrize("kind", WRONG_VELOCITIES)
def test_a_wrong_velocity_is_named_and_does_no_harm(kind, rate_hz):
    flight, off_m = mean_off_m(WRONG_VELOCITIES[kind], rate_hz)
    [notice] = flight.named(MeshNotice.BAD_VELOCITY)
    assert notice.values["uav"] == "B"
    assert not flight.health("B").uses_velocity
    assert off_m < 1.05 * off_without_velocity_m(rate_hz)


def test_a_velocity_that_was_right_on_one_heading_is_set_aside_on_the_next():
    flight, _ = mean_off_m(WRONG_VELOCITIES["north for east"], 2, first_leg_m=15 + 15j)
    named_s = next(step.time_s for step in flight.steps if step.decision.warnings)
    turned_s = 45.0 + abs(15 + 15j) / 4.0 + 2.0 + 3.0
    assert turned_s < named_s < turned_s + 2.5
    assert not flight.health("B").uses_velocity


@pytest.mark.long
def test_a_right_velocity_is_used():
    flight, off_m = mean_off_m(lambda velocity: velocity, 2)
    assert flight.health("B").uses_velocity
    assert not flight.named(MeshNotice.BAD_VELOCITY)
    assert off_m < 0.8 * mean_off_m(lambda _: complex(math.nan), 2)[1]


def pass_at_a_height(above_m, datum="amsl", **settings):
    """The least distance, sideways and in height, to a UAV that flies right over the station."""
    flight = RadioFlight(**settings).on_station()
    flight.send_across(3.0, in_s=20.0)
    passing_s = flight.now_s + 20.0

    def with_height(fix):
        height_m = above_m(fix.stamp_s - passing_s)
        altitude_m = None if height_m is None else HOME_AMSL_M + 30.0 + height_m
        return replace(fix, altitude_m=altitude_m, datum=datum)

    flight.spoil("X", with_height)
    return flight.closest_approach_m(flight.run(30.0))


@pytest.mark.parametrize("above_m", [11.0, -11.0])
@pytest.mark.parametrize(("datum", "declared"), [("amsl", "unknown"), ("", "amsl")])
def test_a_uav_in_another_layer_is_not_avoided(above_m, datum, declared):
    settings = {"vertical_separation": 10.0, "separation_datum": declared}
    assert pass_at_a_height(lambda _: above_m, datum, **settings) < 0.5


@pytest.mark.long
@pytest.mark.parametrize(
    ("above_m", "datum", "vertical_separation"),
    [
        pytest.param(lambda _: 50.0, "amsl", 0.0, id="off"),
        pytest.param(lambda _: 9.0, "amsl", 10.0, id="too near"),
        pytest.param(lambda _: 50.0, "", 10.0, id="unknown datum"),
        pytest.param(lambda _: None, "amsl", 10.0, id="no height"),
        pytest.param(lambda _: math.nan, "amsl", 10.0, id="nan"),
        pytest.param(lambda time_s: 50.0 if time_s < -10 else None, "amsl", 10.0, id="stale"),
        pytest.param(lambda time_s: 9.0 - 2.0 * time_s, "amsl", 10.0, id="coming down"),
    ],
)
def test_any_other_height_counts_as_ours(above_m, datum, vertical_separation):
    assert pass_at_a_height(above_m, datum, vertical_separation=vertical_separation) > 10.0


@pytest.mark.parametrize(("above_m", "starts"), [(20.0, False), (35.0, False), (45.0, True)])
def test_a_take_off_waits_for_a_uav_in_a_layer_that_it_would_enter(above_m, starts):
    settings = {"vertical_separation": 10.0, "height_datums": ("ground",), "auto_start": True}
    flight = RadioFlight(mesh={**TRIANGLE, "A": 2 + 2j}, **settings)
    flight.change_fix = lambda fix: [replace(fix, altitude_m=above_m)]
    flight.run(20.0)
    assert flight.vehicle.armed == starts
