"""The pilot and the failsafes win, and each failure of ours has its outcome."""

import pytest
from support.flights import OUR_MODE, PILOT_MODE, Flight, commands_of, kinds_of, states_of

from esd_planner.model.catalogue import ControlNotice, LinkNotice
from esd_planner.model.states import State
from esd_planner.model.vehicle import Command, Firmware

SETPOINT = "SET_POSITION_TARGET_GLOBAL_INT"


def stays_out(flight, duration_s=15.0):
    """Whether our mode is neither asked for nor, in flight, entered."""
    for _ in range(round(duration_s * 20)):
        if flight.step().decision.orders.command:
            return False
        if flight.vehicle.armed and flight.vehicle.mode_name == OUR_MODE[flight.firmware]:
            return False
    return flight.state is State.YIELDED


@pytest.mark.parametrize("mode", ["RTL", "LAND", "pilot"])
def test_the_pilot_wins(firmware, mode):
    flight = Flight(firmware, auto_start=True).under_way()
    flight.vehicle.select_mode(PILOT_MODE[firmware] if mode == "pilot" else mode)
    assert stays_out(flight)


@pytest.mark.parametrize("mode", ["RTL", "LAND"])
def test_a_failsafe_wins_and_the_stream_stops(firmware, mode):
    flight = Flight(firmware, auto_start=True).under_way()
    flight.vehicle.trigger_failsafe(mode)
    flight.run(1.5)
    mark = len(flight.sent)
    assert stays_out(flight)
    assert not flight.messages(SETPOINT, since=mark)
    assert flight.decision.reason.has(ControlNotice.FAILSAFE)


def test_the_switch_works_again_after_a_takeover(firmware):
    flight = Flight(firmware).under_way()
    flight.vehicle.select_mode(PILOT_MODE[firmware])
    flight.run(10.0)
    here_m = flight.position_m
    assert flight.vehicle.select_mode(OUR_MODE[firmware])
    steps = flight.reach(State.TRACKING, within_s=2.0)
    assert abs(flight.setpoints_m(steps)[-1].position_m - here_m) < 0.2


def test_start_takes_the_aircraft_back(firmware):
    flight = Flight(firmware).under_way()
    flight.vehicle.select_mode("RTL")
    flight.run(3.0)
    assert flight.guidance.start().accepted
    steps = flight.reach(State.TRACKING, within_s=5.0)
    assert commands_of(steps) == [Command.ENGAGE]


@pytest.mark.parametrize("loss_action", [3, 4], ids=["return", "land"])
@pytest.mark.parametrize("outage_s", [1.2, 3.0, 10.0])
def test_px4_is_not_pulled_out_of_its_failsafe_when_the_link_returns(loss_action, outage_s):
    flight = Flight().under_way()
    flight.set_parameter("COM_OBL_RC_ACT", loss_action)
    flight.aircraft.connected = False
    assert states_of(flight.run(outage_s)) == [State.TRACKING, State.LINK_LOST]
    flight.aircraft.connected = True
    assert stays_out(flight, 10.0)


def test_ardupilot_goes_on_when_the_link_returns():
    flight = Flight(Firmware.ARDUPILOT).under_way()
    flight.aircraft.connected = False
    flight.run(10.0)
    assert flight.speed_m_s < 0.3
    flight.aircraft.connected = True
    steps = flight.reach(State.TRACKING, within_s=3.0)
    assert abs(flight.setpoints_m(steps)[-1].position_m - flight.position_m) < 0.2
    assert not commands_of(steps)


def test_a_takeover_during_an_outage_is_respected(firmware):
    flight = Flight(firmware).under_way()
    flight.aircraft.connected = False
    flight.run(2.0)
    flight.vehicle.select_mode("RTL")
    flight.aircraft.connected = True
    assert stays_out(flight, 5.0)


def test_a_short_glitch_is_flown_through(firmware):
    flight = Flight(firmware).under_way()
    flight.aircraft.connected = False
    steps = flight.run(0.4)
    flight.aircraft.connected = True
    assert states_of(steps + flight.run(5.0)) == [State.TRACKING]


def test_a_rebooted_autopilot_is_never_armed_again(firmware):
    flight = Flight(firmware, auto_start=True, min_separation=5.0)
    flight.reach(State.TRACKING)
    flight.vehicle.reboot()
    steps = flight.run(30.0)
    assert not commands_of(steps)
    assert LinkNotice.REBOOTED in kinds_of(each for step in steps for each in step.decision.events)


def test_a_killed_process_leaves_the_aircraft_hovering(firmware):
    flight = Flight(firmware).under_way()
    killed_m = flight.position_m
    flight.die(15.0)
    assert flight.speed_m_s < 0.1
    assert flight.vehicle.height_m == pytest.approx(30.0, abs=0.5)
    assert abs(flight.position_m - killed_m) < 20.0


@pytest.mark.parametrize("dead_s", [0.2, 0.5, 0.8, 0.9, 1.0, 3.0])
def test_a_restarted_process_does_not_undo_px4s_failsafe_landing(dead_s):
    flight = Flight(auto_start=True).under_way()
    flight.set_parameter("COM_OBL_RC_ACT", 4)
    flight.die(dead_s)
    flight.restart()
    flight.run_until(lambda: flight.vehicle.mode_name == "LAND", within_s=1.0)
    assert stays_out(flight)


def test_a_hang_stops_the_aircraft_and_the_path_begins_anew(firmware):
    flight = Flight(firmware).under_way()
    flight.hang(10.0)
    assert flight.speed_m_s < 0.2
    assert flight.vehicle.mode_name == OUR_MODE[firmware]
    assert abs(flight.setpoints_m([flight.step()])[0].position_m - flight.position_m) < 0.1
    flight.run(30.0)
    assert abs(flight.position_m - flight.optimum_m()) < 0.05


def test_hold_brakes_and_start_goes_on(firmware):
    flight = Flight(firmware).under_way()
    asked_m = flight.position_m
    assert flight.guidance.hold().accepted
    assert states_of(flight.run(12.0)) == [State.PAUSED]
    assert flight.speed_m_s < 0.05
    assert abs(flight.position_m - asked_m) < 10.0
    assert flight.guidance.start().accepted
    assert states_of(flight.run(1.0)) == [State.TRACKING]


def test_return_ends_on_the_ground_at_home(firmware):
    flight = Flight(firmware).under_way()
    assert flight.guidance.return_home().accepted
    steps = flight.run_until(lambda: flight.state is State.YIELDED)
    assert commands_of(steps) == [Command.LAND]
    assert not flight.vehicle.armed
    assert abs(flight.position_m) < 1.0


def test_return_never_overrides_the_pilot(firmware):
    flight = Flight(firmware).hover()
    reply = flight.guidance.return_home()
    assert not reply.accepted
    assert reply.message.kind is ControlNotice.NOT_OUR_MODE
    assert not commands_of(flight.run(3.0))


def test_a_refused_return_holds_and_says_so(firmware, monkeypatch):
    flight = Flight(firmware).under_way()
    monkeypatch.setattr(type(flight.vehicle.stack), "select_mode", lambda *_: False)
    flight.guidance.return_home()
    flight.guidance.return_home()
    assert commands_of(flight.run(20.0)) == [Command.RETURN] * 5
    assert flight.state is State.PAUSED
    reason = flight.decision.reason
    assert (reason.kind, reason.values["verb"]) == (ControlNotice.NOT_OBEYED, "return")
    assert flight.speed_m_s < 0.05


def test_state_changes_reach_the_ground_station(firmware):
    flight = Flight(firmware).under_way()
    flight.guidance.hold()
    flight.run(2.0)
    texts = [message.text for message in flight.messages("STATUSTEXT")]
    for state in ("ready", "tracking", "paused"):
        assert any(text.startswith(f"ESD {state}") for text in texts)
