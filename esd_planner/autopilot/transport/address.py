"""Where the autopilot is, spelt as pymavlink spells it.

pymavlink's own `mavlink_connection` is not used: it runs a string that names a program, spins on a
closed TCP peer, and lets a second listener take a UDP port's traffic in silence.
"""

from __future__ import annotations

import re
from dataclasses import dataclass

from esd_planner.model.parameters import ParameterError

_NETWORK = re.compile(r"(udp|udpin|udpout|tcp|tcpin):([A-Za-z0-9._-]+):([0-9]{1,5})")
# A device's name may hold colons, but one before a baud rate is MAVROS's spelling.
_SERIAL = re.compile(r"(?!.*:[0-9]{4,}$)(/[^,\0]+)(?:,([1-9][0-9]{2,7}))?")
_DEFAULT_BAUD = 115200


@dataclass(frozen=True)
class NetworkAddress:
    """A UDP or TCP endpoint."""

    scheme: str
    """udpin, udpout, tcp or tcpin."""
    host: str
    port: int


@dataclass(frozen=True)
class SerialAddress:
    """A serial device."""

    device: str
    baud: int


def parse_address(url: str) -> NetworkAddress | SerialAddress:
    """Read a `mavlink_url`, or raise ParameterError."""
    if (parts := _NETWORK.fullmatch(url)) and 0 < int(parts[3]) < 65536:
        return NetworkAddress("udpin" if parts[1] == "udp" else parts[1], parts[2], int(parts[3]))
    if parts := _SERIAL.fullmatch(url):
        return SerialAddress(parts[1], int(parts[2] or _DEFAULT_BAUD))
    raise ParameterError(
        f"mavlink_url is {url!r}; it must be udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT, "
        "tcpin:HOST:PORT or a serial device with its baud rate, as in /dev/ttyAMA0,921600"
    )
