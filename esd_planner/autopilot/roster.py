"""Which of the systems on a link is our autopilot."""

from __future__ import annotations

import math
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.autopilot.firmware.supported import PROFILES
from esd_planner.autopilot.transport.messages import AUTOPILOT_COMPONENT, enum_name

# Longer than a heartbeat's period, so that every autopilot has spoken before we choose one.
_LISTEN_S = 1.2
# MAV_TYPE: quad-, hexa-, octo-, tri-, dodeca-, deca- and generic multirotor.
_MULTIROTORS = frozenset({2, 13, 14, 15, 29, 35, 43})
_EQUIPMENT = frozenset(
    {
        mavlink.MAV_TYPE_ANTENNA_TRACKER,
        mavlink.MAV_TYPE_GCS,
        mavlink.MAV_TYPE_ONBOARD_CONTROLLER,
        mavlink.MAV_TYPE_GIMBAL,
        mavlink.MAV_TYPE_ADSB,
        mavlink.MAV_TYPE_CAMERA,
    }
)


def is_autopilot(heartbeat: Any) -> bool:
    """Whether a heartbeat is a vehicle's, and not a ground station's, a gimbal's or the like."""
    return bool(
        heartbeat.get_srcSystem()
        and heartbeat.get_srcComponent() == AUTOPILOT_COMPONENT
        and heartbeat.autopilot != mavlink.MAV_AUTOPILOT_INVALID
        and heartbeat.type not in _EQUIPMENT
    )


class Discovery:
    """The autopilots that have been heard."""

    def __init__(self, target_system: int) -> None:
        self._wanted = target_system
        self._heartbeats: dict[int, Any] = {}
        self._first_heard_s = math.inf

    def hear(self, heartbeat: Any, now_s: float) -> None:
        """Take anybody's heartbeat."""
        if is_autopilot(heartbeat):
            self._heartbeats[heartbeat.get_srcSystem()] = heartbeat
            self._first_heard_s = min(self._first_heard_s, now_s)

    def choose(self, now_s: float) -> Any:
        """Our autopilot's newest heartbeat, or None while it is unknown which is ours."""
        if not self._wanted and now_s - self._first_heard_s < _LISTEN_S:
            return None
        heartbeat = self._candidate()
        return heartbeat if heartbeat is not None and _can_fly(heartbeat) else None

    def doubt(self) -> str:
        """The request for `target_system`, if there is a choice and the user has not made it."""
        if self._wanted or len(self._heartbeats) < 2:
            return ""
        return f"target_system to say which autopilot is ours: the link has {self._listed()}"

    def waiting_for(self) -> str:
        """Why `choose` gives nothing."""
        heartbeat = self._candidate()
        if heartbeat is not None and not _can_fly(heartbeat):
            return (
                f"a PX4 or ArduPilot multirotor: system {heartbeat.get_srcSystem()} is "
                f"{enum_name('MAV_TYPE', heartbeat.type)} with the autopilot "
                f"{enum_name('MAV_AUTOPILOT', heartbeat.autopilot)}"
            )
        if self._wanted and self._heartbeats:
            return f"a heartbeat of target_system {self._wanted}: the link has {self._listed()}"
        return self.doubt() or "a heartbeat"

    def _candidate(self) -> Any:
        if self._wanted or len(self._heartbeats) != 1:
            return self._heartbeats.get(self._wanted)
        return next(iter(self._heartbeats.values()))

    def _listed(self) -> str:
        plural = "s" if len(self._heartbeats) > 1 else ""
        return f"system{plural} {', '.join(map(str, sorted(self._heartbeats)))}"


def _can_fly(heartbeat: Any) -> bool:
    """A plane or a rover numbers its modes differently: Copter's GUIDED is Plane's ACRO."""
    return heartbeat.autopilot in PROFILES and heartbeat.type in _MULTIROTORS
