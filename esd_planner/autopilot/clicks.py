"""A ground station's "fly here", which on ArduCopter uses the same mode as our setpoints.

We see neither the command nor its answer. But ArduCopter reports a POSITION_TARGET_GLOBAL_INT in
GUIDED only while it flies to a fixed place, and so not for our setpoints, which have a velocity.
"""

from __future__ import annotations

import math
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.autopilot.transport import messages

DESTINATION: int = mavlink.MAVLINK_MSG_ID_POSITION_TARGET_GLOBAL_INT

_WATCH_PERIOD_S = 0.005
"""Our next setpoint ends the reports, so one must fit in before it. Until a click none is sent."""
_ASK_AGAIN_S = 2.0
_PLACE_FOLLOWS_S = 0.7
"""Mission Planner selects the mode first, and sends the place after it."""
_POSITION_ONLY = 0x0DF8


class Clicks:
    """Tells a "fly here" from a hand-over, and puts one back that we have overwritten."""

    def __init__(self, system_id: int) -> None:
        self.stands = False
        """Whether the aircraft is in GUIDED for a click."""
        self._system_id = system_id
        self._guided_s = math.inf
        self._taken_back_s = self._asked_s = -math.inf
        self._watching = False
        self._outbox: list[Any] = []

    def follow_mode(self, now_s: float, *, guided: bool) -> None:
        """Take each heartbeat."""
        self.stands &= guided
        self._guided_s = min(self._guided_s, now_s) if guided else math.inf

    def may_come(self, now_s: float) -> bool:
        """Whether GUIDED is so new that a click's place may still be on its way."""
        return 0.0 <= now_s - self._guided_s < _PLACE_FOLLOWS_S

    def receive(self, report: Any, now_s: float, *, streaming: bool) -> bool:
        """Take a POSITION_TARGET_GLOBAL_INT, and say whether it shows a new click."""
        if self.stands or self._guided_s > now_s or now_s - self._taken_back_s < _PLACE_FOLLOWS_S:
            return False
        self.stands = True
        if streaming:  # A setpoint of ours may be on its way.
            target = self._system_id, messages.AUTOPILOT_COMPONENT
            place = report.lat_int, report.lon_int, report.alt
            self._outbox.append(
                mavlink.MAVLink_set_position_target_global_int_message(
                    0, *target, mavlink.MAV_FRAME_GLOBAL_INT, _POSITION_ONLY, *place, *[0.0] * 8
                )
            )
        return True

    def take_back(self, now_s: float) -> None:
        """The operator has told us to fly. Reports go on until our first setpoint arrives."""
        if self.stands:
            self.stands, self._taken_back_s = False, now_s

    def due(self, now_s: float, *, armed: bool) -> list[Any]:
        """What to send now. Other modes report a destination too, and would flood the link."""
        outgoing, self._outbox = self._outbox, []
        watch = armed and self._guided_s <= now_s and not self.stands
        if watch != self._watching or (armed and now_s - self._asked_s >= _ASK_AGAIN_S):
            self._watching, self._asked_s = watch, now_s
            period_s = _WATCH_PERIOD_S if watch else 0.0  # That is the port's own rate.
            outgoing.append(messages.stream_request(self._system_id, DESTINATION, period_s))
        return outgoing
