"""Which of the node's doings go on record, and where."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence

from esd_planner.autopilot.readings.note_file import ros_home
from esd_planner.files.libraries import require
from esd_planner.files.record.writer import RecordWriter
from esd_planner.model.catalogue import ComputerNotice
from esd_planner.model.notices import Notice
from esd_planner.ros.supplementary.settings import DEFAULT_RECORDS, NodeSettings

_FOLDER_BYTES = 1e9


class Recording:
    """A record that the user has named has everything. The default one has only the flights."""

    def __init__(self, settings: NodeSettings, name: str, mesh_names: Sequence[str]) -> None:
        self.writer: RecordWriter | None = None
        self._name, self._mesh_names = name, mesh_names
        self._by_default, self._flying = settings.record == DEFAULT_RECORDS, False
        self._missing: Notice | None = None
        if self._by_default:
            try:
                require("mcap", "flight records")
            except ValueError as error:
                self._missing = ComputerNotice.NO_RECORD(path=settings.record, why=error)
        elif settings.record:
            self._begin(settings, math.inf)

    @property
    def running(self) -> RecordWriter | None:
        """The record, if steps and fixes belong on it now."""
        return self.writer if self._flying or not self._by_default else None

    @property
    def problem(self) -> Notice | None:
        """Why the record is missing or incomplete."""
        return self.writer.problem if self.writer else self._missing

    def follow(self, settings: NodeSettings, *, flying: bool) -> None:
        """Take each step. This never waits for the disk."""
        self._flying = flying
        if self._by_default and flying and not (self.writer or self._missing):
            self._begin(settings, _FOLDER_BYTES)

    def _begin(self, settings: NodeSettings, folder_bytes: float) -> None:
        self.writer = RecordWriter(
            settings.record.replace("$ROS_HOME", str(ros_home())),
            dataclasses.asdict(settings),
            name=self._name,
            mesh_names=self._mesh_names,
            folder_bytes=folder_bytes,
        )
