"""Every parameter of the supplementary node."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path

from esd_planner.autopilot.transport.settings import LinkSettings
from esd_planner.files.terrain import open_terrain
from esd_planner.model.parameters import parameter
from esd_planner.model.settings import Settings
from esd_planner.model.surroundings import ElevationModel
from esd_planner.ros.common.site_settings import SiteSettings

DEFAULT_RECORDS = "$ROS_HOME/esd_planner/records"


@dataclass(frozen=True, kw_only=True)
class NodeSettings(Settings, LinkSettings, SiteSettings):
    """Those of the site, the link and guidance, in that order, and then the node's own."""

    terrain: str = parameter(
        "",
        "File of the ground's heights: a GeoTIFF or an SRTM .hgt. Empty: only what the autopilot "
        "knows of the ground.",
    )
    traffic_topics: tuple[str, ...] = parameter(
        (),
        "Global pose topics of other aircraft to keep min_separation from, such as other "
        "supplementary UAVs' position. Our own is skipped.",
    )
    fleet: str = parameter("/fleet", "Namespace of the topics shared with one control centre.")
    record: str = parameter(
        DEFAULT_RECORDS,
        "File or folder for an MCAP flight record. No file is ever replaced. The default folder "
        "gets only the flights, up to 1 GB. Empty: none.",
    )

    def terrain_source(self, executor: Executor | None = None) -> ElevationModel | None:
        """Open the elevation file, if there is one. It will be read on `executor`."""
        return open_terrain(Path(self.terrain).expanduser(), executor) if self.terrain else None
