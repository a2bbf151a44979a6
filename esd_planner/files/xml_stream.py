"""XML as a stream of closed elements, so that memory does not grow with the document.

This is expat without namespaces. lxml and ElementTree refuse a prefix that is not declared, as
`xsi:` often is not in KML.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from xml.parsers import expat

MAX_DEPTH = 64
MAX_TOKEN = 20_000_000
"""Characters in one tag, comment or text."""
PIECE = 1 << 20
"""How many characters to parse at a time."""

Element = tuple[tuple[str, ...], dict[str, str], str]
"""The names from the root down to it, without prefixes; its attributes; and its text."""

_COMMENT = re.compile(r"<!--.*?(?:-->|$)", re.DOTALL)
_TAG = re.compile(r"<(?:[\w.-]+:)?(\w+)")


class CutOff(ValueError):
    """The document is sound as far as it goes, but ends before its root does."""


def root_name(start: str) -> str:
    """The name of the root; empty if the start of a document does not show one."""
    found = _TAG.search(_COMMENT.sub("", start))
    return found[1] if found else ""


def elements(pieces: Iterable[str], kind: str) -> Iterator[Element]:
    """Each element as it closes, or a ValueError that says why the text is no valid `kind`."""
    opened: list[tuple[tuple[str, ...], dict[str, str]]] = [((), {})]
    closed: list[Element] = []
    text: list[str] = []
    since_tag = 0

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal since_tag
        if len(opened) > MAX_DEPTH:
            raise ValueError(f"is nested too deeply: the limit is {MAX_DEPTH} levels")
        opened.append(((*opened[-1][0], name.rpartition(":")[2]), attributes))
        text.clear()
        since_tag = 0

    def end(_name: str) -> None:
        closed.append((*opened.pop(), "".join(text)))
        text.clear()

    def refuse_declaration(*_: object) -> None:
        # Either lets a few bytes expand without bound.
        raise ValueError(f"declares XML entities or attributes, unlike any {kind}; export it again")

    # The text is decoded already, whatever it declares.
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = text.append
    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse_declaration
    for number, piece in enumerate(pieces):
        since_tag += len(piece)
        try:
            parser.Parse(piece if number else piece.lstrip(), False)
        except expat.ExpatError as error:
            raise ValueError(f"is not valid {kind}: {error}") from None
        if since_tag > MAX_TOKEN:
            raise ValueError(
                f"has a tag or a text past the limit of {MAX_TOKEN:,} characters; export it again"
            )
        yield from closed
        closed.clear()
    try:
        parser.Parse("", True)
    except expat.ExpatError as error:
        raise CutOff(f"is not valid {kind}: it is cut off ({error})") from None
    yield from closed
