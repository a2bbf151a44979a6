"""The note that a node leaves on disk for the one that replaces it, in flight or on the ground."""

from __future__ import annotations

import json
import math
import os
import threading
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, is_dataclass, replace
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

from esd_planner.autopilot.readings.timesync import elapsed_ms
from esd_planner.autopilot.transport import messages
from esd_planner.model.catalogue import ComputerNotice
from esd_planner.model.notices import Notice
from esd_planner.model.vehicle import Memory

_FLIGHT_LASTS_S = 600.0
_FASTEST_M_S = 30.0

_POLL_S = 0.1
_CLOSING_S = 1.0
_REWRITE_S = 2.0
_LARGEST_BYTES = 20_000


@dataclass(frozen=True)
class TakeOff:
    """The height that the aircraft left, and home as it was last reported."""

    datum_amsl_m: float
    home_amsl_m: float
    placing: str


@dataclass(frozen=True)
class FlightNote:
    """It begins with the aircraft's last position report, by which it is known again."""

    boot_ms: int
    latitude_e7: int
    longitude_e7: int
    take_off: TakeOff | None = None
    memory: Memory | None = None
    left_in_hold: bool = False
    """Whether the node selected Hold as it stopped."""
    in_flight: bool = True
    age_s: float = 0.0
    """By the companion computer's clock, when it was read."""
    closed: bool = False
    """Whether the node stopped in good order."""

    def lasting_memory(self, boot_ms: int, *, flying: bool) -> Memory | None:
        """What outlasts the flight, unless the autopilot has been switched on since."""
        if not self.memory or elapsed_ms(self.boot_ms, boot_ms) < 0 or boot_ms < 1e3 * self.age_s:
            # A boot that cuts a flight short may be a crash, after which nothing must arm.
            cut_short = self.in_flight and not self.closed and self.age_s <= _FLIGHT_LASTS_S
            return Memory(auto_start_used=True) if self.memory and cut_short else None
        held = self.memory.paused and (flying or not self.in_flight)
        return Memory(paused=held, auto_start_used=self.memory.auto_start_used)

    def since_s(self, position: Any) -> float:
        """From this note to a GLOBAL_POSITION_INT, by the autopilot's clock."""
        return elapsed_ms(self.boot_ms, position.time_boot_ms) / 1e3

    def is_of_flight(self, position: Any) -> bool:
        """Whether a GLOBAL_POSITION_INT can come from the same flight."""
        since_s = self.since_s(position)
        then = messages.point_from_e7(self.latitude_e7, self.longitude_e7)
        away_m = then.distance_m(messages.point_from_e7(position.lat, position.lon))
        lasts = self.in_flight and since_s >= 0.0 and max(since_s, self.age_s) <= _FLIGHT_LASTS_S
        return lasts and away_m <= _FASTEST_M_S * (since_s + 1.0)


def ros_home() -> Path:
    """The folder in which ROS programs keep their files."""
    # Unlike pathlib's, this one does not raise for a user without a home.
    return Path(os.path.expanduser(os.environ.get("ROS_HOME") or "~/.ros"))  # noqa: PTH111


class NoteFile:
    """Written by a thread of its own, so that a disk that hangs stops nothing else."""

    def __init__(self, node_name: str) -> None:
        """The file lies in ROS's home folder, under the node's full name."""
        self.path = ros_home() / "esd_planner" / f"{node_name.strip('/').replace('/', '.')}.json"
        self.problem: Notice | None = None
        self._kept: object = None
        self._written_s = -math.inf
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None

    def read(self) -> FlightNote | None:
        """What an earlier process has left, unless it is damaged."""
        try:
            age_s = time.time() - self.path.stat().st_mtime
            with self.path.open("rb") as file:
                # With `int`, NaN and Infinity are refused.
                fields = json.loads(file.read(_LARGEST_BYTES), parse_constant=int)
            note: FlightNote = _typed(FlightNote, fields | {"age_s": age_s})
            return note
        except (OSError, ValueError, TypeError, LookupError, OverflowError, RecursionError):
            return None

    def keep(self, source: Callable[[], FlightNote | None]) -> None:
        """Follow `source` until `close`."""

        def follow() -> None:
            while not self._closing.wait(_POLL_S):
                self._write(source())
            self._write((last := source()) and replace(last, closed=True))

        self._thread = threading.Thread(target=follow, name="note", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Write the last note, if the disk allows it."""
        self._closing.set()
        if self._thread:
            self._thread.join(_CLOSING_S)

    def _write(self, note: FlightNote | None) -> None:
        if note is None:
            return
        kept = _urgent_part(note)
        if kept == self._kept and time.monotonic() - self._written_s < _REWRITE_S:
            return
        self._kept, self._written_s = kept, time.monotonic()
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            draft = self.path.with_suffix(f".{os.getpid()}")
            draft.write_text(json.dumps(asdict(note)))
            draft.replace(self.path)
            self.problem = None
        except OSError as error:
            self.problem = ComputerNotice.NO_NOTE(path=self.path, why=error.strerror)


def _urgent_part(note: FlightNote) -> object:
    """What is written as soon as it changes."""
    decided = replace(note.memory or Memory(), drag_misfits=(), packs=(), uavs=(), ground_m=0.0)
    return note.in_flight and note.take_off, note.left_in_hold, note.closed, decided


def _typed(kind: Any, value: Any) -> Any:
    """A value from JSON as the type that is declared for it. One that does not fit raises."""
    if get_origin(kind) is UnionType:
        return None if value is None else _typed(get_args(kind)[0], value)
    if get_origin(kind) is tuple:
        return tuple(_typed(get_args(kind)[0], each) for each in value)
    if issubclass(kind, tuple):  # JSON keeps a named tuple as a list.
        value = dict(zip(get_type_hints(kind), value, strict=True))
    elif not is_dataclass(kind):
        return kind(value)
    return kind(*(_typed(each, value[name]) for name, each in get_type_hints(kind).items()))
