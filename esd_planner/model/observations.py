"""What guidance hears from outside the aircraft, and what it makes of it.

Every time is in seconds on the flight clock: the caller's own clock, which never jumps.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum

from esd_planner.model.catalogue import MeshNotice, joined
from esd_planner.model.frames import GeoMotion, GeoPoint, Vector
from esd_planner.model.notices import Notice
from esd_planner.model.parameters import Choice

SHORTEST_TIMEOUT_S = 1.5
"""Of those that follow a source's rate."""


class Datum(Choice):
    """What an altitude counts from."""

    UNKNOWN = "unknown"
    ELLIPSOID = "ellipsoid"
    AMSL = "amsl"
    GROUND = "ground"
    HOME = "home"


class FlightState(Enum):
    """What another UAV is doing."""

    UNKNOWN = "unknown"
    LANDED = "landed"
    FLYING = "flying"
    LEAVING = "leaving"
    """It is returning home, or landing."""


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
    velocity_m_s: Vector | None = None
    """East and north, as the sender reports it for the same instant."""
    accuracy_m: float | None = None
    """The standard deviation of the horizontal position, as the sender claims it."""
    dead_reckoning: bool = False
    """True if the sender says that no measurement holds its position any more."""
    datum: str = ""
    """What the altitude counts from, if the source leaves no doubt: a Datum, or its word."""
    parked: bool = False
    """True if the sender's own node says that it is disarmed, and has no order to take off."""
    flight_state: FlightState = FlightState.UNKNOWN
    """By the sender's own word."""
    height_m: float | None = None
    """Above the sender's own home."""


@dataclass(frozen=True, slots=True)
class Sighting:
    """Where another UAV is estimated to be at one instant."""

    uav: str
    motion: GeoMotion
    silence_s: float = 0.0
    """Since its last good fix arrived."""
    altitude_m: float | None = None
    """In the sender's own datum."""
    timeout_s: float = SHORTEST_TIMEOUT_S
    """The silence that it is allowed."""
    error_m: float = 0.0
    """How far from `motion` it may be."""
    error_growth_m_s: float = 0.0
    """While its velocity is unconfirmed."""
    elsewhere: tuple[Sighting, ...] = ()
    """Other places where it may be, such as further along its course if it is silent."""
    trusted: bool = True
    """False if it is to be avoided, but not followed."""
    datum: str = ""
    """That of `altitude_m`, if the source leaves no doubt."""
    climb_reach_m: float | None = None
    """How far it may climb, or sink, before we could be clear; None if its height is stale."""
    climb_m_s: float = 0.0
    height_m: float | None = None
    """Above its own home."""
    flight_state: FlightState = FlightState.UNKNOWN

    @property
    def absence(self) -> Notice | None:
        """Why it can be no corner, if it has said so."""
        if self.flight_state is FlightState.LANDED:
            return MeshNotice.LANDED(uav=self.uav)
        leaves = self.flight_state is FlightState.LEAVING
        return MeshNotice.LEAVING(uav=self.uav) if leaves else None

    @property
    def overdue_s(self) -> float:
        """Positive once it counts as silent."""
        return self.silence_s - self.timeout_s if self.trusted else math.inf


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
    timeout_s: float = SHORTEST_TIMEOUT_S
    """The silence that it is allowed."""
    error_m: float | None = None
    """How far from its estimate it may be."""
    uses_velocity: bool = False
    """Whether it reports a velocity that its positions have borne out."""
    warnings: tuple[Notice, ...] = ()
    confused: bool = False
    """Two UAVs send under its name and either may be the right one, so it is not followed."""

    @property
    def outage(self) -> Notice | None:
        """Why it is not followed now."""
        if self.silence_s is None:
            return joined(MeshNotice.NO_FIX(), self.drops)
        if self.silence_s > self.timeout_s:
            return MeshNotice.SILENT(silence_s=self.silence_s)
        return MeshNotice.CONFUSED() if self.confused else None

    @property
    def drops(self) -> Notice | None:
        """Of the fixes that were dropped, if any were."""
        return MeshNotice.DROPPED(count=self.dropped, why=self.last_drop) if self.dropped else None


class Role(Enum):
    """What an order asks of an aircraft."""

    SERVE = "serve"
    RELIEVE = "relieve"
    """Wait at the target, which is beside the aircraft on station."""
    LEAVE = "leave"
    """Fly home, since the relief has come."""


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
    role: Role = Role.SERVE
