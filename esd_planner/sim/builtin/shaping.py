"""ArduCopter's input shaping: GUIDED does not fly to a setpoint, but along a path that chases it.

The path keeps to the firmware's limits on acceleration and jerk, and its gains follow from them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from esd_planner.model.frames import Motion, Vector, capped, dot, unit

_LONGEST_STEP_S = 0.026
"""The firmware's own is 2.5 ms. At its highest gains, a step beyond this would show."""


@dataclass(frozen=True, slots=True)
class Shaping:
    """The limits, which the firmware takes from its parameters when GUIDED begins."""

    speed_m_s: float
    """Caps the speed that closes a position error, but not the setpoint's own."""
    acceleration_m_s2: float
    jerk_m_s3: float
    anticipates: bool
    """From 4.7 the path closes an error harder, and allows for the speed that it has gathered."""

    def chase(self, path: Motion, position_m: Vector, velocity_m_s: Vector, dt_s: float) -> Motion:
        """`path` after `dt_s`. The setpoint is at `position_m` in the middle of that time."""
        count = math.ceil(dt_s / _LONGEST_STEP_S)
        step_s = dt_s / count
        for number in range(count):
            setpoint_m = position_m + velocity_m_s * (number * step_s - dt_s / 2)
            demand = self._demand(setpoint_m - path.position_m, velocity_m_s, path.velocity_m_s)
            change = capped(demand - path.acceleration_m_s2, self.jerk_m_s3 * step_s)
            acceleration_m_s2 = path.acceleration_m_s2 + change
            path = Motion(path.position_m, path.velocity_m_s, acceleration_m_s2).after(step_s)
        return path

    def _demand(self, error_m: Vector, setpoint_m_s: Vector, path_m_s: Vector) -> Vector:
        most_m_s2, towards = self.acceleration_m_s2, unit(error_m)
        gain_per_s, error_m_s = self.jerk_m_s3 / most_m_s2, setpoint_m_s - path_m_s
        if self.anticipates:
            closing_m_s = _closing(abs(error_m), gain_per_s, most_m_s2)
            if closing_m_s and (gathered_m_s := -dot(error_m_s, towards)) > 0.0:
                closing_m_s -= gathered_m_s * min(1.0, most_m_s2 / (gain_per_s * closing_m_s))
        else:
            closing_m_s = _closing(abs(error_m), gain_per_s / 2, most_m_s2 / 2)
        wanted_m_s = error_m_s + capped(closing_m_s * towards, self.speed_m_s)
        if self.anticipates:
            return self._share(capped(wanted_m_s * gain_per_s, 2 * most_m_s2), path_m_s)
        asked_m_s2 = _closing(abs(wanted_m_s), gain_per_s, self.jerk_m_s3)
        return self._share(unit(wanted_m_s) * asked_m_s2, path_m_s + wanted_m_s)

    def _share(self, demand_m_s2: Vector, course: Vector) -> Vector:
        """Share the limit between turning off `course` and changing speed along it."""
        most_m_s2 = self.acceleration_m_s2
        if abs(demand_m_s2) <= most_m_s2 or not course:
            return capped(demand_m_s2, most_m_s2)
        ahead = unit(course)
        along_m_s2 = ahead * dot(demand_m_s2, ahead)
        first_m_s2, second_m_s2 = demand_m_s2 - along_m_s2, along_m_s2
        if not self.anticipates:
            if abs(first_m_s2) >= abs(along_m_s2):
                return capped(demand_m_s2, most_m_s2)
            first_m_s2 = capped(first_m_s2, most_m_s2 / math.sqrt(2.0))
        elif dot(demand_m_s2, ahead) <= 0.0:  # Braking goes before turning.
            first_m_s2, second_m_s2 = second_m_s2, first_m_s2
        first_m_s2 = capped(first_m_s2, most_m_s2)
        left_m_s2 = math.sqrt(max(most_m_s2**2 - abs(first_m_s2) ** 2, 0.0))
        return first_m_s2 + capped(second_m_s2, left_m_s2)


def _closing(error: float, gain_per_s: float, braking: float) -> float:
    """The rate at which to close an error: in proportion, until `braking` could not stop that."""
    knee = braking / gain_per_s**2
    return gain_per_s * error if error <= knee else math.sqrt(braking * (2.0 * error - knee))
