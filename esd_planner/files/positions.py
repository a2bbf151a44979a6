"""One UAV's positions as a file gives them, and how they become rows in rising time."""

from __future__ import annotations

import math
from array import array
from collections import Counter
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from esd_planner.flights.tracks import UNKNOWN_M_S
from esd_planner.model.frames import GeoPoint, Vector

NO_FIX = "marked as no fix"
NO_TIME = "no time that can be read"
DAMAGED = "damaged"
TOP_SPEED_M_S = 150.0
"""No UAV of a mesh is faster. A lone position that takes this to reach and to leave is a glitch."""

_GLITCH_M = 30.0
_METRES_PER_DEGREE = 111_200.0
# Stamps are trusted if nearly all arrivals follow them by the same time, give or take this.
_STEADY_S = 2.0
_STEADY_SHARE = 0.9
_SAME_TIME_S = 2e-6
# A clock is taken to be slower than its logger once this many of its ticks show it.
_LEAST_SHARED_TICKS = 5

_WIDTH = 7
_TIME, _STAMP, _LATITUDE, _LONGITUDE, _LINE, _EAST, _NORTH = range(_WIDTH)

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


class Positions:
    """One UAV's positions, in any order."""

    def __init__(self) -> None:
        self._values = array("d")
        self.dropped: Counter[str] = Counter()
        """How many were left out, by the reason."""
        self.columns: tuple[str, ...] = ()
        """The columns, messages or topics that they come from."""
        self.note = ""
        """What was assumed of their times."""

    def __len__(self) -> int:
        return len(self._values) // _WIDTH

    @classmethod
    def joined(cls, parts: Iterable[Positions]) -> Positions:
        """One UAV's positions, from several stretches. The first becomes the whole."""
        whole, *rest = [*parts] or [cls()]
        for part in rest:
            whole._values += part._values
            whole.dropped += part.dropped
        return whole

    @property
    def times_s(self) -> Floats:
        """In the order in which they were added."""
        return self._table()[:, _TIME].copy()

    def add(
        self,
        time_s: float,
        point: GeoPoint,
        *,
        stamp_s: float = math.nan,
        line: int = 0,
        velocity_m_s: Vector | None = None,
    ) -> None:
        """Add a position. `stamp_s` is the UAV's own clock, where `time_s` is late or coarse."""
        if defect := point.defect():
            self.dropped[defect] += 1
        else:
            self._values.extend((time_s, stamp_s, point.latitude_deg, point.longitude_deg, line))
            velocity_m_s = UNKNOWN_M_S if velocity_m_s is None else velocity_m_s
            self._values.extend((velocity_m_s.real, velocity_m_s.imag))

    def keep(self, good: Flags, why_not: str) -> None:
        """Leave out the others, and count them."""
        if not good.all():
            self.dropped[why_not] += int((~good).sum())
            self._values = array("d", self._table()[good].tobytes())

    def settled(self, name: str, assumed_delay_s: float) -> Floats:
        """Rows of time, latitude and longitude, in rising time and free of glitches.

        Two more columns hold the velocity east and north, if any position came with one.
        """
        table = self._table()
        velocity = [_EAST, _NORTH] if np.isfinite(table[:, _EAST]).any() else []
        rows, lines = table[:, [_TIME, _LATITUDE, _LONGITUDE, *velocity]], table[:, _LINE]
        rows[:, 0] = _times_sent_s(table[:, _TIME], table[:, _STAMP], assumed_delay_s)
        if not (timed := np.isfinite(rows[:, 0])).all():
            rows, lines = self._only(rows, timed, NO_TIME), lines[timed]
        if np.all(np.diff(rows[:, 0]) >= 0.0):
            self.note = _spread_over_ticks(rows)
        else:
            order = np.argsort(rows[:, 0], kind="stable")
            rows, lines = rows[order], lines[order]
        repeated, moved = _repeats(rows)
        # In a log, a clock may stick. In a table it is a mistake.
        for index in np.flatnonzero(repeated & moved & (lines[1:] > 0))[:1]:
            raise ValueError(
                f"lines {lines[index]:.0f} and {lines[index + 1]:.0f} put UAV {name!r} in two "
                "places at one time; tell UAVs apart in a column named uav, or by --column "
                "uav=NAME, and give times with enough decimals"
            )
        rows = self._only(rows, np.append(True, ~repeated)[: len(rows)], "a repeated time")
        # Only a table can have the wrong unit of time, or mix its UAVs up.
        if len(rows) > 3 and lines[0] and _leaps(rows[:-1], rows[1:]).mean() > 0.5:
            raise ValueError(
                f"UAV {name!r} leaps about at over {TOP_SPEED_M_S:g} m/s; if the table holds "
                "several, give their column as --column uav=NAME, or else give the right unit as "
                "--time-unit or --angle-unit"
            )
        return self._only(rows, ~_glitches(rows), "a lone jump")

    def _table(self) -> Floats:
        return np.frombuffer(self._values, dtype=np.float64).reshape(-1, _WIDTH)

    def _only(self, rows: Floats, good: Flags, why_not: str) -> Floats:
        if good.all():
            return rows
        self.dropped[why_not] += int((~good).sum())
        return np.asarray(rows[good])


def distances_m(starts: Floats, ends: Floats) -> Floats:
    """Roughly how far apart rows of time, latitude and longitude are."""
    # NumPy 1.21 warns of the remainder of NaN, which a row without a position has.
    with np.errstate(invalid="ignore"):
        east_deg = (ends[:, 2] - starts[:, 2] + 180.0) % 360.0 - 180.0
    east_deg *= np.cos(np.radians(starts[:, 1]))
    return np.asarray(np.hypot(ends[:, 1] - starts[:, 1], east_deg) * _METRES_PER_DEGREE)


def _times_sent_s(arrivals_s: Floats, stamps_s: Floats, assumed_delay_s: float) -> Floats:
    """The best guess at when each position was true, on the clock of the arrivals."""
    guesses_s = arrivals_s - assumed_delay_s
    dated = np.isfinite(arrivals_s)
    if not np.any(np.diff(stamps_s) > 0.0) or not np.any(dated & np.isfinite(stamps_s)):
        return guesses_s
    lags_s = arrivals_s - stamps_s
    lag_s = float(np.nanmedian(lags_s))
    steady = np.abs(lags_s - lag_s) <= _STEADY_S
    if steady[dated].mean() < _STEADY_SHARE:
        return guesses_s
    if not np.any(arrivals_s[dated] % 1.0):
        # A time in whole seconds is right only as it turns, and too early until it turns again.
        lag_s = float(np.quantile(lags_s[steady], 0.98))
    clocks_agree = -0.01 <= lag_s <= _STEADY_S
    shift_s = 0.0 if clocks_agree else lag_s - assumed_delay_s
    return np.where(steady | ~dated, stamps_s + shift_s, guesses_s)


def _repeats(rows: Floats) -> tuple[Flags, Flags]:
    """For each row but the first: whether it has the last one's time, and another place."""
    moved = (rows[1:, 1] != rows[:-1, 1]) | (rows[1:, 2] != rows[:-1, 2])
    return np.diff(rows[:, 0]) < _SAME_TIME_S, moved


def _spread_over_ticks(rows: Floats) -> str:
    """Where the clock ticks slower than the logger writes, space each tick's rows evenly in it."""
    repeated, moved = _repeats(rows)
    if repeated.all() or len(np.unique(rows[1:, 0][repeated & moved])) < _LEAST_SHARED_TICKS:
        return ""
    firsts = np.flatnonzero(np.append(True, ~repeated))
    counts, gaps_s = np.diff(firsts, append=len(rows)), np.diff(rows[firsts, 0])
    usual, tick_s = int(np.median(counts)), float(np.median(gaps_s))
    # UAVs that take turns in one table come back to each place a tick later. One UAV moves on.
    turn = max(usual, 2)
    step_m, turn_m = (np.median(distances_m(rows[:-lag], rows[lag:])) for lag in (1, turn))
    if repeated.mean() < 0.1 or step_m > 2.0 * turn_m + 1.0:
        return ""
    # The log may begin, pause or end within a tick.
    begins, ends = (np.insert(gaps_s > 1.5 * tick_s, at, True) for at in (0, len(gaps_s)))
    slots = np.where(begins | ends, np.maximum(counts, usual), counts)
    skipped = np.where(begins & ~ends, slots - counts, 0)
    lengths_s = np.minimum(np.append(gaps_s, tick_s), tick_s)
    places = np.arange(len(rows)) - np.repeat(firsts - skipped, counts)
    rows[:, 0] += places * np.repeat(lengths_s / slots, counts)
    return f"its clock ticks every {tick_s:.3g} s, so each tick's positions are spread over it"


def _leaps(starts: Floats, ends: Floats, least_m: float = 0.0) -> Flags:
    reach_m = np.maximum(least_m, TOP_SPEED_M_S * (ends[:, 0] - starts[:, 0]))
    return np.asarray(distances_m(starts, ends) > reach_m)


def _glitches(rows: Floats) -> Flags:
    glitches = np.zeros(len(rows), dtype=bool)
    if len(rows) > 3:
        to_next = _leaps(rows[:-1], rows[1:], _GLITCH_M)
        glitches[1:-1] = to_next[:-1] & to_next[1:] & ~_leaps(rows[:-2], rows[2:], _GLITCH_M)
        glitches[0] = to_next[0] and not to_next[1]
        glitches[-1] = to_next[-1] and not to_next[-2]
    return glitches
