"""The lines of `esd-planner check`: the link, the list of checks, and the pose topics."""

from __future__ import annotations

from collections.abc import Iterator

from esd_planner.autopilot.autopilot import Identity
from esd_planner.autopilot.transport.settings import PortSettings
from esd_planner.guidance.homing.endurance import Endurance
from esd_planner.guidance.supervisor.checks import aircraft_checks
from esd_planner.model.checks import Finding, Verdict
from esd_planner.model.observations import SourceHealth
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import VehicleStatus

# Guidance is made for radios down to 1 Hz that lose some fixes, and up to 1 s late.
_SLOW_HZ = 0.6
_LATE_S = 1.0
_SLOW_LINK_HZ = 8.0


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
    endurance = Endurance()
    endurance.update(0.0, status, settings)
    yield from aircraft_checks(status, settings, endurance.battery, endurance.warnings().values())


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


def _link(port: PortSettings, status: VehicleStatus, identity: Identity | None) -> Finding:
    url, rate_hz = port.mavlink_url, identity.position_rate_hz if identity else None
    figures = {"url": url, "position_rate_hz": rate_hz}
    missing = status.waiting_for
    if identity is None or status.link_fault:
        return Finding("link", Verdict.FAIL, f"timed out waiting for {missing}", figures)
    if identity.other_vehicle:
        return Finding("link", Verdict.FAIL, f"we need {missing}", figures)
    if not identity.answers:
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
