"""The rows of `/diagnostics` (REP 107)."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from esd_planner.model.decision import Decision
from esd_planner.model.observations import SourceHealth
from esd_planner.model.states import State
from esd_planner.model.vehicle import VehicleStatus
from esd_planner.ros.common.console_log import without_stutter
from esd_planner.ros.common.endpoints import advertise

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR

_STATE_LEVELS = {
    State.WAITING: WARN,
    State.COASTING: WARN,
    State.HOLDING: WARN,
    State.YIELDED: WARN,
    State.FAULT: ERROR,
    State.LINK_LOST: ERROR,
}


class Diagnostics:
    """Publishes rows under the node's full name, so that a fleet's rows stay apart."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = advertise(node, DiagnosticArray, "/diagnostics")

    def publish(self, rows: Iterable[DiagnosticStatus]) -> None:
        """Publish one round."""
        message = DiagnosticArray(status=list(rows))
        message.header.stamp = self._node.get_clock().now().to_msg()
        for each in message.status:
            each.hardware_id = self._node.get_fully_qualified_name()
            each.name = f"{each.hardware_id.lstrip('/')}: {each.name}"
        self._publisher.publish(message)


def row(name: str, level: bytes, message: str, **values: object) -> DiagnosticStatus:
    """One row. A value of None is left out."""
    pairs = [
        KeyValue(key=key, value=f"{value:.2f}" if isinstance(value, float) else str(value))
        for key, value in values.items()
        if value is not None
    ]
    return DiagnosticStatus(name=name, level=level, message=message, values=pairs)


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


def source_rows(
    names: Sequence[str],
    healths: Iterable[SourceHealth],
    problems: Mapping[str, str],
    timeout_s: float,
) -> list[DiagnosticStatus]:
    """One row for each pose topic. `problems` says why a topic gives no fixes at all."""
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
    elif health.silence_s > timeout_s:
        level, message = ERROR, f"silent for {health.silence_s:.0f} s"
    else:
        level, message = OK, "heard"
    return row(
        name,
        max(level, WARN) if problem else level,
        problem or message,
        rate_hz=health.rate_hz,
        silence_s=health.silence_s,
        delay_s=health.delay_s,
        accepted=health.accepted,
        dropped=health.dropped,
        last_drop=health.last_drop or None,
    )
