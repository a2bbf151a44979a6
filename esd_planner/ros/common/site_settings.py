"""The parameters that an aircraft and a control centre share: what there is to watch."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from esd_planner.airspace.atlas import Atlas
from esd_planner.files.zones import open_zones
from esd_planner.model.parameters import ParameterGroup, parameter
from esd_planner.model.zones import Zones


@dataclass(frozen=True, kw_only=True)
class SiteSettings(ParameterGroup):
    """The mesh, its incidents and its zones."""

    mesh_topics: tuple[str, ...] = parameter(
        tuple(f"/uav{number}/mavros/global_position/global" for number in (1, 2, 3)),
        "The mesh UAVs' pose topics. Of more than three, an incident picks the triangle.",
    )
    mesh_origins: tuple[str, ...] = parameter(
        (),
        'Origins of local poses, each "latitude, longitude" or "latitude, longitude, altitude": '
        "one for all mesh topics, or one each.",
    )
    velocity_topics: tuple[str, ...] = parameter(
        (),
        'Velocity topics, one for each mesh topic. Empty, or "" for one UAV: found beside the '
        'pose topic. "none", for one or for all: positions only.',
    )
    incident_topic: str = parameter("/incident", "Where incidents arrive, as NavSatFix.")
    map_origin: str = parameter(
        "",
        'Origin of the frame map, for RViz markers and clicks, as "latitude, longitude". Empty: '
        "the one origin in mesh_origins, or else the first position known.",
    )
    priority_zones: str = parameter("", "GeoJSON or KML file of areas, each with a weight.")
    no_fly_zones: str = parameter(
        "",
        "File of areas that must not be overflown: a ground station's fence, GeoJSON, KML, KMZ, "
        "ED-269 or ED-318.",
    )

    def __post_init__(self) -> None:
        if origin := _as_one_origin(self.mesh_origins):
            object.__setattr__(self, "mesh_origins", (origin,))
        if origin := _as_one_origin(self.map_origin):
            object.__setattr__(self, "map_origin", origin)
        super().__post_init__()

    def map_origin_text(self) -> str:
        """`map_origin`, or the origin that all local poses share; empty if there is neither."""
        return self.map_origin or (self.mesh_origins[0] if len(self.mesh_origins) == 1 else "")

    def zone_source(self) -> Zones | Atlas:
        """Read the zone files, for a flight whose place is not yet known."""
        names = self.priority_zones, self.no_fly_zones
        return open_zones(*(Path(name).expanduser() if name else None for name in names))


def _as_one_origin(value: object) -> str:
    """One origin is as often typed "47.4, 8.5" as [47.4, 8.5]. Anything else gives ""."""
    if isinstance(value, Sequence) and all(isinstance(each, int | float) for each in value):
        return ", ".join(map(str, value))
    return value if isinstance(value, str) else ""
