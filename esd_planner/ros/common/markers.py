"""RViz markers from places on Earth. Everything is drawn on the ground plane of `map`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from esd_planner.model.frames import GeoPoint, LocalFrame
from esd_planner.model.zones import Zones
from esd_planner.ros.common.map_frame import FRAME_ID

Colour = tuple[float, float, float, float]

BLUE: Colour = (0.34, 0.71, 0.91, 1.0)
GREEN: Colour = (0.0, 0.75, 0.5, 1.0)
ORANGE: Colour = (0.95, 0.62, 0.0, 1.0)
RED: Colour = (0.9, 0.25, 0.15, 1.0)
WHITE: Colour = (1.0, 1.0, 1.0, 1.0)
YELLOW: Colour = (0.94, 0.89, 0.26, 1.0)

_GROUND: Colour = (0.2, 0.2, 0.2, 1.0)
_GROUND_SIDE_M = 20_000.0
_LINE_WIDTH_M = 0.6
_TEXT_HEIGHT_M = 4.0


class Drawing:
    """One MarkerArray. Each marker expires, so what is no longer drawn goes away by itself."""

    def __init__(self, frame: LocalFrame, lifetime_s: int = 1) -> None:
        self.message = MarkerArray()
        self._frame, self._lifetime_s = frame, lifetime_s
        self._counts: dict[str, int] = {}

    def dots(self, group: str, places: Iterable[GeoPoint], colour: Colour, size_m: float) -> None:
        """A ball at each place. `group` is the namespace that RViz can switch off."""
        if points := [self._point(place) for place in places]:
            marker = self._add(group, Marker.SPHERE_LIST, colour)
            marker.scale.x = marker.scale.y = marker.scale.z = size_m
            marker.points = points

    def outlines(self, group: str, rings: Iterable[Sequence[GeoPoint]], colour: Colour) -> None:
        """A closed line through each ring's corners."""
        ends: list[Point] = []
        for ring in rings:
            corners = [self._point(place) for place in ring]
            for side in zip(corners, corners[1:] + corners[:1], strict=True):
                ends += side
        if ends:
            marker = self._add(group, Marker.LINE_LIST, colour)
            marker.scale.x = _LINE_WIDTH_M
            marker.points = ends

    def label(self, group: str, place: GeoPoint, text: str, colour: Colour = WHITE) -> None:
        """Text just north of a place."""
        marker = self._add(group, Marker.TEXT_VIEW_FACING, colour)
        marker.pose.position = self._point(place)
        marker.pose.position.y += 1.5 * _TEXT_HEIGHT_M
        marker.pose.position.z = marker.scale.z = _TEXT_HEIGHT_M
        marker.text = text

    def site(self, zones: Zones) -> None:
        """The zones, and a ground: RViz reports a click only if it lands on something."""
        ground = self._add("ground", Marker.CUBE, _GROUND)
        ground.scale.x = ground.scale.y = _GROUND_SIDE_M
        ground.scale.z, ground.pose.position.z = 0.1, -0.5
        self.outlines("priority_zones", (r for zone in zones.priority for r in zone.rings), YELLOW)
        self.outlines("no_fly_zones", (r for zone in zones.no_fly for r in zone.rings), RED)
        self.outlines("inclusion_fences", (zone.rings[0] for zone in zones.keep_in), GREEN)

    def _point(self, place: GeoPoint) -> Point:
        position_m = self._frame.to_local(place)
        return Point(x=position_m.real, y=position_m.imag)

    def _add(self, group: str, kind: int, colour: Colour) -> Marker:
        number = self._counts[group] = self._counts.get(group, -1) + 1
        red, green, blue, alpha = colour
        marker = Marker(ns=group, id=number, type=kind)
        marker.color = ColorRGBA(r=red, g=green, b=blue, a=alpha)
        # The stamp stays zero, so that RViz draws it whatever its own clock says.
        marker.header.frame_id = FRAME_ID
        marker.lifetime.sec = self._lifetime_s
        self.message.markers.append(marker)
        return marker
