"""The flat frame in which RViz shows the flight and reports clicks."""

from __future__ import annotations

from esd_planner.model.frames import GeoPoint, LocalFrame
from esd_planner.model.origins import parse_origin

FRAME_ID = "map"


class MapFrame:
    """Metres east and north of a stated origin, or else of the first position offered."""

    def __init__(self, origin_text: str = "") -> None:
        self.frame: LocalFrame | None = None
        if origin_text:
            self.offer(parse_origin("map_origin", origin_text)[0])

    def offer(self, point: GeoPoint) -> None:
        """Make `point` the origin, unless there is one. It must not be a raw fix."""
        if self.frame is None:
            self.frame = LocalFrame(point)
