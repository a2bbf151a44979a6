"""Priority and no-fly zones on Earth."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from esd_planner.model.frames import GeoPoint

Ring = tuple[GeoPoint, ...]

FAR_M = 50_000.0
"""A set of zones with none this near the mesh is taken for a mistake."""
MAX_SPAN_M = 200_000.0
"""The largest zone, from its first corner to any other."""
# Of each kind, in one flight. They keep a solve inside its slot, and a route quick.
MAX_POLYGONS = 100
MAX_CORNERS = 2000


@dataclass(frozen=True)
class Zone:
    """One polygon."""

    name: str
    rings: tuple[Ring, ...]
    """The outline, then any holes. A ring does not repeat its first corner."""
    weight: float = 1.0
    """Of a priority zone."""


@dataclass(frozen=True)
class Zones:
    """The zones of a flight. It is false if there are none."""

    priority: tuple[Zone, ...] = ()
    no_fly: tuple[Zone, ...] = ()
    keep_in: tuple[Zone, ...] = ()
    """A file's inclusion fences. The aircraft must stay inside them all."""
    notes: tuple[str, ...] = field(default=(), compare=False)
    """What the user must hear of how their files were taken."""

    def __bool__(self) -> bool:
        return bool(self.priority or self.no_fly or self.keep_in)

    def to_json(self) -> dict[str, Any]:
        """Plain lists and numbers. Corners are [longitude, latitude], as in GeoJSON."""

        def plain(zone: Zone) -> dict[str, Any]:
            rings = [[[at.longitude_deg, at.latitude_deg] for at in ring] for ring in zone.rings]
            return {"name": zone.name, "weight": zone.weight, "rings": rings}

        kinds = {"priority": self.priority, "no_fly": self.no_fly}
        kinds |= {"keep_in": self.keep_in} if self.keep_in else {}
        return {kind: [*map(plain, zones)] for kind, zones in kinds.items()}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Zones:
        """The inverse of `to_json`."""

        def zone(plain: Mapping[str, Any]) -> Zone:
            rings = tuple(
                tuple(GeoPoint(float(latitude), float(longitude)) for longitude, latitude in ring)
                for ring in plain["rings"]
            )
            if min(map(len, rings)) < 3:
                raise ValueError("a ring has fewer than three corners")
            return Zone(str(plain["name"]), rings, float(plain["weight"]))

        try:
            kinds = data["priority"], data["no_fly"], data.get("keep_in", ())
            priority, no_fly, keep_in = (tuple(map(zone, kind)) for kind in kinds)
            return cls(priority, no_fly, keep_in)
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(f"the stored zones are damaged: {error}") from None
