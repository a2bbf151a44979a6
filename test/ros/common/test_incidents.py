import math

import pytest
from geometry_msgs.msg import PointStamped
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from sensor_msgs.msg import NavSatFix
from std_srvs.srv import Trigger
from support.ros import incident, send, wait_until

from esd_planner.model.catalogue import FleetNotice
from esd_planner.model.decision import Reply
from esd_planner.model.frames import GeoPoint
from esd_planner.ros.common.incidents import IncidentQueue, Incidents
from esd_planner.ros.common.map_frame import MapFrame

HERE, THERE, FAR = GeoPoint(47.3977, 8.5456), GeoPoint(47.3987, 8.5456), GeoPoint(10.0, 10.0)
TOO_FAR = FleetNotice.TOO_FAR(away_m=4e6, range_m=1000.0)


def within_range(point):
    return Reply(False, TOO_FAR) if point == FAR else Reply(True, "on our way")


@pytest.fixture
def hear(make_probe):
    def start(origin=""):
        changes = []

        def on_change(name, point):
            changes.append((name, point))
            return within_range(point)

        node = make_probe("listener")
        return Incidents(node, "/incident", MapFrame(node, origin), on_change), changes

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
    causes = {
        name: FleetNotice.BAD_POSITION(which="position", defect=bad[name].defect())
        for name in ("nan", "unset")
    } | {"far": TOO_FAR}
    refusals = [FleetNotice.REFUSED(name=name, cause=cause) for name, cause in causes.items()]
    assert incidents.row().message == "; ".join(["1 open", *refusals])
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
    ("origin", "frame_id", "north_m", "cause"),
    [
        (str(HERE), "odom", 1.0, FleetNotice.WRONG_FRAME),
        ("", "map", 1.0, FleetNotice.NO_MAP),
        (str(HERE), "map", math.inf, FleetNotice.BAD_POSITION),
    ],
)
def test_a_click_that_cannot_be_placed_is_refused(probe, hear, origin, frame_id, north_m, cause):
    incidents, changes = hear(origin)
    send(probe, "/clicked_point", click(frame_id, north_m))
    assert wait_until(lambda: incidents.refusals.get("incident")).has(cause)
    assert not changes


def test_one_aircraft_serves_the_oldest_incident_and_then_the_next_that_it_can(probe, make_probe):
    served, node = [], make_probe("listener")
    queue = IncidentQueue(
        node, "/incident", MapFrame(node, ""), lambda at: served.append(at) or within_range(at)
    )
    named = {"refused": FAR, "first": HERE, "far": FAR, "gone": HERE, "last": THERE}
    messages = [incident(point, name) for name, point in named.items()]
    send(probe, "/incident", *messages, incident(None, "gone"))
    wait_until(lambda: list(queue.open) == ["first", "far", "last"])
    assert served == [FAR, HERE]

    send(probe, "/incident", incident(None, "first"))
    wait_until(lambda: queue.open == {"last": THERE})
    assert queue.refusals == {
        name: FleetNotice.REFUSED(name=name, cause=TOO_FAR) for name in ("refused", "far")
    }
    send(probe, "/incident", incident(None, "last"))
    wait_until(lambda: not queue.open)
    assert served == [FAR, HERE, FAR, THERE, None]
