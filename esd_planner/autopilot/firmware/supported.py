"""The firmwares that we fly, and the parameter values that are safe on each."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from esd_planner.autopilot.firmware.ardupilot import ArduPilot
from esd_planner.autopilot.firmware.profile import Profile, Release
from esd_planner.autopilot.firmware.px4 import Px4
from esd_planner.model.vehicle import Firmware

PROFILES: Mapping[int, Profile] = {12: Px4(), 3: ArduPilot()}
"""By the heartbeat's MAV_AUTOPILOT."""
# MAV_TYPE: quad-, hexa-, octo-, tri-, dodeca-, deca- and generic multirotor.
_MULTIROTORS = frozenset({2, 13, 14, 15, 29, 35, 43})


def can_fly(heartbeat: Any) -> bool:
    """A plane or a rover numbers its modes differently: Copter's GUIDED is Plane's ACRO."""
    return heartbeat.autopilot in PROFILES and heartbeat.type in _MULTIROTORS


def safe_parameters(firmware: Firmware, release: Release | None = None) -> dict[str, float]:
    """The values that a simulator gets. On an aircraft the user sets them: we write none.

    Without a release they are the oldest's, and what newer ones add is safe as it comes.
    """
    (profile,) = (each for each in PROFILES.values() if each.FIRMWARE is firmware)
    names = profile.parameter_names(release or profile.RELEASES[0])
    values = {rule.name: rule.safe_value for rule in profile.RULES if rule.name in names}
    return {**values, **profile.BATTERY_FAILSAFE}
