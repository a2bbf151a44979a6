"""The embedded vehicle flies the cases that test/sitl flies with the real firmwares."""

import pytest
from support import firmware_cases as cases
from support.peer import Peer
from support.rigs import EmbeddedRig

from esd_planner.guidance.vehicle import Firmware

# The airframes of the two SITLs.
AIRFRAMES = {
    Firmware.PX4: {"max_acceleration_m_s2": 9.8, "drag_per_s": 1.0},
    Firmware.ARDUPILOT: {"max_acceleration_m_s2": 2.5},
}


@pytest.mark.parametrize("firmware", Firmware)
def test_on_the_ground(firmware):
    with EmbeddedRig(firmware, **AIRFRAMES[firmware]) as rig:
        peer = Peer(rig, rig.link)
        for case in cases.ON_THE_GROUND[firmware]:
            case(rig, peer)
        assert not rig.vehicle.armed


@pytest.mark.parametrize(
    ("firmware", "case"),
    [(firmware, case) for firmware in Firmware for case in cases.IN_FLIGHT[firmware]],
)
def test_in_flight(firmware, case):
    with EmbeddedRig(firmware, **AIRFRAMES[firmware]) as rig:
        peer = Peer(rig, rig.link)
        peer.take_off(cases.HEIGHT_M)
        case(rig, peer)
