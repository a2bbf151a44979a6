"""Gather positions from files of any kind, and make tracks of them on one clock."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from esd_planner.files.accounts import (
    DATED,
    DATELESS,
    SECONDS,
    ZONELESS,
    FileAccount,
    UavAccount,
    counted,
)
from esd_planner.files.positions import Floats, Positions
from esd_planner.flights.tracks import Track, Tracks

MAX_POSITIONS = 20_000_000
MAX_UAVS = 10_000
MAX_DURATION_S = 7 * 86_400.0

# A time between these, of 2001 and 2100, is a date: by the files, or by the offsets given.
_DATES_S = 1e9, 4.1e9
_OFFSET = "--offset NAME=SECONDS adds to the times of a UAV or a file"
# What is assumed when several files have one of these clocks.
_ASSUMED = {
    SECONDS: "The files have no UTC, so they are aligned by their own clocks, as if those agreed",
    ZONELESS: "The files' dates name no time zone, so they are taken to share one",
    DATELESS: "The files' times have no date, so they are taken to be of one day and time zone",
}

_log = logging.getLogger(__name__)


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


@dataclass(frozen=True)
class _Taken:
    rows: Floats
    """With the user's offset."""
    file: FileAccount
    uav: UavAccount

    def __str__(self) -> str:
        return f"{self.uav.name!r} ({self.file.span(self.uav)})"


class Collector:
    """The UAVs of one flight, as the readers find them."""

    def __init__(
        self, wanted: Sequence[str] = (), offsets_s: Mapping[str, float] | None = None
    ) -> None:
        """`offsets_s` are added to the times of the UAVs or the files that they name."""
        self.wanted = tuple(dict.fromkeys(wanted))
        """The UAVs that the user asked for, in their order. Empty: all."""
        self.files: dict[Path, FileAccount] = {}
        self._offsets_s = dict(offsets_s or {})
        self._idle_offsets = set(self._offsets_s)
        self._seen: list[str] = []
        self._taken: dict[str, _Taken] = {}
        self._count = 0

    def account(self, path: Path) -> FileAccount:
        """Where a reader notes what it did with a file."""
        return self.files.setdefault(path, FileAccount(path))

    def add(self, path: Path, uavs: Mapping[str, Positions], assumed_delay_s: float = 0.0) -> None:
        """Take those of a file's UAVs that the user asked for."""
        self._seen += uavs
        for name, found in uavs.items():
            if not self.wanted or name in self.wanted:
                self._add_uav(self.account(path), name, found, assumed_delay_s)

    def _add_uav(self, file: FileAccount, name: str, found: Positions, delay_s: float) -> None:
        if name in self._taken:
            raise ValueError(
                f"holds UAV {name!r}, and so does {self._taken[name].file.path}; give each UAV "
                "in one file, under a name of its own"
            )
        self._count += len(found)
        check_count(self._count)
        rows = found.settled(name, delay_s)
        keys = {name, str(file.path), file.path.name} & self._offsets_s.keys()
        self._idle_offsets -= keys
        uav = UavAccount(
            name=name,
            columns=found.columns,
            count=len(rows),
            left_out=dict(found.dropped),
            offset_s=sum(self._offsets_s[key] for key in keys) if keys else None,
            has_velocity=rows.shape[1] > 3,
            note=found.note,
        )
        if len(rows):
            rate_hz = 1.0 / float(np.median(np.diff(rows[:, 0]))) if len(rows) > 1 else 0.0
            start_s, end_s = rows[[0, -1], 0].round(6).tolist()
            uav = replace(uav, start_s=start_s, end_s=end_s, rate_hz=round(rate_hz, 3))
            rows[:, 0] += uav.offset_s or 0.0
            self._taken[name] = _Taken(rows, file, uav)
        file.uavs.append(uav)

    def notes(self) -> list[str]:
        """What was assumed to put several files on one clock."""
        files = {each.file.path: each.file.clock for each in self._taken.values()}
        clocks = set(files.values())
        if len(files) < 2 or len(clocks) > 1 or clocks == {DATED}:
            return []
        given = ", after the offsets given" if self._offsets_s else f"; {_OFFSET}"
        return [_ASSUMED[clocks.pop()] + given]

    def warn(self) -> None:
        """Log all that was assumed or left out."""
        for file in self.files.values():
            for warning in file.warnings():
                _log.warning("%s: %s", file.path, warning)
        for note in self.notes():
            _log.warning("%s", note)

    def tracks(self, *, from_zero: bool = True) -> Tracks:
        """The tracks, by name. Time 0 is when there first are three, which a triangle takes."""
        names = list(self.wanted) or sorted(self._taken, key=natural_order)
        if missing := [name for name in names if name not in self._taken]:
            raise ValueError(
                f"there are no positions of {missing[0]!r}; the files hold {listed(self._seen)}"
                + self._why_empty()
            )
        starts_s = sorted(float(self._taken[name].rows[0, 0]) for name in names)
        zero_s = starts_s[:3][-1] if from_zero else 0.0
        tracks = {}
        for name in names:
            times_s, latitudes_deg, longitudes_deg, *velocity = self._taken[name].rows.T
            velocities_m_s = velocity[0] + 1j * velocity[1] if velocity else ()
            # To the microsecond, so that dates and plain seconds give the same numbers.
            times_s = np.round(times_s - zero_s, 6)
            tracks[name] = Track(times_s, latitudes_deg, longitudes_deg, velocities_m_s)
        return Tracks(tracks, zero_s if _DATES_S[0] < zero_s < _DATES_S[1] else None)

    def __len__(self) -> int:
        return len(self._taken)

    def mesh_tracks(self) -> Tracks:
        """The tracks, checked to be those of one flight of three or more UAVs."""
        if len(self) < 3 and (not self.wanted or len(self) == len(self.wanted)):
            raise ValueError(
                f"a mesh needs three UAVs or more, but there are positions of {listed(self._taken)}"
                + (
                    self._why_empty()
                    or "; give one file for each UAV, or one table with a column named uav"
                )
            )
        for key in sorted(self._idle_offsets):
            raise ValueError(
                f"--offset names {key!r}, which is no file, nor one of {listed(self._taken)}"
            )
        self._check_clocks()
        self._check_overlap()
        tracks = self.tracks()
        if tracks.duration_s > MAX_DURATION_S:
            raise ValueError(
                f"the tracks last {tracks.duration_s / 86_400:,.0f} days, past the limit of "
                f"{MAX_DURATION_S / 86_400:g}; if the times are not seconds, give --time-unit"
            )
        return tracks

    def _why_empty(self) -> str:
        for file in self.files.values():
            for uav in file.uavs:
                if uav.left_out and not uav.count:
                    return f"; all of {uav.name!r} were left out: {counted(uav.left_out)}"
        return ""

    def _check_clocks(self) -> None:
        """A UAV with an offset is on the others' clock, by the user's word."""
        unshifted = [each for each in self._taken.values() if each.uav.offset_s is None]
        unshifted.sort(key=lambda each: each.file.clock != DATED)
        for first, other in pairwise(unshifted):
            if other.file.clock != first.file.clock:
                raise ValueError(
                    f"{other.file.path} gives {other.file.clock} for {other}, but "
                    f"{first.file.path} gives {first.file.clock} for {first}, so their order is "
                    f"unknown; {_OFFSET}, and NAME=2024-01-31T12:00:00Z says when its clock was 0"
                )

    def _check_overlap(self) -> None:
        """Three must fly at one time, and no file may begin after all the others have ended."""
        by_start = sorted(self._taken.values(), key=lambda each: each.rows[0, 0])
        # A single position is a UAV that never moves, so it has no end.
        moving = [each for each in by_start if len(each.rows) > 1]
        pairs = [(early, by_start[2]) for early in moving] if len(by_start) == 3 else []
        last = None
        for each in moving:
            if last and last.file is not each.file:
                pairs.append((last, each))
            last = each if last is None or each.rows[-1, 0] > last.rows[-1, 0] else last
        if len(by_start) > 3 and len({each.file.path for each in moving}) > 1:
            ends_s = np.sort([each.rows[-1, 0] for each in moving])
            ended = np.searchsorted(ends_s, [each.rows[0, 0] for each in by_start], "right")
            if np.all(np.arange(1, len(by_start) + 1) - ended < 3):
                pairs += [(early, by_start[2]) for early in moving]
        for early, late in pairs:
            if (gap_s := late.rows[0, 0] - early.rows[-1, 0]) >= 0.0:
                raise ValueError(
                    f"the track of {early.uav.name!r} ends {gap_s:,.0f} s before that of "
                    f"{late.uav.name!r} starts: they are {early} and {late}; all must be of one "
                    f"flight. If only their clocks differ, {_OFFSET}"
                )


def listed(names: Iterable[str]) -> str:
    """The first few names, for a message."""
    shown = [repr(name) for name in dict.fromkeys(names)]
    return ", ".join(shown[:20] + ["…"] * (len(shown) > 20)) or "none"
