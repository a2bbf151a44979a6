"""The paper's methods, each against the exact solver."""

import math
from itertools import permutations

import numpy as np
import pytest
from support.triangles import ISOSCELES_OPTIMA, SHAPES, UTM, isosceles, triangles

from esd_planner import UnsuitableTriangle, service_distance, solve
from esd_planner.placement.methods.algorithm1 import ServiceDistances, systems
from esd_planner.placement.methods.exhaustive import service_distances
from esd_planner.placement.methods.figure2 import AcuteTriangle
from esd_planner.placement.solve import METHODS

SCALENE = (0.0, 0.0), (120.0, 0.0), (30.0, 90.0)
OBTUSE = (0.0, 0.0), (100.0, 0.0), (50.0, 20.0)
LINE = (0.0, 0.0), (100.0, 0.0), (50.0, 0.0)


def assert_is_the_optimum(mesh, method):
    found, best = solve(mesh, method=method), solve(mesh)
    assert found.distance == pytest.approx(best.distance, rel=1e-8)
    assert math.dist(found.point, best.point) < 1e-5 * best.distance


def test_algorithm_1_has_38_different_systems():
    found = [frozenset(system) for system in systems()]
    assert len(found) == len(set(found)) == 38
    assert sum(not any("'" in vertex for vertex in system) for system in found) == 20


def test_equations_6_to_14_give_the_service_distance_anywhere_inside():
    random = np.random.RandomState(0)
    for mesh in triangles("acute", 300, utm_share=0.0).tolist():
        triangle = AcuteTriangle.from_mesh(mesh, 0, "paper")
        distances = ServiceDistances(triangle.ab, triangle.alpha, triangle.beta)
        phi1 = random.uniform(-triangle.beta, triangle.alpha)
        phi2 = random.uniform(0, math.pi / 2 - triangle.alpha)
        expected = service_distance(mesh, triangle.point(phi1, phi2))
        assert distances.longest(phi1, phi2) == pytest.approx(expected, rel=1e-9)


def test_algorithm_1_finds_the_optimum_of_acute_triangles():
    for mesh in triangles("acute", 150).tolist():
        assert_is_the_optimum(mesh, "paper")


def test_algorithm_1_finds_the_optimum_of_right_triangles():
    for mesh in triangles("right", 40, utm_share=0.0).tolist():
        assert solve(mesh, method="paper").distance == pytest.approx(solve(mesh).distance, rel=1e-8)


@pytest.mark.parametrize("method", ["paper", "isosceles"])
@pytest.mark.parametrize(("alpha", "y", "distance"), ISOSCELES_OPTIMA)
def test_reference_values(method, alpha, y, distance):
    found = solve(isosceles(alpha), method=method)
    assert (*found.point, found.distance) == pytest.approx((0.0, y, distance), abs=1e-6)


def test_the_closed_form_is_the_optimum_for_every_angle_order_and_place():
    for alpha in np.linspace(0.002, 0.25, 125):
        turned = np.array(isosceles(alpha)) @ [[0.6, 0.8], [-0.8, 0.6]] + UTM
        for mesh in permutations(turned.tolist()):
            assert_is_the_optimum(mesh, "isosceles")


def test_the_closed_form_takes_an_equilateral_triangle_typed_to_the_decimetre():
    mesh = (0, 0), (100, 0), (50, 86.6)
    assert solve(mesh, method="isosceles").distance == pytest.approx(100 / 3, abs=0.01)


@pytest.mark.parametrize(
    ("method", "mesh", "message"),
    [
        ("paper", OBTUSE, "obtuse, with an angle of 136.397"),
        ("paper", LINE, "collinear"),
        ("paper", [(1, 1)] * 3, "collinear"),
        ("isosceles", OBTUSE, "obtuse"),
        ("isosceles", SCALENE, "sides are 94.8683, 120, 127.279 m"),
        ("circumcenter", LINE, "collinear"),
        ("exhaustive", [(0, 0), (1e5, 0), (0, 1e5)], "raise grid_step"),
    ],
)
def test_a_method_names_what_does_not_suit_it(method, mesh, message):
    with pytest.raises(UnsuitableTriangle, match=f"{message}.*use method exact"):
        solve(mesh, method=method)


@pytest.mark.parametrize(
    ("method", "point"),
    [("incenter", (10, 10)), ("circumcenter", (20, 15)), ("centroid", (40 / 3, 10))],
)
def test_the_centres_of_a_3_4_5_triangle(method, point):
    for mesh in permutations(np.add([(0, 0), (40, 0), (0, 30)], UTM)):
        assert np.subtract(solve(mesh, method=method).point, UTM) == pytest.approx(point)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", SHAPES)
def test_a_method_refuses_or_states_its_true_distance_which_is_never_better(method, shape):
    for mesh in [*triangles(shape, 8, across_m=(1, 200)).tolist(), isosceles(0.1)]:
        try:
            found = solve(mesh, method=method)
        except UnsuitableTriangle:
            assert method in ("paper", "isosceles", "circumcenter")
            continue
        least = solve(mesh).distance
        assert found.distance == pytest.approx(service_distance(mesh, found.point))
        assert found.lower_bound == pytest.approx(least)
        assert found.distance >= least - 1e-8


@pytest.mark.parametrize("step", [1.0, 7.0])
@pytest.mark.parametrize("mesh", [SCALENE, OBTUSE])
def test_exhaustive_search_finds_the_best_point_of_its_grid(mesh, step):
    found = solve(mesh, method="exhaustive", grid_step=step)
    assert np.remainder(found.point, step).tolist() == [0, 0]
    near = np.array(found.point) + step * np.mgrid[-2:3, -2:3].reshape(2, -1).T
    assert found.distance == min(service_distance(mesh, point) for point in near)
    # No ground point's distance changes faster than the UAV moves.
    assert found.distance <= solve(mesh).distance + step / math.sqrt(2)


@pytest.mark.parametrize("shape", ["acute", "obtuse", "right"])
def test_the_grids_evaluator_is_exact(shape):
    weights = np.random.RandomState(0).dirichlet((1, 1, 1), 20)
    for mesh in triangles(shape, 20):
        points = weights @ mesh
        expected = [service_distance(mesh, point) for point in points]
        assert service_distances(mesh.tolist(), *points.T) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("step", [0, -1, math.nan, math.inf, "1", None])
def test_a_bad_grid_step_is_named(step):
    with pytest.raises(ValueError, match=r"grid_step is .*positive"):
        solve(SCALENE, method="exhaustive", grid_step=step)
