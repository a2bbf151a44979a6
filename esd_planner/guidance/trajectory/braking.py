"""Approach without overshoot, and pick the velocity that breaks no limit."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

from esd_planner.model.frames import Vector, dot

_DISC = tuple(cmath.rect(1.0, math.tau * corner / 16) for corner in range(16))


def approach_speed(distance_m: float, braking_m_s2: float, gain_per_s: float) -> float:
    """The square-root controller: the speed at which to close `distance_m`, with its sign.

    Far off, it is the speed from which `braking_m_s2` stops in time. Close by it is proportional
    to the distance, which settles without chatter. The two join with the same slope.
    """
    knee_m = braking_m_s2 / gain_per_s**2
    if abs(distance_m) <= knee_m:
        return gain_per_s * distance_m
    return math.copysign(math.sqrt(braking_m_s2 * (2.0 * abs(distance_m) - knee_m)), distance_m)


class Limit(NamedTuple):
    """A half-plane of velocities: the speed along `direction` must be at least `least_m_s`."""

    direction: Vector
    least_m_s: float

    @classmethod
    def stopping_within(
        cls, room_m: float, away: Vector, braking_m_s2: float, drift_m_s: Vector = 0j
    ) -> Limit:
        """Close on a wall, or on a UAV that drifts, no faster than we can stop closing."""
        # From inside, we back out slowly. It is the route or the dodge that leads out, smoothly.
        closing_m_s = max(approach_speed(room_m, braking_m_s2, gain_per_s=1.0), -1.0)
        return cls(away, dot(away, drift_m_s) - closing_m_s)

    def slack(self, velocity_m_s: Vector) -> float:
        """By how much `velocity_m_s` keeps the limit; negative if it breaks it."""
        return dot(self.direction, velocity_m_s) - self.least_m_s


def nearest_allowed(
    wanted: Vector, current: Vector, change_m_s: float, limits: Sequence[Limit]
) -> Vector:
    """The velocity nearest `wanted`, within `change_m_s` of `current`, that keeps the limits.

    Where they conflict, an earlier limit wins and a later one is kept as nearly as can be.
    `wanted` must itself be within `change_m_s` of `current`.
    """
    if all(limit.slack(wanted) >= 0.0 for limit in limits):
        return wanted
    region = [current + change_m_s * corner for corner in _DISC]
    for limit in limits:
        region = _clipped(region, limit) or [max(region, key=limit.slack)]
    edges = zip(region, region[1:] + region[:1], strict=True)
    return min((nearest_on_segment(wanted, a, b) for a, b in edges), key=lambda v: abs(v - wanted))


def nearest_on_segment(point: Vector, start: Vector, end: Vector) -> Vector:
    """The point of the segment that is nearest `point`."""
    along = end - start
    length_squared = dot(along, along)
    if length_squared == 0.0:
        return start
    return start + along * min(1.0, max(0.0, dot(point - start, along) / length_squared))


def _clipped(polygon: list[Vector], limit: Limit) -> list[Vector]:
    kept = []
    previous = polygon[-1]
    previous_slack = limit.slack(previous)
    for corner in polygon:
        slack = limit.slack(corner)
        if (slack >= 0.0) != (previous_slack >= 0.0):
            kept.append(previous + (corner - previous) * previous_slack / (previous_slack - slack))
        if slack >= 0.0:
            kept.append(corner)
        previous, previous_slack = corner, slack
    return kept
