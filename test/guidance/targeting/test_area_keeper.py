"""An area stays put under drift and noise, and changes when it must."""

import cmath
import itertools
import math
import random

import pytest

from esd_planner import warning_area
from esd_planner.guidance.targeting.area_keeper import AreaKeeper
from esd_planner.model.frames import GeoMotion, GeoPoint, LocalFrame
from esd_planner.model.observations import Sighting

FRAME = LocalFrame(GeoPoint(47.4, 8.5))
HEXAGON = {"hub": 0j, **{f"r{k}": cmath.rect(100, k * math.pi / 3) for k in range(6)}}
SQUARE = {"a": 0j, "b": 100 + 0j, "c": 100 + 100j, "d": 100j}


def select(keeper, mesh, incident_m, frame=FRAME):
    sightings = {name: Sighting(name, GeoMotion(frame.to_geo(at))) for name, at in mesh.items()}
    return keeper.select(sightings, frame.to_geo(incident_m))


def changes(areas):
    return sum(one != other for one, other in itertools.pairwise(areas))


@pytest.mark.parametrize("origin", [GeoPoint(47.4, 8.5), GeoPoint(-17, 180), GeoPoint(89.9999, 0)])
def test_the_area_is_the_triangle_around_the_incident(origin):
    assert select(AreaKeeper(), HEXAGON, 50 + 30j, LocalFrame(origin)) == ("hub", "r0", "r1")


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
    draw, keeper = random.Random(1).uniform, AreaKeeper(rule)
    kept, fresh = [], []
    for _ in range(200):
        drifted = {name: at + complex(draw(-2, 2), draw(-2, 2)) for name, at in mesh.items()}
        kept.append(select(keeper, drifted, incident_m))
        points = [(at.real, at.imag) for at in drifted.values()]
        fresh.append(warning_area(points, (incident_m.real, incident_m.imag), rule=rule))
    assert changes(fresh) > 30
    assert changes(kept) <= 1


def test_a_moving_incident_changes_area_a_tenth_of_a_side_past_the_edge():
    keeper = AreaKeeper()
    assert select(keeper, HEXAGON, 50 + 20j) == ("hub", "r0", "r1")
    assert select(keeper, HEXAGON, 50 - 9.9j) == ("hub", "r0", "r1")
    assert select(keeper, HEXAGON, 50 - 10.1j) == ("hub", "r0", "r5")
    assert select(keeper, HEXAGON, 50 + 9.9j) == ("hub", "r0", "r5")


@pytest.mark.parametrize("rule", ["delaunay", "nearest"])
def test_the_area_re_forms_without_a_silent_uav_and_takes_it_back(rule):
    keeper = AreaKeeper(rule)
    assert select(keeper, HEXAGON, 40 + 25j) == ("hub", "r0", "r1")
    others = {name: at for name, at in HEXAGON.items() if name != "hub"}
    without = select(keeper, others, 40 + 25j)
    assert len(without) == 3
    assert "hub" not in without
    assert select(keeper, HEXAGON, 40 + 25j) == ("hub", "r0", "r1")


def test_fewer_than_three_make_no_area_and_a_short_outage_changes_nothing():
    keeper = AreaKeeper()
    select(keeper, HEXAGON, 50 + 20j)
    assert select(keeper, {"hub": 0j, "r0": 100 + 0j}, 50 - 5j) is None
    assert select(keeper, {}, 50 - 5j) is None
    assert select(keeper, HEXAGON, 50 - 5j) == ("hub", "r0", "r1")


def test_a_keeper_goes_on_from_a_given_area_only_if_it_still_holds():
    assert select(AreaKeeper(corners=("r1", "hub", "r0")), HEXAGON, 50 - 5j) == ("hub", "r0", "r1")
    assert select(AreaKeeper(corners=("r2", "hub", "r3")), HEXAGON, 50 - 5j) == ("hub", "r0", "r5")


def test_a_tie_falls_the_same_way_whatever_was_heard_first():
    orders = itertools.permutations(SQUARE.items())
    assert len({select(AreaKeeper(), dict(order), 50 + 20j) for order in orders}) == 1
