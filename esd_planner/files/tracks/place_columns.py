"""Which columns of a table hold each UAV's position, its velocity, and whether it has a fix."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from esd_planner.files.tracks.choices import ANGLE_UNITS_DEG, Choices
from esd_planner.files.tracks.names import only, words

Pair = tuple[int, int]
Mark = tuple[int, int | None]
"""A column, and the least number in it that means a fix. None: the data must tell."""

OUR_TOPICS = re.compile(r".*/(supplementary/(position|optimum)|incident)")
"""A recording of a whole flight holds our own node's positions too, and incidents."""

_AXES = {"lat": 0, "latitude": 0, "lon": 1, "lng": 1, "long": 1, "longitude": 1}
_DEGREE_WORDS = {"deg", "degree", "degrees", "dd", "decimal", "wgs", "84", "n", "e"}
_UNITS = {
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


def find_places(names: Sequence[str], choices: Choices) -> tuple[dict[str, Pair], bool]:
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


def angle_unit_deg(name: str) -> float | None:
    """The unit that a column's name, or its cell in a row of units, states."""
    found = (unit for unit, pattern in _UNITS.items() if pattern.search(name.casefold()))
    return ANGLE_UNITS_DEG.get(next(found, ""))


def find_velocity(names: Sequence[str], label: str, wide: bool, choices: Choices) -> Pair | None:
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


def find_marks(names: Sequence[str], label: str, wide: bool, choices: Choices) -> list[Mark]:
    """The columns that can say that one UAV's row has no fix."""
    keys = [_rests(name, label, wide) for name in names]
    of_ardupilot = _ARDUPILOT_GPS & {key for each in keys for key in each}
    scales = {**_MARKS, **(_ARDUPILOT_MARKS if of_ardupilot else {})}
    marks = {i: scales[key] for i, each in enumerate(keys) for key in each[::-1] if key in scales}
    if not wide and (chosen := choices.indices("fix", names)) is not None:
        return [(index, marks.get(index) or None) for index in chosen]
    return list(marks.items())


def _rests(name: str, label: str, wide: bool) -> list[str]:
    """What a name may say besides a UAV's label. In a wide table it must bear that label."""
    key, label = "".join(words(name)), "".join(words(label))
    rests = {key.removeprefix(label), key.removesuffix(label)} - {key}
    return sorted(rests) + [key] * (not wide)


def _label(name: str) -> str:
    if name.startswith("/") and (topic := re.sub(r"[/.][^/.]*$", "", name)):
        return topic
    for pattern in _UNITS.values():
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
) -> dict[str, Pair]:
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
