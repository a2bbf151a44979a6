"""Find a table's header, and tell what its columns hold by their names."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from esd_planner.files.tracks.choices import ANGLE_UNITS_DEG, Choices, only

OUR_TOPICS = re.compile(r".*/(supplementary/(position|optimum)|incident)")
"""A recording of a whole flight holds our own node's positions too, and incidents."""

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

_AXES = {"lat": 0, "latitude": 0, "lon": 1, "lng": 1, "long": 1, "longitude": 1}
_DEGREE_WORDS = {"deg", "degree", "degrees", "dd", "decimal", "wgs", "84", "n", "e"}
_ANGLE_UNITS = {
    "1e-7deg": re.compile(r"(?:(?<![a-z])|(?<=deg))(?:x?1)?e-?7(?!\d)"),
    "rad": re.compile(r"(?<![a-z])rad(?:ians?)?(?![a-z])"),
    "semicircles": re.compile(r"semicircles?"),
}
# In lat_a or uav2_lat, the rest of the name is a UAV's. In home_lat it is not.
_UAV_LABEL = re.compile(r"[a-z]|[a-z]*\d+|(uav|drone)[a-z]")
_RECEIVER = re.compile(r"(gps|gnss)\d")
_ELSEWHERE = {
    *("home", "origin", "ref", "base", "rc", "remote", "app", "appgps", "pilot", "operator"),
    *("gcs", "target", "destination", "waypoint", "wp", "setpoint", "poi", "roi"),
}
_DJI_AIRCRAFT = "osd"
# A velocity's column names its compass direction. Whether vx is east or north depends on who wrote.
_VELOCITY = re.compile(
    r"(?:v|vel|velocity|speed)(?P<after>e|n|east|north)(?:ms|mps)?"
    r"|(?P<before>east|north)(?:(?:vel|velocity|speed)(?:ms|mps)?|msec|ms|mps)"
)
_MARKS: Mapping[str, int | None] = {
    # MAVLink's and PX4's scale; QGroundControl calls it the lock.
    **dict.fromkeys(("fixtype", "gpsfixtype", "lock", "gpslock"), 2),
    **dict.fromkeys(("fixquality", "gpsquality", "gpsqual", "valid", "gpsvalid", "latlonvalid"), 1),
    **dict.fromkeys(("fix", "gpsfix", "gpsstatus", "fixstatus"), None),
    # ROS has -1 for no fix. A plain status may be that of anything, so only that counts.
    **dict.fromkeys(("statusstatus", "status"), 0),
}
_ARDUPILOT_GPS = {"nsats", "gwk", "gms"}
_ARDUPILOT_MARKS = {"status": 2, "u": 1}
"""U says whether the row is of the receiver in use."""

_Pair = tuple[int, int]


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
class UavColumns:
    """The columns of one UAV."""

    angles: _Pair
    """Latitude and longitude."""
    velocity: _Pair | None
    """East and north."""
    marks: Mapping[int, int | None]
    """Those that can say "no fix", each with the least number for a fix. None: the data tell."""


@dataclass(frozen=True)
class Columns:
    """A header, and the index of each column that is read."""

    delimiter: str
    names: tuple[str, ...]
    time: TimeName
    times: tuple[TimeName, ...]
    """The candidates for `time`."""
    date: int | None
    """Where the date has a column of its own."""
    uav: int | None
    places: Mapping[str, UavColumns]
    """A wide table has one for each UAV, by its label. Any other has one, at ""."""
    rivals: bool
    """Whether `places` are not UAVs, but candidates for the one aircraft."""
    unit_deg: float | None
    stamp: TimeName | None = None
    """The log's own clock, where it is finer than the absolute one in `time`."""
    gps_week: int | None = None
    """Where `time` is the milliseconds of a GPS week."""

    @property
    def latitude(self) -> int:
        """That of the first UAV."""
        return next(iter(self.places.values())).angles[0]

    def with_time(self, time: TimeName) -> Columns:
        """These columns, with that one as the time."""
        return replace(self, time=time, date=None if self.date == time.index else self.date)

    def with_place(self, label: str) -> Columns:
        """These columns, with that one of `places` as the only aircraft."""
        return replace(self, places={"": self.places[label]}, rivals=False)


def words(name: str) -> list[str]:
    """In lower case: "GPS.latDeg" has gps, lat and deg."""
    plain = unicodedata.normalize("NFKC", name)
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", plain).casefold())


def with_units(columns: Columns, row: Sequence[str]) -> Columns | None:
    """The columns with the units that `row` gives them, or None if it is not a row of units."""
    cells = defaultdict(list, enumerate(map(words, row)))
    unit_deg = _unit_deg(row[columns.latitude]) if columns.latitude < len(row) else None
    said = cells[columns.time.index] + ([] if unit_deg else cells[columns.latitude])
    if any(word.isdigit() for word in said if word != "8601"):
        return None
    places = dict(columns.places)
    for label, place in columns.places.items():
        if any("".join(cells[i]) not in ("", "ms", "mps", "ms1") for i in place.velocity or ()):
            places[label] = replace(place, velocity=None)
    times = tuple(replace(t, unit_s=_unit_s(cells[t.index]) or t.unit_s) for t in columns.times)
    return replace(columns, times=times, places=places, unit_deg=unit_deg or columns.unit_deg)


def read_header(line: str, choices: Choices) -> Columns | None:
    """The columns, or None if this line is no header. An ambiguous header is a ValueError."""
    # The delimiter is the one that gives a header. csv.Sniffer takes " | " for spaces.
    for delimiter in _DELIMITERS:
        try:
            cells = next(
                csv.reader([line.strip(" #\n")], delimiter=delimiter, skipinitialspace=True)
            )
        except csv.Error:
            continue
        if columns := _columns(delimiter, tuple(map(str.strip, cells)), choices):
            return columns
    return None


def _columns(delimiter: str, names: tuple[str, ...], choices: Choices) -> Columns | None:
    if len(names) < 3 or not (times := _times(names, choices)):
        return None
    pairs, wide = _find_angles(names, choices)
    if not pairs:
        return None
    dates = choices.indices("date", names)
    if dates is None:
        dates = [index for index, name in enumerate(names) if "date" in _time_keys(name)]
    uavs = choices.indices("uav", names)
    if uavs is None:
        keys = ["".join(words(name)) for name in names]
        found = ([index for index, key in enumerate(keys) if key in group] for group in _UAV)
        uavs = next(filter(None, found), None)
    places = {
        label: UavColumns(
            pair, _velocity(names, label, wide, choices), _marks(names, label, wide, choices)
        )
        for label, pair in pairs.items()
    }
    columns = Columns(
        delimiter=delimiter,
        names=names,
        time=times[0],
        times=times,
        date=dates[0] if dates and dates[0] != times[0].index else None,
        uav=only(uavs, names, "uav", "UAV's name") if uavs and not wide else None,
        places=places,
        rivals=not wide,
        unit_deg=_unit_deg(names[next(iter(pairs.values()))[0]]),
    )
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


def _find_angles(names: Sequence[str], choices: Choices) -> tuple[dict[str, _Pair], bool]:
    """Columns of latitude and longitude, by their label, and whether each is a UAV of its own.

    If not, and there are several, only the data can tell which is the aircraft.
    """
    pairs = _labelled_pairs(names)
    if chosen := _chosen(pairs, names, choices):
        return chosen, len(chosen) > 1
    ours = {
        label: pair
        for label, pair in pairs.items()
        if not (_ELSEWHERE & {*words(names[pair[0][0]])} or OUR_TOPICS.fullmatch(label))
    }
    wide = {k: pair for k, pair in ours.items() if k.startswith("/") or _UAV_LABEL.fullmatch(k)}
    is_wide = "" not in pairs and len(wide) > 1 + all(map(_RECEIVER.fullmatch, wide))
    favourite = {label: pairs[label] for label in (_DJI_AIRCRAFT, "") if label in pairs}
    taken = wide if is_wide else dict([*favourite.items()][-1:]) or ours or pairs
    return {
        label: (only(latitudes, names, "latitude"), only(longitudes, names, "longitude"))
        for label, (latitudes, longitudes) in taken.items()
    }, is_wide


def _unit_deg(name: str) -> float | None:
    """The unit that a column's name, or its cell in a row of units, states."""
    found = (unit for unit, pattern in _ANGLE_UNITS.items() if pattern.search(name.casefold()))
    return ANGLE_UNITS_DEG.get(next(found, ""))


def _velocity(names: Sequence[str], label: str, wide: bool, choices: Choices) -> _Pair | None:
    """The columns of one UAV's velocity in m/s. In a wide table they bear its label."""
    found: dict[str, list[int]] = {"e": [], "n": []}
    for index, name in enumerate(names):
        if match := next(filter(None, map(_VELOCITY.fullmatch, _rests(name, label, wide))), None):
            found[(match["after"] or match["before"])[0]].append(index)
    for role in ("east", "north"):
        if not wide and (chosen := choices.indices(role, names)) is not None:
            found[role[0]] = chosen
    if not (found["e"] and found["n"]):
        return None
    east = only(found["e"], names, "east", "velocity east")
    return east, only(found["n"], names, "north", "velocity north")


def _marks(names: Sequence[str], label: str, wide: bool, choices: Choices) -> dict[int, int | None]:
    """The columns that can say that one UAV's row has no fix."""
    keys = [_rests(name, label, wide) for name in names]
    of_ardupilot = _ARDUPILOT_GPS & {key for each in keys for key in each}
    scales = {**_MARKS, **(_ARDUPILOT_MARKS if of_ardupilot else {})}
    marks = {i: scales[key] for i, each in enumerate(keys) for key in each[::-1] if key in scales}
    if not wide and (chosen := choices.indices("fix", names)) is not None:
        return {index: marks.get(index) or None for index in chosen}
    return marks


def _rests(name: str, label: str, wide: bool) -> list[str]:
    """What a name may say besides a UAV's label. In a wide table it must bear that label."""
    key, label = "".join(words(name)), "".join(words(label))
    rests = {key.removeprefix(label), key.removesuffix(label)} - {key}
    return sorted(rests) + [key] * (not wide)


def _label(name: str) -> str:
    if name.startswith("/") and (topic := re.sub(r"[/.][^/.]*$", "", name)):
        return topic
    for pattern in _ANGLE_UNITS.values():
        name = pattern.sub("", name.casefold()) if pattern.search(name.casefold()) else name
    # The e of lat_e is a UAV's name, but that of "Longitude (°E)" is not.
    notes = _DEGREE_WORDS - {"e", "n"} if "_" in name else _DEGREE_WORDS
    return "".join(word for word in words(name) if word not in _AXES and word not in notes)


def _labelled_pairs(names: Sequence[str]) -> dict[str, tuple[list[int], list[int]]]:
    found: dict[str, tuple[list[int], list[int]]] = {}
    for index, name in enumerate(names):
        axes = [_AXES[word] for word in words(name) if word in _AXES]
        if len(axes) == 1:
            found.setdefault(_label(name), ([], []))[axes[0]].append(index)
    return {label: pair for label, pair in found.items() if all(pair)}


def _chosen(
    pairs: Mapping[str, tuple[list[int], list[int]]], names: Sequence[str], choices: Choices
) -> dict[str, _Pair]:
    """One of a pair is enough, if the other bears the same label."""
    chosen = [choices.indices(role, names) or [] for role in ("latitude", "longitude")]
    for axis, other_role in enumerate(("longitude", "latitude")):
        if chosen[axis] and not chosen[1 - axis]:
            partners = (
                pairs.get(_label(names[index]), ([], []))[1 - axis] for index in chosen[axis]
            )
            chosen[1 - axis] = [only(each, names, other_role) for each in partners if each]
    if len(chosen[0]) != len(chosen[1]):
        raise ValueError("give --column latitude=NAME and --column longitude=NAME equally often")
    labels = [_label(names[index]) for index in chosen[0]]
    if len(set(labels)) < len(labels):
        only(chosen[0], names, "latitude")
    return dict(zip(labels, zip(*chosen, strict=True), strict=True))
