"""Which three UAVs of a mesh make the warning area of an incident."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import ConvexHull, Delaunay, QhullError, cKDTree

from esd_planner.placement.points import Point, PointLike, PointsLike, checked_point, checked_points

Corners = tuple[int, int, int]

RULES = ("delaunay", "nearest")
# In barycentric coordinates: rounding does not put an incident on the mesh's rim outside it.
_ON_EDGE = 1e-9


def warning_area(mesh: PointsLike, incident: PointLike, *, rule: str = "delaunay") -> Corners:
    """The indices, in rising order, of the three UAVs whose triangle is the warning area.

    Args:
        mesh: Three or more UAVs as (x, y) in metres.
        incident: Its (x, y) in the same metres.
        rule: "delaunay" takes the triangle of the Delaunay triangulation that contains the
            incident. "nearest", the paper's rule, takes the three nearest UAVs. That is also the
            answer outside the mesh, and for a mesh that lies on one line.

    Raises:
        ValueError: An argument is misshapen or not finite, or there are fewer than three UAVs.
    """
    points = checked_points(mesh, "mesh")
    if len(points) < 3:
        raise ValueError(f"mesh must be three or more (x, y) points in metres, not {len(points)}")
    return Triangulation(points).area(checked_point(incident, "incident"), checked_rule(rule))


def checked_rule(rule: str) -> str:
    """`rule`, or a ValueError that lists the rules."""
    if rule not in RULES:
        raise ValueError(f"rule is {rule!r}; it must be one of {', '.join(RULES)}")
    return rule


class Triangulation:
    """Three or more finite points, for many questions. Each index is built when first needed."""

    def __init__(self, points: ArrayLike) -> None:
        self._points: NDArray[np.float64] = np.asarray(points, dtype=np.float64)
        # Qhull squares the coordinates, which costs UTM-sized ones their last metres.
        self._middle = self._points.mean(axis=0)

    def area(self, incident: Point, rule: str) -> Corners:
        """The warning area by `rule`."""
        indices = self._containing(incident) if rule == "delaunay" else None
        first, second, third = sorted(indices or self._tree.query(incident, k=3)[1].tolist())
        return first, second, third

    def is_close_call(self, corners: Corners, incident: Point, rule: str, margin: float) -> bool:
        """Whether `corners` meet `rule`, or miss it by no more than `margin` in metres."""
        a, b, c = (complex(*self._points[index]) for index in corners)
        at = complex(*incident)
        if (
            rule == "delaunay"
            and distance_outside(at, a, b, c) <= margin
            and self._intrusion(a, b, c) <= margin
        ):
            return True
        third_nearest = self._tree.query(incident, k=3)[0][2]
        if max(abs(a - at), abs(b - at), abs(c - at)) > third_nearest + margin:
            return False
        return rule == "nearest" or self._depth(incident) <= margin

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self._points, balanced_tree=False)

    @cached_property
    def _delaunay(self) -> Delaunay | None:
        try:
            return Delaunay(self._points - self._middle)
        except QhullError:  # All on one line.
            return None

    @cached_property
    def _hull(self) -> ConvexHull | None:
        try:
            return ConvexHull(self._points - self._middle)
        except QhullError:
            return None

    def _containing(self, incident: Point) -> list[int] | None:
        if self._delaunay is None:
            return None
        found = self._delaunay.find_simplex(np.subtract(incident, self._middle), tol=_ON_EDGE)
        return None if found < 0 else list(self._delaunay.simplices[found].tolist())

    def _depth(self, incident: Point) -> float:
        """How far inside the mesh's rim the incident is; negative outside."""
        if self._hull is None:
            return 0.0
        return -float(np.max(self._hull.equations @ (*np.subtract(incident, self._middle), 1.0)))

    def _intrusion(self, a: complex, b: complex, c: complex) -> float:
        """How deep any UAV is in the circle through a, b and c. A Delaunay triangle's is empty."""
        b, c = b - a, c - a
        twice_area = (b.conjugate() * c).imag
        if abs(twice_area) <= _ON_EDGE * abs(b) * abs(c):
            return math.inf
        to_centre = (abs(c) ** 2 * b - abs(b) ** 2 * c) * 0.5j / twice_area
        centre = a + to_centre
        return abs(to_centre) - float(self._tree.query((centre.real, centre.imag))[0])


def distance_outside(point: complex, a: complex, b: complex, c: complex) -> float:
    """From `point` to the triangle; zero inside it."""
    edges = [(point - start, end - start) for start, end in ((a, b), (b, c), (c, a))]
    sides = [(edge.conjugate() * offset).imag for offset, edge in edges]
    if min(sides) > 0.0 or max(sides) < 0.0:
        return 0.0
    return min(
        abs(offset - edge * min(max((offset / edge).real, 0.0), 1.0)) if edge else abs(offset)
        for offset, edge in edges
    )
