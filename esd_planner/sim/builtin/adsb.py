"""How each firmware passes on the ADSB_VEHICLE messages of its receiver."""

from __future__ import annotations

from collections import deque
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

_PX4_FLAGS = 0x3F  # It drops those from ADSB_FLAGS_SIMULATED up.
_PX4_QUEUE = 16
_PLACED = mavlink.ADSB_FLAGS_VALID_COORDS | mavlink.ADSB_FLAGS_VALID_ALTITUDE
_LIST_TIMEOUT_S, _LIST_ROUND_S = 5.0, 1.0


def _copy(report: Any, **changes: int) -> Any:
    fields = {name: getattr(report, name) for name in report.fieldnames}
    fields |= {"callsign": report.callsign.encode(), **changes}
    return mavlink.MAVLink_adsb_vehicle_message(**fields)


class TrafficQueue:
    """PX4 sends each report once, as its own."""

    def __init__(self) -> None:
        self._waiting: deque[Any] = deque(maxlen=_PX4_QUEUE)

    def hear(self, report: Any) -> None:
        """Take a report from the receiver."""
        self._waiting.append(_copy(report, flags=report.flags & _PX4_FLAGS))

    def due(self) -> list[Any]:
        """What one turn of the stream sends."""
        reports = list(self._waiting)
        self._waiting.clear()
        return reports


class TrafficList:
    """With an ADSB_TYPE, ArduCopter repeats each aircraft's last report, with its age unchanged."""

    def __init__(self) -> None:
        self._newest: dict[int, tuple[float, Any]] = {}
        self._round: list[int] = []
        self._round_began_s = -_LIST_ROUND_S

    def hear(self, report: Any, now_s: float, *, in_range: bool) -> None:
        """Take a report from the receiver."""
        if in_range and report.flags & _PLACED:
            self._newest[report.ICAO_address] = now_s - report.tslc, report
        else:
            self._newest.pop(report.ICAO_address, None)

    def due(self, now_s: float) -> list[Any]:
        """What one turn of the stream sends: the next aircraft of the round."""
        self._newest = {
            address: (heard_s, report)
            for address, (heard_s, report) in self._newest.items()
            if now_s - heard_s <= _LIST_TIMEOUT_S
        }
        self._round = [address for address in self._round if address in self._newest]
        if self._newest and not self._round and now_s - self._round_began_s >= _LIST_ROUND_S:
            self._round, self._round_began_s = list(self._newest), now_s
        return [_copy(self._newest[self._round.pop(0)][1])] if self._round else []
