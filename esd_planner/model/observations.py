"""What guidance hears from outside the aircraft, and what it makes of it.

Every time is in seconds on the flight clock: the caller's own clock, which never jumps.
"""

from __future__ import annotations

from dataclasses import dataclass

from esd_planner.model.frames import GeoMotion, GeoPoint


@dataclass(frozen=True, slots=True)
class Fix:
    """One position report of another UAV, as it arrived. It may be wrong in any way."""

    uav: str
    position: GeoPoint
    received_s: float
    stamp_s: float | None = None
    """The sender's stamp, moved to the flight clock as if its clock agreed with ours."""
    altitude_m: float | None = None
    """In the sender's own datum."""
    valid: bool = True
    """False if the sender says that it has no fix."""


@dataclass(frozen=True, slots=True)
class Sighting:
    """Where another UAV is estimated to be at one instant."""

    uav: str
    motion: GeoMotion
    silence_s: float = 0.0
    """Since its last good fix arrived."""
    altitude_m: float | None = None
    """In the sender's own datum."""


@dataclass(frozen=True, slots=True)
class SourceHealth:
    """How well one UAV is heard."""

    uav: str
    accepted: int
    dropped: int
    last_drop: str
    """Why the last dropped fix was dropped."""
    rate_hz: float
    silence_s: float | None
    """None before its first good fix."""
    delay_s: float
    """The age that its fixes are taken to have on arrival."""


@dataclass(frozen=True)
class Assignment:
    """A control centre's order to one aircraft."""

    incident_name: str
    incident: GeoPoint
    corners: tuple[str, str, str]
    """The names of the area's three UAVs."""
    target: GeoMotion
    time_s: float
    """When the target is where `target` says."""
    distance_m: float
    """The service distance that the area's aircraft achieve together."""
    team_size: int = 1
