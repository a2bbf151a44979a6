"""The paper's description of a triangle and of a point in it: the angles of its Figure 2."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

from esd_planner.placement.errors import UnsuitableTriangle
from esd_planner.placement.points import Point, Triangle

# Rounding must not make a right angle obtuse, or a line a triangle.
_ROUNDING_RAD = 1e-7


def angles_rad(mesh: Triangle) -> list[float]:
    """The triangle's angle at each UAV; zero at UAVs that coincide."""
    uavs = [complex(*point) for point in mesh]
    turns = ((uavs[i - 1] - uavs[i]) * (uavs[i - 2] - uavs[i]).conjugate() for i in range(3))
    return [abs(cmath.phase(turn)) if turn else 0.0 for turn in turns]


@dataclass(frozen=True)
class AcuteTriangle:
    """A triangle whose altitude from A makes the angle α with AB and β with AC."""

    a: complex
    b: complex
    c: complex
    alpha: float
    beta: float

    @classmethod
    def from_mesh(cls, mesh: Triangle, apex: int, method: str) -> AcuteTriangle:
        """Call the UAV with index `apex` A. Refuse, for `method`, what the paper leaves out."""
        angles = angles_rad(mesh)
        if min(angles) < _ROUNDING_RAD:
            raise UnsuitableTriangle(
                f"the mesh UAVs are collinear, and method {method} needs an acute triangle; "
                "use method exact"
            )
        if max(angles) > math.pi / 2 + _ROUNDING_RAD:
            raise UnsuitableTriangle(
                f"the triangle is obtuse, with an angle of {math.degrees(max(angles)):.7g}°, and "
                f"method {method} needs an acute one; use method exact"
            )
        a, b, c = (complex(*mesh[apex - turn]) for turn in range(3))
        return cls(a, b, c, math.pi / 2 - angles[apex - 1], math.pi / 2 - angles[apex - 2])

    @property
    def ab(self) -> float:
        """‖AB‖ in metres."""
        return abs(self.b - self.a)

    def point(self, phi1: float, phi2: float) -> Point:
        """The point O for which AO is φ1 from the altitude toward B, and ∠OBC is φ2."""
        ab, ac = self.b - self.a, self.c - self.a
        toward_c = math.copysign(1.0, (ab.conjugate() * ac).imag)
        oa_per_ab = math.cos(self.alpha + phi2) / math.cos(phi1 + phi2)
        o = self.a + ab * cmath.rect(oa_per_ab, toward_c * (self.alpha - phi1))
        return o.real, o.imag
