"""Text that several commands show."""

from __future__ import annotations

import sys

PRIORITY_HELP = "GeoJSON or KML areas, each with a weight"
NO_FLY_HELP = "areas to stay out of: a ground station's fence, GeoJSON, KML, KMZ, ED-269 or ED-318"


def printable(text: str) -> str:
    """A name from a file must neither steer the terminal nor exceed its character set."""
    inert = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
    encoding = sys.stdout.encoding or "utf-8"
    return inert.encode(encoding, errors="backslashreplace").decode(encoding)
