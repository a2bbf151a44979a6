"""The zones that a flight can reach, out of a file that may hold a whole country's."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from esd_planner.model.catalogue import (
    CheckNotice,
)
from esd_planner.model.notices import Notice
from esd_planner.model.vehicle import Circle
from esd_planner.model.zones import Zones

if TYPE_CHECKING:
    from esd_planner.airspace.atlas import Atlas

ZoneSource: TypeAlias = "Zones | Atlas"

LEAST_METRES_PER_DEGREE = 110_500.0
# Zones are taken this much beyond what is needed, so that they are seldom taken anew.
_SLACK_M = 100.0


class Box(NamedTuple):
    """In degrees. Longitudes run on past ±180."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, circles: Sequence[Circle]) -> Box:
        """The box that holds them all."""
        first_deg = circles[0].centre.longitude_deg
        boxes = []
        for circle in circles:
            x = first_deg + math.remainder(circle.centre.longitude_deg - first_deg, 360.0)
            y = circle.centre.latitude_deg
            boxes.append(cls(x, y, x, y).grown(circle.radius_m))
        return cls.joined(boxes)

    @classmethod
    def joined(cls, boxes: Iterable[Box]) -> Box:
        """The box that holds them all."""
        wests, souths, easts, norths = zip(*boxes, strict=True)
        return cls(min(wests), min(souths), max(easts), max(norths))

    def grown(self, by_m: float) -> Box:
        """By at least that, all round."""
        high = by_m / LEAST_METRES_PER_DEGREE
        poleward_deg = min(max(-self.south, self.north) + high, 89.9)
        wide = high / math.cos(math.radians(poleward_deg))
        return Box(self.west - wide, self.south - high, self.east + wide, self.north + high)

    def holds(self, other: Box) -> bool:
        """Whether that lies within this."""
        return Box.joined((self, other)) == self


def zones_around(source: ZoneSource, reach: Sequence[Circle]) -> Zones:
    """The zones that matter within `reach`, or a ValueError if one of those cannot be used."""
    return source if isinstance(source, Zones) else source.within(Box.around(reach))


class NearZones:
    """Keeps the zones around a flight whose place is learnt, and may change, as it goes."""

    def __init__(self, source: ZoneSource | None) -> None:
        self._atlas = None if source is None or isinstance(source, Zones) else source
        self.zones = source if isinstance(source, Zones) else Zones()
        """While there is a fault: the last that could be used."""
        if self._atlas:
            self.zones = self._atlas.everywhere
        self.fault: Notice | None = None
        self._taken: Box | None = None
        self._wanted: Box | None = None

    @property
    def is_fixed(self) -> bool:
        """Whether the zones are the same wherever the flight is."""
        return self._atlas is None

    def cover(self, reach: Sequence[Circle]) -> bool:
        """Have the zones within `reach`, and return whether they have changed."""
        if self._atlas is None or not reach:
            return False
        wanted = Box.around(reach)
        # A smaller reach may leave out the zone that is at fault.
        shrunk = self.fault and self._wanted and not wanted.grown(1.0).holds(self._wanted)
        if self._taken and self._taken.holds(wanted) and not shrunk:
            return False
        self._wanted, self._taken = wanted, wanted.grown(_SLACK_M)
        try:
            self.zones, self.fault = self._atlas.within(self._taken), None
        except ValueError as error:
            self.fault = CheckNotice.BAD_ZONES(error=error)
        return not self.fault
