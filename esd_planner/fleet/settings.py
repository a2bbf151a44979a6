"""The parameters of the control centre. Its node adds topics and files."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from esd_planner.model.parameters import ParameterGroup, parameter
from esd_planner.model.settings import Settings, Tracking
from esd_planner.placement.general.limits import MAX_TEAM

_ORDER_PERIOD_S = 0.1


def _as_on_board(name: str, description: str = "") -> Any:
    spec = Settings.specs()[name]
    return parameter(
        spec.parse(spec.default),
        description or spec.description,
        unit=spec.unit,
        limits=spec.limits,
        choices=spec.choices,
        live=spec.live,
    )


@dataclass(frozen=True, kw_only=True)
class CentreSettings(ParameterGroup):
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
    slot: float = _as_on_board("slot")
    tracking: Tracking = _as_on_board("tracking")
    method: str = _as_on_board("method")
    grid_step: float = _as_on_board("grid_step")
    area_rule: str = _as_on_board("area_rule")
    pose_delay: float = _as_on_board("pose_delay")
    mesh_max_speed: float = _as_on_board("mesh_max_speed")
    mesh_timeout: float = _as_on_board("mesh_timeout")
    min_separation: float = _as_on_board(
        "min_separation", "The aircraft's own: a team's places are further apart."
    )
    fence_margin: float = _as_on_board("fence_margin", "Distance of targets from no-fly zones.")
    reach: tuple[float, ...] = _as_on_board("reach")
    heights: tuple[float, ...] = _as_on_board("heights")
    height_datums: tuple[str, ...] = _as_on_board("height_datums")
    separation_datum: str = _as_on_board(
        "separation_datum",
        "To tell a mesh UAV on the ground: what the altitudes of poses are measured from, where "
        "neither their source nor height_datums says.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self.planning()

    @classmethod
    def like(cls, aircraft: Settings, **own: Any) -> CentreSettings:
        """A centre that plans as an aircraft with those settings would."""
        return cls(**{name: getattr(aircraft, name) for name in _SHARED}, **own)

    @property
    def period_s(self) -> float:
        """How often to step. Orders are repeated through a long slot, or we would seem silent."""
        return min(self.slot, _ORDER_PERIOD_S)

    def planning(self) -> Settings:
        """The same, in the form that the tracker and the planners take."""
        shared = {name: getattr(self, name) for name in _SHARED}
        return Settings(setpoint_rate=1.0 / self.period_s, **shared)


_SHARED = CentreSettings.specs().keys() & Settings.specs().keys()
