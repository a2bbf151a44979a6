"""The simulated aircraft's LiPo pack, and the monitor by which its autopilot reads it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from esd_planner.sim.builtin.airframe import Airframe

_IDLING = 0.1
"""Of the power of a hover, while armed on the ground."""
_CLIMB_M_S = 10.0
"""A hover takes about 10 W for each newton of weight, so a climb at this rate takes as much."""
_NOMINAL_V = 3.85
_SLOW_SHARE, _SLOW_S = 0.25, 20.0
"""So much of the sag is polarisation, which comes and goes with this time constant."""


@dataclass(eq=False)
class Battery:
    """Power goes with the thrust to the power of 1.5, as by momentum theory, plus the climb's.

    In a hover in still air, a full one lasts `endurance_s` and each cell sags by `sag_v`.
    """

    endurance_s: float = math.inf
    charge: float = 1.0
    cells: int = 3
    sag_v: float = 0.12
    exponent: float = 1.5

    def __post_init__(self) -> None:
        self._power = self._slow_power = 0.0
        self.gauge: Callable[[float], float | None] = lambda charge: charge
        """From the true charge to the one reported, if any. It is true until a test spoils it."""
        self.voltmeter: Callable[[float], float | None] = lambda voltage_v: voltage_v
        """The same for the voltage."""

    @property
    def voltage_v(self) -> float:
        """At the terminals: steep when full, flat in the middle, and with a knee at the end."""
        charge = self.charge
        resting_v = 3.69 + 0.22 * charge + 0.29 * math.pow(charge, 3.2)
        resting_v -= 0.45 * math.exp(-charge / 0.03)
        power = (1.0 - _SLOW_SHARE) * self._power + _SLOW_SHARE * self._slow_power
        return self.cells * (resting_v - self.sag_v * power * _NOMINAL_V / resting_v)

    def drain(self, airframe: Airframe, dt_s: float, *, armed: bool) -> None:
        """Let that time pass."""
        flying = airframe.load_factor**self.exponent + max(airframe.climb_m_s, 0.0) / _CLIMB_M_S
        self._power = (_IDLING if airframe.on_ground else flying) if armed else 0.0
        self._slow_power += (self._power - self._slow_power) * dt_s / _SLOW_S
        self.charge = max(self.charge - self._power * dt_s / self.endurance_s, 0.0)
