"""A multirotor as a point mass over the ground, with the position controller that flies it."""

from __future__ import annotations

import math
from dataclasses import dataclass

from esd_planner.model.frames import Vector, capped
from esd_planner.sim.builtin.site import Relief

GRAVITY_M_S2 = 9.81
_CLIMB_LIMIT_M_S = 3.0
_SINK_LIMIT_M_S = 1.5
_HEIGHT_GAIN_PER_S = 1.0
_CLIMB_LAG_S = 0.25
_TURN_RATE_RAD_S = math.radians(60.0)


@dataclass(slots=True)
class ControlTarget:
    """What the controller is asked for. A part that is None is not controlled."""

    position_m: Vector | None
    height_m: float | None
    velocity_m_s: Vector = 0j
    acceleration_m_s2: Vector = 0j
    climb_m_s: float = 0.0
    heading_rad: float | None = None
    correction_limit_m_s: float = math.inf
    """Caps the speed that closes a position error, but not `velocity_m_s`."""
    speed_limit_m_s: float = math.inf
    """Caps the two together."""


@dataclass(frozen=True, slots=True)
class ControlTuning:
    """The gains of a cascaded position and velocity controller."""

    position_gain_per_s: float
    velocity_gain_per_s: float
    tilt_lag_s: float
    """The time constant with which the acceleration follows its demand."""
    integral_gain_per_s2: float = 0.0
    derivative_gain: float = 0.0


@dataclass(frozen=True, slots=True)
class AirDrag:
    """The rotors' drag grows with the airspeed, and the body's with its square."""

    rotors_per_s: float = 0.0
    body_per_m: float = 0.0

    def at(self, airspeed_m_s: Vector) -> Vector:
        """The deceleration."""
        return airspeed_m_s * (self.rotors_per_s + self.body_per_m * abs(airspeed_m_s))


class Airframe:
    """The true state of the aircraft, in metres from where it was first put down."""

    def __init__(self, max_speed_m_s: float, max_acceleration_m_s2: float, ground: Relief) -> None:
        self.thrust_m_s2 = 0j
        """Its horizontal part, for which the aircraft leans."""
        self.lift_m_s2 = GRAVITY_M_S2
        """Its vertical part."""
        self._integral_m_s2 = 0j
        self._max_speed_m_s = max_speed_m_s
        self.max_acceleration_m_s2 = max_acceleration_m_s2
        self.position_m = 0j
        self.velocity_m_s = 0j
        self.acceleration_m_s2 = 0j
        self.height_m = 0.0
        self._ground = ground
        self.ground_m = 0.0
        """The height of the ground below it."""
        self.impact_m_s = 0.0
        """The greatest speed at which it has met the ground."""
        self.climb_m_s = 0.0
        self.heading_rad = 0.0
        self.drag = AirDrag()
        self.wind_m_s = 0j
        """It acts through the drag."""

    @property
    def on_ground(self) -> bool:
        """Whether the ground carries the aircraft."""
        return self.height_m <= self.ground_m

    @property
    def clearance_m(self) -> float:
        """Its height above the ground below it."""
        return self.height_m - self.ground_m

    @property
    def load_factor(self) -> float:
        """The thrust, in weights of the aircraft."""
        return math.hypot(1.0, abs(self.thrust_m_s2) / GRAVITY_M_S2)

    def stopping_point_m(self) -> Vector:
        """Where the aircraft comes to rest if it brakes now."""
        braking_s = abs(self.velocity_m_s) / self.max_acceleration_m_s2
        return self.position_m + self.velocity_m_s * braking_s

    def fly(self, target: ControlTarget, tuning: ControlTuning, dt_s: float) -> None:
        """Fly towards `target` for `dt_s`, which must be short against the controller's lags."""
        climb_m_s = target.climb_m_s
        if target.height_m is not None:
            climb_m_s += _HEIGHT_GAIN_PER_S * (target.height_m - self.height_m)
        climb_m_s = min(max(climb_m_s, -_SINK_LIMIT_M_S), _CLIMB_LIMIT_M_S)
        change_m_s = (climb_m_s - self.climb_m_s) * -math.expm1(-dt_s / _CLIMB_LAG_S)
        self.climb_m_s += change_m_s
        lift_m_s2 = GRAVITY_M_S2 + change_m_s / dt_s + self.drag.at(self.climb_m_s).real
        self.lift_m_s2 = max(lift_m_s2, GRAVITY_M_S2 / 2)

        demand = self._acceleration_demand(target, tuning, dt_s)
        before = self.acceleration_m_s2
        self.thrust_m_s2 += (demand - self.thrust_m_s2) * -math.expm1(-dt_s / tuning.tilt_lag_s)
        self.acceleration_m_s2 = self.thrust_m_s2 - self.drag.at(self.velocity_m_s - self.wind_m_s)
        self._move((before + self.acceleration_m_s2) / 2, dt_s)

        if target.heading_rad is not None and not self.on_ground:
            error_rad = math.remainder(target.heading_rad - self.heading_rad, math.tau)
            most_rad = _TURN_RATE_RAD_S * dt_s
            turn_rad = min(max(error_rad, -most_rad), most_rad)
            self.heading_rad = (self.heading_rad + turn_rad) % math.tau

    def fall(self, dt_s: float) -> None:
        """Let `dt_s` pass without thrust."""
        self.climb_m_s -= GRAVITY_M_S2 * dt_s
        self.acceleration_m_s2 = 0j
        self._move(0j, dt_s)

    def _acceleration_demand(
        self, target: ControlTarget, tuning: ControlTuning, dt_s: float
    ) -> Vector:
        # The errors are those of the step's middle. A real controller runs many times in one of
        # our steps, so it feels a setpoint grow old, and so must we whatever the step.
        half_s = dt_s / 2
        velocity_m_s = target.velocity_m_s
        if target.position_m is not None:
            error_m = target.position_m - self.position_m - self.velocity_m_s * half_s
            # No faster than half the airframe's acceleration can brake from.
            stoppable_m_s = math.sqrt(self.max_acceleration_m_s2 * abs(error_m))
            velocity_m_s += capped(
                error_m * tuning.position_gain_per_s,
                min(stoppable_m_s, target.correction_limit_m_s),
            )
        velocity_m_s = capped(velocity_m_s, min(target.speed_limit_m_s, self._max_speed_m_s))
        error_m_s = velocity_m_s - self.velocity_m_s - self.acceleration_m_s2 * half_s
        demand = (
            target.acceleration_m_s2
            + error_m_s * tuning.velocity_gain_per_s
            + self._integral_m_s2
            - self.acceleration_m_s2 * tuning.derivative_gain
        )
        if abs(demand) < self.max_acceleration_m_s2:
            self._integral_m_s2 += error_m_s * (tuning.integral_gain_per_s2 * dt_s)
        return capped(demand, self.max_acceleration_m_s2)

    def _move(self, acceleration_m_s2: Vector, dt_s: float) -> None:
        flew = not self.on_ground
        self.height_m += self.climb_m_s * dt_s
        if not self.on_ground:
            velocity_m_s = capped(self.velocity_m_s + acceleration_m_s2 * dt_s, self._max_speed_m_s)
            self.position_m += (self.velocity_m_s + velocity_m_s) * (dt_s / 2)
            self.velocity_m_s = velocity_m_s
            self.ground_m = self._ground(self.position_m)
        if self.on_ground:
            if flew:
                speed_m_s = math.hypot(abs(self.velocity_m_s), self.climb_m_s)
                self.impact_m_s = max(self.impact_m_s, speed_m_s)
            self.height_m, self.climb_m_s = self.ground_m, 0.0
            self.velocity_m_s = self.acceleration_m_s2 = 0j
            self.thrust_m_s2 = self._integral_m_s2 = 0j
