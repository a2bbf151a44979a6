"""What is ArduPilot's, for Copter."""

from __future__ import annotations

import math
from typing import ClassVar

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.autopilot.firmware.profile import Levels, Parameters, Profile, Rule, least
from esd_planner.model.catalogue import CheckNotice
from esd_planner.model.checks import BatteryFailsafe
from esd_planner.model.frames import GeoMotion, LocalFrame, capped
from esd_planner.model.notices import Notice
from esd_planner.model.vehicle import AutopilotLimits, Cap, Command, Fence, Firmware, Mode, Setpoint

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
    14: (Mode.OTHER, "FLIP"),
    15: (Mode.OTHER, "AUTOTUNE"),
    16: (Mode.MANUAL, "POSHOLD"),
    17: (Mode.HOLD, "BRAKE"),
    18: (Mode.OTHER, "THROW"),
    19: (Mode.OTHER, "AVOID_ADSB"),
    20: (Mode.OTHER, "GUIDED_NOGPS"),
    21: (Mode.RETURN, "SMART_RTL"),
    22: (Mode.MANUAL, "FLOWHOLD"),
    23: (Mode.OTHER, "FOLLOW"),
    24: (Mode.OTHER, "ZIGZAG"),
    25: (Mode.OTHER, "SYSTEMID"),
    27: (Mode.RETURN, "AUTO_RTL"),
    28: (Mode.OTHER, "TURTLE"),
}
# GUID_OPTIONS: no position control, no velocity control, waypoint navigation.
_HARMFUL_OPTIONS = 1 << 4 | 1 << 5 | 1 << 6
# FENCE_TYPE
_CEILING, _CIRCLE, _SHAPES, _FLOOR = 1, 2, 4, 8
_UNION = 2  # of FENCE_OPTIONS
# FENCE_ALT_MAX_TP and FENCE_ALT_MIN_TP
_SEA, _HOME, _ORIGIN, _TERRAIN = range(4)
_NO_LIMIT = None, None
# The old ones are in centimetres and centidegrees, but for the jerk.
_RENAMED_IN_4_7 = {
    "WPNAV_SPEED": "WP_SPD",
    "WPNAV_SPEED_UP": "WP_SPD_UP",
    "WPNAV_SPEED_DN": "WP_SPD_DN",
    "WPNAV_ACCEL": "WP_ACC",
    "ANGLE_MAX": "ATC_ANGLE_MAX",
    "PSC_JERK_XY": "PSC_JERK_NE",
    "LAND_SPEED": "LAND_SPD_MS",
    "LAND_SPEED_HIGH": "LAND_SPD_HIGH_MS",
    "LAND_ALT_LOW": "LAND_ALT_LOW_M",
}
# Each battery failsafe's action, and the two levels that set it off. A level of 0 is off.
_BATTERY_FAILSAFES = (
    ("BATT_FS_LOW_ACT", "BATT_LOW_VOLT", "BATT_LOW_MAH"),
    ("BATT_FS_CRT_ACT", "BATT_CRT_VOLT", "BATT_CRT_MAH"),
)
_STOCK_ACCELERATION_M_S2 = 2.5
"""Also what the firmware takes for a limit of 0."""
_STOCK_JERK_M_S3 = 5.0
_MOST_LEAD_M = 0.4
_RAMP_S = 0.6
"""We plan with no more acceleration than the jerk limit builds up in this time."""


class ArduPilot(Profile):
    """ArduCopter carries each setpoint on at its velocity, and stays in GUIDED when they stop."""

    FIRMWARE = Firmware.ARDUPILOT
    NAME = "ArduCopter"
    RELEASES = (4, 6), (4, 8)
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
        "FENCE_OPTIONS",
        "FENCE_ALT_MAX",
        "FENCE_ALT_MAX_TP",
        "FENCE_ALT_MIN",
        "FENCE_ALT_MIN_TP",
    )
    LIMIT_PARAMETERS = (*_RENAMED_IN_4_7, *_RENAMED_IN_4_7.values(), "PSC_ANGLE_MAX", "PSC_NE_JERK")
    BATTERY_PARAMETERS = ("BATT_MONITOR", *_BATTERY_FAILSAFES[0], *_BATTERY_FAILSAFES[1])
    BATTERY_FAILSAFE: ClassVar = {"BATT_FS_LOW_ACT": 2}
    NEWER_PARAMETERS: ClassVar = {
        **dict.fromkeys(("FENCE_AUTOENABLE", "FENCE_OPTIONS"), (4, 6)),
        **dict.fromkeys(("FENCE_ALT_MAX_TP", "FENCE_ALT_MIN_TP"), (4, 7)),
        **dict.fromkeys(_RENAMED_IN_4_7.values(), (4, 7)),
        "PSC_NE_JERK": (4, 8),
    }
    REPLACED_PARAMETERS: ClassVar = {**_RENAMED_IN_4_7, "PSC_JERK_NE": "PSC_NE_JERK"}
    FOREIGN_PARAMETERS = ("Q_ENABLE",)
    MODE_REQUESTS: ClassVar = {Command.ENGAGE: (4, 0), Command.RETURN: (6, 0), Command.LAND: (9, 0)}
    HOLD_REQUEST = None
    BIT_CASTS_INTEGERS = False
    USES_ACCELERATION = False
    REPORTS_EKF_STATUS = True
    ADSB_PERIOD_S = 0.025
    """It sends one aircraft each time, and its list, of 25 by default, at most once a second."""
    LATCHES_LIMITS = True
    GUARDS_GIMBAL = False

    def mode(self, custom_mode: int) -> tuple[Mode, str]:
        return _MODES.get(custom_mode, (Mode.OTHER, f"MODE_{custom_mode}"))

    def other_vehicle(self, capabilities: int, parameters: Parameters) -> str:
        """Q_MAV_TYPE gives a QuadPlane any type. But Plane takes no local position setpoints."""
        attitude = mavlink.MAV_PROTOCOL_CAPABILITY_SET_ATTITUDE_TARGET
        local = mavlink.MAV_PROTOCOL_CAPABILITY_SET_POSITION_TARGET_LOCAL_NED
        is_plane = capabilities & (attitude | local) == attitude or "Q_ENABLE" in parameters
        return "a QuadPlane that runs ArduPlane" if is_plane else ""

    def limits(self, parameters: Parameters) -> AutopilotLimits:
        """GUIDED keeps to the limits of waypoint navigation."""
        lean = least(
            parameters.tilt_cap("ANGLE_MAX", 0.01),
            parameters.tilt_cap("ATC_ANGLE_MAX"),
            parameters.tilt_cap("PSC_ANGLE_MAX"),
        )
        return AutopilotLimits(
            speed=_in_metres(parameters, "WPNAV_SPEED"),
            acceleration=least(_shaping_acceleration(parameters), _jerk(parameters, _RAMP_S), lean),
            lean=lean,
            climb=_in_metres(parameters, "WPNAV_SPEED_UP"),
            descent=_in_metres(parameters, "WPNAV_SPEED_DN"),
            jerk=_stiff_jerk(parameters),
        )

    def landing(self, parameters: Parameters) -> tuple[Cap | None, Cap | None, Cap | None]:
        return (
            _in_metres(parameters, "LAND_SPEED_HIGH") or _in_metres(parameters, "WPNAV_SPEED_DN"),
            _in_metres(parameters, "LAND_SPEED"),
            _in_metres(parameters, "LAND_ALT_LOW"),
        )

    def battery_failsafe(self, parameters: Parameters) -> BatteryFailsafe:
        if parameters.get("BATT_MONITOR") == 0:
            return BatteryFailsafe(CheckNotice.NO_MONITOR())
        acting = [names for names in _BATTERY_FAILSAFES if parameters.get(names[0]) != 0]
        if not acting:
            return BatteryFailsafe(
                CheckNotice.FAILSAFE_WARNS(name="BATT_FS_LOW_ACT", advice="2 (RTL)")
            )
        if any(parameters.get(capacity) != 0 for *_, capacity in acting):
            return BatteryFailsafe()
        action, volts, capacity = max(acting, key=lambda names: parameters.get(names[1], math.inf))
        if level_v := parameters.get(volts, math.inf):
            return BatteryFailsafe(pack_v=(volts, level_v))
        fault = CheckNotice.FAILSAFE_UNSET(volts=volts, capacity=capacity, action=action)
        return BatteryFailsafe(fault)

    def lead(self, parameters: Parameters, setpoint: Setpoint, period_s: float) -> GeoMotion:
        """The firmware discards acceleration beside a position, so it goes into the other two."""
        now, (lead_s, lead_s2) = setpoint.motion, _leads(parameters)
        velocity_m_s = now.velocity_m_s + now.acceleration_m_s2 * lead_s
        limit_m_s = max(setpoint.max_speed_m_s, abs(now.velocity_m_s))
        way_m = capped(now.acceleration_m_s2 * lead_s2, _MOST_LEAD_M)
        position = LocalFrame(now.position).to_geo(way_m) if way_m else now.position
        return GeoMotion(position, capped(velocity_m_s, limit_m_s))

    def fence(self, parameters: Parameters, shapes: Fence, levels: Levels, *, is_on: bool) -> Fence:
        # A switch on the transmitter turns the fence on without changing a parameter. Nothing
        # tells which of its kinds, so we keep to all that are set up.
        if not (is_on or parameters.get("FENCE_ENABLE") or parameters.get("FENCE_AUTOENABLE")):
            return Fence()
        kinds = int(parameters.get("FENCE_TYPE", _CEILING | _CIRCLE | _SHAPES))
        keep_in = shapes.keep_in if kinds & _SHAPES else ()
        ceiling = _heights_m(parameters, "FENCE_ALT_MAX", levels) if kinds & _CEILING else _NO_LIMIT
        floor = _heights_m(parameters, "FENCE_ALT_MIN", levels) if kinds & _FLOOR else _NO_LIMIT
        return Fence(
            radius_m=parameters.get("FENCE_RADIUS") if kinds & _CIRCLE else None,
            ceiling_m=ceiling[0],
            ceiling_above_ground_m=ceiling[1],
            floor_m=floor[0],
            floor_above_ground_m=floor[1],
            keep_in=keep_in,
            keep_out=shapes.keep_out if kinds & _SHAPES else (),
            keep_in_union=bool(keep_in and int(parameters.get("FENCE_OPTIONS", 0)) & _UNION),
        )

    def fence_doubt(self, parameters: Parameters, fence: Fence, levels: Levels) -> Notice | None:
        for name, height_m in ("FENCE_ALT_MAX", fence.ceiling_m), ("FENCE_ALT_MIN", fence.floor_m):
            if height_m is not None and _zero_m(parameters, name, levels) is None:
                frame = parameters[f"{name}_TP"]
                return CheckNotice.FENCE_DATUM(name=name, frame=frame)
        return None


def _in_metres(parameters: Parameters, old_name: str) -> Cap | None:
    return parameters.cap(_RENAMED_IN_4_7[old_name]) or parameters.cap(old_name, 0.01)


def _jerk(parameters: Parameters, scale: float = 1.0) -> Cap | None:
    return _stiff_jerk(parameters, scale) or parameters.cap("PSC_JERK_XY", scale)


def _stiff_jerk(parameters: Parameters, scale: float = 1.0) -> Cap | None:
    """From 4.7.0, which alone has the second name."""
    return parameters.cap("PSC_NE_JERK", scale) or parameters.cap("PSC_JERK_NE", scale)


def _shaping_acceleration(parameters: Parameters) -> Cap | None:
    read = (name for name in ("WP_ACC", "WPNAV_ACCEL") if name in parameters)
    stock = next((Cap(_STOCK_ACCELERATION_M_S2, name) for name in read), None)
    return _in_metres(parameters, "WPNAV_ACCEL") or stock


def _leads(parameters: Parameters) -> tuple[float, float]:
    """So much more velocity, and so much more way, make it accelerate by 1 m/s².

    It accelerates by its velocity error times its jerk limit over its acceleration limit. From 4.7
    it counts that error twice while it closes on the position, so the position's error must do most
    of the work. These shares suit the built-in simulator best.
    """
    most, jerk = _shaping_acceleration(parameters), _jerk(parameters)
    most_m_s2 = most.value if most else _STOCK_ACCELERATION_M_S2
    lead_s = most_m_s2 / (jerk.value if jerk else _STOCK_JERK_M_S3)
    return (lead_s / 5, lead_s**2 / 2) if _stiff_jerk(parameters) else (lead_s, 0.0)


def _zero_m(parameters: Parameters, name: str, levels: Levels) -> float | None:
    zeros_m = {_SEA: levels.sea_m, _HOME: levels.home_m, _ORIGIN: levels.origin_m}
    return zeros_m.get(int(parameters.get(f"{name}_TP", _HOME)))


def _heights_m(
    parameters: Parameters, name: str, levels: Levels
) -> tuple[float | None, float | None]:
    """A fence's limit above the datum, or else above the ground."""
    if name not in parameters:
        return _NO_LIMIT
    if parameters.get(f"{name}_TP") == _TERRAIN:
        return None, parameters[name]
    zero_m = _zero_m(parameters, name, levels)
    return round(parameters[name] + (levels.home_m if zero_m is None else zero_m), 2), None
