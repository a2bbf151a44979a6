"""Looks at the autopilot for a preflight check. It gives no orders, so nothing can move."""

from __future__ import annotations

import time

from esd_planner.autopilot.check.findings import autopilot_findings
from esd_planner.autopilot.link import Link
from esd_planner.autopilot.transport.settings import LinkSettings
from esd_planner.autopilot.transport.transport import PortTaken
from esd_planner.model.catalogue import LinkNotice
from esd_planner.model.checks import Finding
from esd_planner.model.frames import GeoPoint
from esd_planner.model.notices import Level
from esd_planner.model.settings import Settings

_LISTEN_S = 1.2
"""Once the autopilot is known: time for the heartbeat of a program that has our ids."""


class Inspection:
    """Opens the link at once, and learns in the background."""

    def __init__(self, link_settings: LinkSettings, settings: Settings) -> None:
        self._link_settings, self._settings = link_settings, settings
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
        if identity is None:
            self._unknown_s = time.monotonic()
        elif status.waiting_for and status.waiting_for.has(LinkNotice.OTHER_VEHICLE):
            return True
        if time.monotonic() - self._unknown_s < _LISTEN_S:
            return False
        can_fly = not status.waiting_for and (status.ready_to_arm or status.armed)
        return bool(can_fly and identity and identity.version and identity.position_rate_hz)

    @property
    def position(self) -> GeoPoint | None:
        """Where the aircraft is, if it knows."""
        motion = self._link.status().motion if self._link else None
        return motion.position if motion else None

    def findings(self) -> list[Finding]:
        """What is known by now."""
        link, port = self._link, self._link_settings
        if link is None:
            taken = LinkNotice.PORT_ERROR(error=self._obstacle).at(Level.FAILURE)
            return [Finding("link", (taken,), "", {"url": port.mavlink_url})]
        return list(autopilot_findings(port, link.status(), link.identity(), self._settings))

    def close(self) -> None:
        """Release the port."""
        if self._link:
            self._link.close()
