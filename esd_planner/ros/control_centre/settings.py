"""Every parameter of the control centre's node."""

from __future__ import annotations

from dataclasses import dataclass

from esd_planner.fleet.settings import CentreSettings
from esd_planner.model.parameters import parameter
from esd_planner.ros.common.site_settings import SiteSettings


@dataclass(frozen=True, kw_only=True)
class ControlCentreSettings(CentreSettings, SiteSettings):
    """Those of the site and of the centre, and then the node's own."""

    fleet: str = parameter("/fleet", "Namespace of the topics shared with the aircraft.")
