"""Tell the operator what the flight does: the console, `/diagnostics` and RViz.

It all runs on the ROS thread in real time, so it goes on when the planner hangs or ROS time stops.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Iterable, Mapping, Sequence

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node

from esd_planner.model.checks import Finding, Verdict, listed
from esd_planner.model.decision import Air, BatteryState, Decision
from esd_planner.model.observations import SourceHealth
from esd_planner.model.states import State
from esd_planner.model.vehicle import VehicleStatus
from esd_planner.ros.common.clock import FlightClock, steady_timer
from esd_planner.ros.common.diagnostics import ERROR, OK, WARN, Diagnostics, row
from esd_planner.ros.mesh.pose_topics import PoseTopics
from esd_planner.ros.supplementary.console_log import ConsoleLog, without_stutter
from esd_planner.ros.supplementary.flight_view import FlightView
from esd_planner.ros.supplementary.guidance_loop import GuidanceLoop, Snapshot

_VIEW_PERIOD_S = 0.2
_DIAGNOSTICS_PERIOD_S = 1.0
_CLOCK_PATIENCE_S = 2.0
_STRONG_WIND = 0.8
"""Of the top airspeed."""
_WAITS = (State.WAITING, State.READY, State.STARTING, State.HOLDING, State.FAULT, State.LINK_LOST)

_STATE_LEVELS = {
    State.WAITING: WARN,
    State.COASTING: WARN,
    State.HOLDING: WARN,
    State.YIELDED: WARN,
    State.FAULT: ERROR,
    State.LINK_LOST: ERROR,
}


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
        self._diagnostics = Diagnostics(node)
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
            rows += [autopilot_row(step.status), battery_row(step.decision.battery)]
            rows += [wind_row(step.decision.air), checks_row(step.decision.checks)]
        rows += source_rows(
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
            return row("guidance", ERROR, line)
        if step is None or self._clock.paused_s() > _CLOCK_PATIENCE_S:
            paused = self._clock.paused_s() > 0.0
            line = "waiting for /clock, since use_sim_time is set" if paused else "starting"
            self._log.write_state(line)
            return row("guidance", WARN, line)
        decision = step.decision
        line = f"{decision.state.value}: {decision.reason}"
        self._log.write_state(line, remind=decision.state in _WAITS)
        self._log.write_warnings([*decision.warnings, *step.status.warnings])
        worst_latency_s, self._worst_latency_s = self._worst_latency_s, 0.0
        return guidance_row(decision, step.status, worst_latency_s)


def guidance_row(
    decision: Decision, status: VehicleStatus, worst_latency_s: float
) -> DiagnosticStatus:
    """The state and its reason, and how near the optimum the aircraft is."""
    plan, motion = decision.plan, status.motion
    notes = [without_stutter(f"{decision.state.value}: {decision.reason}"), *decision.warnings]
    return row(
        "guidance",
        _STATE_LEVELS.get(decision.state, WARN if decision.warnings else OK),
        "; ".join(notes),
        state=decision.state.value,
        area=", ".join(corner.uav for corner in plan.area.corners) if plan else None,
        optimum=plan.optimum.position if plan else None,
        service_distance_m=plan.distance_m if plan else None,
        to_optimum_m=motion.position.distance_m(plan.optimum.position) if plan and motion else None,
        incident=decision.incident,
        worst_latency_ms=worst_latency_s * 1e3,
    )


def autopilot_row(status: VehicleStatus) -> DiagnosticStatus:
    """The link, the mode, and every autopilot parameter that is unsafe for us."""
    troubles = [
        status.waiting_for and f"waiting for {status.waiting_for}",
        "in a failsafe" if status.failsafe else "",
        status.refusal,
        *status.warnings,
    ]
    message = "; ".join(filter(None, troubles))
    if status.firmware is None:
        return row("autopilot", WARN, message)
    return row(
        "autopilot",
        ERROR if not status.link_up else WARN if message else OK,
        message or "connected",
        firmware=status.firmware.value,
        mode=status.mode_name,
        armed=status.armed,
        airborne=status.airborne,
        height_m=status.height_m,
        home=status.home,
        reboots=status.boots,
    )


def checks_row(checks: Sequence[Finding]) -> DiagnosticStatus:
    """The list of `esd-planner check`, with each line as a value."""
    failed = listed(each for each in checks if each.verdict is Verdict.FAIL)
    lines = {each.name: f"{each.verdict.value}: {each.detail}" for each in checks}
    return row("checks", ERROR if failed else OK, failed or "pass", **lines)


def battery_row(battery: BatteryState) -> DiagnosticStatus:
    """The charge, and how long the aircraft can stay."""
    charge, drain_per_s, left_s = battery.charge, battery.drain_per_s, battery.time_left_s
    if charge is None:
        return row("battery", WARN, "its charge is unknown")
    return row(
        "battery",
        WARN if battery.spent else OK,
        f"{100 * charge:.0f} %" + ("" if left_s is None else f", {left_s:.0f} s left to stay"),
        charge=charge,
        endurance_s=1.0 / drain_per_s if drain_per_s else None,
        way_home_s=battery.way_home_s,
        time_left_s=left_s,
    )


def wind_row(air: Air | None) -> DiagnosticStatus:
    """The wind, and how fast the airframe is against it."""
    if air is None:
        return row("wind", OK, "not measured yet")
    speed_m_s = abs(air.wind_m_s)
    from_deg = (270.0 - math.degrees(cmath.phase(air.wind_m_s))) % 360.0
    return row(
        "wind",
        WARN if speed_m_s > _STRONG_WIND * air.top_airspeed_m_s else OK,
        f"{speed_m_s:.1f} m/s from {from_deg:.0f}°",
        speed_m_s=speed_m_s,
        from_deg=from_deg,
        error_m_s=air.wind_error_m_s,
        top_airspeed_m_s=air.top_airspeed_m_s,
        drag_per_s=air.drag_per_s,
        drag_per_m=air.drag_per_m,
    )


def source_rows(
    names: Sequence[str],
    healths: Iterable[SourceHealth],
    problems: Mapping[str, str],
    timeout_s: float,
) -> list[DiagnosticStatus]:
    """One row for each pose topic. `problems` is what ROS knows against each."""
    known = {health.uav: health for health in healths}
    return [_source_row(name, known.get(name), problems.get(name, ""), timeout_s) for name in names]


def _source_row(
    name: str, health: SourceHealth | None, problem: str, timeout_s: float
) -> DiagnosticStatus:
    if health is None:
        return row(name, WARN, problem or "no fix yet")
    if health.silence_s is None:
        why = f"; the last was dropped: {health.last_drop}" if health.dropped else ""
        level, message = WARN, f"no good fix yet{why}"
    elif health.silence_s > (timeout_s or health.timeout_s):
        level, message = ERROR, f"silent for {health.silence_s:.0f} s"
    else:
        level, message = (ERROR, "not followed") if health.confused else (OK, "receiving")
    return row(
        name,
        max(level, WARN) if problem or health.faults else level,
        "; ".join([problem or message, *health.faults]),
        rate_hz=health.rate_hz,
        silence_s=health.silence_s,
        delay_s=health.delay_s,
        timeout_s=timeout_s or health.timeout_s,
        error_m=health.error_m,
        uses_velocity=health.uses_velocity,
        accepted=health.accepted,
        dropped=health.dropped,
        last_drop=health.last_drop or None,
    )
