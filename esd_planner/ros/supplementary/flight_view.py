"""One aircraft's flight in RViz."""

from __future__ import annotations

from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from esd_planner.model.decision import Decision
from esd_planner.model.frames import LocalFrame
from esd_planner.model.vehicle import VehicleStatus
from esd_planner.model.zones import Zones
from esd_planner.ros.common.endpoints import advertise
from esd_planner.ros.common.map_frame import MapFrame
from esd_planner.ros.common.markers import BLUE, GREEN, ORANGE, RED, WHITE, YELLOW, Drawing

# Zones can have thousands of corners, and they do not move.
_SITE_EVERY = 10


class FlightView:
    """Publishes `~/markers`, but only while somebody looks."""

    def __init__(self, node: Node, map_frame: MapFrame, zones: Zones) -> None:
        self._publisher = advertise(node, MarkerArray, "~/markers")
        self._map, self._zones = map_frame, zones
        self._site: Drawing | None = None
        self._shown = 0

    def show(self, decision: Decision, status: VehicleStatus) -> None:
        """Draw one step."""
        if status.home:
            self._map.offer(status.home)
        elif decision.sightings:
            self._map.offer(decision.sightings[0].motion.position)
        if self._map.frame is None or not self._publisher.get_subscription_count():
            return
        if decision.zones is not None and decision.zones is not self._zones:
            self._zones, self._site = decision.zones, None
        if self._site is None:
            self._site = Drawing(self._map.frame, lifetime_s=10)
            self._site.site(self._zones)
        if self._shown % _SITE_EVERY == 0:
            self._publisher.publish(self._site.message)
        self._shown += 1
        self._publisher.publish(_draw(self._map.frame, decision, status).message)


def _draw(frame: LocalFrame, decision: Decision, status: VehicleStatus) -> Drawing:
    drawing = Drawing(frame)
    drawing.dots("uavs", (seen.motion.position for seen in decision.sightings), BLUE, 4.0)
    if plan := decision.plan:
        drawing.outlines("area", [[corner.motion.position for corner in plan.area.corners]], BLUE)
        drawing.dots("optimum", [plan.optimum.position], GREEN, 3.0)
        drawing.dots("worst_points", plan.worst_points, YELLOW, 2.0)
    if setpoint := decision.orders.setpoint:
        drawing.dots("setpoint", [setpoint.motion.position], WHITE, 1.5)
    if decision.incident:
        drawing.dots("incident", [decision.incident], RED, 5.0)
    if status.motion:
        drawing.dots("aircraft", [status.motion.position], ORANGE, 2.5)
        figure = f"\n{plan.distance_m:.1f}m" if plan else ""
        drawing.label("state", status.motion.position, decision.state.value + figure)
    return drawing
