"""Bytes to text, in whichever encoding a file was saved."""

from __future__ import annotations

import codecs
import io
import json
import re
from typing import BinaryIO

PADDING = "\0\x1a"
"""What a power loss or DOS leaves after the text."""

_AS_CODE_PAGE = "esd_planner.cp1252"
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*encoding=["']((?!utf)[\w-]+)""", re.IGNORECASE)
_BLOCK = 1 << 20


def _as_code_page(error: UnicodeError) -> tuple[str, int]:
    """Byte by byte, so that one stray byte does not spoil the names of a UTF-8 file."""
    assert isinstance(error, UnicodeDecodeError)
    stray = error.object[error.start : error.end]
    # The code page's five gaps get characters of their own, so that different names stay different.
    letters = (bytes([each]).decode("cp1252", "ignore") or chr(0xE000 + each) for each in stray)
    return "".join(letters), error.end


codecs.register_error(_AS_CODE_PAGE, _as_code_page)


def as_text(file: BinaryIO, encoding: str | None = None) -> io.TextIOWrapper:
    """UTF-8, UTF-16 or UTF-32, with any bytes that do not fit read as Windows-1252.

    A file that marks none of these is in `encoding`, or else in the one that its XML declares.
    """
    start = file.read(_BLOCK)
    file.seek(0)
    # JSON's rule suits any text that begins with a byte-order mark or with ASCII.
    found = json.detect_encoding(start)
    if declared := _XML_DECLARATION.match(start):
        encoding = encoding or declared[1].decode()
    if found != "utf-8" or not encoding:
        return io.TextIOWrapper(file, found, _AS_CODE_PAGE)
    try:
        return io.TextIOWrapper(file, encoding)
    except LookupError:
        raise ValueError(
            f"there is no encoding {encoding!r}; give a name such as cp1251 or shift_jis"
        ) from None


def decoded(data: bytes) -> str:
    """A whole file's text."""
    return as_text(io.BytesIO(data)).read().rstrip(PADDING)


def has_stray_bytes(text: io.TextIOWrapper) -> bool:
    """Whether any of it had to be read as Windows-1252. This uses the file up."""
    text.seek(0)
    text.reconfigure(errors="strict")
    try:
        while text.read(_BLOCK):
            pass
    except UnicodeError:
        return True
    return False
