"""Zones from KML, as Google Earth saves it, and from KMZ, which is a zip archive of it."""

from __future__ import annotations

import io
import math
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Container, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from esd_planner.airspace.outlines import Outline
from esd_planner.files.decoding import decoded
from esd_planner.files.xml_stream import PIECE, Element, elements
from esd_planner.files.zones.drawn import Figure, number, outlines, quick_corners, ring
from esd_planner.files.zones.extents import during, hours_of, states_hours, with_heights
from esd_planner.model.extent import Extent, Reference

MAX_KMZ_BYTES = 30_000_000
MAX_UNPACKED_BYTES = 100_000_000

_TIMES = ("TimeSpan", "TimeStamp")
_FEATURES = "Document", "Folder", "Placemark"
_RAISED = {"absolute": Reference.AMSL, "relativeToGround": Reference.AGL}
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
    mark, count = _Placemark(), 0
    # The times of each open feature that has any, by its depth. The innermost counts.
    spans: dict[int, dict[str, str]] = {}
    pieces = (text[start : start + PIECE] for start in range(0, len(text), PIECE))
    for element in elements(pieces, "KML"):
        path, _, content = element
        if path[-1] == "Placemark":
            count += 1
            hours = _hours(mark.data, spans[max(spans)] if spans else {})
            yield from mark.outlines(f"placemark {count}", hours)
            if others := mark.others or not mark.polygons:
                left_out["pins, open paths and models"] += others
            mark = _Placemark()
        if path[-1] in _FEATURES:
            spans.pop(len(path), None)
        elif len(path) > 1 and path[-1] in _TIMES and path[-2] in _FEATURES:
            spans.setdefault(len(path) - 1, {})
        elif len(path) > 2 and path[-2] in _TIMES and path[-3] in _FEATURES:
            spans.setdefault(len(path) - 2, {})[path[-1]] = content
        elif "Placemark" in path:
            mark.take(element)
        elif path[-1] == "href" and "NetworkLink" in path and _leaf(content) not in neighbours:
            link = content.strip()[:80]
            raise ValueError(f"links to {link!r}, which is not fetched; save that, and give it")


def _leaf(address: str) -> str:
    return address.strip().rpartition("/")[2]


def _hours(data: dict[str, Any], times: dict[str, str]) -> Extent:
    """Hours among a placemark's data say more than the time for which it is shown."""
    if states_hours(data):
        return hours_of(data)
    if "when" in times:
        return Extent(hours_doubt="a TimeStamp gives no hours")
    return during([{"startdatetime": times.get("begin"), "enddatetime": times.get("end")}])


@dataclass
class _Polygon:
    outer: list[Any] = field(default_factory=list)
    holes: list[Any] = field(default_factory=list)
    altitude_mode: str = ""
    extruded: bool = False
    outer_texts: list[str] = field(default_factory=list)

    def within(self, extent: Extent) -> Extent:
        """Only a raised polygon that is extruded to the ground is a volume."""
        if not (reference := _RAISED.get(self.altitude_mode)):
            return extent
        corners = _tuples(" ".join(self.outer_texts))
        heights_m = [number(each[2]) if each[2:] else 0.0 for each in corners]
        if not any(heights_m):
            return extent
        if not self.extruded:
            return replace(extent, height_doubt="a raised polygon is not extruded, so has no depth")
        if not all(isinstance(each, float) and 0.0 < each < math.inf for each in heights_m):
            return replace(extent, height_doubt="a corner has no height above 0")
        top = {"upper": max(heights_m), "upperreference": reference.value, "uom": "M"}
        return with_heights(extent, top)


@dataclass
class _Placemark:
    name: str = ""
    others: int = 0
    data: dict[str, Any] = field(default_factory=dict)
    polygons: list[_Polygon] = field(default_factory=list)
    _open: _Polygon = field(default_factory=_Polygon)
    _value: str = ""

    def take(self, element: Element) -> None:
        path, attributes, content = element
        if path[-1] == "coordinates":
            self._take_corners(path, content)
        elif path[-1] == "Polygon":
            self.polygons.append(self._open)
            self._open = _Polygon()
        elif path[-2:] == ("Placemark", "name"):
            self.name = content
        elif path[-1] == "value":
            self._value = content
        elif path[-1] in ("Data", "SimpleData"):
            value = self._value if path[-1] == "Data" else content
            self.data[attributes.get("name", "").strip().lower()] = value
        elif path[-2:] == ("Polygon", "altitudeMode"):
            self._open.altitude_mode = content.strip()
        elif path[-2:] == ("Polygon", "extrude"):
            self._open.extruded = content.strip() in ("1", "true")

    def outlines(self, label: str, hours: Extent) -> Iterator[Outline]:
        """Heights among its data say more than those that it is drawn at."""
        stated = with_heights(hours, self.data)
        is_stated = stated != hours or any(name.startswith("upper") for name in self.data)
        for polygon in self.polygons:
            more = {
                "extent": stated if is_stated else polygon.within(hours),
                "properties": self.data,
            }
            yield from outlines(label, self.name, _figures(polygon), polygon.outer, **more)

    def _take_corners(self, path: tuple[str, ...], text: str) -> None:
        corners = _corners(text)
        if "innerBoundaryIs" in path and "Polygon" in path:
            self._open.holes.append(corners)
        elif "Polygon" in path:
            self._open.outer.append(corners)
            self._open.outer_texts.append(text)
        # Google Earth saves a circle as a path that ends where it began.
        elif "LinearRing" in path or (len(corners) > 3 and [*corners[0]] == [*corners[-1]]):
            self.polygons.append(_Polygon([corners]))
        else:
            self.others += 1


def _figures(polygon: _Polygon) -> Iterator[Figure]:
    # The format allows one outer ring. A polygon with none fails as a ring of no corners.
    for outer in polygon.outer or [[]]:
        yield tuple(map(ring, [outer, *polygon.holes])), 0.0


def _tuples(text: str) -> Iterator[list[str]]:
    """Spaces part the corners, though some tools put them after commas too."""
    return (each.split(",") for each in re.sub(" ?, ?", ",", " ".join(text.split())).split())


def _corners(text: str) -> Any:
    corners = [each[:2] for each in _tuples(text)]
    quick = quick_corners(corners)
    return corners if quick is None else quick
