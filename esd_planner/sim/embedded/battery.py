"""The simulated aircraft's battery, and the gauge by which its autopilot reads it."""

from __future__ import annotations

import math
from collections.abc import Callable

from esd_planner.sim.embedded.airframe import Airframe

_IDLING = 0.1
"""Of the power of a hover, while armed on the ground."""
_CLIMB_M_S = 10.0
"""A hover takes about 10 W for each newton of weight, so a climb at this rate takes as much."""


class Battery:
    """Power goes with the thrust to the power of 1.5, as by momentum theory, plus the climb's."""

    def __init__(self, endurance_s: float = math.inf, charge: float = 1.0) -> None:
        """`endurance_s` is how long a full one lasts in a hover in still air."""
        if not (endurance_s > 0.0 and 0.0 <= charge <= 1.0):
            raise ValueError(
                f"the simulated battery lasts {endurance_s:g} s and is at {charge:g}; it must "
                "last some time, and be from 0 to 1"
            )
        self.endurance_s, self.charge = endurance_s, charge
        self.gauge: Callable[[float], float | None] = lambda charge: charge
        """From the true charge to the one reported, if any. It is true until a test spoils it."""

    def drain(self, airframe: Airframe, dt_s: float) -> None:
        """Turn the motors for that time."""
        power = airframe.load_factor**1.5 + max(airframe.climb_m_s, 0.0) / _CLIMB_M_S
        used = (_IDLING if airframe.on_ground else power) * dt_s / self.endurance_s
        self.charge = max(self.charge - used, 0.0)
