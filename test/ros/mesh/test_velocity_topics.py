"""Velocity topics beside pose topics, over real DDS."""

from collections import defaultdict

import pytest
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import String
from support.ros import repeat, wait_until

from esd_planner.model.catalogue import MeshNotice
from esd_planner.model.parameters import ParameterError
from esd_planner.ros.common.clock import FlightClock
from esd_planner.ros.mesh.pose_topics import PoseTopics


@pytest.fixture
def hear(make_probe):
    def start(mesh, velocities=(), traffic=()):
        node, fixes = make_probe("listener"), defaultdict(list)

        def take(fix):
            fixes[fix.uav].append(fix)

        origins = ["47.3977, 8.5456"]
        return PoseTopics(node, FlightClock(node), take, mesh, origins, traffic, velocities), fixes

    return start


def fix():
    return NavSatFix(latitude=47.3977, longitude=8.5456)


def twist():
    message = TwistStamped()
    message.twist.linear.x, message.twist.linear.y = 1.0, 2.0
    return message


def facing_west():
    message = Odometry(child_frame_id="base_link")
    message.pose.pose.orientation.z, message.pose.pose.orientation.w = 1.0, 0.0
    message.twist.twist = twist().twist
    return message


def send(probe, messages):
    """Publish them in that order and under one stamp, at 5 Hz. Returns the timer."""
    outlets = [
        (probe.create_publisher(type(message), topic, qos_profile_sensor_data), message)
        for topic, message in messages.items()
    ]

    def publish():
        stamp = probe.get_clock().now().to_msg()
        for publisher, message in outlets:
            message.header.stamp = stamp
            publisher.publish(message)

    return probe.create_timer(0.2, publish)


def lately(fixes):
    return [each.velocity_m_s for each in fixes[-3:]]


@pytest.mark.long
def test_each_sources_velocity_is_found_whichever_comes_first(probe, hear):
    pairs = [
        {"/a/global_position/global": fix(), "/a/global_position/local": facing_west()},
        {"/b/global_position/global": fix(), "/b/global_position/raw/gps_vel": twist()},
        {"/c/local_position/velocity_local": twist(), "/c/global_position/global": fix()},
        {"/ap/navsat": fix(), "/ap/twist/filtered": twist()},
        {"/uav5/velocity": twist(), "/uav5/position": fix()},
    ]
    for pair in pairs:
        send(probe, pair)
    send(probe, {"/odom": facing_west(), "/plain": fix()})
    # MAVROS has a publisher for every topic, whether the autopilot feeds it or not.
    probe.create_publisher(TwistStamped, "/b/local_position/velocity_local", 1)
    *mesh, traffic = (t for pair in pairs for t in pair if isinstance(pair[t], NavSatFix))
    poses, fixes = hear([*mesh, "/odom", "/plain"], traffic=[traffic])
    for name in (*mesh, traffic):
        wait_until(lambda name=name: lately(fixes[name]) == [1 + 2j] * 3, f"a velocity of {name}")
    wait_until(lambda: len(fixes["/plain"]) > 20)
    assert (lately(fixes["/odom"]), lately(fixes["/plain"])) == ([-1 - 2j] * 3, [None] * 3)
    assert not poses.problems


def test_px4s_local_position_gives_the_velocity_of_its_global_position(probe, hear):
    px4 = pytest.importorskip("px4_msgs.msg")
    place = px4.VehicleGlobalPosition(lat=47.3977, lon=8.5456)
    if hasattr(place, "lat_lon_valid"):
        place.lat_lon_valid = True
    # PX4 counts north first.
    motion = px4.VehicleLocalPosition(vx=2.0, vy=1.0, v_xy_valid=True)
    version = getattr(motion, "MESSAGE_VERSION", 0)
    name = "/px4_1/fmu/out/vehicle_global_position"
    topics = name, name.replace("global", "local") + f"_v{version}" * bool(version)
    outlets = [
        (probe.create_publisher(type(message), topic, qos_profile_sensor_data), message)
        for topic, message in zip(topics, (place, motion), strict=True)
    ]

    def publish():
        now_us = probe.get_clock().now().nanoseconds // 1000
        for publisher, message in outlets:
            message.timestamp = message.timestamp_sample = now_us
            publisher.publish(message)

    probe.create_timer(0.2, publish)
    _, fixes = hear([name])
    wait_until(lambda: lately(fixes[name]) == [1 + 2j] * 3, "the velocity")


def test_poses_go_on_when_their_velocity_stops(probe, hear):
    both = send(probe, {"/a": fix(), "/a/velocity": twist()})
    _, fixes = hear(["/a"])
    wait_until(lambda: lately(fixes["/a"]) == [1 + 2j] * 3)
    both.cancel()
    message, publisher = fix(), probe.create_publisher(NavSatFix, "/a", 1)
    wait_until(publisher.get_subscription_count)
    message.header.stamp.sec = probe.get_clock().now().to_msg().sec + 2
    # Always the same stamp, and soon enough for the fix to wait for a velocity.
    wait_until(
        lambda: publisher.publish(message) or fixes["/a"][-1].velocity_m_s is None, "it", 4.0
    )


@pytest.mark.long
def test_a_named_topic_is_used_or_named_with_the_cause_and_none_takes_no_velocity(probe, hear):
    send(probe, {**{name: fix() for name in ("/a", "/b", "/c", "/d", "/e")}, "/speed": twist()})
    send(probe, {"/odom": facing_west()})
    repeat(probe, "/text", String())
    probe.create_publisher(TwistStamped, "/mute", 1)
    old = twist()
    old.header.stamp.sec = 5
    repeat(probe, "/old", old)
    mesh = ["/a", "/b", "/c", "/d", "/e", "/odom"]
    poses, fixes = hear(mesh, ["speed", "/missing", "/text", "/mute", "/old", "none"])
    types = "TwistStamped, Odometry, VehicleLocalPosition"
    causes = {
        ("/b", "/missing"): MeshNotice.NO_PUBLISHER(topic="/missing"),
        ("/c", "/text"): MeshNotice.WRONG_TYPE(
            topic="/text", type="std_msgs/msg/String", types=types
        ),
        ("/d", "/mute"): "no message arrives",
        ("/e", "/old"): "its messages are not valid, or not stamped at the time of a pose",
    }
    expected = {
        name: MeshNotice.NO_VELOCITY(topic=name, source=source, cause=cause)
        for (name, source), cause in causes.items()
    }
    wait_until(lambda: poses.problems == expected, lambda: poses.problems)
    wait_until(lambda: lately(fixes["/a"]) == [1 + 2j] * 3)
    assert lately(fixes["/odom"]) == lately(fixes["/e"]) == [None] * 3
    repeat(probe, "/missing", twist())
    wait_until(lambda: "/b" not in poses.problems, "the warning to end")


@pytest.mark.parametrize(
    ("velocities", "cause"),
    [(["/v"], "1 topics for 2 mesh topics"), (["/v", "/v"], "/v twice"), (["", "1"], "holds '1'")],
)
def test_bad_velocity_topics_are_refused(hear, velocities, cause):
    with pytest.raises(ParameterError, match=f"velocity_topics.*{cause}"):
        hear(["/a", "/b"], velocities)
