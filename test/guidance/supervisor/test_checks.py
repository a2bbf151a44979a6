"""What fails the checks keeps the node from taking the aircraft, but never drops it."""

import pytest
from support.flights import OUR_MODE, PILOT_MODE, TRIANGLE, Flight, commands_of, states_of

from esd_planner.model.notices import Notice
from esd_planner.model.states import State
from esd_planner.model.vehicle import Firmware
from esd_planner.sim.builtin.battery import Battery

PX4, ARDUPILOT = Firmware
CLEAR = {**TRIANGLE, "A": 30 + 30j}
STOCK = [
    (PX4, "COM_OBL_RC_ACT", 0, 5),
    (PX4, "COM_LOW_BAT_ACT", 0, 3),
    (ARDUPILOT, "GUID_TIMEOUT", 3.0, 0.5),
    (ARDUPILOT, "BATT_FS_LOW_ACT", 0, 2),
]
stock = pytest.mark.parametrize(
    ("kind", "name", "value", "safe"), STOCK, ids=lambda each: str(each)
)


def advises(notice, name, safe):
    """Whether it, or a cause in it, says to set that parameter to that value."""
    if notice.values.get("name") == name:
        return notice.values["advice"].split()[0] == f"{safe:g}"
    causes = (each for each in notice.values.values() if isinstance(each, Notice))
    return any(advises(cause, name, safe) for cause in causes)


def told(flight, name, safe):
    return sum(advises(each, name, safe) for each in flight.told())


@stock
def test_auto_start_waits_until_the_parameter_is_set(kind, name, value, safe):
    flight = Flight(kind, mesh=CLEAR, auto_start=True, vehicle={"parameters": {name: value}})
    assert not commands_of(flight.run(35.0))
    assert told(flight, name, safe) == 2  # Again, for a ground station that has joined since.
    reply = flight.guidance.start()
    assert (reply.accepted, advises(reply.message, name, safe)) == (False, True)
    flight.set_parameter(name, safe)
    flight.reach(State.TAKING_OFF, within_s=15.0)


@stock
def test_a_hand_over_is_refused(kind, name, value, safe):
    flight = Flight(kind, vehicle={"parameters": {name: value}}).hover()
    assert flight.vehicle.select_mode(OUR_MODE[kind]) is (kind is ARDUPILOT)
    assert not flight.guidance.start().accepted
    steps = flight.run(5.0)
    assert (states_of(steps), flight.setpoints_m(steps)) == ([State.READY], [])
    assert advises(flight.decision.reason, name, safe)
    assert told(flight, name, safe) == (2 if kind is ARDUPILOT else 1)


@stock
def test_a_check_that_fails_in_flight_is_told_and_outlasts_a_restart(kind, name, value, safe):
    flight = Flight(kind).under_way()
    flight.set_parameter(name, value)
    assert states_of(flight.run(12.0)) == [State.TRACKING]
    assert told(flight, name, safe) == 1
    if name != "COM_OBL_RC_ACT":  # That one makes PX4 sink when we die.
        flight.die(3.0)
        flight.restart()
        flight.reach(State.TRACKING, within_s=10.0)
    flight.vehicle.select_mode(PILOT_MODE[kind])
    flight.run(3.0)
    assert not flight.guidance.start().accepted


def test_a_return_that_we_may_not_fly_goes_by_rtl():
    flight = Flight(ARDUPILOT, vehicle={"parameters": {"GUID_TIMEOUT": 3.0}}).hover()
    flight.vehicle.select_mode("BRAKE")
    flight.run(0.5)
    assert flight.guidance.return_home().accepted
    flight.run(1.0)
    assert flight.vehicle.mode_name == "RTL"


@pytest.mark.parametrize(("action", "flies"), [("return", False), ("warn", True)])
def test_without_a_battery_monitor_it_flies_only_if_told_that_none_is_needed(action, flies):
    vehicle = {"parameters": {"BATT_MONITOR": 0}, "battery": Battery()}
    vehicle["battery"].gauge = vehicle["battery"].voltmeter = lambda _: None
    flight = Flight(ARDUPILOT, mesh=CLEAR, auto_start=True, battery_action=action, vehicle=vehicle)
    flight.run(6.0)
    assert flight.vehicle.armed is flies


def test_after_a_low_hand_over_it_climbs_before_it_sets_off(firmware):
    flight = Flight(firmware, mesh=CLEAR).hover(5.0)
    flight.vehicle.select_mode(OUR_MODE[firmware])
    flight.run_until(lambda: abs(flight.position_m) > 1.0)
    assert flight.vehicle.height_m > 29.0


def test_auto_start_waits_for_a_uav_that_flies_at_the_spot(firmware):
    traffic = {"D": lambda time_s: 8.0 * (time_s - 7.0) * 1j}
    flight = Flight(firmware, mesh=CLEAR, traffic=traffic, auto_start=True)
    flight.run_until(lambda: flight.vehicle.armed, within_s=15.0)
    assert flight.place_m("D").imag > 10.0


@pytest.mark.parametrize("version", [(4, 6, 2), (4, 7, 0), (4, 7, 1), (4, 8, 0)], ids=str)
def test_each_name_of_the_jerk_limit_is_read(version):
    name = {(4, 6, 2): "PSC_JERK_XY", (4, 7, 0): "PSC_JERK_NE"}.get(version, "PSC_NE_JERK")
    flight = Flight(ARDUPILOT, vehicle={"version": version, "parameters": {name: 1.0}}).hover()
    status = flight.steps[-1].status
    assert (status.limits.acceleration.parameter, status.warnings) == (name, ())
