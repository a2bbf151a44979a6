"""The firmwares that we fly, and the parameter values that are safe on each."""

from __future__ import annotations

from collections.abc import Mapping

from esd_planner.autopilot.ardupilot import ArduPilot
from esd_planner.autopilot.profile import Profile
from esd_planner.autopilot.px4 import Px4
from esd_planner.guidance.vehicle import Firmware

PROFILES: Mapping[int, Profile] = {12: Px4(), 3: ArduPilot()}
"""By the heartbeat's MAV_AUTOPILOT."""

SAFE_PARAMETERS: Mapping[Firmware, Mapping[str, float]] = {
    profile.FIRMWARE: {rule.name: rule.safe_value for rule in profile.RULES}
    for profile in PROFILES.values()
}
"""For simulators. On an aircraft the user sets them: we never write a parameter."""
