"""The real firmwares fly the cases that hold the built-in simulator to them."""

import traceback

import pytest
from support import firmware_cases as cases
from support.peer import Peer
from support.rigs import SitlRig

from esd_planner.model.vehicle import Firmware
from esd_planner.sim.builtin.arducopter import SimulatedArduCopter
from esd_planner.sim.builtin.px4 import SimulatedPx4

# Where the SITLs' start-up files depart from the firmwares' defaults.
SITL_ONLY = {"BAT1_N_CELLS", "COM_LOW_BAT_ACT", "COM_RC_IN_MODE", "FENCE_RADIUS"}


def test_the_firmware_behaves_as_the_simulator_does(firmware, tmp_path):
    failed = []

    def fly(case):
        """One boot serves all cases, so a failure must not end it."""
        try:
            case(rig, peer)
        except AssertionError:
            traceback.print_exc()
            failed.append(case.__name__)

    with SitlRig(firmware, tmp_path) as rig:
        peer = Peer(rig, rig.link)
        for case in cases.ON_THE_GROUND[firmware]:
            fly(case)
        fly(parameters_have_the_same_defaults)
        for case in cases.IN_FLIGHT[firmware]:
            cases.return_to_start(rig, peer)
            fly(case)
    assert not failed


def parameters_have_the_same_defaults(rig, peer):
    defaults = (SimulatedPx4 if rig.firmware is Firmware.PX4 else SimulatedArduCopter).defaults(
        peer.version
    )
    names = set(defaults) - SITL_ONLY
    assert {name: peer.parameter(name) for name in names} == pytest.approx(
        {name: defaults[name] for name in names}
    )
