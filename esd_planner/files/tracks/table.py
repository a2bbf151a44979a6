"""Tracks from a table: CSV, with any usual delimiter."""

from __future__ import annotations

import csv
import itertools
import math
import re
import unicodedata
from collections.abc import Iterator
from typing import TextIO

from esd_planner.files.accounts import DATED, SECONDS, FileAccount
from esd_planner.files.collector import MAX_UAVS, check_count
from esd_planner.files.decoding import PADDING
from esd_planner.files.positions import NO_FIX, Positions
from esd_planner.files.refusals import check_size
from esd_planner.files.tracks.autopilot_log import gps_utc_s, is_date
from esd_planner.files.tracks.choices import ANGLE_UNITS_DEG, TIME_UNITS_S, Choices
from esd_planner.files.tracks.columns import Columns, read_header, with_units
from esd_planner.files.tracks.survey import surveyed
from esd_planner.files.tracks.values import PlaceColumns, TimeColumn, number, says_no_fix, speed_m_s
from esd_planner.model.frames import GeoPoint

MAX_FILE_BYTES = 2e9
# A spreadsheet's errors begin with # too, and stand where a value was lost.
_COMMENT = re.compile(r"//|#(?!N/[AVD]$|NV$|[^\s#]+[!?]$)")
_MAX_LINE = 1_000_000
_MAX_TITLE_LINES = 200
_MAX_HEADER_LENGTH = 200_000
_SURVEY_ROWS, _SURVEY_CHARACTERS = 2000, 4_000_000
_LEAST_FULL_ROWS = 20

_Row = tuple[int, list[str]]
"""Its first line's number, and its cells."""


class UnknownFormat(ValueError):
    """The file is no table, nor of any other format that we read."""

    def __init__(self, cause: str) -> None:
        super().__init__(
            f"is no tracks file: {cause}. We read PX4's ULog, ArduPilot's DataFlash .bin, a "
            "MAVLink .tlog, a table such as CSV, GPX, a ROS bag and our flight records"
        )


def read_table(
    account: FileAccount, text: TextIO, name: str, choices: Choices
) -> dict[str, Positions]:
    """Each UAV's positions. A table that names none is of the UAV `name`."""
    account.format = "table"
    check_size(account.path, MAX_FILE_BYTES, "a table")
    ends_a_line = _skim(text)
    # Files that were joined repeat the byte-order mark.
    raw_lines = iter(lambda: text.readline(_MAX_LINE), "")
    lines = (line.lstrip("\ufeff").strip(PADDING) for line in raw_lines)
    header_line, columns = _find_header(lines, choices)
    choices.meet(columns.names)
    rows = _rows(lines, columns.delimiter, header_line)
    first = _first_rows(rows)
    if first and (known := with_units(columns, first[0][1])):
        if known.places != columns.places:
            account.notes.append("left out a velocity whose unit is not m/s")
        columns, first = known, first[1:]
    try:
        columns = surveyed(columns, [row for _, row in first], choices)
    except ValueError as error:
        raise ValueError(f"line {header_line}: {error}") from None
    table = _Table(columns, name, account)
    rows = itertools.chain(first, rows)
    for line, row in rows if ends_a_line else _without_a_cut_number(rows, account):
        table.add(row, line)
    return table.uavs()


def _skim(text: TextIO) -> bool:
    """Refuse too many rows unparsed. Say whether the last is closed, as a cut file's rarely is."""
    count, last = 0, ""
    while piece := text.read(_MAX_LINE):
        count, last = count + piece.count("\n"), piece
        check_count(count, "rows")
    text.seek(0)
    return last.endswith("\n")


def _find_header(lines: Iterator[str], choices: Choices) -> tuple[int, Columns]:
    likeliest, room = "", _MAX_HEADER_LENGTH
    for line_number, line in enumerate(itertools.islice(lines, _MAX_TITLE_LINES), 1):
        try:
            if columns := read_header(line[:room], choices):
                return line_number, columns
        except ValueError as error:
            raise ValueError(f"line {line_number}: {error}") from None
        room = max(room - len(line), 1000)
        if not likeliest and line.strip(",; \t\n") and sum(map(line.count, ",;\t|")) > 1:
            likeliest = (
                f", but line {line_number} is {line.strip()[:80]!r}; --column ROLE=NAME gives "
                "columns of other names"
            )
    raise UnknownFormat(
        "as a table, it needs a header that names the columns time, latitude and longitude"
        + likeliest
    )


def _rows(lines: Iterator[str], delimiter: str, header_line: int) -> Iterator[_Row]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = header_line + 1
    try:
        for row in reader:
            yield line, row
            line = header_line + reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line}: {error}; look for a quote that is not closed") from None


def _first_rows(rows: Iterator[_Row]) -> list[_Row]:
    first, size = [], 0
    for each in itertools.islice(rows, _SURVEY_ROWS):
        first.append(each)
        if (size := size + len(each[1]) + sum(map(len, each[1]))) > _SURVEY_CHARACTERS:
            break
    return first


def _without_a_cut_number(rows: Iterator[_Row], account: FileAccount) -> Iterator[_Row]:
    """A file that is cut within its last cell still has all its cells, but that one is short."""
    last, width, shortest, count = next(rows, None), 0, math.inf, 0
    for following in rows:
        if last:
            yield last
            if last[1]:
                width, shortest, count = len(last[1]), min(shortest, len(last[1][-1])), count + 1
        last = following
    if last and count >= _LEAST_FULL_ROWS and len(last[1]) == width and len(last[1][-1]) < shortest:
        account.cut_off = True
        account.left_out["an incomplete last row"] += 1
    elif last:
        yield last


class _Table:
    """Sorts the rows by UAV."""

    def __init__(self, columns: Columns, name: str, account: FileAccount) -> None:
        self._columns, self._name, self._account = columns, name, account
        self._times = TimeColumn(columns.time.unit_s, utc=columns.time.utc)
        self._stamps = TimeColumn(columns.stamp.unit_s if columns.stamp else None, utc=False)
        self._points = PlaceColumns(columns.unit_deg)
        self._first_line = 0
        self._first_s = self._last_s = math.nan
        angles = (index for place in columns.places.values() for index in place.angles)
        self._width = 1 + max(*self._shared(), *angles)
        # By the name in lower case, since a and A are surely one UAV. Each has its label.
        self._uavs: dict[str, tuple[str, str, Positions]] = {}
        # What is wrong with the latest row. As a footer or the end of a cut file, it may pass.
        self._short_row, self._is_footer = "", False

    def add(self, row: list[str], line: int) -> None:
        """Take a row, or raise a ValueError that names its line."""
        try:
            self._add(row, line)
        except ValueError as error:
            filled = [cell for cell in map(str.strip, row) if cell]
            if not filled or tuple(map(str.strip, row)) == self._columns.names:
                return
            if _COMMENT.match(filled[0]):
                self._account.left_out["comments"] += 1
                return
            problem = self._short_row or f"line {line}: {error}"
            total = filled[0].casefold().startswith(("total", "sum"))
            short = len(filled) == 1 or len(row) < len(self._columns.names)
            if self._short_row or not (total or short):
                raise ValueError(problem) from None
            self._short_row, self._is_footer = problem, filled[0][0].isalpha() and not filled[3:]
        else:
            if self._short_row:
                raise ValueError(self._short_row)

    def uavs(self) -> dict[str, Positions]:
        """Each UAV's positions, by its name."""
        found, columns = list(self._uavs.values()), self._columns
        if not found:
            raise ValueError(self._short_row or "has a header, but no rows")
        lone = max(len(positions) for *_, positions in found) == 1
        if columns.uav is not None and len(found) > 3 and self._first_s != self._last_s and lone:
            raise ValueError(
                f"the column {columns.names[columns.uav]!r} is taken for the UAV's name, but it "
                "differs in every row; give the right one as --column uav=NAME, or none as "
                "--column uav="
            )
        if self._short_row:
            self._account.cut_off = not self._is_footer
            self._account.notes.append(
                f"left out the last row, which is incomplete: {self._short_row}"
            )
        if day := self._times.open_date:
            self._account.notes.append(
                f"took the date {day!r} to have its month first; if it has not, and other logs "
                "are of that day, write it as in 2024-01-31"
            )
        for _, label, positions in found:
            positions.columns = self._names(label)
        return {uav: positions for uav, _, positions in found}

    def _shared(self) -> list[int]:
        """The columns that are read for every UAV."""
        columns = self._columns
        stamp = columns.stamp.index if columns.stamp else None
        indices = (columns.date, columns.gps_week, columns.time.index, stamp, columns.uav)
        return [index for index in indices if index is not None]

    def _names(self, label: str) -> tuple[str, ...]:
        """The columns that one UAV is read from, with the units that were taken."""
        columns, place = self._columns, self._columns.places[label]
        units = {}
        if columns.stamp or (self._first_line and self._account.clock == SECONDS):
            own = columns.stamp or columns.time
            unit_s = own.unit_s or 1.0
            units[own.index] = next(u for u, s in TIME_UNITS_S.items() if math.isclose(s, unit_s))
        if (unit_deg := self._points.unit_deg or 1.0) != 1.0:
            unit = next(unit for unit, deg in ANGLE_UNITS_DEG.items() if deg == unit_deg)
            units |= dict.fromkeys(place.angles, unit)
        indices = (*self._shared(), *place.angles, *(place.velocity or ()), *place.marks)
        return tuple(columns.names[i] + (f" in {units[i]}" if i in units else "") for i in indices)

    def _add(self, row: list[str], line: int) -> None:
        columns = self._columns
        if len(row) < self._width or "".join(row[len(columns.names) :]).strip():
            raise ValueError(
                f"has {len(row)} cells, but the header has {len(columns.names)}"
                + ("; put semicolons between the cells" if len(row) >= self._width else "")
            )
        uav = "" if columns.uav is None else row[columns.uav].strip()
        taken: list[tuple[str, GeoPoint | None]] = []
        for label, place in columns.places.items():
            (latitude, longitude), marks = place.angles, place.marks.items()
            if any(i < len(row) and says_no_fix(row[i], least or 0) for i, least in marks):
                taken.append((label, None))
            elif not label or row[latitude].strip() or row[longitude].strip():
                taken.append((label, self._points.point(row[latitude], row[longitude])))
        # A receiver without a fix may not know the time either.
        timeless = taken and not any(point for _, point in taken)
        time_s, stamp_s = (math.nan, math.nan) if timeless else self._times_s(row, line)
        if columns.uav is not None and not uav:
            raise ValueError(f"the column {columns.names[columns.uav]!r} is empty; name the UAV")
        for label, point in taken:
            positions = self._positions(uav or label or self._name, label)
            if point is None:
                positions.dropped[NO_FIX] += 1
                continue
            velocity_m_s = None
            if (pair := columns.places[label].velocity) and max(pair) < len(row):
                velocity_m_s = complex(speed_m_s(row[pair[0]]), speed_m_s(row[pair[1]]))
            positions.add(time_s, point, stamp_s=stamp_s, line=line, velocity_m_s=velocity_m_s)

    def _times_s(self, row: list[str], line: int) -> tuple[float, float]:
        """The time, and the log's own clock. Beside that, a row need not have the time."""
        columns, times = self._columns, self._times
        text, angle = row[columns.time.index], row[columns.latitude]
        stamp_s = math.nan
        if columns.stamp:
            stamp_s = self._stamps.seconds(row[columns.stamp.index], "", angle)
        if columns.gps_week is not None:
            time_s, kind = gps_utc_s(number(row[columns.gps_week]), number(text)), DATED
            time_s = time_s if is_date(time_s) else math.nan
        elif columns.stamp and not text.strip("0. "):
            return math.nan, stamp_s
        else:
            day = "" if columns.date is None else row[columns.date]
            time_s, kind = times.seconds(text, day, angle), times.kind
        if not self._first_line:
            self._first_line, self._first_s, self._account.clock = line, time_s, kind
        elif kind != self._account.clock:
            raise ValueError(
                f"gives {kind}, but line {self._first_line} gives {self._account.clock}, so their "
                "order is unknown; write all times as seconds, or all as in 2024-01-31T12:00:00.0Z"
            )
        if abs(time_s - self._last_s) > 0.9 * times.period_s:
            raise ValueError(
                f"the time {text!r} seems to have passed midnight or the full hour; "
                "write times with their dates, as in 2024-01-31T12:00:00.0Z"
            )
        self._last_s = time_s
        return time_s, stamp_s

    def _positions(self, uav: str, label: str) -> Positions:
        key = unicodedata.normalize("NFKC", uav).casefold()
        if key not in self._uavs:
            if len(self._uavs) == MAX_UAVS:
                raise ValueError(f"names more than the limit of {MAX_UAVS:,} UAVs")
            self._uavs[key] = uav, label, Positions()
        return self._uavs[key][2]
