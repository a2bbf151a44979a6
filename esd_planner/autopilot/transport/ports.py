"""UDP, TCP and serial ports, spelt as in pymavlink. Only opening one may block.

pymavlink's own `mavlink_connection` is not used: it runs a string that names a program, spins on a
closed TCP peer, and lets a second listener take a UDP port's traffic in silence.
"""

from __future__ import annotations

import os
import re
import socket
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from esd_planner.model.parameters import ParameterError

_NETWORK = re.compile(r"(udp|udpin|udpout|tcp|tcpin):([A-Za-z0-9._-]+):([0-9]{1,5})")
# A device's name may hold colons, but one before a baud rate is MAVROS's spelling.
_SERIAL = re.compile(r"(?!.*:[0-9]{4,}$)(/[^,\0]+)(?:,([1-9][0-9]{2,7}))?")
_DEFAULT_BAUD = 115200

_READ_BYTES = 65536
_CONNECT_S = 1.0
# TCP gives up on unacknowledged data after this, or it would deliver old setpoints after an outage.
_UNACKNOWLEDGED_MS = 700


class Port(ABC):
    """One open end of a link. It raises BlockingIOError rather than wait, and OSError if broken."""

    @abstractmethod
    def read(self) -> bytes:
        """Some of what has arrived, or nothing."""

    @abstractmethod
    def write(self, frame: bytes) -> None:
        """Send a frame now, or never."""

    @abstractmethod
    def close(self) -> None:
        """Release the port."""

    def answer_last_sender(self) -> None:  # noqa: B027
        """Where several may send to us, write to the one that was read last from now on."""


def port_opener(url: str) -> Callable[[], Port]:
    """The call that opens a `mavlink_url` or raises OSError. A bad URL raises ParameterError."""
    if parts := _SERIAL.fullmatch(url):
        device, baud = parts[1], int(parts[2] or _DEFAULT_BAUD)
        return lambda: _Serial(device, baud)
    if not (parts := _NETWORK.fullmatch(url)) or not 0 < int(parts[3]) < 65536:
        raise ParameterError(
            f"mavlink_url is {url!r}; it must be udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT, "
            "tcpin:HOST:PORT or a serial device with its baud rate, as in /dev/ttyAMA0,921600"
        )
    scheme, host_port = parts[1], (parts[2], int(parts[3]))
    if scheme == "tcp":
        return lambda: _Tcp(socket.create_connection(host_port, _CONNECT_S))
    if scheme == "tcpin":
        return lambda: _TcpListener(socket.create_server(host_port))
    return lambda: _Udp(host_port, listen=scheme != "udpout")


class _Udp(Port):
    def __init__(self, host_port: tuple[str, int], *, listen: bool) -> None:
        address = socket.gethostbyname(host_port[0]), host_port[1]
        self._listen = listen
        self._peer = self._sender = None if listen else address
        with ExitStack() as on_error:
            self._socket = on_error.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
            # Without SO_REUSEADDR a second listener is refused, and cannot take our traffic.
            towards_loopback = address[0].startswith("127.")
            self._socket.bind(address if listen else ("127.0.0.1" if towards_loopback else "", 0))
            self._socket.setblocking(False)
            on_error.pop_all()

    def read(self) -> bytes:
        data, self._sender = self._socket.recvfrom(_READ_BYTES)
        return data

    def write(self, frame: bytes) -> None:
        if self._peer is not None:
            with suppress(OSError):  # a datagram may be lost, and the route may come back
                self._socket.sendto(frame, self._peer)

    def close(self) -> None:
        self._socket.close()

    def answer_last_sender(self) -> None:
        if self._listen:
            self._peer = self._sender


class _Tcp(Port):
    def __init__(self, connection: socket.socket) -> None:
        self._socket = connection
        connection.setblocking(False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, _UNACKNOWLEDGED_MS)

    def read(self) -> bytes:
        data = self._socket.recv(_READ_BYTES)
        if not data:
            raise ConnectionError("the other end has closed the connection")
        return data

    def write(self, frame: bytes) -> None:
        self._socket.send(frame)

    def close(self) -> None:
        # Closing with unread data resets the connection, and may take our last frames with it.
        with suppress(OSError):
            self._socket.recv(_READ_BYTES)
        self._socket.close()


class _TcpListener(Port):
    """Serves one connection. When that breaks, the port is opened anew."""

    def __init__(self, listener: socket.socket) -> None:
        self._listener = listener
        self._connection: _Tcp | None = None
        listener.setblocking(False)

    def read(self) -> bytes:
        if self._connection is None:
            self._connection = _Tcp(self._listener.accept()[0])
        return self._connection.read()

    def write(self, frame: bytes) -> None:
        if self._connection:
            self._connection.write(frame)

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._listener.close()


class _Serial(Port):
    def __init__(self, device: str, baud: int) -> None:
        import serial  # only serial links pay for it

        if Path(device).exists() and not Path(device).is_char_device():
            raise OSError("it is not a serial device")
        try:
            self._serial = serial.Serial(device, baud, timeout=0, exclusive=True)
        except ValueError as error:
            raise OSError(f"it cannot run at {baud} baud") from error

    def read(self) -> bytes:
        return bytes(self._serial.read(_READ_BYTES))

    def write(self, frame: bytes) -> None:
        # pyserial's own write spins on a full buffer when it has no time to wait.
        os.write(self._serial.fileno(), frame)

    def close(self) -> None:
        self._serial.close()
