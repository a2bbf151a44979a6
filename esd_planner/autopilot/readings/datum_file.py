"""Keeps the height datum on disk during a flight, for a node that restarts in it."""

from __future__ import annotations

import dataclasses
import json
import math
import os
import threading
import time
from collections.abc import Callable
from pathlib import Path

from esd_planner.autopilot.readings.home import NOTE_LASTS_S, DatumNote

_POLL_S = 0.5
_REWRITE_S = 10.0
_LARGEST_BYTES = 2000


class DatumFile:
    """Written by a thread of its own, so that a disk that hangs stops nothing else."""

    def __init__(self, node_name: str) -> None:
        """The file lies in ROS's home folder, under the node's full name."""
        # Unlike pathlib's, this one does not raise for a user without a home.
        folder = os.path.expanduser(os.environ.get("ROS_HOME") or "~/.ros")  # noqa: PTH111
        self.path = Path(folder, "esd_planner", f"{node_name.strip('/').replace('/', '.')}.json")
        self.problem = ""
        self._kept: tuple[float, float, str] | None = None
        self._written_s = -math.inf
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None

    def read(self) -> DatumNote | None:
        """What an earlier process has left, unless it is old or damaged."""
        try:
            if abs(time.time() - self.path.stat().st_mtime) > NOTE_LASTS_S:
                return None
            with self.path.open("rb") as file:
                datum_m, home_m, placing, *where = json.loads(file.read(_LARGEST_BYTES)).values()
            note = DatumNote(float(datum_m), float(home_m), str(placing), *map(int, where))
        except (OSError, ValueError, TypeError, AttributeError, OverflowError, RecursionError):
            return None
        return note if math.isfinite(note.datum_amsl_m + note.home_amsl_m) else None

    def keep(self, source: Callable[[], DatumNote | None]) -> None:
        """Follow `source` until `close`. The file goes when its note does, at the landing."""

        def follow() -> None:
            while not self._closing.wait(_POLL_S):
                self._write(source())
            self._write(source())

        self._thread = threading.Thread(target=follow, name="datum", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Write the last note, if the disk allows it."""
        self._closing.set()
        if self._thread:
            self._thread.join(2 * _POLL_S)

    def _write(self, note: DatumNote | None) -> None:
        kept = (note.datum_amsl_m, note.home_amsl_m, note.placing) if note else None
        if kept == self._kept and (not note or time.monotonic() - self._written_s < _REWRITE_S):
            return
        self._kept, self._written_s = kept, time.monotonic()
        try:
            if note is None:
                self.path.unlink(missing_ok=True)
            else:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                draft = self.path.with_suffix(f".{os.getpid()}")
                draft.write_text(json.dumps(dataclasses.asdict(note)))
                draft.replace(self.path)
            self.problem = ""
        except OSError as error:
            self.problem = (
                f"{self.path} cannot be written ({error.strerror}), so a restart in flight would "
                "not know the take-off's height; set ROS_HOME to a folder that can be written"
            )
