"""Points a gimbal through the autopilot's gimbal manager, by MAVLink's gimbal protocol v2."""

from __future__ import annotations

import math
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.autopilot.firmware.profile import Profile
from esd_planner.autopilot.transport import messages
from esd_planner.model.catalogue import FlightNotice
from esd_planner.model.notices import Notice
from esd_planner.model.vehicle import CameraAim

_STATUS: int = mavlink.MAVLINK_MSG_ID_GIMBAL_MANAGER_STATUS
_ATTITUDE: int = mavlink.MAVLINK_MSG_ID_GIMBAL_DEVICE_ATTITUDE_STATUS
GIMBAL_MESSAGES = (_STATUS, _ATTITUDE)

_PERIOD_S = 0.1
"""Of our aims, and of both reports."""
_REPORT_LASTS_S = 0.5
_ASK_AGAIN_S = 2.0
_ABSENT_AFTER_S = 6.0
_CONFIGURE_AGAIN_S = 1.0
_NOBODY = (0, 0)
# Values of MAV_CMD_DO_GIMBAL_MANAGER_CONFIGURE. PX4 takes its -2, "myself", for its own ids.
_UNCHANGED, _RELEASE = -1, -3
_EARTH_FRAME = (
    mavlink.GIMBAL_MANAGER_FLAGS_ROLL_LOCK
    | mavlink.GIMBAL_MANAGER_FLAGS_PITCH_LOCK
    | mavlink.GIMBAL_MANAGER_FLAGS_YAW_LOCK
)
_STEEPEST_RAD = math.radians(-89.5)
"""Both firmwares turn our quaternion into Euler angles, which have no yaw at -90°."""


class Gimbal:
    """Takes the gimbal's control only while nobody has it, and gives it back without an aim.

    ArduPilot obeys everybody, and does not say when a transmitter's knob has moved the gimbal.
    But that ends the yaw lock that we set. So there each aim waits for a report of the gimbal.
    """

    def __init__(self, system_id: int, component_id: int, profile: Profile) -> None:
        self._system_id, self._us = system_id, (system_id, component_id)
        self._guarded = profile.GUARDS_GIMBAL
        self._aim: CameraAim | None = None
        self._wanted_since_s: float | None = None
        self._device: int | None = None
        self._owner = _NOBODY
        self._claimed = self._locked = self._overridden = False
        self._status_s = self._attitude_s = -math.inf
        self._asked_s = self._configured_s = self._aimed_s = -math.inf

    def receive(self, message: Any, now_s: float) -> None:
        """Take one of GIMBAL_MESSAGES. Of several gimbals, the one with the lowest id is ours."""
        # An older pymavlink's attitude report has no such field.
        device = getattr(message, "gimbal_device_id", 0)
        if message.get_msgId() == _STATUS:
            if not self._device or device <= self._device:
                self._device, self._status_s = device, now_s
                self._owner = message.primary_control_sysid, message.primary_control_compid
        elif device in (0, self._device) and not self._guarded:
            locked = bool(message.flags & mavlink.GIMBAL_DEVICE_FLAGS_YAW_LOCK)
            self._overridden |= self._locked and not locked and self._owner == self._us
            self._locked = locked and now_s - self._aimed_s <= _REPORT_LASTS_S
            self._attitude_s = now_s

    def order(self, aim: CameraAim | None, now_s: float, *, wanted: bool, armed: bool) -> None:
        """Take one step's orders. While it is not `wanted`, nothing is asked of the gimbal."""
        self._aim = aim
        self._overridden &= wanted and armed
        if not wanted:
            self._wanted_since_s = None
        elif self._wanted_since_s is None:
            self._wanted_since_s = now_s

    def interrupt(self) -> None:
        """Give it back, because orders or reports have stopped. It is not missed meanwhile."""
        self._aim = self._wanted_since_s = None

    def warning(self, now_s: float) -> Notice | None:
        """Why the camera is not pointed, if it should be."""
        if self._wanted_since_s is None:
            return None
        if now_s - max(self._status_s, self._wanted_since_s) > _ABSENT_AFTER_S:
            return FlightNotice.NO_GIMBAL()
        if self._overridden:
            return FlightNotice.GIMBAL_MOVED()
        taken = self._aim and self._owner not in (_NOBODY, self._us)
        return FlightNotice.GIMBAL_TAKEN() if taken else None

    def due(self, now_s: float) -> list[Any]:
        """All that is to be sent now."""
        outgoing = self._requests(now_s)
        known = now_s - self._status_s <= _REPORT_LASTS_S
        if self._aim is None or self._overridden:
            self._locked = False
            # A claim of ours may be on its way. PX4 would let a release clear part of another's.
            ours = self._owner == self._us and known
            if (self._claimed and self._owner in (_NOBODY, self._us)) or (
                ours and now_s - self._configured_s >= _CONFIGURE_AGAIN_S
            ):
                outgoing.append(self._configure(_RELEASE, _RELEASE, now_s))
            self._claimed = False
        elif known and self._owner == self._us:
            self._claimed = True
            if self._is_time_to_aim(now_s):
                self._aimed_s = now_s
                outgoing.append(self._attitude(self._aim))
        elif known and self._owner == _NOBODY and now_s - self._configured_s >= _CONFIGURE_AGAIN_S:
            self._claimed = True
            outgoing.append(self._configure(*self._us, now_s))
        return outgoing

    def _requests(self, now_s: float) -> list[Any]:
        heard_s = {_STATUS: self._status_s} | (
            {} if self._guarded else {_ATTITUDE: self._attitude_s}
        )
        missing = [number for number, at_s in heard_s.items() if now_s - at_s > 3 * _PERIOD_S]
        if self._wanted_since_s is None or not missing or now_s - self._asked_s < _ASK_AGAIN_S:
            return []
        self._asked_s = now_s
        return [messages.stream_request(self._system_id, number, _PERIOD_S) for number in heard_s]

    def _is_time_to_aim(self, now_s: float) -> bool:
        if now_s - self._attitude_s <= _REPORT_LASTS_S:
            return self._attitude_s > self._aimed_s
        return now_s - self._aimed_s >= _PERIOD_S - 1e-6

    def _configure(self, system_id: int, component_id: int, now_s: float) -> Any:
        self._configured_s = now_s
        number = mavlink.MAV_CMD_DO_GIMBAL_MANAGER_CONFIGURE
        ids = system_id, component_id, _UNCHANGED, _UNCHANGED
        return messages.command(self._system_id, number, *ids, 0, 0, self._device or 0)

    def _attitude(self, aim: CameraAim) -> Any:
        """PX4 does not take GIMBAL_MANAGER_SET_PITCHYAW."""
        pitch, yaw = max(aim.pitch_rad, _STEEPEST_RAD) / 2, aim.bearing_rad / 2
        quaternion = [
            math.cos(pitch) * math.cos(yaw),
            -math.sin(pitch) * math.sin(yaw),
            math.sin(pitch) * math.cos(yaw),
            math.cos(pitch) * math.sin(yaw),
        ]
        target = self._system_id, messages.AUTOPILOT_COMPONENT
        return mavlink.MAVLink_gimbal_manager_set_attitude_message(
            *target, _EARTH_FRAME, self._device or 0, quaternion, *[math.nan] * 3
        )
