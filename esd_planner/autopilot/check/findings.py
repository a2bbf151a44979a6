"""The lines of `esd-planner check`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum

from esd_planner.autopilot.autopilot import Identity
from esd_planner.autopilot.transport.settings import PortSettings
from esd_planner.guidance.estimation.cells import Cells
from esd_planner.guidance.homing.endurance import UNREPORTED, Endurance
from esd_planner.guidance.trajectory.bounds import flight_height_m, lesser_limits, limited, no_room
from esd_planner.model.observations import SourceHealth
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import VehicleStatus

# Guidance is made for radios down to 1 Hz that lose some fixes, and up to 1 s late.
_SLOW_HZ = 0.6
_LATE_S = 1.0
_SLOW_LINK_HZ = 8.0


class Verdict(Enum):
    """Only a failure makes the check fail."""

    OK = "ok"
    WARN = "warn"
    FAIL = "fail"


@dataclass(frozen=True)
class Finding:
    """One line of the list."""

    name: str
    verdict: Verdict
    detail: str
    figures: Mapping[str, object] = field(default_factory=dict)
    """What `detail` says, for programs."""


def autopilot_findings(
    port: PortSettings, status: VehicleStatus, identity: Identity | None, settings: Settings
) -> Iterator[Finding]:
    """The link, and all that can be seen through it."""
    yield (link := _link(port, status, identity))
    if identity is None or link.verdict is Verdict.FAIL:
        return
    profile, version = identity.profile, identity.version or "of an unknown version"
    yield Finding(
        "autopilot",
        Verdict.OK if identity.version and not identity.release_warning else Verdict.WARN,
        f"{profile.NAME} {version}, system {identity.system_id}, "
        f"{'armed' if status.armed else 'disarmed'} in {status.mode_name}"
        + (identity.release_warning and f"; {identity.release_warning}"),
        {
            "firmware": profile.FIRMWARE.value,
            "version": identity.version or None,
            "system_id": identity.system_id,
        },
    )
    if identity.id_clash:
        yield Finding("component id", Verdict.WARN, identity.id_clash)
    yield _position(status)
    if status.ready_to_arm or status.armed:
        yield Finding("pre-arm checks", Verdict.OK, "pass")
    else:
        yield Finding("pre-arm checks", Verdict.WARN, "do not pass; the ground station says why")
    yield _fence(status, identity, settings)
    yield _limits(status, identity, settings)
    yield _battery(status, settings)
    yield _battery_failsafe(status, identity, settings)
    yield from _parameters(identity)


def mesh_finding(
    health: SourceHealth,
    problem: str,
    settings: Settings,
    distance_m: float | None = None,
    *,
    reports_velocity: bool = False,
) -> Finding:
    """One pose topic. `problem` is what ROS knows against it, and `distance_m` is from us."""
    name, silence_s = health.uav, health.silence_s
    dropped = f"{health.dropped} dropped, the last as {health.last_drop}" if health.dropped else ""
    figures = {
        "rate_hz": health.rate_hz,
        "age_s": None,
        "distance_m": distance_m,
        "dropped": health.dropped,
        "reports_velocity": reports_velocity,
        "uses_velocity": health.uses_velocity,
        "error_m": health.error_m,
        "faults": list(health.faults),
    }
    if silence_s is None:
        few = "too few fixes; a slow source needs a longer --timeout"
        cause = problem or (f"no usable fix; {dropped}" if dropped else few)
        return Finding(name, Verdict.FAIL, "; ".join([cause, *health.faults]), figures)
    age_s = silence_s + health.delay_s
    remark = problem or dropped
    verdict = Verdict.WARN if remark or health.faults else Verdict.OK
    if silence_s > (settings.mesh_timeout or health.timeout_s):
        verdict, remark = Verdict.FAIL, remark or f"silent for {silence_s:.1f} s"
    elif health.confused:
        verdict = Verdict.FAIL
    elif distance_m is not None and distance_m > 2 * settings.max_range:
        verdict, remark = Verdict.WARN, f"max_range is only {settings.max_range:g} m"
    elif verdict is Verdict.OK and (health.rate_hz < _SLOW_HZ or health.delay_s > _LATE_S):
        verdict, remark = Verdict.WARN, "close tracking needs 1 Hz or more, and under 1 s of delay"
    # A parked UAV's positions cannot bear its velocity out.
    unused = "velocity not borne out yet" if reports_velocity else "positions only"
    measures = [
        f"{health.rate_hz:.1f} Hz, {age_s:.2f} s old",
        "with velocity" if health.uses_velocity else unused,
        "" if health.error_m is None else f"good to {health.error_m:.1f} m",
        "" if distance_m is None else f"{distance_m:.0f} m away",
    ]
    detail = "; ".join(filter(None, [", ".join(filter(None, measures)), remark, *health.faults]))
    return Finding(name, verdict, detail, {**figures, "age_s": age_s})


def counted(number: int, noun: str) -> str:
    """As in "1 warning" and "2 warnings"."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _link(port: PortSettings, status: VehicleStatus, identity: Identity | None) -> Finding:
    url, rate_hz = port.mavlink_url, identity.position_rate_hz if identity else None
    figures = {"url": url, "position_rate_hz": rate_hz}
    missing = status.waiting_for
    if identity is None or status.link_fault:
        return Finding("link", Verdict.FAIL, f"timed out waiting for {missing}", figures)
    if identity.other_vehicle:
        return Finding("link", Verdict.FAIL, f"we need {missing}", figures)
    if not (identity.version or identity.parameters):
        causes = "the wire to its RX pin" if url.startswith("/") else "the way back to it"
        causes += "" if port.signing_key_file else ", and whether it needs signing_key_file"
        detail = f"system {identity.system_id} sends on {url}, but never answers; check {causes}"
        return Finding("link", Verdict.FAIL, detail, figures)
    if not status.link_up:
        return Finding("link", Verdict.FAIL, f"timed out waiting for {missing}", figures)
    detail = url + (port.signing_key_file and ", signed")
    if rate_hz is not None:
        detail += f", {rate_hz:.0f} positions a second"
        if rate_hz < _SLOW_LINK_HZ:
            detail += "; we ask for 20, so the link is too slow or loses packets"
            return Finding("link", Verdict.WARN, detail, figures)
    return Finding("link", Verdict.OK, detail, figures)


def _position(status: VehicleStatus) -> Finding:
    if status.motion is None or status.home is None:
        missing = "position" if status.motion is None else "home position"
        detail = status.position_fault or f"the autopilot has no {missing} yet"
        return Finding("position", Verdict.FAIL, detail)
    position = status.motion.position
    return Finding(
        "position",
        Verdict.OK,
        f"{position}, {position.distance_m(status.home):.0f} m from home and "
        f"{round(status.height_m)} m above it",
        {
            "latitude": position.latitude_deg,
            "longitude": position.longitude_deg,
            "height_m": status.height_m,
            "home_amsl_m": status.home_amsl_m,
        },
    )


def _fence(status: VehicleStatus, identity: Identity, settings: Settings) -> Finding:
    fence = status.fence
    figures = {
        "radius_m": fence.radius_m,
        "ceiling_m": fence.ceiling_m,
        "floor_m": fence.floor_m,
        "keep_in_union": fence.keep_in_union,
        "keep_in": len(fence.keep_in),
        "keep_out": len(fence.keep_out),
    }
    if problem := identity.fence_problem or no_room(fence, settings):
        return Finding("fence", Verdict.FAIL, problem, figures)
    if unread := _unread(identity, identity.profile.FENCE_PARAMETERS):
        return Finding("fence", Verdict.WARN, unread, figures)
    parts = [
        fence.radius_m and f"{fence.radius_m:g} m around home",
        fence.ceiling_m and f"{fence.ceiling_m:g} m high",
        fence.floor_m is not None and f"a floor at {fence.floor_m:g} m",
        fence.keep_in
        and "the union of " * fence.keep_in_union + counted(len(fence.keep_in), "inclusion zone"),
        fence.keep_out and counted(len(fence.keep_out), "exclusion zone"),
    ]
    if not (detail := ", ".join(str(part) for part in parts if part)):
        return Finding("fence", Verdict.WARN, "none is on; only the node limits the range", figures)
    if (height_m := flight_height_m(settings.altitude, fence, settings)) != settings.altitude:
        detail += (
            f"; we would fly at {height_m:g} m, not at the altitude of {settings.altitude:g} m"
        )
        return Finding("fence", Verdict.WARN, detail, figures)
    return Finding("fence", Verdict.OK, detail, figures)


def _limits(status: VehicleStatus, identity: Identity, settings: Settings) -> Finding:
    """A lesser limit is no fault: both firmwares have stock ones that are under our defaults."""
    planned = limited(settings, status.limits)
    figures = {
        "speed_m_s": planned.max_speed,
        "acceleration_m_s2": planned.max_acceleration,
        "climb_m_s": planned.max_climb,
    }
    lines = lesser_limits(settings, status.limits)
    if unread := _unread(identity, identity.profile.LIMIT_PARAMETERS):
        return Finding("limits", Verdict.WARN, "; ".join([*lines, unread]), figures)
    return Finding("limits", Verdict.OK, "; ".join(lines) or "ours are the lesser", figures)


def _battery(status: VehicleStatus, settings: Settings) -> Finding:
    endurance = Endurance()
    endurance.update(0.0, status, settings)
    battery, remarks = endurance.battery, [*endurance.warnings().values()]
    figures = {"charge": battery.charge, "reserve": settings.battery_reserve / 100}
    if battery.charge is None:
        return Finding("battery", Verdict.WARN, UNREPORTED, figures)
    remarks += ["that is too little to fly"] * battery.spent
    detail = f"{100 * battery.charge:.0f} %, with a reserve of {settings.battery_reserve:g} %"
    verdict = Verdict.WARN if remarks else Verdict.OK
    return Finding("battery", verdict, "; ".join([detail, *remarks]), figures)


def _battery_failsafe(status: VehicleStatus, identity: Identity, settings: Settings) -> Finding:
    """It stands behind our own return, and for the times when we do not fly the aircraft."""
    name = "battery failsafe"
    voltage_v = next((pack.voltage_v for pack in status.packs if pack.number == 0), None)
    cells = Cells.count_in(voltage_v, settings, loaded=status.airborne) if voltage_v else None
    if fault := identity.profile.battery_failsafe_fault(identity.parameters, cells):
        return Finding(name, Verdict.FAIL, fault)
    if unread := _unread(identity, identity.profile.BATTERY_PARAMETERS):
        return Finding(name, Verdict.WARN, unread)
    return Finding(name, Verdict.OK, "is set")


def _unread(identity: Identity, names: Sequence[str]) -> str:
    unread = ", ".join(name for name in identity.unread if name in names)
    return unread and f"the autopilot does not report {unread}; check in the ground station"


def _parameters(identity: Identity) -> Iterator[Finding]:
    for rule in identity.profile.RULES:
        value = identity.parameters.get(rule.name)
        if value is None:
            if rule.name in identity.unread:
                detail = f"is not reported; see that it is {rule.safe_value:g}"
                yield Finding(rule.name, Verdict.WARN, detail, {"set_to": rule.safe_value})
        elif not rule.accepts(value):
            figures = {"value": value, "set_to": rule.advice(value)}
            yield Finding(rule.name, Verdict.FAIL, rule.complaint(value), figures)
        else:
            yield Finding(rule.name, Verdict.OK, f"is {value:g}", {"value": value})
