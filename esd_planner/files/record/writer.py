"""Record a live flight. The disk has its own thread, so it can never hold the flight up."""

from __future__ import annotations

import contextlib
import errno
import math
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from esd_planner.files.libraries import require
from esd_planner.files.new_files import create
from esd_planner.files.record.schema import CHUNK_S
from esd_planner.model.catalogue import (
    ComputerNotice,
)
from esd_planner.model.decision import Decision
from esd_planner.model.notices import Notice
from esd_planner.model.observations import Fix
from esd_planner.model.vehicle import VehicleStatus

if TYPE_CHECKING:
    from esd_planner.files.record.encoder import RecordEncoder

# Over three minutes of a three-UAV mesh at the default rates.
QUEUE_LENGTH = 10_000
CLOSE_TIMEOUT_S = 5.0
_FILLED = 0.9
"""Of a folder's limit. The rest is for the last chunk and the index."""


class RecordWriter:
    """Queues what a flight does, and writes it twice a second. No `add` blocks or raises.

    `path` is a file or a folder. An earlier record is never replaced: `self.path` says which file
    was taken. If none can be created, that is a `problem`, and is tried again.
    """

    def __init__(
        self,
        path: Path | str,
        parameters: Mapping[str, object],
        *,
        name: str,
        mesh_names: Sequence[str],
        folder_bytes: float,
    ) -> None:
        """The record ends when the folder's records take `folder_bytes`, which may be infinite."""
        self.path = Path(path).expanduser()
        self.problem: Notice | None = None
        """Why the record is incomplete."""
        if not self.path.suffix or os.path.isdir(self.path):  # noqa: PTH112, for it never raises
            self.path /= time.strftime("flight-%Y%m%d-%H%M%S.mcap")
        self._queue: deque[Callable[[RecordEncoder], None]] = deque()
        self._dropped = self._dropped_on_record = 0
        self._folder_bytes, self._others_bytes = folder_bytes, 0
        self._closing = threading.Event()
        heading = {"parameters": dict(parameters), "name": name, "mesh_names": mesh_names}
        # One with a limit leaves the disk to its thread, since it may begin while we fly.
        file = None
        if folder_bytes == math.inf:
            require("mcap", "flight records")
            file = self._create()
        self._thread = threading.Thread(
            target=self._run, args=(file, heading), name="record", daemon=True
        )
        self._thread.start()

    def add_fix(self, fix: Fix) -> None:
        """Record a pose as it arrived, right or wrong."""
        self._enqueue(lambda encoder: encoder.add_fix(fix))

    def add(self, decision: Decision, status: VehicleStatus, *, shared_time_s: float) -> None:
        """Record one step. `shared_time_s` is ROS time, which lines up several aircraft."""
        self._enqueue(lambda encoder: encoder.add(decision, status, shared_time_s=shared_time_s))

    def add_parameters(self, changed: Mapping[str, object]) -> None:
        """Record parameters that were changed in flight."""
        values = dict(changed)
        self._enqueue(lambda encoder: encoder.add_parameters(values))

    def add_end_of_tracks(self, end_s: float) -> None:
        """Record when a simulated mesh's tracks will end."""
        self._enqueue(lambda encoder: encoder.add_end_of_tracks(end_s))

    def close(self) -> None:
        """Complete the file. A disk that hangs is waited for only briefly."""
        self._closing.set()
        self._thread.join(CLOSE_TIMEOUT_S)
        if self._thread.is_alive():
            self.problem = ComputerNotice.UNFINISHED(path=self.path)

    def _enqueue(self, entry: Callable[[RecordEncoder], None]) -> None:
        if self._closing.is_set():
            return
        if len(self._queue) < QUEUE_LENGTH:
            self._queue.append(entry)
        else:
            self._dropped += 1
            self.problem = ComputerNotice.SLOW_DISK(path=self.path, count=self._dropped)

    def _create(self) -> BinaryIO | None:
        try:
            if self._folder_bytes < math.inf:
                others = self.path.parent.glob("*.mcap")
                self._others_bytes = sum(each.stat().st_size for each in others)
            if full := self._lack_of_room(0):
                raise full
            file = create(self.path)
        except OSError as error:
            self.problem = ComputerNotice.NO_RECORD(path=self.path, why=error.strerror)
            return None
        self.path, self.problem = Path(file.name), None
        return file

    def _lack_of_room(self, size_bytes: int) -> OSError | None:
        if self._others_bytes + size_bytes < _FILLED * self._folder_bytes:
            return None
        full = f"its folder may hold {self._folder_bytes / 1e6:g} MB of records; move some away"
        return OSError(errno.EDQUOT, full)

    def _run(self, file: BinaryIO | None, heading: Mapping[str, Any]) -> None:
        while not (file := file or self._create()):
            if self._closing.wait(CHUNK_S):
                return
        try:
            from esd_planner.files.record.encoder import RecordEncoder

            with file, contextlib.closing(RecordEncoder(file, **heading)) as encoder:
                _sync_folder(self.path.parent)
                while not self._closing.wait(CHUNK_S):
                    self._drain(encoder)
                    encoder.sync()
                    if full := self._lack_of_room(file.tell()):
                        self._give_up(full)
                self._drain(encoder)
                encoder.finish()
        except Exception as error:  # Whatever it is, the flight goes on and the operator is told.
            self._give_up(error)

    def _drain(self, encoder: RecordEncoder) -> None:
        for _ in range(len(self._queue)):
            self._queue.popleft()(encoder)
        if lost := self._dropped - self._dropped_on_record:
            self._dropped_on_record += lost
            encoder.add_event(f"The disk was too slow: {lost} entries are missing before this")

    def _give_up(self, error: Exception) -> None:
        self._closing.set()
        self._queue.clear()
        reason = getattr(error, "strerror", None) or repr(error)
        self.problem = ComputerNotice.RECORD_STOPPED(path=self.path, why=reason)


def _sync_folder(folder: Path) -> None:
    """Make the new file's name survive a power loss, on the file systems that can."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
