"""The autopilot's idea of where it is goes wrong, or home moves. The truth judges."""

from collections import deque

import pytest
from support.flights import TRIANGLE, Flight, moving
from support.link_bench import RELEASES, release_id

from esd_planner.model.catalogue import ComputerNotice, FlightNotice
from esd_planner.model.states import State
from esd_planner.model.vehicle import Firmware

PX4, ARDUPILOT = Firmware
each_release = pytest.mark.parametrize(("firmware", "version"), RELEASES, ids=release_id)
NEAR = {name: corner - (60 + 50j) for name, corner in TRIANGLE.items()}
DRIFTING = {name: moving(corner, 4j, after_s=15.0) for name, corner in NEAR.items()}


def tracking(firmware, version=None, **options):
    """On station, above a take-off spot that is near it."""
    vehicle = {"version": version, **options.pop("vehicle", {})}
    flight = Flight(firmware, auto_start=True, vehicle=vehicle, **{"mesh": NEAR, **options})
    flight.reach(State.TRACKING)
    flight.run(8.0)
    return flight


def heights_m(steps):
    return min(step.height_m for step in steps), max(step.height_m for step in steps)


def resume(flight, **options):
    flight.die(3.0)
    flight.restart(**options)
    steps = flight.run(6.0)
    assert flight.guidance.start().accepted
    steps += flight.run(10.0)
    assert flight.state is State.TRACKING
    return steps


def drift_and_correct(flight, steps, step_m):
    for _ in range(steps):
        for _ in range(100):
            flight.vehicle.shift_estimate(up_m=step_m / 100)
            flight.step()
        flight.vehicle.move_home(up_m=step_m)
    flight.run(12.0)


@pytest.mark.long
@pytest.mark.parametrize("version", [(1, 17, 0), (1, 18, 0)])
@pytest.mark.parametrize(("steps", "step_m"), [(9, 1.1), (9, -1.1), (1, 10.0)])
def test_the_true_height_holds_when_px4_corrects_home(version, steps, step_m):
    flight = tracking(PX4, version)
    drift_and_correct(flight, steps, step_m)
    assert flight.vehicle.height_m == pytest.approx(30.0, abs=0.2)
    assert heights_m(resume(flight)) == pytest.approx((30.0, 30.0), abs=0.3)


@pytest.mark.long
@each_release
@pytest.mark.parametrize("up_m", [-25.0, 25.0])
def test_a_moved_home_changes_no_height_even_across_a_restart(firmware, version, up_m):
    flight = tracking(firmware, version)
    flight.vehicle.move_home(40 + 0j, up_m)
    assert heights_m(flight.run(10.0) + resume(flight)) == pytest.approx((30.0, 30.0), abs=0.3)


@pytest.mark.parametrize(("firmware", "version"), [(PX4, (1, 16, 0)), (ARDUPILOT, (4, 8, 0))])
def test_only_a_user_changes_the_height_of_home_on_the_other_releases(firmware, version):
    flight = tracking(firmware, version)
    flight.vehicle.move_home(up_m=-25.0)
    assert heights_m(flight.run(10.0)) == pytest.approx((30.0, 30.0), abs=0.3)


def test_a_restart_that_has_lost_its_note_keeps_the_height_until_altitude_changes(firmware):
    flight = tracking(firmware)
    flight.vehicle.move_home(40 + 0j, -25.0)
    assert heights_m(resume(flight, remembering=False)) == pytest.approx((30.0, 30.0), abs=0.3)
    assert flight.decision.warnings[0] == FlightNotice.FOUND_HIGHER(height_m=55.0)
    flight.change(altitude=50.0)
    flight.run(10.0)
    assert flight.vehicle.height_m == pytest.approx(25.0, abs=0.3)


def test_the_fences_ceiling_moves_with_home(firmware):
    fence = {"GF_MAX_VER_DIST": 50} if firmware is PX4 else {"FENCE_ENABLE": 1, "FENCE_ALT_MAX": 50}
    flight = tracking(firmware, vehicle={"parameters": fence})
    flight.vehicle.move_home(5 + 0j, -19.0)
    flight.run(10.0)
    assert (flight.state, flight.vehicle.height_m) == (State.TRACKING, pytest.approx(29, abs=0.1))


@each_release
def test_a_position_that_is_marked_invalid_is_not_flown_on(firmware, version):
    flight = tracking(firmware, version, mesh=DRIFTING)
    flight.vehicle.set_position_valid(False)
    silent = version == (1, 15, 0)
    flight.reach(State.HOLDING, within_s=1.2 if silent else 0.3)
    flight.run(8.0)
    assert flight.speed_m_s < 0.2
    expected = FlightNotice.NO_POSITION if silent else FlightNotice.INVALID_POSITION
    assert flight.decision.reason.kind is expected
    flight.vehicle.set_position_valid(True)
    flight.reach(State.TRACKING, within_s=1.0)


@pytest.mark.parametrize("invalid_s", [0.3, 0.9, 1.2, 1.5, 1.8, 2.5])
def test_a_gap_in_the_setpoints_never_pulls_px4_out_of_its_failsafe_landing(invalid_s):
    """A reset ends the trajectory, and no new one can begin without a position."""
    flight = Flight(vehicle={"version": (1, 18, 0)}).under_way()
    flight.set_parameter("COM_OBL_RC_ACT", 4)
    flight.vehicle.set_position_valid(False)
    flight.run(0.7)
    flight.vehicle.shift_estimate(30.0)
    modes = [flight.step() and flight.vehicle.mode_name for _ in range(round(20 * invalid_s))]
    flight.vehicle.set_position_valid(True)
    modes += [flight.step() and flight.vehicle.mode_name for _ in range(100)]
    assert modes[-1] == ("LAND" if "LAND" in modes else "OFFBOARD")


def filtered(flight, keep):
    receive = flight.aircraft.protocol.receive
    flight.aircraft.protocol.receive = lambda message, now_s: (
        keep(message) and receive(message, now_s)
    )


def test_a_verdict_that_stops_coming_is_no_verdict(firmware):
    flight = tracking(firmware, (1, 18, 0) if firmware is PX4 else None)
    filtered(flight, lambda each: each.get_type() not in ("ESTIMATOR_STATUS", "EKF_STATUS_REPORT"))
    flight.reach(State.HOLDING, within_s=3.5)
    assert flight.decision.reason.kind is FlightNotice.NO_VERDICT


def test_a_px4_that_never_gives_a_verdict_is_flown_with_a_warning():
    flight = Flight(PX4, auto_start=True, vehicle={"version": (1, 18, 0)})
    filtered(flight, lambda message: message.get_type() != "ESTIMATOR_STATUS")
    (warning,) = flight.reach(State.TRACKING)[-1].status.warnings
    assert warning.kind is FlightNotice.NO_VERDICT


@pytest.mark.long
@pytest.mark.parametrize(("by_m", "up_m"), [(30j, 0.0), (0j, 30.0), (3 + 0j, -3.0)])
@pytest.mark.parametrize("doing", ["paused", "hung", "without a position"])
def test_a_reset_moves_no_aircraft_that_is_to_stay(firmware, doing, by_m, up_m):
    flight = tracking(firmware, (1, 18, 0) if firmware is PX4 else None)
    flight.guidance.hold()
    flight.vehicle.set_position_valid(doing != "without a position")
    wait = flight.hang if doing == "hung" else flight.run
    wait(2.0)
    before_m = flight.position_m
    flight.vehicle.shift_estimate(by_m, up_m)
    for _ in range(200):
        wait(0.05)
        assert abs(flight.position_m - before_m) < 0.5
        assert flight.vehicle.height_m == pytest.approx(30.0, abs=0.5)


def test_after_a_reset_the_optimum_is_regained_within_the_limits(firmware):
    flight = tracking(firmware, max_speed=3.0)
    flight.vehicle.shift_estimate(30j)
    steps = flight.run(25.0)
    assert max(abs(step.truth.velocity_m_s) for step in steps) < 3.3
    assert flight.position_m + 30j == pytest.approx(flight.optimum_m(), abs=0.3)
    events = [each.kind for step in steps for each in step.decision.events]
    assert events.count(FlightNotice.ESTIMATE_JUMPED) == 1


def test_hard_flying_is_no_reset(firmware):
    far = {name: corner + 200j for name, corner in TRIANGLE.items()}
    limits = {"max_speed": 20.0, "max_acceleration": 8.0}
    lively = {"max_speed_m_s": 25.0, "max_acceleration_m_s2": 9.0}
    flight = tracking(firmware, mesh=far, vehicle=lively, **limits)
    assert flight.speed_m_s > 15.0
    assert flight.run(15.0)[-1].status.resets == 0


def queued(flight, delay_s, lost=""):
    """Let the autopilot's messages wait in a queue for `delay_s()`."""
    queue, step = deque(), flight.vehicle.step

    def late(dt_s):
        queue.extend((flight.now_s, each) for each in step(dt_s) if each.get_type() != lost)
        count = sum(flight.now_s - sent_s >= delay_s() for sent_s, _ in queue)
        return [queue.popleft()[1] for _ in range(count)]

    flight.vehicle.step = late


@pytest.mark.long
@pytest.mark.parametrize("lost", ["", "TIMESYNC"])
@pytest.mark.parametrize("growth", [0.1, 0.5])
def test_telemetry_that_falls_behind_is_not_flown_on(firmware, growth, lost):
    flight = tracking(firmware, mesh=DRIFTING)
    began_s, worst_s = flight.now_s, [4.0]
    queued(flight, lambda: min(growth * (flight.now_s - began_s), worst_s[0]), lost)
    flight.reach(State.HOLDING, within_s=1.3 / growth)
    flight.run(45.0)
    assert flight.speed_m_s < 0.1
    assert flight.decision.reason.kind is FlightNotice.TELEMETRY_LATE
    assert flight.decision.reason.values["lag_s"] == pytest.approx(4.0, abs=0.15)
    worst_s[0] = 0.0
    flight.reach(State.TRACKING, within_s=1.0)


def test_telemetry_that_falls_behind_at_once_stops_the_aircraft_and_is_named(firmware):
    flight = tracking(firmware, mesh=DRIFTING)
    queued(flight, lambda: 4.0)
    flight.run(20.0)
    assert flight.speed_m_s < 0.1
    warning = flight.decision.warnings[0]
    assert warning.kind is FlightNotice.TELEMETRY_LATE
    assert 4.0 <= round(warning.values["lag_s"], 1) < 5.0


def test_telemetry_that_is_behind_from_the_start_is_not_flown_on(firmware):
    flight = Flight(firmware, auto_start=True)
    queued(flight, lambda: 4.0)
    flight.run(40.0)
    assert not flight.vehicle.armed
    assert flight.decision.reason.has(FlightNotice.TELEMETRY_LATE)


@pytest.mark.long
@pytest.mark.parametrize("pace", [0.5, 0.8, 1.0])
def test_a_slow_simulator_is_named_and_is_not_taken_for_late_telemetry(firmware, pace):
    flight = Flight(firmware, auto_start=True)
    step = flight.vehicle.step
    flight.vehicle.step = lambda dt_s: step(dt_s * pace)
    flight.reach(State.TRACKING)
    assert {each.decision.state for each in flight.run(60.0)} == {State.TRACKING}
    status = flight.steps[-1].status
    assert status.pace == pytest.approx(pace, abs=0.005)
    assert status.warnings == (() if pace == 1.0 else (ComputerNotice.SLOW_SIMULATOR(pace=pace),))
