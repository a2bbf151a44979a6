"""Home, and the datum: the height above sea level from which our own heights count.

On the ground the datum is home's height. In flight it keeps to the ground that the aircraft left.
So it follows PX4's corrections, which undo a drift of the estimate, but not a home that is moved.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from esd_planner.autopilot.firmware.profile import Levels
from esd_planner.autopilot.readings.note_file import FlightNote, TakeOff
from esd_planner.autopilot.transport import messages
from esd_planner.model.frames import GeoPoint
from esd_planner.model.vehicle import Memory

_JUMP_M = 1.5
"""PX4 corrects a drift in steps of just over 1 m. A larger one answers a jump of the estimate."""


class Home:
    """Follows HOME_POSITION."""

    def __init__(self, note: FlightNote | None) -> None:
        """`note` is what an earlier process has left, perhaps of another flight."""
        self.position: GeoPoint | None = None
        self.datum_amsl_m: float | None = None
        self.levels = Levels()
        self.take_off_seen = True
        self.jumps = 0
        self.recalled: FlightNote | None = None
        """The earlier process's note, for as long as its flight lasts."""
        self.memory: Memory | None = None
        """What still holds of the earlier process's."""
        self._note = note
        self._amsl_m = 0.0
        self._placing = ""
        self._latched = False

    def receive(self, report: Any, position: Any, *, flying: bool, corrects: bool) -> None:
        """`position` is the aircraft's last report; `corrects`, whether the firmware does so."""
        home = messages.point_from_e7(report.latitude, report.longitude)
        if home.defect():
            return
        if self.datum_amsl_m is None:
            self._meet(position, flying=flying)
        amsl_m = report.altitude / 1e3
        # A correction changes the height alone. Setting home also rewrites its place or attitude.
        placing = repr((report.latitude, report.longitude, report.x, report.y, *report.q))
        if not (flying and self._latched) or self.datum_amsl_m is None:
            self.datum_amsl_m = amsl_m  # Once more in the air too: both set home as they leave.
        elif corrects and placing == self._placing:
            self.datum_amsl_m += amsl_m - self._amsl_m
            self.jumps += self.position is not None and abs(amsl_m - self._amsl_m) > _JUMP_M
        self.position, self._amsl_m, self._placing, self._latched = home, amsl_m, placing, flying
        self.take_off_seen |= not flying
        self.recalled = self.recalled if flying else None
        home_m = amsl_m - self.datum_amsl_m
        origin_m = round(home_m + report.z, 1) if math.isfinite(report.z) else None
        self.levels = Levels(round(home_m, 1), round(-self.datum_amsl_m, 1), origin_m)

    def note(self, position: Any) -> FlightNote | None:
        """None until home is known. A datum that is only a guess is left out."""
        if not position or self.datum_amsl_m is None:
            return None
        take_off = TakeOff(self.datum_amsl_m, self._amsl_m, self._placing)
        where = position.time_boot_ms, position.lat, position.lon
        return FlightNote(*where, take_off if self.take_off_seen else None, in_flight=self._latched)

    def _meet(self, position: Any, *, flying: bool) -> None:
        if note := self._note:
            self.memory = note.lasting_memory(position.time_boot_ms, flying=flying)
            if flying and note.is_of_flight(position):
                age_s = note.since_s(position)
                self.recalled, self.memory = note, note.memory and replace(note.memory, age_s=age_s)
        if take_off := self.recalled and self.recalled.take_off:
            self.datum_amsl_m, self._amsl_m = take_off.datum_amsl_m, take_off.home_amsl_m
            self._placing, self._latched = take_off.placing, True
        else:
            self.take_off_seen = not flying
