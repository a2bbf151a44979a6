"""A ground station, a gimbal or another aircraft shares the link."""

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.link_bench import FRAME, Bench, at, heartbeat, safe_vehicle

from esd_planner.autopilot.protocol import MavlinkProtocol
from esd_planner.autopilot.transport.settings import LinkSettings
from esd_planner.model.catalogue import LinkNotice
from esd_planner.model.vehicle import Command, Firmware, LinkFault, Mode, Orders


class SharedBench(Bench):
    """Our aircraft is system 2. Whatever else there is speaks first."""

    def __init__(self, firmware, *, with_aircraft, target_system=0):
        super().__init__(firmware, system_id=2, target_system=target_system)
        self.other = None
        if with_aircraft:
            self.switch_other_on()

    def switch_other_on(self):
        kind = next(each for each in Firmware if each is not self.vehicle.firmware)
        self.other = safe_vehicle(kind, home=FRAME.to_geo(500.0), home_amsl_m=100.0)

    def step(self, orders=None):
        self.hear(heartbeat(255, 190, mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID))
        self.hear(heartbeat(254, 1, mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_GENERIC))
        self.hear(heartbeat(2, 154, mavlink.MAV_TYPE_GIMBAL, autopilot=3, custom_mode=6))
        for message in self.other.step(0.05) if self.other else ():
            self.hear(message)
        super().step(orders)


@pytest.mark.parametrize(("with_aircraft", "target_system"), [(False, 0), (True, 2)])
def test_our_target_and_its_mode_are_unaffected(firmware, with_aircraft, target_system):
    bench = SharedBench(firmware, with_aircraft=with_aircraft, target_system=target_system)
    status = bench.connect().take_off().status
    assert (status.firmware, status.mode, status.mode_exits) == (firmware, Mode.OURS, 0)
    assert (status.home_amsl_m, status.boots, status.warnings) == (488.0, 0, ())
    assert {getattr(message, "target_system", 2) for message in bench.sent} == {2}


def test_two_autopilots_ask_for_target_system_and_neither_gets_a_word(firmware):
    bench = SharedBench(firmware, with_aircraft=True)
    bench.run(10.0, lambda: Orders(at(), Command.ARM))
    wait = bench.status.waiting_for
    assert (wait.kind, wait.values) == (LinkNotice.WHICH_SYSTEM, {"systems": "systems 1, 2"})
    assert {message.get_type() for message in bench.sent} == {"HEARTBEAT"}


def test_a_second_autopilot_before_the_flight_stops_the_start(firmware):
    bench = SharedBench(firmware, with_aircraft=False).connect()
    bench.switch_other_on()
    bench.run(1.5)
    bench.run(3.0, lambda: Orders(at(), Command.ARM))
    assert bench.status.waiting_for.kind is LinkNotice.WHICH_SYSTEM
    assert bench.status.link_fault is LinkFault.SEVERAL_AUTOPILOTS
    assert bench.check()["link"].verdict.value == "fail"
    assert not bench.vehicle.armed
    assert not bench.take()


def test_a_second_autopilot_during_the_flight_is_only_a_warning(firmware):
    bench = SharedBench(firmware, with_aircraft=False).hover()
    bench.run(1.0, lambda: Orders(at()))
    bench.switch_other_on()
    bench.cruise()
    assert bench.speed_m_s == pytest.approx(5.0, abs=0.2)
    assert not bench.status.waiting_for
    (warning,) = bench.status.warnings
    assert (warning.kind, warning.values["id"]) == (LinkNotice.SECOND_SYSTEM, 2)


def test_a_wrong_target_system_lists_those_that_are_there():
    bench = Bench(Firmware.PX4, system_id=2, target_system=4)
    bench.run(3.0)
    wait = bench.status.waiting_for
    assert (wait.kind, wait.values) == (
        LinkNotice.NOT_THAT_SYSTEM,
        {"id": 4, "systems": "system 2"},
    )
    assert bench.status.link_fault is None


@pytest.mark.parametrize(
    ("kind", "autopilot", "words"),
    [(1, 3, "fixed wing with the autopilot ardupilotmega"), (2, 0, "the autopilot generic")],
)
def test_a_plane_or_an_unknown_autopilot_is_not_flown(kind, autopilot, words):
    protocol = MavlinkProtocol(LinkSettings())
    for now_s in range(4):
        protocol.receive(heartbeat(1, kind=kind, autopilot=autopilot, custom_mode=4), now_s)
    wait = protocol.status(3.0).waiting_for
    assert wait.kind is LinkNotice.OTHER_VEHICLE
    assert words in wait.values["vehicle"]
    assert protocol.status(3.0).firmware is None
    assert protocol.status(3.0).link_fault is None


def test_a_heartbeat_is_missing_before_the_first_and_after_an_outage(firmware):
    bench = Bench(firmware)
    assert bench.protocol.status(0.0).link_fault is LinkFault.NO_HEARTBEAT
    assert bench.connect().status.link_fault is None
    bench.downlink = lambda message: False
    bench.run(2.0)
    assert bench.status.link_fault is LinkFault.NO_HEARTBEAT
