"""Seeded instances of the general objective, as plain numbers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from esd_planner import ZoneMap
from esd_planner.placement.general.edges import Points
from esd_planner.placement.points import Point


def pairs(points: Points) -> list[Point]:
    """Complex points as the library takes them."""
    return [(point.real, point.imag) for point in points.tolist()]


@dataclass(frozen=True)
class Case:
    """A triangle with all that can bear on its objective. Points are complex."""

    mesh: Points
    reach: tuple[float, ...] = (1.0, 1.0, 1.0, 1.0)
    heights: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)
    priority: tuple[tuple[Points, float], ...] = ()
    no_fly: tuple[Points, ...] = ()
    keep_in: tuple[Points, ...] = ()

    @property
    def size_m(self) -> float:
        """From the centroid to the farthest corner."""
        return float(np.abs(self.mesh - self.mesh.mean()).max())

    def arguments(self) -> dict[str, Any]:
        """The keywords for `solve` and `solve_team`."""
        zones = ZoneMap(
            [(pairs(ring), weight) for ring, weight in self.priority],
            [pairs(ring) for ring in self.no_fly],
            [pairs(ring) for ring in self.keep_in],
        )
        return {
            "mesh": pairs(self.mesh),
            "reach": self.reach,
            "heights": self.heights,
            "zones": zones,
        }


def _star(random: np.random.RandomState, centre: complex, radius_m: float) -> Points:
    """A polygon of 4 to 8 corners around `centre`, more often concave than not."""
    count = random.randint(4, 9)
    turns = (np.arange(count) + random.uniform(0.0, 0.8, count)) / count + random.rand()
    ring: Points = centre + radius_m * random.uniform(0.3, 1.0, count) * np.exp(2j * np.pi * turns)
    return ring


def seeded_case(seed: int) -> Case:
    """The seed's four lowest bits switch on reach, heights, priority zones and no-fly zones.

    Triangles are acute, obtuse or thin, 10 m to 10 km across, and a third lie at UTM coordinates.
    """
    random = np.random.RandomState(seed)
    size_m = 10 ** random.uniform(0.7, 3.7)
    shape = np.exp(2j * np.pi * (np.arange(3) + random.uniform(-0.45, 0.45, 3)) / 3)
    flattened = shape.real + 1j * shape.imag * random.choice([1.0, 1.0, 0.5, 0.15])
    centre = complex(465_000, 5_249_000) * (random.rand() < 1 / 3)
    mesh = centre + size_m * flattened * np.exp(2j * np.pi * random.rand())

    def zone(spread: float, least: float, most: float) -> Points:
        middle = random.dirichlet([spread] * 3) @ mesh
        return _star(random, middle, size_m * random.uniform(least, most))

    given: dict[str, Any] = {}
    if seed & 1:
        given["reach"] = tuple(2 ** random.uniform(-0.7, 0.7, 4))
    if seed & 2:
        given["heights"] = tuple(size_m * random.uniform(0.0, 0.35, 4))
    if seed & 4:
        weights = random.choice([0.3, 0.7, 1.3, 1.6, 2.0, 3.0, 5.0], random.randint(1, 4))
        given["priority"] = tuple((zone(1.0, 0.1, 0.5), float(weight)) for weight in weights)
    if seed & 8:
        given["no_fly"] = tuple(zone(6.0, 0.15, 0.45) for _ in range(random.randint(1, 4)))
        if random.rand() < 0.25:
            given["keep_in"] = (zone(2.0, 1.0, 1.6),)
    return Case(mesh, **given)
