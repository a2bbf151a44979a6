"""The mesh player and the built-in simulator as nodes, on a clock that the test moves."""

import socket
import sys
from itertools import pairwise

import pytest
from builtin_interfaces.msg import Time as Stamp
from geometry_msgs.msg import TwistStamped
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import String
from support.ros import ros_args, wait_until
from support.ros_node import set_parameter
from support.short_tracks import place, write_tracks

from esd_planner.ros.common.endpoints import KEEP_NEWEST
from esd_planner.ros.common.lockstep import SimulatedClock
from esd_planner.ros.demo import mesh_player, simulated_vehicle

RUN = (sys.executable, "-m", "esd_planner", "run")
TICK_NS = 100_000_000


@pytest.fixture
def start(spawn, probe):
    """start(node, **parameters) gives its process, and a function that lets seconds pass."""

    def start(node, **parameters):
        process = spawn(*RUN, node, *ros_args({"use_sim_time": True, **parameters}))
        clock = SimulatedClock(probe, [f"/{node}"])

        def let_pass(duration_s):
            for _ in range(round(duration_s * 10)):
                clock.set(Time(nanoseconds=clock.now.nanoseconds + TICK_NS))
                wait_until(
                    lambda: not clock.waiting_for() or process.popen.poll() is not None,
                    "an answer to the clock",
                )

        let_pass(0.1)
        return process, let_pass

    return start


def degrees(fix):
    return pytest.approx((fix.latitude, fix.longitude), abs=1e-8)


def stamp_s(fix):
    return fix.header.stamp.sec + fix.header.stamp.nanosec / 1e9


@pytest.mark.long
def test_the_player_publishes_each_uav_late_with_its_true_stamp_and_exits(start, probe, tmp_path):
    tracks = write_tracks(tmp_path / "tracks.csv", duration_s=3.0)
    fixes = probe.collect(NavSatFix, "/b", 100)
    ends = probe.collect(Stamp, "/mesh/end_of_tracks", KEEP_NEWEST)
    topics = ["/a", "/b", "/c"]
    player, let_pass = start(
        "mesh_player", tracks=str(tracks), topics=topics, delay=0.5, at_end="exit"
    )
    wait_until(lambda: let_pass(0.1) or fixes, "the first pose")
    assert wait_until(lambda: ends) == [Stamp(sec=3, nanosec=TICK_NS)]
    let_pass(3.0)
    assert player.wait() == 0
    # The clock stood at 0.1 s when the mesh set off, and the last 0.5 s were still on their way.
    wait_until(lambda: stamp_s(fixes[-1]) == pytest.approx(2.6), "the last pose")
    assert all(place(1, stamp_s(fix) - 0.1) == degrees(fix) for fix in fixes)


@pytest.mark.long
def test_the_mesh_waits_until_the_aircraft_is_on_station(start, probe, tmp_path):
    tracks = write_tracks(tmp_path / "tracks.csv", duration_s=1.0)
    fixes = probe.collect(NavSatFix, "/mesh/uav1", 100)
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    state = probe.create_publisher(String, "/uav4/supplementary/state", latched)
    places = [
        probe.create_publisher(NavSatFix, f"/uav4/supplementary/{name}", 1)
        for name in ("optimum", "position")
    ]
    player, let_pass = start("mesh_player", tracks=str(tracks), wait_for=["uav4/supplementary"])
    wait_until(lambda: all(each.get_subscription_count() for each in places), "the player")

    def report(state_name, latitude, duration_s):
        state.publish(String(data=state_name))
        for _ in range(round(duration_s * 10)):
            places[0].publish(NavSatFix(latitude=47.4, longitude=8.5))
            places[1].publish(NavSatFix(latitude=latitude, longitude=8.5))
            let_pass(0.1)

    report("tracking", 47.401, 3.0)
    report("taking_off", 47.4, 3.0)
    wait_until(lambda: fixes, "a pose")
    assert all(place(0, 0.0) == degrees(fix) for fix in fixes)
    report("tracking", 47.4, 5.0)
    player.wait_for("at the end of its tracks")
    # From 0.75 m/s it needs 0.14 m to stop: as far as it would have flown by 1.17 s.
    rest = pytest.approx(place(0, 1.17), abs=2e-7)
    wait_until(lambda: (fixes[-1].latitude, fixes[-1].longitude) == rest, "the mesh at its end")
    assert player.stop() == 0


def test_the_player_reports_velocity_and_brings_the_mesh_to_rest(start, probe, tmp_path):
    tracks = write_tracks(tmp_path / "tracks.csv", duration_s=5.0)
    twists = probe.collect(TwistStamped, "/mesh/uav1/velocity", 100)
    _, let_pass = start("mesh_player", tracks=str(tracks), velocity_noise=0.0, rate=2.0)
    wait_until(lambda: let_pass(0.1) or twists, "the first velocity")
    let_pass(9.0)
    wait_until(lambda: stamp_s(twists[-1]) > 8.0, "the last velocity")
    speeds_m_s = [abs(complex(each.twist.linear.x, each.twist.linear.y)) for each in twists]
    assert max(speeds_m_s) > 3.0
    assert speeds_m_s[-1] == 0.0
    assert max(before - after for before, after in pairwise(speeds_m_s)) < 1.01


def test_the_vehicle_speaks_mavlink_and_has_a_mode_switch(start, probe):
    with socket.socket(type=socket.SOCK_DGRAM) as ground:
        ground.bind(("127.0.0.1", 0))
        ground.settimeout(60.0)
        url = f"udpout:127.0.0.1:{ground.getsockname()[1]}"
        truth = probe.collect(NavSatFix, "/simulated_vehicle/true_position")
        settings = {"autopilot": "ardupilot", "home": "-33.9, 151.2", "system_id": 7}
        vehicle, let_pass = start("simulated_vehicle", mavlink_url=url, **settings)
        let_pass(1.5)
        parser = mavlink.MAVLink(None)
        while (heartbeat := parser.parse_char(ground.recv(1024))).get_type() != "HEARTBEAT":
            pass
    assert heartbeat.autopilot == mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
    assert heartbeat.get_srcSystem() == 7
    wait_until(lambda: let_pass(0.1) or truth, "the true position")
    assert degrees(truth[-1]) == (-33.9, 151.2)

    refusal = set_parameter(probe, "mode", "OFFBOARD", "/simulated_vehicle")
    assert not refusal.successful
    assert "has no mode 'OFFBOARD'; it has" in refusal.reason
    assert set_parameter(probe, "mode", "guided", "/simulated_vehicle").successful
    let_pass(0.2)
    vehicle.wait_for("Disarmed, in GUIDED")
    assert vehicle.stop() == 0


@pytest.mark.parametrize(
    ("module", "parameters", "message"),
    [
        (mesh_player, {"tracks": "none.csv"}, "none.csv: cannot be read"),
        (mesh_player, {"topics": ["/a", "/b"]}, "topics holds 2 topics, but the tracks have 3"),
        (mesh_player, {"velocity_noise": -2.0}, "velocity noise is -2"),
        (mesh_player, {"loss": 10.0}, "loss is 10; it must be from 0 to 1"),
        (simulated_vehicle, {"system_id": 0}, "system_id is 0"),
        (simulated_vehicle, {"max_speed": 0.0}, "max_speed is 0"),
        (simulated_vehicle, {"charge": 101.0}, "charge is 101"),
        (simulated_vehicle, {"home": "47.4"}, "home holds '47.4'"),
        (simulated_vehicle, {"mavlink_url": "/dev/ttyS0"}, "it must be udpout:HOST:PORT"),
    ],
)
def test_a_bad_parameter_stops_the_start_with_one_line(module, parameters, message, capsys):
    assert module.main(ros_args(parameters)) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
