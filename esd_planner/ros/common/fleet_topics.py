"""The topics between a control centre and its aircraft.

NODE/assignment   the centre's order to one aircraft
FLEET/reports     every aircraft's report, heard by the centre and by the other aircraft
FLEET/incidents   the centre's open incidents
FLEET/memory      each aircraft's copy of those, for the centre's successor
"""

from __future__ import annotations

from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from esd_planner.fleet.reports import Report
from esd_planner.model.catalogue import FleetNotice
from esd_planner.ros.common.clock import FlightClock
from esd_planner.ros.common.console_log import ConsoleLog
from esd_planner.ros.common.endpoints import listen, resolve_topics
from esd_planner.ros.common.fleet_messages import read_report

ORDER_TOPIC = "assignment"
LATCHED = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)

# One subscription hears every aircraft, and their reports may all come at once.
_REPORTS_QUEUED = 500


class FleetTopics:
    """The full names of the topics under the parameter `fleet`."""

    def __init__(self, node: Node, fleet: str) -> None:
        names = [f"{fleet.rstrip('/')}/{name}" for name in ("reports", "incidents", "memory")]
        self.reports, self.incidents, self.memory = resolve_topics(node, "fleet", names)


def hear_reports(
    node: Node,
    clock: FlightClock,
    topics: FleetTopics,
    on_report: Callable[[Report, float | None], None],
) -> None:
    """Pass on the report, and its stamp, of every aircraft but `node` itself."""
    own_name, log = node.get_fully_qualified_name(), ConsoleLog(node.get_logger())

    def receive(message: DiagnosticArray) -> None:
        for row in message.status:
            if row.name == own_name:
                continue
            try:
                on_report(read_report(row), clock.from_stamp(message.header.stamp))
            except ValueError as error:
                log.post([FleetNotice.MALFORMED(what=f"A report of {row.name!r}", error=error)])

    listen(node, DiagnosticArray, topics.reports, receive, depth=_REPORTS_QUEUED)
