"""The heights and hours that a file gives a zone. Times are UTC, in seconds since 1970."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

DAY_S = 86_400.0
WEEK_S = 7 * DAY_S


class Reference(Enum):
    """What a height counts from: the ground, the sea or the ellipsoid."""

    AGL = "AGL"
    AMSL = "AMSL"
    WGS84 = "WGS84"


class HeightLimit(NamedTuple):
    """The bottom or the top of a zone."""

    height_m: float
    reference: Reference


class Period(NamedTuple):
    """A time in which a zone is in force."""

    start_s: float = -math.inf
    end_s: float = math.inf
    weekly: tuple[tuple[float, float], ...] = ()
    """If only for some hours of each week: one start of each, in any week, and its length."""

    def begins_s(self, utc_s: float) -> float:
        """Its first instant from `utc_s` on, or infinity."""
        first_s = max(utc_s, self.start_s)
        starts_s = []
        for start_s, length_s in self.weekly:
            last_s = start_s + (first_s - start_s) // WEEK_S * WEEK_S
            starts_s.append(first_s if first_s < last_s + length_s else last_s + WEEK_S)
        first_s = min(starts_s, default=first_s)
        return first_s if first_s < self.end_s else math.inf


@dataclass(frozen=True, slots=True)
class Extent:
    """By default from the ground up, and for ever. So is whatever cannot be read."""

    bottom: HeightLimit | None = None
    top: HeightLimit | None = None
    height_doubt: str = ""
    """Why a height that the file gives was left out."""
    periods: tuple[Period, ...] = ()
    hours_doubt: str = ""
    """Why the periods may be longer than the file means."""

    @property
    def floor_m(self) -> float:
        """The height above the ground under which the zone surely is not."""
        is_sure = self.bottom and self.bottom.reference is Reference.AGL
        return self.bottom.height_m if self.bottom and is_sure else 0.0

    @property
    def may_lapse(self) -> bool:
        """Whether some flight within its outline could disregard it."""
        return bool(self.periods or self.floor_m)

    def begins_s(self, utc_s: float) -> float:
        """`utc_s` if it is in force then. Otherwise when it next will be, or infinity."""
        return min((period.begins_s(utc_s) for period in self.periods), default=utc_s)
