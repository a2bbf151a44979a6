"""What `solve` and `service_distance` take, and what they refuse."""

import copy
import pickle
import subprocess
import sys
from fractions import Fraction
from math import inf, nan

import numpy as np
import pytest

from esd_planner import service_distance, solve

MESH = (0.0, 0.0), (120.0, 0.0), (30.0, 90.0)


@pytest.mark.parametrize(
    "mesh",
    [
        [[0, 0], [120, 0], [30, 90]],
        np.array(MESH),
        np.array(MESH, dtype=np.float32),
        np.array(MESH, dtype=np.uint8),
        [(Fraction(x), Fraction(y)) for x, y in MESH],
        zip((0, 120, 30), (0, 0, 90), strict=True),
    ],
)
def test_any_kind_of_numbers_gives_the_same_plain_floats(mesh):
    found = solve(mesh)
    assert found == solve(MESH)
    assert {type(number) for number in (*found.point, found.distance)} == {float}


@pytest.mark.parametrize(
    ("mesh", "message"),
    [
        ([(0, 0), (1, nan), (0, 1)], r"mesh\[1\] is \(1.0, nan\).*finite"),
        ([(0, 0), (1, 0), (-inf, 1)], r"mesh\[2\] is \(-inf, 1.0\).*finite"),
        ([(1e300, 0), (1, 0), (0, 1)], r"mesh\[0\].*within"),
        ([(10**400, 0), (1, 0), (0, 1)], r"mesh\[0\]"),
        ([(0, 0), (1, 0)], "three.*not 2"),
        ([(0, 0), (1, 0), (0, 1), (1, 1)], "three.*not 4"),
        ([], "three.*not 0"),
        ([(0, 0, 30), (1, 0, 30), (0, 1, 30)], r"mesh\[0\] is \(0, 0, 30\).*two numbers"),
        ([0, 0, 1, 0, 0, 1], r"mesh\[0\] is 0.*two numbers"),
        ([(0, 0), ("1", "0"), (0, 1)], r"mesh\[1\].*two numbers"),
        ([(0, 0), (1, 0), None], r"mesh\[2\] is None"),
        ([(0, 0), (1j, 0), (0, 1)], r"mesh\[1\].*two numbers"),
        (["00", "10", "01"], r"mesh\[0\] is '00'"),
        ("0,0 1,0 0,1", "mesh is '0,0 1,0 0,1'"),
        (None, "mesh is None"),
        (np.zeros((2, 3)), r"mesh\[0\].*two numbers"),
        (np.zeros((3, 2, 2)), r"mesh\[0\]"),
    ],
)
@pytest.mark.parametrize("call", [solve, lambda mesh: service_distance(mesh, (0, 0))])
def test_a_bad_mesh_is_named(call, mesh, message):
    with pytest.raises(ValueError, match=message):
        call(mesh)


def test_a_bad_point_from_an_iterator_is_named_too():
    with pytest.raises(ValueError, match=r"mesh\[1\] is \(1.0, nan\)"):
        solve(zip((0, 1, 0), (0, nan, 1), strict=True))


@pytest.mark.parametrize("point", [(nan, 0), (0, inf), (1,), (1, 2, 3), 5, "12"])
def test_a_bad_point_is_named(point):
    with pytest.raises(ValueError, match=r"^point is "):
        service_distance(MESH, point)


def test_an_unknown_method_gets_the_list():
    with pytest.raises(ValueError, match=r"method is 'esd'.*exact, paper, isosceles, incenter"):
        solve(MESH, method="esd")


def test_the_papers_methods_refuse_another_objective():
    with pytest.raises(ValueError, match="method centroid knows nothing of reach"):
        solve(MESH, method="centroid", reach=(1, 1, 2, 1))


def test_unit_reach_and_no_height_is_the_exact_answer():
    found = solve(MESH, reach=[1, 1, 1, 1], heights=np.zeros(4))
    assert found == solve(MESH)
    assert found.problem is None
    assert found.lower_bound == found.distance


def test_a_placement_can_be_copied_and_sent_to_another_process():
    found = solve(MESH)
    assert pickle.loads(pickle.dumps(found)) == copy.copy(found) == found
    assert pickle.loads(pickle.dumps(found)).worst_points == found.worst_points


def test_importing_and_solving_loads_no_large_library():
    script = (
        f"import sys, esd_planner; esd_planner.solve({MESH}).worst_points; "
        "print(*{'numpy', 'scipy', 'shapely', 'matplotlib', 'rclpy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""
