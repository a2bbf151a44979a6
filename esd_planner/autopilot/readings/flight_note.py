"""What a node leaves for the one that may replace it in mid-flight."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from esd_planner.autopilot.readings.timesync import elapsed_ms
from esd_planner.autopilot.transport import messages
from esd_planner.model.vehicle import Memory

NOTE_LASTS_S = 600.0

_FASTEST_M_S = 30.0


@dataclass(frozen=True)
class TakeOff:
    """The height that the aircraft left, and home as it was last reported."""

    datum_amsl_m: float
    home_amsl_m: float
    placing: str


@dataclass(frozen=True)
class FlightNote:
    """It begins with the aircraft's last position report, by which the flight is known again."""

    boot_ms: int
    latitude_e7: int
    longitude_e7: int
    take_off: TakeOff | None = None
    memory: Memory | None = None
    left_in_hold: bool = False
    """Whether the node selected Hold as it stopped."""

    def is_of_flight(self, position: Any) -> bool:
        """Whether a GLOBAL_POSITION_INT can come from the same flight."""
        since_s = elapsed_ms(self.boot_ms, position.time_boot_ms) / 1e3
        then = messages.point_from_e7(self.latitude_e7, self.longitude_e7)
        away_m = then.distance_m(messages.point_from_e7(position.lat, position.lon))
        return 0.0 <= since_s <= NOTE_LASTS_S and away_m <= _FASTEST_M_S * (since_s + 1.0)
