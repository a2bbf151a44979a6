"""The flat frame in which RViz shows the flight and reports clicks."""

from __future__ import annotations

from typing import TYPE_CHECKING

from esd_planner.model.frames import GeoPoint, LocalFrame
from esd_planner.sources.origins import parse_origin

if TYPE_CHECKING:
    from rclpy.node import Node

FRAME_ID = "map"
GLOBAL_FRAME_ID = "wgs84"
"""Of our NavSatFix messages. With `map` there, a reader would take each for the map's origin."""

_CHILD_FRAME_ID = "esd_planner_map"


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


def broadcast_map_frame(node: Node) -> None:
    """Make `map` known to TF, and so to RViz. Without tf2_ros, as on PyPI's wheels, do nothing.

    A frame exists once a transform names it, and it has only one parent. So `map` gets a child of
    our own, which leaves the user's tree as it is. All our nodes send the same, so they agree.
    """
    try:
        from geometry_msgs.msg import TransformStamped
        from tf2_ros import StaticTransformBroadcaster
    except ImportError:
        return
    identity = TransformStamped(child_frame_id=_CHILD_FRAME_ID)
    identity.header.frame_id = FRAME_ID
    identity.header.stamp = node.get_clock().now().to_msg()
    # The node keeps the latched publisher alive.
    StaticTransformBroadcaster(node).sendTransform(identity)
