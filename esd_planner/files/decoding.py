"""Bytes to text, in whichever encoding a file was saved."""

from __future__ import annotations

import codecs
import json

AS_CODE_PAGE = "esd_planner.cp1252"
"""An error handler for decoding: what does not fit the encoding is read as Windows-1252."""


def _as_code_page(error: UnicodeError) -> tuple[str, int]:
    """Byte by byte, so that one stray byte does not spoil the names of a UTF-8 file."""
    assert isinstance(error, UnicodeDecodeError)
    stray = error.object[error.start : error.end]
    # The code page's five gaps get characters of their own, so that different names stay different.
    letters = (bytes([each]).decode("cp1252", "ignore") or chr(0xE000 + each) for each in stray)
    return "".join(letters), error.end


codecs.register_error(AS_CODE_PAGE, _as_code_page)


def decoded(data: bytes) -> str:
    """A whole file that begins with a byte-order mark or with ASCII."""
    return data.decode(json.detect_encoding(data), errors=AS_CODE_PAGE)
