"""Reads the few autopilot parameters that matter to us. Nothing here can write one."""

from __future__ import annotations

import math
import struct
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.autopilot.messages import AUTOPILOT_COMPONENT
from esd_planner.autopilot.profile import Profile

_RETRY_S = 1.0
_ATTEMPTS = 5
_REFRESH_S = 10.0
_BY_NAME = -1


class ParameterReader:
    """Asks by name, again where no answer comes, and anew from time to time."""

    def __init__(self, system_id: int, profile: Profile) -> None:
        self.values: dict[str, float] = {}
        self.settled = False
        """Whether every parameter has come, or has been asked for often enough."""
        self._system_id, self._profile = system_id, profile
        self._names = (*(rule.name for rule in profile.RULES), *profile.FENCE_PARAMETERS)
        self._unanswered = set(self._names)
        self._attempts = 0
        self._ask_s = -math.inf

    def receive(self, report: Any) -> None:
        """Take a PARAM_VALUE, whoever asked for it."""
        if report.param_id not in self._names:
            return
        value = report.param_value
        if self._profile.BIT_CASTS_INTEGERS and report.param_type == mavlink.MAV_PARAM_TYPE_INT32:
            (value,) = struct.unpack("<i", struct.pack("<f", value))
        elif math.isfinite(value):
            value = float(f"{value:.7g}")  # 0.9 travels as 0.89999998
        else:
            return
        self.values[report.param_id] = value
        self._unanswered.discard(report.param_id)
        self.settled |= not self._unanswered

    def due(self, now_s: float) -> list[Any]:
        """The requests to send now."""
        if now_s < self._ask_s:
            return []
        if not self._unanswered or self._attempts == _ATTEMPTS:
            self.settled = True
            self._unanswered, self._attempts = set(self._names), 0
            self._ask_s = now_s + _REFRESH_S
            return []
        self._attempts += 1
        self._ask_s = now_s + _RETRY_S
        return [
            mavlink.MAVLink_param_request_read_message(
                self._system_id, AUTOPILOT_COMPONENT, name.encode(), _BY_NAME
            )
            for name in self._names
            if name in self._unanswered
        ]

    def unread(self) -> list[str]:
        """The parameters that the autopilot should have, and has not reported."""
        excused = {*self.values, *self._profile.NEWER_PARAMETERS}
        return [name for name in self._names if name not in excused]

    def warnings(self) -> list[str]:
        """One line for each unsafe parameter, and one for those that could not be read."""
        lines = [
            rule.warning(self.values[rule.name])
            for rule in self._profile.RULES
            if rule.name in self.values
        ]
        if self.settled and (unread := self.unread()):
            lines.append(
                f"the autopilot does not report {', '.join(unread)}; check in the ground station"
            )
        return [line for line in lines if line]
