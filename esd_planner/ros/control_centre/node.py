"""The control centre's node: the mesh, incidents and reports in, each aircraft's target out."""

from __future__ import annotations

import gc
import math
import time
from collections.abc import Sequence

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from rclpy.publisher import Publisher

from esd_planner.fleet.centre import Centre
from esd_planner.fleet.reports import Report
from esd_planner.fleet.situation import IncidentStatus, Situation
from esd_planner.model.catalogue import FleetNotice
from esd_planner.model.observations import Fix
from esd_planner.ros.common.clock import FlightClock
from esd_planner.ros.common.console_log import ConsoleLog
from esd_planner.ros.common.declared import declare
from esd_planner.ros.common.diagnostics import rows_message
from esd_planner.ros.common.endpoints import advertise, resolve_topics, subscribe
from esd_planner.ros.common.fleet_messages import incident_rows, order_message, read_incidents
from esd_planner.ros.common.fleet_topics import LATCHED, ORDER_TOPIC, FleetTopics, hear_reports
from esd_planner.ros.common.incidents import Incidents
from esd_planner.ros.common.lockstep import answer_clock
from esd_planner.ros.common.map_frame import MapFrame
from esd_planner.ros.common.runner import run_node
from esd_planner.ros.common.solver_thread import SolverThread
from esd_planner.ros.control_centre.reporter import CentreReporter
from esd_planner.ros.control_centre.settings import ControlCentreSettings
from esd_planner.ros.mesh.pose_topics import PoseTopics

_MOVES_PERIOD_S = 1.0
"""How often the list of incidents is published while they only move."""
_COPY_PATIENCE_S = 30.0
"""How long we wait for an earlier centre's list, which DDS may deliver long after the reports."""


class ControlCentre(Node):
    """Joins the parts. All of it runs on the executor's thread, but for slow solves."""

    def __init__(self) -> None:
        super().__init__("control_centre")
        self._log = ConsoleLog(Node.get_logger(self))
        settings = declare(self, ControlCentreSettings, self._change)
        zones, topics = settings.zone_source(), FleetTopics(self, settings.fleet)
        map_frame = MapFrame(self, settings.map_origin_text())
        self._flight_clock = clock = FlightClock(self)
        mesh = resolve_topics(self, "mesh_topics", settings.mesh_topics)
        # A simulated clock waits for us, so there no solve is too slow.
        solver = None if self.get_parameter("use_sim_time").value else SolverThread()
        self._centre = centre = Centre(settings, mesh, zones=zones, executor=solver)

        poses = PoseTopics(
            self, clock, self._observe, mesh, settings.mesh_origins, (), settings.velocity_topics
        )
        self._incidents = Incidents(self, settings.incident_topic, map_frame, centre.set_incident)
        hear_reports(self, clock, topics, self._hear)
        subscribe(self, DiagnosticArray, topics.memory, self._remember, LATCHED)
        self._remembered_s = -math.inf
        self._copy_due_s = -math.inf

        self._orders: dict[str, Publisher] = {}
        self._list = advertise(self, DiagnosticArray, topics.incidents, latched=True)
        self._listed: tuple[IncidentStatus, ...] | None = None
        self._listed_s = -math.inf
        self._reporter = CentreReporter(
            self, poses, self._incidents, topics, map_frame, centre.health
        )
        self._timer = self.create_timer(settings.period_s, self._step)
        answer_clock(self)
        Node.get_logger(self).info(f"{len(mesh)} mesh topics; aircraft report on {topics.reports}")
        # What start-up has built lasts. A full collection would walk it all between two orders.
        gc.freeze()

    def _change(self, settings: ControlCentreSettings) -> None:
        self._centre.settings = settings
        self._timer.timer_period_ns = round(settings.period_s * 1e9)

    def _observe(self, fix: Fix) -> None:
        self._centre.observe(fix)
        self._reporter.poses_taken += 1

    def _hear(self, report: Report, _stamp_s: float | None) -> None:
        name = report.aircraft
        if name not in self._orders:
            (topic,) = resolve_topics(self, "its name", [f"{name}/{ORDER_TOPIC}"])
            self._orders[name] = advertise(self, DiagnosticArray, topic)
            if report.serving:
                self._copy_due_s = self._flight_clock.now_s() + _COPY_PATIENCE_S
        self._centre.hear(report, self._flight_clock.now_s())

    def _remember(self, message: DiagnosticArray) -> None:
        """Of the aircraft's copies, the newest counts: one may have been out of touch."""
        stamp_s = message.header.stamp.sec + message.header.stamp.nanosec * 1e-9
        if stamp_s > self._remembered_s:
            try:
                self._centre.remember(read_incidents(message))
                self._remembered_s = stamp_s
            except ValueError as error:
                dropped = FleetNotice.MALFORMED(what="A list of earlier incidents", error=error)
                self._log.post([dropped])

    def _step(self) -> None:
        situation = self._centre.step(self._flight_clock.now_s(), time.time())
        stamp = self._flight_clock.to_stamp(situation.time_s)
        for name, order in situation.orders.items():
            self._orders[name].publish(order_message(order, stamp))
        for status in situation.incidents:
            # An inherited incident can then be cleared like any other.
            self._incidents.open.setdefault(status.incident.name, status.incident.position)
        self._publish_list(situation, stamp)
        self._reporter.note(situation, self._flight_clock.now_s() - situation.time_s)

    def _publish_list(self, situation: Situation, stamp: Time) -> None:
        now_s, incidents, listed = situation.time_s, situation.incidents, self._listed
        if listed is None:
            # Our first list replaces the aircraft's copies, so it must hold all that they do.
            awaits_copy = self._remembered_s == -math.inf and now_s < self._copy_due_s
            is_due = not (situation.waiting_for or awaits_copy)
        elif _apart_from_positions(incidents) == _apart_from_positions(listed):
            is_due = incidents != listed and now_s - self._listed_s >= _MOVES_PERIOD_S
        else:
            is_due = True
        if is_due:
            self._listed, self._listed_s = incidents, now_s
            self._list.publish(rows_message(incident_rows(incidents), stamp))


def _apart_from_positions(statuses: Sequence[IncidentStatus]) -> list[object]:
    return [
        (s.incident.name, s.incident.corners, s.progress, s.aircraft, s.reliefs) for s in statuses
    ]


def main() -> int:
    """Run the node until Ctrl-C, and return the exit status."""
    return run_node(ControlCentre, name="control_centre")
