"""An outage of our own never leaves the aircraft hovering. Pilots and other failsafes win."""

import pytest
from support.flights import OUR_MODE, TRIANGLE, Flight, commands_of, states_of

from esd_planner.model.catalogue import ComputerNotice, HomewardNotice
from esd_planner.model.states import State
from esd_planner.model.vehicle import Command, Firmware
from esd_planner.sim.builtin.battery import Battery


def drop_link(flight, duration_s, meanwhile=lambda: None):
    flight.aircraft.connected = False
    flight.run(duration_s)
    meanwhile()
    flight.aircraft.connected = True


def kill(flight, duration_s, meanwhile=lambda: None):
    flight.die(duration_s)
    meanwhile()
    flight.restart()


def stop(flight, duration_s, meanwhile=lambda: None):
    """As on SIGTERM."""
    flight.aircraft.protocol.autopilot.release(flight.now_s)
    flight.hang(0.05)
    kill(flight, duration_s, meanwhile)


@pytest.mark.parametrize("duration_s", [0.2, 0.9, 2.0, 20.0])
@pytest.mark.parametrize("outage", [drop_link, Flight.freeze, kill])
def test_the_flight_goes_on_without_a_command(firmware, outage, duration_s):
    flight = Flight(firmware).under_way()
    outage(flight, duration_s)
    assert not commands_of(flight.run(6.0))
    assert (flight.state, flight.vehicle.mode_name) == (State.TRACKING, OUR_MODE[firmware])


@pytest.mark.parametrize("outage", [drop_link, Flight.freeze, kill])
@pytest.mark.parametrize("whose", ["pilot", "failsafe"])
def test_a_hold_that_is_not_ours_stands(outage, whose):
    flight = Flight().under_way()
    choose = flight.vehicle.select_mode if whose == "pilot" else flight.vehicle.trigger_failsafe
    outage(flight, 2.0, lambda: choose("HOLD"))
    assert not commands_of(flight.run(8.0))
    assert flight.vehicle.mode_name == "HOLD"


def test_a_failsafe_that_begins_while_we_fly_gets_no_setpoint():
    flight = Flight().under_way()
    flight.vehicle.trigger_failsafe("HOLD")
    flight.run(1.0)
    mark = len(flight.sent)
    flight.run(5.0)
    assert not flight.messages("SET_POSITION_TARGET_GLOBAL_INT", since=mark)


@pytest.mark.parametrize("duration_s", [0.7, 3.0])
def test_a_process_that_stands_still_names_itself(firmware, duration_s):
    flight = Flight(firmware).under_way()
    flight.freeze(duration_s)
    steps = flight.run(5.0)
    assert duration_s > 1.0 or states_of(steps) == [State.TRACKING]
    assert not [step for step in steps if step.status.link_fault]
    assert [each.kind for each in flight.told()] == [ComputerNotice.STOOD_STILL]


@pytest.mark.long
@pytest.mark.parametrize("outage", [drop_link, Flight.freeze, kill, stop])
def test_a_return_outlasts_it(firmware, outage):
    flight = Flight(firmware, altitude=10.0).under_way()
    flight.run(10.0)
    flight.guidance.return_home()
    flight.run(2.0)
    outage(flight, 3.0)
    steps = flight.run_until(lambda: not flight.vehicle.armed)
    assert State.TRACKING not in states_of(steps)
    assert (commands_of(steps)[-1], abs(flight.position_m) < 1.0) == (Command.LAND, True)


@pytest.mark.parametrize("outage", [drop_link, kill])
def test_an_incident_that_ends_meanwhile_sends_it_home(firmware, outage):
    flight = Flight(firmware, mesh={**TRIANGLE, "D": 180 + 130j}, idle_action="return").engage()
    flight.guidance.set_incident(flight.frame.to_geo(60 + 50j))
    flight.run(5.0)
    outage(flight, 3.0, lambda: flight.guidance.set_incident(None))
    flight.reach(State.RETURNING, within_s=10.0)


def test_a_pause_outlasts_a_restart(firmware):
    flight = Flight(firmware).under_way()
    flight.guidance.hold()
    flight.run(1.0)
    kill(flight, 3.0)
    assert State.TRACKING not in states_of(flight.run(6.0))
    assert flight.state is State.PAUSED


@pytest.mark.long
@pytest.mark.parametrize("moved_by_pilot", [False, True])
def test_the_hold_that_we_stopped_in_lasts_until_the_battery_must_come_home(moved_by_pilot):
    flight = Flight(vehicle={"battery": Battery(400.0, 0.6)}).under_way()
    stop(flight, 3.0)
    assert not commands_of(flight.run(30.0))
    for mode in ("POSITION", "HOLD") if moved_by_pilot else ():
        flight.vehicle.select_mode(mode)
        flight.run(2.0)
    battery = flight.vehicle.battery
    flight.run_until(lambda: battery.charge < 0.2 or not flight.vehicle.armed, within_s=200.0)
    assert flight.vehicle.armed == moved_by_pilot


@pytest.mark.long
def test_guidance_that_never_comes_back_ends_in_rtl(firmware):
    flight = Flight(firmware).under_way()
    flight.hang(29.0)
    assert flight.vehicle.mode_name == OUR_MODE[firmware]
    flight.hang(2.0)
    assert flight.vehicle.mode_name == "RTL"
    assert flight.alerts()[-1] == f"ESD {HomewardNotice.DESERTED(time_s=30.0)}"


def test_a_hang_sends_nothing_home_until_the_pilot_hands_it_back():
    flight = Flight(Firmware.ARDUPILOT).under_way()
    flight.hang(5.0)
    flight.vehicle.select_mode("LOITER")
    flight.hang(30.0)
    assert flight.vehicle.mode_name == "LOITER"
    flight.vehicle.select_mode("GUIDED")
    flight.hang(3.0)
    assert flight.vehicle.mode_name == "RTL"
