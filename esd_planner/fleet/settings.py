"""The parameters of the control centre. Its node adds topics and files."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from esd_planner.model.parameters import parameter
from esd_planner.model.settings import PlanningSettings, Settings
from esd_planner.placement.general.limits import MAX_TEAM

_ORDER_PERIOD_S = 0.1


@dataclass(frozen=True, kw_only=True)
class CentreSettings(PlanningSettings):
    """How the centre hears the mesh, solves its areas and sends its aircraft."""

    team_size: int = parameter(
        1,
        "The most aircraft in one area. Above 1, spare aircraft join areas as teams.",
        limits=(1, MAX_TEAM),
        live=True,
    )
    aircraft_timeout: float = parameter(
        2.0,
        "An aircraft with no report for this long has dropped out.",
        unit="s",
        limits=(0.5, 60.0),
        live=True,
    )
    settle_time: float = parameter(
        3.0,
        "After a start or an outage, nobody is sent anywhere until no further UAV has been heard "
        "for this long.",
        unit="s",
        limits=(0.0, 120.0),
    )

    @classmethod
    def like(cls, aircraft: Settings, **own: Any) -> CentreSettings:
        """A centre that plans as an aircraft with those settings would."""
        return cls(**_shared(aircraft), **own)

    @property
    def period_s(self) -> float:
        """How often to step. Orders are repeated through a long slot, or we would seem silent."""
        return min(self.slot, _ORDER_PERIOD_S)

    def planning(self) -> Settings:
        """Those of an aircraft that plans as this centre does, and steps as often."""
        return Settings(setpoint_rate=1.0 / self.period_s, **_shared(self))


def _shared(settings: PlanningSettings) -> dict[str, Any]:
    return {name: getattr(settings, name) for name in PlanningSettings.specs()}
