"""How fast the path may go: by our parameters, or by the autopilot's if those are lower."""

from __future__ import annotations

from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import AutopilotLimits

# Each limit of the autopilot's, the parameter of ours that it competes with, and their unit.
_RIVALS = (
    ("speed", "max_speed", "m/s"),
    ("acceleration", "max_acceleration", "m/s²"),
    ("climb", "max_climb", "m/s"),
    ("descent", "max_climb", "m/s"),
)


class _Limited(Settings):
    def __post_init__(self) -> None:
        """No range is checked: an autopilot may allow less than a user could ask for."""


def limited(settings: Settings, limits: AutopilotLimits) -> Settings:
    """The settings to plan with. The descent has no parameter of its own, so the path caps it."""
    values = {name: getattr(settings, name) for name in Settings.specs()}
    for kind, name, _ in _RIVALS[:-1]:
        if cap := getattr(limits, kind):
            values[name] = min(values[name], cap.value)
    return _Limited(**values)


def lesser_limits(settings: Settings, limits: AutopilotLimits) -> list[str]:
    """A line for each limit of the autopilot's that is under ours."""
    return [
        f"{cap.parameter} limits the {kind} to {cap.value:.3g} {unit}, "
        f"under {name} ({getattr(settings, name):g})"
        for kind, name, unit in _RIVALS
        if (cap := getattr(limits, kind)) and cap.value < getattr(settings, name)
    ]
