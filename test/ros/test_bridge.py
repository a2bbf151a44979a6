"""The bridge node, with vehicles on a real socket and a subscriber on real DDS."""

import signal
import socket
import sys
import time
from contextlib import ExitStack, closing

import pytest
from geometry_msgs.msg import TwistStamped
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from sensor_msgs.msg import NavSatFix, NavSatStatus
from support.link_bench import FRAME, safe_vehicle
from support.ros import ros_args, wait_until

from esd_planner.model.catalogue import LinkNotice
from esd_planner.model.frames import GeoPoint
from esd_planner.model.vehicle import Firmware
from esd_planner.ros.demo.isolation import free_udp_port
from esd_planner.sim.builtin.server import VehicleServer

BRIDGE = sys.executable, "-m", "esd_planner", "run", "bridge"
FLEET = {1: Firmware.PX4, 2: Firmware.ARDUPILOT, 3: Firmware.ARDUPILOT}


def test_three_vehicles_on_one_port_become_three_topics(spawn, probe):
    address = f"127.0.0.1:{free_udp_port()}"
    bridge = spawn(*BRIDGE, *ros_args({"mavlink_url": f"udpin:{address}"}))
    heard = {system: probe.collect(NavSatFix, f"/uav{system}/position") for system in FLEET}
    with ExitStack() as stack:
        vehicles = [
            safe_vehicle(firmware, home=FRAME.to_geo(100.0 * system), system_id=system)
            for system, firmware in FLEET.items()
        ]
        servers = [
            stack.enter_context(closing(VehicleServer(each, f"udpout:{address}")))
            for each in vehicles
        ]

        def all_have_a_height():
            for server in servers:
                server.step(0.02)
            # Their estimators take a moment to vouch for the position.
            last = [fixes[-1] for fixes in heard.values() if fixes]
            return sum(fix.altitude > 0 and fix.status.status >= 0 for fix in last) == len(FLEET)

        wait_until(all_have_a_height, "a fix of each")
    for system, (*_, fix) in heard.items():
        place_m = FRAME.to_local(GeoPoint(fix.latitude, fix.longitude))
        assert place_m == pytest.approx(100.0 * system, abs=0.02)
        assert fix.altitude == pytest.approx(488.0 + 38.01)
        assert fix.status.status == NavSatStatus.STATUS_FIX
        assert 0 <= probe.get_clock().now().nanoseconds / 1e9 - fix.header.stamp.sec < 60
    assert bridge.stop() == 0


@pytest.mark.long
def test_a_burst_is_stamped_as_it_was_sent_and_the_missing_vehicles_are_named(spawn, probe):
    port = free_udp_port()
    url = f"udpin:127.0.0.1:{port}"
    bridge = spawn(*BRIDGE, *ros_args({"mavlink_url": url, "rate": 0.0, "systems": [2, 4, 9]}))
    fixes = probe.collect(NavSatFix, "/uav2/position", 100)
    twists = probe.collect(TwistStamped, "/uav2/velocity", 100)
    vehicle = mavlink.MAVLink(None, 2, 1)
    gps = vehicle.gps_raw_int_encode(0, 3, *[0] * 8, h_acc=2000, v_acc=3000)
    with socket.socket(type=socket.SOCK_DGRAM) as radio:

        def send_a_burst():
            now_ms = round(time.monotonic() * 1e3) % 10**9 + 10**6
            positions = [
                vehicle.global_position_int_encode(ms, 473977420, 85455940, 0, 0, 250, -100, 0, 0)
                for ms in (now_ms - 1000, now_ms - 500, now_ms)
            ]
            radio.sendto(b"".join(m.pack(vehicle) for m in (gps, *positions)), ("127.0.0.1", port))
            time.sleep(1.5)
            return min(len(fixes), len(twists)) > 6

        wait_until(send_a_burst, "three bursts")
    stamps_s = [fix.header.stamp.sec + fix.header.stamp.nanosec / 1e9 for fix in fixes[-3:-1]]
    assert stamps_s[1] - stamps_s[0] == pytest.approx(0.5, abs=0.01)
    assert list(fixes[-1].position_covariance[::4]) == [4.0, 4.0, 9.0]
    assert twists[-1].header.stamp == fixes[-1].header.stamp
    assert (twists[-1].twist.linear.x, twists[-1].twist.linear.y) == (-1.0, 2.5)
    assert bridge.wait_for(LinkNotice.NO_TRAFFIC(systems="system 4, 9", url=url))


@pytest.mark.parametrize(
    ("topic", "cause"),
    [("/position", "must contain {system}"), ("/{system}", "starts with a digit")],
)
def test_a_bad_topic_stops_the_start(spawn, topic, cause):
    url = f"udpin:127.0.0.1:{free_udp_port()}"
    bridge = spawn(*BRIDGE, *ros_args({"mavlink_url": url, "topic": topic}))
    assert bridge.wait() == 2
    assert cause in bridge.output


def test_more_ctrl_cs_while_it_ends_change_nothing(spawn):
    """`ros2 launch` forwards the terminal's Ctrl-C, and calls a death by it an error."""
    bridge = spawn(*BRIDGE, *ros_args({"mavlink_url": f"udpin:127.0.0.1:{free_udp_port()}"}))
    bridge.wait_for("Listening on")
    wait_until(lambda: bridge.popen.send_signal(signal.SIGINT) or bridge.popen.poll() is not None)
    assert bridge.wait() == 0
    assert "Traceback" not in bridge.output
