"""What a node leaves for the one that may replace it, in flight or on the ground."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from esd_planner.autopilot.readings.timesync import elapsed_ms
from esd_planner.autopilot.transport import messages
from esd_planner.model.vehicle import Memory

_FLIGHT_LASTS_S = 600.0
_FASTEST_M_S = 30.0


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
