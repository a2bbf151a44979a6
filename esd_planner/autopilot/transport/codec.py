"""Bytes to pymavlink messages and back. PX4 sends 400 a second, so only wanted ones are decoded."""

from __future__ import annotations

import re
from collections.abc import Container, Iterable
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.autopilot.transport import signing

_V1, _V2 = 0xFE, 0xFD
_MARKER = re.compile(b"[\xfd\xfe]")
_SHORTEST_FRAME = 8
_V2_OVERHEAD = 12
_SIGNED, _SIGNATURE_BLOCK = 0x01, 13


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
