"""Our side of the conversation with the autopilot. It does no I/O and reads no clock."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.autopilot.autopilot import Autopilot
from esd_planner.autopilot.readings.fence_reader import MISSION_MESSAGES
from esd_planner.autopilot.readings.home import DatumNote
from esd_planner.autopilot.readings.telemetry import STREAM_PERIODS_S
from esd_planner.autopilot.roster import Discovery, is_autopilot
from esd_planner.autopilot.stream import check_setpoint
from esd_planner.autopilot.transport import messages
from esd_planner.autopilot.transport.settings import LinkSettings
from esd_planner.model.vehicle import Orders, VehicleStatus

USED_MESSAGES = frozenset(
    {
        *STREAM_PERIODS_S,
        *MISSION_MESSAGES,
        mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION,
        mavlink.MAVLINK_MSG_ID_COMMAND_ACK,
        mavlink.MAVLINK_MSG_ID_HEARTBEAT,
        mavlink.MAVLINK_MSG_ID_PARAM_VALUE,
        mavlink.MAVLINK_MSG_ID_STATUSTEXT,
        mavlink.MAVLINK_MSG_ID_TIMESYNC,
    }
)
"""The ids of the messages that the protocol reads. No other needs decoding."""

_HEARTBEAT_PERIOD_S = 1.0
_KEPT_ANNOUNCEMENTS = 8


class MavlinkProtocol:
    """Finds our autopilot among the systems on a link, and then talks to it alone."""

    def __init__(self, settings: LinkSettings | None = None, note: DatumNote | None = None) -> None:
        """`note` is what an earlier process knew of the take-off's height."""
        settings = settings or LinkSettings()
        target_system, self._component_id = settings.target_system, settings.component_id
        self._note = note
        self.autopilot: Autopilot | None = None
        self._discovery = Discovery(target_system)
        self._system_id = target_system or 1
        self._heartbeat_due_s = -math.inf
        self._announcements: deque[str] = deque(maxlen=_KEPT_ANNOUNCEMENTS)
        self._text_id = 0

    def is_ours(self, message: Any) -> bool:
        """Whether our autopilot sent `message`."""
        return bool(
            self.autopilot
            and message.get_srcSystem() == self._system_id
            and message.get_srcComponent() == messages.AUTOPILOT_COMPONENT
        )

    def receive(self, message: Any, now_s: float) -> None:
        """Take one pymavlink message, from anybody on the link."""
        if message.get_msgId() not in USED_MESSAGES:
            return
        if message.get_msgId() == mavlink.MAVLINK_MSG_ID_HEARTBEAT:
            sender = message.get_srcSystem(), message.get_srcComponent()
            if self.autopilot and sender == (self._system_id, self._component_id):
                self.autopilot.hear_namesake(now_s)
            if not is_autopilot(message):
                return
            self._discovery.hear(message, now_s)
        if self.autopilot is None:
            self._choose(now_s)
        elif self.is_ours(message):
            self.autopilot.receive(message, now_s)

    def status(self, now_s: float) -> VehicleStatus:
        """The newest that the autopilot has said."""
        if self.autopilot is None:
            return VehicleStatus(waiting_for=self._discovery.waiting_for())
        status = self.autopilot.status(now_s)
        if not (doubt := self._discovery.doubt()):
            return status
        if self.autopilot.flown:
            warning = f"staying with system {self._system_id}; set {doubt}"
            return replace(status, warnings=(*status.warnings, warning))
        return replace(status, waiting_for=doubt)

    def order(self, orders: Orders, now_s: float) -> None:
        """Take one step's orders. Raises ValueError for a setpoint that must not be flown."""
        if orders.setpoint is not None:
            check_setpoint(orders.setpoint)
        self._announcements.extend(orders.announcements)
        if self.autopilot is not None:
            # The first autopilot to be switched on need not be ours.
            in_doubt = not self.autopilot.flown and self._discovery.doubt()
            self.autopilot.order(Orders() if in_doubt else orders, now_s)

    def due(self, now_s: float) -> list[Any]:
        """All that is to be sent now, unpacked, with our ids in each header."""
        if self.autopilot is None:
            self._choose(now_s)
        outgoing = self.autopilot.due(now_s) if self.autopilot else []
        if now_s >= self._heartbeat_due_s:
            self._heartbeat_due_s = now_s + _HEARTBEAT_PERIOD_S - 1e-6
            outgoing.append(messages.heartbeat())
        while self._announcements and self.autopilot and self.autopilot.link_up:
            self._text_id = self._text_id % 0xFFFF + 1
            outgoing += messages.status_texts(self._announcements.popleft(), self._text_id)
        return messages.sent_as(self._system_id, self._component_id, outgoing)

    def _choose(self, now_s: float) -> None:
        if (heartbeat := self._discovery.choose(now_s)) is not None:
            self.autopilot = Autopilot(heartbeat, now_s, self._component_id, self._note)
            self._system_id = self.autopilot.system_id
