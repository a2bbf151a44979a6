"""Tells from their topics when aircraft are on station, so that a simulated mesh can set off."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from rclpy.node import Node
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import String

from esd_planner.flights.station import StationWatch
from esd_planner.model.frames import GeoPoint
from esd_planner.model.settings import Settings
from esd_planner.model.states import State
from esd_planner.ros.common.endpoints import KEEP_NEWEST, listen, subscribe

# It only bounds the wait for an aircraft that cannot reach its optimum.
_SPEED_M_S = Settings().max_speed


class _Aircraft:
    def __init__(self, node: Node, name: str, now_s: Callable[[], float]) -> None:
        self.state = State.WAITING
        self.station = StationWatch()
        self._now_s = now_s
        self._optimum: GeoPoint | None = None
        self.subscriptions = [
            subscribe(node, String, f"{name}/state", self._hear_state, KEEP_NEWEST),
            listen(node, NavSatFix, f"{name}/optimum", self._hear_optimum),
            listen(node, NavSatFix, f"{name}/position", self._hear_position),
        ]

    def _hear_state(self, message: String) -> None:
        self.state = State(message.data)

    def _hear_optimum(self, fix: NavSatFix) -> None:
        self._optimum = GeoPoint(fix.latitude, fix.longitude)

    def _hear_position(self, fix: NavSatFix) -> None:
        # The topics do not name the area, and a mesh that waits has only one for each aircraft.
        area = ("any",) if self.state is State.TRACKING else ()
        position = GeoPoint(fix.latitude, fix.longitude)
        self.station.update(self._now_s(), area, position, self._optimum, _SPEED_M_S)


class Arrivals:
    """Watches the supplementary nodes with these names, such as /uav4/supplementary."""

    def __init__(self, node: Node, names: Iterable[str], now_s: Callable[[], float]) -> None:
        self._node = node
        self._aircraft = {name: _Aircraft(node, name, now_s) for name in names}

    def awaited(self) -> dict[str, State]:
        """The state of each that is not on station, by the rule that the flight reports use."""
        aircraft = self._aircraft.items()
        return {name: each.state for name, each in aircraft if not each.station.on_station}

    def close(self) -> None:
        """Stop listening."""
        for aircraft in self._aircraft.values():
            while aircraft.subscriptions:
                self._node.destroy_subscription(aircraft.subscriptions.pop())
