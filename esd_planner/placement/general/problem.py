"""One instance of the general objective.

    longest, over ground points x of the triangle, of
    weight(x) · min over UAVs i of sqrt(|x − p_i|² + height_i²) / reach_i

Inside this package, points are complex and measured from the triangle's centroid, which keeps
full precision at UTM-sized coordinates.
"""

from __future__ import annotations

import cmath
import math
import reprlib
from collections.abc import Iterable, Mapping, Set
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from esd_planner.placement.general.edges import Edges, Points, Values
from esd_planner.placement.general.paraboloids import Paraboloids
from esd_planner.placement.general.peaks import Peaks, WeightedGround, find_peaks
from esd_planner.placement.points import Point, PointsLike, checked_mesh, checked_points

if TYPE_CHECKING:
    from esd_planner.placement.general.zone_map import ZoneMap

_REACH_LIMITS = (1e-6, 1e6)
_HEIGHT_LIMITS_M = (0.0, 1e6)
# Peaks this close to the greatest, relative to it, tie for the worst.
_TIE = 1e-5
_HAIR_M = 1e-7


class NoAllowedPoint(ValueError):
    """The no-fly zones and fences leave nowhere for a supplementary UAV."""


def _four(given: Iterable[float], name: str, limits: tuple[float, float]) -> Values:
    low, high = limits
    try:
        values = [] if isinstance(given, (str, bytes, Set, Mapping)) else list(given)
        if len(values) == 4 and all(low <= value <= high for value in values):
            return np.array(values, dtype=float).reshape(4)
    except (TypeError, ValueError):
        pass
    raise ValueError(
        f"{name} is {reprlib.repr(given)}; it must be four numbers from {low:g} to {high:g}: "
        "one for each mesh UAV, then the supplementary UAV's"
    )


class Problem:
    """A triangle, its UAVs and its zones. Every supplementary UAV has the last reach and height."""

    def __init__(
        self,
        mesh: PointsLike,
        reach: Iterable[float] | None = None,
        heights: Iterable[float] | None = None,
        zones: ZoneMap | None = None,
    ) -> None:
        if zones is not None and not hasattr(zones, "pieces"):
            raise ValueError(f"zones is {reprlib.repr(zones)}; it must be a ZoneMap")
        self.triangle = checked_mesh(mesh)
        """The mesh in the caller's metres."""
        corners = [complex(*corner) for corner in self.triangle]
        self.origin = corners[0] + sum(corner - corners[0] for corner in corners) / 3
        self.mesh: Points = np.array(corners) - self.origin
        self.size_m = float(np.abs(self.mesh).max())
        self.zones = zones or None
        self._gain = np.ones(4) if reach is None else _four(reach, "reach", _REACH_LIMITS) ** -2
        self._lift = np.zeros(4)
        if heights is not None:
            self._lift = _four(heights, "heights", _HEIGHT_LIMITS_M) ** 2
        pieces = zones.pieces(corners) if zones and zones.priority else [([corners], 1.0)]
        self.ground = WeightedGround(pieces, self.origin)
        self._last_peaks: tuple[bytes, Peaks] | None = None

    @property
    def is_uniform(self) -> bool:
        """Whether this is the paper's objective, though perhaps with forbidden places."""
        weighted = (self.ground.weights != 1.0).any()
        return not (weighted or (self._gain != 1.0).any() or self._lift.any())

    @property
    def is_plain(self) -> bool:
        """Whether this is the paper's problem."""
        return self.zones is None and self.is_uniform

    def service_distance(self, points: PointsLike) -> float:
        """The objective with supplementary UAVs at `points`, whether allowed there or not."""
        return self.peaks(self.inward(points, "points")).top

    def worst_points(self, points: PointsLike) -> tuple[Point, ...]:
        """The ground points that set the objective, each once."""
        peaks = self.peaks(self.inward(points, "points"))
        worst: list[complex] = []
        for point in peaks.points[peaks.values >= peaks.top * (1.0 - _TIE)]:
            if all(abs(point - known) > 1e-3 * self.size_m for known in worst):
                worst.append(point)
        return tuple(sorted(self.outward(worst)))

    def inward(self, points: PointsLike, name: str) -> Points:
        """A caller's points, checked, as this package measures them."""
        listed = [complex(*point) - self.origin for point in checked_points(points, name)]
        return np.array(listed, dtype=complex)

    def outward(self, points: Iterable[complex]) -> tuple[Point, ...]:
        """The inverse of `inward`."""
        moved = (complex(point) + self.origin for point in points)
        return tuple((point.real, point.imag) for point in moved)

    def uavs(self, members: Points) -> Paraboloids:
        """The mesh UAVs, and then supplementary ones at `members`."""
        kind = np.minimum(np.arange(3 + len(members)), 3)
        return Paraboloids(np.append(self.mesh, members), self._gain[kind], self._lift[kind])

    def demands(self, points: Points, weights: Values) -> Paraboloids:
        """The squared weighted distance of ground points from a supplementary UAV."""
        return Paraboloids(points, weights**2 * self._gain[3], np.full(len(points), self._lift[3]))

    def peaks(self, members: Points) -> Peaks:
        """The peaks with supplementary UAVs at `members`. The same are often asked for again."""
        if self._last_peaks is None or self._last_peaks[0] != members.tobytes():
            self._last_peaks = members.tobytes(), find_peaks(self.ground, self.uavs(members))
        return self._last_peaks[1]

    def value(self, point: complex) -> float:
        """The objective with one supplementary UAV, at `point`."""
        return self.peaks(np.array([point])).top

    @cached_property
    def unaided(self) -> Peaks:
        """The peaks under the mesh alone."""
        return self.peaks(np.zeros(0, dtype=complex))

    @cached_property
    def border(self) -> Edges:
        """The edges of allowed space. Ask only if some point is not allowed."""
        if self.zones is None or not len(self.zones.border):
            raise NoAllowedPoint(
                "no allowed point is left: the no-fly zones and the margin cover all that is "
                "inside the keep-in fence; shrink the zones or the margin, or widen the fence"
            )
        return Edges(self.zones.border.start - self.origin, self.zones.border.end - self.origin)

    def allows(self, point: complex) -> bool:
        """Whether a supplementary UAV may hover at `point`."""
        return self.zones is None or self.zones.allows(point + self.origin)

    def allowed_outline(self, corners: Points) -> Edges:
        """The edges of the allowed part of a convex polygon."""
        if self.zones is None or not len(self.zones.border):
            return Edges.of_rings([corners.tolist()] if self.allows(0j) else [])
        edges = self.zones.allowed_outline(corners + self.origin)
        return Edges(edges.start - self.origin, edges.end - self.origin)

    def nearest_allowed(self, point: complex) -> complex:
        """`point` if it is allowed, and otherwise the nearest one that is."""
        return point if self.allows(point) else self.off_border(self.border.nearest(point))

    def off_border(self, point: complex) -> complex:
        """A point of the border, moved by a hair so that rounding cannot put it in a zone."""
        hair_m = _HAIR_M + 16 * math.ulp(abs(point + self.origin))
        # Steps of the golden angle try all directions evenly, however soon they stop.
        moved = (point + cmath.rect(hair_m, 2.39996 * turn) for turn in range(64))
        return next(filter(self.allows, moved), point)

    def check_useful(self, distance: float) -> None:
        """Raise NoAllowedPoint if the whole triangle is forbidden and `distance` is no gain."""
        useless = not self.allows(0j) and distance >= self.unaided.top * (1.0 - _TIE)
        if useless and not self.allowed_outline(self.mesh):
            raise NoAllowedPoint(
                "no allowed point is left: no-fly zones or fences cover the whole triangle and "
                "every place near enough to serve it; shrink them, or move the mesh"
            )
