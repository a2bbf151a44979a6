"""Angles and times, as people and spreadsheets write them."""

from __future__ import annotations

import math
import re
import unicodedata
from datetime import date, datetime
from functools import lru_cache

from dateutil import parser

from esd_planner.files.accounts import DATED, DATELESS, SECONDS, ZONELESS
from esd_planner.model.frames import GeoPoint

# QGroundControl writes --.-- for a value that it does not have.
_MISSING = re.compile(r"[-.,]*|-?nan|n/?a|#n/a|none|null|\\n", re.IGNORECASE)
_NO_FIX = re.compile(r"(no|none|nofix|false|invalid|void|v)(?![^\W_]).*", re.IGNORECASE)
_DECIMAL = r"\d+(?:[.,]\d*)?"
# Spreadsheets write -1 as (1) or 1- too.
_WRITTEN_NUMBER = re.compile(rf"(?P<before>[-(])?(?P<size>{_DECIMAL})(?P<after>[-)])?")
_ANGLE = re.compile(
    rf"(?P<before>[NSEW+-])? ?(?P<degrees>{_DECIMAL}(?:E[+-]?\d+)?) ?"
    rf"(?:[°O] ?(?:(?P<minutes>{_DECIMAL}) ?['′] ?"
    rf"(?:(?P<seconds>{_DECIMAL}) ?(?:[\"”]|['′]{{2}}))?)?)?"
    r" ?(?P<after>[NSEW])?"
)
_CLOCK = re.compile(
    r"(?:(?P<day>.*?\d)(?:T|,? +|_))??"
    r"(?:(?P<hours>\d{1,3}):)?(?P<minutes>\d\d?):(?P<seconds>\d\d(?:[.,]\d+)?)"
    r" ?(?P<half>[AP]M)? ?(?P<zone>Z|UTC|GMT)? ?(?:(?P<offset>[+-]\d\d):?(?P<rest>\d\d)?)?"
)
_COMPACT = re.compile(r"^(\d{8}T\d\d)(\d\d)(\d\d)")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[.,' ])\d{3}(?:(?P=mark)\d{3})*(?:[.,]\d+)?")
# Unix times since 1973 are told apart by their size: seconds, then ms, µs and ns.
_UNIX_S = 1e8
_DAY_S = 86_400.0
_EXAMPLE = "write seconds, or as in 2024-01-31T12:00:00.0Z"


def _tidy(text: str) -> str:
    """Without the spaces, dashes and guards that spreadsheets and word processors put in."""
    plain = unicodedata.normalize("NFKC", text).replace("\u200b", "").strip()
    return re.sub("[−–‑‐]", "-", plain).lstrip("'=").replace("’", "'")


def angle_deg(text: str, sides: str) -> float:
    """A latitude if `sides` is "NS", a longitude if it is "EW". NaN if the cell gives none."""
    try:
        # No angle reaches a thousand, so a comma can only be a decimal comma.
        return float(text.replace(",", "."))
    except ValueError:
        tidy = _tidy(text)
    if _MISSING.fullmatch(tidy):
        return math.nan
    match = _ANGLE.fullmatch(tidy.upper())
    side = "".join(match.group(end) or "" for end in ("before", "after")) if match else ""
    if not match or side not in ("", "+", "-", *sides):
        role = "latitude" if sides == "NS" else "longitude"
        raise ValueError(f"{text[:40]!r} is no {role}; write degrees, as in 47.3977")
    parts = (match.group(name) or "0" for name in ("degrees", "minutes", "seconds"))
    size = sum(float(part.replace(",", ".")) / 60**power for power, part in enumerate(parts))
    return -size if side in ("-", "S", "W") else size


def speed_m_s(text: str) -> float:
    """One part of a velocity. NaN if the cell gives none."""
    tidy = _tidy(text)
    try:
        speed = math.nan if _MISSING.fullmatch(tidy) else float(tidy.replace(",", "."))
    except ValueError:
        raise ValueError(f"{text[:40]!r} is no velocity; write m/s, as in -1.25") from None
    return speed if math.isfinite(speed) else math.nan


def number(text: str) -> float:
    """NaN if the cell holds none."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        match = _WRITTEN_NUMBER.fullmatch(_tidy(text))
    if not match:
        return math.nan
    size = float(match["size"].replace(",", "."))
    return -size if match["before"] or match["after"] else size


def says_no_fix(text: str, least: int) -> bool:
    """Whether a cell says so in words, or holds a number below `least`."""
    value = number(text)
    return bool(_NO_FIX.fullmatch(text.strip())) if math.isnan(value) else value < least


def unix_unit_s(value: float) -> float:
    """The unit in which a number is a Unix time since 1973, or else seconds."""
    return next((unit for unit in (1e-9, 1e-6, 1e-3) if value * unit > _UNIX_S), 1.0)


class PlaceColumns:
    """Reads latitudes and longitudes. Unless their unit is given, the first position shows it."""

    def __init__(self, unit_deg: float | None) -> None:
        self.unit_deg = unit_deg

    def point(self, latitude: str, longitude: str) -> GeoPoint:
        """It is not finite if a cell gives no angle."""
        north, east = angle_deg(latitude, "NS"), angle_deg(longitude, "EW")
        if self.unit_deg is None and 0.0 < abs(north) + abs(east) < math.inf:
            whole = north.is_integer() and east.is_integer() and max(abs(north), abs(east)) > 360
            # Smaller whole numbers could be of a coarser unit too.
            if whole and abs(north) <= 9e7 and abs(east) <= 1.8e8:
                raise ValueError(
                    f"the unit of latitude {latitude.strip()} is in doubt; give --angle-unit "
                    f"1e-7deg for {north / 1e7:.5f}°, or 1e-6deg for {north / 1e6:.5f}°"
                )
            self.unit_deg = 1e-7 if whole else 1.0
        # To divide gives the float that the same digits would, as degrees.
        per_degree = 1.0 / (self.unit_deg or 1.0)
        if abs(north) > 90.0 * per_degree or abs(east) > 180.0 * per_degree:
            raise ValueError(
                f"latitude {latitude.strip()[:40]} and longitude {longitude.strip()[:40]} must "
                "be degrees within ±90 and ±180; check their unit and their order, which "
                "--angle-unit and --column can give"
            )
        return GeoPoint(north / per_degree, east / per_degree)


class TimeColumn:
    """Reads one column's times. What it has seen settles what one cell alone would leave open."""

    def __init__(self, unit_s: float | None, *, utc: bool) -> None:
        self._unit_s = unit_s
        self._utc = utc
        self._decimal_mark = ""
        self._dates: set[date] = set()
        self.open_date = ""
        """A date that could have its day or its month first. It is read with the month first."""
        self.kind = SECONDS
        """What the last time counts from."""
        self.period_s = math.inf
        """After which the last time's way of writing starts again from zero."""
        self.plain = True
        """Whether the last time was a plain number."""

    def seconds(self, text: str, day: str = "", angle: str = "") -> float:
        """A cell's time. `day` is the row's date, and `angle` shows its decimal mark."""
        self.plain = ":" not in text and "T" not in text
        if not self.plain:
            return self._clock_s(text, day)
        value = self._number(text, "," if "," in angle else ".")
        value *= self._unit_s or unix_unit_s(value)
        self.kind, self.period_s = DATED if value > _UNIX_S else SECONDS, math.inf
        return value

    def _number(self, text: str, usual_mark: str) -> float:
        plain = text if text.isascii() and text[-1:].isdigit() else _tidy(text).removesuffix("s")
        plain = plain.strip().lstrip("'")
        if grouped := _GROUPED.fullmatch(plain):
            mark, decimal_mark = grouped["mark"], self._decimal_mark
            # 1,500 is one and a half, or fifteen hundred. 1,500.0 and 1 500 leave no doubt.
            doubtful = mark in ".," and grouped.end("mark") + 3 == len(plain)
            if doubtful and not decimal_mark and mark != usual_mark:
                raise ValueError(
                    f"the time {text!r} could have a decimal mark or a thousands separator; "
                    "write times without thousands separators, and with the angles' decimal mark"
                )
            if not doubtful or mark != (decimal_mark or usual_mark):
                plain = plain.replace(mark, "")
        if "," in plain or "." in plain:
            self._decimal_mark = "," if "," in plain else "."
        try:
            value = float(plain.replace(",", "."))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise ValueError(f"{text[:40]!r} is no time; {_EXAMPLE}")
        return value

    def _clock_s(self, text: str, day: str) -> float:
        match = _CLOCK.fullmatch(_COMPACT.sub(r"\1:\2:\3", _tidy(text[:80]).upper()))
        if not match:
            raise ValueError(f"{text[:40]!r} is no time; {_EXAMPLE}")
        minutes, seconds = int(match["minutes"]), float(match["seconds"].replace(",", "."))
        day = match["day"] or day.strip()
        if not match["hours"] and (day or match["seconds"].isdigit()):
            raise ValueError(f"the time {text!r} lacks its seconds or its hours; {_EXAMPLE}")
        if minutes > 59 or seconds >= 61.0:
            raise ValueError(f"{text!r} is no time; {_EXAMPLE}")
        hours = int(match["hours"] or 0)
        if match["half"]:
            hours = hours % 12 + (12 if match["half"] == "PM" else 0)
        if offset := match["offset"]:
            hours, minutes = hours - int(offset), minutes - int(offset[0] + (match["rest"] or "0"))
        time_s = 3600.0 * hours + 60.0 * minutes + seconds
        if not day:
            self.kind, self.period_s = DATELESS, _DAY_S if match["hours"] else 3600.0
            return time_s
        zoned = self._utc or match["zone"] or offset
        self.kind, self.period_s = DATED if zoned else ZONELESS, math.inf
        return (self._date(day) - date(1970, 1, 1)).days * _DAY_S + time_s

    def _date(self, text: str) -> date:
        # Whether the day or the month comes first matters only once the date changes.
        found, *other = _readings(text)
        self._dates.add(found)
        self.open_date = text if other else self.open_date
        if self.open_date and len(self._dates) > 1:
            raise ValueError(
                f"the date changes, and {self.open_date!r} could have its day or its month first; "
                "write dates as in 2024-01-31"
            )
        return found


@lru_cache(maxsize=64)
def _readings(text: str) -> list[date]:
    """The days that a date can mean, the likelier first."""
    orders = (
        [True] if re.match(r"\d\d?\.", text) else [False] if text[:4].isdigit() else [False, True]
    )
    try:
        days = (
            parser.parse(text, default=datetime(2000, 1, 1), dayfirst=first) for first in orders
        )
        return list(dict.fromkeys(day.date() for day in days))
    except (ValueError, OverflowError):
        raise ValueError(f"{text[:40]!r} is no date; write it as in 2024-01-31") from None
