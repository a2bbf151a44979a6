"""Tell the operator what the control centre does: the console, `/diagnostics` and RViz."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node

from esd_planner.fleet.situation import Situation
from esd_planner.model.catalogue import ControlNotice, FleetNotice, news
from esd_planner.model.notices import Notice, present
from esd_planner.model.observations import SourceHealth
from esd_planner.ros.common.clock import steady_timer
from esd_planner.ros.common.console_log import ConsoleLog
from esd_planner.ros.common.diagnostics import ERROR, OK, WARN, notice_row, publish_diagnostics, row
from esd_planner.ros.common.fleet_messages import incident_rows
from esd_planner.ros.common.fleet_topics import FleetTopics
from esd_planner.ros.common.incidents import Incidents
from esd_planner.ros.common.map_frame import (
    BLUE,
    GREEN,
    ORANGE,
    RED,
    REDRAW_S,
    YELLOW,
    Drawing,
    MapFrame,
)
from esd_planner.ros.mesh.pose_topics import PoseTopics

_WAIT_LOGGED_EVERY_S = 10.0
_MOST_SHOWN = 5
_SLOW_STEP_S = 0.1


class CentreReporter:
    """Reports the centre's newest step."""

    def __init__(
        self,
        node: Node,
        poses: PoseTopics,
        incidents: Incidents,
        topics: FleetTopics,
        map_frame: MapFrame,
        health: Callable[[float], Sequence[SourceHealth]],
    ) -> None:
        self.poses_taken = 0
        self._node, self._log, self._topics = node, ConsoleLog(node.get_logger()), topics
        self._poses, self._incidents, self._map, self._health = poses, incidents, map_frame, health
        self._situation: Situation | None = None
        self._worst_step_s = 0.0
        steady_timer(node, REDRAW_S, self._show)
        publish_diagnostics(node, self._rows)

    def note(self, situation: Situation, took_s: float) -> None:
        """Log what has changed in a step."""
        self._situation, self._worst_step_s = situation, max(self._worst_step_s, took_s)
        states = [] if situation.zones is None else [news(note) for note in situation.zones.notes]
        states += [FleetNotice.AIRCRAFT_SILENT(name=name) for name in situation.silent_aircraft]
        states += [
            news(f"Aircraft {name} is available")
            if report.available
            else FleetNotice.UNAVAILABLE(name=name, state=report.state)
            for name, report in situation.aircraft.items()
        ]
        self._log.follow(states + [status.notice for status in situation.incidents])

    def _rows(self) -> Iterator[DiagnosticStatus]:
        situation = self._situation
        yield self._centre_row(situation.waiting_for if situation else ControlNotice.NO_CLOCK())
        yield self._incidents.row()
        if situation is None:
            return
        yield self._mesh_row(situation)
        for name, report in situation.aircraft.items():
            level, message = OK if report.available else WARN, f"{report.state}: {report.reason}"
            yield row(name, level, message, charge=report.charge, time_left_s=report.time_left_s)
        for name in situation.silent_aircraft:
            yield row(name, ERROR, "silent")
        for incident in incident_rows(situation.incidents):
            incident.name = f"incident {incident.name}"
            yield incident

    def _centre_row(self, waiting_for: Notice | None) -> DiagnosticStatus:
        worst_s, self._worst_step_s = self._worst_step_s, 0.0
        slow = FleetNotice.OVERLOADED(time_s=worst_s) if worst_s > _SLOW_STEP_S else None
        # DDS takes some seconds to forget one that was killed.
        has_rival = self._node.count_publishers(self._topics.incidents) > 1
        rival = FleetNotice.SECOND_CENTRE(topic=self._topics.incidents) if has_rival else None
        self._log.post([waiting_for], _WAIT_LOGGED_EVERY_S)
        self._log.post([rival, slow])
        notices = present(rival or waiting_for or slow)
        return notice_row("centre", notices, "running", worst_step_ms=worst_s * 1e3)

    def _mesh_row(self, situation: Situation) -> DiagnosticStatus:
        """One row for the whole mesh, which may have hundreds of UAVs."""
        mesh, names, problems = situation.mesh, self._poses.mesh_names, self._poses.problems
        silent = (name for name in names if name not in mesh and name not in situation.absent)
        unheard = [problems.get(name, FleetNotice.UAV_SILENT(uav=name)) for name in silent]
        healths = self._health(situation.time_s)
        faults = [fault for health in healths for fault in health.warnings]
        faults += situation.absent.values()
        self._log.post(faults)
        troubles = [*unheard, *faults, *(problems[name] for name in mesh if name in problems)]
        level = ERROR if len(mesh) < 3 else WARN if troubles else OK
        message = "; ".join([f"{len(mesh)} of {len(names)} in use", *troubles[:_MOST_SHOWN]])
        if len(troubles) > _MOST_SHOWN:
            message += f"; and {len(troubles) - _MOST_SHOWN} more"
        return row(
            "mesh",
            level,
            message,
            poses_taken=self.poses_taken,
            longest_silence_s=max((seen.silence_s for seen in mesh.values()), default=None),
            with_velocity=sum(health.uses_velocity for health in healths),
            largest_error_m=max((seen.error_m for seen in mesh.values()), default=None),
        )

    def _show(self) -> None:
        if situation := self._situation:
            if situation.mesh:
                self._map.offer(situation.mesh[min(situation.mesh)].motion.position)
            self._map.show(situation.zones, lambda drawing: _draw(drawing, situation))


def _draw(drawing: Drawing, situation: Situation) -> None:
    mesh = {name: seen.motion.position for name, seen in situation.mesh.items()}
    drawing.dots("uavs", mesh.values(), BLUE, 4.0)
    areas = dict.fromkeys(status.incident.corners for status in situation.incidents)
    heard = (corners for corners in areas if corners and all(name in mesh for name in corners))
    drawing.outlines("areas", ([mesh[name] for name in corners] for corners in heard), BLUE)
    plans = situation.plans.values()
    drawing.dots("optima", (plan.optimum.position for plan in plans), GREEN, 3.0)
    drawing.dots("worst_points", (at for plan in plans for at in plan.worst_points), YELLOW, 2.0)
    drawing.dots("incidents", (each.incident.position for each in situation.incidents), RED, 5.0)
    for status in situation.incidents:
        text = f"{status.incident.name}\n{status.progress.value}"
        drawing.label("incident_names", status.incident.position, text)
    aircraft = {name: each.position for name, each in situation.aircraft.items() if each.position}
    drawing.dots("aircraft", aircraft.values(), ORANGE, 2.5)
    for name, position in aircraft.items():
        drawing.label("aircraft_names", position, name.removesuffix("/supplementary"), ORANGE)
