"""Find a table's header, and tell what its columns hold."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

_DELIMITERS = ",;\t| "

# Within each role, the names of an earlier group win over those of a later one.
_TIME = (
    {"time"},
    {"timestamp", "datetime", "stamp", "t", "seconds", "sec", "secs", "s", "utc", "isotime"},
    {"elapsed", "elapsedtime", "timeelapsed", "epoch", "epochtime", "unixtime", "gpstime"},
    {"flighttime", "timeboot", "utctime", "localtime", "date"},
)
_UAV = (
    {"uav", "uavid", "uavname"},
    {"drone", "droneid", "vehicle", "vehicleid", "aircraft", "callsign", "sysid", "systemid"},
    {"name"},
    {"id"},
)
_AXES = {"lat": 0, "latitude": 0, "lon": 1, "lng": 1, "long": 1, "longitude": 1}
_DEGREE_WORDS = {"deg", "degree", "degrees", "dd", "decimal", "wgs", "84", "n", "e"}
_UNITS_S = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "microsecond", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nsec", "nanosecond", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minute", "minutes"), 60.0),
}
_TIME_NOTES = {"utc", "gmt", "iso", "8601", "unix", *_UNITS_S}
# A velocity's column names its compass direction. Whether vx is east or north depends on who wrote.
_VELOCITY = re.compile(
    r"(?:v|vel|velocity|speed)(?P<after>e|n|east|north)(?:ms|mps)?"
    r"|(?P<before>east|north)(?:(?:vel|velocity|speed)(?:ms|mps)?|msec|ms|mps)"
)
# In lat_a or uav2_lat, the rest of the name is a UAV's. In home_lat it is not.
_UAV_LABEL = re.compile(r"[a-z]|[a-z]*\d+|(uav|drone)[a-z]")


@dataclass(frozen=True)
class Columns:
    """A header, and the index of each column that is read."""

    delimiter: str
    names: tuple[str, ...]
    time: int
    unit_s: float | None
    """Of plain numbers in the time column, if its name says."""
    utc: bool
    date: int | None
    """Where the date has a column of its own."""
    uav: int | None
    places: Mapping[str, tuple[int, int]]
    """Latitude and longitude. A wide table has a pair for each UAV; any other has one, at ""."""
    velocities: Mapping[str, tuple[int, int]] = field(default_factory=dict)
    """East and north, for those of `places` that have them."""


def with_units(columns: Columns, row: Sequence[str]) -> Columns | None:
    """The columns with the units that `row` gives them, or None if it is not a row of units."""
    cells = dict(enumerate(map(_words, row)))
    latitude, _ = next(iter(columns.places.values()))
    time_words = cells.get(columns.time, [])
    unit_s = _unit_s(time_words)
    if any(word.isdigit() for word in cells.get(latitude, []) + time_words if word != "8601"):
        return None
    velocities = {
        label: pair
        for label, pair in columns.velocities.items()
        if all("".join(cells.get(index, [])) in ("", "ms", "mps", "ms1") for index in pair)
    }
    return replace(columns, unit_s=unit_s or columns.unit_s, velocities=velocities)


def _unit_s(words: Sequence[str]) -> float | None:
    return next((_UNITS_S[word] for word in words if word in _UNITS_S), None)


def _words(name: str) -> list[str]:
    plain = unicodedata.normalize("NFKC", name)
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", plain).casefold())


def read_header(line: str) -> Columns | None:
    """The columns, or None if this line is no header. An ambiguous header is a ValueError."""
    for delimiter in _DELIMITERS:
        try:
            cells = next(
                csv.reader([line.strip(" #\n")], delimiter=delimiter, skipinitialspace=True)
            )
        except csv.Error:
            continue
        names = tuple(cell.strip() for cell in cells)
        words = [_words(name) for name in names]
        time_keys = [
            "".join(each[:1] + [w for w in each[1:] if w not in _TIME_NOTES]) for each in words
        ]
        has_time = any(key in group for key in time_keys for group in _TIME)
        if not has_time or not (places := _places(names, words)):
            continue
        time = _only(_best(time_keys, _TIME), names, "the time")
        dates = [index for index, key in enumerate(time_keys) if key == "date" and index != time]
        uavs = _best(["".join(each) for each in words], _UAV) if "" in places else []
        return Columns(
            delimiter=delimiter,
            names=names,
            time=time,
            unit_s=_unit_s(words[time]),
            utc=bool({"utc", "gmt"} & {*words[time]}),
            date=dates[0] if dates else None,
            uav=_only(uavs, names, "the UAV's name") if uavs else None,
            places=places,
            velocities={
                label: pair for label in places if (pair := _velocity(names, words, label))
            },
        )
    return None


def _best(keys: Sequence[str], groups: Sequence[set[str]]) -> list[int]:
    found = ([index for index, key in enumerate(keys) if key in group] for group in groups)
    return next(filter(None, found), [])


def _only(indices: Sequence[int], names: Sequence[str], role: str) -> int:
    if len(indices) > 1:
        first, second = (names[index] for index in indices[:2])
        raise ValueError(f"both {first!r} and {second!r} could hold {role}; remove or rename one")
    return indices[0]


def _velocity(
    names: Sequence[str], words: Sequence[list[str]], label: str
) -> tuple[int, int] | None:
    """The columns of one UAV's velocity in m/s. In a wide table they bear its label."""
    found: dict[str, list[int]] = {"e": [], "n": []}
    for index, each in enumerate(words):
        key = "".join(each)
        rests = {key.removeprefix(label), key.removesuffix(label)} - ({key} if label else set())
        if match := next(filter(None, map(_VELOCITY.fullmatch, sorted(rests))), None):
            found[(match["after"] or match["before"])[0]].append(index)
    if not (found["e"] and found["n"]):
        return None
    east = _only(found["e"], names, "the velocity east")
    return east, _only(found["n"], names, "the velocity north")


def _places(names: Sequence[str], words: Sequence[list[str]]) -> dict[str, tuple[int, int]]:
    found: dict[str, tuple[list[int], list[int]]] = {}
    for index, each in enumerate(words):
        axes = [_AXES[word] for word in each if word in _AXES]
        if len(axes) == 1:
            rest = [word for word in each if word not in _AXES]
            # The e of lat_e is a UAV's name, but that of "Longitude (°E)" is not.
            notes = _DEGREE_WORDS - {"e", "n"} if "_" in names[index] else _DEGREE_WORDS
            label = "".join(word for word in rest if word not in notes)
            found.setdefault(label, ([], []))[axes[0]].append(index)
    pairs = {label: pair for label, pair in found.items() if all(pair)}
    wide = {label: pair for label, pair in pairs.items() if _UAV_LABEL.fullmatch(label)}
    if "" in pairs:
        pairs = {"": pairs[""]}
    elif len(wide) > 1:
        pairs = wide
    elif pairs:
        latitudes, longitudes = zip(*pairs.values(), strict=True)
        pairs = {"": ([i for each in latitudes for i in each], longitudes[0])}
    return {
        label: (_only(latitudes, names, "the latitude"), _only(longitudes, names, "the longitude"))
        for label, (latitudes, longitudes) in pairs.items()
    }
