"""A restart changes nothing that the operator has decided, and a "fly here" is obeyed."""

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.flights import OUR_MODE, PILOT_MODE, TRIANGLE, Flight, commands_of, states_of

from esd_planner.model.catalogue import ControlNotice
from esd_planner.model.states import State
from esd_planner.model.vehicle import Firmware

CLEAR = {**TRIANGLE, "A": 30 + 30j}
CLICKED_M = -40 - 10j


def restarted(flight, dead_s=2.0):
    flight.run(0.1)
    flight.die(dead_s)
    flight.restart()
    return flight


def landed(flight):
    flight.vehicle.select_mode("LAND")
    flight.run_until(lambda: not flight.vehicle.armed)
    flight.vehicle.select_mode(PILOT_MODE[flight.firmware])
    flight.run(2.0)
    return flight


def flown(firmware):
    flight = Flight(firmware, mesh=CLEAR, auto_start=True, altitude=5.0)
    flight.reach(State.TRACKING)
    return flight


def test_a_hold_on_the_ground_outlasts_a_restart(firmware):
    flight = Flight(firmware, mesh=CLEAR, auto_start=True)
    flight.guidance.hold()
    flight.run(4.0)
    assert not commands_of(restarted(flight).run(8.0))
    assert flight.decision.reason.kind is ControlNotice.HELD


def test_auto_start_acts_once_in_a_boot(firmware):
    flight = landed(flown(firmware))
    for _ in range(2):
        assert not commands_of(restarted(flight).run(8.0))
    assert flight.decision.reason.has(ControlNotice.AUTO_START_USED)
    flight.vehicle.reboot()
    restarted(flight).reach(State.TAKING_OFF, within_s=15.0)


def test_nothing_arms_after_a_power_cut_in_flight(firmware):
    flight = flown(firmware)
    flight.die(1.0)
    flight.vehicle.reboot()
    flight.die(3.0)
    flight.restart()
    assert not commands_of(flight.run(15.0))
    assert flight.decision.reason.has(ControlNotice.AUTO_START_USED)


def test_it_is_spent_too_if_the_aircraft_lands_while_the_node_is_dead(firmware):
    flight = flown(firmware)
    flight.guidance.hold()
    flight.run(1.0)
    flight.vehicle.select_mode("LAND")
    flight.die(25.0)
    flight.vehicle.select_mode(PILOT_MODE[firmware])
    flight.restart()
    assert not commands_of(flight.run(8.0))
    assert not flight.decision.orders.memory.paused
    assert flight.guidance.start().accepted
    flight.reach(State.TRACKING, within_s=20.0)


def test_a_hold_ends_with_the_flight(firmware):
    flight = flown(firmware)
    flight.guidance.hold()
    flight.run(1.0)
    landed(flight).engage().reach(State.TRACKING, within_s=1.0)


def test_px4_stays_in_the_hold_of_a_failsafe_that_was_not_our_outage():
    """It still intends OFFBOARD, and would go back to it if setpoints came."""
    flight = Flight().under_way()
    flight.vehicle.trigger_failsafe("HOLD")
    flight.run(3.0)
    steps = restarted(flight).run(8.0)
    assert (flight.state, flight.setpoints_m(steps)) == (State.YIELDED, [])
    assert flight.decision.reason.kind is ControlNotice.RESUME
    assert flight.guidance.start().accepted
    flight.reach(State.TRACKING, within_s=5.0)


def test_a_ground_stations_take_off_is_no_hand_over():
    flight = Flight(Firmware.ARDUPILOT, mesh=CLEAR)
    flight.reach(State.READY)
    flight.vehicle.select_mode("GUIDED")
    for number, parameters in (400, [1, *[0] * 6]), (22, [*[0] * 6, 10]):
        flight.vehicle.receive(mavlink.MAVLink_command_long_message(1, 1, number, 0, *parameters))
        flight.run(1.2)
    steps = flight.run(10.0) + restarted(flight).run(5.0)
    assert (flight.setpoints_m(steps), round(flight.vehicle.height_m)) == ([], 10)
    assert flight.guidance.start().accepted
    flight.reach(State.TRACKING, within_s=15.0)


def assert_obeyed(flight):
    steps = flight.run(20.0)
    assert abs(flight.position_m - CLICKED_M) < 1.0
    assert not flight.setpoints_m(steps[2:])


@pytest.mark.parametrize("place_after_s", [0.0, 0.5])
def test_a_click_that_selects_guided_is_no_hand_over(place_after_s):
    flight = Flight(Firmware.ARDUPILOT).hover()
    flight.vehicle.select_mode("GUIDED")
    assert not flight.setpoints_m(flight.run(place_after_s))
    flight.click(CLICKED_M)
    assert_obeyed(flight)
    assert_obeyed(restarted(flight))


@pytest.mark.parametrize("held", [False, True])
def test_a_click_in_our_flight_is_obeyed_and_told(held):
    flight = Flight(Firmware.ARDUPILOT).under_way()
    if held:
        flight.guidance.hold()
    flight.click(CLICKED_M)
    assert_obeyed(flight)
    assert flight.state is State.YIELDED
    cause = flight.decision.reason.values["cause"]
    assert (cause.kind, "fly here" in cause.values["mode"]) == (ControlNotice.MODE_SELECTED, True)
    assert flight.guidance.start().accepted
    flight.reach(State.TRACKING, within_s=1.0)
    assert states_of(flight.run(5.0)) == [State.TRACKING]


def test_a_click_that_our_next_setpoint_has_overwritten_is_put_back():
    flight = Flight(Firmware.ARDUPILOT).under_way()
    flight.click(CLICKED_M)
    late = flight.vehicle.step(0.01)
    flight.vehicle.receive(flight.messages("SET_POSITION_TARGET_GLOBAL_INT")[-1])
    assert not flight.vehicle.has_destination
    for message in late:
        flight.aircraft.protocol.receive(message, flight.now_s)
    assert_obeyed(flight)


def test_the_mode_switch_hands_over_again_after_a_click():
    flight = Flight(Firmware.ARDUPILOT).under_way()
    flight.click(CLICKED_M)
    for mode in PILOT_MODE[flight.firmware], OUR_MODE[flight.firmware]:
        flight.run(1.0)
        flight.vehicle.select_mode(mode)
    flight.reach(State.TRACKING, within_s=1.0)
