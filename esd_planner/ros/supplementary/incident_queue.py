"""One aircraft, several incidents: the oldest is served, and the others wait their turn."""

from __future__ import annotations

from collections.abc import Callable

from esd_planner.model.catalogue import (
    FleetNotice,
)
from esd_planner.model.decision import Reply
from esd_planner.model.frames import GeoPoint
from esd_planner.model.notices import Notice


class IncidentQueue:
    """Passes one incident at a time to `serve`, which may refuse it."""

    def __init__(
        self, serve: Callable[[GeoPoint | None], Reply], warn: Callable[[Notice], object]
    ) -> None:
        self._serve, self._warn = serve, warn
        self._served: str | None = None
        self._waiting: dict[str, GeoPoint] = {}

    def change(self, name: str, point: GeoPoint | None) -> Reply:
        """Set or move an incident, or with None clear it."""
        if self._served in (None, name):
            return self._serve_next() if point is None else self._take(name, point)
        if point is None:
            self._waiting.pop(name, None)
            return Reply(True, "it no longer waits")
        self._waiting[name] = point
        return Reply(True, FleetNotice.QUEUED(name=self._served))

    def _take(self, name: str, point: GeoPoint) -> Reply:
        reply = self._serve(point)
        if reply.accepted:
            self._served = name
        return reply

    def _serve_next(self) -> Reply:
        while self._waiting:
            name = next(iter(self._waiting))
            reply = self._take(name, self._waiting.pop(name))
            if reply.accepted:
                return reply
            self._warn(FleetNotice.REFUSED(name=name, cause=reply.message))
        reply = self._serve(None)
        if reply.accepted:
            self._served = None
        return reply
