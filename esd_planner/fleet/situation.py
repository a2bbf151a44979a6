"""What one step of the control centre gives back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum

from esd_planner.fleet.reports import Incident, Report
from esd_planner.model.catalogue import FleetNotice, Plain, joined, news
from esd_planner.model.decision import Plan
from esd_planner.model.notices import Notice
from esd_planner.model.observations import Assignment, Sighting
from esd_planner.model.zones import Zones

_NOTICE_S = 300.0


class Progress(Enum):
    """How far an incident is served."""

    WAITING = "waiting"
    """For the mesh, the aircraft or a solve."""
    QUEUED = "queued"
    """No aircraft is free."""
    UNDER_WAY = "under_way"
    ON_STATION = "on_station"
    REFUSED = "refused"
    FAILED = "failed"
    """Its area cannot be solved."""


@dataclass(frozen=True)
class IncidentStatus:
    """One open incident."""

    incident: Incident
    progress: Progress
    reason: Notice
    aircraft: tuple[str, ...] = ()
    reliefs: tuple[str, ...] = ()
    """Those that have been called to take over."""
    left_in_s: float | None = None
    """When its last aircraft must fly home, if no spare can take over."""

    @property
    def will_soon_be_left(self) -> bool:
        """Whether it is time for the operator to find a spare."""
        return self.left_in_s is not None and self.left_in_s <= _NOTICE_S

    @property
    def summary(self) -> Notice:
        """How far it is served and why, as grave as that is."""
        state = Plain.STATE(state=self.progress.value.replace("_", " "), reason=self.reason)
        reliefs = f"called as the relief: {', '.join(self.reliefs)}"
        return joined(
            self.reason if self.progress is Progress.WAITING else state.at(self.reason.level),
            news(reliefs) if self.reliefs else None,
            FleetNotice.NO_SPARE(left_s=self.left_in_s) if self.will_soon_be_left else None,
        )

    @property
    def notice(self) -> Notice:
        """The same with its name, for the log."""
        summary = self.summary
        return Plain.INCIDENT(name=self.incident.name, summary=summary).at(summary.level)

    def __str__(self) -> str:
        return str(self.summary)


@dataclass(frozen=True)
class Situation:
    """The orders for the aircraft, and all that explains them."""

    time_s: float
    orders: Mapping[str, Assignment | None]
    """None says that there is no duty. An aircraft that is left out is told nothing."""
    plans: Mapping[str, Plan]
    """By aircraft."""
    incidents: tuple[IncidentStatus, ...]
    """Oldest first."""
    aircraft: Mapping[str, Report]
    """Those that are heard."""
    silent_aircraft: tuple[str, ...]
    mesh: Mapping[str, Sighting]
    """Those that are heard."""
    waiting_for: Notice | None
    """What is missing before anybody is sent anywhere."""
    absent: Mapping[str, Notice]
    """The mesh UAVs that have landed or are leaving, and so are not in `mesh`; each with why."""
    zones: Zones
    """Those in force."""
