"""Rows of names and values, and their publication on `/diagnostics` (REP 107)."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from esd_planner.model.checks import Verdict
from esd_planner.model.notices import Notice
from esd_planner.ros.common.clock import steady_timer
from esd_planner.ros.common.endpoints import advertise
from esd_planner.ros.common.map_frame import FRAME_ID

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR

_PERIOD_S = 1.0


def publish_diagnostics(node: Node, make_rows: Callable[[], Iterable[DiagnosticStatus]]) -> None:
    """Every real second from now on. Rows bear the node's name, so that a fleet's stay apart."""
    publisher = advertise(node, DiagnosticArray, "/diagnostics")
    name = node.get_fully_qualified_name()

    def publish() -> None:
        message = rows_message(make_rows(), node.get_clock().now().to_msg())
        for each in message.status:
            each.hardware_id, each.name = name, f"{name.lstrip('/')}: {each.name}"
        publisher.publish(message)

    steady_timer(node, _PERIOD_S, publish)


def rows_message(rows: Iterable[DiagnosticStatus], stamp: Time) -> DiagnosticArray:
    """The message that carries some rows."""
    message = DiagnosticArray(status=list(rows))
    message.header.stamp, message.header.frame_id = stamp, FRAME_ID
    return message


def notice_row(
    name: str, notices: Sequence[Notice], otherwise: str = "", **values: object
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
