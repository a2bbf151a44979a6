"""What the aircraft may do: the lesser of our limits and the autopilot's."""

from __future__ import annotations

import copy
import math

from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import AutopilotLimits, Fence

FENCE_CLEARANCE_M = 2.0
"""Kept from the fence's ceiling and from its floor."""

_LOWEST_M = 2.0
"""Above home. No fence makes us fly lower."""
# Each limit of the autopilot's, the parameter of ours that it competes with, and their unit.
_RIVALS = (
    ("speed", "max_speed", "m/s"),
    ("acceleration", "max_acceleration", "m/s²"),
    ("climb", "max_climb", "m/s"),
    ("descent", "max_climb", "m/s"),
)


def limited(settings: Settings, limits: AutopilotLimits) -> Settings:
    """The settings to plan with. The descent has no parameter of its own, so the path caps it."""
    lesser = copy.copy(settings)
    for kind, name, _ in _RIVALS[:-1]:
        if (cap := getattr(limits, kind)) and cap.value < getattr(settings, name):
            # Past the range check: an autopilot may allow less than a user could ask for.
            object.__setattr__(lesser, name, cap.value)
    return lesser


def lesser_limits(settings: Settings, limits: AutopilotLimits) -> list[str]:
    """A line for each limit of the autopilot's that is under ours."""
    return [
        f"{cap.parameter} limits the {kind} to {cap.value:.3g} {unit}, "
        f"under {name} ({getattr(settings, name):g})"
        for kind, name, unit in _RIVALS
        if (cap := getattr(limits, kind)) and cap.value < getattr(settings, name)
    ]


def flight_height_m(wanted_m: float, fence: Fence, settings: Settings) -> float:
    """The height nearest `wanted_m` that is allowed. Where none is, the ceilings win."""
    bottom_m, top_m = _room_m(fence, settings)
    return max(min(max(wanted_m, bottom_m), top_m), _LOWEST_M)


def no_room(fence: Fence, settings: Settings) -> str:
    """Why no height is allowed; empty if one is."""
    bottom_m, top_m = _room_m(fence, settings)
    if bottom_m <= top_m:
        return ""
    return (
        f"the autopilot's fence leaves no height to fly at: we must stay above {bottom_m:g} m "
        f"and below {top_m:g} m"
    )


def _room_m(fence: Fence, settings: Settings) -> tuple[float, float]:
    floor_m = -math.inf if fence.floor_m is None else fence.floor_m + FENCE_CLEARANCE_M
    ceiling_m = math.inf if fence.ceiling_m is None else fence.ceiling_m - FENCE_CLEARANCE_M
    return max(floor_m, _LOWEST_M), min(ceiling_m, settings.ceiling)
