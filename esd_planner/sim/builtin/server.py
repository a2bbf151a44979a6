"""Puts a simulated vehicle on a UDP or TCP socket."""

from __future__ import annotations

import contextlib
import re
import socket
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.sim.builtin.vehicle import COMPONENT_ID, SimulatedVehicle

_URL = re.compile(r"(udpout|udpin|tcpin):([^:]+):(\d{1,5})")
_READ_BYTES = 65536


class _Udp:
    """Sends to a fixed address, or else to whoever spoke last."""

    def __init__(self, address: tuple[str, int], *, listen: bool) -> None:
        self._peer = None if listen else (socket.gethostbyname(address[0]), address[1])
        self._listen = listen
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.setblocking(False)
        # Towards loopback we listen on loopback alone.
        local = "127.0.0.1" if self._peer and self._peer[0].startswith("127.") else ""
        try:
            self.socket.bind(address if listen else (local, 0))
        except OSError:
            self.socket.close()
            raise

    def read(self) -> bytes:
        try:
            data, sender = self.socket.recvfrom(_READ_BYTES)
        except BlockingIOError:
            return b""
        if self._listen:
            self._peer = sender
        return data

    def write(self, data: bytes) -> None:
        if self._peer is not None:
            with contextlib.suppress(OSError):  # a datagram may be lost
                self.socket.sendto(data, self._peer)

    def close(self) -> None:
        self.socket.close()


class _Tcp:
    """Serves one client at a time, as ArduPilot's SITL does."""

    def __init__(self, address: tuple[str, int]) -> None:
        self.socket = socket.create_server(address)
        self.socket.setblocking(False)
        self._client: socket.socket | None = None

    def read(self) -> bytes:
        try:
            if self._client is None:
                self._client, _ = self.socket.accept()
                self._client.setblocking(False)
                self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            data = self._client.recv(_READ_BYTES)
        except BlockingIOError:
            return b""
        except ConnectionError:
            data = b""
        if not data:
            self._hang_up()
        return data

    def write(self, data: bytes) -> None:
        if self._client is not None:
            # A client that does not read loses messages; one that has gone is found by read().
            with contextlib.suppress(BlockingIOError, ConnectionError):
                self._client.send(data)

    def close(self) -> None:
        self._hang_up()
        self.socket.close()

    def _hang_up(self) -> None:
        if self._client is not None:
            self._client.close()
            self._client = None


class VehicleServer:
    """The vehicle's end of a MAVLink 2 link. Nothing in it blocks."""

    def __init__(self, vehicle: SimulatedVehicle, url: str) -> None:
        """`url` is the vehicle's own end: `udpout:HOST:PORT`, `udpin:…` or `tcpin:…`."""
        parts = _URL.fullmatch(url)
        if parts is None or int(parts[3]) > 65535:
            raise ValueError(
                f"the simulated vehicle's URL is {url!r}; it must be udpout:HOST:PORT, "
                "udpin:HOST:PORT or tcpin:HOST:PORT"
            )
        scheme, address = parts[1], (parts[2], int(parts[3]))
        try:
            self._port = (
                _Tcp(address) if scheme == "tcpin" else _Udp(address, listen=scheme == "udpin")
            )
        except OSError as error:
            raise ValueError(
                f"the simulated vehicle cannot open {url}: {error.strerror}; choose another address"
            ) from error
        self.vehicle = vehicle
        self.codec: Any = mavlink.MAVLink(self._port, vehicle.system_id, COMPONENT_ID)
        self.codec.robust_parsing = True

    @property
    def port(self) -> int:
        """The port on which the vehicle listens, which the system chooses if the URL says 0."""
        return int(self._port.socket.getsockname()[1])

    def step(self, dt_s: float) -> None:
        """Hand the vehicle what has arrived, let `dt_s` pass, and send what it says."""
        while data := self._port.read():
            for message in self.codec.parse_buffer(data) or ():
                self.vehicle.receive(message)
        for message in self.vehicle.step(dt_s):
            self.codec.send(message)

    def close(self) -> None:
        """Release the socket."""
        self._port.close()
