"""The node of the built-in simulator. It is flown over MAVLink; ROS gives it only a clock."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from rclpy.node import Node
from sensor_msgs.msg import NavSatFix

from esd_planner.model.parameters import ParameterGroup, parameter
from esd_planner.model.vehicle import Firmware
from esd_planner.ros.common.clock import FlightClock
from esd_planner.ros.common.declared import declare
from esd_planner.ros.common.endpoints import advertise
from esd_planner.ros.common.lockstep import answer_clock
from esd_planner.ros.common.messages import nav_sat_fix
from esd_planner.ros.common.runner import HoldingNode, run_node
from esd_planner.sim.builtin.battery import Battery
from esd_planner.sim.builtin.server import VehicleServer
from esd_planner.sim.closed_loop import safe_vehicle
from esd_planner.sim.ground import on_terrain
from esd_planner.sources.origins import parse_origin

_PERIOD_S = 0.025
_POSITION_PERIOD_S = 0.1
# A process that was held up loses the rest, as a SITL does. Making it up in one step would look
# to the autopilot like a lost link.
_LONGEST_STEP_S = 0.25


@dataclass(frozen=True, kw_only=True)
class VehicleSettings(ParameterGroup):
    """Every parameter of the node."""

    autopilot: str = parameter(
        "px4", "Whose rules it follows.", choices=tuple(each.value for each in Firmware)
    )
    mavlink_url: str = parameter(
        "udpout:127.0.0.1:14540",
        "Its own end of the link: udpout:HOST:PORT, udpin:HOST:PORT or tcpin:HOST:PORT.",
    )
    home: str = parameter("47.397742, 8.545594", 'Where it stands, as "latitude, longitude".')
    terrain: str = parameter("", "A GeoTIFF or an SRTM .hgt of its ground. Empty: level ground.")
    utc: float = parameter(
        0.0, "Its date at the start, since 1970. 0: now.", unit="s", limits=(0.0, 4.1e9)
    )
    system_id: int = parameter(1, "Its MAVLink system id.", limits=(1, 255))
    max_speed: float = parameter(12.0, "The airframe's limit.", unit="m/s", limits=(0.1, 50.0))
    max_acceleration: float = parameter(
        3.0, "The airframe's limit.", unit="m/s²", limits=(0.1, 20.0)
    )
    endurance: float = parameter(
        0.0, "How long a full battery lasts. 0: for ever.", unit="s", limits=(0.0, 86_400.0)
    )
    charge: float = parameter(100.0, "Of the battery, at first.", unit="%", limits=(0.0, 100.0))
    gimbal: bool = parameter(True, "Whether it carries a gimbal.")
    mode: str = parameter(
        "", "The pilot's mode switch: set it in flight, to LAND for example.", live=True
    )


class SimulatedVehicleNode(HoldingNode):
    """Has the autopilot parameters that `esd-planner check` asks for."""

    def __init__(self) -> None:
        super().__init__("simulated_vehicle")
        self._log = Node.get_logger(self)
        settings = declare(self, VehicleSettings, self._flip_switch)
        home, _ = parse_origin("home", settings.home)
        self._vehicle = safe_vehicle(
            Firmware(settings.autopilot),
            home,
            system_id=settings.system_id,
            max_speed_m_s=settings.max_speed,
            max_acceleration_m_s2=settings.max_acceleration,
            battery=Battery(settings.endurance or math.inf, settings.charge / 100),
            has_gimbal=settings.gimbal,
            utc_s=settings.utc or time.time(),
            **on_terrain(settings.terrain and Path(settings.terrain).expanduser(), home),
        )
        if settings.mode:
            self._flip_switch(settings)
        self._server = VehicleServer(self._vehicle, settings.mavlink_url)
        self.release_with(self._server.close)
        self._flight_clock = FlightClock(self)
        self._stepped_s = self._flight_clock.now_s()
        self._said = ""
        self._position = advertise(self, NavSatFix, "~/true_position")
        self.create_timer(_PERIOD_S, self._step)
        self.create_timer(_POSITION_PERIOD_S, self._publish)
        answer_clock(self)
        self._log.info(f"{settings.autopilot} at {home}, on {settings.mavlink_url}")

    def _step(self) -> None:
        before_s, self._stepped_s = self._stepped_s, self._flight_clock.now_s()
        self._server.step(min(self._stepped_s - before_s, _LONGEST_STEP_S))
        stack = self._vehicle.stack
        line = f"{'Armed' if stack.armed else 'Disarmed'}, in {stack.mode}"
        if line != self._said:
            self._said = line
            self._log.info(line)

    def _publish(self) -> None:
        stamp = self._flight_clock.to_stamp(self._stepped_s)
        self._position.publish(nav_sat_fix(self._vehicle.motion.position, stamp))

    def _flip_switch(self, settings: VehicleSettings) -> None:
        if not self._vehicle.select_mode(settings.mode):
            raise ValueError(f"the autopilot refuses the mode {settings.mode} now")


def main(args: Sequence[str] | None = None) -> int:
    """Run the node until Ctrl-C, and return the exit status."""
    return run_node(SimulatedVehicleNode, args, "simulated_vehicle")
