"""What one step of guidance gives back."""

from __future__ import annotations

from dataclasses import dataclass, field

from esd_planner.model.checks import Finding
from esd_planner.model.frames import GeoMotion, GeoPoint, Vector
from esd_planner.model.notices import Notice
from esd_planner.model.observations import Sighting
from esd_planner.model.states import State
from esd_planner.model.surroundings import Encounter, GroundBelow
from esd_planner.model.vehicle import Orders
from esd_planner.model.zones import Zones


@dataclass(frozen=True)
class Area:
    """A warning area: its three UAVs, and what sets them and our aircraft apart."""

    corners: tuple[Sighting, ...]
    reach: tuple[float, ...] | None = None
    """Four values, ours last, as for `solve`."""
    heights_m: tuple[float, ...] | None = None
    """Four heights above the ground, ours last."""


@dataclass(frozen=True)
class Plan:
    """One slot's optimum."""

    time_s: float
    """The instant that it holds for."""
    optimum: GeoMotion
    distance_m: float
    area: Area
    """Without corners if a control centre sent the plan and we do not hear them."""
    worst_points: tuple[GeoPoint, ...] = ()
    warning: Notice | None = None
    """Such as a method that had to give way to the exact one."""


@dataclass(frozen=True)
class BatteryState:
    """What guidance makes of the battery. None is what it does not know."""

    charge: float | None = None
    """From 0 to 1, with jumps and sags left out."""
    drain_per_s: float | None = None
    """In a hover in still air."""
    way_home_s: float | None = None
    """Until the aircraft would be on the ground, in this wind."""
    time_left_s: float | None = None
    """Until it must set out for home."""
    spent: bool = False
    """In flight: it must set out now. On the ground: it has too little for a flight."""
    exhausted: bool = False
    """It must come down now, wherever it is."""
    reprieved: bool = False
    """It was spent, but the first seconds homeward have shown that the way is much cheaper."""
    overdue: bool = False
    """The way home would leave less than half of the reserve."""


@dataclass(frozen=True)
class Air:
    """What the flight has shown of the wind, and of the airframe in it."""

    wind_m_s: Vector
    """Where the air goes, east and north."""
    wind_error_m_s: float
    """How far off it may be, for want of knowing the airframe."""
    top_airspeed_m_s: float
    drag_per_s: float
    drag_per_m: float
    """An airspeed u takes a thrust of drag_per_s × u + drag_per_m × u², as an acceleration."""


@dataclass(frozen=True)
class Decision:
    """The orders for the autopilot, and all that explains them."""

    time_s: float
    state: State
    reason: Notice
    """Why it is in that state, or what it waits for."""
    orders: Orders
    plan: Plan | None = None
    """The same object until the next slot."""
    sightings: tuple[Sighting, ...] = ()
    """Every UAV that is heard: the mesh, and other traffic."""
    incident: GeoPoint | None = None
    warnings: tuple[Notice, ...] = ()
    """What limits the flight now, such as an optimum that is out of range."""
    events: tuple[Notice, ...] = ()
    """What happened in this step, for the log and the record."""
    battery: BatteryState = BatteryState()
    starts_itself: bool | None = None
    """Whether auto_start may still take off."""
    zones: Zones | None = None
    """Those in force. The same object until they change."""
    air: Air | None = None
    """None until the aircraft has changed its speed, which tells wind from drag."""
    checks: tuple[Finding, ...] = ()
    """The list of `esd-planner check`, as far as it is about the aircraft."""
    flight_height_m: float = 0.0
    """At which the aircraft is to serve where it is, above home."""
    ground: GroundBelow = field(default_factory=GroundBelow)
    encounters: tuple[Encounter, ...] = ()
    gives_way: bool = False


@dataclass(frozen=True)
class Reply:
    """The answer to an operator's request."""

    accepted: bool
    message: str
    """Of a refusal, this is a Notice."""
