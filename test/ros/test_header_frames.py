"""Every header that our nodes publish names a frame, and TF learns of `map` from them alone."""

import sys

import pytest
import rclpy.time
import yaml
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, TransformStamped
from nav_msgs.msg import Path
from rclpy.qos import QoSProfile
from sensor_msgs.msg import CompressedImage
from std_msgs.msg import Header
from support.rigs import HOME
from support.ros import incident, repeat, ros_args, send, wait_until

from esd_planner.model.decision import Reply
from esd_planner.ros.common.incidents import Incidents
from esd_planner.ros.common.map_frame import MapFrame, broadcast_map_frame
from esd_planner.ros.common.messages import message_class, nav_sat_fix
from esd_planner.ros.demo.isolation import free_udp_port

RUN = sys.executable, "-m", "esd_planner", "run"
MESH = [f"/mesh/uav{number}" for number in (1, 2, 3)]
NO_TF = "tf2_ros is not installed; it comes with ROS 2, and has no wheel"


def frames_in(message):
    """The frame of each header in a message, however deep it lies."""
    if isinstance(message, Header):
        return [message.frame_id]
    if isinstance(message, CompressedImage) and not message.data:
        return []  # A marker's texture, where it has none.
    if hasattr(message, "get_fields_and_field_types"):
        message = [getattr(message, name) for name in message.get_fields_and_field_types()]
    if isinstance(message, list):
        return [frame for part in message for frame in frames_in(part)]
    return []


def test_a_nested_header_without_a_frame_is_found():
    path = Path(header=Header(frame_id="map"), poses=[PoseStamped()])
    assert frames_in(path) == ["map", ""]


@pytest.mark.long
def test_every_header_of_every_node_has_a_frame(spawn, probe):
    link, radio = (f"127.0.0.1:{free_udp_port()}" for _ in range(2))
    aircraft = {"mavlink_url": f"udpin:{link}", "control": "centralized", "mesh_topics": MESH}
    spawn(*RUN, "supplementary", *ros_args(aircraft))
    spawn(*RUN, "simulated_vehicle", *ros_args({"mavlink_url": f"udpout:{link}"}))
    spawn(*RUN, "control_centre", *ros_args({"mesh_topics": MESH, "settle_time": 0.5}))
    spawn(*RUN, "mesh_player", *ros_args({"velocity_noise": 0.0}))
    spawn(*RUN, "bridge", *ros_args({"mavlink_url": f"udpin:{radio}"}))
    other = ros_args({"mavlink_url": f"udpout:{radio}"}, "-r", "__ns:=/other")
    spawn(*RUN, "simulated_vehicle", *other)
    repeat(probe, "/incident", incident(HOME, "fire"))
    # The topics are found from the graph, so a new one is judged too. These must be among them.
    expected = {
        *("/diagnostics", "/supplementary/markers", "/control_centre/markers"),
        *("/supplementary/position", "/supplementary/velocity", "/supplementary/assignment"),
        *("/fleet/reports", "/fleet/incidents", "/fleet/memory"),
        *("/mesh/uav1", "/mesh/uav1/velocity", "/uav1/position", "/uav1/velocity"),
        *("/supplementary/optimum", "/simulated_vehicle/true_position"),
    }
    received = {}

    def unseen():
        for topic, _ in probe.get_topic_names_and_types():
            if topic not in received and (publishers := probe.get_publishers_info_by_topic(topic)):
                kind, offered = publishers[0].topic_type, publishers[0].qos_profile
                qos = QoSProfile(
                    depth=10, reliability=offered.reliability, durability=offered.durability
                )
                received[topic] = probe.collect(message_class(kind), topic, qos)
        return sorted(topic for topic in expected if not received.get(topic))

    wait_until(lambda: not unseen(), unseen)
    received.pop("/incident", None)
    frames = {topic: set(frames_in(list(messages))) for topic, messages in received.items()}
    assert {topic: found for topic, found in frames.items() if found - {"map", "wgs84"}} == {}
    assert [topic for topic in expected if not frames[topic]] == []


def test_a_position_of_ours_on_the_incident_topic_is_a_nameless_incident(probe, make_probe):
    node = make_probe("listener")
    incidents = Incidents(node, "/incident", MapFrame(node, ""), lambda *_: Reply(True, ""))
    send(probe, "/incident", nav_sat_fix(HOME, Time()))
    assert wait_until(lambda: incidents.open) == {"incident": HOME}


def test_without_tf2_ros_nothing_is_broadcast(probe, monkeypatch):
    monkeypatch.setitem(sys.modules, "tf2_ros", None)
    before = list(probe.publishers)
    broadcast_map_frame(probe)
    assert list(probe.publishers) == before


@pytest.mark.parametrize("executable", ["supplementary", "control_centre"])
def test_a_late_listener_learns_of_map_and_the_users_tree_stays(executable, spawn, make_probe):
    tf2_ros = pytest.importorskip("tf2_ros", reason=NO_TF)
    parameters = {"mavlink_url": f"udpin:127.0.0.1:{free_udp_port()}"}
    node = spawn(*RUN, executable, *ros_args(parameters if executable == "supplementary" else {}))
    node.wait_for("aiting for")

    rviz, buffer = make_probe("rviz"), tf2_ros.Buffer()
    rviz.listener = tf2_ros.TransformListener(buffer, rviz)

    def parents():
        frames = yaml.safe_load(buffer.all_frames_as_yaml()) or {}
        return {child: facts["parent"] for child, facts in frames.items()}

    assert wait_until(parents, "a transform") == {"esd_planner_map": "map"}

    users = {"map": "earth", "odom": "map"}
    tf2_ros.StaticTransformBroadcaster(make_probe("localiser")).sendTransform(
        [
            TransformStamped(header=Header(frame_id=parent), child_frame_id=child)
            for child, parent in users.items()
        ]
    )
    broadcast_map_frame(make_probe("another_of_ours"))
    wait_until(lambda: "odom" in parents(), "the user's transforms")
    assert parents() == {**users, "esd_planner_map": "map"}
    assert buffer.can_transform("earth", "esd_planner_map", rclpy.time.Time())
