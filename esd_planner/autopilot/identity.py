"""What a preflight check wants to know of the autopilot, beyond its status."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from esd_planner.autopilot.firmware.profile import Profile


@dataclass(frozen=True)
class Identity:
    """Which autopilot is ours, and what has been read from it."""

    profile: Profile
    version: str
    """Empty until the autopilot has told it."""
    system_id: int
    position_rate_hz: float | None
    """None until enough positions have come."""
    parameters: Mapping[str, float]
    fence_problem: str
    """Why its fence is not known, or not all of it, or cannot be kept to."""
    unread: tuple[str, ...] = ()
    """The parameters that its version should have, and that it has not reported."""
    release_warning: str = ""
    id_clash: str = ""
    """One line if another program sends with our MAVLink ids."""
    other_vehicle: str = ""
    """What it is, if it only poses as a multirotor."""
