"""Keeps the note on disk, for a node that restarts."""

from __future__ import annotations

import dataclasses
import json
import math
import os
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from esd_planner.autopilot.readings.flight_note import FlightNote, TakeOff
from esd_planner.model.catalogue import (
    ComputerNotice,
)
from esd_planner.model.notices import Notice
from esd_planner.model.vehicle import Memory, PackMemory, UavMemory

_POLL_S = 0.1
_CLOSING_S = 1.0
_REWRITE_S = 2.0
_LARGEST_BYTES = 20_000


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
                return _parsed(file.read(_LARGEST_BYTES), age_s)
        except (OSError, ValueError, TypeError, LookupError, AttributeError, RecursionError):
            return None

    def keep(self, source: Callable[[], FlightNote | None]) -> None:
        """Follow `source` until `close`."""

        def follow() -> None:
            while not self._closing.wait(_POLL_S):
                self._write(source())
            self._write((last := source()) and dataclasses.replace(last, closed=True))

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
            draft.write_text(json.dumps(dataclasses.asdict(note)))
            draft.replace(self.path)
            self.problem = None
        except OSError as error:
            self.problem = ComputerNotice.NO_NOTE(path=self.path, why=error.strerror)


def _urgent_part(note: FlightNote) -> object:
    """What is written as soon as it changes."""
    decided = dataclasses.replace(note.memory or Memory(), drag_misfits=(), packs=(), uavs=())
    return note.in_flight and note.take_off, note.left_in_hold, note.closed, decided


def _parsed(text: bytes, age_s: float) -> FlightNote:
    fields = json.loads(text, parse_constant=int)  # That refuses what is not finite.
    take_off, memory = fields["take_off"], fields["memory"]
    kinds: list[Callable[[Any], Any]] = [str, str, bool, bool, _floats, _packs, *[bool] * 4]
    return FlightNote(
        int(fields["boot_ms"]),
        int(fields["latitude_e7"]),
        int(fields["longitude_e7"]),
        take_off and _typed(TakeOff, take_off, float, float, str),
        memory and _typed(Memory, memory, *kinds, _floats, _uavs, float),
        bool(fields["left_in_hold"]),
        bool(fields["in_flight"]),
        age_s,
        bool(fields["closed"]),
    )


def _typed(kind: type, fields: dict[str, Any], *types: Callable[[Any], Any]) -> Any:
    return kind(*(each(value) for each, value in zip(types, fields.values(), strict=True)))


def _floats(values: list[Any]) -> tuple[float, ...]:
    return tuple(map(float, values))


def _uavs(values: list[Any]) -> tuple[UavMemory, ...]:
    return tuple(UavMemory(str(name), *_floats(numbers)) for name, *numbers in values)


def _packs(values: list[Any]) -> tuple[PackMemory, ...]:
    return tuple(_typed(PackMemory, each, int, float, float, int, float) for each in values)
