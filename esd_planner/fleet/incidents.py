"""The open incidents, and the warning areas that they make."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from esd_planner.fleet.reports import Incident
from esd_planner.guidance.targeting.mesh_map import MeshMap
from esd_planner.model.frames import GeoPoint
from esd_planner.model.observations import Sighting

Corners = tuple[str, ...]

_CLEARED_KEPT = 10_000


@dataclass
class WarningArea:
    """One triangle, and the incidents in it, oldest first."""

    corners: Corners
    incidents: dict[str, GeoPoint] = field(default_factory=dict)


class OpenIncidents:
    """Keeps each incident's area as the mesh drifts."""

    def __init__(self, rule: str) -> None:
        self.incidents: dict[str, GeoPoint] = {}
        """Oldest first."""
        self._rule = rule
        self._corners: dict[str, Corners] = {}
        self._cleared: dict[str, None] = {}

    def set(self, name: str, position: GeoPoint) -> None:
        """Open or move an incident."""
        self.incidents[name] = position
        self._cleared.pop(name, None)

    def clear(self, name: str) -> None:
        """Close an incident, so that not even an aircraft that missed the news can reopen it."""
        self.incidents.pop(name, None)
        self._corners.pop(name, None)
        self._cleared[name] = None
        if len(self._cleared) > _CLEARED_KEPT:
            del self._cleared[next(iter(self._cleared))]

    def inherit(self, incident: Incident) -> None:
        """Take over an earlier centre's incident, as far as we do not know better."""
        if incident.name not in self._cleared:
            self.incidents.setdefault(incident.name, incident.position)
            if incident.corners:
                self._corners.setdefault(incident.name, tuple(sorted(incident.corners)))

    def inherit_list(self, earlier: Sequence[Incident]) -> None:
        """Take over an earlier centre's whole list. Its incidents are older than any of ours."""
        for incident in earlier:
            self.inherit(incident)
        names = (each.name for each in earlier if each.name in self.incidents)
        self.incidents = {name: self.incidents[name] for name in (*names, *self.incidents)}

    def re_form(self, heard: Mapping[str, Sighting]) -> None:
        """Give a new area to each incident that needs one, out of three or more UAVs."""
        if not self.incidents:
            return
        mesh = MeshMap(heard, self._rule)
        for name, position in self.incidents.items():
            before = self._corners.get(name, ())
            if (corners := mesh.area(position, before)) == before:
                continue
            corners = self._area_around(position, corners, mesh) or corners
            # When the whole mesh goes silent, its UAVs time out one by one. The last few must
            # not make an area.
            seen = (heard[corner] for corner in corners)
            if all(each.silence_s <= each.timeout_s / 2 for each in seen):
                self._corners[name] = corners

    def areas(self, names: Iterable[str]) -> dict[Corners, WarningArea]:
        """The areas of those incidents, in their order."""
        areas: dict[Corners, WarningArea] = {}
        for name in names:
            if corners := self._corners.get(name):
                area = areas.setdefault(corners, WarningArea(corners))
                area.incidents[name] = self.incidents[name]
        return areas

    def _area_around(self, position: GeoPoint, chosen: Corners, mesh: MeshMap) -> Corners | None:
        """An area that hysteresis has kept may overlap the chosen one, and hold the incident."""
        near = frozenset(chosen)
        for corners in self._corners.values():
            if near.isdisjoint(corners):
                continue
            if mesh.holds(corners, position) and mesh.contains(corners, position):
                return corners
        return None
