"""Which reports are of a flight pack, as both firmwares fill them in."""

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.autopilot.readings.packs import Packs
from esd_planner.model.vehicle import Pack

PAYLOAD = mavlink.MAV_BATTERY_FUNCTION_PAYLOAD


@pytest.mark.parametrize(
    ("number", "function", "cells_mv", "percent", "packs"),
    [
        (0, 0, [25_200], 80, [Pack(0, 0.8, 25.2)]),
        (1, 1, [4000] * 12, -1, [Pack(1, None, 48.0)]),
        (0, 0, [65_534, 10_066], 100, [Pack(0, 1.0, 75.6)]),
        (1, 0, [], 10, [Pack(1, 0.1)]),
        (0, 0, [30], 55, [Pack(0, 0.55)]),
        (1, 0, [5100], 0, []),
        (1, PAYLOAD, [11_100], 10, []),
    ],
)
def test_a_report(number, function, cells_mv, percent, packs):
    first, more = [*cells_mv, *[0xFFFF] * 10][:10], [*cells_mv[10:], 0, 0, 0, 0][:4]
    report = mavlink.MAVLink_battery_status_message(
        number, function, 0, 0, first, -1, -1, -1, percent, voltages_ext=more
    )
    heard = Packs()
    heard.receive(report, 0.0)
    assert (list(heard.fresh(1.0)), heard.fresh(10.0)) == (packs, ())
