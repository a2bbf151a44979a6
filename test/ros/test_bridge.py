"""The bridge node, with vehicles on a real socket and a subscriber on real DDS."""

import signal
import sys
from contextlib import ExitStack, closing

import pytest
from sensor_msgs.msg import NavSatFix, NavSatStatus
from support.link_bench import FRAME, safe_vehicle
from support.ros import ros_args, wait_until

from esd_planner.model.frames import GeoPoint
from esd_planner.model.vehicle import Firmware
from esd_planner.ros.demo.isolation import free_udp_port
from esd_planner.sim.embedded.server import VehicleServer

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


def test_a_missing_vehicle_is_named(spawn):
    url = f"udpin:127.0.0.1:{free_udp_port()}"
    bridge = spawn(*BRIDGE, *ros_args({"mavlink_url": url, "systems": [4, 9]}))
    assert bridge.wait_for(f"No position of system 4, 9 on {url}")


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
