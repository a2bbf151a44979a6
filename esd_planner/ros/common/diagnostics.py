"""Publish rows on `/diagnostics` (REP 107)."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from esd_planner.model.checks import Verdict
from esd_planner.model.notices import Notice
from esd_planner.ros.common.endpoints import advertise
from esd_planner.ros.common.map_frame import FRAME_ID

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR


class Diagnostics:
    """Publishes rows under the node's full name, so that a fleet's rows stay apart."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = advertise(node, DiagnosticArray, "/diagnostics")

    def publish(self, rows: Iterable[DiagnosticStatus]) -> None:
        """Publish one round."""
        message = DiagnosticArray(status=list(rows))
        message.header.stamp = self._node.get_clock().now().to_msg()
        message.header.frame_id = FRAME_ID
        for each in message.status:
            each.hardware_id = self._node.get_fully_qualified_name()
            each.name = f"{each.hardware_id.lstrip('/')}: {each.name}"
        self._publisher.publish(message)


def notice_row(
    name: str, notices: Sequence[Notice], otherwise: str, **values: object
) -> DiagnosticStatus:
    """A row as grave as its notices. Without any, it says `otherwise`."""
    level = {Verdict.OK: OK, Verdict.WARN: WARN, Verdict.FAIL: ERROR}[Verdict.of(notices)]
    return row(name, level, "; ".join(notices) or otherwise, **values)


def row(name: str, level: bytes, message: str, **values: object) -> DiagnosticStatus:
    """One row. A value of None is left out."""
    pairs = [
        KeyValue(key=key, value=f"{value:.2f}" if isinstance(value, float) else str(value))
        for key, value in values.items()
        if value is not None
    ]
    return DiagnosticStatus(name=name, level=level, message=message, values=pairs)
