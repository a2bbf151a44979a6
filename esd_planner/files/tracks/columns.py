"""Find a table's header, and tell what its columns hold by their names."""

from __future__ import annotations

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from esd_planner.files.tracks.choices import Choices
from esd_planner.files.tracks.names import best, only, words
from esd_planner.files.tracks.place_columns import (
    Mark,
    Pair,
    angle_unit_deg,
    find_marks,
    find_places,
    find_velocity,
)

_DELIMITERS = ",;\t| "

# Within each role, the names of an earlier group win over those of a later one.
_TIME = (
    {"time"},
    {"timestamp", "datetime", "stamp", "t", "seconds", "sec", "secs", "s", "utc", "isotime"},
    {"elapsed", "elapsedtime", "timeelapsed", "epoch", "epochtime", "unixtime", "gpstime"},
    {"flighttime", "timeboot", "utctime", "localtime", "date"},
    {"updatetime", "flytime"},
)
_UAV = (
    {"uav", "uavid", "uavname"},
    {"drone", "droneid", "vehicle", "vehicleid", "aircraft", "callsign", "sysid", "systemid"},
    {"name"},
    {"id"},
)
_UNITS_S = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "microsecond", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nsec", "nanosecond", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minute", "minutes"), 60.0),
}
_TIME_NOTES = {"utc", "gmt", "local", "iso", "8601", "unix", *_UNITS_S}


@dataclass(frozen=True)
class TimeName:
    """A column whose name is that of a time."""

    index: int
    rank: int
    """The lower, the likelier it is the one meant."""
    unit_s: float | None
    """Of plain numbers in it, if that is known."""
    utc: bool


@dataclass(frozen=True)
class Columns:
    """A header, and the index of each column that is read."""

    delimiter: str
    names: tuple[str, ...]
    time: int
    unit_s: float | None
    """Of plain numbers in the time column, if that is known."""
    utc: bool
    date: int | None
    """Where the date has a column of its own."""
    uav: int | None
    places: Mapping[str, Pair]
    """Latitude and longitude. A wide table has a pair for each UAV; any other has one, at ""."""
    velocities: Mapping[str, Pair] = field(default_factory=dict)
    """East and north, for those of `places` that have them."""
    marks: Mapping[str, Sequence[Mark]] = field(default_factory=dict)
    """What can say that one of `places` has no fix."""
    unit_deg: float | None = None
    rivals: bool = False
    """Whether `places` are not UAVs, but candidates for the one aircraft."""
    times: tuple[TimeName, ...] = ()
    """The candidates for `time`."""
    stamp: TimeName | None = None
    """The log's own clock, where it is finer than the absolute one in `time`."""
    gps_week: int | None = None
    """Where `time` is the milliseconds of a GPS week."""

    def with_time(self, time: TimeName) -> Columns:
        """These columns, with that one as the time."""
        date = None if self.date == time.index else self.date
        return replace(self, time=time.index, unit_s=time.unit_s, utc=time.utc, date=date)

    def with_place(self, label: str) -> Columns:
        """These columns, with that one of `places` as the only aircraft."""
        return replace(
            self,
            places={"": self.places[label]},
            velocities={"": self.velocities[label]} if label in self.velocities else {},
            marks={"": self.marks.get(label, ())},
            rivals=False,
        )


def with_units(columns: Columns, row: Sequence[str]) -> Columns | None:
    """The columns with the units that `row` gives them, or None if it is not a row of units."""
    cells = dict(enumerate(map(words, row)))
    latitude, _ = next(iter(columns.places.values()))
    unit_deg = angle_unit_deg(row[latitude]) if latitude < len(row) else None
    said = cells.get(columns.time, []) + ([] if unit_deg else cells.get(latitude, []))
    if any(word.isdigit() for word in said if word != "8601"):
        return None
    velocities = {
        label: pair
        for label, pair in columns.velocities.items()
        if all("".join(cells.get(index, [])) in ("", "ms", "mps", "ms1") for index in pair)
    }
    return replace(
        columns,
        unit_s=_unit_s(cells.get(columns.time, [])) or columns.unit_s,
        times=tuple(
            replace(time, unit_s=_unit_s(cells.get(time.index, [])) or time.unit_s)
            for time in columns.times
        ),
        unit_deg=unit_deg or columns.unit_deg,
        velocities=velocities,
    )


def read_header(line: str, choices: Choices | None = None) -> Columns | None:
    """The columns, or None if this line is no header. An ambiguous header is a ValueError."""
    for delimiter in _DELIMITERS:
        try:
            cells = next(
                csv.reader([line.strip(" #\n")], delimiter=delimiter, skipinitialspace=True)
            )
        except csv.Error:
            continue
        if columns := _columns(delimiter, tuple(map(str.strip, cells)), choices or Choices()):
            return columns
    return None


def _columns(delimiter: str, names: tuple[str, ...], choices: Choices) -> Columns | None:
    if len(names) < 3 or not (times := _times(names, choices)):
        return None
    places, wide = find_places(names, choices)
    if not places:
        return None
    dates = choices.indices("date", names)
    if dates is None:
        dates = [index for index, name in enumerate(names) if "date" in _time_keys(name)]
    uavs = choices.indices("uav", names)
    if uavs is None:
        uavs = best(["".join(words(name)) for name in names], _UAV)
    velocities = {label: find_velocity(names, label, wide, choices) for label in places}
    columns = Columns(
        delimiter=delimiter,
        names=names,
        time=0,
        unit_s=None,
        utc=False,
        date=dates[0] if dates else None,
        uav=only(uavs, names, "uav", "UAV's name") if uavs and not wide else None,
        places=places,
        velocities={label: pair for label, pair in velocities.items() if pair},
        marks={label: find_marks(names, label, wide, choices) for label in places},
        unit_deg=angle_unit_deg(names[next(iter(places.values()))[0]]),
        rivals=not wide,
        times=times,
    ).with_time(times[0])
    return columns.with_place(*places) if len(places) == 1 else columns


def _unit_s(said: Sequence[str]) -> float | None:
    return next((_UNITS_S[word] for word in said if word in _UNITS_S), None)


def _time_words(name: str) -> list[str]:
    return words(re.sub(r"(?<=Time)(?=[MU]S\b)", " ", name))


def _time_keys(name: str) -> list[str]:
    """Of the whole name, and of its last part, as in CUSTOM.updateTime."""
    forms = map(_time_words, (name, re.sub(r"^[^(\[]*[./]", "", name)))
    return ["".join(each[:1] + [w for w in each[1:] if w not in _TIME_NOTES]) for each in forms]


def _times(names: Sequence[str], choices: Choices) -> tuple[TimeName, ...]:
    """The likeliest first."""
    ranks = dict.fromkeys(choices.indices("time", names) or (), 0)
    for index, name in enumerate(() if ranks else names):
        keys = _time_keys(name)
        found = [key in group for key in keys for group in _TIME]
        # Of /uav1/fix/header/stamp/sec, the last part is no time of the whole row.
        if any(found[: len(_TIME)]) or (any(found) and not name.startswith("/")):
            ranks[index] = found.index(True)
    # PX4's topics, as ulog2csv writes them, count microseconds without saying so.
    of_px4 = {"timestamp": 1e-6} if {"timestamp_sample", "time_utc_usec"} & {*names} else {}
    return tuple(
        TimeName(
            index,
            rank,
            _unit_s(said := _time_words(names[index])) or of_px4.get(names[index]),
            bool({"utc", "gmt"} & {*said}),
        )
        for index, rank in sorted(ranks.items(), key=lambda item: item[1])
    )
