"""Priority and no-fly zones on Earth."""

from __future__ import annotations

from dataclasses import dataclass, field

from esd_planner.model.extent import Extent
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
    extent: Extent = field(default=Extent(), compare=False)
    """As its file gives it. Among the zones in force, it has been allowed for."""


@dataclass(frozen=True)
class Layer:
    """A no-fly zone that may be passed below or above. One of its limits may be infinite."""

    zone: Zone
    bottom_m: float
    top_m: float
    bottom_follows_ground: bool = False
    top_follows_ground: bool = False
    """Whether that limit counts from the ground, and not from home."""


@dataclass(frozen=True)
class Zones:
    """The zones of a flight. It is false if there are none."""

    priority: tuple[Zone, ...] = ()
    no_fly: tuple[Zone, ...] = ()
    keep_in: tuple[Zone, ...] = ()
    """A file's inclusion fences. The aircraft must stay inside them all."""
    notes: tuple[str, ...] = field(default=(), compare=False)
    """What the user must hear of how their files were taken."""
    layers: tuple[Layer, ...] = ()
    """In flight: those that limit the height. One at our own height is in `no_fly` too."""

    def __bool__(self) -> bool:
        return bool(self.priority or self.no_fly or self.keep_in)
