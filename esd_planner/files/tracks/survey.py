"""Settle from a table's first rows what its header leaves open."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from esd_planner.files.accounts import DATED, DATELESS, SECONDS, ZONELESS
from esd_planner.files.positions import TOP_SPEED_M_S, Floats, distances_m
from esd_planner.files.tracks.autopilot_log import gps_utc_s, is_date
from esd_planner.files.tracks.choices import TIME_UNITS_S, Choices, only
from esd_planner.files.tracks.columns import Columns, TimeName, UavColumns, words
from esd_planner.files.tracks.values import PlaceColumns, TimeColumn, number, unix_unit_s

Rows = Sequence[Sequence[str]]

# The clocks that other logs share, the best first.
_ABSOLUTE = (DATED, ZONELESS, DATELESS)
_UNITS = ("s", "ms", "us", "ns")
# Loggers write a row this often. Fewer rows than these may be anything, such as typed waypoints.
_STEPS_S = 0.002, 10.0
_LEAST_ROWS, _LEAST_STILL_ROWS = 10, 100
# A track this slow may be a sparse one of a hover, or one in a finer unit. One this sparse is not.
_CREEP_M_S = 0.05
_ABSURD_STEP_S = 1000.0
_MAVLINK_3D_FIX = 3


@dataclass(frozen=True)
class _Clock:
    name: TimeName
    kind: str
    times: Floats
    """For each row; NaN where it has none. Plain numbers of no known unit are as they stand."""


def surveyed(columns: Columns, rows: Rows, choices: Choices) -> Columns:
    """One aircraft's columns or a wide table's, with the time's column and unit settled."""
    rows = [[*row, *[""] * (len(columns.names) - len(row))] for row in rows]
    columns = replace(columns, unit_deg=choices.unit_deg or columns.unit_deg)
    if columns.rivals and rows:
        filled = [k for k in columns.places if np.isfinite(_places(columns, k, rows)).any()]
        latitudes = {columns.places[label].angles[0]: label for label in filled or columns.places}
        columns = columns.with_place(latitudes[only([*latitudes], columns.names, "latitude")])
    places = {label: _with_scales(place, rows) for label, place in columns.places.items()}
    return _with_clock(replace(columns, places=places), _of_one_uav(columns, rows), choices)


def _with_scales(place: UavColumns, rows: Rows) -> UavColumns:
    unknown = (index for index, least in place.marks.items() if least is None)
    return replace(place, marks={**place.marks, **{i: _least_fix(rows, i) for i in unknown}})


def _least_fix(rows: Rows, index: int) -> int:
    """1 is no fix on MAVLink's scale, and a fix on NMEA's or as a truth value."""
    seen = {number(row[index]) for row in rows}
    return 0 if -1 in seen else 2 if _MAVLINK_3D_FIX in seen else 1


def _of_one_uav(columns: Columns, rows: Rows) -> Rows:
    if columns.uav is not None and rows:
        [(name, _)] = Counter(row[columns.uav] for row in rows).most_common(1)
        return [row for row in rows if row[columns.uav] == name]
    label = next(iter(columns.places))
    return [row for row in rows if not label or row[columns.latitude].strip()] or rows


def _places(columns: Columns, label: str, rows: Rows) -> Floats:
    """Each row's latitude and longitude, or NaN."""
    reader, found = PlaceColumns(columns.unit_deg), np.full((len(rows), 2), np.nan)
    for place, row in zip(found, rows, strict=True):
        with suppress(ValueError):
            point = reader.point(*(row[index] for index in columns.places[label].angles))
            place[:] = np.nan if point.defect() else (point.latitude_deg, point.longitude_deg)
    return found


def _clock(columns: Columns, name: TimeName, rows: Rows) -> _Clock | None:
    """What a column holds; None if that is no time. The reading proper names any bad cell."""
    reader, kinds = TimeColumn(name.unit_s or 1.0, utc=name.utc), Counter[str]()
    date, latitude = columns.with_time(name).date, columns.latitude
    times, plain = np.full(len(rows), np.nan), 0
    for index, row in enumerate(rows):
        with suppress(ValueError):
            day = "" if date is None else row[date]
            times[index] = reader.seconds(row[name.index], day, row[latitude])
            kinds[reader.kind] += 1
            plain += reader.plain
    if not kinds:
        return None
    if 2 * plain < kinds.total():
        return _Clock(name, kinds.most_common(1)[0][0], times)
    # A receiver writes 0 until it knows the date.
    unit_s = 1.0 if name.unit_s else unix_unit_s(np.nanmax(times))
    dated = is_date(times * unit_s)
    steps_s = np.diff(np.unique(times[dated])) * unit_s
    if dated.any() and (name.unit_s or not len(steps_s) or np.median(steps_s) < _ABSURD_STEP_S):
        return _Clock(name, DATED, np.where(dated, times * unit_s, np.nan))
    return _Clock(name, SECONDS, times)


def _with_clock(columns: Columns, rows: Rows, choices: Choices) -> Columns:
    """Absolute time wins, because only it aligns one log with another."""
    places = _places(columns, next(iter(columns.places)), rows)
    first, *others = columns.times
    names = [replace(first, unit_s=choices.unit_s or first.unit_s), *others]
    clocks = [clock for name in names if (clock := _clock(columns, name, rows))]
    # One that never changes is the day of the export, or a receiver's that has no fix.
    clocks = [each for each in clocks if np.nanmin(each.times) < np.nanmax(each.times)] or clocks
    if not clocks:
        only([name.index for name in names if name.rank == first.rank], columns.names, "time")
        return columns.with_time(names[0])
    own = [each for each in clocks if each.kind == SECONDS]
    # A time of day is worth less than a clock that the header prefers: it may be a stopwatch's.
    shared = _ABSOLUTE[:2] if clocks[0].kind == SECONDS else _ABSOLUTE
    kind = next((kind for kind in shared if any(each.kind == kind for each in clocks)), SECONDS)
    rivals = [each for each in clocks if each.kind == kind]
    time = rivals[0]
    only([e.name.index for e in rivals if e.name.rank == time.name.rank], columns.names, "time")
    if kind != SECONDS:
        return replace(columns.with_time(time.name), stamp=_stamp(time, own))
    unit_s = choices.unit_s or time.name.unit_s or _unit_s(time, places, columns.names)
    columns = columns.with_time(replace(time.name, unit_s=unit_s))
    return columns if choices.indices("time", columns.names) else _with_gps_time(columns, rows)


def _stamp(absolute: _Clock, own: Sequence[_Clock]) -> TimeName | None:
    """A clock of the log's own that runs with the absolute one, and is preferred or finer."""
    dates_s = absolute.times
    wanting = not np.all(np.isfinite(dates_s)) or not np.any(dates_s % 1.0)
    for clock in own:
        both = np.isfinite(dates_s) & np.isfinite(clock.times)
        rises = both.sum() > 1 and np.all(np.diff(clock.times[both]) > 0.0)
        if rises and (wanting or clock.name.rank < absolute.name.rank):
            ratio = np.ptp(dates_s[both]) / np.ptp(clock.times[both])
            unit_s = 1e3 ** round(math.log(ratio, 1e3)) if ratio else None
            return replace(clock.name, unit_s=clock.name.unit_s or unit_s)
    return None


def _with_gps_time(columns: Columns, rows: Rows) -> Columns:
    """ArduPilot's GPS message has the week, and the milliseconds into it."""
    leaves = ["".join(words(name.rpartition(".")[2])) for name in columns.names]
    if "gwk" not in leaves or "gms" not in leaves:
        return columns
    week, week_ms = leaves.index("gwk"), leaves.index("gms")
    if not any(is_date(gps_utc_s(number(row[week]), number(row[week_ms]))) for row in rows):
        return columns
    own = columns.time
    return replace(columns, time=replace(own, index=week_ms), gps_week=week, stamp=own)


def _unit_s(clock: _Clock, places: Floats, names: Sequence[str]) -> float | None:
    """Seconds, unless the rows are too far apart for that. None leaves each cell to its size."""
    track = np.column_stack([clock.times, places])
    track = track[np.isfinite(clock.times)]
    track = track[np.unique(track[:, 0], return_index=True)[1]]
    if len(track) < _LEAST_ROWS:
        return None
    steps = np.diff(track[:, 0])
    step = float(np.median(steps))
    speeds = (distances_m(track[:-1], track[1:]) / steps).tolist()
    speed = float(np.quantile([each for each in speeds if not math.isnan(each)] or [0.0], 0.9))
    typed = speed == 0.0 and len(track) < _LEAST_STILL_ROWS and step < _ABSURD_STEP_S
    if step < _STEPS_S[1] or speed > _CREEP_M_S or typed:
        return None
    finer = [
        unit
        for unit in _UNITS[1:]
        if _STEPS_S[0] <= step * TIME_UNITS_S[unit] < _STEPS_S[1]
        and speed / TIME_UNITS_S[unit] < TOP_SPEED_M_S
    ]
    if len(finer) == 1 and step >= _ABSURD_STEP_S:
        return TIME_UNITS_S[finer[0]]
    if not finer and step < _ABSURD_STEP_S:
        return None
    options = [*finer, "s"] if finer else _UNITS
    flags = (f"--time-unit {u} (a row every {step * TIME_UNITS_S[u]:.3g} s)" for u in options)
    raise ValueError(
        f"the unit of {names[clock.name.index]!r} is in doubt; give {' or '.join(flags)}"
    )
