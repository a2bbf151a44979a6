"""`warning_area`, against a search over every triple of UAVs."""

import itertools
import math

import numpy as np
import pytest

from esd_planner import warning_area


def empty_circle_triangles_around(mesh, incident):
    """The definition: triangles around the incident with no UAV inside their circumcircle."""
    found = []
    for corners in itertools.combinations(range(len(mesh)), 3):
        a, b, c = mesh[list(corners)]
        u, v = np.linalg.solve(np.array([b - a, c - a]).T, incident - a)
        if min(u, v, 1 - u - v) < 0:
            continue
        centre = np.linalg.solve(2 * np.array([b - a, c - a]), [b @ b - a @ a, c @ c - a @ a])
        if np.linalg.norm(mesh - centre, axis=1).min() > np.linalg.norm(a - centre) - 1e-7:
            found.append(corners)
    return found


def three_nearest(mesh, incident):
    return tuple(sorted(sorted(range(len(mesh)), key=lambda i: math.dist(mesh[i], incident))[:3]))


@pytest.mark.parametrize("offset", [(0.0, 0.0), (500_000.0, 5_400_000.0)])
def test_it_is_the_delaunay_triangle_inside_and_the_three_nearest_outside(offset):
    random = np.random.default_rng(5)
    inside = differing = 0
    for _ in range(150):
        mesh = random.uniform(0, 300, (random.integers(3, 11), 2))
        incident = random.uniform(30, 270, 2)
        around = empty_circle_triangles_around(mesh, incident)
        nearest = three_nearest(mesh, incident)
        assert [warning_area(mesh + offset, incident + offset)] == (around or [nearest])
        assert warning_area(mesh + offset, incident + offset, rule="nearest") == nearest
        inside += bool(around)
        differing += bool(around) and around != [nearest]
    assert 30 < inside < 120
    assert differing > 10


def test_the_indices_are_plain_integers():
    area = warning_area([(0, 0), (100, 0), (50, 80), (150, 80)], (100, 60))
    assert area == (1, 2, 3)
    assert {type(index) for index in area} == {int}


def test_an_incident_on_the_rim_is_inside():
    mesh = [(0.1, 0.1), (300.1, 100.1), (150, 90), (140, 95), (160, 100)]
    assert warning_area(mesh, (150.1, 50.1)) == (0, 1, 2)


@pytest.mark.parametrize(
    ("mesh", "expected"),
    [
        ([(0, 0), (10, 10), (20, 20), (30, 30), (40, 40)], (2, 3, 4)),
        ([(5, 5)] * 3, (0, 1, 2)),
        ([(0, 0), (0, 0), (40, 40), (40, 40), (35, 35)], (2, 3, 4)),
    ],
)
def test_a_mesh_with_no_triangle_gives_the_three_nearest(mesh, expected):
    assert warning_area(mesh, (33, 31)) == expected


def test_two_uavs_in_one_place_do_not_make_a_flat_area():
    mesh = [(0, 0), (0, 0), (100, 0), (50, 80)]
    assert warning_area(mesh, (10, 5)) in {(0, 2, 3), (1, 2, 3)}


@pytest.mark.parametrize(
    ("mesh", "incident", "rule", "cause"),
    [
        ([(0, 0), (1, 0)], (0, 0), "delaunay", "three or more"),
        ([(0, 0), (1, 0), (0, math.nan)], (0, 0), "delaunay", r"mesh\[2\].*finite"),
        ([(0, 0), (1, 0), (0, 1, 2)], (0, 0), "delaunay", r"mesh\[2\].*two numbers"),
        ([(0, 0), (1, 0), (0, 1)], (math.inf, 0), "delaunay", "incident.*finite"),
        ([(0, 0), (1, 0), (0, 1)], None, "delaunay", "incident.*two numbers"),
        ([(0, 0), (1, 0), (0, 1)], (0, 0), "closest", "one of delaunay, nearest"),
    ],
)
def test_bad_input_is_named(mesh, incident, rule, cause):
    with pytest.raises(ValueError, match=cause):
        warning_area(mesh, incident, rule=rule)
