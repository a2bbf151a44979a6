"""Commands to the autopilot, its refusals, and the requests for its mode."""

from __future__ import annotations

import math
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.autopilot.firmware.profile import Profile
from esd_planner.autopilot.transport import messages
from esd_planner.model.catalogue import ControlNotice
from esd_planner.model.notices import Notice
from esd_planner.model.vehicle import Command

_GOOD_RESULTS = (mavlink.MAV_RESULT_ACCEPTED, mavlink.MAV_RESULT_IN_PROGRESS)
_EXPLAINS_FOR_S = 1.0
"""A warning that the autopilot sends this soon after a command is taken as its reason."""

_POLL_PERIOD_S = 0.2
_POLL_RETRY_S, _RETRIES_S = 0.05, 1.0


class Commands:
    """Sends each command once. Whether it worked shows in the heartbeat, not in the answer."""

    def __init__(self, system_id: int, profile: Profile, component_id: int) -> None:
        self._system_id, self._profile, self._component_id = system_id, profile, component_id
        self._outbox: list[Any] = []
        self._last: Command | None = None
        self._number: int | None = None
        self._sent_s = -math.inf
        self._verdict = ""
        self._reason = ""

    @property
    def refusal(self) -> Notice | None:
        """Why the last command was refused, if it was."""
        if not (self._last and self._verdict):
            return None
        because = f" ({self._reason})" if self._reason else ""
        return ControlNotice.REFUSED(
            command=self._last.value, result=self._verdict, because=because
        )

    def send(self, command: Command, take_off_height_m: float, now_s: float) -> None:
        """Queue a command."""
        if command is Command.ARM:
            message = messages.command(self._system_id, mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)
        elif command is not Command.TAKE_OFF:
            message = self._mode_request(self._profile.MODE_REQUESTS[command])
        elif self._profile.habits.needs_take_off:
            message = messages.command(self._system_id, mavlink.MAV_CMD_NAV_TAKEOFF)
            message.param7 = take_off_height_m
        else:
            return
        if command is not self._last:
            self._verdict = self._reason = ""
        self._last, self._number, self._sent_s = command, message.command, now_s
        self._outbox.append(message)

    def send_hold(self) -> None:
        """Queue the request for a mode that holds without us, if the firmware needs one."""
        if self._profile.HOLD_REQUEST:
            self._outbox.append(self._mode_request(self._profile.HOLD_REQUEST))

    def ask_mode(self) -> None:
        """Queue a request for a heartbeat: PX4's next one may be a second away."""
        heartbeat_id = mavlink.MAVLINK_MSG_ID_HEARTBEAT
        self._outbox.append(messages.message_request(self._system_id, heartbeat_id))

    def receive(self, message: Any, now_s: float) -> None:
        """Take a COMMAND_ACK or a STATUSTEXT."""
        if message.get_type() == "STATUSTEXT":
            is_warning = message.severity <= mavlink.MAV_SEVERITY_WARNING
            if is_warning and not message.chunk_seq and now_s - self._sent_s <= _EXPLAINS_FOR_S:
                self._reason = "".join(filter(str.isprintable, message.text)).strip()
        elif message.command == self._number and messages.is_for_us(message, self._component_id):
            if message.result in _GOOD_RESULTS:
                self._verdict = self._reason = ""
                self.ask_mode()
            else:
                self._verdict = messages.enum_name("MAV_RESULT", message.result)

    def due(self) -> list[Any]:
        """All that has been queued."""
        queued, self._outbox = self._outbox, []
        return queued

    def _mode_request(self, mode: tuple[int, int]) -> Any:
        custom = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
        return messages.command(self._system_id, mavlink.MAV_CMD_DO_SET_MODE, custom, *mode)


class ModePoll:
    """Asks for the heartbeat, which PX4 cannot be told to send more often than once a second.

    A takeover or a failsafe then shows within a fifth of a second. The answers also prove that the
    autopilot hears us. Otherwise we would track on in thought while ArduCopter hovers, or end PX4's
    failsafe unnoticed between two heartbeats. One that has never answered is not expected to.
    """

    def __init__(self, system_id: int, component_id: int) -> None:
        self._system_id, self._component_id = system_id, component_id
        self.in_doubt = False
        """Whether we have stood still, and no request has been answered since."""
        self._answered_s: float | None = None
        self._asked_s = -math.inf

    def receive(self, message: Any, now_s: float) -> None:
        """Take any of the autopilot's messages. Even a refusal shows that it hears us."""
        is_ack = message.get_msgId() == mavlink.MAVLINK_MSG_ID_COMMAND_ACK
        if is_ack and messages.is_for_us(message, self._component_id):
            self._answered_s = now_s
            self.in_doubt &= self._asked_s == -math.inf

    def allow(self, duration_s: float, *, doubt: bool) -> None:
        """Do not count a time in which we could not ask. After a long one, `doubt` the link."""
        if self._answered_s is not None:
            self._answered_s += duration_s
            if doubt:
                self.in_doubt, self._asked_s = True, -math.inf

    def unanswered_s(self, now_s: float) -> float:
        """For how long we have asked in vain."""
        return 0.0 if self._answered_s is None else now_s - self._answered_s

    def due(self, now_s: float, *, wanted: bool) -> list[Any]:
        """The request, if it is time for one."""
        if not wanted:
            self._answered_s, self.in_doubt = self._answered_s and now_s, False
            return []
        overdue = _POLL_PERIOD_S + _POLL_RETRY_S < self.unanswered_s(now_s) < _RETRIES_S
        if now_s - self._asked_s < (_POLL_RETRY_S if overdue else _POLL_PERIOD_S) - 1e-6:
            return []
        self._asked_s = now_s
        return [messages.message_request(self._system_id, mavlink.MAVLINK_MSG_ID_HEARTBEAT)]
