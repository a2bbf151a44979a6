"""What the simulator offers beyond the firmwares' behaviour: limits, faults and refusals."""

import math
from itertools import pairwise

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support import firmware_cases as cases
from support.peer import OUR_MODE, Peer
from support.rigs import HOME, TICK_S, BuiltinRig

from esd_planner.model.frames import GeoPoint
from esd_planner.model.vehicle import Firmware
from esd_planner.sim.builtin.vehicle import SimulatedVehicle


def engaged(rig):
    peer = Peer(rig, rig.link)
    peer.take_off(cases.HEIGHT_M)
    cases.engage(rig, peer)
    return peer


@pytest.mark.parametrize("firmware", Firmware)
def test_a_far_setpoint_is_flown_at_the_limits_and_no_harder(firmware):
    with BuiltinRig(firmware, max_speed_m_s=6.0, max_acceleration_m_s2=2.0) as rig:
        peer = engaged(rig)
        velocities = rig.run(30.0, lambda: peer.send_setpoint(80 + 60j, 20.0) or rig.velocity_m_s)
        changes = [abs(b - a) / TICK_S for a, b in pairwise(velocities)]
        assert max(map(abs, velocities)) == pytest.approx(6.0, abs=0.01)
        assert max(changes) == pytest.approx(2.0, abs=0.02)
        assert rig.position_m == pytest.approx(80 + 60j, abs=0.1)


def test_px4_has_its_sign_error_in_frame_6():
    with BuiltinRig(Firmware.PX4, boot_amsl_m=483.0) as rig:
        cases.stay(rig, engaged(rig), 15.0, frame=6, altitude_m=30.0)
        assert rig.height_m == pytest.approx(20.0, abs=0.1)


@pytest.mark.parametrize("firmware", Firmware)
def test_a_reboot_is_silent_and_keeps_only_the_parameters(firmware):
    name = "GF_MAX_HOR_DIST" if firmware is Firmware.PX4 else "FENCE_RADIUS"
    with BuiltinRig(firmware) as rig:
        peer = engaged(rig)
        peer.set_parameter(name, 77.0)
        rig.vehicle.reboot()
        heard = peer.counts.total()
        rig.run(1.9)
        assert peer.counts.total() == heard
        peer.next("HEARTBEAT")
        assert not peer.armed
        assert peer.mode != OUR_MODE[firmware]
        assert peer.parameter(name) == 77.0
        assert rig.height_m < 1.0


@pytest.mark.parametrize("firmware", Firmware)
def test_a_failsafe_of_its_own_is_not_undone_by_setpoints(firmware):
    with BuiltinRig(firmware) as rig:
        peer = engaged(rig)
        rig.vehicle.trigger_failsafe("land")
        cases.stay(rig, peer, 4.0)
        assert (peer.mode, peer.failsafe) == ("LAND", True)
        assert rig.height_m < cases.HEIGHT_M - 3.0


def test_an_unknown_command_is_answered_as_unsupported():
    with BuiltinRig(Firmware.PX4) as rig:
        result = Peer(rig, rig.link).command(mavlink.MAV_CMD_DO_PARACHUTE, math.nan)
        assert result == mavlink.MAV_RESULT_UNSUPPORTED


@pytest.mark.parametrize(
    ("home", "options", "cause"),
    [
        (GeoPoint(0.0, 0.0), {}, "home"),
        (HOME, {"parameters": {"GUID_TIMEOUT": 1}}, "no parameter GUID_TIMEOUT"),
    ],
)
def test_bad_options_are_named(home, options, cause):
    with pytest.raises(ValueError, match=cause):
        SimulatedVehicle(Firmware.PX4, home, **options)


def test_an_unknown_mode_gets_the_list_of_modes():
    with pytest.raises(ValueError, match=r"no mode 'guided'.*OFFBOARD"):
        SimulatedVehicle(Firmware.PX4, HOME).select_mode("guided")
