"""How long the way home takes in this wind, and what it costs the battery."""

from __future__ import annotations

import cmath
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from esd_planner.guidance.estimation.air import AirFilter, Airframes, Floats
from esd_planner.guidance.trajectory.horizontal import BRAKING_SHARE
from esd_planner.model.frames import Vector, unit
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import GRAVITY_M_S2, VehicleStatus

_Number = TypeVar("_Number", float, Floats)

_CLIMB_M_S = 10.0
"""A hover takes about 10 W for each newton of weight, so a climb at this rate takes as much."""
_GUST_SHARE, _GROWTH_PER_S = 0.05, 0.025 / 60
"""The wind may be stronger than measured by these shares, or as much from another side."""
_MOST_OF_HEADROOM = 0.4
"""But by no more than this share of what it leaves of the airspeed. An unknown wind takes that."""
_SLOWEST_M_S, _TURNING_M_S = 0.1, 1.0
"""The second is for the ground lost in a turn, which begins before the airframe is known."""
_STOPPING_TURN_RAD = math.radians(45.0)
_SETTLING_S = 5.0
"""To come to rest over the spot, to change the mode, and for the autopilot to notice the ground."""


class Cost(NamedTuple):
    """Work is counted in seconds of hover in still air."""

    time_s: float
    work_s: float


def effort(lean_m_s2: _Number, climb_m_s: float = 0.0) -> _Number:
    """The power, in that of a hover. By momentum theory it goes with the thrust^1.5."""
    return (1.0 + (lean_m_s2 / GRAVITY_M_S2) ** 2) ** 0.75 + max(climb_m_s, 0.0) / _CLIMB_M_S  # type: ignore[no-any-return]


def descent_cost(
    height_m: float, air: AirFilter, status: VehicleStatus, settings: Settings
) -> Cost:
    """From that height above the ground."""
    time_s = status.land_mode.duration_s(height_m, settings.max_climb) + _SETTLING_S
    return Cost(time_s, time_s * effort(air.hover_lean_m_s2))


def flight_cost(
    way_m: Sequence[Vector], velocity_m_s: Vector, air: AirFilter, settings: Settings, usual: float
) -> Cost:
    """From the first point to a stop at the last, for the worst airframe that ours may be.

    `usual` is the effort at which the drain was measured. We trust only half of a saving on it.
    """
    airframes = air.possible
    top_m_s = airframes.airspeeds_m_s(air.most_lean_m_s2)
    wind_m_s = np.abs(airframes.winds_m_s) if air.samples else np.zeros(len(top_m_s))
    most_m_s = _MOST_OF_HEADROOM * np.maximum(top_m_s - wind_m_s, 0.0)
    times_s: Floats | float = 0.0
    # A longer way gives the wind longer to grow, which makes it longer again.
    for _ in range(2):
        more_m_s = np.minimum(wind_m_s * (_GUST_SHARE + _GROWTH_PER_S * times_s), most_m_s)
        margin_m_s = more_m_s if air.samples else most_m_s
        times_s, works_s = _fly(
            way_m, velocity_m_s, airframes, top_m_s, margin_m_s, settings, usual
        )
    worst = works_s.argmax()
    return Cost(float(np.asarray(times_s)[worst]), float(works_s[worst]))


def _fly(
    way_m: Sequence[Vector],
    velocity_m_s: Vector,
    airframes: Airframes,
    top_m_s: Floats,
    margin_m_s: Floats,
    settings: Settings,
    usual: float,
) -> tuple[Floats, Floats]:
    """Each airframe's time and work."""
    braking_m_s2 = BRAKING_SHARE * settings.max_acceleration
    times_s, works_s = np.zeros((2, len(top_m_s)))
    legs_m = [end - start for start, end in itertools.pairwise(way_m)]
    for leg_m, next_m in itertools.zip_longest(legs_m, legs_m[1:]):
        winds_m_s = airframes.winds_m_s / unit(leg_m)  # The real part is the tailwind.
        along_m2_s2 = (top_m_s - margin_m_s) ** 2 - winds_m_s.imag**2
        speeds_m_s = winds_m_s.real + np.sqrt(np.maximum(along_m2_s2, 0.0))
        fastest_m_s = min(settings.max_speed, math.sqrt(braking_m_s2 * abs(leg_m)) + 3.0)
        speeds_m_s = np.clip(speeds_m_s * (along_m2_s2 > 0.0), _SLOWEST_M_S, settings.max_speed)
        # The path brakes for a turn as it does for its end, and gathers speed again.
        turn = abs(cmath.phase(unit(next_m) / unit(leg_m))) / _STOPPING_TURN_RAD if next_m else 0.5
        leg_s = abs(leg_m) / speeds_m_s
        leg_s += min(turn, 1.0) * np.minimum(speeds_m_s, fastest_m_s) / braking_m_s2
        if not times_s.any():
            lacking_m_s = np.abs(np.minimum(speeds_m_s, fastest_m_s) - velocity_m_s / unit(leg_m))
            leg_s += lacking_m_s**2 / (2 * braking_m_s2 * np.maximum(speeds_m_s, _TURNING_M_S))
        airspeeds_m_s = np.minimum(np.abs(speeds_m_s - winds_m_s) + margin_m_s, top_m_s)
        efforts = effort(airframes.drag_m_s2(airspeeds_m_s))
        times_s += leg_s
        works_s += leg_s * np.maximum(efforts, (efforts + usual) / 2)
    return times_s, works_s
