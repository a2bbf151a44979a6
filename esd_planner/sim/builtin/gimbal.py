"""A gimbal that is at once where it is told to be, behind the autopilot's gimbal manager."""

from __future__ import annotations

import math
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

_NOBODY = (0, 0)
_RELEASE = -3


class SimulatedGimbal:
    """PX4 obeys only whoever has the gimbal's control. ArduPilot obeys everybody."""

    def __init__(self, *, guarded: bool) -> None:
        self.owner: tuple[int, int] = _NOBODY
        self.pitch_rad = self.yaw_rad = 0.0
        self.yaw_locked = False
        """Whether the yaw counts from north, and not from the nose."""
        self._guarded = guarded

    def configure(self, command: Any) -> None:
        """Serve MAV_CMD_DO_GIMBAL_MANAGER_CONFIGURE. Anybody may take the control."""
        if command.param1 >= 0:
            self.owner = round(command.param1), round(command.param2)
        elif command.param1 == _RELEASE and self.owner == _sender(command):
            self.owner = _NOBODY

    def set_attitude(self, message: Any) -> None:
        """Take a GIMBAL_MANAGER_SET_ATTITUDE."""
        if self._guarded and self.owner != _sender(message):
            return
        w, x, y, z = message.q
        self.pitch_rad = math.asin(min(max(2 * (w * y - z * x), -1.0), 1.0))
        self.yaw_rad = math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
        self.yaw_locked = bool(message.flags & mavlink.GIMBAL_MANAGER_FLAGS_YAW_LOCK)

    def manager_status(self, uptime_ms: int) -> Any:
        """Who has the control."""
        return mavlink.MAVLink_gimbal_manager_status_message(uptime_ms, 0, 1, *self.owner, 0, 0)

    def attitude_status(self, uptime_ms: int) -> Any:
        """Where it points."""
        pitch, yaw = self.pitch_rad / 2, self.yaw_rad / 2
        level, up = math.cos(pitch), math.sin(pitch)
        q = [level * math.cos(yaw), -up * math.sin(yaw), up * math.cos(yaw), level * math.sin(yaw)]
        flags = mavlink.GIMBAL_DEVICE_FLAGS_YAW_LOCK * self.yaw_locked
        return mavlink.MAVLink_gimbal_device_attitude_status_message(
            0, 0, uptime_ms, flags, q, *[math.nan] * 3, 0
        )


def _sender(message: Any) -> tuple[int, int]:
    return message.get_srcSystem(), message.get_srcComponent()
