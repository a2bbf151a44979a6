"""The peer: what a user can do without this package's node, with ArduCopter's own Follow mode.

It carries each UAV's last fix forward by its reported velocity, solves, and sends the optimum as
the GLOBAL_POSITION_INT of a leader. `sitl_tracking.py` flies it.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner import solve
from esd_planner.model.frames import LocalFrame, Vector
from esd_planner.model.observations import Fix
from esd_planner.sim.builtin.site import to_e7

LEADER = 77
HEIGHT_M = 30.0
PARAMETERS = {
    "FOLL_ENABLE": 1,
    "FOLL_SYSID": LEADER,
    "FOLL_OFS_Z": 0.01,  # With no offset at all, it keeps the one that it has on entering the mode.
    "FOLL_YAW_BEHAVE": 0,
    "FOLL_POS_P": 2.0,  # Only 4.6 uses it.
    "WPNAV_SPEED": 500,  # The node's max_speed, under the names of 4.6 and of 4.7.
    "WP_SPD": 5,
}
"""The best that were found. Acceleration and jerk keep the firmware's limits, as under the node."""
SLOPES_S = {2.0: 1.5, 10.0: 1.0}
"""By the fixes' rate: the leader's velocity is the optimum's mean over this much of the future."""


def optimum_m(fixes: Iterable[Fix], frame: LocalFrame, time_s: float) -> Vector:
    """The optimum at `time_s`, if every UAV has flown straight on."""
    corners_m = [
        frame.to_local(fix.position) + (fix.velocity_m_s or 0j) * (time_s - fix.stamp_s)
        for fix in fixes
    ]
    return complex(*solve([(corner.real, corner.imag) for corner in corners_m]).point)


def follow(flight: Any, slope_s: float) -> None:
    """Take off and enter Follow mode. From then on, the leader reports at each tick."""
    rig = flight.rig
    leader = mavlink.MAVLink(rig.link, LEADER, mavlink.MAV_COMP_ID_AUTOPILOT1)

    def report() -> None:
        fixes = flight.latest_fixes.values()
        here_m = optimum_m(fixes, rig.frame, flight.now_s)
        velocity_m_s = (optimum_m(fixes, rig.frame, flight.now_s + slope_s) - here_m) / slope_s
        leader.global_position_int_send(
            round(rig.time_s * 1e3),
            *to_e7(rig.frame.to_geo(here_m)),
            *(0, round(HEIGHT_M * 1e3)),
            *(round(velocity_m_s.imag * 100), round(velocity_m_s.real * 100), 0, 0),
        )

    rig.station.take_off(HEIGHT_M)
    rig.after_tick.append(report)
    rig.station.enter_mode("FOLLOW")
