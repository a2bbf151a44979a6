import tracemalloc
import warnings
from itertools import product

import numpy as np
import pytest
from support.triangles import SHAPES, triangles

from esd_planner import solve, solve_many

pytestmark = pytest.mark.filterwarnings("error")


def assert_same_as_solve(meshes):
    points, distances = solve_many(meshes)
    single = [solve(mesh) for mesh in meshes.tolist()]
    np.testing.assert_allclose(distances, [each.distance for each in single], rtol=1e-12)
    apart = abs(points - [each.point for each in single])
    assert np.all(apart <= 1e-10 * distances[:, None] + 2 * np.spacing(abs(points)))


@pytest.mark.parametrize("shape", SHAPES)
def test_the_answers_are_those_of_solve(shape):
    assert_same_as_solve(triangles(shape, 2000))


def test_every_triangle_of_a_small_lattice_with_its_ties_and_lines():
    """More of them than one block holds, as integers."""
    assert_same_as_solve(np.array(list(product(range(5), repeat=6))).reshape(-1, 3, 2))


def test_lists_views_and_no_triangles():
    meshes = triangles("acute", 10)
    kept = meshes.copy()
    expected = solve_many(meshes)[1]
    assert solve_many(meshes.tolist())[1] == pytest.approx(expected)
    assert solve_many(np.asfortranarray(meshes)[::-2])[1] == pytest.approx(expected[::-2])
    assert np.array_equal(meshes, kept)
    for nothing in ([], np.empty((0, 3, 2))):
        assert [part.shape for part in solve_many(nothing)] == [(0, 2), (0,)]


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 1e200])
def test_a_bad_number_is_named_by_its_place(value):
    meshes = triangles("acute", 9000)
    meshes[8500, 2, 1] = value
    with pytest.raises(ValueError, match=r"meshes\[8500\]\[2\] is"):
        solve_many(meshes)


@pytest.mark.parametrize(
    "meshes",
    [
        np.zeros((3, 2)),
        np.zeros((4, 2, 3)),
        np.zeros((4, 3, 3)),
        np.zeros((4, 3, 2), dtype=complex),
        [[("0", "0")] * 3],
        [[(0, 0)] * 3, [(0, 0)] * 2],
        None,
    ],
)
def test_a_bad_shape_gets_the_right_one(meshes):
    warnings.filterwarnings("ignore", "Creating an ndarray from ragged")  # NumPy before 1.24.
    with pytest.raises(ValueError, match=r"meshes must be numbers shaped \(n, 3, 2\)"):
        solve_many(meshes)


def test_memory_beyond_the_answers_does_not_grow():
    def scratch_bytes(meshes):
        tracemalloc.start()
        answers = solve_many(meshes)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak - sum(part.nbytes for part in answers)

    meshes = triangles("acute", 100_000)
    assert scratch_bytes(meshes) < 1.2 * scratch_bytes(meshes[:20_000])
