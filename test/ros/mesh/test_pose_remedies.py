"""A pose topic that fails as a stock ArduCopter's does is reported with its remedy."""

import pytest
from sensor_msgs.msg import NavSatFix, NavSatStatus
from support.ros import repeat, wait_until

from esd_planner.model.catalogue import MeshNotice, joined
from esd_planner.model.parameters import ParameterError
from esd_planner.ros.common.clock import FlightClock
from esd_planner.ros.mesh.pose_topics import PoseTopics

MAVROS = "/uav1/mavros/global_position/global"
REQUEST = MeshNotice.NO_STREAMS(
    command="ros2 service call /uav1/mavros/set_stream_rate "
    'mavros_msgs/srv/StreamRate "{stream_id: 0, message_rate: 4, on_off: true}"'
)


@pytest.fixture
def hear(make_probe):
    def start(*topics):
        node, fixes = make_probe("listener"), []
        return PoseTopics(node, FlightClock(node), fixes.append, topics, (), (), ()), fixes

    return start


def test_each_kind_of_silence_has_its_own_remedy(probe, hear):
    absent = "/uav2/mavros/global_position/global"
    for topic in (MAVROS, "/mute", "/ap/navsat"):
        probe.create_publisher(NavSatFix, topic, 10)
    poses, _ = hear(MAVROS, "/mute", absent, "/ap/v1/navsat")
    expected = {
        MAVROS: joined(MeshNotice.NO_MESSAGE(topic=MAVROS), REQUEST),
        "/mute": MeshNotice.NO_MESSAGE(topic="/mute"),
        absent: MeshNotice.NO_PUBLISHER(topic=absent),
        "/ap/v1/navsat": joined(
            MeshNotice.NO_PUBLISHER(topic="/ap/v1/navsat"),
            MeshNotice.SIMILAR_TOPICS(topics="/ap/navsat"),
            MeshNotice.SHARED_NAMES(),
        ),
    }
    wait_until(lambda: poses.problems == expected, lambda: poses.problems)


def test_no_fix_is_put_down_to_the_streams_only_until_the_first_fix(probe, hear):
    message = NavSatFix(latitude=47.4, longitude=8.5)
    message.status.status = NavSatStatus.STATUS_NO_FIX
    repeat(probe, MAVROS, message)
    poses, fixes = hear(MAVROS)
    assert not wait_until(lambda: fixes)[-1].valid
    assert poses.problems == {MAVROS: joined(MeshNotice.NO_GNSS(topic=MAVROS), REQUEST)}

    message.status.status = NavSatStatus.STATUS_FIX
    wait_until(lambda: fixes[-1].valid)
    assert not poses.problems

    message.status.status = NavSatStatus.STATUS_NO_FIX
    wait_until(lambda: not fixes[-1].valid)
    assert not poses.problems


def test_three_aircraft_on_ardupilots_one_topic_are_told_of_its_namespace(hear):
    with pytest.raises(ParameterError, match=f"/ap/navsat twice; .*{MeshNotice.SHARED_NAMES()}"):
        hear(*["/ap/navsat"] * 3)
