"""An aircraft's side of the talk with a control centre."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node

from esd_planner.fleet.reports import Report, report_is_due, report_of
from esd_planner.guidance.estimation.timing import SenderClock
from esd_planner.model.catalogue import FleetNotice
from esd_planner.model.decision import Decision, Reply
from esd_planner.model.notices import Notice
from esd_planner.model.observations import Assignment, Fix
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import VehicleStatus
from esd_planner.ros.common.clock import FlightClock
from esd_planner.ros.common.console_log import ConsoleLog
from esd_planner.ros.common.endpoints import advertise, listen, subscribe
from esd_planner.ros.common.fleet_messages import read_order, report_message
from esd_planner.ros.common.fleet_topics import LATCHED, ORDER_TOPIC, FleetTopics, hear_reports


class FleetLink:
    """Hands the centre's orders and the other aircraft's positions to guidance, and reports."""

    def __init__(
        self,
        node: Node,
        clock: FlightClock,
        fleet: str,
        on_assignment: Callable[[Assignment | None], Reply],
        on_fix: Callable[[Fix], None],
    ) -> None:
        self._log, self._clock = ConsoleLog(node.get_logger()), clock
        self._on_assignment, self._on_fix = on_assignment, on_fix
        self._name = node.get_fully_qualified_name()
        self._centre_clock = SenderClock()
        self._order: Assignment | None = None
        self._reported_s = -math.inf
        self._timeout_s = math.inf
        topics = FleetTopics(node, fleet)
        self._reports = advertise(node, DiagnosticArray, topics.reports)
        hear_reports(node, clock, topics, self._keep_clear_of)
        listen(node, DiagnosticArray, f"~/{ORDER_TOPIC}", self._receive, depth=1)
        memory = advertise(node, DiagnosticArray, topics.memory, latched=True)
        subscribe(node, DiagnosticArray, topics.incidents, memory.publish, LATCHED)

    def report(self, settings: Settings, decision: Decision, status: VehicleStatus) -> None:
        """Call it after every step of guidance, from any thread. It never blocks."""
        if report_is_due(decision.time_s, self._reported_s, settings):
            self._reported_s, self._timeout_s = decision.time_s, settings.centre_timeout
            report = report_of(self._name, settings, decision, status, self._order)
            self._reports.publish(report_message(report, self._clock.to_stamp(decision.time_s)))

    def _keep_clear_of(self, report: Report, stamp_s: float | None) -> None:
        if fix := report.as_traffic(self._clock.now_s(), stamp_s):
            self._on_fix(fix)

    def _receive(self, message: DiagnosticArray) -> None:
        now_s = self._clock.now_s()
        try:
            order = read_order(message, now_s)
        except ValueError as error:
            self._log.post([FleetNotice.MALFORMED(what="an order", error=error)])
            return
        if order is not None:
            # The centre's stamps are believed only as far as a mesh UAV's are.
            stamp_s = self._clock.from_stamp(message.header.stamp)
            timing = self._centre_clock.time(Fix("", order.target.position, now_s, stamp_s))
            if now_s - timing.due_s > self._timeout_s:
                self._log.post([FleetNotice.ORDERS_LATE()])
                return
            order = replace(order, time_s=timing.due_s - (timing.delay_s or 0.0))
        reply = self._on_assignment(order)
        self._order = order if reply.accepted else None
        if isinstance(reply.message, Notice) and not reply.accepted:
            self._log.post([reply.message])
