"""Tell the operator what the control centre does: the console, `/diagnostics` and RViz."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from esd_planner.fleet.situation import Progress, Situation
from esd_planner.model.frames import LocalFrame
from esd_planner.model.observations import SourceHealth
from esd_planner.model.zones import Zones
from esd_planner.ros.common.clock import steady_timer
from esd_planner.ros.common.diagnostics import ERROR, OK, WARN, Diagnostics, row
from esd_planner.ros.common.endpoints import advertise
from esd_planner.ros.common.fleet_messages import incident_rows
from esd_planner.ros.common.fleet_topics import FleetTopics
from esd_planner.ros.common.incidents import Incidents
from esd_planner.ros.common.map_frame import MapFrame
from esd_planner.ros.common.markers import BLUE, GREEN, ORANGE, RED, YELLOW, Drawing
from esd_planner.ros.mesh.pose_topics import PoseTopics
from esd_planner.ros.supplementary.console_log import ConsoleLog, without_figures

_VIEW_PERIOD_S = 0.25
_DIAGNOSTICS_PERIOD_S = 1.0
_SITE_EVERY = 10
_WAIT_LOGGED_EVERY_S = 10.0
_RIVAL_LOGGED_EVERY_S = 60.0
_NAMES_SHOWN = 5
_SLOW_STEP_S = 0.1
_ROUTINE = (Progress.WAITING, Progress.UNDER_WAY, Progress.ON_STATION)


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
        health: Callable[[float], Sequence[SourceHealth]] = lambda now_s: (),
    ) -> None:
        self.poses_taken = 0
        self._node, self._logger, self._topics = node, node.get_logger(), topics
        self._poses, self._incidents, self._map, self._zones = poses, incidents, map_frame, zones
        self._health, self._fault_log = health, ConsoleLog(self._logger)
        self._diagnostics = Diagnostics(node)
        self._markers = advertise(node, MarkerArray, "~/markers")
        self._situation: Situation | None = None
        self._said: dict[str, str] = {}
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
                    self._logger.info(note)
            self._zones = situation.zones
        news = {f"Aircraft {name}": ("silent", False) for name in situation.silent_aircraft}
        for name, report in situation.aircraft.items():
            state = "available" if report.available else f"not available: {report.state}"
            news[f"Aircraft {name}"] = state, report.available
        for status in situation.incidents:
            is_routine = status.progress in _ROUTINE and not status.will_soon_be_left
            news[f"Incident {status.incident.name!r}"] = str(status), is_routine
        for subject, (state, is_routine) in news.items():
            if self._said.get(subject) == without_figures(state):
                continue
            if is_routine:  # rclpy ties a severity to the line that logs it.
                self._logger.info(f"{subject} is {state}")
            else:
                self._logger.warning(f"{subject} is {state}")
        self._said = {subject: without_figures(state) for subject, (state, _) in news.items()}

    def _diagnose(self) -> None:
        situation = self._situation
        waiting_for = situation.waiting_for if situation else "/clock, since use_sim_time is set"
        if waiting_for:
            self._logger.info(
                f"Waiting for {waiting_for}", throttle_duration_sec=_WAIT_LOGGED_EVERY_S
            )
        rows = [self._centre_row(waiting_for), self._incidents.row()]
        if situation:
            rows += [self._mesh_row(situation), *_aircraft_rows(situation)]
            for incident in incident_rows(situation.incidents):
                incident.name = f"incident {incident.name}"
                rows.append(incident)
        self._diagnostics.publish(rows)

    def _centre_row(self, waiting_for: str) -> DiagnosticStatus:
        worst_s, self._worst_step_s = self._worst_step_s, 0.0
        level, message = OK, "running"
        if self._node.count_publishers(self._topics.incidents) > 1:
            # DDS takes some seconds to forget one that was killed.
            level = WARN
            message = f"another centre is on {self._topics.incidents}, or has just died"
            self._logger.warning(
                f"It seems that {message}; give each centre a fleet of its own",
                throttle_duration_sec=_RIVAL_LOGGED_EVERY_S,
            )
        elif waiting_for:
            level, message = WARN, f"waiting for {waiting_for}"
        elif worst_s > _SLOW_STEP_S:
            level, message = WARN, f"a step took {worst_s:.2f} s; split the fleet between centres"
        return row("centre", level, message, worst_step_ms=worst_s * 1e3)

    def _mesh_row(self, situation: Situation) -> DiagnosticStatus:
        """One row for the whole mesh, which may have hundreds of UAVs."""
        names, problems = self._poses.mesh_names, self._poses.problems
        absent = (n for n in names if n not in situation.mesh and n not in situation.absent)
        unheard = [problems.get(name, f"{name} is silent") for name in absent]
        healths = self._health(situation.time_s)
        faults = [fault for health in healths for fault in health.faults]
        faults += situation.absent.values()
        self._fault_log.write_warnings(faults)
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
