"""Messages in and out of a port that may break and come back.

PX4 sends 400 messages a second, so only wanted ones are decoded.
"""

from __future__ import annotations

import errno
import math
import os
import re
import time
from collections.abc import Container, Iterable, Iterator
from contextlib import suppress
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.autopilot.transport import signing
from esd_planner.autopilot.transport.ports import Port, port_opener
from esd_planner.autopilot.transport.settings import PortSettings
from esd_planner.model.catalogue import LinkNotice
from esd_planner.model.notices import Notice
from esd_planner.model.parameters import ParameterError

_REOPEN_S = 0.5
_MOST_READS = 2000
"""In one go: more than a socket's buffer holds, and yet an end to a flood."""
_TAKEN_ERRNOS = (errno.EADDRINUSE, errno.EBUSY, errno.EWOULDBLOCK)  # The last is a serial lock.
_CAUSES = {
    **dict.fromkeys(_TAKEN_ERRNOS, LinkNotice.PORT_TAKEN()),
    errno.EACCES: LinkNotice.PORT_DENIED(),
    errno.EADDRNOTAVAIL: LinkNotice.FOREIGN_ADDRESS(),
}

_V1, _V2 = 0xFE, 0xFD
_MARKER = re.compile(b"[\xfd\xfe]")
_SHORTEST_FRAME = 8
_V2_OVERHEAD = 12
_SIGNED, _SIGNATURE_BLOCK = 0x01, 13


class PortTaken(ParameterError, OSError):
    """Another program has the port open."""


class Transport:
    """One thread at a time may use it. `reopen` alone may run beside the other methods."""

    def __init__(self, settings: PortSettings, wanted_ids: Container[int]) -> None:
        """Raises ParameterError for a bad key file, and PortTaken for a socket that is in use.

        A serial port is waited for, since a probe such as ModemManager's may hold it at boot.
        """
        self.url = settings.mavlink_url
        self._open = port_opener(self.url)
        key = signing.read_key(settings.signing_key_file) if settings.signing_key_file else None
        self._codec = Codec(wanted_ids, key)
        self._port: Port | None = None
        self._fault: Exception | None = None
        self._tried_s = -math.inf
        self._has_bytes = self._has_messages = False
        self.reopen()
        if getattr(self._fault, "errno", None) == errno.EADDRINUSE:
            raise PortTaken(f"mavlink_url {self.url} cannot be opened: {self.trouble}")

    @property
    def trouble(self) -> Notice | None:
        """Whatever is known of why nothing useful comes from the port."""
        if fault := self._fault:
            return _cause(fault)
        if self._has_messages or not self._has_bytes:
            return None
        if self._codec.outdated:
            return LinkNotice.OUTDATED()
        return LinkNotice.UNSIGNED() if self._codec.unsigned else LinkNotice.NOISE()

    def reopen(self) -> None:
        """Try to open the port if it is closed, twice a second at most. This may block."""
        if self._port is not None or time.monotonic() - self._tried_s < _REOPEN_S:
            return
        self._tried_s = time.monotonic()
        try:
            port = self._open()
        except (OSError, UnicodeError) as error:
            self._fault = error
        else:
            self._fault, self._port = None, port

    def receive(self) -> Iterator[Any]:
        """Every wanted message that has arrived, oldest first."""
        for _ in range(_MOST_READS):
            try:
                data = self._port.read() if self._port else b""
            except BlockingIOError:
                return
            except OSError as error:
                self._break(error)
                return
            if not data:
                return
            self._has_bytes = True
            for message in self._codec.decode(data):
                self._has_messages = True
                yield message
            if self._codec.outdated and not self._has_messages:
                # An autopilot's signing clock falls behind until it hears a signed packet.
                self.answer_last_sender()

    def answer_last_sender(self) -> None:
        """Send to where the message that `receive` gave last came from."""
        if self._port:
            self._port.answer_last_sender()

    def send(self, outgoing: Iterable[Any]) -> None:
        """Put messages on the wire. With the port closed they are lost."""
        if port := self._port:
            try:
                for frame in self._codec.encode(outgoing):
                    with suppress(BlockingIOError):
                        port.write(frame)
            except OSError as error:
                self._break(error)

    def close(self) -> None:
        """Release the port."""
        if port := self._port:
            with suppress(OSError):
                port.close()
            self._port = None

    def _break(self, error: OSError) -> None:
        self._fault = error
        self.close()


def _cause(error: Exception) -> Notice:
    number = getattr(error, "errno", None) or 0
    text = os.strerror(number).lower() if number > 0 else getattr(error, "strerror", None)
    return _CAUSES.get(number) or LinkNotice.PORT_ERROR(error=text or error)


class Codec:
    """Reads MAVLink 1 and 2, and writes MAVLink 2. With a key, only signed packets count."""

    def __init__(self, wanted_ids: Container[int], key: bytes | None = None) -> None:
        self.unsigned = 0
        """How many packets were ignored for want of a good signature."""
        self.outdated = 0
        """How many had a good signature, but were repeats or over a minute old."""
        self._wanted_ids, self._key = wanted_ids, key
        self._buffer = bytearray()
        self._mavlink = mavlink.MAVLink(None)
        self._mavlink.signing.secret_key = key
        self._mavlink.signing.sign_outgoing = key is not None

    def encode(self, outgoing: Iterable[Any]) -> list[bytes]:
        """One frame for each message, from the sender that its header names."""
        codec, frames = self._mavlink, []
        if self._key:
            codec.signing.timestamp = max(codec.signing.timestamp, signing.timestamp_now())
        for message in outgoing:
            codec.srcSystem = message.get_srcSystem()
            codec.srcComponent = message.get_srcComponent()
            frames.append(bytes(message.pack(codec)))
            codec.seq = (codec.seq + 1) % 256
        return frames

    def decode(self, data: bytes) -> list[Any]:
        """The wanted messages that `data` completes. Noise costs no frame that follows it."""
        buffer, decoded, start = self._buffer, [], 0
        buffer += data
        while len(buffer) - start >= _SHORTEST_FRAME:
            if buffer[start] == _V1:
                end = start + _SHORTEST_FRAME + buffer[start + 1]
            elif buffer[start] == _V2 and buffer[start + 2] <= _SIGNED:
                signature = _SIGNATURE_BLOCK * buffer[start + 2]
                end = start + _V2_OVERHEAD + buffer[start + 1] + signature
            else:
                marker = _MARKER.search(buffer, start + 1)
                start = marker.start() if marker else len(buffer)
                continue
            if end > len(buffer):
                break
            frame = buffer[start:end]
            if _message_id(frame) not in self._wanted_ids:
                # A frame that the next one follows directly needs no checksum to be believed.
                is_frame = end == len(buffer) or buffer[end] in (_V1, _V2)
            elif is_frame := (message := self._decode_frame(frame)) is not None:
                decoded.append(message)
            start = end if is_frame else start + 1
        del buffer[:start]
        return decoded

    def _decode_frame(self, frame: bytearray) -> Any:
        # pymavlink notes a packet's timestamp before it checks the signature, so one bad packet
        # dated in the future would shut the real sender out. It gets only those that pass here.
        if self._key and not signing.is_signed_with(self._key, frame):
            self.unsigned += 1
            return None
        try:
            return self._mavlink.decode(frame)
        except mavlink.MAVError:
            self.outdated += self._key is not None
            return None


def _message_id(frame: bytearray) -> int:
    return frame[5] if frame[0] == _V1 else frame[7] | frame[8] << 8 | frame[9] << 16
