"""Choose an incident's three UAVs, and keep them while the mesh drifts.

Importing this loads SciPy, which takes too long to do in flight.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property

from esd_planner.model.frames import GeoPoint, LocalFrame
from esd_planner.model.observations import Sighting
from esd_planner.placement.points import Point
from esd_planner.placement.warning_area import Triangulation, checked_rule, distance_outside

HYSTERESIS = 0.1
"""An area is kept until it misses the rule by this share of its mean side."""


class MeshMap:
    """The mesh at one instant, in metres. One map serves any number of incidents."""

    def __init__(self, positions: Mapping[str, GeoPoint]) -> None:
        self.positions = positions
        # Sorted, so that a tie falls the same way in every node, whatever it heard first.
        self.names = sorted(positions)
        self.indices = {name: index for index, name in enumerate(self.names)}

    @cached_property
    def points(self) -> list[Point]:
        """In the order of `names`."""
        return [self.to_local(self.positions[name]) for name in self.names]

    @cached_property
    def triangulation(self) -> Triangulation:
        """Of `points`."""
        return Triangulation(self.points)

    def to_local(self, position: GeoPoint) -> Point:
        """Metres east and north of the first UAV."""
        position_m = self._frame.to_local(position)
        return position_m.real, position_m.imag

    def triangle(self, corners: Sequence[str]) -> tuple[complex, complex, complex]:
        """Where three UAVs are."""
        a, b, c = (complex(*self.points[self.indices[name]]) for name in corners)
        return a, b, c

    def contains(self, corners: Sequence[str], position: GeoPoint) -> bool:
        """Whether `position` is in the triangle of three UAVs."""
        return not distance_outside(complex(*self.to_local(position)), *self.triangle(corners))

    @cached_property
    def _frame(self) -> LocalFrame:
        return LocalFrame(self.positions[self.names[0]])


class AreaKeeper:
    """One incident's warning area over time. `corners` is an area to go on from."""

    def __init__(self, rule: str = "delaunay", corners: Sequence[str] = ()) -> None:
        self._rule = checked_rule(rule)
        self.corners = tuple(sorted(corners))

    def select(
        self, sightings: Mapping[str, Sighting], incident: GeoPoint
    ) -> tuple[str, ...] | None:
        """The sorted names of the area's UAVs; None with fewer than three to choose from.

        Leave silent UAVs out of `sightings`: the area then re-forms from the others.
        """
        positions = {name: seen.motion.position for name, seen in sightings.items()}
        return self.select_on(MeshMap(positions), incident)

    def select_on(self, mesh: MeshMap, incident: GeoPoint) -> tuple[str, ...] | None:
        """The same, on a map that other incidents share."""
        if len(mesh.names) < 3:
            return None
        if not self.holds(mesh, incident):
            indices = mesh.triangulation.area(mesh.to_local(incident), self._rule)
            self.corners = tuple(mesh.names[index] for index in indices)
        return self.corners

    def holds(self, mesh: MeshMap, incident: GeoPoint) -> bool:
        """Whether the present area is still good enough for `incident`."""
        if len(self.corners) != 3 or any(name not in mesh.indices for name in self.corners):
            return False
        i, j, k = (mesh.indices[name] for name in self.corners)
        a, b, c = mesh.triangle(self.corners)
        margin_m = HYSTERESIS * (abs(a - b) + abs(b - c) + abs(c - a)) / 3.0
        return mesh.triangulation.is_close_call(
            (i, j, k), mesh.to_local(incident), self._rule, margin_m
        )
