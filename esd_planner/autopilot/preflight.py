"""The lines of `esd-planner check`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum

from esd_planner.autopilot.identity import Identity
from esd_planner.guidance.observations import SourceHealth
from esd_planner.guidance.settings import Settings
from esd_planner.guidance.vehicle import VehicleStatus

_SLOW_HZ = 3.5
_LATE_S = 0.5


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
    url: str, status: VehicleStatus, identity: Identity | None, settings: Settings
) -> Iterator[Finding]:
    """The link, and all that can be seen through it."""
    if identity is None or not status.link_up or "target_system" in status.waiting_for:
        yield Finding("link", Verdict.FAIL, f"waiting for {status.waiting_for}", {"url": url})
        return
    yield Finding("link", Verdict.OK, url, {"url": url})
    profile, version = identity.profile, identity.version or "of an unknown version"
    yield Finding(
        "autopilot",
        Verdict.OK if identity.version else Verdict.WARN,
        f"{profile.NAME} {version}, system {identity.system_id}, "
        f"{'armed' if status.armed else 'disarmed'} in {status.mode_name}",
        {
            "firmware": profile.FIRMWARE.value,
            "version": identity.version or None,
            "system_id": identity.system_id,
        },
    )
    yield _position(status)
    if status.ready_to_arm or status.armed:
        yield Finding("pre-arm checks", Verdict.OK, "pass")
    else:
        yield Finding("pre-arm checks", Verdict.WARN, "do not pass; the ground station says why")
    yield _fence(status, identity, settings)
    yield from _parameters(identity)


def mesh_finding(health: SourceHealth, problem: str, settings: Settings) -> Finding:
    """One pose topic. `problem` is what ROS knows against it."""
    name, silence_s = health.uav, health.silence_s
    dropped = f"{health.dropped} dropped, the last as {health.last_drop}" if health.dropped else ""
    figures = {"rate_hz": health.rate_hz, "age_s": None, "dropped": health.dropped}
    if silence_s is None:
        cause = problem or (f"no usable fix; {dropped}" if dropped else "too few fixes")
        return Finding(name, Verdict.FAIL, cause, figures)
    age_s = silence_s + health.delay_s
    verdict, remark = Verdict.WARN if dropped else Verdict.OK, dropped
    if silence_s > settings.mesh_timeout:
        verdict, remark = Verdict.FAIL, problem or dropped or f"silent for {silence_s:.1f} s"
    elif health.rate_hz < _SLOW_HZ or health.delay_s > _LATE_S:
        verdict, remark = Verdict.WARN, "tracking is best from 5 Hz and under 0.5 s of delay"
    detail = f"{health.rate_hz:.1f} Hz, {age_s:.2f} s old" + (remark and f"; {remark}")
    return Finding(name, verdict, detail, {**figures, "age_s": age_s})


def _position(status: VehicleStatus) -> Finding:
    if status.motion is None or status.home is None:
        missing = "position" if status.motion is None else "home position"
        return Finding("position", Verdict.FAIL, f"the autopilot has no {missing} yet")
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
        "keep_in": len(fence.keep_in),
        "keep_out": len(fence.keep_out),
    }
    if problem := identity.fence_problem:
        return Finding("fence", Verdict.FAIL, problem, figures)
    parts = [
        fence.radius_m and f"{fence.radius_m:g} m around home",
        fence.ceiling_m and f"{fence.ceiling_m:g} m high",
        fence.keep_in and f"{len(fence.keep_in)} to stay inside",
        fence.keep_out and f"{len(fence.keep_out)} to stay out of",
    ]
    if not (detail := ", ".join(str(part) for part in parts if part)):
        return Finding("fence", Verdict.WARN, "none is on; only the node limits the range", figures)
    if fence.ceiling_m and settings.altitude > fence.ceiling_m - settings.fence_margin:
        detail += f"; that is too low for an altitude of {settings.altitude:g} m"
        return Finding("fence", Verdict.WARN, detail, figures)
    return Finding("fence", Verdict.OK, detail, figures)


def _parameters(identity: Identity) -> Iterator[Finding]:
    for rule in identity.profile.RULES:
        value = identity.parameters.get(rule.name)
        if value is None:
            detail = f"is not reported; see that it is {rule.safe_value:g}"
            yield Finding(rule.name, Verdict.FAIL, detail, {"set_to": rule.safe_value})
        elif warning := rule.warning(value):
            figures = {"value": value, "set_to": rule.advice(value)}
            yield Finding(rule.name, Verdict.FAIL, warning.removeprefix(f"{rule.name} "), figures)
        else:
            yield Finding(rule.name, Verdict.OK, f"is {value:g}", {"value": value})
