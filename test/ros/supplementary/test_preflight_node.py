"""`esd-planner check` with the node's parameter file and real pose topics."""

import json
import sys
import time

import pytest
from rclpy.duration import Duration
from sensor_msgs.msg import NavSatFix
from support.files.zone_files import between, ed269, ed269_zone, polygon
from support.link_bench import FRAME, running, safe_vehicle
from support.zones import box

from esd_planner.model.catalogue import MeshNotice, joined
from esd_planner.model.observations import FlightState
from esd_planner.model.vehicle import Firmware
from esd_planner.ros.common.messages import nav_sat_fix
from esd_planner.ros.mesh.pose_outlet import PoseOutlet

CHECK = sys.executable, "-m", "esd_planner", "check"


@pytest.fixture
def url():
    with running(safe_vehicle(Firmware.ARDUPILOT)) as (address, _):
        yield address


@pytest.fixture
def mesh(probe):
    publishers = [probe.create_publisher(NavSatFix, f"/uav{n}/fix", 10) for n in (1, 2, 3)]

    def publish():
        for number, publisher in enumerate(publishers):
            stamp = probe.get_clock().now().to_msg()
            publisher.publish(nav_sat_fix(FRAME.to_geo(100 * 1j**number), stamp))

    probe.create_timer(0.1, publish)


@pytest.mark.long
def test_it_reads_the_nodes_file_and_measures_each_topic(spawn, mesh, url, tmp_path):
    file = tmp_path / "uav4.yaml"
    file.write_text(
        "/uav4/supplementary:\n  ros__parameters:\n    altitude: 40\n"
        f"    mavlink_url: {url}\n    mesh_topics: [/uav1/fix, /uav2/fix, /uav3/fix]\n"
    )
    check = spawn(*CHECK, "--params-file", file, "--namespace", "uav4", "--json", "--timeout", 60)
    assert check.wait() == 0
    lines = {line["name"]: line for line in json.loads(check.output)["checks"]}
    assert lines["link"]["url"] == url
    for number in (1, 2, 3):
        assert 2.0 < lines[f"/uav{number}/fix"]["rate_hz"] < 20.0
        assert 0.0 <= lines[f"/uav{number}/fix"]["age_s"] < 2.5
        assert lines[f"/uav{number}/fix"]["distance_m"] == pytest.approx(100.0, abs=0.5)


@pytest.mark.long
def test_a_misspelt_topic_fails_and_similar_ones_are_listed(spawn, mesh, url):
    topics = "/uav1/fix", "/uav2/fix", "/uav3/fixx"
    check = spawn(*CHECK, "--mavlink-url", url, "--mesh-topics", *topics, "--timeout", 8)
    assert check.wait() == 1
    similar = MeshNotice.SIMILAR_TOPICS(topics="/uav3/fix")
    line = check.wait_for(joined(MeshNotice.NO_PUBLISHER(topic="/uav3/fixx"), similar))
    assert line.startswith("FAIL")


@pytest.mark.long
@pytest.mark.parametrize(("away_m", "verdict"), [(500, "fail"), (5000, "ok")])
def test_a_faulty_zone_fails_only_within_range(spawn, url, tmp_path, away_m, verdict):
    crossed = [away_m + at for at in (0, 100 + 100j, 100, 100j)]
    zones = [polygon(crossed), polygon([40_000, 40_100, 40_100 + 100j])]
    (file := tmp_path / "zones.json").write_text(json.dumps(zones))
    options = "--no-mesh", "--json", "--ros-args", "-p", f"no_fly_zones:={file}"
    check = spawn(*CHECK, "--mavlink-url", url, *options)
    assert check.wait() == (verdict == "fail")
    lines = {line["name"]: line for line in json.loads(check.output)["checks"]}
    assert lines["zones"]["verdict"] == verdict


@pytest.mark.long
@pytest.mark.parametrize(("utc_s", "verdict"), [(1.8e9, "ok"), (1.7e9, "fail")])
def test_a_zone_around_home_fails_by_the_autopilots_clock(spawn, tmp_path, utc_s, verdict):
    zone = ed269_zone(polygon(box(-500, -500, 500, 500)), periods=between(1.69e9, 1.71e9))
    (file := tmp_path / "zones.json").write_bytes(ed269(zone))
    options = "--no-mesh", "--json", "--ros-args", "-p", f"no_fly_zones:={file}"
    with running(safe_vehicle(Firmware.ARDUPILOT, utc_s=utc_s)) as (url, _):
        check = spawn(*CHECK, "--mavlink-url", url, *options)
        assert check.wait() == (verdict == "fail")
    lines = {line["name"]: line for line in json.loads(check.output)["checks"]}
    assert lines["zones"]["verdict"] == verdict


def test_a_parameter_that_would_stop_the_node_stops_the_check(spawn, url):
    check = spawn(*CHECK, "--mavlink-url", url, "--ros-args", "-p", "slott:=2")
    assert check.wait() == 2
    assert "did you mean slot?" in check.output


@pytest.mark.long
def test_slow_radios_pass_and_velocity_and_faults_are_shown(spawn, probe, url):
    outlets = [PoseOutlet(probe, f"/uav{number}/position") for number in (1, 2, 3)]
    began_s = time.monotonic()

    def publish():
        now = probe.get_clock().now()
        stamp, flown_m = (now - Duration(seconds=0.5)).to_msg(), 3.0 * (time.monotonic() - began_s)
        for number, outlet in enumerate(outlets):
            message = nav_sat_fix(FRAME.to_geo(100 * 1j**number + flown_m), stamp)
            if number == 2:
                message.position_covariance[:], message.position_covariance_type = 500.0**2, 2
            outlet.publish(message, 3.0 + 0j if number == 0 else None, FlightState.FLYING)

    probe.create_timer(1.0, publish)
    topics = [outlet.positions.topic_name for outlet in outlets]
    check = spawn(*CHECK, "--mavlink-url", url, "--mesh-topics", *topics, "--json", "--timeout", 15)
    check.wait()
    moving, plain, vague = json.loads(check.output)["checks"][-3:]
    assert (moving["verdict"], moving["uses_velocity"], moving["faults"]) == ("ok", True, [])
    assert (plain["verdict"], plain["reports_velocity"]) == ("ok", False)
    assert moving["reports_velocity"]
    assert "with velocity, good to" in moving["detail"]
    assert vague["verdict"] != "ok"
    assert vague["faults"][0] in vague["detail"]
