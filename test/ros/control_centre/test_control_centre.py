"""The control centre's node in real time, and its launch file."""

import sys

import pytest
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PointStamped
from support.fleet_world import CENTRE, MESH_M
from support.fleets import FRAME
from support.ros import CHECKOUT, incident, needs_ros2, repeat, ros_args, send, wait_until
from support.ros_node import Rows, set_parameter
from visualization_msgs.msg import MarkerArray

from esd_planner.fleet.reports import Incident, Report
from esd_planner.fleet.situation import IncidentStatus, Progress
from esd_planner.model.catalogue import FleetNotice, MeshNotice
from esd_planner.ros.common.diagnostics import rows_message
from esd_planner.ros.common.fleet_messages import incident_rows, read_order, report_message
from esd_planner.ros.common.fleet_topics import LATCHED
from esd_planner.ros.common.messages import nav_sat_fix
from esd_planner.sim import scenario

COMMAND = (sys.executable, "-m", "esd_planner", "run", "control_centre")


def report(name, place_m, serving=None):
    place = FRAME.to_geo(place_m)
    able = {"available": True, "range_m": 1000.0, "speed_m_s": 5.0, "serving": serving}
    return report_message(
        Report(aircraft=name, state="idle", position=place, home=place, **able), Time()
    )


def publish_mesh(probe):
    topics = [f"/mesh/uav{number}" for number in MESH_M]
    for topic, place_m in zip(topics, MESH_M.values(), strict=True):
        repeat(probe, topic, nav_sat_fix(FRAME.to_geo(place_m), Time()))
    return topics


def points_m(markers, group):
    drawn = [marker for array in markers[-2:] for marker in array.markers if marker.ns == group]
    return {complex(round(at.x), round(at.y)) for marker in drawn[-1:] for at in marker.points}


@pytest.mark.long
def test_it_serves_a_click_and_an_incident_draws_all_areas_and_makes_a_team(spawn, probe):
    topics = publish_mesh(probe)
    for name, place_m in (("/west", 30j), ("/east", 200 + 30j), ("not a name", 0j)):
        repeat(probe, "/fleet/reports", report(name, place_m))
    markers, rows = probe.collect(MarkerArray, f"{CENTRE}/markers"), Rows(probe)
    orders = probe.collect(DiagnosticArray, "/east/assignment")
    patient = {"mesh_timeout": 30.0, "aircraft_timeout": 60.0}
    parameters = {"mesh_topics": topics, "map_origin": str(FRAME.origin), **patient}
    shipped = ("--params-file", CHECKOUT / "config/control_centre.yaml")
    centre = spawn(*COMMAND, *ros_args(parameters, *shipped))
    centre.wait_for("A report of 'not a name' is dropped")

    click = PointStamped()
    click.header.frame_id, click.point.x, click.point.y = "map", 55.0, 30.0
    send(probe, "/clicked_point", click)
    send(probe, "/incident", incident(FRAME.to_geo(145 + 30j), "flood"))
    wait_until(lambda: points_m(markers, "optima") == {50 + 29j, 150 + 29j}, lambda: rows)
    assert points_m(markers, "areas") == set(MESH_M.values())
    assert points_m(markers, "incidents") == {55 + 30j, 145 + 30j}
    assert points_m(markers, "aircraft") == {30j, 200 + 30j}
    wait_until(lambda: rows.says("incident flood", "under way: /east"), lambda: rows)
    wait_until(lambda: rows.says("mesh", "5 of 5 in use"), lambda: rows)
    assert int(rows.value("mesh", "poses_taken")) >= 15

    assert not set_parameter(probe, "team_size", 7, CENTRE).successful
    assert set_parameter(probe, "team_size", 2, CENTRE).successful
    send(probe, "/incident", incident(None, "flood"))
    wait_until(lambda: (order := read_order(orders[-1], 0.0)) and order.team_size == 2, "a team")

    probe.create_publisher(DiagnosticArray, "/fleet/incidents", 1)
    centre.wait_for(FleetNotice.SECOND_CENTRE(topic="/fleet/incidents"))
    assert centre.stop() == 0
    assert "Traceback" not in centre.output


@pytest.mark.long
def test_a_successor_publishes_no_list_until_the_aircrafts_copy_has_come(spawn, probe):
    topics = publish_mesh(probe)
    fire = Incident("fire", FRAME.to_geo(55 + 30j), (topics[0], topics[1], topics[3]))
    spill = Incident("spill", FRAME.to_geo(145 + 30j))
    repeat(probe, "/fleet/reports", report("/west", 30j, serving=fire))
    lists = probe.collect(DiagnosticArray, "/fleet/incidents", LATCHED)
    orders = probe.collect(DiagnosticArray, "/west/assignment")
    spawn(*COMMAND, *ros_args({"mesh_topics": topics, "settle_time": 0.5}))
    wait_until(lambda: sum(bool(order.status) for order in orders) > 10, "the centre to settle")

    earlier = [
        IncidentStatus(each, Progress.QUEUED, FleetNotice.NONE_FREE()) for each in (fire, spill)
    ]
    memory = probe.create_publisher(DiagnosticArray, "/fleet/memory", LATCHED)
    memory.publish(rows_message(incident_rows(earlier), Time()))
    wait_until(lambda: lists, "the list of incidents")
    assert [row.name for row in lists[0].status] == ["fire", "spill"]


@pytest.mark.long
def test_a_sources_fault_is_logged_once_and_shown_in_the_mesh_row(spawn, probe):
    topics = [f"/mesh/uav{number}" for number in MESH_M]
    for topic, place_m in zip(topics, MESH_M.values(), strict=True):
        message = nav_sat_fix(FRAME.to_geo(place_m), Time())
        if topic == topics[0]:
            message.position_covariance[:], message.position_covariance_type = 500.0**2, 2
        repeat(probe, topic, message)
    rows = Rows(probe)
    centre = spawn(*COMMAND, *ros_args({"mesh_topics": topics}))
    fault = MeshNotice.INACCURATE(uav=topics[0], accuracy_m=500.0)
    assert "WARN" in centre.wait_for(fault)
    wait_until(lambda: rows.says("mesh", fault), lambda: rows)
    taken = int(rows.value("mesh", "poses_taken"))
    wait_until(lambda: int(rows.value("mesh", "poses_taken")) > taken + 250, "some more rounds")
    assert rows["mesh"].level == DiagnosticStatus.WARN
    assert rows.value("mesh", "with_velocity") == "0"
    assert centre.output.count(fault) == 1


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [({"teamsize": 2}, "did you mean team_size?"), ({"fleet": "my fleet"}, "fleet holds")],
)
def test_a_bad_parameter_stops_the_start_with_one_line(spawn, parameters, cause):
    centre = spawn(*COMMAND, *ros_args(parameters))
    assert centre.wait() == 2
    (line,) = centre.output.splitlines()
    assert cause in line


@pytest.mark.long
@needs_ros2
def test_the_launch_file_sends_each_aircraft_to_its_incident(spawn):
    launch = spawn("ros2", "launch", "esd_planner", "fleet.launch.py")
    for name, namespace in zip(scenario.INCIDENTS, scenario.HOMES, strict=True):
        launch.wait_for(f"Incident {name!r} is under way: /{namespace}/supplementary", 300.0)
    assert launch.stop() == 0
    assert "Traceback" not in launch.output
