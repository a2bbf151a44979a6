import math

import pytest
from geometry_msgs.msg import PointStamped
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from sensor_msgs.msg import NavSatFix
from std_srvs.srv import Trigger
from support.ros import incident, send, wait_until

from esd_planner.model.decision import Reply
from esd_planner.model.frames import GeoPoint
from esd_planner.ros.common.incidents import Incidents
from esd_planner.ros.common.map_frame import MapFrame
from esd_planner.ros.supplementary.incident_queue import IncidentQueue

HERE, THERE, FAR = GeoPoint(47.3977, 8.5456), GeoPoint(47.3987, 8.5456), GeoPoint(10.0, 10.0)


def within_range(point):
    return Reply(False, "out of range") if point == FAR else Reply(True, "on our way")


@pytest.fixture
def hear(make_probe):
    def start(origin=""):
        changes = []

        def on_change(name, point):
            changes.append((name, point))
            return within_range(point)

        return Incidents(make_probe("listener"), "/incident", MapFrame(origin), on_change), changes

    return start


def test_incidents_are_set_moved_and_cleared_by_name(probe, hear):
    incidents, changes = hear()
    messages = [incident(HERE), incident(HERE), incident(HERE, "fire"), incident(THERE, "fire")]
    send(probe, "/incident", *messages, incident(None, "unknown"), incident(None, "incident"))
    wait_until(lambda: ("incident", None) in changes)
    assert changes[:3] == [("incident", HERE), ("fire", HERE), ("fire", THERE)]
    assert changes[3:] == [("unknown", None), ("incident", None)]
    wait_until(lambda: incidents.open == {"fire": THERE})
    send(probe, "/incident", incident(None))
    wait_until(lambda: not incidents.open, "a nameless message to clear them all")


def test_a_refused_incident_has_its_reason_and_the_others_go_on(probe, hear):
    incidents, _ = hear()
    bad = {"nan": GeoPoint(math.nan, 8.0), "unset": GeoPoint(0.0, 0.0), "far": FAR}
    send(probe, "/incident", *(incident(at, name) for name, at in bad.items()), incident(HERE))
    wait_until(lambda: incidents.open == {"incident": HERE})
    message = incidents.row().message
    assert "'nan' is refused: its position is not finite" in message
    assert "'unset' is refused: its position is 0, 0" in message
    assert "'far' is refused: out of range" in message
    reply = probe.call(Trigger, "/listener/clear_incidents")
    assert (reply.success, incidents.row().message) == (True, "0 open")


def test_an_incident_that_was_latched_before_we_started_is_heard(probe, hear):
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    probe.create_publisher(NavSatFix, "/incident", latched).publish(incident(HERE))
    incidents, _ = hear()
    wait_until(lambda: incidents.open == {"incident": HERE})


def test_a_best_effort_publisher_is_heard(probe, hear):
    publisher = probe.create_publisher(NavSatFix, "/incident", qos_profile_sensor_data)
    probe.create_timer(0.1, lambda: publisher.publish(incident(HERE)))
    incidents, _ = hear()
    wait_until(lambda: incidents.open == {"incident": HERE})


def click(frame_id, north_m):
    message = PointStamped()
    message.header.frame_id, message.point.y = frame_id, north_m
    return message


def test_a_click_is_in_metres_from_the_map_origin(probe, hear):
    incidents, _ = hear(str(HERE))
    send(probe, "/clicked_point", click("map", HERE.distance_m(THERE)))
    assert wait_until(lambda: incidents.open.get("incident")).distance_m(THERE) < 0.01


@pytest.mark.parametrize(
    ("origin", "frame_id", "north_m", "reason"),
    [
        (str(HERE), "odom", 1.0, "set RViz's fixed frame to map"),
        ("", "map", 1.0, "set map_origin"),
        (str(HERE), "map", math.inf, "not finite"),
    ],
)
def test_a_click_that_cannot_be_placed_is_refused(probe, hear, origin, frame_id, north_m, reason):
    incidents, changes = hear(origin)
    send(probe, "/clicked_point", click(frame_id, north_m))
    assert reason in wait_until(lambda: incidents.refusals.get("incident"))
    assert not changes


def test_one_aircraft_serves_the_oldest_incident_and_then_the_next_that_it_can():
    served, warnings = [], []
    queue = IncidentQueue(lambda at: served.append(at) or within_range(at), warnings.append)
    assert not queue.change("refused", FAR).accepted
    for name, point in {"first": HERE, "far": FAR, "gone": HERE, "last": THERE}.items():
        assert queue.change(name, point).accepted
    queue.change("gone", None)
    assert served == [FAR, HERE]
    queue.change("first", None)
    queue.change("last", None)
    assert served == [FAR, HERE, FAR, THERE, None]
    assert warnings == ["Incident 'far' is refused: out of range"]
