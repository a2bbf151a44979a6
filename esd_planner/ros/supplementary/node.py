"""The supplementary UAV's node: pose topics in, MAVLink setpoints out."""

from __future__ import annotations

import dataclasses
import gc
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node

from esd_planner.autopilot.link import Link
from esd_planner.autopilot.readings.note_file import NoteFile
from esd_planner.guidance.guidance import Guidance
from esd_planner.model.decision import Reply
from esd_planner.model.frames import GeoPoint
from esd_planner.model.observations import Assignment, Fix
from esd_planner.model.settings import Control
from esd_planner.model.states import State
from esd_planner.ros.common.clock import FlightClock
from esd_planner.ros.common.console_log import ConsoleLog
from esd_planner.ros.common.declared import declare
from esd_planner.ros.common.diagnostics import OK, notice_row, row
from esd_planner.ros.common.endpoints import resolve_topics, serve
from esd_planner.ros.common.incidents import IncidentQueue
from esd_planner.ros.common.lockstep import answer_clock
from esd_planner.ros.common.map_frame import MapFrame
from esd_planner.ros.common.runner import HoldingNode, run_node
from esd_planner.ros.common.solver_thread import SolverThread
from esd_planner.ros.mesh.pose_topics import PoseTopics
from esd_planner.ros.supplementary.end_of_tracks import hear_end
from esd_planner.ros.supplementary.fleet_link import FleetLink
from esd_planner.ros.supplementary.guidance_loop import GuidanceLoop, Snapshot
from esd_planner.ros.supplementary.outputs import POSITION_TOPIC, Outputs
from esd_planner.ros.supplementary.recording import Recording
from esd_planner.ros.supplementary.reporter import Reporter
from esd_planner.ros.supplementary.settings import NodeSettings

# Python's default lets a solve or the record keep the guidance thread waiting for 5 ms at a time.
_SWITCH_INTERVAL_S = 0.0005
LOCKSTEP_PATIENCE_S = 10.0
"""How long a simulated clock is kept waiting for a step, and then for a solve or a read."""


class Supplementary(HoldingNode):
    """Joins the parts. The flying is done by GuidanceLoop, on a thread of its own."""

    def __init__(self) -> None:
        super().__init__("supplementary")
        self._log = Node.get_logger(self)
        self._console = ConsoleLog(self._log)
        self._settings = settings = declare(self, NodeSettings, self._change)
        zones, name = settings.zone_source(), self.get_fully_qualified_name()
        map_frame = MapFrame(self, settings.map_origin_text())
        self._flight_clock = clock = FlightClock(self)
        poses = self._hear_poses()
        self._solver, self._terrain_reader = SolverThread(), SolverThread("terrain")
        terrain = settings.terrain_source(self._terrain_reader)
        guidance = Guidance(
            settings, poses.mesh_names, zones=zones, terrain=terrain, executor=self._solver
        )
        self._outputs = Outputs(self, clock)
        self._fleet = self._incidents = None
        if settings.control is Control.CENTRALIZED:
            self._fleet = FleetLink(self, clock, settings.fleet, self._assign, self._observe)
        else:
            self._incidents = IncidentQueue(self, settings.incident_topic, map_frame, self._fly_to)
        serve(self, "~/start", lambda: self._loop.ask(Guidance.start))
        serve(self, "~/hold", lambda: self._loop.ask(Guidance.hold))
        serve(self, "~/return", lambda: self._loop.ask(Guidance.return_home))
        answer_clock(self, self._keep_step)

        with ExitStack() as cleanup:
            self._note_file = NoteFile(name)
            cleanup.callback(self._note_file.close)
            link = Link(settings, clock.now_s, self._note_file.read())
            cleanup.callback(link.close)
            self._note_file.keep(link.flight_note)
            self._recording = Recording(settings, name, poses.mesh_names)
            self._loop = GuidanceLoop(guidance, link, clock, self._report)
            self._reporter = Reporter(self, clock, self._loop, poses, map_frame, self._more_rows)
            self._close_link = cleanup.pop_all().close
        self._log.info(f"Autopilot on {settings.mavlink_url}; mesh on {_listed(poses.mesh_names)}")
        if settings.record:
            hear_end(self, clock, self._note_end_of_tracks)
            record = self._recording.writer
            self._log.info(f"Recording to {record.path if record else settings.record}")
        # What start-up has built lasts. A full collection would walk it all between two setpoints.
        gc.freeze()
        self._loop.start()
        self.release_with(self._close)

    def catch_up(self) -> None:
        """Wait until all that is due at the present simulated time has been done."""
        self._loop.catch_up(LOCKSTEP_PATIENCE_S)
        self._solver.finish(LOCKSTEP_PATIENCE_S)
        self._terrain_reader.finish(LOCKSTEP_PATIENCE_S)

    def _close(self) -> None:
        """Leave the aircraft holding, and then complete the record."""
        self._loop.close()
        self._close_link()
        self._reporter.flush()
        if record := self._recording.writer:
            record.close()
            self._log.info(record.problem or f"The record is {record.path}")
        self._log.info("Stopped")

    def _hear_poses(self) -> PoseTopics:
        settings, ours = self._settings, self.resolve_topic_name(POSITION_TOPIC)
        traffic = resolve_topics(self, "traffic_topics", settings.traffic_topics)
        return PoseTopics(
            self,
            self._flight_clock,
            self._observe,
            settings.mesh_topics,
            settings.mesh_origins,
            [name for name in traffic if name != ours],
            settings.velocity_topics,
        )

    def _assign(self, assignment: Assignment | None) -> Reply:
        return self._loop.ask(Guidance.assign, assignment, self._flight_clock.now_s())

    def _fly_to(self, incident: GeoPoint | None) -> Reply:
        return self._loop.ask(Guidance.set_incident, incident)

    def _observe(self, fix: Fix) -> None:
        self._loop.observe(fix)
        if record := self._recording.running:
            record.add_fix(fix)

    def _note_end_of_tracks(self, end_s: float) -> None:
        if record := self._recording.writer:
            record.add_end_of_tracks(end_s)

    def _report(self, step: Snapshot) -> None:
        decision, status = step.decision, step.status
        self._reporter.note(step)
        if record := self._recording.running:
            record.add(decision, status, shared_time_s=self._flight_clock.to_ros(decision.time_s))
        # After that, so that the step in which the flight ends is on record.
        flying = status.armed or decision.state is State.STARTING
        self._recording.follow(self._settings, flying=flying)
        self._outputs.publish(decision, status)
        if self._fleet:
            self._fleet.report(self._settings, decision, status)

    def _change(self, settings: NodeSettings) -> None:
        with self._loop.between_steps() as guidance:
            guidance.settings = settings
        before, self._settings = dataclasses.asdict(self._settings), settings
        changed = {k: v for k, v in dataclasses.asdict(settings).items() if v != before[k]}
        for name, value in changed.items():
            self._log.info(f"{name} is now {value}")
        if record := self._recording.writer:
            record.add_parameters(changed)

    def _keep_step(self) -> None:
        # A simulator that does not wait for our answer must not have its /clock held up.
        if self.count_subscribers("~/clock_done"):
            self.catch_up()

    def _more_rows(self) -> Iterator[DiagnosticStatus]:
        no_note, no_record = self._note_file.problem, self._recording.problem
        self._console.post([no_note, no_record])
        if no_note:
            yield notice_row("height datum", [no_note])
        if no_record:
            yield notice_row("record", [no_record])
        elif record := self._recording.writer:
            yield row("record", OK, f"recording to {record.path}")
        if self._incidents:
            yield self._incidents.row()


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")


def main() -> int:
    """Run the node until Ctrl-C, and return the exit status."""
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    return run_node(Supplementary, name="supplementary")
