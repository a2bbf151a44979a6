"""What was taken from each file of tracks, and what was left out."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path

# The kinds of clock. Times of different kinds cannot be put in order.
DATED = "UTC dates"
ZONELESS = "dates without a time zone"
DATELESS = "times without a date"
SECONDS = "seconds"

_MAX_LISTED = 8
_LATEST_S = 7.3e9
_TIME_FORMATS = {DATED: "%F %T.%f", ZONELESS: "%F %T.%f", DATELESS: "%T.%f"}


@dataclass(frozen=True, kw_only=True)
class UavAccount:
    """One UAV of a file."""

    name: str
    columns: tuple[str, ...]
    """Or the messages or topics that it was read from."""
    count: int
    left_out: Mapping[str, int]
    start_s: float = 0.0
    """On the file's clock, as is `end_s`."""
    end_s: float = 0.0
    rate_hz: float = 0.0
    offset_s: float | None = None
    """What the user added to its times."""
    has_velocity: bool = False
    note: str = ""


@dataclass
class FileAccount:
    """One file."""

    path: Path
    format: str = ""
    clock: str = SECONDS
    cut_off: bool = False
    left_out: Counter[str] = field(default_factory=Counter)
    """What belongs to none of `uavs`."""
    notes: list[str] = field(default_factory=list)
    uavs: list[UavAccount] = field(default_factory=list)

    def span(self, uav: UavAccount) -> str:
        """When its positions begin and end, in words."""
        start, end = (_time(time_s, self.clock) for time_s in (uav.start_s, uav.end_s))
        day = start.rpartition(" ")[0]
        unit = {DATED: " UTC", SECONDS: " s"}.get(self.clock, "")
        return f"{start} to {end.removeprefix(day).strip()}{unit}"

    def warnings(self) -> Iterator[str]:
        """All that was assumed or left out."""
        yield from self._remarks()
        for uav in self.uavs:
            if uav.note:
                yield f"{uav.name!r}: {uav.note}"
            for why, count in uav.left_out.items():
                yield f"left out {count} of the positions of {uav.name!r}: {why}"

    def lines(self) -> Iterator[str]:
        """For a terminal: the file, and then its UAVs, indented."""
        yield f"{self.path}: {self.format}"
        for uav in self.uavs[:_MAX_LISTED]:
            yield f"  UAV {uav.name}, from {', '.join(uav.columns)}"
            taken = f"{uav.count:,} positions" + " with velocity" * uav.has_velocity
            if uav.count:
                taken += f" at {uav.rate_hz:.3g} Hz" * bool(uav.rate_hz) + f", {self.span(uav)}"
            if uav.offset_s is not None:
                taken += f", shifted by {uav.offset_s:+,.3f} s"
            yield f"    {taken}; left out: {counted(uav.left_out)}"
            if uav.note:
                yield f"    {uav.note}"
        if rest := self.uavs[_MAX_LISTED:]:
            left_out = sum((Counter(uav.left_out) for uav in rest), Counter[str]())
            yield f"  and {len(rest):,} more, which --json lists; left out: {counted(left_out)}"
        yield from (f"  {remark}" for remark in self._remarks())

    def as_dict(self) -> dict[str, object]:
        """Ready for JSON."""
        return {**vars(self), "path": str(self.path), "uavs": [vars(uav) for uav in self.uavs]}

    def _remarks(self) -> Iterator[str]:
        if self.cut_off:
            yield "is cut off, as by a power loss, and was read as far as it goes"
        yield from self.notes
        if self.left_out:
            yield f"also left out: {counted(self.left_out)}"


def counted(left_out: Mapping[str, int]) -> str:
    """Each count with its reason."""
    return ", ".join(f"{count:,} ({why})" for why, count in left_out.items()) or "none"


def _time(time_s: float, clock: str) -> str:
    if clock not in _TIME_FORMATS or not 0.0 <= time_s < _LATEST_S:
        return f"{time_s:,.1f}"
    moment = datetime(1970, 1, 1) + timedelta(seconds=round(time_s, 1))
    return moment.strftime(_TIME_FORMATS[clock])[:-5]
