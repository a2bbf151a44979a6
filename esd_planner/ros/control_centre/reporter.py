"""Tell the operator what the control centre does: the console, `/diagnostics` and RViz."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from esd_planner.fleet.situation import Situation
from esd_planner.model.catalogue import (
    ControlNotice,
    FleetNotice,
    news,
)
from esd_planner.model.frames import LocalFrame
from esd_planner.model.notices import Notice, present
from esd_planner.model.observations import SourceHealth
from esd_planner.model.zones import Zones
from esd_planner.ros.common.clock import steady_timer
from esd_planner.ros.common.console_log import ConsoleLog
from esd_planner.ros.common.diagnostics import ERROR, OK, WARN, Diagnostics, notice_row, row
from esd_planner.ros.common.endpoints import advertise
from esd_planner.ros.common.fleet_messages import incident_rows
from esd_planner.ros.common.fleet_topics import FleetTopics
from esd_planner.ros.common.incidents import Incidents
from esd_planner.ros.common.map_frame import MapFrame
from esd_planner.ros.common.markers import BLUE, GREEN, ORANGE, RED, YELLOW, Drawing
from esd_planner.ros.mesh.pose_topics import PoseTopics

_VIEW_PERIOD_S = 0.25
_DIAGNOSTICS_PERIOD_S = 1.0
_SITE_EVERY = 10
_WAIT_LOGGED_EVERY_S = 10.0
_NAMES_SHOWN = 5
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
        zones: Zones,
        health: Callable[[float], Sequence[SourceHealth]],
    ) -> None:
        self.poses_taken = 0
        self._node, self._log, self._topics = node, ConsoleLog(node.get_logger()), topics
        self._poses, self._incidents, self._map, self._zones = poses, incidents, map_frame, zones
        self._health = health
        self._diagnostics = Diagnostics(node)
        self._markers = advertise(node, MarkerArray, "~/markers")
        self._situation: Situation | None = None
        self._said: set[Hashable] = set()
        self._worst_step_s = 0.0
        self._shown = 0
        steady_timer(node, _VIEW_PERIOD_S, self._show)
        steady_timer(node, _DIAGNOSTICS_PERIOD_S, self._diagnose)

    def note(self, situation: Situation, took_s: float) -> None:
        """Log what has changed in a step."""
        self._situation, self._worst_step_s = situation, max(self._worst_step_s, took_s)
        if situation.zones is not None and situation.zones is not self._zones:
            for note in situation.zones.notes:
                if note not in self._zones.notes:
                    self._log.tell(news(note))
            self._zones = situation.zones
        standing = [FleetNotice.AIRCRAFT_SILENT(name=name) for name in situation.silent_aircraft]
        standing += [
            news(f"Aircraft {name} is available")
            if report.available
            else FleetNotice.UNAVAILABLE(name=name, state=report.state)
            for name, report in situation.aircraft.items()
        ]
        standing += [status.notice for status in situation.incidents]
        # Each change is told, even one back to what was a moment ago.
        for notice in standing:
            if notice.key not in self._said:
                self._log.tell(notice)
        self._said = {notice.key for notice in standing}

    def _diagnose(self) -> None:
        situation = self._situation
        waiting_for = situation.waiting_for if situation else ControlNotice.NO_CLOCK()
        self._log.post([waiting_for], _WAIT_LOGGED_EVERY_S)
        rows = [self._centre_row(waiting_for), self._incidents.row()]
        if situation:
            rows += [self._mesh_row(situation), *_aircraft_rows(situation)]
            for incident in incident_rows(situation.incidents):
                incident.name = f"incident {incident.name}"
                rows.append(incident)
        self._diagnostics.publish(rows)

    def _centre_row(self, waiting_for: Notice | None) -> DiagnosticStatus:
        worst_s, self._worst_step_s = self._worst_step_s, 0.0
        slow = FleetNotice.OVERLOADED(time_s=worst_s) if worst_s > _SLOW_STEP_S else None
        # DDS takes some seconds to forget one that was killed.
        has_rival = self._node.count_publishers(self._topics.incidents) > 1
        rival = FleetNotice.SECOND_CENTRE(topic=self._topics.incidents) if has_rival else None
        self._log.post([rival])
        notices = present(rival or waiting_for or slow)
        return notice_row("centre", notices, "running", worst_step_ms=worst_s * 1e3)

    def _mesh_row(self, situation: Situation) -> DiagnosticStatus:
        """One row for the whole mesh, which may have hundreds of UAVs."""
        names, problems = self._poses.mesh_names, self._poses.problems
        absent = (n for n in names if n not in situation.mesh and n not in situation.absent)
        unheard = [problems.get(name, FleetNotice.UAV_SILENT(uav=name)) for name in absent]
        healths = self._health(situation.time_s)
        faults = [fault for health in healths for fault in health.warnings]
        faults += situation.absent.values()
        self._log.post(faults)
        troubles = [*unheard, *faults, *(problems[n] for n in situation.mesh if n in problems)]
        level = ERROR if len(situation.mesh) < 3 else WARN if troubles else OK
        message = "; ".join([f"{len(situation.mesh)} of {len(names)} in use", *_first(troubles)])
        silences_s = [seen.silence_s for seen in situation.mesh.values()]
        return row(
            "mesh",
            level,
            message,
            poses_taken=self.poses_taken,
            longest_silence_s=max(silences_s, default=None),
            with_velocity=sum(health.uses_velocity for health in healths),
            largest_error_m=max((seen.error_m for seen in situation.mesh.values()), default=None),
        )

    def _show(self) -> None:
        situation = self._situation
        if situation and situation.mesh:
            self._map.offer(situation.mesh[min(situation.mesh)].motion.position)
        if not (situation and self._map.frame and self._markers.get_subscription_count()):
            return
        if self._shown % _SITE_EVERY == 0:
            site = Drawing(self._map.frame, lifetime_s=10)
            site.site(self._zones)
            self._markers.publish(site.message)
        self._shown += 1
        self._markers.publish(_draw(self._map.frame, situation).message)


def _first(lines: Sequence[str]) -> list[str]:
    more = len(lines) - _NAMES_SHOWN
    return [*lines[:_NAMES_SHOWN], *([f"and {more} more"] if more > 0 else [])]


def _aircraft_rows(situation: Situation) -> list[DiagnosticStatus]:
    return [
        *(
            row(
                name,
                OK if report.available else WARN,
                f"{report.state}: {report.reason}",
                charge=report.charge,
                time_left_s=report.time_left_s,
            )
            for name, report in situation.aircraft.items()
        ),
        *(row(name, ERROR, "silent") for name in situation.silent_aircraft),
    ]


def _draw(frame: LocalFrame, situation: Situation) -> Drawing:
    mesh = {name: seen.motion.position for name, seen in situation.mesh.items()}
    drawing = Drawing(frame)
    drawing.dots("uavs", mesh.values(), BLUE, 4.0)
    areas = dict.fromkeys(status.incident.corners for status in situation.incidents)
    heard = (corners for corners in areas if corners and all(name in mesh for name in corners))
    drawing.outlines("areas", ([mesh[name] for name in corners] for corners in heard), BLUE)
    plans = situation.plans.values()
    drawing.dots("optima", (plan.optimum.position for plan in plans), GREEN, 3.0)
    drawing.dots("worst_points", (at for plan in plans for at in plan.worst_points), YELLOW, 2.0)
    drawing.dots(
        "incidents", (status.incident.position for status in situation.incidents), RED, 5.0
    )
    for status in situation.incidents:
        text = f"{status.incident.name}\n{status.progress.value}"
        drawing.label("incident_names", status.incident.position, text)
    aircraft = {name: each.position for name, each in situation.aircraft.items() if each.position}
    drawing.dots("aircraft", aircraft.values(), ORANGE, 2.5)
    for name, position in aircraft.items():
        drawing.label("aircraft_names", position, name.removesuffix("/supplementary"), ORANGE)
    return drawing
