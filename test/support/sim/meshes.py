"""Seeded mesh flights, so that results do not rest on one tracks file, and a slow radio."""

from __future__ import annotations

import cmath
import math
import random

import numpy as np

from esd_planner.flights.tracks import Tracks
from esd_planner.model.frames import GeoPoint, LocalFrame, unit
from esd_planner.sim.poses import PoseChannel

_INTERVAL_S = 0.1
_RUN_UP_S = 10.0
_WAVES = 3
_PATROL_RADIUS_M = 35.0
_WAIT_S = (1.0, 6.0)


def slow_radio(rate_hz: float, delay_s: float, *, velocity: bool, seed: int = 0) -> PoseChannel:
    """A telemetry radio: 0.1 m of noise, 10 % loss and, with `velocity`, 0.07 m/s of noise."""
    return PoseChannel(rate_hz, delay_s, 0.0, 0.1, 0.1, seed, 0.07 if velocity else None)


def wandering_mesh(
    seed: int,
    centre: GeoPoint,
    *,
    duration_s: float = 80.0,
    side_m: float = 120.0,
    top_speed_m_s: float = 4.5,
    period_s: float = 45.0,
) -> Tracks:
    """Three UAVs that start at rest in an equilateral triangle, drift together and wander apart.

    Each velocity is a sum of waves of about `period_s`. The fastest reaches `top_speed_m_s`.
    """
    draw = random.Random(seed)
    times_s = np.arange(0.0, duration_s + _INTERVAL_S / 2, _INTERVAL_S)

    def waves() -> np.typing.NDArray[np.complex128]:
        total = np.zeros(len(times_s), dtype=complex)
        for _ in range(_WAVES):
            rate_rad_s = math.tau / (period_s * draw.uniform(0.6, 1.6))
            swing = np.sin(rate_rad_s * times_s + draw.uniform(0.0, math.tau))
            total += cmath.rect(1.0, draw.uniform(0.0, math.tau)) * swing
        return total

    drift = cmath.rect(2.0, draw.uniform(0.0, math.tau)) + waves()
    run_up = np.sin(np.minimum(times_s / min(_RUN_UP_S, period_s / 4), 1.0) * math.pi / 2) ** 2
    velocities = np.array([(drift + waves()) * run_up for _ in range(3)])
    velocities *= top_speed_m_s / np.abs(velocities).max()
    frame, turn_rad = LocalFrame(centre), draw.uniform(0.0, math.tau)
    samples = {}
    for index, name in enumerate("ABC"):
        start_m = cmath.rect(side_m / math.sqrt(3.0), turn_rad + index * math.tau / 3)
        positions_m = start_m + np.cumsum(velocities[index]) * _INTERVAL_S
        samples[name] = zip(times_s.tolist(), map(frame.to_geo, positions_m.tolist()), strict=True)
    return Tracks.from_samples(samples)


def patrolling_mesh(
    seed: int,
    centre: GeoPoint,
    *,
    duration_s: float = 120.0,
    side_m: float = 150.0,
    top_speed_m_s: float = 4.0,
    acceleration_m_s2: float = 2.0,
) -> Tracks:
    """Three UAVs that fly straight legs around the corners of a triangle, and wait after each."""
    draw, frame = random.Random(seed), LocalFrame(centre)
    times_s = np.arange(0.0, duration_s + _INTERVAL_S / 2, _INTERVAL_S)
    samples = {}
    for index, name in enumerate("ABC"):
        corner_m = at_m = cmath.rect(side_m / math.sqrt(3.0), index * math.tau / 3)
        positions_m, start_s = np.full(len(times_s), corner_m), draw.uniform(*_WAIT_S)
        while start_s < duration_s:
            away_m = _PATROL_RADIUS_M * math.sqrt(draw.random())
            leg_m = corner_m + cmath.rect(away_m, draw.uniform(0.0, math.tau)) - at_m
            speed_m_s = min(top_speed_m_s, math.sqrt(acceleration_m_s2 * abs(leg_m)))
            ramp_s, braking_s = speed_m_s / acceleration_m_s2, start_s + abs(leg_m) / speed_m_s
            for sign, since_s in ((1.0, times_s - start_s), (-1.0, times_s - braking_s)):
                ramped_s = np.clip(since_s, 0.0, ramp_s)
                at_speed_s = ramped_s**2 / (2 * ramp_s) + np.maximum(since_s - ramp_s, 0.0)
                positions_m += sign * unit(leg_m) * speed_m_s * at_speed_s
            at_m, start_s = at_m + leg_m, braking_s + ramp_s + draw.uniform(*_WAIT_S)
        samples[name] = zip(times_s.tolist(), map(frame.to_geo, positions_m.tolist()), strict=True)
    return Tracks.from_samples(samples)
