"""There is one set of guards against a take-off, whoever asks for it."""

import dataclasses

import pytest
from support.flights import TRIANGLE, Flight, commands_of, kinds_of

from esd_planner.model.catalogue import CheckNotice, ControlNotice, MeshNotice
from esd_planner.model.states import State
from esd_planner.model.vehicle import Command, Firmware, Mode


def without_a_mesh(flight):
    flight.silent = set(TRIANGLE)
    return lambda: flight.silent.clear()


def with_a_uav_overhead(flight):
    flight.uavs["X"] = 3 + 0j

    def leave():
        left_s = flight.now_s
        flight.uavs["X"] = lambda time_s: 3 - 5 * max(0.0, time_s - left_s) + 0j

    return leave


SPOT_TAKEN = ControlNotice.SPOT_TAKEN(uav="X")
GUARDS = [(without_a_mesh, MeshNotice.UNHEARD(uavs="A, B, C")), (with_a_uav_overhead, SPOT_TAKEN)]


@pytest.mark.parametrize(("spoil", "reason"), GUARDS)
def test_start_is_refused_for_the_reason_that_auto_start_waits(firmware, spoil, reason):
    flight = Flight(firmware, auto_start=True)
    mend = spoil(flight)
    flight.run(8.0)
    reply = flight.guidance.start()
    assert (reply.accepted, reply.message) == (False, flight.decision.reason)
    assert reply.message == reason
    flight.run(15.0)
    assert not commands_of(flight.steps)
    mend()
    flight.reach(State.TRACKING)


def test_start_is_refused_while_the_pre_arm_checks_fail(firmware):
    flight = Flight(firmware, auto_start=True)
    receive = flight.aircraft.protocol.receive
    flight.aircraft.protocol.receive = lambda message, now_s: (
        message.get_type() == "SYS_STATUS" or receive(message, now_s)
    )
    flight.run(8.0)
    assert flight.guidance.start().message.kind is CheckNotice.PRE_ARM
    assert not commands_of(flight.run(5.0))


def test_a_uav_that_arrives_during_the_start_calls_it_off_and_auto_start_is_still_due():
    flight = Flight(Firmware.PX4, auto_start=True)
    flight.reach(State.STARTING)
    mend = with_a_uav_overhead(flight)
    flight.run(15.0)
    assert Command.ARM not in commands_of(flight.steps)
    assert flight.decision.reason == SPOT_TAKEN
    mend()
    flight.reach(State.TRACKING)


def test_a_fence_that_leaves_no_height_keeps_it_on_the_ground():
    parameters = {"FENCE_ENABLE": 1, "FENCE_ALT_MAX_TP": 0}  # 100 m above the sea: underground
    vehicle = {"version": (4, 8, 0), "parameters": parameters}
    flight = Flight(Firmware.ARDUPILOT, auto_start=True, vehicle=vehicle)
    assert not commands_of(flight.run(10.0))
    assert flight.guidance.start().message.has(CheckNotice.NO_ROOM)


@pytest.mark.parametrize("spoil", [lambda _: lambda: None, without_a_mesh, with_a_uav_overhead])
def test_it_never_says_that_it_waits_for_the_pilot_when_auto_start_will_arm(firmware, spoil):
    flight = Flight(firmware, auto_start=True)
    mend = spoil(flight)
    flight.run(8.0)
    mend()
    flight.reach(State.TRACKING)
    ready = {step.decision.reason for step in flight.steps if step.decision.state is State.READY}
    assert ready
    assert ControlNotice.PILOT not in kinds_of(ready)


@pytest.mark.parametrize(("mode", "accepted"), [(Mode.OURS, True), (Mode.HOLD, False)])
def test_start_after_our_landing_is_not_refused_for_want_of_our_own_stream(mode, accepted):
    """On disarming, the real PX4 goes back to OFFBOARD, in which it is not ready without us."""
    flight = Flight(Firmware.PX4, auto_start=True, altitude=3.0)
    flight.reach(State.TRACKING)
    assert flight.guidance.return_home().accepted
    landed = flight.reach(State.YIELDED)[-1].status
    assert not landed.armed
    status = dataclasses.replace(landed, mode=mode, ready_to_arm=False)
    for step in (1, 2):
        flight.guidance.step(flight.now_s + step / 20, status)
    reply = flight.guidance.start()
    assert reply.accepted is accepted
    assert accepted or reply.message.kind is CheckNotice.PRE_ARM
