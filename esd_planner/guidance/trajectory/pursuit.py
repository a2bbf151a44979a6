"""Pure pursuit of a route: what the path would like to do, before any dodge or limit."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from esd_planner.guidance.trajectory.bounds import Bounds
from esd_planner.guidance.trajectory.braking import approach_speed
from esd_planner.guidance.trajectory.separation import Obstacle
from esd_planner.guidance.trajectory.tuning import TUNING
from esd_planner.model.frames import Motion, Vector, capped, dot, unit
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import AutopilotLimits


class PathStep:
    """What one step goes by. `own` is the path as it would be, had it coasted through the step."""

    def __init__(
        self,
        path: Motion,
        dt_s: float,
        obstacles: Sequence[Obstacle],
        bounds: Bounds,
        settings: Settings,
        autopilot: AutopilotLimits,
    ) -> None:
        self.dt_s, self.obstacles, self.bounds, self.autopilot = dt_s, obstacles, bounds, autopilot
        self.own = replace(path, position_m=path.position_m + path.velocity_m_s * dt_s)
        self.max_acceleration_m_s2 = settings.max_acceleration
        self.braking_m_s2 = TUNING.braking_share * settings.max_acceleration
        # A small range needs a low speed, or the aircraft could not follow its rim.
        rim_m_s = math.sqrt(0.8 * self.braking_m_s2 * max(bounds.radius_m, 1.0))
        self.max_speed_m_s = min(settings.max_speed, rim_m_s)
        top_m_s = max(self.max_speed_m_s, abs(path.velocity_m_s))
        reach_m = top_m_s**2 / (2 * self.braking_m_s2) + 2 * top_m_s
        self.walls = bounds.walls(self.own.position_m, reach_m)


class Demand(NamedTuple):
    """What the path is asked to do."""

    route: Sequence[Vector]
    goal_m_s: Vector
    goal_stops_s: float
    """How the route's end moves, and when a wall will stop it."""
    velocity_m_s: Vector
    feed_forward_m_s2: Vector
    error_m: float
    """To the point that it flies at."""
    stop_within_m: float
    follows: bool
    """Whether that point is a predicted optimum that moves."""


def pursue(route: list[Vector], goal: Motion, step: PathStep, *, hindered: bool) -> Demand:
    """Fly at a point ahead on the route, no faster than we can stop at its next turn or its end."""
    own, margin_m = step.own, step.bounds.margin_m
    if len(route) == 1:
        aim, straight_m = replace(goal, position_m=route[0]), 0.0
    else:
        ahead_m = min(1.0 + 0.5 * abs(own.velocity_m_s), margin_m)
        aim_m, straight_m = _along([own.position_m, *route], ahead_m, margin_m)
        aim = Motion(aim_m)
    error_m = aim.position_m - own.position_m
    stop_m = abs(error_m) + max(0.0, straight_m - abs(error_m))
    follows = bool(aim.velocity_m_s) and not hindered
    gain_per_s, _ = TUNING.following_gains_per_s if follows else TUNING.gains_per_s
    closing_m_s = approach_speed(stop_m, step.braking_m_s2, gain_per_s) * unit(error_m)
    ahead_m_s = aim.velocity_m_s + TUNING.preview_s * aim.acceleration_m_s2
    return Demand(
        route,
        goal_m_s=goal.velocity_m_s,
        goal_stops_s=step.bounds.free_s(goal),
        velocity_m_s=capped(
            ahead_m_s + closing_m_s, min(step.max_speed_m_s, step.bounds.corridor.speed_m_s)
        ),
        feed_forward_m_s2=aim.acceleration_m_s2,
        error_m=abs(error_m),
        stop_within_m=stop_m,
        follows=follows,
    )


def _along(way: list[Vector], ahead_m: float, turn_radius_m: float) -> tuple[Vector, float]:
    """The point `ahead_m` along the way, and the distance within which to be able to stop.

    Braking for a point half a radius beyond a turn leaves a speed at which the turn can be flown.
    """
    aim_m, flown_m, straight = None, 0.0, math.cos(TUNING.straight_rad)
    for start, end in itertools.pairwise(way):
        if aim_m is not None and dot(unit(aim_m - way[0]), unit(end - start)) < straight:
            return aim_m, flown_m + min(abs(way[-1] - start), turn_radius_m / 2)
        if aim_m is None and flown_m + abs(end - start) >= ahead_m:
            aim_m = start + unit(end - start) * (ahead_m - flown_m)
        flown_m += abs(end - start)
    return way[-1] if aim_m is None else aim_m, flown_m
