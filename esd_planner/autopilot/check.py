"""What `esd-planner check` finds: the link, the list of checks, and the pose topics."""

from __future__ import annotations

import time
from collections.abc import Iterator

from esd_planner.autopilot.autopilot import Identity
from esd_planner.autopilot.link import Link
from esd_planner.autopilot.transport.settings import LinkSettings, PortSettings
from esd_planner.autopilot.transport.transport import PortTaken
from esd_planner.guidance.estimation.ground import Ground
from esd_planner.guidance.homing.endurance import Endurance
from esd_planner.guidance.supervisor.checks import aircraft_checks
from esd_planner.model.catalogue import CheckNotice, LinkNotice
from esd_planner.model.checks import Finding, Verdict
from esd_planner.model.frames import GeoPoint
from esd_planner.model.notices import Level, Notice, present
from esd_planner.model.observations import SourceHealth
from esd_planner.model.settings import Settings
from esd_planner.model.surroundings import ElevationModel
from esd_planner.model.vehicle import Orders, VehicleStatus

# Guidance is made for radios down to 1 Hz that lose some fixes, and up to 1 s late.
_SLOW_HZ = 0.6
_LATE_S = 1.0
_SLOW_LINK_HZ = 8.0
_LISTEN_S = 1.2
"""Once home is known: time for its ground, and for the heartbeat of a program with our ids."""


class Inspection:
    """Opens the link and learns in the background. It only asks, so nothing can move."""

    def __init__(
        self, link_settings: LinkSettings, settings: Settings, terrain: ElevationModel | None = None
    ) -> None:
        self._link_settings, self._settings = link_settings, settings
        self.ground = Ground(terrain)
        self._link: Link | None = None
        self._obstacle = ""
        self._unknown_s = time.monotonic()
        try:
            self._link = Link(link_settings)
        except PortTaken as error:
            self._obstacle = str(error)

    @property
    def complete(self) -> bool:
        """Whether waiting longer would tell nothing new."""
        if self._link is None:
            return True
        status, identity = self._link.status(), self._link.identity()
        self.ground.update(time.monotonic(), status)
        self._link.order(Orders(terrain_checks=self.ground.checks))
        if identity and status.waiting_for and status.waiting_for.has(LinkNotice.OTHER_VEHICLE):
            return True
        if status.home is None:
            self._unknown_s = time.monotonic()
        if time.monotonic() - self._unknown_s < _LISTEN_S:
            return False
        can_fly = not status.waiting_for and (status.ready_to_arm or status.armed)
        return bool(can_fly and identity and identity.version and identity.position_rate_hz)

    @property
    def status(self) -> VehicleStatus:
        """The autopilot's, as far as it has been heard."""
        return self._link.status() if self._link else VehicleStatus()

    @property
    def position(self) -> GeoPoint | None:
        """Where the aircraft is, if it knows."""
        motion = self.status.motion
        return motion.position if motion else None

    def findings(self) -> list[Finding]:
        """What is known by now."""
        link, port = self._link, self._link_settings
        if link is None:
            taken = LinkNotice.PORT_ERROR(error=self._obstacle).at(Level.FAILURE)
            return [Finding("link", (taken,), "", {"url": port.mavlink_url})]
        return list(
            autopilot_findings(port, link.status(), link.identity(), self._settings, self.ground)
        )

    def close(self) -> None:
        """Release the port."""
        if self._link:
            self._link.close()


def autopilot_findings(
    port: PortSettings,
    status: VehicleStatus,
    identity: Identity | None,
    settings: Settings,
    ground: Ground,
) -> Iterator[Finding]:
    """The link, and all that can be seen through it."""
    yield (link := _link(port, status, identity))
    if identity is None or link.verdict is Verdict.FAIL:
        return
    profile, version = identity.profile, identity.version or "of an unknown version"
    warnings = {each.kind: each for each in status.warnings}
    release = warnings.get(CheckNotice.UNKNOWN_RELEASE)
    yield Finding(
        "autopilot",
        present(release if identity.version else CheckNotice.NO_VERSION()),
        f"{profile.NAME} {version}, system {identity.system_id}, "
        f"{'armed' if status.armed else 'disarmed'} in {status.mode_name}",
        {
            "firmware": profile.FIRMWARE.value,
            "version": identity.version or None,
            "system_id": identity.system_id,
        },
    )
    if clash := warnings.get(LinkNotice.ID_CLASH):
        yield Finding("component id", (clash,))
    endurance = Endurance()
    endurance.update(0.0, status, settings)
    yield from aircraft_checks(status, settings, ground, endurance.battery, endurance.warnings())


def mesh_finding(
    health: SourceHealth,
    problem: Notice | None,
    settings: Settings,
    distance_m: float | None = None,
    *,
    reports_velocity: bool = False,
) -> Finding:
    """One pose topic. `problem` is what ROS knows against it, and `distance_m` is from us."""
    figures = {
        "rate_hz": health.rate_hz,
        "age_s": None,
        "distance_m": distance_m,
        "dropped": health.dropped,
        "reports_velocity": reports_velocity,
        "uses_velocity": health.uses_velocity,
        "error_m": health.error_m,
        "faults": list(health.warnings),
    }
    if health.silence_s is None:
        cause = (
            problem or (health.outage if health.dropped else None) or CheckNotice.TOO_FEW_FIXES()
        )
        return Finding(health.uav, (cause.at(Level.FAILURE), *health.warnings), "", figures)
    age_s = health.silence_s + health.delay_s
    notices = present(problem or health.drops, health.outage, *health.warnings)
    if distance_m is not None and distance_m > 2 * settings.max_range:
        notices += (CheckNotice.OUT_OF_RANGE(range_m=settings.max_range),)
    elif not notices and (health.rate_hz < _SLOW_HZ or health.delay_s > _LATE_S):
        notices = (CheckNotice.SLOW_SOURCE(),)
    # A parked UAV's positions cannot bear its velocity out.
    unused = "velocity not borne out yet" if reports_velocity else "positions only"
    measures = [
        f"{health.rate_hz:.1f} Hz, {age_s:.2f} s old",
        "with velocity" if health.uses_velocity else unused,
        "" if health.error_m is None else f"good to {health.error_m:.1f} m",
        "" if distance_m is None else f"{distance_m:.0f} m away",
    ]
    summary = ", ".join(filter(None, measures))
    return Finding(health.uav, notices, summary, {**figures, "age_s": age_s})


def _link(port: PortSettings, status: VehicleStatus, identity: Identity | None) -> Finding:
    url, rate_hz = port.mavlink_url, identity.position_rate_hz if identity else None
    figures = {"url": url, "position_rate_hz": rate_hz}
    if failure := _link_failure(port, status, identity):
        return Finding("link", (failure,), "", figures)
    summary = url + (port.signing_key_file and ", signed")
    if rate_hz is None:
        return Finding("link", (), summary, figures)
    slow = (LinkNotice.SLOW(),) if rate_hz < _SLOW_LINK_HZ else ()
    return Finding("link", slow, f"{summary}, {rate_hz:.0f} positions a second", figures)


def _link_failure(
    port: PortSettings, status: VehicleStatus, identity: Identity | None
) -> Notice | None:
    url, is_heard = port.mavlink_url, identity and not status.link_fault
    if identity and status.waiting_for and status.waiting_for.has(LinkNotice.OTHER_VEHICLE):
        return status.waiting_for.at(Level.FAILURE)
    if is_heard and identity and not identity.answers:
        suspects = "the wire to its RX pin" if url.startswith("/") else "the way back to it"
        suspects += "" if port.signing_key_file else ", and whether it needs signing_key_file"
        return LinkNotice.NO_ANSWER(id=identity.system_id, url=url, suspects=suspects)
    return None if is_heard and status.link_up else LinkNotice.TIMED_OUT(cause=status.waiting_for)
