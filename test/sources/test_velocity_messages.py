"""What each source's messages say beyond a position, and how a velocity finds its fix."""

import math
from types import SimpleNamespace as Fields

import pytest
from scipy.spatial.transform import Rotation

from esd_planner.model.frames import GeoPoint
from esd_planner.model.observations import Fix
from esd_planner.sources.pose_messages import read_fix
from esd_planner.sources.topic_names import velocity_topics_beside
from esd_planner.sources.velocity_messages import VelocityPairing, read_velocity

PLACE = GeoPoint(47.3977, 8.5456)
HEADER = Fields(stamp=Fields(sec=5, nanosec=0), frame_id="map")
ODOMETRY = "nav_msgs/msg/Odometry"


def read(type_name, message, topic="/a"):
    return read_fix(topic, type_name, message, lambda *_: (PLACE, 0.0), 0.0, float)


def odometry(twist=(1, 2, 3), quaternion=(0, 0, 0, 1), child="base_link", variances=(0, 0)):
    orientation = Fields(**dict(zip("xyzw", quaternion, strict=True)))
    pose = Fields(position=Fields(x=0, y=0, z=0), orientation=orientation)
    return Fields(
        header=HEADER,
        child_frame_id=child,
        pose=Fields(pose=pose, covariance=[variances[0], *[0] * 6, variances[1], *[0] * 28]),
        twist=Fields(twist=Fields(linear=Fields(**dict(zip("xyz", twist, strict=True))))),
    )


@pytest.mark.parametrize("seed", range(5))
def test_odometrys_twist_is_turned_by_the_whole_attitude(seed):
    attitude = Rotation.from_rotvec([seed - 2.0, 0.3 * seed, 1.0])
    east, north, _ = attitude.apply([1, 2, 3])
    fix = read(ODOMETRY, odometry(quaternion=2 * attitude.as_quat()))
    assert fix.velocity_m_s == pytest.approx(complex(east, north))


@pytest.mark.parametrize(
    ("topic", "child"), [("/uav1/mavros/global_position/local", "base_link"), ("/a", "map")]
)
def test_a_twist_that_is_east_and_north_already_is_not_turned(topic, child):
    message = odometry(quaternion=(0, 0, 1, 0), child=child)
    assert read(ODOMETRY, message, topic).velocity_m_s == 1 + 2j


@pytest.mark.parametrize("bad", [{"twist": (math.nan, 0, 0)}, {"quaternion": (0, 0, 0, 0)}])
def test_a_velocity_that_cannot_be_is_none(bad):
    assert read(ODOMETRY, odometry(**bad)).velocity_m_s is None


@pytest.mark.parametrize(
    ("variances", "accuracy_m"),
    [((4, 9), 3.0), ((0, 0), None), ((-1, 0), None), ((math.nan, 1), None), ((math.inf, 1), 1e6)],
)
def test_accuracy_is_the_worse_axis_of_a_known_covariance(variances, accuracy_m):
    assert read(ODOMETRY, odometry(variances=variances)).accuracy_m == accuracy_m
    for kind, expected_m in ((2, accuracy_m), (0, None)):
        message = Fields(
            header=HEADER, status=Fields(status=0), latitude=1, longitude=2, altitude=3
        )
        message.position_covariance = [variances[0], 0, 0, 0, variances[1], 0, 0, 0, 99]
        message.position_covariance_type = kind
        fix = read("sensor_msgs/msg/NavSatFix", message)
        assert (fix.accuracy_m, fix.datum) == (expected_m, "")


@pytest.mark.parametrize("valid", [True, False])
def test_px4_gives_its_accuracy_its_datum_and_a_velocity_north_and_east(valid):
    place = {"timestamp_sample": 1, "lat": 47.0, "lon": 8.0, "alt": 488.0, "alt_valid": valid}
    fix = read("px4_msgs/msg/VehicleGlobalPosition", Fields(**place, eph=80, dead_reckoning=True))
    assert (fix.accuracy_m, fix.dead_reckoning, fix.datum) == (80.0, True, "amsl")
    assert fix.altitude_m == (488.0 if valid else None)
    local = Fields(vx=1.0, vy=2.0, v_xy_valid=valid)
    velocity_m_s = read_velocity("/a", "px4_msgs/msg/VehicleLocalPosition", local)
    assert velocity_m_s == (2 + 1j if valid else None)


@pytest.mark.parametrize(
    ("pose", "velocity"),
    [
        ("/u/mavros/global_position/global", "/u/mavros/global_position/local"),
        ("/u/mavros/global_position/raw/fix", "/u/mavros/global_position/raw/gps_vel"),
        ("/mavros/local_position/pose", "/mavros/local_position/velocity_local"),
        ("/ap/navsat", "/ap/twist/filtered"),
        ("/ap/v2/geopose/filtered", "/ap/v2/twist/filtered"),
        ("/ap/pose/filtered", "/ap/twist/filtered"),
        ("/px4_1/fmu/out/vehicle_global_position", "/px4_1/fmu/out/vehicle_local_position"),
        ("/fmu/out/vehicle_global_position", "/fmu/out/vehicle_local_position_v1"),
        ("/uav1/position", "/uav1/velocity"),
        ("/mesh/uav1", "/mesh/uav1/velocity"),
    ],
)
def test_each_source_has_its_velocity_beside_it(pose, velocity):
    assert velocity in velocity_topics_beside(pose)


@pytest.fixture
def passed():
    return []


@pytest.fixture
def pairing(passed):
    return VelocityPairing(lambda fix: passed.append(fix.velocity_m_s))


def test_a_fix_waits_only_where_velocities_come(pairing, passed):
    pairing.add_fix(Fix("a", PLACE, 0.0, 100.0))
    assert passed == [None]
    pairing.add_velocity(1j, 0.001, 100.0)
    pairing.add_fix(Fix("a", PLACE, 0.5, 100.5))
    assert pairing.waits
    pairing.add_velocity(2j, 0.501, 100.5)
    pairing.add_velocity(3j, 1.0, 101.0)
    pairing.add_fix(Fix("a", PLACE, 1.001, 101.0))
    pairing.add_fix(Fix("a", PLACE, 1.5, 101.5))
    pairing.release()
    pairing.add_fix(Fix("a", PLACE, 9.0, 109.0))
    assert passed == [None, 2j, 3j, None, None]


def test_a_burst_pairs_by_stamps_and_a_lost_velocity_holds_nothing_up(pairing, passed):
    pairing.add_velocity(0j, 0.0, 99.0)
    for number in (1, 2, 3):
        pairing.add_fix(Fix("a", PLACE, 2.5, 100.0 + number / 2))
    for number in (1, 3):
        pairing.add_velocity(number, 2.5, 100.0 + number / 2)
    assert passed == [1, None, 3]


@pytest.mark.parametrize("stamp_s", [None, 7.0], ids=["unstamped", "stuck"])
def test_without_good_stamps_a_velocity_goes_stale_by_its_arrival(pairing, passed, stamp_s):
    pairing.add_velocity(1j, 0.0, stamp_s)
    for received_s in (0.01, 1.0):
        pairing.add_fix(Fix("a", PLACE, received_s, stamp_s))
    pairing.release()
    assert passed == [1j, None]
