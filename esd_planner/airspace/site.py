"""The zones around the place of a preflight check."""

from __future__ import annotations

from collections.abc import Sequence

from esd_planner.airspace.airspace import Airspace
from esd_planner.airspace.atlas import Atlas
from esd_planner.model.vehicle import Circle
from esd_planner.model.zones import Zones


class NearZones:
    """An airspace that changes in place."""

    def __init__(self, source: Zones | Atlas) -> None:
        self._airspace = Airspace.of(source, 0.0)
        self.is_fixed = self._airspace.atlas is None
        self.zones, self.fault = self._airspace.zones, self._airspace.fault

    def cover(self, reach: Sequence[Circle]) -> None:
        """Have the zones within `reach`."""
        self._airspace = self._airspace.following(reach)
        self.zones, self.fault = self._airspace.zones, self._airspace.fault
