"""Choose an incident's three UAVs, and keep them while the mesh drifts.

Importing this loads SciPy, which takes too long to do in flight.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from esd_planner.model.frames import GeoPoint, LocalFrame, Vector
from esd_planner.model.observations import Sighting
from esd_planner.placement.points import Point
from esd_planner.placement.warning_area import Triangulation, distance_outside

_HYSTERESIS = 0.1
"""An area is kept until it misses the rule by this share of its mean side."""


class MeshMap:
    """Three or more UAVs at one instant. One map serves any number of incidents.

    Leave silent UAVs out of `heard`: an area then re-forms from the others.
    """

    def __init__(self, heard: Mapping[str, Sighting], rule: str) -> None:
        self._rule = rule
        # Sorted, so that a tie falls the same way in every node, whatever it heard first.
        self._names = sorted(heard)
        self._indices = {name: index for index, name in enumerate(self._names)}
        self._frame = LocalFrame(heard[self._names[0]].motion.position)
        self._points = [self._point(heard[name].motion.position) for name in self._names]
        self._triangulation = Triangulation(self._points)

    def area(self, incident: GeoPoint, before: tuple[str, ...]) -> tuple[str, ...]:
        """The area `before` while it holds, or else the sorted names of the UAVs of a new one."""
        if self.holds(before, incident):
            return before
        indices = self._triangulation.area(self._point(incident), self._rule)
        return tuple(self._names[index] for index in indices)

    def holds(self, corners: Sequence[str], incident: GeoPoint) -> bool:
        """Whether that area is still good enough for `incident`."""
        if len(corners) != 3 or any(name not in self._indices for name in corners):
            return False
        i, j, k = (self._indices[name] for name in corners)
        a, b, c = self._triangle(corners)
        margin_m = _HYSTERESIS * (abs(a - b) + abs(b - c) + abs(c - a)) / 3.0
        point = self._point(incident)
        return self._triangulation.is_close_call((i, j, k), point, self._rule, margin_m)

    def contains(self, corners: Sequence[str], position: GeoPoint) -> bool:
        """Whether `position` is in the triangle of three UAVs."""
        return not distance_outside(self._frame.to_local(position), *self._triangle(corners))

    def _point(self, position: GeoPoint) -> Point:
        position_m = self._frame.to_local(position)
        return position_m.real, position_m.imag

    def _triangle(self, corners: Sequence[str]) -> list[Vector]:
        return [complex(*self._points[self._indices[name]]) for name in corners]
