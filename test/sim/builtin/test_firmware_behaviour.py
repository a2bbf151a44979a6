"""The built-in simulator flies the cases that test/sitl flies with the real firmwares."""

import pytest
from support import firmware_cases as cases
from support.link_bench import release_id
from support.peer import Peer
from support.rigs import BuiltinRig

from esd_planner.model.vehicle import Firmware
from esd_planner.sim.builtin.arducopter import SimulatedArduCopter

PX4, ARDUPILOT = Firmware
# The airframes of the SITLs. ArduCopter's keeps the stock limits, which suit it.
PX4_AIRFRAME = {"max_acceleration_m_s2": 9.8, "top_airspeed_m_s": 9.8}
COPTER_AIRFRAME = {"max_acceleration_m_s2": 5.7, "top_airspeed_m_s": 10.2}
RELEASES = {
    (1, 15, 2): (PX4, PX4_AIRFRAME),
    (1, 18, 0): (PX4, PX4_AIRFRAME),
    (4, 6, 2): (
        ARDUPILOT,
        {**COPTER_AIRFRAME, "parameters": SimulatedArduCopter.defaults((4, 6, 2))},
    ),
    (4, 8, 0): (
        ARDUPILOT,
        {**COPTER_AIRFRAME, "parameters": SimulatedArduCopter.defaults((4, 8, 0))},
    ),
}


def builtin(version):
    firmware, options = RELEASES[version]
    return BuiltinRig(firmware, version=version, **options)


@pytest.mark.parametrize("version", RELEASES, ids=release_id)
def test_on_the_ground(version):
    with builtin(version) as rig:
        peer = Peer(rig, rig.link)
        for case in cases.ON_THE_GROUND[rig.firmware]:
            case(rig, peer)
        assert not rig.vehicle.armed


@pytest.mark.parametrize(
    ("version", "case"),
    [
        (each, case)
        for each, (firmware, _) in RELEASES.items()
        for case in cases.IN_FLIGHT[firmware]
    ],
    ids=release_id,
)
def test_in_flight(version, case):
    with builtin(version) as rig:
        peer = Peer(rig, rig.link)
        peer.take_off(cases.HEIGHT_M)
        case(rig, peer)


def test_the_cases_hear_an_answer_that_another_message_follows_in_the_same_tick():
    """PX4's own TIMESYNC requests share the link with its answers."""
    with BuiltinRig(Firmware.PX4) as rig:
        peer = Peer(rig, rig.link)
        answer = peer.ask(
            lambda: [peer.mav.timesync_send(0, stamp) for stamp in (1, 2)],
            "TIMESYNC",
            lambda each: each.ts1 == 1,
        )
    assert answer.ts1 == 1
