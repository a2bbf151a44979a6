"""Downloads the autopilot's polygon and circle fences with MAVLink's mission protocol."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.autopilot.messages import AUTOPILOT_COMPONENT, is_for_us, point_from_e7
from esd_planner.guidance.frames import GeoPoint
from esd_planner.guidance.vehicle import Circle, Fence

_FENCE: int = mavlink.MAV_MISSION_TYPE_FENCE
_POLYGON_IN: int = mavlink.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION
_POLYGON_OUT: int = mavlink.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION
_CIRCLE_IN: int = mavlink.MAV_CMD_NAV_FENCE_CIRCLE_INCLUSION
_CIRCLE_OUT: int = mavlink.MAV_CMD_NAV_FENCE_CIRCLE_EXCLUSION

_RETRY_S = 0.5
_ATTEMPTS = 10
# Nothing that pymavlink decodes tells a bystander that a ground station has changed the fence.
_REFRESH_S = 10.0


class FenceReader:
    """A download that fails leaves the last good fence in place."""

    def __init__(self, system_id: int) -> None:
        self.shapes = Fence()
        self.settled = False
        """Whether a download has ended, well or badly."""
        self.problem = ""
        self._target = system_id, AUTOPILOT_COMPONENT
        self._count: int | None = None
        self._items: list[Any] = []
        self._attempts = 0
        self._ask_s = -math.inf

    def receive(self, reply: Any) -> None:
        """Take a MISSION_COUNT or a MISSION_ITEM_INT."""
        if not (self._attempts and reply.mission_type == _FENCE and is_for_us(reply)):
            return
        if reply.get_type() == "MISSION_COUNT":
            if reply.count == self._count:
                return
            self._count, self._items = reply.count, []
        elif reply.seq == len(self._items) < (self._count or 0):
            self._items.append(reply)
        else:
            return
        self._attempts, self._ask_s = 1, -math.inf

    def due(self, now_s: float) -> list[Any]:
        """The next step of the download, if it is time for one."""
        if now_s < self._ask_s:
            return []
        if self._count == len(self._items):
            try:
                self.shapes = _assemble(self._items)
                self._finish(now_s, "")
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
        self.problem = cause and f"the polygon fence cannot be read, and may be crossed: {cause}"
        self._count, self._items, self._attempts = None, [], 0
        self._ask_s = now_s + _REFRESH_S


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
        start += length  # any other item, such as a return point, fences nothing
    return Fence(keep_in=tuple(keep_in), keep_out=tuple(keep_out))


def _point(item: Any) -> GeoPoint:
    point = point_from_e7(item.x, item.y)
    if defect := point.defect():
        raise ValueError(f"item {item.seq} is {defect}")
    return point
