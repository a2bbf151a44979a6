"""Tell the operator what the flight does: the console, `/diagnostics` and RViz.

It all runs on the ROS thread in real time, so it goes on when the planner hangs or ROS time stops.
"""

from __future__ import annotations

import cmath
import math
import traceback
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node

from esd_planner.model.catalogue import ControlNotice, HomewardNotice, MeshNotice, Plain, news
from esd_planner.model.checks import Finding, failures_of
from esd_planner.model.decision import Air, BatteryState, Decision
from esd_planner.model.notices import Notice, present
from esd_planner.model.observations import SourceHealth
from esd_planner.model.states import State
from esd_planner.model.vehicle import VehicleStatus
from esd_planner.ros.common.clock import FlightClock, steady_timer
from esd_planner.ros.common.console_log import ConsoleLog, without_stutter
from esd_planner.ros.common.diagnostics import ERROR, OK, WARN, notice_row, publish_diagnostics, row
from esd_planner.ros.common.map_frame import (
    BLUE,
    GREEN,
    ORANGE,
    RED,
    REDRAW_S,
    WHITE,
    YELLOW,
    Drawing,
    MapFrame,
)
from esd_planner.ros.mesh.pose_topics import PoseTopics
from esd_planner.ros.supplementary.guidance_loop import GuidanceLoop, Snapshot

_CLOCK_PATIENCE_S = 2.0
_REMINDER_S = 10.0
_QUEUED_EVENTS = 1000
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
        map_frame: MapFrame,
        more_rows: Callable[[], Iterable[DiagnosticStatus]],
    ) -> None:
        self._clock, self._loop, self._poses, self._map = clock, loop, poses, map_frame
        self._more_rows = more_rows
        self._logger, self._log = node.get_logger(), ConsoleLog(node.get_logger())
        self._events: deque[Notice] = deque(maxlen=_QUEUED_EVENTS)
        self._traceback: list[str] = []
        self._worst_latency_s = 0.0
        steady_timer(node, REDRAW_S, self._show)
        publish_diagnostics(node, self._rows)

    def note(self, step: Snapshot) -> None:
        """Keep what must not be missed of a step. Called on the guidance thread."""
        self._events.extend(step.decision.events)
        self._worst_latency_s = max(self._worst_latency_s, step.latency_s)

    def flush(self) -> None:
        """Write the events that are still queued."""
        while self._events:
            self._log.tell(self._events.popleft())

    def _show(self) -> None:
        self.flush()
        if step := self._loop.latest:
            decision, status = step.decision, step.status
            if status.home:
                self._map.offer(status.home)
            elif decision.sightings:
                self._map.offer(decision.sightings[0].motion.position)
            self._map.show(decision.zones, lambda drawing: _draw(drawing, decision, status))

    def _rows(self) -> Iterator[DiagnosticStatus]:
        step = self._loop.latest
        self.flush()
        self._write_traceback()
        yield self._guidance_row(step)
        if step:
            yield _autopilot_row(step.status)
            yield _battery_row(step.decision.battery)
            yield _wind_row(step.decision.air)
            yield _checks_row(step.decision.checks)
        healths, problems = {each.uav: each for each in self._loop.health()}, self._poses.problems
        for name in self._poses.names:
            yield source_row(name, healths.get(name), problems.get(name))
        yield from self._more_rows()

    def _write_traceback(self) -> None:
        """Once for each place that has raised."""
        error = self._loop.last_error
        if error and (places := traceback.format_tb(error.__traceback__)) != self._traceback:
            self._traceback = places
            self._logger.error("".join(traceback.format_exception(error)))

    def _guidance_row(self, step: Snapshot | None) -> DiagnosticStatus:
        """The state and its reason, which are logged too, and how near the optimum we are."""
        if problem := self._loop.problem:
            self._log.follow([problem])
            return notice_row("guidance", [problem])
        if step is None or self._clock.paused_s() > _CLOCK_PATIENCE_S:
            wait = ControlNotice.NO_CLOCK() if self._clock.paused_s() > 0.0 else news("starting")
            self._log.follow([wait])
            self._log.post([wait], _REMINDER_S)
            return row("guidance", WARN, wait)
        decision, plan, motion = step.decision, step.decision.plan, step.status.motion
        state = Plain.STATE(state=decision.state.value, reason=decision.reason)
        self._log.follow([state])
        if decision.state in _WAITS:
            self._log.post([state], _REMINDER_S)
        self._log.post([*decision.warnings, *step.status.warnings])
        worst_latency_s, self._worst_latency_s = self._worst_latency_s, 0.0
        optimum = plan.optimum.position if plan else None
        return row(
            "guidance",
            _STATE_LEVELS.get(decision.state, WARN if decision.warnings else OK),
            "; ".join([without_stutter(state), *decision.warnings]),
            state=decision.state.value,
            area=", ".join(corner.uav for corner in plan.area.corners) if plan else None,
            optimum=optimum,
            service_distance_m=plan.distance_m if plan else None,
            to_optimum_m=motion.position.distance_m(optimum) if optimum and motion else None,
            incident=decision.incident,
            worst_latency_ms=worst_latency_s * 1e3,
        )


def _autopilot_row(status: VehicleStatus) -> DiagnosticStatus:
    """The link, the mode, and every autopilot parameter that is unsafe for us."""
    failsafe = ControlNotice.FAILSAFE(mode=status.mode_name) if status.failsafe else None
    message = "; ".join(present(status.waiting_for, failsafe, status.refusal, *status.warnings))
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


def _checks_row(checks: Sequence[Finding]) -> DiagnosticStatus:
    """The list of `esd-planner check`, with each line as a value."""
    lines = {each.name: f"{each.verdict.value}: {each.detail}" for each in checks}
    return notice_row("checks", failures_of(checks), "pass", **lines)


def _battery_row(battery: BatteryState) -> DiagnosticStatus:
    """The charge, and how long the aircraft can stay."""
    charge, drain_per_s, left_s = battery.charge, battery.drain_per_s, battery.time_left_s
    if charge is None:
        return row("battery", WARN, HomewardNotice.NO_BATTERY())
    return row(
        "battery",
        WARN if battery.spent else OK,
        f"{100 * charge:.0f} %" + ("" if left_s is None else f", {left_s:.0f} s left to stay"),
        charge=charge,
        endurance_s=1.0 / drain_per_s if drain_per_s else None,
        way_home_s=battery.way_home_s,
        time_left_s=left_s,
    )


def _wind_row(air: Air | None) -> DiagnosticStatus:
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


def source_row(name: str, health: SourceHealth | None, problem: Notice | None) -> DiagnosticStatus:
    """How well one pose topic is heard. `problem` is what ROS knows against it."""
    if health is None:
        return notice_row(name, [problem or MeshNotice.NO_FIX()])
    return notice_row(
        name,
        present(problem, health.outage, *health.warnings),
        "receiving",
        rate_hz=health.rate_hz,
        silence_s=health.silence_s,
        delay_s=health.delay_s,
        timeout_s=health.timeout_s,
        error_m=health.error_m,
        uses_velocity=health.uses_velocity,
        accepted=health.accepted,
        dropped=health.dropped,
        last_drop=health.last_drop or None,
    )


def _draw(drawing: Drawing, decision: Decision, status: VehicleStatus) -> None:
    drawing.dots("uavs", (seen.motion.position for seen in decision.sightings), BLUE, 4.0)
    if plan := decision.plan:
        drawing.outlines("area", [[corner.motion.position for corner in plan.area.corners]], BLUE)
        drawing.dots("optimum", [plan.optimum.position], GREEN, 3.0)
        drawing.dots("worst_points", plan.worst_points, YELLOW, 2.0)
    if setpoint := decision.orders.setpoint:
        drawing.dots("setpoint", [setpoint.motion.position], WHITE, 1.5)
    if decision.incident:
        drawing.dots("incident", [decision.incident], RED, 5.0)
    if status.motion:
        drawing.dots("aircraft", [status.motion.position], ORANGE, 2.5)
        figure = f"\n{plan.distance_m:.1f}m" if plan else ""
        drawing.label("state", status.motion.position, decision.state.value + figure)
