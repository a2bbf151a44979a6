"""XML as a stream of closed elements, so that memory does not grow with the document."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from xml.parsers import expat

MAX_DEPTH = 64
MAX_TOKEN = 20_000_000
"""Characters in one tag, comment or text."""

Element = tuple[tuple[str, ...], dict[str, str], str]
"""The names from the root down to it, without prefixes; its attributes; and its text."""

_COMMENT = re.compile(r"<!--.*?(?:-->|$)", re.DOTALL)
_TAG = re.compile(r"<(?:[\w.-]+:)?(\w+)")
_ENCODING = re.compile(r"""\s*<\?xml[^>]*encoding=["']((?!utf)[\w-]+)""", re.IGNORECASE)


class CutOff(ValueError):
    """The document is sound as far as it goes, but ends before its root does."""


def root_name(start: str) -> str:
    """The name of the root; empty if the start of a document does not show one."""
    found = _TAG.search(_COMMENT.sub("", start))
    return found[1] if found else ""


def declared_encoding(start: str) -> str | None:
    """The code page that a document declares. Unicode is told by its bytes instead."""
    found = _ENCODING.match(start)
    return found[1] if found else None


def elements(pieces: Iterable[str], kind: str) -> Iterator[Element]:
    """Each element as it closes, or a ValueError that says why the text is no valid `kind`."""
    reader = _Reader(kind)
    for piece in pieces:
        reader.feed(piece)
        yield from reader.closed
        reader.closed.clear()
    reader.finish()
    yield from reader.closed


class _Reader:
    def __init__(self, kind: str) -> None:
        self.closed: list[Element] = []
        self._kind = kind
        self._open: list[tuple[tuple[str, ...], dict[str, str]]] = [((), {})]
        self._text: list[str] = []
        self._since_tag = 0
        self._begun = False
        # The text is decoded already, whatever it declares.
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text.append
        parser.EntityDeclHandler = parser.AttlistDeclHandler = self._refuse_declaration

    def feed(self, piece: str) -> None:
        if not self._begun:
            piece = piece.lstrip()
            self._begun = bool(piece)
        self._since_tag += len(piece)
        try:
            self._parser.Parse(piece, False)
        except expat.ExpatError as error:
            raise ValueError(f"is not valid {self._kind}: {error}") from None
        if self._since_tag > MAX_TOKEN:
            raise ValueError(
                f"has a tag or a text past the limit of {MAX_TOKEN:,} characters; export it again"
            )

    def finish(self) -> None:
        try:
            self._parser.Parse("", True)
        except expat.ExpatError as error:
            raise CutOff(f"is not valid {self._kind}: it is cut off ({error})") from None

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if len(self._open) > MAX_DEPTH:
            raise ValueError(f"is nested too deeply: the limit is {MAX_DEPTH} levels")
        self._open.append(((*self._open[-1][0], name.rpartition(":")[2]), attributes))
        self._text.clear()
        self._since_tag = 0

    def _end(self, _name: str) -> None:
        self.closed.append((*self._open.pop(), "".join(self._text)))
        self._text.clear()

    def _refuse_declaration(self, *_: object) -> None:
        # Either lets a few bytes expand without bound.
        raise ValueError(
            f"declares XML entities or attributes, which {self._kind} has none of; export it again"
        )
