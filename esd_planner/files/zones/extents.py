"""Heights and hours, by the names that ED-269 and ED-318 give them.

What cannot be read makes a zone larger, and never smaller. Its cause becomes a doubt.
"""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from typing import Any

from esd_planner.files.zones.drawn import members, number
from esd_planner.model.extent import DAY_S, Extent, HeightLimit, Period, Reference

UNITS_M = {"M": 1.0, "FT": 0.3048}

_NO_LIMIT = {"lower": ("", "SFC", "GND"), "upper": ("", "UNL", "UNLIMITED")}
_UNLIMITED_M = 9000.0
"""Files write 9999 or 99999 for no top. No ground is as high."""
_OF_HOURS = "applicability", "limitedapplicability", "permanent", "startdatetime", "enddatetime"
_DAYS = "THU", "FRI", "SAT", "SUN", "MON", "TUE", "WED"
"""From 1 January 1970 on."""
_LAST_MINUTE_S = DAY_S - 60.0
_ZONE_S = 14 * 3600.0
"""No time zone is further from UTC."""
_TIME = r"(\d\d?):([0-5]\d)(?::([0-5]\d)(?:[.,]\d*)?)? ?(?:(Z)|([-+])([01]\d)(?::?([0-5]\d))?)?"
_DATE = re.compile(r"(\d{4})(?:[-/](\d\d)(?:[-/](\d\d)(?:[T ](.+)|Z|[-+]\d\d:\d\d)?)?)?")


def with_heights(extent: Extent, given: Mapping[str, Any]) -> Extent:
    """With those of a volume, a layer or a feature's properties, whose names are in lower case."""
    limits: list[HeightLimit | None] = []
    doubt = ""
    for side in ("lower", "upper"):
        try:
            limits.append(_limit(given, side))
        except ValueError as error:
            limits.append(None)
            doubt = str(error)
    bottom, top = limits
    if bottom and top and bottom.reference is top.reference and top.height_m <= bottom.height_m:
        bottom, top, doubt = None, None, "the upper limit is not above the lower"
    return replace(extent, bottom=bottom, top=top, height_doubt=doubt)


def states_hours(zone: Mapping[str, Any]) -> bool:
    """Whether it says anything of them, if only that it is permanent."""
    return any(zone.get(name) for name in _OF_HOURS)


def hours_of(zone: Mapping[str, Any]) -> Extent:
    """By its list of periods or, in flattened properties, the members of one."""
    listed = zone.get("applicability") or zone.get("limitedapplicability")
    try:
        return during(_objects(listed) or [zone])
    except ValueError as error:
        return Extent(hours_doubt=str(error))


def during(given: Iterable[Mapping[str, Any]]) -> Extent:
    """From the members of each period."""
    doubts: list[str] = []
    periods = tuple(_period(each, doubts) for each in given)
    doubt = doubts[0] if doubts else ""
    return Extent(periods=() if Period() in periods else periods, hours_doubt=doubt)


def _word(given: Any) -> str:
    return "" if given is None else str(given).strip().upper()


def _limit(given: Mapping[str, Any], side: str) -> HeightLimit | None:
    value = number(given.get(f"{side}limit", given.get(side)))
    if _word(value) in _NO_LIMIT[side]:
        return None
    if type(value) not in (int, float) or not -math.inf < value < math.inf:
        raise ValueError(f"the {side} limit is no number")
    # Files write 0 for the ground in any reference.
    if side == "lower" and value <= 0:
        return None
    unit = _word(given.get("uomdimensions") or given.get("uom"))
    if unit not in UNITS_M:
        raise ValueError("the unit of height is not M or FT")
    if side == "upper" and value >= _UNLIMITED_M / UNITS_M[unit]:
        return None
    if value <= 0:
        raise ValueError("the upper limit is not above 0")
    reference = _word(given.get(f"{side}verticalreference") or given.get(f"{side}reference"))
    if reference not in Reference.__members__:
        raise ValueError(f"the {side} limit's reference is not AGL, AMSL or WGS84")
    return HeightLimit(
        min(value, _UNLIMITED_M / UNITS_M[unit]) * UNITS_M[unit], Reference[reference]
    )


def _objects(given: Any) -> list[Mapping[str, Any]]:
    """One or a list of them. A GIS exports either as JSON in a text."""
    try:
        given = json.loads(given) if isinstance(given, str) and given else given
    except (ValueError, RecursionError):
        raise ValueError("the hours are no list of periods") from None
    listed = given if isinstance(given, list) else [given] if given else []
    if not all(isinstance(each, dict) for each in listed):
        raise ValueError("the hours are no list of periods")
    return [members(each) for each in listed]


def _period(given: Mapping[str, Any], doubts: list[str]) -> Period:
    start_s = _instant(given.get("startdatetime"), doubts, is_end=False)
    end_s = _instant(given.get("enddatetime"), doubts, is_end=True)
    try:
        weekly = _weekly(_objects(given.get("schedule") or given.get("dailyperiod")))
    except ValueError as error:
        weekly = ()
        doubts.append(str(error))
    period = Period(start_s, end_s, weekly)
    if end_s <= start_s:
        doubts.append("a period does not end after its start")
    elif period != Period() and _word(given.get("permanent")) in ("YES", "TRUE"):
        doubts.append("a period is permanent, yet has dates or hours")
    else:
        return period
    return Period()


def _instant(given: Any, doubts: list[str], *, is_end: bool) -> float:
    """The earliest start, or the latest end, that the text may mean."""
    outward = 1.0 if is_end else -1.0
    if not (text := _word(given)):
        return outward * math.inf
    try:
        if not (found := _DATE.fullmatch(text)):
            raise ValueError
        year, month, day, time = found.groups()
        date = datetime(int(year), int(month or 1), int(day or 1), tzinfo=timezone.utc)
        time_s, offset_s = _clock(time) if time else (0.0, None)
        if is_end and date.timestamp() + time_s <= 0.0:
            raise ValueError  # Databases write the year 1, 1899 or 1970 for no date.
        if is_end and not time:
            # A day, a month or a year lasts to its end.
            date += timedelta(days=1 if day else 31 if month else 366)
            date = date if day else date.replace(day=1)
    except (ValueError, OverflowError):
        doubts.append("a date cannot be read")
        return outward * math.inf
    if offset_s is None:
        doubts.append("a date has no time zone, which adds 14 hours to it")
        offset_s = -outward * _ZONE_S
    return date.timestamp() + time_s - offset_s


def _clock(text: str) -> tuple[float, float | None]:
    """The seconds into the day, and those by which its zone is ahead of UTC."""
    if not (found := re.fullmatch(_TIME, text)):
        raise ValueError("a daily time cannot be read")
    hour, minute, second, zulu, sign, hours, minutes = found.groups()
    if (time_s := 3600.0 * int(hour) + 60 * int(minute) + int(second or 0)) > DAY_S:
        raise ValueError("a daily time cannot be read")
    if not sign:
        return time_s, 0.0 if zulu else None
    return time_s, int(f"{sign}1") * (3600.0 * int(hours) + 60 * int(minutes or 0))


def _weekly(schedule: Iterable[Mapping[str, Any]]) -> tuple[tuple[float, float], ...]:
    """None at all if they fill the week."""
    found = set()
    for daily in filter(lambda each: any(each.values()), schedule):
        if daily.get("startevent") or daily.get("endevent"):
            raise ValueError("the hours go by sunrise, sunset or twilight")
        named = daily.get("day")
        days = set(map(_word, named if isinstance(named, list) else [named]))
        if not days or not days <= {*_DAYS, "ANY"}:
            raise ValueError("a day is not MON to SUN, or ANY")
        start_s, length_s = _daily(_word(daily.get("starttime")), _word(daily.get("endtime")))
        numbers = [n for n, day in enumerate(_DAYS) if days & {day, "ANY"}]
        if len(numbers) == len(_DAYS) and length_s >= DAY_S:
            return ()
        found |= {(n * DAY_S + start_s, length_s) for n in numbers}
    return tuple(sorted(found))


def _daily(start: str, end: str) -> tuple[float, float]:
    """Its start from the named day's midnight in UTC, and its length."""
    (start_s, start_offset_s), (end_s, end_offset_s) = _clock(start), _clock(end)
    if start_offset_s is None or end_offset_s is None:
        raise ValueError("a daily time has no time zone")
    # Files write 23:59 for midnight, and end a whole day at the time of its start.
    end_s = DAY_S if end_s >= _LAST_MINUTE_S else end_s
    start_s, end_s = start_s - start_offset_s, end_s - end_offset_s
    return start_s, end_s - start_s if end_s > start_s else (end_s - start_s) % DAY_S or DAY_S
