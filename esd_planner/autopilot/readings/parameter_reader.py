"""Reads the few autopilot parameters that matter to us. Nothing here can write one."""

from __future__ import annotations

import math
import struct
from collections import Counter
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.autopilot.firmware.profile import Parameters, Profile, Release
from esd_planner.autopilot.transport.messages import AUTOPILOT_COMPONENT

_RETRY_S = 1.0
_ATTEMPTS = 5
_OTHER_NAME_AFTER = 2
"""Attempts. A development build has the next version's number before it has all its names."""
_REFRESH_S = 10.0
_BY_NAME = -1


class ParameterReader:
    """Asks by name, again where no answer comes, and anew from time to time.

    Most releases answer an unknown name with silence. So a parameter counts as lacking, and is
    asked for no more, after five times as many requests as any other has needed.
    """

    def __init__(self, system_id: int, profile: Profile) -> None:
        self.values = Parameters()
        self.settled = False
        """Whether every parameter has come, or has been asked for often enough."""
        self.release: Release | None = None
        """Picks the names, once it is known."""
        self._system_id, self._profile = system_id, profile
        self._known = {*profile.parameter_names(None), *profile.FOREIGN_PARAMETERS}
        self._answered: set[str] = set()
        self._lacking: set[str] = set()
        self._asked: Counter[str] = Counter()
        self._most_needed = 0
        self._attempts = 0
        self._ask_s = -math.inf

    def receive(self, report: Any) -> None:
        """Take a PARAM_VALUE, whoever asked for it."""
        name = report.param_id
        if name not in self._known:
            return
        value = report.param_value
        if self._profile.BIT_CASTS_INTEGERS and report.param_type == mavlink.MAV_PARAM_TYPE_INT32:
            (value,) = struct.unpack("<i", struct.pack("<f", value))
        elif math.isfinite(value):
            value = float(f"{value:.7g}")  # 0.9 travels as 0.89999998
        else:
            return
        if name not in self.values:
            self._most_needed = max(self._most_needed, self._asked[name])
        self.values[name] = value
        self._answered.add(name)
        self.settled = self.settled or (self._attempts > 0 and not self._unanswered())

    def due(self, now_s: float) -> list[Any]:
        """The requests to send now."""
        if now_s < self._ask_s:
            return []
        if patience := _ATTEMPTS * self._most_needed:
            self._lacking |= {name for name in self._expected() if self._asked[name] >= patience}
        names = self._unanswered()
        if not names or self._attempts == _ATTEMPTS:
            self.settled = True
            self._answered, self._attempts = set(), 0
            self._ask_s = now_s + _REFRESH_S
            return []
        unheard = [name for name in names if name not in self.values]
        overdue = [name for name in unheard if self._asked[name] >= _OTHER_NAME_AFTER]
        names += [other for name in overdue for other in self._profile.other_names(name)]
        if not self.settled:
            names = [*self._profile.FOREIGN_PARAMETERS, *names]
        self._asked.update(name for name in set(names) if name not in self.values)
        self._attempts += 1
        self._ask_s = now_s + _RETRY_S
        return [
            mavlink.MAVLink_param_request_read_message(
                self._system_id, AUTOPILOT_COMPONENT, name.encode(), _BY_NAME
            )
            for name in dict.fromkeys(names)
        ]

    def unread(self) -> list[str]:
        """The parameters that the autopilot should have, and has not reported."""
        profile = self._profile
        added = {name for name in profile.NEWER_PARAMETERS if not profile.other_names(name)}
        return [name for name in self._expected() if name not in self.values and name not in added]

    def _expected(self) -> list[str]:
        """The parameters of this release, each by the name under which it has come, if it has."""
        names = self._profile.parameter_names(self.release)
        return [*dict.fromkeys(map(self._as_heard, names))]

    def _as_heard(self, name: str) -> str:
        names = () if name in self.values else self._profile.other_names(name)
        return next((other for other in names if other in self.values), name)

    def _unanswered(self) -> list[str]:
        done = self._answered | (self._lacking - self.values.keys())
        return [name for name in self._expected() if name not in done]
