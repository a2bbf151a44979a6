"""Tell the operator what the flight does: the console, `/diagnostics` and RViz.

It all runs on the ROS thread in real time, so it goes on when the planner hangs or ROS time stops.
"""

from __future__ import annotations

from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node

from esd_planner.model.states import State
from esd_planner.ros.common import diagnostics
from esd_planner.ros.common.clock import FlightClock, steady_timer
from esd_planner.ros.common.console_log import ConsoleLog
from esd_planner.ros.common.pose_topics import PoseTopics
from esd_planner.ros.supplementary.flight_view import FlightView
from esd_planner.ros.supplementary.guidance_loop import GuidanceLoop, Snapshot

_VIEW_PERIOD_S = 0.2
_DIAGNOSTICS_PERIOD_S = 1.0
_CLOCK_PATIENCE_S = 2.0
_WAITS = (State.WAITING, State.READY, State.STARTING, State.HOLDING, State.FAULT, State.LINK_LOST)


class Reporter:
    """Reports the loop's newest step."""

    def __init__(
        self,
        node: Node,
        clock: FlightClock,
        loop: GuidanceLoop,
        poses: PoseTopics,
        view: FlightView,
        more_rows: Callable[[], list[DiagnosticStatus]],
    ) -> None:
        self._clock, self._loop, self._poses, self._view = clock, loop, poses, view
        self._more_rows = more_rows
        self._log = ConsoleLog(node.get_logger())
        self._diagnostics = diagnostics.Diagnostics(node)
        self._worst_latency_s = 0.0
        steady_timer(node, _VIEW_PERIOD_S, self._show)
        steady_timer(node, _DIAGNOSTICS_PERIOD_S, self._diagnose)

    def note(self, step: Snapshot) -> None:
        """Keep what must not be missed of a step. Called on the guidance thread."""
        self._log.queue(step.decision.events)
        self._worst_latency_s = max(self._worst_latency_s, step.latency_s)

    def flush(self) -> None:
        """Write the events that are still queued."""
        self._log.write_events()

    def _show(self) -> None:
        self.flush()
        if step := self._loop.latest:
            self._view.show(step.decision, step.status)

    def _diagnose(self) -> None:
        step = self._loop.latest
        self.flush()
        self._log.write_error(self._loop.last_error)
        rows = [self._guidance_row(step)]
        if step:
            rows.append(diagnostics.autopilot_row(step.status))
        rows += diagnostics.source_rows(
            self._poses.names,
            self._loop.health(),
            self._poses.problems,
            self._loop.settings.mesh_timeout,
        )
        self._diagnostics.publish(rows + self._more_rows())

    def _guidance_row(self, step: Snapshot | None) -> DiagnosticStatus:
        if problem := self._loop.problem:
            line = f"no setpoints are sent, because of {problem}"
            self._log.write_warnings([line])
            return diagnostics.row("guidance", diagnostics.ERROR, line)
        if step is None or self._clock.paused_s() > _CLOCK_PATIENCE_S:
            paused = self._clock.paused_s() > 0.0
            line = "waiting for /clock, since use_sim_time is set" if paused else "starting"
            self._log.write_state(line)
            return diagnostics.row("guidance", diagnostics.WARN, line)
        decision = step.decision
        line = f"{decision.state.value}: {decision.reason}"
        self._log.write_state(line, remind=decision.state in _WAITS)
        self._log.write_warnings([*decision.warnings, *step.status.warnings])
        worst_latency_s, self._worst_latency_s = self._worst_latency_s, 0.0
        return diagnostics.guidance_row(decision, step.status, worst_latency_s)
