"""MAVLink 2 signing: the key file, and the two things that pymavlink leaves to us."""

from __future__ import annotations

import hashlib
import hmac
import json
import re
import time
from pathlib import Path

from esd_planner.model.parameters import ParameterError

_KEY_BYTES = 32
_SIGNATURE_BYTES = 6
_EPOCH_S = 1_420_070_400  # 2015, from which signatures count in steps of 10 µs
# The dash is what `sha256sum` prints after the digest of a passphrase.
_HEX_KEY = re.compile(r"\s*([0-9a-fA-F]{64})(\s+\*?-)?\s*")


def read_key(path: str) -> bytes:
    """The key in a file of 64 hexadecimal digits or of 32 raw bytes. No error shows it."""
    file = Path(path).expanduser()
    try:
        if not file.is_file():
            raise ParameterError(f"signing_key_file is {path!r}; there is no such file")
        with file.open("rb") as stream:
            data = stream.read(1024)
    except OSError as error:
        raise ParameterError(f"signing_key_file {path} cannot be read: {error.strerror}") from error
    # JSON's rule for telling the encoding suits any text that begins with a mark or with ASCII.
    if digits := _HEX_KEY.fullmatch(data.decode(json.detect_encoding(data), "replace")):
        key = bytes.fromhex(digits[1])
    elif len(data) == _KEY_BYTES and not re.fullmatch(rb"[ -~\s]+", data):
        key = data
    else:
        raise ParameterError(
            f"signing_key_file {path} holds no key; it must hold 64 hexadecimal digits, which for "
            "a passphrase are those of: printf %s 'PASSPHRASE' | sha256sum"
        )
    if not any(key):
        raise ParameterError(f"signing_key_file {path} holds only zeros, which turn signing off")
    return key


def is_signed_with(key: bytes, frame: bytearray) -> bool:
    """Whether a frame ends in the right signature."""
    digest = hashlib.sha256(key + frame[:-_SIGNATURE_BYTES]).digest()
    return hmac.compare_digest(digest[:_SIGNATURE_BYTES], frame[-_SIGNATURE_BYTES:])


def timestamp_now() -> int:
    """The system clock as a signature counts it."""
    return max(int((time.time() - _EPOCH_S) * 1e5), 0)
