import math

import numpy as np
import pytest
from shapely.geometry import Polygon
from support.independent_search import worst
from support.triangles import SHAPES, UTM, isosceles, triangles

from esd_planner import cells, service_distance, solve

MESH = (0.0, 0.0), (120.0, 0.0), (30.0, 90.0)


@pytest.mark.parametrize("shape", SHAPES)
def test_any_point_inside_or_not_agrees_with_an_independent_evaluator(shape):
    meshes = triangles(shape, 200)
    random = np.random.RandomState(1)
    sizes = np.ptp(meshes, axis=1).max(axis=1, keepdims=True)
    points = meshes.mean(axis=1) + sizes * random.normal(0, 0.3, (200, 2))
    points[:20] = meshes[:20, 1]
    first = meshes[:, :1]
    expected = worst((meshes - first) @ (1, 1j), (points - first[:, 0]) @ (1, 1j))[0]
    assert list(map(service_distance, meshes, points)) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("point", [(50, 30), (5, 5), (200, 200), (60, -10)])
def test_it_is_what_the_definition_gives_on_a_fine_grid(point):
    u, v = np.mgrid[0:1:601j, 0:1:601j]
    ground = (u * complex(*MESH[1]) + v * complex(*MESH[2]))[u + v <= 1 + 1e-12]
    sampled = np.min([abs(ground - complex(*uav)) for uav in (*MESH, point)], axis=0).max()
    assert -1e-9 < service_distance(MESH, point) - sampled < 0.2


def test_the_mesh_alone_is_worst_at_its_circumcenter():
    assert service_distance(MESH, None) == pytest.approx(math.hypot(60, 30))


@pytest.mark.parametrize(("alpha", "count"), [(0.05, 3), (0.12, 4), (1 / 6, 6), (0.2, 4)])
@pytest.mark.parametrize("shift", [(0, 0), UTM])
def test_each_worst_point_is_listed_once_and_as_many_as_the_paper_counts(alpha, count, shift):
    mesh = np.add(isosceles(alpha), shift)
    found = solve(mesh)
    assert len(found.worst_points) == count
    for point in found.worst_points:
        nearest = min(math.dist(point, uav) for uav in (*mesh, found.point))
        assert nearest == pytest.approx(found.distance)


def test_the_cells_share_out_the_triangle_to_the_nearest_uav():
    points = [(50.0, 30.0), (80.0, 10.0), (900.0, 900.0)]
    *serving, idle = cells(MESH, points)
    assert idle == ()
    assert sum(Polygon(cell).area for cell in serving) == pytest.approx(5400)
    uavs = [*MESH, *points]
    for index, cell in enumerate(serving):
        middle = np.mean(cell, axis=0)
        assert np.argmin([math.dist(middle, uav) for uav in uavs]) == index
