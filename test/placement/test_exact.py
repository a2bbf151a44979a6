"""The exact solver, judged by reference values, an independent search and a certificate.

ESD_TRIANGLES=10000 runs the search on all the seeded triangles that the docs speak of.
"""

import cmath
import math
import os
from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.independent_search import verdict
from support.triangles import ISOSCELES_OPTIMA, SHAPES, UTM, all_shapes, isosceles, triangles

from esd_planner import service_distance, solve
from esd_planner.placement import exact

SEEDED = all_shapes(int(os.environ.get("ESD_TRIANGLES", 1000)))


def answers(meshes):
    found = [solve(mesh) for mesh in meshes.tolist()]
    return np.array([each.point for each in found]), np.array([each.distance for each in found])


def with_apex(apex):
    return (0.0, 0.0), (100.0, 0.0), (apex.real, apex.imag)


def enclosing_radius(points):
    """Of the smallest circle around them, which rests on two, or on an acute triangle."""
    radii = [math.dist(*pair) / 2 for pair in combinations(points, 2)]
    for three in combinations(points, 3):
        a, b, c = sorted(math.dist(*pair) for pair in combinations(three, 2))
        if a * a + b * b > c * c:
            radii.append(a * b * c / math.sqrt(4 * a * a * b * b - (a * a + b * b - c * c) ** 2))
    return max(radii)


@pytest.mark.parametrize(("alpha", "y", "distance"), ISOSCELES_OPTIMA)
def test_reference_values(alpha, y, distance):
    found = solve(isosceles(alpha))
    assert found.point == pytest.approx((0.0, y), abs=5e-7)
    assert found.distance == pytest.approx(distance, abs=5e-7)


@pytest.mark.parametrize("shape", SHAPES)
def test_no_independent_search_does_better(shape):
    beaten_by, misstated_by = verdict(SEEDED[shape], *answers(SEEDED[shape]))
    print(f"{len(beaten_by)} {shape}: beaten by {beaten_by.max():.0e}")
    assert beaten_by.max() < 1e-9
    assert misstated_by.max() < 1e-9
    # The search arrives at the same value, so its silence means something.
    assert beaten_by.min() > -1e-9


def test_the_search_exposes_a_point_that_is_slightly_off():
    meshes = triangles("acute", 50, utm_share=0.0)
    points, distances = answers(meshes)
    points[:, 0] += 1e-6 * distances
    honest = np.array(list(map(service_distance, meshes, points)))
    assert verdict(meshes, points, honest)[0].min() > 1e-9
    assert verdict(meshes, points, distances)[1].min() > 1e-9


@pytest.mark.parametrize("shape", SHAPES)
def test_the_worst_points_prove_the_optimum(shape):
    """No mesh UAV is nearer to them than the distance, and no smaller disc covers them all."""
    for mesh in (SEEDED[shape] - SEEDED[shape][:, :1]).tolist():
        found = solve(mesh)
        least = found.distance * (1 - 1e-6)
        assert min(math.dist(uav, at) for uav in mesh for at in found.worst_points) >= least
        assert enclosing_radius(found.worst_points) >= least


@pytest.mark.parametrize(
    ("mesh", "point", "distance"),
    [
        ([(0, 0), (100, 0), (100, 0)], (50, 0), 25),
        ([(0, 0), (20, 0), (100, 0)], (60, 0), 20),
        # Both gaps are equal, and one more UAV cannot close both.
        ([(0, 0), (50, 0), (100, 0)], None, 25),
        ([(7, -3)] * 3, (7, -3), 0),
    ],
)
def test_a_mesh_on_one_line(mesh, point, distance):
    found = solve(mesh)
    assert found.distance == pytest.approx(distance)
    assert service_distance(mesh, found.point) == pytest.approx(distance)
    assert point is None or found.point == pytest.approx(point)


# Small whole numbers give exact ties, lines and right angles. The others are hypothesis's worst.
COORDINATES = st.integers(-4, 4) | st.floats(-1e4, 1e4).filter(lambda x: not 0 < abs(x) < 1e-30)


@settings(max_examples=400)
@given(st.tuples(*[st.tuples(COORDINATES, COORDINATES)] * 3))
def test_any_triangle_gets_its_stated_distance_in_any_order(mesh):
    first = solve(mesh)
    for order in permutations(mesh):
        found = solve(order)
        assert found.distance == pytest.approx(first.distance, rel=1e-9, abs=1e-11)
        assert service_distance(mesh, found.point) == pytest.approx(found.distance, abs=1e-8)


@pytest.mark.parametrize("shape", ["acute", "obtuse", "right"])
def test_the_point_turns_mirrors_and_moves_with_the_triangle(shape):
    corners = triangles(shape, 300, across_m=(50, 500), utm_share=0.0) @ (1, 1j)

    def moved(at):
        return at.conjugate()[..., ::-1] * cmath.rect(3.0, 1.0) + complex(*UTM)

    here, there = (
        answers(np.stack([c.real, c.imag], axis=2))[0] for c in (corners, moved(corners))
    )
    assert there @ (1, 1j) == pytest.approx(moved(here @ [[1], [1j]])[:, 0], abs=1e-5, rel=0)


def test_the_optimum_of_a_flat_triangle_is_a_region():
    mesh = with_apex(45 + 5j)
    found = solve(mesh)
    x, y = found.point
    for other in ((x + 2, y), (x + 20, y + 5), (x + 9, y - 9)):
        assert service_distance(mesh, other) == pytest.approx(found.distance, rel=1e-12)


def largest_jump(start, end):
    """What is left of the point's move when a C's step is halved 25 times, toward the larger."""
    ends = [(apex, complex(*solve(with_apex(apex)).point)) for apex in (start, end)]
    for _ in range(25):
        apex = (ends[0][0] + ends[1][0]) / 2
        middle = apex, complex(*solve(with_apex(apex)).point)
        ends = [max(ends, key=lambda each: abs(each[1] - middle[1])), middle]
    return abs(ends[0][1] - ends[1][1])


def test_the_point_is_continuous_in_the_shape():
    """C moves all over its half of the shapes, across every case and through the regions."""
    for y in (0.0, 0.01, 1.0, *range(3, 130, 6)):
        for x in range(0, 48, 4):
            assert largest_jump(complex(x + 1, y), complex(x + 5, y)) < 1e-3
            assert largest_jump(complex(x + 1, y - 3), complex(x + 1, y + 3)) < 1e-3


@pytest.mark.parametrize("height", [0.0, 0.5, 5.0, 15.0, 30.0, 45.0, 60.0, 86.0, 150.0])
def test_the_point_is_continuous_as_c_passes_the_middle(height):
    assert largest_jump(complex(49, height), complex(51.3, height)) < 1e-3


@pytest.mark.parametrize("shape", ["acute", "obtuse", "right", "isosceles"])
def test_three_newton_steps_are_enough(shape, monkeypatch):
    distances = answers(SEEDED[shape])[1]
    monkeypatch.setattr(exact, "_STEPS", range(3))
    assert answers(SEEDED[shape])[1] == pytest.approx(distances, rel=1e-12)


@pytest.mark.parametrize(("shape", "factor"), [("acute", 6), ("obtuse", 12)])
def test_the_point_moves_at_a_bounded_multiple_of_the_uavs_speed(shape, factor):
    meshes = triangles(shape, 3000, across_m=(100, 100), utm_share=0.0)
    meshes = meshes[np.linalg.norm(meshes - np.roll(meshes, 1, axis=1), axis=2).min(axis=1) > 10]
    headings = np.random.RandomState(0).uniform(0, 2 * np.pi, (len(meshes), 3))
    moved = meshes + 1e-3 * np.stack([np.cos(headings), np.sin(headings)], axis=2)
    speeds = np.linalg.norm(answers(moved)[0] - answers(meshes)[0], axis=1) / 1e-3
    print(f"{shape}: median {np.median(speeds):.2f}, most {speeds.max():.2f}")
    assert speeds.max() < factor
