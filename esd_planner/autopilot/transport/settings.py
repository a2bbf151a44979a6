"""The parameters of the MAVLink link."""

from __future__ import annotations

from dataclasses import dataclass

from esd_planner.autopilot.transport.ports import port_opener
from esd_planner.model.parameters import ParameterGroup, parameter


@dataclass(frozen=True, kw_only=True)
class PortSettings(ParameterGroup):
    """Where MAVLink packets come from, and which of them are believed."""

    mavlink_url: str = parameter(
        "udpin:127.0.0.1:14540",
        "The MAVLink link: udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT, tcpin:HOST:PORT or "
        "/dev/DEVICE,BAUD.",
    )
    signing_key_file: str = parameter(
        "",
        "A file with the MAVLink 2 signing key, as 64 hexadecimal digits. Packets that are not "
        "signed with it are then ignored.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        port_opener(self.mavlink_url)


@dataclass(frozen=True, kw_only=True)
class LinkSettings(PortSettings):
    """How our own autopilot is reached."""

    target_system: int = parameter(
        0,
        "Our autopilot's MAVLink system id. 0 takes the only autopilot on the link.",
        limits=(0, 255),
    )
    component_id: int = parameter(
        191,
        "Our own MAVLink component id. MAVROS takes 191 too; beside it, use 192.",
        limits=(2, 255),
    )
