import math
import sys
from types import SimpleNamespace

import pytest
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy, qos_profile_sensor_data
from sensor_msgs.msg import NavSatFix, NavSatStatus
from std_msgs.msg import Float64, String
from support.ros import repeat, wait_until

from esd_planner.model.catalogue import MeshNotice, joined
from esd_planner.model.frames import GeoPoint
from esd_planner.model.observations import Fix, FlightState
from esd_planner.model.parameters import ParameterError
from esd_planner.ros.common.clock import FlightClock
from esd_planner.ros.common.messages import message_class
from esd_planner.ros.mesh.pose_topics import PoseTopics
from esd_planner.sources.pose_messages import read_fix

PLACE = GeoPoint(47.3977, 8.5456)
ORIGIN = "47.3977, 8.5456, 500"


@pytest.fixture
def hear(make_probe):
    def start(topics, origins=()):
        node, newest = make_probe("listener", namespace="/uav4"), {}

        def take(fix):
            newest[fix.uav] = fix

        return PoseTopics(node, FlightClock(node), take, topics, origins, (), ()), newest

    return start


def global_fix():
    return NavSatFix(latitude=PLACE.latitude_deg, longitude=PLACE.longitude_deg, altitude=526.05)


def local_pose(east_m, north_m):
    message = PoseStamped()
    message.pose.position.x, message.pose.position.y = east_m, north_m
    return message


def test_best_effort_and_reliable_topics_of_three_types_are_all_heard(probe, hear):
    odometry = Odometry()
    odometry.pose.pose.position.y, odometry.pose.pose.position.z = 80.0, 30.0
    repeat(probe, "/a", global_fix(), qos_profile_sensor_data)
    repeat(probe, "/uav4/b", local_pose(60.0, 0.0))
    repeat(probe, "/c", odometry, qos_profile_sensor_data)
    poses, newest = hear(["/a", "b", "/c"], [ORIGIN])
    wait_until(lambda: len(newest) == 3)
    assert poses.mesh_names == ("/a", "/uav4/b", "/c")
    assert (newest["/a"].position, newest["/a"].altitude_m) == (PLACE, 526.05)
    assert newest["/uav4/b"].position.distance_m(PLACE) == pytest.approx(60.0, abs=0.01)
    assert newest["/uav4/b"].position.longitude_deg > PLACE.longitude_deg
    assert newest["/c"].position.distance_m(PLACE) == pytest.approx(80.0, abs=0.01)
    assert newest["/c"].altitude_m == pytest.approx(530.0, abs=0.01)
    assert all(fix.valid and fix.stamp_s is None for fix in newest.values())
    assert not poses.problems


def test_a_stamp_keeps_its_age_and_no_fix_is_marked(probe, hear):
    message = global_fix()
    message.status.status, message.altitude = NavSatStatus.STATUS_NO_FIX, math.nan
    publisher = probe.create_publisher(NavSatFix, "/a", 10)

    def publish_a_minute_old():
        message.header.stamp = probe.get_clock().now().to_msg()
        message.header.stamp.sec -= 60
        publisher.publish(message)

    probe.create_timer(0.05, publish_a_minute_old)
    _, newest = hear(["/a"])
    fix = wait_until(lambda: newest.get("/a"))
    assert 60.0 <= fix.received_s - fix.stamp_s < 70.0
    assert (fix.valid, fix.altitude_m) == (False, None)


def test_misspelt_and_wrongly_typed_topics_are_named_with_similar_ones(probe, hear):
    repeat(probe, "/uav1/global", global_fix())
    repeat(probe, "/uav2/state", String())
    repeat(probe, "/uav2/global", global_fix())
    probe.create_publisher(NavSatFix, "/mute", 10)
    poses, _ = hear(["/uav1/globl", "/uav2/state", "/mute"])
    types = "NavSatFix, PoseStamped, Odometry, GeoPoseStamped, VehicleGlobalPosition"
    expected = {
        "/uav1/globl": joined(
            MeshNotice.NO_PUBLISHER(topic="/uav1/globl"),
            MeshNotice.SIMILAR_TOPICS(topics="/uav1/global, /uav2/global"),
        ),
        "/uav2/state": joined(
            MeshNotice.WRONG_TYPE(topic="/uav2/state", type="std_msgs/msg/String", types=types),
            MeshNotice.SIMILAR_TOPICS(topics="/uav2/global, /uav1/global"),
        ),
        "/mute": MeshNotice.NO_MESSAGE(topic="/mute"),
    }
    wait_until(lambda: poses.problems == expected, lambda: poses.problems)
    repeat(probe, "/uav1/globl", global_fix())
    wait_until(lambda: "/uav1/globl" not in poses.problems, "the warning to end")


def test_with_no_pose_topic_in_sight_the_domain_is_named(hear, domain):
    poses, _ = hear(["/a"])
    expected = joined(MeshNotice.NO_PUBLISHER(topic="/a"), MeshNotice.NO_DISCOVERY(domain=domain))
    assert wait_until(lambda: poses.problems.get("/a")) == expected


def test_a_type_whose_package_is_missing_names_the_package(probe, hear, monkeypatch):
    repeat(probe, "/a", Odometry())
    monkeypatch.setitem(sys.modules, "nav_msgs.msg", None)
    message_class.cache_clear()
    poses, _ = hear(["/a"])
    missing = MeshNotice.NO_PACKAGE(topic="/a", type="nav_msgs/msg/Odometry", package="nav_msgs")
    assert missing in wait_until(lambda: poses.problems.get("/a"))


def test_ardupilots_geo_pose_is_heard(probe, hear):
    message = pytest.importorskip("geographic_msgs.msg").GeoPoseStamped()
    point = message.pose.position
    point.latitude, point.longitude, point.altitude = PLACE.latitude_deg, PLACE.longitude_deg, 488.0
    repeat(probe, "/ap/geopose/filtered", message, qos_profile_sensor_data)
    _, newest = hear(["/ap/geopose/filtered"])
    (fix,) = wait_until(lambda: list(newest.values()))
    assert (fix.position, fix.altitude_m, fix.valid) == (PLACE, 488.0, True)


def test_px4s_global_position_is_heard(probe, hear):
    message = pytest.importorskip("px4_msgs.msg").VehicleGlobalPosition(
        lat=PLACE.latitude_deg, lon=PLACE.longitude_deg, alt=488.0, alt_ellipsoid=526.0
    )
    if hasattr(message, "lat_lon_valid"):
        message.lat_lon_valid = message.alt_valid = True
    topic = "/px4_1/fmu/out/vehicle_global_position"
    # As PX4's DDS client publishes.
    qos = QoSProfile(
        depth=1,
        reliability=ReliabilityPolicy.BEST_EFFORT,
        durability=DurabilityPolicy.TRANSIENT_LOCAL,
    )
    repeat(probe, topic, message, qos)
    _, newest = hear([topic])
    (fix,) = wait_until(lambda: list(newest.values()))
    assert (fix.position, fix.altitude_m, fix.valid) == (PLACE, 488.0, True)


@pytest.mark.parametrize(("flags", "valid"), [({}, True), ({"lat_lon_valid": False}, False)])
def test_px4s_sample_time_and_the_validity_flag_of_1_16_are_read(flags, valid):
    message = SimpleNamespace(
        timestamp=9_000_000, timestamp_sample=8_500_000, lat=47.3977, lon=8.5456, alt=488.0, **flags
    )
    fix = read_fix("/a", "px4_msgs/msg/VehicleGlobalPosition", message, None, 9.0, float)
    assert fix == Fix("/a", PLACE, 9.0, pytest.approx(8.5), 488.0, valid, datum="amsl")


def test_a_publisher_that_comes_back_with_another_type_is_heard(make_probe, hear):
    first = make_probe("first")
    repeat(first, "/a", global_fix())
    _, newest = hear(["/a"], [ORIGIN])
    wait_until(lambda: newest)
    first.close()
    repeat(make_probe("second"), "/a", local_pose(60.0, 0.0))
    wait_until(lambda: newest["/a"].position != PLACE, "a fix of the new type")


def test_three_local_poses_near_zero_are_refused_with_the_separate_origins(probe, hear):
    topics = ["/a", "/b", "/c"]
    for topic in topics:
        repeat(probe, topic, local_pose(0.3, -0.2))
    poses, newest = hear(topics, [ORIGIN])
    wait_until(
        lambda: [each.kind for each in poses.problems.values()] == [MeshNotice.ALL_NEAR_ZERO] * 3
    )
    assert len(newest) < 3


@pytest.mark.parametrize(
    ("topics", "message"),
    [(["/a b"], "holds '/a b'"), ([""], "holds ''"), (["/uav4/a", "a"], "/uav4/a twice")],
)
def test_bad_topic_names_are_refused(hear, topics, message):
    with pytest.raises(ParameterError, match=message):
        hear(topics)


def test_the_flight_state_and_the_height_are_found_beside_the_pose(probe, hear):
    repeat(probe, "/a/position", global_fix())
    repeat(probe, "/a/flight_state", String(data="leaving"))
    repeat(probe, "/b/mavros/global_position/global", global_fix())
    repeat(probe, "/b/mavros/global_position/rel_alt", Float64(data=21.0), qos_profile_sensor_data)
    poses, newest = hear(["/a/position", "/b/mavros/global_position/global"])
    expected = {(FlightState.LEAVING, None), (FlightState.UNKNOWN, 21.0)}
    wait_until(lambda: {(fix.flight_state, fix.height_m) for fix in [*newest.values()]} == expected)
    assert not poses.problems


@pytest.mark.parametrize(
    ("pose", "beside", "type_name", "fields"),
    [
        ("global_position/global", "state", "mavros_msgs/msg/State", {"connected": True}),
        (
            "global_position/global",
            "extended_state",
            "mavros_msgs/msg/ExtendedState",
            {"landed_state": 1},
        ),
        (
            "vehicle_global_position",
            "vehicle_status_v4",
            "px4_msgs/msg/VehicleStatus",
            {"arming_state": 1},
        ),
        (
            "vehicle_global_position",
            "vehicle_land_detected",
            "px4_msgs/msg/VehicleLandDetected",
            {"landed": True},
        ),
    ],
)
def test_an_autopilots_own_word_is_heard(probe, hear, pose, beside, type_name, fields):
    pytest.importorskip(type_name.partition("/")[0])
    repeat(probe, f"/a/{pose}", global_fix())
    repeat(probe, f"/a/{beside}", message_class(type_name)(**fields), qos_profile_sensor_data)
    poses, newest = hear([f"/a/{pose}"])
    wait_until(lambda: any(fix.flight_state is FlightState.LANDED for fix in [*newest.values()]))
    assert not poses.problems
