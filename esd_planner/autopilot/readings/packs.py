"""The batteries that the aircraft flies on, from BATTERY_STATUS."""

from __future__ import annotations

from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.model.vehicle import Pack

_LASTS_S = 4.0
"""ArduPilot reports its packs in turn, and may have nine."""
_LOWEST_V = 6.0
"""Under this it is a regulator's output, or a monitor with nothing plugged in."""
_UNUSED_MV = 0xFFFF
_FOR_FLIGHT = (
    mavlink.MAV_BATTERY_FUNCTION_UNKNOWN,
    mavlink.MAV_BATTERY_FUNCTION_ALL,
    mavlink.MAV_BATTERY_FUNCTION_PROPULSION,
)


class Packs:
    """The newest report of each."""

    def __init__(self) -> None:
        self._heard: dict[int, tuple[float, Pack]] = {}

    def receive(self, report: Any, now_s: float) -> None:
        """Take a BATTERY_STATUS. Its cells add up to the pack, whether or not they are real."""
        cells_mv = (*report.voltages, *report.voltages_ext)
        voltage_v = sum(each for each in cells_mv if each != _UNUSED_MV) / 1e3
        is_pack = voltage_v >= _LOWEST_V
        if report.battery_function in _FOR_FLIGHT and (is_pack or not (voltage_v and report.id)):
            pack = Pack(report.id, charge_of(report), voltage_v if is_pack else None)
            self._heard[report.id] = now_s, pack

    def fresh(self, now_s: float) -> tuple[Pack, ...]:
        """Those that still report."""
        return tuple(pack for heard_s, pack in self._heard.values() if now_s - heard_s <= _LASTS_S)


def charge_of(report: Any) -> float | None:
    """From 0 to 1, of a BATTERY_STATUS or a SYS_STATUS."""
    return report.battery_remaining / 100 if 0 <= report.battery_remaining <= 100 else None
