"""The flat frame `map`, in which RViz shows the flight and reports clicks."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from geometry_msgs.msg import Point, TransformStamped
from rclpy.node import Node
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from esd_planner.model.frames import GeoPoint, LocalFrame
from esd_planner.model.zones import Zones
from esd_planner.ros.common.endpoints import advertise
from esd_planner.sources.origins import parse_origin

FRAME_ID = "map"
REDRAW_S = 0.2

BLUE = ColorRGBA(r=0.34, g=0.71, b=0.91, a=1.0)
GREEN = ColorRGBA(r=0.0, g=0.75, b=0.5, a=1.0)
ORANGE = ColorRGBA(r=0.95, g=0.62, b=0.0, a=1.0)
RED = ColorRGBA(r=0.9, g=0.25, b=0.15, a=1.0)
WHITE = ColorRGBA(r=1.0, g=1.0, b=1.0, a=1.0)
YELLOW = ColorRGBA(r=0.94, g=0.89, b=0.26, a=1.0)

_CHILD_FRAME_ID = "esd_planner_map"
_GROUND = ColorRGBA(r=0.2, g=0.2, b=0.2, a=1.0)
_GROUND_SIDE_M = 20_000.0
_LINE_WIDTH_M = 0.6
_TEXT_HEIGHT_M = 4.0
# Zones can have thousands of corners, and they do not move.
_SITE_EVERY = 10


class MapFrame:
    """Metres east and north of a stated origin, or else of the first position offered."""

    def __init__(self, node: Node, origin_text: str) -> None:
        self.frame: LocalFrame | None = None
        if origin_text:
            self.offer(parse_origin("map_origin", origin_text)[0])
        self._markers = advertise(node, MarkerArray, "~/markers")
        self._zones: Zones | None = None
        self._site: Drawing | None = None
        self._shown = 0
        broadcast_map_frame(node)

    def offer(self, point: GeoPoint) -> None:
        """Make `point` the origin, unless there is one. It must not be a raw fix."""
        if self.frame is None:
            self.frame = LocalFrame(point)

    def show(self, zones: Zones | None, draw: Callable[[Drawing], None]) -> None:
        """Publish the site and what `draw` draws on `~/markers`, but only while somebody looks."""
        if self.frame is None or not self._markers.get_subscription_count():
            return
        if self._site is None or zones is not self._zones:
            self._zones, self._site = zones, Drawing(self.frame, lifetime_s=10)
            self._site.site(zones or Zones())
        if self._shown % _SITE_EVERY == 0:
            self._markers.publish(self._site.message)
        self._shown += 1
        draw(drawing := Drawing(self.frame, lifetime_s=1))
        self._markers.publish(drawing.message)


def broadcast_map_frame(node: Node) -> None:
    """Make `map` known to TF, and so to RViz. Without tf2_ros, as on PyPI's wheels, do nothing.

    A frame exists once a transform names it, and it has only one parent. So `map` gets a child of
    our own, which leaves the user's tree as it is. All our nodes send the same, so they agree.
    """
    try:
        from tf2_ros import StaticTransformBroadcaster
    except ImportError:
        return
    identity = TransformStamped(child_frame_id=_CHILD_FRAME_ID)
    identity.header.frame_id = FRAME_ID
    identity.header.stamp = node.get_clock().now().to_msg()
    # The node keeps the latched publisher alive.
    StaticTransformBroadcaster(node).sendTransform(identity)


class Drawing:
    """Markers on the ground plane. Each expires, so what is no longer drawn goes away by itself."""

    def __init__(self, frame: LocalFrame, lifetime_s: int) -> None:
        self.message = MarkerArray()
        self._frame, self._lifetime_s = frame, lifetime_s
        self._counts: dict[str, int] = {}

    def dots(
        self, group: str, places: Iterable[GeoPoint], colour: ColorRGBA, size_m: float
    ) -> None:
        """A ball at each place. `group` is the namespace that RViz can switch off."""
        if points := [self._point(place) for place in places]:
            marker = self._add(group, Marker.SPHERE_LIST, colour)
            marker.scale.x = marker.scale.y = marker.scale.z = size_m
            marker.points = points

    def outlines(self, group: str, rings: Iterable[Sequence[GeoPoint]], colour: ColorRGBA) -> None:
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

    def label(self, group: str, place: GeoPoint, text: str, colour: ColorRGBA = WHITE) -> None:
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

    def _add(self, group: str, kind: int, colour: ColorRGBA) -> Marker:
        number = self._counts[group] = self._counts.get(group, -1) + 1
        marker = Marker(ns=group, id=number, type=kind, color=colour)
        # The stamp stays zero, so that RViz draws it whatever its own clock says.
        marker.header.frame_id = FRAME_ID
        marker.lifetime.sec = self._lifetime_s
        self.message.markers.append(marker)
        return marker
