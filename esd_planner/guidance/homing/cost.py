"""How long the way home takes in this wind, and what it costs the battery."""

from __future__ import annotations

import cmath
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from esd_planner.guidance.estimation.air import AirFilter, Floats
from esd_planner.guidance.trajectory.tuning import TUNING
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
_SLOWEST_M_S, _SLOWEST_AT_FIRST_M_S = 0.1, 1.5
"""The second is for the first metres and for a turn, before the airframe has shown itself."""
_STOPPING_TURN_RAD, _CORNER_M_S = math.radians(45.0), 3.0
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
    top_m_s = air.possible.airspeeds_m_s(air.most_lean_m_s2)
    wind_m_s = np.abs(air.possible.winds_m_s) if air.samples else np.zeros(len(top_m_s))
    most_m_s = _MOST_OF_HEADROOM * np.maximum(top_m_s - wind_m_s, 0.0)
    times_s = works_s = np.zeros(len(top_m_s))
    # A longer way gives the wind longer to grow, which makes it longer again.
    for _ in range(2):
        more_m_s = np.minimum(wind_m_s * (_GUST_SHARE + _GROWTH_PER_S * times_s), most_m_s)
        margin_m_s = more_m_s if air.samples else most_m_s
        legs = [*_legs(way_m, velocity_m_s, air, top_m_s, margin_m_s, settings)]
        times_s = np.sum([time_s for time_s, _ in legs], axis=0)
        works_s = np.sum([time_s * np.maximum(e, (e + usual) / 2) for time_s, e in legs], axis=0)
    worst = works_s.argmax()
    return Cost(float(times_s[worst]), float(works_s[worst]))


def _legs(
    way_m: Sequence[Vector],
    velocity_m_s: Vector,
    air: AirFilter,
    top_m_s: Floats,
    margin_m_s: Floats,
    settings: Settings,
) -> Iterator[tuple[Floats, Floats]]:
    """Each possible airframe's time and effort on each leg."""
    airframes, braking_m_s2 = air.possible, TUNING.braking_share * settings.max_acceleration
    slowest_m_s = _SLOWEST_M_S if air.has_settled else _SLOWEST_AT_FIRST_M_S
    legs_m = [end - start for start, end in itertools.pairwise(way_m)]
    for number, (leg_m, next_m) in enumerate(itertools.zip_longest(legs_m, legs_m[1:])):
        winds_m_s = airframes.winds_m_s / unit(leg_m)  # The real part is the tailwind.
        along_m2_s2 = (top_m_s - margin_m_s) ** 2 - winds_m_s.imag**2
        speeds_m_s = (winds_m_s.real + np.sqrt(np.abs(along_m2_s2))) * (along_m2_s2 > 0.0)
        speeds_m_s = np.minimum(np.maximum(speeds_m_s, slowest_m_s), settings.max_speed)
        reached_m_s = np.minimum(speeds_m_s, math.sqrt(braking_m_s2 * abs(leg_m)) + _CORNER_M_S)
        # The path brakes for a turn as it does for its end, and gathers speed again.
        turn = abs(cmath.phase(unit(next_m) / unit(leg_m))) / _STOPPING_TURN_RAD if next_m else 0.5
        times_s = abs(leg_m) / speeds_m_s + min(turn, 1.0) * reached_m_s / braking_m_s2
        if number == 0:
            lost_m = np.abs(reached_m_s - velocity_m_s / unit(leg_m)) ** 2 / (2 * braking_m_s2)
            times_s += lost_m / np.maximum(speeds_m_s, _SLOWEST_AT_FIRST_M_S)
        airspeeds_m_s = np.minimum(np.abs(speeds_m_s - winds_m_s) + margin_m_s, top_m_s)
        yield times_s, effort(airframes.drag_m_s2(airspeeds_m_s))
