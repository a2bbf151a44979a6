"""Incidents from a topic or a click in RViz: set, moved and cleared by name.

An incident is a NavSatFix whose `header.frame_id` is its name. The same name again moves it.
STATUS_NO_FIX clears it, or without a name clears all.
"""

from __future__ import annotations

from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PointStamped
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import NavSatFix, NavSatStatus

from esd_planner.model.catalogue import FleetNotice
from esd_planner.model.decision import Reply
from esd_planner.model.frames import GeoPoint
from esd_planner.model.notices import Notice
from esd_planner.ros.common.clock import steady_timer
from esd_planner.ros.common.console_log import ConsoleLog
from esd_planner.ros.common.diagnostics import OK, WARN, row
from esd_planner.ros.common.endpoints import resolve_topics, serve, subscribe
from esd_planner.ros.common.map_frame import FRAME_ID, MapFrame
from esd_planner.ros.common.messages import GLOBAL_FRAME_ID

DEFAULT_NAME = "incident"
CLICK_TOPIC = "/clicked_point"

_DEPTH = 1000
_SEARCH_PERIOD_S = 1.0
_REFUSALS_KEPT = 20


class Incidents:
    """Hears incidents, and tells `on_change` of each new position, or None when one is cleared."""

    def __init__(
        self,
        node: Node,
        topic: str,
        map_frame: MapFrame,
        on_change: Callable[[str, GeoPoint | None], Reply],
    ) -> None:
        self.open: dict[str, GeoPoint] = {}
        """Those that were accepted, oldest first."""
        self.refusals: dict[str, Notice] = {}
        """Why an incident's last position was refused, by its name."""
        self._node, self._map, self._on_change = node, map_frame, on_change
        self._log = ConsoleLog(node.get_logger())
        (self._topic,) = resolve_topics(node, "incident_topic", [topic])
        self._qualities: list[tuple[ReliabilityPolicy, DurabilityPolicy]] = []
        self._subscribe(ReliabilityPolicy.RELIABLE, DurabilityPolicy.VOLATILE)
        subscribe(node, PointStamped, CLICK_TOPIC, self._click, QoSProfile(depth=1))
        serve(node, "~/clear_incidents", self._clear_all)
        steady_timer(node, _SEARCH_PERIOD_S, self._match_publishers)

    def row(self) -> DiagnosticStatus:
        """The open incidents and the refused ones, for `/diagnostics`."""
        refused = self.refusals.values()
        message = "; ".join([f"{len(self.open)} open", *refused])
        origin = self._map.frame.origin if self._map.frame else None
        return row("incidents", WARN if refused else OK, message, map_origin=origin)

    def _subscribe(self, reliability: ReliabilityPolicy, durability: DurabilityPolicy) -> None:
        if (reliability, durability) not in self._qualities:
            self._qualities.append((reliability, durability))
            qos = QoSProfile(depth=_DEPTH, reliability=reliability, durability=durability)
            subscribe(self._node, NavSatFix, self._topic, self._receive, qos)

    def _match_publishers(self) -> None:
        """No one subscription is reliable, hears best effort, and gets what was latched."""
        for publisher in self._node.get_publishers_info_by_topic(self._topic):
            qos = publisher.qos_profile
            if qos.reliability == ReliabilityPolicy.BEST_EFFORT:
                self._subscribe(ReliabilityPolicy.BEST_EFFORT, DurabilityPolicy.VOLATILE)
            elif qos.durability == DurabilityPolicy.TRANSIENT_LOCAL:
                self._subscribe(ReliabilityPolicy.RELIABLE, DurabilityPolicy.TRANSIENT_LOCAL)

    def _receive(self, message: NavSatFix) -> None:
        # A position of our own, such as the bridge's of a vehicle to follow, bears no name.
        name = "" if message.header.frame_id == GLOBAL_FRAME_ID else message.header.frame_id
        if message.status.status != NavSatStatus.STATUS_NO_FIX:
            self._place(name or DEFAULT_NAME, GeoPoint(message.latitude, message.longitude))
        elif name:
            self._clear(name)
        else:
            self._clear_all()

    def _click(self, message: PointStamped) -> None:
        if (frame_id := message.header.frame_id) != FRAME_ID:
            self._refuse(DEFAULT_NAME, FleetNotice.WRONG_FRAME(frame=frame_id))
        elif self._map.frame is None:
            self._refuse(DEFAULT_NAME, FleetNotice.NO_MAP())
        else:
            clicked_m = complex(message.point.x, message.point.y)
            self._place(DEFAULT_NAME, self._map.frame.to_geo(clicked_m))

    def _place(self, name: str, point: GeoPoint) -> None:
        if defect := point.defect():
            self._refuse(name, FleetNotice.BAD_POSITION(which="position", defect=defect))
            return
        if self.open.get(name) != point:
            reply = self._on_change(name, point)
            if not reply.accepted:
                self._refuse(name, reply.message)
                return
            if name not in self.open:
                self._node.get_logger().info(f"Incident {name!r}: {reply.message}")
            self.open[name] = point
        self.refusals.pop(name, None)

    def _clear(self, name: str) -> None:
        self.refusals.pop(name, None)
        # Also if it is not open here: a restarted centre may learn of it only later.
        reply = self._on_change(name, None)
        if not reply.accepted:
            self._refuse(name, reply.message)
        elif self.open.pop(name, None):
            self._node.get_logger().info(f"Incident {name!r} is cleared")

    def _clear_all(self) -> Reply:
        count = len(self.open)
        self.refusals.clear()
        # Newest first, so that no aircraft sets out for one that was only queued.
        for name in reversed(list(self.open)):
            self._clear(name)
        return Reply(not self.open, f"cleared {count - len(self.open)} of {count} incidents")

    def _refuse(self, name: str, cause: str) -> None:
        self.refusals[name] = FleetNotice.REFUSED(name=name, cause=cause)
        self._log.post([self.refusals[name]])
        if len(self.refusals) > _REFUSALS_KEPT:
            del self.refusals[next(iter(self.refusals))]


class IncidentQueue(Incidents):
    """Those of one aircraft: `fly_to` gets the oldest, and the others wait their turn."""

    def __init__(
        self,
        node: Node,
        topic: str,
        map_frame: MapFrame,
        fly_to: Callable[[GeoPoint | None], Reply],
    ) -> None:
        self._fly_to = fly_to
        super().__init__(node, topic, map_frame, self._change)

    def _change(self, name: str, point: GeoPoint | None) -> Reply:
        served, *waiting = list(self.open) or [name]
        if name != served:
            return Reply(True, FleetNotice.QUEUED(name=served))
        if point is None:
            for successor in waiting:
                if (reply := self._fly_to(self.open[successor])).accepted:
                    return reply
                del self.open[successor]
                self._refuse(successor, reply.message)
        return self._fly_to(point)
