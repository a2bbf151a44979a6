"""Seeded triangles of every shape, size and place."""

import numpy as np

UTM = (500_000.0, 5_300_000.0)


def _from_angles(first, second):
    """Unit-base triangles with these angles at the base, as complex corners."""
    apex = np.exp(1j * first) * np.sin(second) / np.sin(first + second)
    return np.stack([0 * apex, 0 * apex + 1, apex], axis=1)


def _with_apex(apex):
    return np.stack([0j * apex, 0j * apex + 1, apex + 0j], axis=1)


def _tiny(random, count):
    return 10.0 ** random.uniform(-12, -1, count)


def _acute(random, count):
    # The angles' complements add up to a right angle.
    angles = np.pi / 2 * (1 - random.dirichlet((1, 1, 1), count))
    return _from_angles(angles[:, 0], angles[:, 1])


def _obtuse(random, count):
    angles = np.pi / 2 * random.dirichlet((1, 1, 1), count)
    return _from_angles(angles[:, 0], angles[:, 1])


def _right(random, count):
    return _with_apex(1j * np.tan(random.uniform(0, np.pi / 2, count)))


def _isosceles(random, count):
    angle = random.uniform(0, np.pi / 2, count)
    return _from_angles(angle, angle)


def _thin(random, count):
    return _with_apex(random.uniform(0, 1, count) + 1j * _tiny(random, count))


def _needle(random, count):
    return _with_apex(_tiny(random, count) * np.exp(2j * np.pi * random.rand(count)))


def _collinear(random, count):
    return _with_apex(random.uniform(0, 1, count))


def _coinciding(random, count):
    return _with_apex(np.zeros(count))


SHAPES = {
    "acute": _acute,
    "obtuse": _obtuse,
    "right": _right,
    "isosceles": _isosceles,
    "thin": _thin,
    "needle": _needle,
    "collinear": _collinear,
    "coinciding": _coinciding,
}
# Acute and obtuse shapes fill two dimensions, so they get more than the others.
_SHARES = {"acute": 0.25, "obtuse": 0.35, "thin": 0.1, "needle": 0.1}


def triangles(shape, count, *, seed=0, across_m=(1.0, 10_000.0), utm_share=0.5):
    """Triangles shaped (count, 3, 2), turned at random and with their corners in any order."""
    # Unlike Generator, RandomState promises the same stream in every NumPy.
    random = np.random.RandomState([seed, list(SHAPES).index(shape)])
    corners = SHAPES[shape](random, count)
    corners /= np.abs(corners - np.roll(corners, 1, axis=1)).max(axis=1, keepdims=True)
    size_m = np.exp(random.uniform(*np.log(across_m), (count, 1)))
    corners *= size_m * np.exp(2j * np.pi * random.rand(count, 1))
    corners += complex(*UTM) * (random.rand(count, 1) < utm_share)
    corners = np.take_along_axis(corners, random.rand(count, 3).argsort(axis=1), axis=1)
    return np.stack([corners.real, corners.imag], axis=2)


def all_shapes(count, *, seed=0):
    """About `count` triangles, by the name of their shape."""
    return {
        shape: triangles(shape, round(count * _SHARES.get(shape, 0.05)), seed=seed)
        for shape in SHAPES
    }


def isosceles(alpha):
    """The paper's: A is 100 m above BC, and `alpha` is half its angle, in units of π."""
    half_m = 100.0 * float(np.tan(np.pi * alpha))
    return (0.0, 100.0), (-half_m, 0.0), (half_m, 0.0)


# Alpha, the optimum's y and its service distance. They were not computed by this package.
ISOSCELES_OPTIMA = [
    (0.01, 49.913431, 25.055648),
    (0.05, 47.696259, 26.477857),
    (0.10, 37.548890, 32.832492),
    (0.106, 34.622364, 34.589033),
    (0.12, 34.780303, 35.072782),
    (0.15, 34.176076, 36.937959),
    (1 / 6, 33.333333, 38.490018),
    (0.20, 37.019191, 45.758236),
    (0.24, 40.636863, 55.745696),
]
