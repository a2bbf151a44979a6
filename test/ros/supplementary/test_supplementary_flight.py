"""The node as a process, flying the built-in simulator over DDS and MAVLink, on simulated time."""

import errno
import json
import math
import os
import resource
import signal
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PointStamped, PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Float64
from support.node_flights import Flight
from support.peer import OUR_MODE, PILOT_MODE
from support.rigs import HOME, BuiltinRig
from support.ros import Process, incident, opening, ros_args, send, wait_until
from support.ros_node import (
    CORNERS_M,
    OPTIMUM_M,
    SERVICE_DISTANCE_M,
    Rows,
    on_earth,
    place_of,
    polygon,
    set_parameter,
    setpoints,
    still_mesh,
)
from visualization_msgs.msg import MarkerArray

from esd_planner.autopilot.firmware.supported import safe_parameters
from esd_planner.model.catalogue import ComputerNotice, ControlNotice, FleetNotice, MeshNotice
from esd_planner.model.frames import GeoPoint
from esd_planner.model.vehicle import Firmware
from esd_planner.ros.common.endpoints import KEEP_NEWEST
from esd_planner.ros.common.messages import nav_sat_fix
from esd_planner.sim.builtin.battery import Battery

QUICK = {"auto_start": True, "altitude": 6.0, "max_speed": 10.0}
both_firmwares = pytest.mark.parametrize("firmware", Firmware, ids=lambda each: each.value)


@pytest.fixture
def prepare(tmp_path):
    with ExitStack() as stack:

        def make(firmware=Firmware.PX4, places_m=CORNERS_M, home=HOME, **options):
            rig = BuiltinRig(firmware, home, parameters=safe_parameters(firmware), **options)
            stack.enter_context(rig)
            return stack.enter_context(Flight(rig, tmp_path, still_mesh(places_m, home)))

        yield make


def fly_until(flight, condition, what):
    """Reports come in real time, however fast the flight goes."""
    return wait_until(lambda: flight.fly(0.05) and condition(), what)


def publish_three_types(flight, home):
    """The still mesh, unstamped. Its fixes are on the ellipsoid, 38 m above our own datum."""
    fix = nav_sat_fix(on_earth(CORNERS_M[0], home), Time(), 526.05)
    pose, odometry = PoseStamped(), Odometry()
    pose.pose.position.x = CORNERS_M[1]
    flight.silent.update(flight.tracks.names)
    messages = {"/fix": fix, "/pose": pose, "/odometry": odometry}
    publishers = [flight.probe.create_publisher(type(m), name, 10) for name, m in messages.items()]

    def publish_at_10_hz():
        if len(flight.samples) % 2:
            for publisher, message in zip(publishers, messages.values(), strict=True):
                publisher.publish(message)

    flight.rig.after_tick.append(publish_at_10_hz)
    corner = on_earth(CORNERS_M[2], home)
    return list(messages), ["", str(home), f"{corner.latitude_deg}, {corner.longitude_deg}"]


@pytest.mark.parametrize(
    ("firmware", "home"),
    [(Firmware.PX4, HOME), (Firmware.ARDUPILOT, GeoPoint(85.0, 179.9999))],
    ids=["px4", "ardupilot-at-85N-180E"],
)
def test_setpoints_on_the_wire_are_within_5_cm_of_a_still_optimum(prepare, firmware, home):
    flight = prepare(firmware, home=home, boot_amsl_m=483.0)
    probe, rows = flight.probe, Rows(flight.probe)
    optima = probe.collect(NavSatFix, "/supplementary/optimum")
    positions = probe.collect(NavSatFix, "/supplementary/position")
    velocities = probe.collect(TwistStamped, "/supplementary/velocity")
    distances = probe.collect(Float64, "/supplementary/service_distance")
    topics, origins = publish_three_types(flight, home)
    flight.start_node(**QUICK, mesh_topics=topics, mesh_origins=origins)
    fly_until(flight, lambda: rows.says("guidance", ControlNotice.MESH_UNSURE.text), rows.__str__)
    assert (flight.rig.vehicle.armed, flight.call("start").success) == (False, True)
    flight.until_at(OPTIMUM_M, height_m=6.0)
    flight.fly(3.0)
    first = len(flight.cable.sent)
    flight.fly(2.0)

    sent, optimum = setpoints(flight.cable.sent[first:]), on_earth(OPTIMUM_M, home)
    assert len(sent) == 2 * 20
    assert max(place_of(each).distance_m(optimum) for each in sent) < 0.05
    assert (flight.state, flight.rig.vehicle.mode_name) == ("tracking", OUR_MODE[firmware])
    assert flight.rig.height_m == pytest.approx(6.0, abs=0.2)
    assert place_of(optima[-1]).distance_m(optimum) < 0.02
    assert place_of(positions[-1]).distance_m(optimum) < 0.2
    speeds_m_s = [abs(complex(each.twist.linear.x, each.twist.linear.y)) for each in velocities]
    assert speeds_m_s[-1] < 0.1 < 1.0 < max(speeds_m_s)
    assert distances[-1].data == pytest.approx(SERVICE_DISTANCE_M, abs=0.005)
    fly_until(flight, lambda: rows.says("guidance", "tracking"), rows.__str__)
    for name in ("guidance", "autopilot", *topics):
        assert rows[name].level == DiagnosticStatus.OK, rows
    assert float(rows.value("/fix", "rate_hz")) == pytest.approx(10.0, abs=3.0)


@pytest.mark.long
@both_firmwares
def test_the_pilot_starts_it_and_the_services_hold_start_and_return(prepare, firmware):
    flight = prepare(firmware)
    vehicle = flight.rig.vehicle
    flight.start_node(altitude=6.0)
    flight.until_state("ready", 120.0)
    refusal = flight.call("start")
    assert not refusal.success
    assert ControlNotice.DISARMED() in refusal.message
    vehicle.launch(6.0)
    flight.fly(2.0)
    assert vehicle.select_mode(OUR_MODE[firmware])
    flight.rig.until(lambda: abs(flight.rig.velocity_m_s) > 1.0, 10.0, "the transit")

    assert flight.call("hold").success
    flight.fly(6.0)
    assert flight.state == "paused"
    assert abs(flight.rig.velocity_m_s) < 0.1
    assert abs(flight.rig.position_m - OPTIMUM_M) > 1.0
    assert flight.call("start").success
    flight.until_at(OPTIMUM_M, height_m=6.0)

    assert vehicle.select_mode(PILOT_MODE[firmware])
    flight.fly(3.0)
    assert (flight.state, vehicle.mode_name) == ("yielded", PILOT_MODE[firmware])
    assert flight.call("start").success
    flight.until_state("tracking", 10.0)
    assert flight.call("return").success
    flight.until_state("returning", 5.0)
    assert flight.call("return").success
    flight.rig.until(lambda: vehicle.mode_name == "RTL", 5.0, "RTL")


@pytest.mark.long
def test_limits_and_the_slot_change_in_flight_and_are_recorded(prepare, tmp_path):
    pytest.importorskip("mcap")
    from esd_planner.files.record.reader import read_flight

    flight = prepare()
    optima = flight.probe.collect(NavSatFix, "/supplementary/optimum", 100)
    flight.start_node(**{**QUICK, "max_speed": 1.0}, record=str(tmp_path / "flight.mcap"))
    flight.until_state("tracking", 120.0)
    flight.probe.create_publisher(Time, "/mesh/end_of_tracks", KEEP_NEWEST).publish(Time(sec=5000))
    assert max(abs(each.velocity_m_s) for each in flight.fly(4.0)) == pytest.approx(1.0, abs=0.15)

    for name, value in {"max_speed": 3, "slot": 2, "altitude": 9.0}.items():
        assert set_parameter(flight.probe, name, value).successful
    assert max(abs(each.velocity_m_s) for each in flight.fly(7.0)) == pytest.approx(3.0, abs=0.3)
    flight.until_at(OPTIMUM_M, height_m=9.0)
    older_s, newer_s = (
        each.header.stamp.sec + each.header.stamp.nanosec / 1e9 for each in optima[-2:]
    )
    assert newer_s - older_s == pytest.approx(2.0, abs=0.01)

    assert flight.signal_node(signal.SIGINT) == 0
    record = read_flight(tmp_path / "flight.mcap")
    assert record.end_of_tracks_s + record.offset_s == pytest.approx(5000.0, abs=0.01)
    assert record.parameters["max_speed"] == 1.0
    assert any("max_speed" in event.text for event in record.events)
    assert record.samples[-1].position.distance_m(on_earth(OPTIMUM_M)) < 0.6


@pytest.mark.long
@both_firmwares
def test_ctrl_c_at_speed_leaves_the_aircraft_hovering(prepare, firmware):
    flight = prepare(firmware)
    flight.start_node(**{**QUICK, "max_speed": 4.0})
    flight.rig.until(lambda: abs(flight.rig.velocity_m_s) > 3.5, 120.0, "the transit")
    assert flight.signal_node(signal.SIGINT) == 0
    assert "Traceback" not in flight.node.output
    flight.fly(10.0)
    assert abs(flight.rig.velocity_m_s) < 0.1
    assert flight.rig.height_m == pytest.approx(6.0, abs=1.0)


@pytest.mark.long
def test_a_full_disk_ends_the_record_but_not_the_flight(prepare, tmp_path):
    pytest.importorskip("mcap")
    from esd_planner.files.record.reader import read_flight

    flight, path = prepare(), tmp_path / "flight.mcap"
    rows = Rows(flight.probe)
    flight.start_node(**{**QUICK, "max_speed": 4.0}, record=str(path))
    flight.until_state("tracking", 120.0)
    size = path.stat().st_size
    fly_until(flight, lambda: path.stat().st_size > size, "the record to grow")
    # From here no file of the node can grow, ROS's own log included.
    resource.prlimit(flight.node.popen.pid, resource.RLIMIT_FSIZE, (1, 1))
    first, began_s = len(flight.cable.sent), flight.rig.time_s

    stopped = ComputerNotice.RECORD_STOPPED(path=path, why=os.strerror(errno.EFBIG))
    fly_until(flight, lambda: rows.says("record", stopped), rows.__str__)
    flight.node.wait_for(stopped)
    flight.until_at(OPTIMUM_M, height_m=6.0)
    assert flight.state == "tracking"
    assert len(setpoints(flight.cable.sent[first:])) >= (flight.rig.time_s - began_s) * 20 - 1
    assert flight.signal_node(signal.SIGINT) == 0
    assert read_flight(path).samples


def test_a_silent_mesh_uav_makes_it_hold_and_is_named(prepare):
    flight = prepare()
    rows = Rows(flight.probe)
    flight.start_node(**QUICK, mesh_loss_time=3600.0)
    flight.until_state("tracking", 120.0)
    flight.silent.add("2")
    flight.until_state("holding", 5.0)
    silent = MeshNotice.SILENT_CORNER(uavs="/mesh/uav_2")
    fly_until(flight, lambda: rows.says("guidance", silent), rows.__str__)
    assert rows["/mesh/uav_2"].level == DiagnosticStatus.ERROR
    flight.silent.clear()
    flight.until_at(OPTIMUM_M, height_m=6.0)


SABOTAGE = """
import os, sys, time
from esd_planner.guidance.guidance import Guidance
from esd_planner.ros.supplementary import node

def step(self, now_s, status, step=Guidance.step):
    while os.path.exists("sabotage"):
        {fault}
    return step(self, now_s, status)

Guidance.step = step
node.LOCKSTEP_PATIENCE_S = 2.0
sys.exit(node.main())
"""


@pytest.mark.long
@pytest.mark.parametrize(
    ("firmware", "fault", "reason"),
    [
        (Firmware.ARDUPILOT, "raise KeyError(7)", ComputerNotice.CRASHED(error=KeyError(7))),
        (Firmware.PX4, "time.sleep(1000)", opening(ComputerNotice.HUNG)),
    ],
    ids=["raises", "hangs"],
)
def test_a_planner_that_raises_or_hangs_leaves_it_holding(
    prepare, tmp_path, firmware, fault, reason
):
    flight = prepare(firmware)
    rows = Rows(flight.probe)
    link = {"mavlink_url": flight.cable.url, "mesh_topics": flight.mesh_topics}
    arguments = ros_args({**QUICK, **link, "max_speed": 4.0, "use_sim_time": True})
    flight.node = Process(
        [sys.executable, "-c", SABOTAGE.format(fault=fault), *arguments], tmp_path
    )
    flight.callback(flight.node.close)
    flight.rig.until(lambda: abs(flight.rig.velocity_m_s) > 3.5, 120.0, "the transit")

    (tmp_path / "sabotage").touch()
    flight.fly(0.1)
    first = len(flight.cable.sent)
    flight.fly(10.0)
    assert all(each.vx == each.vy == 0.0 for each in setpoints(flight.cable.sent[first:]))
    assert abs(flight.rig.velocity_m_s) < 0.1
    assert flight.rig.height_m == pytest.approx(6.0, abs=1.0)
    fly_until(flight, lambda: rows.says("guidance", reason), rows.__str__)
    assert rows["guidance"].level == DiagnosticStatus.ERROR
    assert "WARN" in flight.node.wait_for(reason)
    assert flight.node.output.count("Traceback") == ("raise" in fault)
    assert flight.signal_node(signal.SIGINT) == 0


@pytest.mark.long
def test_an_incident_picks_the_triangle_and_is_moved_by_a_click_and_cleared(prepare):
    # The mirror image of the apex makes a second triangle, south of the base.
    flight = prepare(places_m=(*CORNERS_M, -100j))
    probe, rows = flight.probe, Rows(flight.probe)
    drawings = probe.collect(MarkerArray, "/supplementary/markers", 10)
    flight.start_node(**QUICK, map_origin=str(HOME))
    flight.until_state("idle", 120.0)

    send(probe, "/incident", incident(on_earth(5000j), "far"), incident(on_earth(50j)))
    fly_until(flight, lambda: flight.state == "tracking", "the incident")
    flight.until_at(OPTIMUM_M, height_m=6.0)
    too_far = FleetNotice.TOO_FAR(away_m=5000.0, range_m=1000.0)
    refusal = FleetNotice.REFUSED(name="far", cause=too_far)
    fly_until(flight, lambda: rows.says("incidents", refusal), rows.__str__)

    def drawn(group):
        markers = [
            each for drawing in drawings[-2:] for each in drawing.markers if each.ns == group
        ]
        return [complex(point.x, point.y) for point in markers[-1].points] if markers else []

    fly_until(flight, lambda: drawn("optimum"), "markers")
    assert drawn("optimum") == pytest.approx([OPTIMUM_M], abs=0.02)
    assert drawn("incident") == pytest.approx([50j], abs=0.02)
    assert (len(drawn("uavs")), len(drawn("area"))) == (4, 6)

    click = PointStamped()
    click.header.frame_id, click.point.y = "map", -50.0
    send(probe, "/clicked_point", click)
    fly_until(flight, lambda: drawn("incident") == pytest.approx([-50j], abs=0.02), "the click")
    flight.rig.until(lambda: abs(flight.rig.position_m + OPTIMUM_M) < 0.5, 60.0, "the new optimum")
    send(probe, "/incident", incident(None))
    fly_until(flight, lambda: flight.state == "idle", "the incident to be cleared")


@pytest.mark.long
def test_it_keeps_clear_of_traffic_but_not_of_itself(prepare):
    flight = prepare()
    publisher = flight.probe.create_publisher(NavSatFix, "/uav5/supplementary/position", 10)
    other = nav_sat_fix(on_earth(OPTIMUM_M), Time())
    flight.rig.after_tick.append(lambda: publisher.publish(other))
    rows = Rows(flight.probe)
    topics = ["/supplementary/position", publisher.topic_name]
    flight.start_node(**{**QUICK, "auto_start": False}, traffic_topics=topics)
    fly_until(flight, lambda: rows.says(publisher.topic_name, "receiving"), rows.__str__)
    flight.until_state("ready", 120.0)
    flight.rig.vehicle.launch(6.0)
    flight.fly(2.0)
    assert flight.call("start").success
    nearest_m = min(abs(each.position_m - OPTIMUM_M) for each in flight.fly(20.0))
    assert 10.0 <= nearest_m < 15.0
    assert not rows.says("/supplementary/position")


ZONE = polygon(on_earth(at) for at in (-8 + 12j, 8 + 12j, 8 + 22j, -8 + 22j))


def assert_it_flies_around_the_zone(flight):
    flight.rig.until(lambda: abs(flight.rig.position_m - OPTIMUM_M) < 0.5, 120.0, "the optimum")
    abreast = [each.position_m for each in flight.samples if 12.0 < each.position_m.imag < 22.0]
    assert min(abs(at.real) for at in abreast) > 8.0


def default_records():
    return Path(os.environ["ROS_HOME"], "esd_planner", "records")


@pytest.mark.long
def test_it_flies_around_a_no_fly_zone_and_records_nothing_if_told_so(prepare, tmp_path):
    (tmp_path / "zones.json").write_text(json.dumps(ZONE))
    flight = prepare()
    flight.start_node(**QUICK, no_fly_zones="zones.json", record="")
    assert_it_flies_around_the_zone(flight)
    assert flight.signal_node(signal.SIGINT) == 0
    assert not default_records().exists()


@pytest.mark.long
def test_of_a_national_file_it_obeys_and_records_the_zone_in_reach(prepare, tmp_path):
    from esd_planner.files.record.reader import read_flight

    crossed = polygon(on_earth(30_000 + at) for at in (0, 100 + 100j, 100, 100j))
    (tmp_path / "zones.json").write_text(json.dumps([crossed, ZONE]))
    flight = prepare()
    flight.start_node(**QUICK, no_fly_zones="zones.json", record="flight.mcap")
    assert_it_flies_around_the_zone(flight)
    assert flight.signal_node(signal.SIGINT) == 0
    recorded = read_flight(tmp_path / "flight.mcap")
    assert [zone.name for zone in recorded.zones.no_fly] == ["feature 2"]
    assert any("1 of its 2 no-fly zones" in event.text for event in recorded.events)


@pytest.mark.long
def test_it_publishes_the_time_left_and_comes_home_when_that_is_up(prepare):
    flight = prepare(battery=Battery(200.0, 0.62), has_gimbal=True)
    times_left = flight.probe.collect(Float64, "/supplementary/time_left")
    flight.start_node(**QUICK, camera="down")
    flight.fly(35.0)
    fly_until(flight, lambda: math.isfinite(times_left[-1].data), "the time left")
    assert math.isnan(times_left[0].data)
    assert flight.rig.vehicle.gimbal.pitch_rad < -1.5
    foretold_s = times_left[-1].data
    assert flight.until_state("returning", 60.0) == pytest.approx(foretold_s, abs=4.0)
    flight.rig.until(lambda: not flight.rig.vehicle.armed, 60.0, "the landing")
    assert flight.rig.vehicle.battery.charge >= 0.2


@pytest.mark.long
def test_a_flight_is_recorded_under_ros_home_but_the_wait_before_it_is_not(prepare):
    pytest.importorskip("mcap")
    from esd_planner.files.record.reader import read_flight

    flight, folder = prepare(), default_records()
    rows = Rows(flight.probe)
    flight.start_node(altitude=6.0, max_speed=10.0)
    fly_until(flight, lambda: flight.state == "ready" and rows.says("checks", "pass"), rows.__str__)
    # The row may be up to a second older than the state.
    fly_until(flight, lambda: rows.value("checks", "COM_OBL_RC_ACT") == "ok: is 5", rows.__str__)
    assert rows.says("checks", "pass")
    assert not folder.exists()
    flight.rig.vehicle.launch(6.0)
    flight.fly(2.0)
    assert flight.call("start").success
    flight.until_on_station(6.0)
    assert flight.signal_node(signal.SIGINT) == 0
    (path,) = folder.glob("*")
    assert read_flight(path).samples[-1].position.distance_m(on_earth(OPTIMUM_M)) < 0.6
