"""The bridge node: other vehicles' MAVLink positions and states as topics, without MAVROS."""

from __future__ import annotations

import threading
import time
from dataclasses import dataclass

from rclpy.node import Node
from sensor_msgs.msg import NavSatFix, NavSatStatus

from esd_planner.autopilot.traffic import TRAFFIC_MESSAGES, PositionReport, Traffic
from esd_planner.autopilot.transport.settings import PortSettings
from esd_planner.autopilot.transport.transport import Transport
from esd_planner.model.catalogue import LinkNotice, joined
from esd_planner.model.parameters import ParameterError, parameter
from esd_planner.ros.common.clock import FlightClock, steady_timer
from esd_planner.ros.common.console_log import ConsoleLog
from esd_planner.ros.common.declared import declare
from esd_planner.ros.common.endpoints import resolve_topics
from esd_planner.ros.common.lockstep import answer_clock
from esd_planner.ros.common.messages import nav_sat_fix
from esd_planner.ros.common.runner import HoldingNode, run_node
from esd_planner.ros.mesh.pose_outlet import PoseOutlet

_POLL_S = 0.01
_SILENT_S = 5.0


@dataclass(frozen=True, kw_only=True)
class BridgeSettings(PortSettings):
    """The parameters of the bridge node."""

    mavlink_url: str = parameter(
        "udpin:127.0.0.1:14550", "The link that carries the other vehicles, spelt as for the node."
    )
    systems: tuple[int, ...] = parameter(
        (), "MAVLink system ids of the vehicles to publish. Empty: all.", limits=(1, 255)
    )
    topic: str = parameter(
        "/uav{system}/position", "Each vehicle's topic; {system} stands for its system id."
    )
    rate: float = parameter(
        10.0,
        "How often each vehicle is asked to send its position. 0 sends nothing, and only listens.",
        unit="Hz",
        limits=(0.0, 50.0),
    )
    delay: float = parameter(
        0.0,
        "How long a position takes to reach the bridge at best. Stamps are set back by it.",
        unit="s",
        limits=(0.0, 1.0),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if "{system}" not in self.topic and len(self.systems) != 1:
            raise ParameterError(
                f"topic is {self.topic!r}; it must contain {{system}}, unless systems has one id"
            )

    def topic_of(self, system_id: int) -> str:
        """The topic of one vehicle."""
        return self.topic.replace("{system}", str(system_id))


class Bridge(HoldingNode):
    """Reads the link on a thread of its own, because opening a port may block."""

    def __init__(self) -> None:
        super().__init__("bridge")
        self._settings = settings = declare(self, BridgeSettings)
        resolve_topics(self, "topic", [settings.topic_of(1)])
        self._flight_clock = FlightClock(self)
        self._traffic = Traffic(settings.systems, settings.rate)
        self._transport = Transport(settings, TRAFFIC_MESSAGES)
        self._topics: dict[int, PoseOutlet] = {}
        self._heard_s = dict.fromkeys(settings.systems, time.monotonic())
        self._log = ConsoleLog(Node.get_logger(self))
        self._lock = threading.Lock()
        self._closing = threading.Event()
        steady_timer(self, _SILENT_S, self._complain)
        answer_clock(self, self._relay)
        Node.get_logger(self).info(f"Listening on {settings.mavlink_url}")
        self._thread = threading.Thread(target=self._run, name="mavlink", daemon=True)
        self._thread.start()
        self.release_with(self._close)

    def _close(self) -> None:
        """Release the port."""
        self._closing.set()
        self._thread.join()
        self._transport.close()

    def _run(self) -> None:
        while not self._closing.wait(_POLL_S):
            self._transport.reopen()
            self._relay()

    def _relay(self) -> None:
        with self._lock:
            transport, now_s = self._transport, self._flight_clock.now_s()
            for message in transport.receive():
                if report := self._traffic.read(message, now_s):
                    self._publish(report)
                if requests := self._traffic.answer(message, now_s):
                    transport.answer_last_sender()
                    transport.send(requests)
            transport.send(self._traffic.due(time.monotonic()))

    def _publish(self, report: PositionReport) -> None:
        system_id = report.system_id
        if system_id not in self._topics:
            topic = self._settings.topic_of(system_id)
            self._topics[system_id] = outlet = PoseOutlet(self, topic, height=True)
            Node.get_logger(self).info(f"System {system_id} is on {outlet.positions.topic_name}")
        self._heard_s[system_id] = time.monotonic()
        stamp = self._flight_clock.to_stamp(report.arrived_s - self._settings.delay)
        message = nav_sat_fix(report.position, stamp, report.ellipsoid_height_m)
        if not report.valid:
            message.status.status = NavSatStatus.STATUS_NO_FIX
        if report.accuracy_m:
            across_m, up_m = report.accuracy_m
            message.position_covariance[::4] = across_m**2, across_m**2, up_m**2
            message.position_covariance_type = NavSatFix.COVARIANCE_TYPE_DIAGONAL_KNOWN
        self._topics[system_id].publish(message, report.velocity_m_s, report.state, report.height_m)

    def _complain(self) -> None:
        with self._lock:
            since_s = time.monotonic() - 0.9 * _SILENT_S
            silent = [str(system) for system, heard_s in self._heard_s.items() if heard_s < since_s]
            who = f"system {', '.join(silent)}" if self._heard_s else "any vehicle"
            trouble = self._transport.trouble
        if silent or not self._heard_s:
            missing = LinkNotice.NO_TRAFFIC(systems=who, url=self._transport.url)
            self._log.post([joined(missing, trouble)])


def main() -> int:
    """Run the node until Ctrl-C, and return the exit status."""
    return run_node(Bridge, name="bridge")
