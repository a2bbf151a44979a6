"""The node's methods and the general objective, seen on `~/optimum` before any take-off."""

import json

import numpy as np
import pytest
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Float64
from support.rigs import HOME
from support.ros import ros_args, wait_until
from support.ros_node import (
    CORNERS_M,
    NODE_COMMAND,
    OPTIMUM_M,
    RealTimeWorld,
    on_earth,
    place_of,
    polygon,
    set_parameter,
)

from esd_planner.model.frames import LocalFrame
from esd_planner.model.vehicle import Firmware


@pytest.fixture
def start(spawn, probe):
    """start(**parameters) gives a function that waits for the next optimum and its distance."""
    optima = probe.collect(NavSatFix, "/supplementary/optimum")
    distances = probe.collect(Float64, "/supplementary/service_distance")

    def next_optimum():
        optima.clear()
        distances.clear()
        wait_until(lambda: optima and distances, "an optimum")
        return LocalFrame(HOME).to_local(place_of(optima[-1])), distances[-1].data

    with RealTimeWorld(probe, Firmware.ARDUPILOT) as world:

        def run(**parameters):
            spawn(*NODE_COMMAND, *ros_args({"mavlink_url": world.url, **parameters}))
            return next_optimum

        yield run


@pytest.mark.long
def test_the_method_changes_while_it_runs(start, probe):
    next_optimum = start(method="centroid")
    half_base_m = CORNERS_M[2]
    for method, place_m in {
        "centroid": 100j / 3,
        "paper": OPTIMUM_M,
        "circumcenter": (100**2 - half_base_m**2) / 200 * 1j,
    }.items():
        assert set_parameter(probe, "method", method).successful
        wait_until(lambda at=place_m: abs(next_optimum()[0] - at) < 0.02, method)


@pytest.mark.long
def test_reach_heights_and_a_priority_zone_move_the_optimum(start, tmp_path):
    zone = {"type": "Feature", "properties": {"weight": 1.3}}
    zone["geometry"] = polygon(on_earth(at) for at in (-50 + 60j, 50 + 60j, 50 + 120j, -50 + 120j))
    (tmp_path / "zones.json").write_text(json.dumps(zone))
    reach, heights_m = [1, 1.4, 1, 1.2], [10.0, 20.0, 15.0, 6.0]
    found_m, distance_m = start(reach=reach, heights=heights_m, priority_zones="zones.json")()

    shares = np.linspace(0.0, 1.0, 201)
    ground_m = (100j * shares + np.outer(2 * shares - 1, 1 - shares) * CORNERS_M[2]).ravel()

    def objective_m(place_m):
        uavs = zip((*CORNERS_M, place_m), heights_m, reach, strict=True)
        nearest_m = np.min([np.hypot(abs(ground_m - at), up) / r for at, up, r in uavs], axis=0)
        return np.max(np.where(ground_m.imag >= 60.0, 1.3, 1.0) * nearest_m)

    rivals_m = [complex(x, y) for x in range(-12, 13, 2) for y in range(20, 70, 2)]
    assert distance_m == pytest.approx(objective_m(found_m), rel=0.015)
    assert objective_m(found_m) < 1.015 * min(map(objective_m, rivals_m))
    assert objective_m(found_m) < 0.97 * objective_m(OPTIMUM_M)
