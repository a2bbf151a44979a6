"""Seeded hills, and an elevation file of them that is only in memory."""

import cmath
import math
import random
from concurrent.futures import Future

import numpy as np

from esd_planner.model.frames import LocalFrame


def slope(rise, *, towards=1 + 0j, after_m=0.0, up_to_m=math.inf):
    """Level for `after_m` that way, and then a plane that rises or falls by at most `up_to_m`."""

    def ground(place_m):
        along_m = max((place_m / towards).real * abs(towards) - after_m, 0.0)
        return math.copysign(min(abs(rise) * along_m, up_to_m), rise)

    return ground


class Hills:
    """Smooth hills, hollows, ridges and valleys. Call it with a place, for its height above home.

    Within `reach_m` of home, the steepest slope is `steepest`, unless the ground would then span
    more than `relief_m` from its lowest to its highest.
    """

    def __init__(self, seed, *, steepest=0.4, relief_m=200.0, reach_m=600.0):
        draw = random.Random(f"hills {seed}")
        self._bumps = []
        for _ in range(draw.randint(4, 7)):
            centre_m = cmath.rect(reach_m * draw.uniform(0.1, 0.9), draw.uniform(0.0, math.tau))
            width_m = draw.uniform(70.0, 260.0)
            length_m = width_m * draw.choice((1.0, 1.5, 3.0, 8.0))
            turn = cmath.rect(1.0, draw.uniform(0.0, math.pi))
            height_m = width_m * draw.uniform(0.6, 1.0) * draw.choice((-1.0, 1.0))
            self._bumps.append((centre_m, turn, width_m, length_m, height_m))
        # The grid is so fine that the slope between its points is within 0.2 % of that on them.
        side_m, step_m = np.linspace(-reach_m, reach_m, 201, retstep=True)
        heights_m = self._sum(side_m[:, None] + 1j * side_m, np.exp)
        rise = np.hypot(*np.gradient(heights_m, step_m)).max()
        self._scale = float(min(0.995 * steepest / rise, relief_m / np.ptp(heights_m)))
        self._home_m = self._sum(0j, math.exp)

    def __call__(self, place_m):
        exp = np.exp if isinstance(place_m, np.ndarray) else math.exp
        return self._scale * (self._sum(place_m, exp) - self._home_m)

    def _sum(self, place_m, exp):
        total_m = 0.0
        for centre_m, turn, width_m, length_m, height_m in self._bumps:
            from_m = (place_m - centre_m) * turn
            total_m += height_m * exp(
                -((from_m.real / width_m) ** 2 + (from_m.imag / length_m) ** 2)
            )
        return total_m


class Survey:
    """An ElevationModel of `ground`, which counts from `home`. Every read is complete at once.

    Its cells are squares of `resolution_m`, each with the height at its middle. `datum_m` is what
    it would say of home, and it has no height where `voids(place_m)`.
    """

    name, covers = "survey.tif", "the site"

    def __init__(self, ground, home, *, resolution_m=10.0, datum_m=471.0, voids=None):
        self.resolution_m = resolution_m
        self.reads = 0
        self._ground, self._frame = ground, LocalFrame(home)
        self._datum_m, self._voids = datum_m, voids
        self._first_cell_m = resolution_m * (0.31 + 0.57j)

    def read(self, frame, corner_m, spacing_m, count):
        self.reads += 1
        corner_m, east_m = (
            self._frame.to_local(frame.to_geo(corner_m + aside_m)) for aside_m in (0.0, spacing_m)
        )
        steps = np.arange(count)
        posts_m = corner_m + (east_m - corner_m) * (steps[:, None] + 1j * steps)
        cells = (posts_m - self._first_cell_m) / self.resolution_m
        across = spacing_m / self.resolution_m
        heights_m = self._highest(cells, across) if across > 1.0 else self._between(cells)
        future = Future()
        future.set_result(heights_m.astype(np.float32))
        return future

    def _between(self, cells):
        corner = np.floor(cells.real) + 1j * np.floor(cells.imag)
        east, north = (cells - corner).real, (cells - corner).imag
        south_m = (1 - east) * self._height_m(corner) + east * self._height_m(corner + 1)
        north_m = (1 - east) * self._height_m(corner + 1j) + east * self._height_m(corner + 1 + 1j)
        return (1 - north) * south_m + north * north_m

    def _highest(self, cells, across):
        """Of the cells in the square around each post, which is `across` cells wide."""
        offsets = np.linspace(-0.5, 0.5, math.ceil(across)) * (across - 1.0)
        within = (cells + complex(east, north) for east in offsets for north in offsets)
        return np.fmax.reduce([self._height_m(np.round(each)) for each in within])

    def _height_m(self, cells):
        places_m = self._first_cell_m + cells * self.resolution_m
        ground = self._ground
        if not isinstance(ground, Hills):
            ground = np.vectorize(ground, otypes=[float])
        heights_m = self._datum_m + ground(places_m)
        if self._voids:
            heights_m[np.vectorize(self._voids, otypes=[bool])(places_m)] = np.nan
        return heights_m
