"""What an aircraft tells the control centre, and the other aircraft, of itself."""

from __future__ import annotations

import math
from dataclasses import dataclass

from esd_planner.airspace.layers import FlightLevels
from esd_planner.guidance.trajectory.limits import limited
from esd_planner.model.catalogue import ZoneNotice
from esd_planner.model.checks import failures_of
from esd_planner.model.decision import Decision
from esd_planner.model.frames import GeoPoint, Vector
from esd_planner.model.observations import Assignment, Fix, Role
from esd_planner.model.settings import Action, Settings
from esd_planner.model.states import FLYING, State
from esd_planner.model.vehicle import VehicleStatus

_PERIOD_S = 0.1
_DROPPED_OUT = (
    State.PAUSED,
    State.FAULT,
    State.LINK_LOST,
    State.RETURNING,
    State.LANDING,
    State.YIELDED,
)
# Guesses, which only rank the aircraft: from a command to a turning rotor, and from an order to
# a pilot's take-off.
_ARMING_S = 5.0
_PILOT_S = 60.0


@dataclass(frozen=True)
class Incident:
    """A named place and, once it has one, the three UAVs of its warning area."""

    name: str
    position: GeoPoint
    corners: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Report:
    """One aircraft at one instant."""

    aircraft: str
    state: str
    reason: str = ""
    available: bool
    """Whether it would follow an order."""
    position: GeoPoint | None = None
    velocity_m_s: Vector | None = None
    amsl_m: float | None = None
    """Where it is now, above sea level."""
    home: GeoPoint | None = None
    range_m: float = 0.0
    """From home."""
    speed_m_s: float = 0.0
    delay_s: float = 0.0
    """How long until it could set out."""
    altitude_m: float = 0.0
    """Its `altitude`, which the centre takes to be above level ground."""
    ceiling_m: float | None = None
    home_amsl_m: float | None = None
    geoid_height_m: float | None = None
    serving: Incident | None = None
    """Its last order. A restarted centre picks up from this."""
    charge: float | None = None
    time_left_s: float | None = None
    """Until its battery will send it home."""
    parked: bool = False
    """Disarmed, and with no order to take off."""

    def __post_init__(self) -> None:
        places = (self.position, self.home, self.serving.position if self.serving else None)
        for place in filter(None, places):
            if defect := place.defect():
                raise ValueError(f"a position is {defect}")
        if self.available and not (self.position and self.home and self.speed_m_s > 0.0):
            raise ValueError("an available aircraft needs a position, a home and a speed")

    @property
    def levels(self) -> FlightLevels:
        """As far as it tells them. It tells nothing of the ground."""
        return FlightLevels(
            self.altitude_m,
            self.ceiling_m or math.inf,
            home_amsl_m=self.home_amsl_m,
            geoid_height_m=self.geoid_height_m,
        )

    def as_traffic(self, received_s: float, stamp_s: float | None) -> Fix | None:
        """The fix by which another aircraft keeps clear of this one."""
        if self.position is None:
            return None
        return Fix(
            self.aircraft,
            self.position,
            received_s,
            stamp_s,
            self.amsl_m,
            velocity_m_s=None if self.parked else self.velocity_m_s,  # It is only noise then.
            datum="" if self.amsl_m is None else "amsl",
            parked=self.parked,
        )


def report_is_due(now_s: float, last_s: float, settings: Settings) -> bool:
    """Reports go out at 10 Hz, each with the step of guidance that is nearest to its time."""
    return now_s - last_s > _PERIOD_S - 0.6 / settings.setpoint_rate


def report_of(
    aircraft: str,
    settings: Settings,
    decision: Decision,
    status: VehicleStatus,
    order: Assignment | None,
) -> Report:
    """The report after one step of guidance. `order` is the last one that it accepted."""
    motion = status.motion if status.link_up else None
    position = _usable(motion.position if motion else None)
    amsl_m = math.nan if status.home_amsl_m is None else status.home_amsl_m + status.height_m
    home = _usable(status.home)
    range_m = settings.max_range
    if status.fence.radius_m is not None:
        range_m = max(0.0, min(range_m, status.fence.radius_m - settings.fence_margin))
    battery, returns = decision.battery, settings.battery_action is Action.RETURN
    closed = any(isinstance(each.kind, ZoneNotice) for each in failures_of(decision.checks))
    unfit = status.waiting_for or (battery.spent and returns) or closed
    willing = decision.state not in _DROPPED_OUT and not unfit
    duty = order if order and order.role is Role.SERVE else None
    return Report(
        aircraft=aircraft,
        state=decision.state.value,
        reason=decision.reason,
        available=bool(willing and position and home),
        position=position,
        velocity_m_s=motion.velocity_m_s if motion and not motion.defect() else None,
        amsl_m=amsl_m if position and math.isfinite(amsl_m) else None,
        home=home,
        range_m=range_m,
        speed_m_s=limited(settings, status.limits).max_speed,
        delay_s=_delay_s(settings, decision, status),
        altitude_m=settings.altitude,
        ceiling_m=settings.ceiling,
        home_amsl_m=status.home_amsl_m,
        geoid_height_m=status.geoid_height_m,
        serving=Incident(duty.incident_name, duty.incident, duty.corners) if duty else None,
        charge=battery.charge,
        time_left_s=battery.time_left_s if returns else None,
        parked=not status.armed and (order is None or not willing),
    )


def _usable(place: GeoPoint | None) -> GeoPoint | None:
    return None if place is None or place.defect() else place


def _delay_s(settings: Settings, decision: Decision, status: VehicleStatus) -> float:
    state = decision.state
    climb_s = max(0.0, decision.flight_height_m - status.height_m) / settings.max_climb
    if state in FLYING:
        return climb_s if state is State.TAKING_OFF else 0.0
    may_start = settings.auto_start if decision.starts_itself is None else decision.starts_itself
    starts_itself = state is State.STARTING or (may_start and not status.airborne)
    return climb_s + (_ARMING_S if starts_itself and status.ready_to_arm else _PILOT_S)
