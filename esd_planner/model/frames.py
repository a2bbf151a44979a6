"""WGS84 positions, and flat frames in metres around them.

A horizontal vector is a complex number: east is the real part and north the imaginary part. So
`abs(v)` is its length and `1j * v` is a quarter turn to the left.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

from pyproj import Geod

Vector = complex

WGS84 = Geod(ellps="WGS84")
_ACCELERATION_LASTS_S = 0.7


def dot(a: Vector, b: Vector) -> float:
    """The scalar product."""
    return a.real * b.real + a.imag * b.imag


def capped(vector: Vector, length: float) -> Vector:
    """`vector`, shortened to `length` if it is longer."""
    size = abs(vector)
    return vector if size <= length else vector * (length / size)


def unit(vector: Vector) -> Vector:
    """The direction of `vector`; east if it has none."""
    return vector / abs(vector) if vector else 1.0


def _direction(azimuth_deg: float) -> Vector:
    return cmath.rect(1.0, math.radians(90.0 - azimuth_deg))


@dataclass(frozen=True, slots=True)
class GeoPoint:
    """A place on the WGS84 ellipsoid."""

    latitude_deg: float
    longitude_deg: float

    def __str__(self) -> str:
        return f"{self.latitude_deg:.7f}, {self.longitude_deg:.7f}"

    def defect(self) -> str | None:
        """Why this cannot be a measured position, or None if it can."""
        if not (math.isfinite(self.latitude_deg) and math.isfinite(self.longitude_deg)):
            return "not finite"
        if abs(self.latitude_deg) > 90.0 or abs(self.longitude_deg) > 180.0:
            return "outside ±90° latitude or ±180° longitude"
        if self.latitude_deg == 0.0 and self.longitude_deg == 0.0:
            return "0, 0, which receivers report before they have a fix"
        return None

    def distance_m(self, other: GeoPoint) -> float:
        """The geodesic distance to `other`."""
        return float(
            WGS84.inv(
                self.longitude_deg, self.latitude_deg, other.longitude_deg, other.latitude_deg
            )[2]
        )


@dataclass(frozen=True, slots=True)
class GeoMotion:
    """A moving point on Earth. Its vectors are in true east and north at its own position."""

    position: GeoPoint
    velocity_m_s: Vector = 0j
    acceleration_m_s2: Vector = 0j

    def defect(self) -> str | None:
        """Why this cannot be a real motion, or None if it can."""
        if not (cmath.isfinite(self.velocity_m_s) and cmath.isfinite(self.acceleration_m_s2)):
            return "not finite"
        return self.position.defect()


@dataclass(frozen=True, slots=True)
class Motion:
    """A moving point in a LocalFrame."""

    position_m: Vector
    velocity_m_s: Vector = 0j
    acceleration_m_s2: Vector = 0j

    def after(self, duration_s: float) -> Motion:
        """The motion `duration_s` later, at constant acceleration."""
        velocity = self.velocity_m_s + self.acceleration_m_s2 * duration_s
        position = self.position_m + (self.velocity_m_s + velocity) * (duration_s / 2)
        return Motion(position, velocity, self.acceleration_m_s2)

    def predicted(self, duration_s: float) -> Motion:
        """The likely motion `duration_s` later: a UAV seldom keeps an acceleration for long."""
        if duration_s <= _ACCELERATION_LASTS_S:
            return self.after(duration_s)
        turned = self.after(_ACCELERATION_LASTS_S)
        steady = Motion(turned.position_m, turned.velocity_m_s)
        return steady.after(duration_s - _ACCELERATION_LASTS_S)


@dataclass(frozen=True, slots=True)
class LocalFrame:
    """Metres east and north of an origin: the azimuthal equidistant projection.

    Distances from the origin are exact. Others stretch by less than one part in a million within
    15 km of it, at the poles and across longitude 180° as anywhere else.
    """

    origin: GeoPoint

    def to_local(self, point: GeoPoint) -> Vector:
        """Metres east and north of the origin."""
        outward_deg, _, distance_m = self._geodesic_to(point)
        return _direction(outward_deg) * distance_m

    def to_geo(self, position_m: Vector) -> GeoPoint:
        """The inverse of `to_local`."""
        return self._geodesic_along(position_m)[0]

    def to_local_motion(self, motion: GeoMotion) -> Motion:
        """Project a motion. Its vectors turn, because meridians converge."""
        outward_deg, back_deg, distance_m = self._geodesic_to(motion.position)
        outward = _direction(outward_deg)
        turn = outward / -_direction(back_deg)
        return Motion(
            outward * distance_m, motion.velocity_m_s * turn, motion.acceleration_m_s2 * turn
        )

    def to_geo_motion(self, motion: Motion) -> GeoMotion:
        """The inverse of `to_local_motion`."""
        point, turn_deg = self._geodesic_along(motion.position_m)
        turn = cmath.rect(1.0, math.radians(turn_deg))
        return GeoMotion(point, motion.velocity_m_s * turn, motion.acceleration_m_s2 * turn)

    def _geodesic_to(self, point: GeoPoint) -> tuple[float, float, float]:
        """The azimuths outward and back, and the length."""
        origin = self.origin
        return WGS84.inv(
            origin.longitude_deg, origin.latitude_deg, point.longitude_deg, point.latitude_deg
        )

    def _geodesic_along(self, position_m: Vector) -> tuple[GeoPoint, float]:
        """Where it ends, and by how many degrees its heading has turned left."""
        origin, outward_deg = self.origin, 90.0 - math.degrees(cmath.phase(position_m))
        longitude_deg, latitude_deg, back_deg = WGS84.fwd(
            origin.longitude_deg, origin.latitude_deg, outward_deg, abs(position_m)
        )
        return GeoPoint(latitude_deg, longitude_deg), outward_deg + 180.0 - back_deg
