"""Every parameter of the supplementary node."""

from __future__ import annotations

from dataclasses import dataclass

from esd_planner.autopilot.transport.settings import LinkSettings
from esd_planner.model.parameters import parameter
from esd_planner.model.settings import Settings
from esd_planner.ros.common.site_settings import SiteSettings

DEFAULT_RECORDS = "$ROS_HOME/esd_planner/records"


@dataclass(frozen=True, kw_only=True)
class NodeSettings(Settings, LinkSettings, SiteSettings):
    """Those of the site, the link and guidance, in that order, and then the node's own."""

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
