"""The part of `esd-planner check` that needs ROS: the node's parameters, and the mesh topics."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from rclpy.impl.logging_severity import LoggingSeverity
from rclpy.node import Node

from esd_planner.airspace.own_zones import OwnZones
from esd_planner.autopilot.check import Inspection, mesh_finding
from esd_planner.guidance.estimation.tracker import MeshTracker
from esd_planner.model.checks import Finding, Verdict
from esd_planner.model.observations import Fix, SourceHealth
from esd_planner.ros.common.clock import FlightClock, steady_timer
from esd_planner.ros.common.declared import declare
from esd_planner.ros.common.runner import HoldingNode, run_node
from esd_planner.ros.mesh.pose_topics import PoseTopics
from esd_planner.ros.supplementary.settings import NodeSettings

_POLL_S = 0.2
# For a rate that can be trusted, and for a fault to show.
_ENOUGH_FIXES = 5
_ENOUGH_S = 4.0


class PreflightNode(HoldingNode):
    """Bears the flying node's name, so that a parameter file applies to both alike."""

    def __init__(
        self,
        overrides: Mapping[str, object],
        timeout_s: float,
        with_mesh: bool,
        deliver: Callable[[list[Finding]], None],
    ) -> None:
        # With no services of its own, it cannot be mistaken for a node that is running.
        super().__init__("supplementary", start_parameter_services=False, enable_rosout=False)
        self._settings = settings = replace(declare(self, NodeSettings), **overrides)  # type: ignore[arg-type]
        # A zone file that would stop the node stops the check.
        self._zones = OwnZones(settings.zone_source(), settings.fence_margin)
        self._flight_clock = FlightClock(self)
        self._tracker = MeshTracker(settings)
        self._with_velocity: set[str] = set()
        topics = settings.mesh_topics if with_mesh else ()
        origins = settings.mesh_origins if with_mesh else ()
        velocities = settings.velocity_topics if with_mesh else ()
        self._poses = PoseTopics(
            self, self._flight_clock, self._observe, topics, origins, (), velocities
        )
        self._inspection = Inspection(settings, settings, settings.terrain_source())
        self.release_with(self._inspection.close)
        self._deadline_s, self._deliver = time.monotonic() + timeout_s, deliver
        steady_timer(self, _POLL_S, self._finish_if_done)

    def _observe(self, fix: Fix) -> None:
        self._tracker.observe(fix)
        if fix.velocity_m_s is not None:
            self._with_velocity.add(fix.uav)

    def _finish_if_done(self) -> None:
        # What the topics' listener would log is in the list.
        Node.get_logger(self).set_level(LoggingSeverity.ERROR)
        now_s = self._flight_clock.now_s()
        healths = [self._tracker.health(name, now_s) for name in self._poses.mesh_names]
        mesh = [self._judge(health, now_s) for health in healths]
        measured = all(
            each.accepted >= max(_ENOUGH_FIXES, _ENOUGH_S * each.rate_hz) for each in healths
        )
        heard = all(each.verdict is not Verdict.FAIL for each in mesh)
        timed = self._inspection.status.utc_s is not None or not self._zones.have_hours
        if (measured and heard and timed and self._inspection.complete) or (
            time.monotonic() > self._deadline_s
        ):
            self._deliver(self._inspection.findings() + self._zone_findings() + mesh)
            raise SystemExit(0)

    def _zone_findings(self) -> list[Finding]:
        zones, status = self._zones, self._inspection.status
        status = replace(status, home=status.home or self._inspection.position)
        zones.update(0.0, status, self._settings, ground_known=self._inspection.ground.is_mapped)
        return zones.findings(status)

    def _judge(self, health: SourceHealth, now_s: float) -> Finding:
        here, seen = self._inspection.position, self._tracker.sighting(health.uav, now_s)
        distance_m = here.distance_m(seen.motion.position) if here and seen else None
        problem = self._poses.problems.get(health.uav)
        reports = health.uav in self._with_velocity
        return mesh_finding(health, problem, self._settings, distance_m, reports_velocity=reports)


def survey(
    ros_arguments: Sequence[str],
    overrides: Mapping[str, object],
    timeout_s: float,
    *,
    with_mesh: bool,
) -> list[Finding] | None:
    """Run the check. None: it could not start, and has said why."""
    findings: list[Finding] = []
    status = run_node(
        lambda: PreflightNode(overrides, timeout_s, with_mesh, findings.extend),
        ["--ros-args", *ros_arguments],
        "supplementary",
    )
    if not (status or findings):
        raise KeyboardInterrupt
    return findings or None
