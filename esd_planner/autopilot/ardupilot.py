"""What is ArduPilot's, for Copter."""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar

from esd_planner.autopilot.profile import Profile, Rule
from esd_planner.guidance.frames import GeoMotion, capped
from esd_planner.guidance.vehicle import Command, Fence, Firmware, Mode, Setpoint

_MODES = {
    0: (Mode.MANUAL, "STABILIZE"),
    1: (Mode.MANUAL, "ACRO"),
    2: (Mode.MANUAL, "ALT_HOLD"),
    3: (Mode.OTHER, "AUTO"),
    4: (Mode.OURS, "GUIDED"),
    5: (Mode.MANUAL, "LOITER"),
    6: (Mode.RETURN, "RTL"),
    7: (Mode.OTHER, "CIRCLE"),
    9: (Mode.LAND, "LAND"),
    11: (Mode.MANUAL, "DRIFT"),
    13: (Mode.MANUAL, "SPORT"),
    15: (Mode.OTHER, "AUTOTUNE"),
    16: (Mode.MANUAL, "POSHOLD"),
    17: (Mode.HOLD, "BRAKE"),
    19: (Mode.OTHER, "AVOID_ADSB"),
    20: (Mode.OTHER, "GUIDED_NOGPS"),
    21: (Mode.RETURN, "SMART_RTL"),
    22: (Mode.MANUAL, "FLOWHOLD"),
    23: (Mode.OTHER, "FOLLOW"),
    27: (Mode.RETURN, "AUTO_RTL"),
}
# GUID_OPTIONS: no position control, no velocity control, waypoint navigation.
_HARMFUL_OPTIONS = 1 << 4 | 1 << 5 | 1 << 6
# FENCE_TYPE
_CEILING, _CIRCLE, _SHAPES = 1, 2, 4
# The firmware accelerates by 2/s times its velocity error, so this much more velocity for each
# m/s² makes it accelerate as we would have asked.
_VELOCITY_LEAD_S = 0.5


class ArduPilot(Profile):
    """ArduCopter carries each setpoint on at its velocity, and stays in GUIDED when they stop."""

    FIRMWARE = Firmware.ARDUPILOT
    NAME = "ArduCopter"
    RULES = (
        Rule(
            "GUID_TIMEOUT",
            lambda time_s: 0.25 <= time_s <= 1.0,
            0.5,
            "the aircraft flies on when setpoints stop, or brakes between two of them",
        ),
        Rule(
            "GUID_OPTIONS",
            lambda bits: not int(bits) & _HARMFUL_OPTIONS,
            0,
            "GUIDED does not keep to the positions that we send",
            own_bits=_HARMFUL_OPTIONS,
        ),
    )
    FENCE_PARAMETERS = (
        "FENCE_ENABLE",
        "FENCE_AUTOENABLE",
        "FENCE_TYPE",
        "FENCE_RADIUS",
        "FENCE_ALT_MAX",
    )
    NEWER_PARAMETERS = ("FENCE_AUTOENABLE",)  # from 4.6
    MODE_REQUESTS: ClassVar = {Command.ENGAGE: (4, 0), Command.RETURN: (6, 0), Command.LAND: (9, 0)}
    HOLD_REQUEST = None
    BIT_CASTS_INTEGERS = False
    USES_ACCELERATION = False
    STREAM_SELECTS_MODE = False
    REPORTS_EKF_STATUS = True
    NEEDS_TAKE_OFF = True

    def mode(self, custom_mode: int) -> tuple[Mode, str]:
        return _MODES.get(custom_mode, (Mode.OTHER, f"MODE_{custom_mode}"))

    def lead(self, setpoint: Setpoint, period_s: float) -> GeoMotion:
        """The firmware discards acceleration beside a position, so it goes into the velocity."""
        now = setpoint.motion
        velocity_m_s = now.velocity_m_s + now.acceleration_m_s2 * _VELOCITY_LEAD_S
        limit_m_s = max(setpoint.max_speed_m_s, abs(now.velocity_m_s))
        return GeoMotion(now.position, capped(velocity_m_s, limit_m_s))

    def fence(self, parameters: Mapping[str, float], shapes: Fence, *, reported_on: bool) -> Fence:
        # A switch on the transmitter turns the fence on without changing a parameter.
        if not (
            reported_on or parameters.get("FENCE_ENABLE") or parameters.get("FENCE_AUTOENABLE")
        ):
            return Fence()
        kinds = int(parameters.get("FENCE_TYPE", _CEILING | _CIRCLE | _SHAPES))
        return Fence(
            radius_m=parameters.get("FENCE_RADIUS") if kinds & _CIRCLE else None,
            ceiling_m=parameters.get("FENCE_ALT_MAX") if kinds & _CEILING else None,
            keep_in=shapes.keep_in if kinds & _SHAPES else (),
            keep_out=shapes.keep_out if kinds & _SHAPES else (),
        )
