"""What is PX4's."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import ClassVar

from esd_planner.autopilot.firmware.profile import Levels, Parameters, Profile, Release, Rule, least
from esd_planner.model.catalogue import CheckNotice
from esd_planner.model.checks import BatteryFailsafe
from esd_planner.model.frames import GeoMotion, LocalFrame, Motion, capped
from esd_planner.model.vehicle import AutopilotLimits, Cap, Command, Fence, Firmware, Mode, Setpoint

# By main mode and sub-mode.
_MODES = {
    (1, 0): (Mode.MANUAL, "MANUAL"),
    (2, 0): (Mode.MANUAL, "ALTITUDE"),
    (3, 0): (Mode.MANUAL, "POSITION"),
    (3, 1): (Mode.OTHER, "ORBIT"),
    (3, 2): (Mode.MANUAL, "POSITION_SLOW"),
    (4, 2): (Mode.OTHER, "TAKEOFF"),
    (4, 3): (Mode.HOLD, "HOLD"),
    (4, 4): (Mode.OTHER, "MISSION"),
    (4, 5): (Mode.RETURN, "RTL"),
    (4, 6): (Mode.LAND, "LAND"),
    (4, 8): (Mode.OTHER, "FOLLOW_TARGET"),
    (4, 9): (Mode.LAND, "PRECISION_LAND"),
    (4, 19): (Mode.OTHER, "GUIDED_COURSE"),
    (5, 0): (Mode.MANUAL, "ACRO"),
    (6, 0): (Mode.OURS, "OFFBOARD"),
    (7, 0): (Mode.MANUAL, "STABILIZED"),
    (10, 0): (Mode.OTHER, "TERMINATION"),
    (11, 0): (Mode.MANUAL, "ALTITUDE_CRUISE"),
}


class Px4(Profile):
    """PX4 flies each setpoint as it is until the next one, and needs them to stay in OFFBOARD."""

    FIRMWARE = Firmware.PX4
    NAME = "PX4"
    RELEASES = (1, 15), (1, 18)
    RULES = (
        Rule(
            "COM_OBL_RC_ACT",
            lambda action: action in (3, 5),  # Return or Hold
            5,
            "the aircraft may come down where it is when setpoints stop",
            label="Hold mode",
        ),
        Rule(
            "COM_OF_LOSS_T",
            # Longer than the silence after which we end the stream.
            lambda time_s: 0.9 <= time_s <= 2.0,
            1.0,
            "the failsafe for lost setpoints comes too late, or too early for us to notice",
        ),
        Rule(
            "COM_RC_OVERRIDE",
            lambda bits: bool(int(bits) & 2),
            3,
            "the pilot's sticks do not override OFFBOARD",
            own_bits=3,
        ),
        Rule(
            "MAN_OVERRIDE_SPD",
            lambda speed: speed >= 0,
            1.0,
            "the pilot's sticks do not override OFFBOARD",
        ),
        Rule("MAV_FWDEXTSP", lambda on: on == 1, 1, "our setpoints are ignored"),
    )
    FENCE_PARAMETERS = ("GF_ACTION", "GF_MAX_HOR_DIST", "GF_MAX_VER_DIST")
    LIMIT_PARAMETERS = (
        *("MPC_XY_VEL_MAX", "MPC_TILTMAX_AIR", "MPC_Z_VEL_MAX_UP", "MPC_Z_VEL_MAX_DN"),
        *("MPC_Z_V_AUTO_DN", "MPC_LAND_SPEED", "MPC_LAND_ALT1"),
    )
    BATTERY_PARAMETERS = ("COM_LOW_BAT_ACT", "BAT1_N_CELLS", "BAT1_V_EMPTY")
    BATTERY_FAILSAFE: ClassVar = {"COM_LOW_BAT_ACT": 3}
    NEWER_PARAMETERS: ClassVar = {"MAN_OVERRIDE_SPD": (1, 18)}
    REPLACED_PARAMETERS: ClassVar = {"COM_RC_OVERRIDE": "MAN_OVERRIDE_SPD"}
    MODE_REQUESTS: ClassVar = {Command.ENGAGE: (6, 0), Command.RETURN: (4, 5), Command.LAND: (4, 6)}
    HOLD_REQUEST = (4, 3)
    BIT_CASTS_INTEGERS = True
    USES_ACCELERATION = True
    REPORTS_EKF_STATUS = False
    ADSB_PERIOD_S = 0.2
    """It sends all that has come each time. A higher rate would only throttle its other streams."""
    REPORTS_FENCE_ID = True

    def sends_invalid_position(self, release: Release | None) -> bool:
        return release is None or release >= (1, 16)

    def corrects_home(self, release: Release | None) -> bool:
        return release is None or release >= (1, 17)

    def limits(self, parameters: Parameters) -> AutopilotLimits:
        """MPC_ACC_HOR and its like shape only PX4's own trajectories, which OFFBOARD bypasses."""
        return AutopilotLimits(
            speed=parameters.cap("MPC_XY_VEL_MAX"),
            acceleration=parameters.tilt_cap("MPC_TILTMAX_AIR"),
            climb=parameters.cap("MPC_Z_VEL_MAX_UP"),
            descent=parameters.cap("MPC_Z_VEL_MAX_DN"),
            lean=parameters.tilt_cap("MPC_TILTMAX_AIR"),
        )

    def landing(self, parameters: Parameters) -> tuple[Cap | None, Cap | None, Cap | None]:
        """It slows by degrees from MPC_LAND_ALT1 on, and we count that as slow."""
        descent = least(parameters.cap("MPC_Z_V_AUTO_DN"), parameters.cap("MPC_Z_VEL_MAX_DN"))
        return descent, parameters.cap("MPC_LAND_SPEED"), parameters.cap("MPC_LAND_ALT1")

    def battery_failsafe(self, parameters: Parameters) -> BatteryFailsafe:
        """It acts on its own per cent, which it takes from a cell's voltage."""
        if parameters.get("COM_LOW_BAT_ACT") == 0:
            fault = CheckNotice.FAILSAFE_WARNS(
                name="COM_LOW_BAT_ACT", advice="3 (Return, then Land)"
            )
            return BatteryFailsafe(fault)
        return BatteryFailsafe(
            cell_v=("BAT1_V_EMPTY", parameters.get("BAT1_V_EMPTY", math.inf)),
            # 0 is for a pack that reports its own charge.
            cells=("BAT1_N_CELLS", parameters.get("BAT1_N_CELLS") or math.inf),
        )

    def mode(self, custom_mode: int) -> tuple[Mode, str]:
        main, sub = custom_mode >> 16 & 0xFF, custom_mode >> 24
        return _MODES.get((main, sub), (Mode.OTHER, f"MODE_{main}_{sub}"))

    def lead(self, parameters: Parameters, setpoint: Setpoint, period_s: float) -> GeoMotion:
        """A setpoint stands still for a period, so send the one for that period's middle."""
        now = setpoint.motion
        if not now.velocity_m_s:
            return now
        later = Motion(0j, now.velocity_m_s, now.acceleration_m_s2).after(period_s / 2)
        return GeoMotion(
            LocalFrame(now.position).to_geo(later.position_m),
            capped(later.velocity_m_s, max(setpoint.max_speed_m_s, abs(now.velocity_m_s))),
            now.acceleration_m_s2,
        )

    def fence(self, parameters: Parameters, shapes: Fence, levels: Levels, *, is_on: bool) -> Fence:
        if parameters.get("GF_ACTION") == 0:
            return Fence()
        radius_m = parameters.get("GF_MAX_HOR_DIST", 0.0)
        ceiling_m = parameters.get("GF_MAX_VER_DIST", 0.0)
        return replace(
            shapes,
            radius_m=radius_m if radius_m > 0 else None,
            ceiling_m=ceiling_m + levels.home_m if ceiling_m > 0 else None,
        )
