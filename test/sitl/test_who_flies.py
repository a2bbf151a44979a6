"""The real firmwares: whom the node leaves alone, and what it notices."""

import signal

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.node_flights import drifting_mesh, sitl_flight
from support.peer import HOVER_MODE, OUR_MODE

from esd_planner.autopilot.firmware.supported import safe_parameters
from esd_planner.model.catalogue import ControlNotice, FlightNotice, LinkNotice
from esd_planner.model.vehicle import Firmware
from esd_planner.sim.builtin.site import to_e7

HEIGHT_M = 15.0
STOCK = {
    Firmware.PX4: {"COM_OBL_RC_ACT": 0, "COM_LOW_BAT_ACT": 0},
    Firmware.ARDUPILOT: {"GUID_TIMEOUT": 3, "BATT_FS_LOW_ACT": 0},
}


def said(flight):
    """What the node has sent for the ground station."""
    return "".join(each.text for each in flight.cable.sent if each.get_type() == "STATUSTEXT")


def setpoints(flight):
    return sum(each.get_type() == "SET_POSITION_TARGET_GLOBAL_INT" for each in flight.cable.sent)


def cruise(flight, **parameters):
    flight.start_node(auto_start=True, altitude=HEIGHT_M, **parameters)
    flight.until_on_station(HEIGHT_M)
    flight.play()
    flight.fly(10.0)


def test_on_stock_parameters_it_takes_nothing_until_they_are_set(firmware, tmp_path):
    with sitl_flight(firmware, tmp_path, drifting_mesh(40 + 0j), **STOCK[firmware]) as flight:
        rig, station = flight.rig, flight.rig.station
        station.wait_until_ready()
        flight.start_node(auto_start=True, altitude=HEIGHT_M)
        flight.fly(15.0)
        assert (station.armed, flight.mode_requests()) == (False, 0)
        heard = "".join(text for component, text in station.texts if component == 191)
        assert all(name in heard for name in STOCK[firmware])

        station.take_off(HEIGHT_M)
        flight.fly(3.0)
        station.request_mode(OUR_MODE[firmware])
        sent = setpoints(flight)
        assert not flight.call("start").success
        flight.fly(8.0)
        assert (setpoints(flight), abs(rig.position_m) < 3.0) == (sent, True)
        assert rig.height_m == pytest.approx(HEIGHT_M, abs=2.0)

        station.enter_mode(HOVER_MODE[firmware])
        for name in STOCK[firmware]:
            station.set_parameter(name, safe_parameters(firmware)[name])
        flight.fly(13.0)
        station.enter_mode(OUR_MODE[firmware])
        flight.until_on_station(HEIGHT_M)


def test_a_dead_uplink_is_a_lost_link(firmware, tmp_path):
    with sitl_flight(firmware, tmp_path, drifting_mesh(0j, 4j)) as flight:
        cruise(flight)
        start_m, flight.cable.uplink = flight.rig.position_m, False
        noticed_s = flight.until_state("link_lost", 1.5)
        samples = flight.fly(15.0)
        farthest_m = max(abs(each.position_m - start_m) for each in samples)
        print(f"It was noticed after {noticed_s:.2f} s, and stopped within {farthest_m:.1f} m.")
        assert (flight.state, abs(samples[-1].velocity_m_s) < 0.5) == ("link_lost", True)
        assert LinkNotice.UNHEARD() in flight.node.output
        flight.cable.uplink = True
        flight.until_state("tracking", 10.0)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT], ids=["killed", "ctrl_c"])
def test_a_hold_outlasts_a_restart_and_a_used_auto_start_the_landing(firmware, tmp_path, number):
    with sitl_flight(firmware, tmp_path, drifting_mesh(0j, 4j)) as flight:
        rig, options = flight.rig, {"auto_start": True, "altitude": HEIGHT_M}
        cruise(flight)
        assert flight.call("hold").success
        held = flight.fly(8.0)[-1]
        flight.restart_node(number, **options)
        samples = flight.fly(25.0)
        moved_m = max(abs(each.position_m - held.position_m) for each in samples)
        believed_m = max(abs(each.estimate_m - held.estimate_m) for each in samples)
        print(f"It moved {moved_m:.1f} m, {believed_m:.1f} m as estimated, and is {flight.state}.")
        assert moved_m < 2.0
        assert flight.call("start").success
        flight.until_state("tracking", 10.0)

        rig.station.enter_mode("LAND")
        rig.until(lambda: not rig.station.armed, 90.0, "the landing")
        rig.station.request_mode("HOLD" if firmware is Firmware.PX4 else "LOITER")
        requests = flight.mode_requests()
        flight.restart_node(number, **options)
        flight.fly(20.0)
        assert (rig.station.armed, flight.mode_requests()) == (False, requests)
        assert ControlNotice.AUTO_START_USED() in flight.node.output


def test_a_mesh_that_is_too_fast_is_told_with_the_limit_to_raise(firmware, tmp_path):
    name = "MPC_XY_VEL_MAX" if firmware is Firmware.PX4 else "WPNAV_SPEED"
    with sitl_flight(firmware, tmp_path, drifting_mesh(0j, 12j)) as flight:
        station = flight.rig.station
        flight.start_node(auto_start=True, altitude=HEIGHT_M, max_speed=15.0)
        flight.until_on_station(HEIGHT_M)
        if firmware is Firmware.PX4:
            station.set_parameter(name, 10.0)
            flight.fly(11.0)
        elif station.version >= (4, 7):
            name = "WP_SPD"
        flight.play()
        told = FlightNotice.OUTPACED.text.format(limits=f"{name} (10 m/s)")
        after_s = flight.rig.until(lambda: told in said(flight), 25.0, "the warning")
        print(f"It was told after {after_s:.1f} s: {said(flight).rpartition('serving')[2]}")
        flight.fly(1.0)
        assert told in "".join(text for component, text in station.texts if component == 191)


def click(flight, place_m):
    """As QGroundControl does it."""
    station, place = flight.rig.station, to_e7(flight.rig.frame.to_geo(place_m))
    frame, number = mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT, mavlink.MAV_CMD_DO_REPOSITION
    station.mav.command_int_send(
        *station.target, frame, number, 0, 0, -1, 1, 0, 0, *place, HEIGHT_M
    )


def test_fly_here_is_obeyed(firmware, tmp_path):
    if firmware is Firmware.PX4:
        pytest.skip("PX4 flies it in Hold")
    with sitl_flight(firmware, tmp_path, drifting_mesh(100 + 0j, 1j)) as flight:
        flight.start_node(altitude=HEIGHT_M)
        flight.rig.station.take_off(HEIGHT_M)
        click(flight, -30j)
        flight.until_at(-30j, HEIGHT_M, 30.0)
        assert not setpoints(flight)

        assert flight.call("start").success
        flight.until_state("tracking", 5.0)
        flight.fly(6.0)
        click(flight, -20 + 0j)
        flight.until_at(-20 + 0j, HEIGHT_M, 40.0)
        assert flight.state == "yielded"
        assert ControlNotice.MODE_SELECTED(mode='"fly here"') in said(flight)
