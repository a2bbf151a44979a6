"""A home that jumps in flight, as from a ground station with a bad fix, is not believed."""

from __future__ import annotations

from dataclasses import replace

from esd_planner.model.catalogue import FlightNotice
from esd_planner.model.frames import GeoPoint
from esd_planner.model.notices import Notice
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import VehicleStatus

_LONGEST_MOVE_M = 500.0


class HomeWatch:
    """Keeps to the home before the jump, until that is undone or accepted."""

    def __init__(self) -> None:
        self.warning: Notice | None = None
        self._believed: tuple[GeoPoint, float] | None = None
        self._airborne = False

    @property
    def memory(self) -> tuple[float, ...]:
        """For a restart, during which home may jump."""
        if not (self._airborne and self._believed):
            return ()
        home, height_m = self._believed
        return home.latitude_deg, home.longitude_deg, height_m

    def recall(self, memory: tuple[float, ...]) -> None:
        """Take an earlier process's."""
        if len(memory) == 3:
            self._believed = GeoPoint(*memory[:2]), memory[2]

    def accept(self) -> None:
        """Believe the autopilot's home, wherever it is."""
        self._believed = None

    def believed(self, status: VehicleStatus, settings: Settings) -> VehicleStatus:
        """`status`, with the home to fly by."""
        self._airborne = status.airborne
        if status.home and self._believed and status.airborne and status.home != self._believed[0]:
            home, height_m = self._believed
            jump_m, own = home.distance_m(status.home), status.motion and status.motion.position
            # One that was accepted by mistake may be set back.
            range_m = settings.max_range
            mended = own and own.distance_m(status.home) <= range_m < own.distance_m(home)
            if jump_m > min(settings.max_range, _LONGEST_MOVE_M) and not mended:
                self.warning = FlightNotice.HOME_JUMPED(jump_m=jump_m)
                return replace(status, home=home, home_height_m=height_m)
        self.warning = None
        self._believed = (status.home, status.home_height_m) if status.home else None
        return status
