"""Our side of the conversation on a MAVLink link. It does no I/O and reads no clock."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.autopilot.autopilot import Autopilot
from esd_planner.autopilot.clicks import DESTINATION
from esd_planner.autopilot.firmware.supported import can_fly
from esd_planner.autopilot.gimbal import GIMBAL_MESSAGES
from esd_planner.autopilot.link_health import HEARTBEAT_LASTS_S
from esd_planner.autopilot.readings.adsb import ADSB_VEHICLE
from esd_planner.autopilot.readings.fence_reader import MISSION_MESSAGES
from esd_planner.autopilot.readings.note_file import FlightNote
from esd_planner.autopilot.readings.telemetry import STREAM_PERIODS_S
from esd_planner.autopilot.setpoints import DESERTED_S, check_setpoint
from esd_planner.autopilot.transport import messages
from esd_planner.autopilot.transport.settings import LinkSettings
from esd_planner.model.catalogue import HomewardNotice, LinkNotice
from esd_planner.model.notices import Level, Notice
from esd_planner.model.vehicle import LinkFault, Orders, VehicleStatus

USED_MESSAGES = frozenset(
    {
        *STREAM_PERIODS_S,
        *MISSION_MESSAGES,
        *GIMBAL_MESSAGES,
        ADSB_VEHICLE,
        DESTINATION,
        mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION,
        mavlink.MAVLINK_MSG_ID_COMMAND_ACK,
        mavlink.MAVLINK_MSG_ID_HEARTBEAT,
        mavlink.MAVLINK_MSG_ID_PARAM_VALUE,
        mavlink.MAVLINK_MSG_ID_STATUSTEXT,
        mavlink.MAVLINK_MSG_ID_TERRAIN_REPORT,
        mavlink.MAVLINK_MSG_ID_TIMESYNC,
    }
)
"""The ids of the messages that the protocol reads. No other needs decoding."""

_HEARTBEAT_PERIOD_S = 1.0
_KEPT_NOTICES = 8

# Longer than a heartbeat's period, so that every autopilot has spoken before we choose one.
_LISTEN_S = 1.2


class MavlinkProtocol:
    """Finds our autopilot among the systems on a link, and then talks to it alone."""

    def __init__(self, settings: LinkSettings, note: FlightNote | None = None) -> None:
        """`note` is what an earlier process has left."""
        target_system, self._component_id = settings.target_system, settings.component_id
        self._note = note
        self.autopilot: Autopilot | None = None
        self._discovery = Discovery(target_system)
        self._system_id = target_system or 1
        self._heartbeat_due_s = -math.inf
        self._namesake_s = -math.inf
        """When another program last sent a heartbeat with our ids."""
        self._notices: deque[Notice] = deque(maxlen=_KEPT_NOTICES)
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
                self._namesake_s = now_s
            if not messages.is_autopilot(message):
                return
            self._discovery.hear(message, now_s)
        if self.autopilot is None:
            self._choose(now_s)
        elif message.get_msgId() == ADSB_VEHICLE:
            # An autopilot may merely forward it, under the receiver's own ids.
            self.autopilot.sky.receive(message, self.autopilot.telemetry.position.place, now_s)
        elif self.is_ours(message):
            self.autopilot.receive(message, now_s)

    def status(self, now_s: float) -> VehicleStatus:
        """The newest that the autopilot has said."""
        if self.autopilot is None:
            if objection := self._discovery.objection():
                return VehicleStatus(waiting_for=objection)
            return VehicleStatus(link_fault=LinkFault.NO_HEARTBEAT)
        status = self.autopilot.status(now_s)
        if now_s - self._namesake_s <= HEARTBEAT_LASTS_S:
            ours = self._component_id
            clash = LinkNotice.ID_CLASH(id=ours, free=193 if ours == 192 else 192)
            status = replace(status, warnings=(*status.warnings, clash))
        if not (doubt := self._discovery.doubt()):
            return status
        if self.autopilot.flown:
            warning = LinkNotice.SECOND_SYSTEM(id=self._system_id, **doubt.values)
            return replace(status, warnings=(*status.warnings, warning))
        return replace(status, waiting_for=doubt, link_fault=LinkFault.SEVERAL_AUTOPILOTS)

    def order(self, orders: Orders, now_s: float) -> None:
        """Take one step's orders. Raises ValueError for a setpoint that must not be flown."""
        if orders.setpoint is not None:
            check_setpoint(orders.setpoint)
        self._notices += orders.notices
        if self.autopilot is not None:
            # The first autopilot to be switched on need not be ours.
            in_doubt = not self.autopilot.flown and self._discovery.doubt()
            self.autopilot.order(Orders() if in_doubt else orders, now_s)

    def due(self, now_s: float) -> list[Any]:
        """All that is to be sent now, unpacked, with our ids in each header."""
        if self.autopilot is None:
            self._choose(now_s)
        outgoing = self.autopilot.due(now_s) if self.autopilot else []
        if self.autopilot and self.autopilot.give_up(now_s):
            self._notices.append(HomewardNotice.DESERTED(time_s=DESERTED_S))
        if now_s >= self._heartbeat_due_s:
            self._heartbeat_due_s = now_s + _HEARTBEAT_PERIOD_S - 1e-6
            outgoing.append(messages.heartbeat())
        while self._notices and self.autopilot and self.autopilot.link_up:
            self._text_id = self._text_id % 0xFFFF + 1
            notice = self._notices.popleft()
            warns = notice.level >= Level.WARNING
            severity = mavlink.MAV_SEVERITY_WARNING if warns else mavlink.MAV_SEVERITY_NOTICE
            outgoing += messages.status_texts(f"ESD {notice}", self._text_id, severity)
        return messages.sent_as(self._system_id, self._component_id, outgoing)

    def _choose(self, now_s: float) -> None:
        if (heartbeat := self._discovery.choose(now_s)) is not None:
            self.autopilot = Autopilot(heartbeat, now_s, self._component_id, self._note)
            self._system_id = self.autopilot.system_id


class Discovery:
    """Which of the autopilots that are heard is ours."""

    def __init__(self, target_system: int) -> None:
        self._wanted = target_system
        self._heartbeats: dict[int, Any] = {}
        self._first_heard_s = math.inf

    def hear(self, heartbeat: Any, now_s: float) -> None:
        """Take any autopilot's heartbeat."""
        self._heartbeats[heartbeat.get_srcSystem()] = heartbeat
        self._first_heard_s = min(self._first_heard_s, now_s)

    def choose(self, now_s: float) -> Any:
        """Our autopilot's newest heartbeat, or None while it is unknown which is ours."""
        if not self._wanted and now_s - self._first_heard_s < _LISTEN_S:
            return None
        heartbeat = self._candidate()
        return heartbeat if heartbeat is not None and can_fly(heartbeat) else None

    def doubt(self) -> Notice | None:
        """The request for `target_system`, if there is a choice and the user has not made it."""
        if self._wanted or len(self._heartbeats) < 2:
            return None
        return LinkNotice.WHICH_SYSTEM(systems=self._listed())

    def objection(self) -> Notice | None:
        """Why none of those that were heard can be chosen. None if we need only listen on."""
        heartbeat = self._candidate()
        if heartbeat is not None and not can_fly(heartbeat):
            vehicle = (
                f"{messages.enum_name('MAV_TYPE', heartbeat.type)} with the autopilot "
                f"{messages.enum_name('MAV_AUTOPILOT', heartbeat.autopilot)}"
            )
            return LinkNotice.OTHER_VEHICLE(id=heartbeat.get_srcSystem(), vehicle=vehicle)
        if self._wanted and self._heartbeats:
            return LinkNotice.NOT_THAT_SYSTEM(id=self._wanted, systems=self._listed())
        return self.doubt()

    def _candidate(self) -> Any:
        if self._wanted or len(self._heartbeats) != 1:
            return self._heartbeats.get(self._wanted)
        return next(iter(self._heartbeats.values()))

    def _listed(self) -> str:
        plural = "s" if len(self._heartbeats) > 1 else ""
        return f"system{plural} {', '.join(map(str, sorted(self._heartbeats)))}"
