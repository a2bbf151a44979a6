"""Gather positions from files of any kind, and make tracks of them on one clock."""

from __future__ import annotations

import logging
import math
import re
from array import array
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from esd_planner.model.frames import GeoPoint, Vector
from esd_planner.model.tracks import UNKNOWN_M_S, Track, Tracks

MAX_POSITIONS = 20_000_000
MAX_UAVS = 10_000
MAX_DURATION_S = 7 * 86_400.0

# Two kinds of clock. Times of different kinds cannot be put in order.
DATED = "UTC dates"
SECONDS = "seconds"

# A lone position that takes this speed to reach and to leave is a receiver's glitch.
_GLITCH_M_S = 150.0
_GLITCH_M = 30.0
_METRES_PER_DEGREE = 111_200.0
# Stamps are trusted if nearly all arrivals follow them by the same time, give or take this.
_STEADY_S = 2.0
_STEADY_SHARE = 0.9

_WIDTH = 7
"""Of a row of Positions."""

_Floats = NDArray[np.float64]
_log = logging.getLogger(__name__)


def check_size(path: Path, limit_bytes: float, kind: str) -> None:
    """Refuse a file past its limit, before any of it is read."""
    if (size := path.stat().st_size) > limit_bytes:
        raise ValueError(
            f"is {size / 1e6:,.0f} MB, past the limit of {limit_bytes / 1e6:,.0f} MB for {kind}; "
            "split it into shorter flights"
        )


def check_count(count: int, what: str = "positions") -> None:
    """Refuse more positions than fit in memory."""
    if count > MAX_POSITIONS:
        raise ValueError(
            f"holds more than the limit of {MAX_POSITIONS:,} {what}; split it into shorter flights"
        )


def natural_order(name: str) -> list[str | int]:
    """A sort key by which uav2 comes before uav10."""
    parts = re.split(r"([0-9]{1,18})", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


class Positions:
    """One UAV's positions as a file gives them, in any order."""

    def __init__(self) -> None:
        # Rows of time, stamp, latitude, longitude, line, and the velocity east and north.
        self._values = array("d")
        self.dropped: Counter[str] = Counter()

    def __len__(self) -> int:
        return len(self._values) // _WIDTH

    @classmethod
    def joined(cls, parts: Iterable[Positions]) -> Positions:
        """One UAV's positions, from several stretches."""
        whole = cls()
        for part in parts:
            whole._values += part._values
            whole.dropped += part.dropped
        return whole

    def span_s(self) -> tuple[float, float]:
        """The first time and the last."""
        times_s = self._values[::_WIDTH]
        return min(times_s), max(times_s)

    def add(
        self,
        time_s: float,
        point: GeoPoint,
        *,
        stamp_s: float = math.nan,
        line: int = 0,
        velocity_m_s: Vector | None = None,
    ) -> None:
        """Add a position. If `time_s` is when it arrived, `stamp_s` is the sender's own time."""
        if defect := point.defect():
            self.dropped[defect] += 1
        else:
            self._values.extend((time_s, stamp_s, point.latitude_deg, point.longitude_deg, line))
            velocity_m_s = UNKNOWN_M_S if velocity_m_s is None else velocity_m_s
            self._values.extend((velocity_m_s.real, velocity_m_s.imag))

    def settled(self, name: str, assumed_delay_s: float) -> _Floats:
        """Rows of time, latitude and longitude, in rising time and free of glitches.

        Two more columns hold the velocity east and north, if any position came with one.
        """
        table = np.frombuffer(self._values, dtype=np.float64).reshape(-1, _WIDTH)
        times_s = _times_sent_s(table[:, 0], table[:, 1], assumed_delay_s)
        order = np.argsort(times_s, kind="stable")
        rows = np.column_stack([times_s, table[:, 2:]])[order]
        repeated = np.diff(rows[:, 0]) < 2e-6
        moved = np.any(np.diff(rows[:, 1:3], axis=0) != 0.0, axis=1)
        # In a log, a coarse clock repeats itself. In a table it is a mistake.
        for index in np.flatnonzero(repeated & moved & (rows[1:, 3] > 0))[:1]:
            first, second = rows[index : index + 2, 3]
            raise ValueError(
                f"lines {first:.0f} and {second:.0f} put UAV {name!r} in two places at one time; "
                "tell UAVs apart in a column named uav, and give times with enough decimals"
            )
        columns = [0, 1, 2, 4, 5] if np.isfinite(rows[:, 4]).any() else [0, 1, 2]
        rows = rows[:, columns][np.append(True, ~repeated)]
        # Only a table can have the wrong unit of time, or mix its UAVs up.
        if len(rows) > 3 and table[0, 4] and _leaps(rows[:-1], rows[1:]).mean() > 0.5:
            raise ValueError(
                f"UAV {name!r} leaps about at over {_GLITCH_M_S:g} m/s; times must be seconds or "
                "dates, and several UAVs in one table need a column named uav"
            )
        glitches = _glitches(rows)
        if count := int(glitches.sum()):
            self.dropped["a lone jump"] += count
        return np.asarray(rows[~glitches])


def _times_sent_s(arrivals_s: _Floats, stamps_s: _Floats, assumed_delay_s: float) -> _Floats:
    """The best guess at when each position was true, on the receiver's clock."""
    guesses_s = arrivals_s - assumed_delay_s
    lags_s = arrivals_s - stamps_s
    if not np.any(np.diff(stamps_s) > 0.0):
        return guesses_s
    lag_s = float(np.nanmedian(lags_s))
    steady = np.abs(lags_s - lag_s) <= _STEADY_S
    if steady.mean() < _STEADY_SHARE:
        return guesses_s
    clocks_agree = -0.01 <= lag_s <= _STEADY_S
    return np.where(
        steady, stamps_s + (0.0 if clocks_agree else lag_s - assumed_delay_s), guesses_s
    )


def _leaps(starts: _Floats, ends: _Floats, least_m: float = 0.0) -> NDArray[np.bool_]:
    step_s, north_deg, east_deg = (ends[:, :3] - starts[:, :3]).T
    east_deg = ((east_deg + 180.0) % 360.0 - 180.0) * np.cos(np.radians(starts[:, 1]))
    step_m = np.hypot(north_deg, east_deg) * _METRES_PER_DEGREE
    return np.asarray(step_m > np.maximum(least_m, _GLITCH_M_S * step_s))


def _glitches(rows: _Floats) -> NDArray[np.bool_]:
    glitches = np.zeros(len(rows), dtype=bool)
    if len(rows) > 3:
        to_next = _leaps(rows[:-1], rows[1:], _GLITCH_M)
        glitches[1:-1] = to_next[:-1] & to_next[1:] & ~_leaps(rows[:-2], rows[2:], _GLITCH_M)
        glitches[0] = to_next[0] and not to_next[1]
        glitches[-1] = to_next[-1] and not to_next[-2]
    return glitches


class Collector:
    """The UAVs of one flight, as the readers find them."""

    def __init__(self, wanted: Sequence[str] = ()) -> None:
        self.wanted = tuple(dict.fromkeys(wanted))
        """The UAVs that the user asked for, in their order. Empty: all."""
        self._seen: list[str] = []
        self._rows: dict[str, _Floats] = {}
        self._sources: dict[str, Path] = {}
        self._count = 0
        self._clock: tuple[str, str] | None = None

    def wants(self, name: str) -> bool:
        """Whether the user asked for this UAV."""
        self._seen.append(name)
        return not self.wanted or name in self.wanted

    def check_clock(self, kind: str, where: str) -> None:
        """Refuse times that cannot be compared with those read so far."""
        if self._clock is None:
            self._clock = kind, where
        elif kind != self._clock[0]:
            raise ValueError(
                f"gives {kind}, but {self._clock[1]} gives {self._clock[0]}, so their order is "
                "unknown; write all times as seconds, or all as in 2024-01-31T12:00:00.0Z"
            )

    def add(self, path: Path, name: str, found: Positions, assumed_delay_s: float = 0.0) -> None:
        """Take all of one UAV's positions."""
        if name in self._rows:
            raise ValueError(
                f"holds UAV {name!r}, and so does {self._sources[name]}; give each UAV in one "
                "file, under a name of its own"
            )
        if len(found):
            self._rows[name], self._sources[name] = found.settled(name, assumed_delay_s), path
            self._count += len(found)
            check_count(self._count)
        for why, count in found.dropped.items():
            _log.warning("%s: left out %d of the positions of %r: %s", path, count, name, why)

    def tracks(self, *, from_zero: bool = True) -> Tracks:
        """The tracks, by name. Time 0 is when there first are three, which a triangle takes."""
        names = list(self.wanted) or sorted(self._rows, key=natural_order)
        if missing := [name for name in names if name not in self._rows]:
            raise ValueError(
                f"there are no positions of {missing[0]!r}; the files hold {listed(self._seen)}"
            )
        starts_s = sorted(float(self._rows[name][0, 0]) for name in names)
        zero_s = starts_s[:3][-1] if from_zero else 0.0
        tracks = {}
        for name in names:
            times_s, latitudes_deg, longitudes_deg, *velocity = self._rows[name].T
            velocities_m_s = velocity[0] + 1j * velocity[1] if velocity else ()
            # To the microsecond, so that dates and plain seconds give the same numbers.
            times_s = np.round(times_s - zero_s, 6)
            tracks[name] = Track(times_s, latitudes_deg, longitudes_deg, velocities_m_s)
        return Tracks(tracks)

    def __len__(self) -> int:
        return len(self._rows)

    def mesh_tracks(self) -> Tracks:
        """The tracks, checked to be those of one flight of three or more UAVs."""
        if len(self) < 3 and (not self.wanted or len(self) == len(self.wanted)):
            raise ValueError(
                f"a mesh needs three UAVs or more, but there are positions of {listed(self._rows)}"
                "; give one file for each UAV, or one table with a column named uav"
            )
        tracks = self.tracks()
        spans_s = sorted((rows[0, 0], rows[-1, 0], name) for name, rows in self._rows.items())
        third_start_s, _, third = spans_s[2]
        for start_s, end_s, name in spans_s[:2]:
            if len(spans_s) == 3 and start_s < end_s <= third_start_s:
                raise ValueError(
                    f"the track of {name!r} ends {third_start_s - end_s:,.0f} s before that of "
                    f"{third!r} starts; all must be of one flight, on one clock"
                )
        if tracks.duration_s > MAX_DURATION_S:
            raise ValueError(
                f"the tracks last {tracks.duration_s / 86_400:,.0f} days, past the limit of "
                f"{MAX_DURATION_S / 86_400:g}; times must be seconds, or name the column time_ms"
            )
        return tracks


def listed(names: Iterable[str]) -> str:
    """The first few names, for a message."""
    shown = [repr(name) for name in dict.fromkeys(names)]
    return ", ".join(shown[:20] + ["…"] * (len(shown) > 20)) or "none"
