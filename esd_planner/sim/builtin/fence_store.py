"""The simulated autopilot's polygon and circle fences, and MAVLink's mission protocol for them."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.model.frames import Vector
from esd_planner.sim.builtin.site import Site

_FENCE = mavlink.MAV_MISSION_TYPE_FENCE
_POLYGON_IN = mavlink.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION
_POLYGON_OUT = mavlink.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION
_CIRCLE_IN = mavlink.MAV_CMD_NAV_FENCE_CIRCLE_INCLUSION
_CIRCLE_OUT = mavlink.MAV_CMD_NAV_FENCE_CIRCLE_EXCLUSION


@dataclass(frozen=True, slots=True)
class _Shape:
    keep_in: bool
    points_m: Sequence[Vector]
    radius_m: float | None

    def contains(self, point_m: Vector) -> bool:
        if self.radius_m is not None:
            return abs(point_m - self.points_m[0]) <= self.radius_m
        inside = False
        a = self.points_m[-1] - point_m
        for vertex_m in self.points_m:
            b = vertex_m - point_m
            # Count the edges that cross the ray due east of the point.
            if (a.imag > 0) != (b.imag > 0):
                inside ^= a.real - a.imag * (b.real - a.real) / (b.imag - a.imag) > 0
            a = b
        return inside


class FenceStore:
    """The fence items that a ground station has uploaded. Other missions are always empty."""

    REQUESTS = frozenset(
        {
            "MISSION_REQUEST_LIST",
            "MISSION_REQUEST_INT",
            "MISSION_REQUEST",
            "MISSION_COUNT",
            "MISSION_ITEM_INT",
            "MISSION_CLEAR_ALL",
        }
    )

    def __init__(self, site: Site) -> None:
        self._site = site
        self._items: list[Any] = []
        self._shapes: list[_Shape] = []
        self._upload: list[Any] = []
        self._upload_count = 0

    @property
    def checksum(self) -> int:
        """Changes with the fence, and is 0 without one."""
        return zlib.crc32("".join(map(str, self._items)).encode())

    def allows(self, point_m: Vector, *, union: bool = False) -> bool:
        """Whether a point is in no exclusion and every inclusion; with `union`, any inclusion."""
        inside = [shape.contains(point_m) for shape in self._shapes if shape.keep_in]
        included = any(inside) if union and inside else all(inside)
        return included and not any(s.contains(point_m) for s in self._shapes if not s.keep_in)

    def answer(self, request: Any) -> list[Any]:
        """The replies to one of REQUESTS."""
        kind, mission_type = request.get_type(), request.mission_type
        items = self._items if mission_type == _FENCE else []
        if kind == "MISSION_REQUEST_LIST":
            return [mavlink.MAVLink_mission_count_message(*_to(request), len(items), mission_type)]
        if kind in ("MISSION_REQUEST_INT", "MISSION_REQUEST"):
            if request.seq >= len(items):
                return [_acknowledge(request, mavlink.MAV_MISSION_INVALID_SEQUENCE)]
            return [_item_message(request, items[request.seq])]
        if mission_type != _FENCE:
            return [_acknowledge(request, mavlink.MAV_MISSION_UNSUPPORTED)]
        return [self._take_upload(request)]

    def _take_upload(self, request: Any) -> Any:
        if request.get_type() != "MISSION_ITEM_INT":
            self._upload = []
            self._upload_count = request.count if request.get_type() == "MISSION_COUNT" else 0
        elif request.seq == len(self._upload) < self._upload_count:
            self._upload.append(request)
        else:
            return _acknowledge(request, mavlink.MAV_MISSION_INVALID_SEQUENCE)
        if len(self._upload) < self._upload_count:
            return mavlink.MAVLink_mission_request_int_message(
                *_to(request), len(self._upload), _FENCE
            )
        accepted = self._adopt(self._upload)
        return _acknowledge(
            request, mavlink.MAV_MISSION_ACCEPTED if accepted else mavlink.MAV_MISSION_ERROR
        )

    def _adopt(self, items: list[Any]) -> bool:
        """Make `items` the fence, unless a polygon among them is incomplete."""
        shapes, start = [], 0
        while start < len(items):
            # Its first parameter is a polygon's number of vertices, or a circle's radius in metres.
            first = items[start]
            polygon = first.command in (_POLYGON_IN, _POLYGON_OUT)
            if polygon and not 3 <= first.param1 <= len(items) - start:
                return False
            part = items[start : start + (int(first.param1) if polygon else 1)]
            start += len(part)
            if polygon or first.command in (_CIRCLE_IN, _CIRCLE_OUT):
                points_m = [self._site.to_local(i.x, i.y) for i in part]
                keep_in = first.command in (_POLYGON_IN, _CIRCLE_IN)
                shapes.append(_Shape(keep_in, points_m, None if polygon else first.param1))
        self._items, self._shapes = items, shapes
        return True


def _to(request: Any) -> tuple[int, int]:
    return request.get_srcSystem(), request.get_srcComponent()


def _acknowledge(request: Any, result: int) -> Any:
    return mavlink.MAVLink_mission_ack_message(*_to(request), result, request.mission_type)


def _item_message(request: Any, item: Any) -> Any:
    return mavlink.MAVLink_mission_item_int_message(
        *_to(request),
        seq=request.seq,
        frame=mavlink.MAV_FRAME_GLOBAL,
        command=item.command,
        current=0,
        autocontinue=0,
        param1=float(item.param1),
        param2=0.0,
        param3=0.0,
        param4=0.0,
        x=item.x,
        y=item.y,
        z=0.0,
        mission_type=_FENCE,
    )
