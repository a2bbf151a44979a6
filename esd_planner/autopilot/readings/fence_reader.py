"""Downloads the autopilot's polygon and circle fences with MAVLink's mission protocol.

PX4 serves one transfer on a port at a time, and ours would break a ground station's. So we wait
while another is seen, and download again only when the fence's id changes. ArduPilot gives no id,
but serves downloads side by side, so it is asked from time to time.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.autopilot.transport.messages import AUTOPILOT_COMPONENT, is_for_us, point_from_e7
from esd_planner.model.catalogue import CheckNotice
from esd_planner.model.frames import GeoPoint
from esd_planner.model.notices import Notice
from esd_planner.model.vehicle import Circle, Fence

_FENCE: int = mavlink.MAV_MISSION_TYPE_FENCE
_POLYGON_IN: int = mavlink.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION
_POLYGON_OUT: int = mavlink.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION
_CIRCLE_IN: int = mavlink.MAV_CMD_NAV_FENCE_CIRCLE_INCLUSION
_CIRCLE_OUT: int = mavlink.MAV_CMD_NAV_FENCE_CIRCLE_EXCLUSION
_RETURN_POINT: int = mavlink.MAV_CMD_NAV_FENCE_RETURN_POINT
_KNOWN_ITEMS = (_POLYGON_IN, _POLYGON_OUT, _CIRCLE_IN, _CIRCLE_OUT, _RETURN_POINT)

_RETRY_S = 0.5
_ATTEMPTS = 10
_REFRESH_S = 10.0
_LISTEN_S = 1.1
"""Before the first download: PX4 sends the fence's id once a second."""
_OTHERS_END_S = 5.0
"""PX4 gives up a transfer that makes no progress for this long."""
_AFTER_UPLOAD_S = 2.0
"""A ground station sends its rally points after the fence, and a router may hide that from us."""
_FENCE_ID = struct.Struct("<10xI")
_V2_HEADER_BYTES = 10

MISSION_MESSAGES: frozenset[int] = frozenset(
    getattr(mavlink, f"MAVLINK_MSG_ID_MISSION_{name}")
    for name in ("COUNT", "CURRENT", "ITEM", "ITEM_INT", "REQUEST", "REQUEST_INT")
)
"""Those that a FenceReader takes."""


class FenceReader:
    """A download that fails leaves the last good fence in place."""

    def __init__(self, system_id: int, component_id: int, *, has_id: bool) -> None:
        """`has_id`: the firmware's MISSION_CURRENT carries the fence's id."""
        self.shapes = Fence()
        self.settled = False
        """Whether a download has ended, well or badly."""
        self.problem: Notice | None = None
        self._target = system_id, AUTOPILOT_COMPONENT
        self._count: int | None = None
        self._items: list[Any] = []
        self._attempts = 0
        self._ask_s = -math.inf
        self._component_id, self._has_id = component_id, has_id
        self._wait_s = _LISTEN_S if has_id else 0.0
        self._quiet_s = -math.inf
        self._fence_id: int | None = None
        self._is_current = self._unchanged = False
        self._others_step: tuple[int, int, int] | None = None

    def receive(self, reply: Any) -> None:
        """Take one of MISSION_MESSAGES, whoever it is for."""
        if reply.get_type() == "MISSION_CURRENT":
            if self._has_id:
                self._take_id(_fence_id(reply))
        elif not is_for_us(reply, self._component_id):
            step = reply.get_msgId(), reply.mission_type, getattr(reply, "seq", 0)
            if self._has_id and step != self._others_step:
                self._wait_s, self._others_step = _OTHERS_END_S, step
        elif self._attempts and reply.mission_type == _FENCE:
            self._take(reply)

    def _take_id(self, fence_id: int | None) -> None:
        if fence_id is None:
            return
        if fence_id == self._fence_id:
            self._unchanged = self._is_current
        elif self.settled or self._attempts:
            self._wait_s = max(self._wait_s, _AFTER_UPLOAD_S)
            self._unchanged = self._is_current = False
            self._restart(-math.inf)
        self._fence_id = fence_id

    def _take(self, reply: Any) -> None:
        kind, wanted = reply.get_type(), len(self._items)
        if kind == "MISSION_COUNT" and reply.count != self._count:
            self._count, self._items = reply.count, []
        elif kind == "MISSION_ITEM_INT" and reply.seq == wanted < (self._count or 0):
            self._items.append(reply)
        else:
            return
        self._attempts, self._ask_s = 1, -math.inf

    def due(self, now_s: float) -> list[Any]:
        """The next step of the download, if it is time for one."""
        if self._wait_s:
            self._quiet_s, self._wait_s = max(self._quiet_s, now_s + self._wait_s), 0.0
            self._restart(self._ask_s)
        if self._unchanged:
            self._unchanged = False
            self._restart(now_s + _REFRESH_S)
        if now_s < max(self._ask_s, self._quiet_s):
            return []
        if self._count == len(self._items):
            try:
                self.shapes = _assemble(self._items)
                unknown = next((i for i in self._items if i.command not in _KNOWN_ITEMS), None)
                cause = unknown and f"item {unknown.seq} is of the unknown kind {unknown.command}"
                self._finish(now_s, cause or "")
            except ValueError as defect:
                self._finish(now_s, str(defect))
            accepted = mavlink.MAV_MISSION_ACCEPTED
            return [mavlink.MAVLink_mission_ack_message(*self._target, accepted, _FENCE)]
        if self._attempts == _ATTEMPTS:
            self._finish(now_s, "the autopilot does not send it")
            return []
        self._attempts += 1
        self._ask_s = now_s + _RETRY_S
        if self._count is None:
            return [mavlink.MAVLink_mission_request_list_message(*self._target, _FENCE)]
        index = len(self._items)
        return [mavlink.MAVLink_mission_request_int_message(*self._target, index, _FENCE)]

    def _finish(self, now_s: float, cause: str) -> None:
        self.settled = True
        self.problem = CheckNotice.FENCE_DAMAGED(why=cause) if cause else None
        self._is_current = not cause
        self._restart(now_s + _REFRESH_S)

    def _restart(self, at_s: float) -> None:
        self._count, self._items, self._attempts, self._ask_s = None, [], 0, at_s


def _fence_id(current: Any) -> int | None:
    """pymavlink's definition ends before this field. MAVLink 2 leaves out trailing zeros."""
    if hasattr(current, "fence_id"):
        return int(current.fence_id)
    frame = bytes(current.get_msgbuf() or b"")
    if not frame.startswith(b"\xfd"):
        return None
    payload = frame[_V2_HEADER_BYTES:][: frame[1]].ljust(_FENCE_ID.size, b"\0")
    return int(_FENCE_ID.unpack_from(payload)[0])


def _assemble(items: Sequence[Any]) -> Fence:
    """Each vertex is an item whose first parameter is its polygon's number of vertices."""
    keep_in: list[tuple[GeoPoint, ...] | Circle] = []
    keep_out: list[tuple[GeoPoint, ...] | Circle] = []
    start = 0
    while start < len(items):
        first = items[start]
        side = keep_in if first.command in (_POLYGON_IN, _CIRCLE_IN) else keep_out
        length = 1
        if first.command in (_POLYGON_IN, _POLYGON_OUT):
            length = int(first.param1) if 3 <= first.param1 <= len(items) - start else 0
            vertices = items[start : start + length]
            if {(each.command, each.param1) for each in vertices} != {(first.command, length)}:
                raise ValueError(f"the polygon at item {start} is incomplete")
            side.append(tuple(map(_point, vertices)))
        elif first.command in (_CIRCLE_IN, _CIRCLE_OUT):
            if not 0 < first.param1 < math.inf:
                raise ValueError(f"the circle at item {start} has the radius {first.param1:g} m")
            side.append(Circle(_point(first), first.param1))
        start += length  # a return point fences nothing
    return Fence(keep_in=tuple(keep_in), keep_out=tuple(keep_out))


def _point(item: Any) -> GeoPoint:
    point = point_from_e7(item.x, item.y)
    if defect := point.defect():
        raise ValueError(f"item {item.seq} is {defect}")
    return point
