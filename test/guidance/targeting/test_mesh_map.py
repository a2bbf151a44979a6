"""An area stays put under drift and noise, and changes when it must."""

import cmath
import itertools
import math
import random

import pytest

from esd_planner import warning_area
from esd_planner.airspace.airspace import Airspace
from esd_planner.guidance.estimation.ground import Ground
from esd_planner.guidance.targeting.mesh_map import MeshMap
from esd_planner.guidance.targeting.target import Targeting, TargetStatus
from esd_planner.model.catalogue import MeshNotice
from esd_planner.model.frames import GeoMotion, GeoPoint, LocalFrame
from esd_planner.model.observations import Sighting
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import VehicleStatus

FRAME = LocalFrame(GeoPoint(47.4, 8.5))
HEXAGON = {"hub": 0j, **{f"r{k}": cmath.rect(100, k * math.pi / 3) for k in range(6)}}
NORTH, SOUTH = ("hub", "r0", "r1"), ("hub", "r0", "r5")
SQUARE = {"a": 0j, "b": 100 + 0j, "c": 100 + 100j, "d": 100j}


def heard(mesh, frame=FRAME):
    return {name: Sighting(name, GeoMotion(frame.to_geo(at))) for name, at in mesh.items()}


def area(mesh, incident_m, before=(), rule="delaunay", frame=FRAME):
    return MeshMap(heard(mesh, frame), rule).area(frame.to_geo(incident_m), before)


def changes(areas):
    return sum(one != other for one, other in itertools.pairwise(areas))


@pytest.mark.parametrize("origin", [GeoPoint(47.4, 8.5), GeoPoint(-17, 180), GeoPoint(89.9999, 0)])
def test_the_area_is_the_triangle_around_the_incident(origin):
    assert area(HEXAGON, 50 + 30j, frame=LocalFrame(origin)) == NORTH


@pytest.mark.parametrize(
    ("rule", "mesh", "incident_m"),
    [
        ("delaunay", HEXAGON, 50 + 0j),  # On an edge.
        ("delaunay", HEXAGON, 0j),  # Under a UAV.
        ("delaunay", SQUARE, 50 + 20j),  # Either diagonal will do.
        ("delaunay", {"a": 0j, "b": 200 + 0j, "c": 90 + 50j, "d": 30 + 60j}, 60 + 0j),  # The rim.
        ("delaunay", {"a": 0j, "b": 100 + 0j, "c": 200 + 0j, "d": 50 + 87j, "e": 150 + 87j}, 95),
        ("nearest", HEXAGON, 50 + 0j),
    ],
)
def test_drift_does_not_make_the_area_flap(rule, mesh, incident_m):
    draw = random.Random(1).uniform
    kept, fresh = [], []
    for _ in range(200):
        drifted = {name: at + complex(draw(-2, 2), draw(-2, 2)) for name, at in mesh.items()}
        kept.append(area(drifted, incident_m, kept[-1] if kept else (), rule))
        points = [(at.real, at.imag) for at in drifted.values()]
        fresh.append(warning_area(points, (incident_m.real, incident_m.imag), rule=rule))
    assert changes(fresh) > 30
    assert changes(kept) <= 1


def test_a_moving_incident_changes_area_a_tenth_of_a_side_past_the_edge():
    assert area(HEXAGON, 50 + 20j) == NORTH
    assert area(HEXAGON, 50 - 9.9j, NORTH) == NORTH
    assert area(HEXAGON, 50 - 10.1j, NORTH) == SOUTH
    assert area(HEXAGON, 50 + 9.9j, SOUTH) == SOUTH


@pytest.mark.parametrize("rule", ["delaunay", "nearest"])
def test_the_area_re_forms_without_a_silent_uav_and_takes_it_back(rule):
    assert area(HEXAGON, 40 + 25j, (), rule) == NORTH
    others = {name: at for name, at in HEXAGON.items() if name != "hub"}
    without = area(others, 40 + 25j, NORTH, rule)
    assert len(without) == 3
    assert "hub" not in without
    assert area(HEXAGON, 40 + 25j, without, rule) == NORTH


def test_fewer_than_three_make_no_area_and_a_short_outage_changes_nothing():
    targeting = Targeting(Settings(), list(HEXAGON), Ground(), None)

    def target(mesh, incident_m):
        targeting.set_incident(FRAME.to_geo(incident_m))
        return targeting.update(0.0, heard(mesh), VehicleStatus(), Airspace())

    pair = {"hub": 0j, "r0": 100 + 0j}
    assert target(pair, 50 + 20j).reason.kind is MeshNotice.TOO_FEW
    assert target(HEXAGON, 50 + 20j).status is TargetStatus.FRESH
    assert target(pair, 50 - 5j).plan is None
    assert target({}, 50 - 5j).plan is None
    assert tuple(each.uav for each in target(HEXAGON, 50 - 5j).plan.area.corners) == NORTH


def test_a_given_area_is_kept_only_if_it_still_holds():
    assert area(HEXAGON, 50 - 5j, NORTH) == NORTH
    assert area(HEXAGON, 50 - 5j, ("hub", "r2", "r3")) == SOUTH


def test_a_tie_falls_the_same_way_whatever_was_heard_first():
    orders = itertools.permutations(SQUARE.items())
    assert len({area(dict(order), 50 + 20j) for order in orders}) == 1
