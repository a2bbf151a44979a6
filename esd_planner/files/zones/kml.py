"""Zones from KML, as Google Earth saves it, and from KMZ, which is a zip archive of it."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Container, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from esd_planner.airspace.outlines import Outline
from esd_planner.files.decoding import decoded
from esd_planner.files.xml_stream import PIECE, Element, elements
from esd_planner.files.zones.drawn import Figure, outlines, quick_corners, ring

MAX_KMZ_BYTES = 30_000_000
MAX_UNPACKED_BYTES = 100_000_000

_TIMES = ("TimeSpan", "TimeStamp")
_CONTAINERS = ("Document",), ("Folder",)
_ZIP_ERRORS = zipfile.BadZipFile, zlib.error, EOFError, OverflowError, RuntimeError, ValueError


def kmz_outlines(data: bytes, left_out: Counter[str]) -> Iterator[Outline]:
    """Of every KML file in the archive."""
    if len(data) > MAX_KMZ_BYTES:
        raise ValueError(f"is larger than the limit of {MAX_KMZ_BYTES / 1e6:g} MB for a KMZ")
    with _unzipping():
        archive = zipfile.ZipFile(io.BytesIO(data))
    files = [each for each in archive.infolist() if each.filename.lower().endswith(".kml")]
    if not files:
        raise ValueError("is a zip archive with no KML in it; unpack it")
    if sum(each.file_size for each in files) > MAX_UNPACKED_BYTES:
        raise ValueError(f"unpacks to over the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB")
    names = {_leaf(each.filename) for each in files}
    for each in files:
        # The library unpacks other methods whole, whatever size the archive claims.
        if each.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("is packed by another method than a KMZ's; unpack it")
        with _unzipping(), archive.open(each) as file:
            content = file.read(each.file_size)
        yield from kml_outlines(decoded(content), left_out, names)


@contextmanager
def _unzipping() -> Iterator[None]:
    try:
        yield
    except _ZIP_ERRORS as error:
        raise ValueError(f"is a damaged or locked zip archive ({str(error)[:200]})") from None


def kml_outlines(
    text: str, left_out: Counter[str], neighbours: Container[str] = ()
) -> Iterator[Outline]:
    """Each placemark's polygons and closed paths. It may link only to `neighbours`."""
    mark, count, dated = _Placemark(), 0, False
    pieces = (text[start : start + PIECE] for start in range(0, len(text), PIECE))
    for element in elements(pieces, "KML"):
        path, _, content = element
        if path[-1] == "Placemark":
            count += 1
            if mark.polygons:
                more: dict[str, Any] = {"limited": dated or mark.limited, "properties": mark.data}
                label = f"placemark {count}"
                yield from outlines(label, mark.name, mark.figures(), mark.polygons, **more)
            if others := mark.others or not mark.polygons:
                left_out["pins, open paths and models"] += others
            mark = _Placemark()
        elif "Placemark" in path:
            mark.take(element)
        elif path[-1] in _TIMES and path[-2:-1] in _CONTAINERS:
            dated = True
        elif path[-1] == "href" and "NetworkLink" in path and _leaf(content) not in neighbours:
            link = content.strip()[:80]
            raise ValueError(f"links to {link!r}, which is not fetched; save that, and give it")


def _leaf(address: str) -> str:
    return address.strip().rpartition("/")[2]


@dataclass
class _Placemark:
    name: str = ""
    limited: bool = False
    others: int = 0
    data: dict[str, Any] = field(default_factory=dict)
    polygons: list[list[Any]] = field(default_factory=list)
    _outer: list[Any] = field(default_factory=list)
    _holes: list[Any] = field(default_factory=list)
    _value: str = ""

    def take(self, element: Element) -> None:
        path, attributes, content = element
        if path[-1] == "coordinates":
            self._take_corners(path, _corners(content))
        elif path[-1] == "Polygon":
            # The format allows one outer ring. A polygon with none fails as a ring of no corners.
            self.polygons += [[outer, *self._holes] for outer in self._outer or [[]]]
            self._outer, self._holes = [], []
        elif path[-2:] == ("Placemark", "name"):
            self.name = content
        elif path[-1] == "value":
            self._value = content
        elif path[-1] in ("Data", "SimpleData"):
            value = self._value if path[-1] == "Data" else content
            self.data[attributes.get("name", "").strip().lower()] = value
        elif path[-1] in _TIMES or (path[-1] == "altitudeMode" and "Polygon" in path):
            self.limited |= not content.strip().startswith("clampTo")

    def figures(self) -> Iterator[Figure]:
        return ((tuple(map(ring, rings)), 0.0) for rings in self.polygons)

    def _take_corners(self, path: tuple[str, ...], corners: Any) -> None:
        if "Polygon" in path:
            (self._holes if "innerBoundaryIs" in path else self._outer).append(corners)
        # Google Earth saves a circle as a path that ends where it began.
        elif "LinearRing" in path or (len(corners) > 3 and [*corners[0]] == [*corners[-1]]):
            self.polygons.append([corners])
        else:
            self.others += 1


def _corners(text: str) -> Any:
    """Spaces part the corners, though some tools put them after commas too."""
    corners = [each.split(",")[:2] for each in re.sub(" ?, ?", ",", " ".join(text.split())).split()]
    quick = quick_corners(corners)
    return corners if quick is None else quick
