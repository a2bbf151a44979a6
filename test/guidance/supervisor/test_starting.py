"""How the aircraft becomes ours."""

import pytest
from support.flights import OUR_MODE, PILOT_MODE, TRIANGLE, Flight, commands_of, states_of

from esd_planner.model.catalogue import ControlNotice, LinkNotice, MeshNotice
from esd_planner.model.states import State
from esd_planner.model.vehicle import Command, Firmware

CLEAR = {name: place + 20j for name, place in TRIANGLE.items()}


def test_by_default_nothing_is_armed_or_commanded(firmware):
    flight = Flight(firmware)
    steps = flight.run(20.0)
    assert states_of(steps) == [State.WAITING, State.READY]
    assert not commands_of(steps)
    assert not flight.vehicle.armed
    reason = flight.decision.reason
    assert (reason.kind, reason.values["mode"]) == (ControlNotice.PILOT, OUR_MODE[firmware])
    assert not flight.guidance.start().accepted


def test_it_says_what_it_waits_for(firmware):
    flight = Flight(firmware)
    flight.aircraft.connected = False
    flight.silent = {"B"}
    flight.run(3.0)
    assert flight.decision.reason.kind is LinkNotice.NO_HEARTBEAT
    flight.aircraft.connected = True
    flight.run(10.0)
    assert (flight.state, flight.decision.reason) == (State.WAITING, MeshNotice.UNHEARD(uavs="B"))


def test_the_pilots_switch_is_accepted_and_the_aircraft_does_not_jump(firmware):
    flight = Flight(firmware).hover(height_m=25.0)
    assert flight.vehicle.select_mode(OUR_MODE[firmware])
    steps = flight.run(45.0)
    first = flight.setpoints_m(steps)[0]
    assert abs(first.position_m) < 0.05
    assert abs(first.velocity_m_s) < 0.05
    assert max(abs(step.truth.acceleration_m_s2) for step in steps) <= 3.0 + 1e-6
    assert not commands_of(flight.steps)
    assert abs(flight.position_m - flight.optimum_m()) < 0.05
    assert flight.vehicle.height_m == pytest.approx(30.0, abs=0.05)


def test_a_switch_near_the_ground_climbs_before_it_moves(firmware):
    flight = Flight(firmware, mesh=CLEAR).hover(height_m=2.0)
    flight.vehicle.select_mode(OUR_MODE[firmware])
    steps = flight.reach(State.TRACKING)
    assert State.TAKING_OFF in states_of(steps)
    assert abs(flight.position_m) < 0.1
    assert flight.vehicle.height_m > 28.5


def test_our_mode_on_the_ground_is_no_order_to_take_off(firmware):
    flight = Flight(firmware, mesh=CLEAR)
    flight.run(5.0)
    flight.vehicle.launch(0.0)
    assert flight.vehicle.select_mode(OUR_MODE[firmware])
    assert max(step.height_m for step in flight.run(8.0)) == 0.0


def test_auto_start_arms_takes_off_and_tracks(firmware):
    flight = Flight(firmware, mesh=CLEAR, auto_start=True, vehicle={"boot_amsl_m": 483.0})
    steps = flight.run(60.0)
    assert states_of(steps)[1:] == [State.READY, State.STARTING, State.TAKING_OFF, State.TRACKING]
    lift_off = [Command.TAKE_OFF] if firmware is Firmware.ARDUPILOT else []
    assert commands_of(steps) == [Command.ENGAGE, Command.ARM, *lift_off]
    assert abs(flight.position_m - flight.optimum_m()) < 0.05
    assert flight.vehicle.height_m == pytest.approx(30.0, abs=0.05)


def test_auto_start_happens_once(firmware):
    flight = Flight(firmware, mesh=CLEAR, auto_start=True, altitude=5.0)
    flight.reach(State.TRACKING)
    flight.vehicle.select_mode("LAND")
    steps = flight.run_until(lambda: not flight.vehicle.armed) + flight.run(5.0)
    flight.vehicle.select_mode(PILOT_MODE[firmware])
    steps += flight.run(20.0)
    assert not commands_of(steps)
    assert flight.state is State.READY
    assert flight.guidance.start().accepted
    flight.reach(State.TRACKING)


def test_auto_start_never_takes_a_flying_aircraft(firmware):
    flight = Flight(firmware, auto_start=True).hover()
    flight.run(10.0)
    assert not commands_of(flight.steps)


def test_auto_start_waits_for_a_clear_sky(firmware):
    flight = Flight(firmware, mesh=CLEAR, traffic={"D": 5j}, auto_start=True)
    assert not commands_of(flight.run(10.0))
    assert flight.decision.reason == ControlNotice.SPOT_TAKEN(uav="D")
    flight.uavs["D"] = lambda time_s: 5j - (time_s - 10.0)
    flight.reach(State.TRACKING)


def test_a_mesh_at_another_site_is_no_reason_to_take_off(firmware):
    far = {name: place + 40_000 for name, place in TRIANGLE.items()}
    flight = Flight(firmware, mesh=far, auto_start=True)
    assert not commands_of(flight.run(10.0))
    assert flight.decision.reason == MeshNotice.FAR_AWAY(away_km=40.0)


def test_the_pilot_ends_a_start(firmware):
    flight = Flight(firmware, mesh=CLEAR, auto_start=True)
    flight.run_until(lambda: flight.vehicle.armed)
    flight.vehicle.select_mode(PILOT_MODE[firmware])
    steps = flight.run(30.0)
    assert Command.ENGAGE not in commands_of(steps)
    assert flight.vehicle.mode_name == PILOT_MODE[firmware]
    assert max(step.height_m for step in steps) == 0.0


def test_a_refused_start_is_given_up_with_the_reason(firmware, monkeypatch):
    flight = Flight(firmware, mesh=CLEAR, auto_start=True)
    monkeypatch.setattr(type(flight.vehicle.stack), "set_armed", lambda *_, **__: 4)
    steps = flight.run(40.0)
    assert commands_of(steps).count(Command.ARM) == 5
    cause = flight.decision.reason.values["cause"]
    assert (cause.kind, cause.values["verb"]) == (ControlNotice.NOT_OBEYED, "arm")


def test_hold_stops_a_take_off_and_start_resumes_it(firmware):
    flight = Flight(firmware, mesh=CLEAR, auto_start=True)
    flight.run_until(lambda: flight.vehicle.height_m > 8.0)
    assert flight.guidance.hold().accepted
    flight.run(15.0)
    assert flight.state is State.PAUSED
    assert 8.0 < flight.vehicle.height_m < 12.0
    assert flight.guidance.start().accepted
    flight.run(45.0)
    assert abs(flight.position_m - flight.optimum_m()) < 0.05


def test_a_uav_that_crosses_the_climb_is_dodged(firmware):
    crossing = {"D": lambda time_s: 45.0 - 3.0 * max(time_s - 4.0, 0.0)}
    flight = Flight(firmware, mesh=CLEAR, traffic=crossing, auto_start=True, altitude=60.0)
    assert flight.closest_approach_m(flight.reach(State.TRACKING)) >= 10.0
