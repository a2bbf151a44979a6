"""The aircraft keeps to the autopilot's fences, and flies around what it may not overfly."""

import json

import pytest
from shapely.geometry import LineString, Polygon
from support.node_flights import drifting_mesh, sitl_flight
from support.peer import OUR_MODE

from esd_planner.model.vehicle import Firmware
from esd_planner.placement.general.shapes import xy

CIRCLES = {
    Firmware.PX4: {"GF_MAX_HOR_DIST": 50, "GF_MAX_VER_DIST": 20},
    Firmware.ARDUPILOT: {"FENCE_ENABLE": 1, "FENCE_RADIUS": 50, "FENCE_ALT_MAX": 20},
}
# A cup that opens towards home, between it and the optimum.
CUP_M = [-20 + 15j, -12 + 15j, -12 + 35j, 12 + 35j, 12 + 15j, 20 + 15j, 20 + 45j, -20 + 45j]
OPTIMUM_M = 70j


def test_it_stays_inside_the_circle_when_the_optimum_leaves(firmware, tmp_path):
    with sitl_flight(firmware, tmp_path, drifting_mesh(0j, 4j), **CIRCLES[firmware]) as flight:
        rig = flight.rig
        flight.start_node(auto_start=True)
        flight.until_state("tracking", 120.0)
        flight.play()
        assert set(rig.run(30.0, lambda: rig.station.mode)) == {OUR_MODE[firmware]}
        assert flight.state == "tracking"
        assert rig.position_m == pytest.approx(45j, abs=3.5)
        assert max(abs(sample.position_m) for sample in flight.samples) < 48.0
        assert 12.0 < max(sample.height_m for sample in flight.samples) < 20.0


def assert_it_flies_around(flight, **parameters):
    flight.start_node(auto_start=True, altitude=15.0, **parameters)
    flight.until_on_station(15.0)
    cup = Polygon(xy(CUP_M))
    clearance_m = cup.distance(LineString(xy(each.position_m for each in flight.samples)))
    believed_m = cup.distance(LineString(xy(each.estimate_m for each in flight.samples)))
    print(f"It cleared the zone by {clearance_m:.1f} m, and by {believed_m:.1f} m as estimated.")
    assert 3.0 < clearance_m < 10.0
    assert flight.state == "tracking"


def test_it_flies_around_a_no_fly_zone_from_a_file(firmware, tmp_path):
    with sitl_flight(firmware, tmp_path, drifting_mesh(OPTIMUM_M)) as flight:
        corners = map(flight.rig.frame.to_geo, [*CUP_M, CUP_M[0]])
        ring = [[corner.longitude_deg, corner.latitude_deg] for corner in corners]
        zones = tmp_path / "no_fly.geojson"
        zones.write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
        assert_it_flies_around(flight, no_fly_zones=str(zones))


def test_it_flies_around_the_autopilots_polygon(firmware, tmp_path):
    switched_on = {"FENCE_ENABLE": 1} if firmware is Firmware.ARDUPILOT else {}
    with sitl_flight(firmware, tmp_path, drifting_mesh(OPTIMUM_M), **switched_on) as flight:
        flight.rig.station.wait_until_ready()
        flight.rig.station.upload_keep_out(CUP_M)
        assert_it_flies_around(flight)
