"""Text files in whichever encoding they were saved."""

from __future__ import annotations

import codecs
import json
import logging
from collections.abc import Iterator
from pathlib import Path

from esd_planner.files.decoding import AS_CODE_PAGE

_BLOCK_BYTES = 1 << 22
_START_BYTES = 4096
_MAX_LINE = 1_000_000

_log = logging.getLogger(__name__)


class UnknownFormat(ValueError):
    """The file is of no format that we read."""


class TextFile:
    """UTF-8, UTF-16 and UTF-32 are recognised. What is none of them is Windows-1252 unless told."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path = path
        with path.open("rb") as file:
            self._start = file.read(_START_BYTES)
        # JSON's rule suits any text that begins with a byte-order mark or with ASCII.
        self._encoding: str = json.detect_encoding(self._start)
        self._guessed = self._encoding.startswith("utf-8")
        if encoding and self._encoding == "utf-8":
            self.assume(encoding)
        if "\0" in self.start().rstrip("\0"):
            raise UnknownFormat("it is not text")

    def assume(self, encoding: str) -> None:
        """Take a stated encoding."""
        try:
            "".encode(encoding)
        except LookupError:
            raise ValueError(
                f"there is no encoding {encoding!r}; give a name such as cp1251 or shift_jis"
            ) from None
        self._encoding, self._guessed = encoding, False

    @property
    def is_unmarked(self) -> bool:
        """Whether neither its bytes nor the user have settled the encoding."""
        return self._guessed and self._encoding == "utf-8"

    def start(self) -> str:
        """Roughly the first few lines."""
        return self._start.decode(self._encoding, errors="replace")

    def is_xml(self) -> bool:
        """Whether it begins as XML does."""
        return self.start().lstrip().startswith(("<?xml", "<gpx", "<kml", "<!"))

    def ends_a_line(self) -> bool:
        """Whether its last line is closed, as that of a file that was cut off rarely is."""
        with self.path.open("rb") as file:
            file.seek(max(self.path.stat().st_size - 4, 0))
            return file.read().rstrip(b"\0").endswith((b"\n", b"\r"))

    def count_lines(self) -> int:
        """About how many lines it has, at the speed of the disk."""
        feeds = returns = 0
        for block in self._blocks():
            feeds += block.count(b"\n")
            returns += block.count(b"\r")
        return max(feeds, returns)

    def lines(self) -> Iterator[str]:
        """Each line, ending in a line feed whatever it ended in."""
        # Files that were joined repeat the mark. DOS and power losses leave padding.
        return (line.lstrip("\ufeff").strip("\0\x1a") for line in self._read(by_line=True))

    def pieces(self) -> Iterator[str]:
        """The text in pieces of any length, without the padding that may follow it."""
        return (piece.rstrip("\0\x1a") for piece in self._read(by_line=False))

    def _read(self, *, by_line: bool) -> Iterator[str]:
        errors = "strict"
        if self._guessed and not self._is_utf_8():
            _log.warning(
                "%s: is not UTF-8, so names are read as Windows-1252; --encoding gives another",
                self.path,
            )
            errors = AS_CODE_PAGE
        with self.path.open(encoding=self._encoding, errors=errors) as file:
            try:
                while piece := (file.readline if by_line else file.read)(_MAX_LINE):
                    yield piece
            except UnicodeError as error:
                raise ValueError(
                    f"is not valid {self._encoding} text ({error}); save it as UTF-8"
                ) from None

    def _blocks(self) -> Iterator[bytes]:
        with self.path.open("rb") as file:
            while block := file.read(_BLOCK_BYTES):
                yield block

    def _is_utf_8(self) -> bool:
        try:
            for _ in codecs.iterdecode(self._blocks(), "utf-8"):
                pass
        except UnicodeDecodeError:
            return False
        return True
