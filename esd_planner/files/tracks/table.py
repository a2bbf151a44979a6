"""Tracks from a table: CSV, with any usual delimiter."""

from __future__ import annotations

import csv
import itertools
import logging
import math
import re
import unicodedata
from collections.abc import Iterator

from esd_planner.files.collector import MAX_UAVS, Collector, Positions, check_count, check_size
from esd_planner.files.tracks.columns import Columns, read_header, with_units
from esd_planner.files.tracks.text import TextFile
from esd_planner.files.tracks.values import TimeColumn, angle_deg, speed_m_s
from esd_planner.model.frames import GeoPoint

MAX_FILE_BYTES = 2e9
# A spreadsheet's errors begin with # too, and stand where a value was lost.
_COMMENT = re.compile(r"//|#(?!N/[AVD]$|NV$|[^\s#]+[!?]$)")
_MAX_TITLE_LINES = 200
_MAX_HEADER_LENGTH = 20_000

_log = logging.getLogger(__name__)


def collect_table(text: TextFile, name: str, collector: Collector) -> None:
    """Add a table's UAVs. One that names none is of the UAV `name`."""
    check_size(text.path, MAX_FILE_BYTES, "a table")
    check_count(text.count_lines(), "rows")
    lines = text.lines()
    header_line, columns = _find_header(lines)
    rows = csv.reader(lines, delimiter=columns.delimiter, skipinitialspace=True)
    line = header_line
    try:
        second = next(rows, [])
        known = with_units(columns, second)
        if known and known.velocities != columns.velocities:
            _log.warning("%s: left out a velocity whose unit is not m/s", text.path)
        table = _Table(known or columns, name, collector, str(text.path))
        for row in itertools.chain([[] if known else second], rows):
            table.add(row, line + 1)
            line = header_line + rows.line_num
    except csv.Error as error:
        raise ValueError(f"line {line + 1}: {error}; look for a quote that is not closed") from None
    if table.short_row:
        _log.warning(
            "%s: left out the last row, which is incomplete: %s", text.path, table.short_row
        )
    for uav, positions in table.uavs():
        if collector.wants(uav):
            collector.add(text.path, uav, positions)


def _find_header(lines: Iterator[str]) -> tuple[int, Columns]:
    likeliest = ""
    for number, line in enumerate(itertools.islice(lines, _MAX_TITLE_LINES), 1):
        try:
            if columns := read_header(line[:_MAX_HEADER_LENGTH]):
                return number, columns
        except ValueError as error:
            raise ValueError(f"line {number}: {error}") from None
        if not likeliest and line.strip(",; \t\n") and sum(map(line.count, ",;\t|")) > 1:
            likeliest = f", but line {number} is {line.strip()[:80]!r}"
    raise ValueError(
        f"needs a header that names the columns time, latitude and longitude{likeliest}"
    )


class _Table:
    """Sorts the rows by UAV."""

    def __init__(self, columns: Columns, name: str, collector: Collector, source: str) -> None:
        self._columns, self._name, self._collector, self._source = columns, name, collector, source
        self._times = TimeColumn(columns.unit_s, utc=columns.utc)
        self._kind = ""
        self._first_s = self._last_s = math.nan
        used = (columns.time, columns.date, columns.uav, *itertools.chain(*columns.places.values()))
        self._width = 1 + max(index or 0 for index in used)
        self._places = list(columns.places.items())
        # By the name in lower case, since a and A are surely one UAV.
        self._uavs: dict[str, tuple[str, Positions]] = {}
        self.short_row = ""
        """What is wrong with the latest row. As a footer or the end of a cut file, it may pass."""

    def add(self, row: list[str], line: int) -> None:
        """Take a row, or raise a ValueError that names its line."""
        try:
            self._add(row, line)
        except ValueError as error:
            filled = [cell for cell in map(str.strip, row) if cell]
            if not filled or _COMMENT.match(filled[0]) or self._is_header(row):
                return
            problem = self.short_row or f"line {line}: {error}"
            footer = len(filled) == 1 or filled[0].casefold().startswith(("total", "sum"))
            if self.short_row or not (footer or len(row) < len(self._columns.names)):
                raise ValueError(problem) from None
            self.short_row = problem
        else:
            if self.short_row:
                raise ValueError(self.short_row)

    def uavs(self) -> list[tuple[str, Positions]]:
        """Each UAV's name and positions."""
        found = list(self._uavs.values())
        if not found:
            raise ValueError(self.short_row or "has a header, but no rows")
        if len(found) > 3 and self._first_s != self._last_s and max(len(p) for _, p in found) == 1:
            raise ValueError(
                f"the column {self._columns.names[self._columns.uav or 0]!r} is taken for the "
                "UAV's name, but it differs in every row; rename it"
            )
        return found

    def _is_header(self, row: list[str]) -> bool:
        return tuple(cell.strip() for cell in row) == self._columns.names

    def _add(self, row: list[str], line: int) -> None:
        columns = self._columns
        if len(row) < self._width or "".join(row[len(columns.names) :]).strip():
            raise ValueError(
                f"has {len(row)} cells, but the header has {len(columns.names)}"
                + ("; put semicolons between the cells" if len(row) >= self._width else "")
            )
        time_s = self._time_s(row, line)
        uav = "" if columns.uav is None else row[columns.uav].strip()
        if columns.uav is not None and not uav:
            raise ValueError(f"the column {columns.names[columns.uav]!r} is empty; name the UAV")
        for label, (latitude, longitude) in self._places:
            point = GeoPoint(angle_deg(row[latitude], "NS"), angle_deg(row[longitude], "EW"))
            if abs(point.latitude_deg) > 90.0 or abs(point.longitude_deg) > 180.0:
                raise ValueError(
                    f"latitude {row[latitude].strip()} and longitude {row[longitude].strip()} must "
                    "be degrees within ±90 and ±180; check their unit and their order"
                )
            if label and not row[latitude].strip():
                continue
            velocity_m_s = None
            if (pair := columns.velocities.get(label)) and max(pair) < len(row):
                velocity_m_s = complex(speed_m_s(row[pair[0]]), speed_m_s(row[pair[1]]))
            positions = self._positions(uav or label or self._name)
            positions.add(time_s, point, line=line, velocity_m_s=velocity_m_s)

    def _time_s(self, row: list[str], line: int) -> float:
        columns, times = self._columns, self._times
        day = "" if columns.date is None else row[columns.date]
        time_s = times.seconds(row[columns.time], day, row[self._places[0][1][0]])
        if times.kind != self._kind:
            self._collector.check_clock(times.kind, f"line {line} of {self._source}")
            self._kind, self._first_s = times.kind, time_s
        if abs(time_s - self._last_s) > 0.9 * times.period_s:
            raise ValueError(
                f"the time {row[columns.time]!r} seems to have passed midnight or the full hour; "
                "write times with their dates, as in 2024-01-31T12:00:00.0Z"
            )
        self._last_s = time_s
        return time_s

    def _positions(self, uav: str) -> Positions:
        key = unicodedata.normalize("NFKC", uav).casefold()
        if key not in self._uavs:
            if len(self._uavs) == MAX_UAVS:
                raise ValueError(f"names more than the limit of {MAX_UAVS:,} UAVs")
            self._uavs[key] = uav, Positions()
        return self._uavs[key][1]
