"""An aircraft that does not follow is noticed, with the cause, and with no other cause."""

import cmath
import math

import pytest
from support.flights import TRIANGLE, Flight, kinds_of, moving, states_of

from esd_planner.model.catalogue import FlightNotice, HomewardNotice, LinkNotice
from esd_planner.model.states import State
from esd_planner.model.vehicle import Firmware

FAR = {name: corner + 200.0 for name, corner in TRIANGLE.items()}


def drop(flight, kind=None):
    """Lose all that we send, or one kind of message. Call the result to mend that."""
    receive = flight.vehicle.receive
    flight.vehicle.receive = lambda each: kind not in (None, each.get_type()) and receive(each)
    return lambda: setattr(flight.vehicle, "receive", receive)


def alert_within(flight, within_s):
    flight.run_until(flight.told, within_s)
    return flight.told()[0]


def test_a_dead_uplink_is_a_lost_link_until_it_is_back(firmware):
    flight = Flight(firmware).under_way()
    mend = drop(flight)
    flight.reach(State.LINK_LOST, within_s=1.0)
    assert flight.decision.reason.kind is LinkNotice.UNHEARD
    assert states_of(flight.run(20.0)) == [State.LINK_LOST]
    assert (flight.speed_m_s < 0.2, flight.decision.warnings) == (True, ())
    mend()
    flight.reach(State.TRACKING, within_s=5.0)


def test_an_uplink_that_died_before_the_hand_over_is_noticed_too():
    flight = Flight(Firmware.ARDUPILOT).hover()
    drop(flight)
    flight.vehicle.select_mode("GUIDED")
    assert State.TRACKING not in states_of(flight.run(10.0)[30:])


@pytest.mark.parametrize("wind_m_s", [0j, -5.0], ids=["calm", "in a headwind"])
def test_dropped_setpoints_are_told_and_the_flight_goes_on_when_they_arrive_again(wind_m_s):
    flight = Flight(Firmware.ARDUPILOT, mesh=FAR, vehicle={"top_airspeed_m_s": 15.0})
    flight.vehicle.set_wind(wind_m_s)
    mend = drop(flight.under_way(), "SET_POSITION_TARGET_GLOBAL_INT")
    assert alert_within(flight, 10.0).kind is FlightNotice.IGNORED
    assert states_of(flight.run(15.0)) == [State.FAULT]
    mend()
    steps = flight.reach(State.TRACKING, within_s=6.0) + flight.run(10.0)
    assert max(abs(step.truth.velocity_m_s) for step in steps) < 5.5
    assert (len(flight.told()), flight.decision.warnings) == (1, ())


def test_a_return_that_is_ignored_goes_by_rtl():
    flight = Flight(Firmware.ARDUPILOT, mesh=FAR).under_way()
    flight.run(5.0)
    drop(flight, "SET_POSITION_TARGET_GLOBAL_INT")
    flight.guidance.return_home()
    flight.run_until(lambda: flight.vehicle.mode_name == "RTL", within_s=25.0)
    assert flight.decision.reason.kind is HomewardNotice.RTL_IGNORED


def test_a_wind_that_carries_it_off_is_told_and_ends_the_flight(firmware):
    flight = Flight(firmware, mesh=FAR, vehicle={"top_airspeed_m_s": 10.0}).engage()
    flight.run(6.0)
    flight.vehicle.set_wind(-13.0)
    assert alert_within(flight, 10.0).kind is FlightNotice.CARRIED_OFF
    flight.reach(State.RETURNING, within_s=11.0)


def test_a_headwind_that_holds_it_back_is_told(firmware):
    flight = Flight(firmware, mesh=FAR, vehicle={"top_airspeed_m_s": 10.0}).engage()
    flight.run(6.0)
    flight.vehicle.set_wind(-8.5)
    assert alert_within(flight, 15.0).kind is FlightNotice.HEADWIND
    assert states_of(flight.run(12.0)) == [State.TRACKING]


@pytest.mark.parametrize(
    ("kind", "max_speed", "parameters", "limit"),
    [
        (Firmware.ARDUPILOT, 15.0, {}, "WPNAV_SPEED (10 m/s)"),
        (Firmware.PX4, 15.0, {"MPC_XY_VEL_MAX": 10.0}, "MPC_XY_VEL_MAX (10 m/s)"),
        (Firmware.PX4, 8.0, {"MPC_XY_VEL_MAX": 15.0}, "max_speed (8 m/s)"),
        (Firmware.ARDUPILOT, 5.0, {}, "max_speed (5 m/s) and WPNAV_SPEED (10 m/s)"),
    ],
)
def test_a_mesh_that_is_too_fast_is_told_with_the_limit_to_raise(
    kind, max_speed, parameters, limit
):
    mesh = {name: moving(corner + 30.0, 12.0) for name, corner in TRIANGLE.items()}
    flight = Flight(kind, mesh=mesh, max_speed=max_speed, vehicle={"parameters": parameters})
    told = alert_within(flight.engage(), 13.0)
    assert told == FlightNotice.OUTPACED(limits=limit, speed_m_s=12.0)


def test_a_long_way_and_a_change_of_mind_are_no_shortfall(firmware):
    flight = Flight(firmware, mesh=FAR, max_speed=10.0).engage()
    flight.run(15.0)
    flight.uavs.update({name: corner - 100.0 for name, corner in TRIANGLE.items()})
    flight.run(45.0)
    assert abs(flight.position_m - flight.optimum_m()) < 1.0
    assert kinds_of(flight.told()) <= {FlightNotice.DRAWN_AWAY}


def test_a_home_that_jumps_holds_it_until_that_is_undone_or_accepted(firmware):
    flight = Flight(firmware).under_way()
    flight.vehicle.move_home(-3000.0)
    assert alert_within(flight, 2.0) == FlightNotice.HOME_JUMPED(jump_m=3000.0)
    here_m = flight.position_m
    flight.run(5.0)
    flight.die(2.0)
    flight.restart()
    flight.run(15.0)
    assert (flight.state, abs(flight.position_m - here_m) < 15.0) == (State.HOLDING, True)
    flight.vehicle.move_home(3000.0)
    flight.reach(State.TRACKING, within_s=2.0)
    flight.vehicle.move_home(700.0)
    flight.reach(State.HOLDING, within_s=2.0)
    flight.guidance.start()
    flight.reach(State.TRACKING, within_s=0.2)


def test_a_home_that_jumps_while_the_node_is_dead_is_not_believed(firmware):
    flight = Flight(firmware).under_way()
    flight.die(1.0)
    flight.vehicle.move_home(-3000.0)
    flight.restart()
    flight.run(8.0)
    assert flight.state is State.HOLDING
    assert flight.decision.reason == FlightNotice.HOME_JUMPED(jump_m=3000.0)


@pytest.mark.long
def test_a_return_goes_to_the_home_before_the_jump():
    flight = Flight(altitude=8.0).under_way()
    flight.vehicle.move_home(-3000.0)
    flight.guidance.return_home()
    flight.run_until(lambda: not flight.vehicle.armed)
    assert abs(flight.position_m) < 1.0


@pytest.mark.parametrize(
    ("side_m", "separation_m", "enters"), [(30, 10, True), (47, 20, True), (24, 10, False)]
)
def test_it_enters_a_small_triangle_or_waits_and_says_why(firmware, side_m, separation_m, enters):
    radius_m = side_m / math.sqrt(3)
    mesh = {name: 70 + cmath.rect(radius_m, 1 + n * math.tau / 3) for n, name in enumerate("ABC")}
    flight = Flight(firmware, mesh=mesh, min_separation=separation_m).engage()
    steps = flight.run(40.0)
    assert flight.closest_approach_m(steps) > separation_m + 1.5
    assert (flight.speed_m_s < 0.2, abs(flight.position_m - 70) < 0.5) == (True, enters)
    assert [each.kind for each in flight.told()] == ([] if enters else [FlightNotice.UNREACHABLE])
