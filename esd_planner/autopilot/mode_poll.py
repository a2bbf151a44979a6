"""Asks PX4 for its heartbeat, which it cannot be told to send more often than once a second.

A takeover or a failsafe then shows within a fifth of a second. The answers also prove that PX4
hears us: if only that direction failed for a little over a second, our setpoints would otherwise
end its failsafe between two heartbeats, unnoticed.
"""

from __future__ import annotations

import math
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.autopilot.transport import messages

_PERIOD_S = 0.2
_RETRY_S = 0.05


class ModePoll:
    """An autopilot that has never answered is not expected to."""

    def __init__(self, system_id: int, component_id: int = messages.OUR_COMPONENT) -> None:
        self._system_id, self._component_id = system_id, component_id
        self._polling = False
        self._answered_s: float | None = None
        self._asked_s = -math.inf

    def receive(self, message: Any, now_s: float) -> None:
        """Take any of the autopilot's messages. Even a refusal shows that it hears us."""
        is_answer = (
            message.get_msgId() == mavlink.MAVLINK_MSG_ID_COMMAND_ACK
            and messages.is_for_us(message, self._component_id)
        )
        if is_answer and self._polling:
            self._answered_s = now_s

    def unanswered_s(self, now_s: float) -> float:
        """The time since the last answer."""
        return 0.0 if self._answered_s is None else now_s - self._answered_s

    def due(self, now_s: float, *, wanted: bool) -> list[Any]:
        """The request, if it is time for one."""
        self._polling = wanted
        if not wanted:
            self._answered_s = None
            return []
        overdue = self.unanswered_s(now_s) > _PERIOD_S + _RETRY_S
        if now_s - self._asked_s < (_RETRY_S if overdue else _PERIOD_S) - 1e-6:
            return []
        self._asked_s = now_s
        return [messages.message_request(self._system_id, mavlink.MAVLINK_MSG_ID_HEARTBEAT)]
