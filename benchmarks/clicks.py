"""How many "fly here" clicks the link sees while it streams setpoints to ArduCopter.

It is a race of milliseconds, so the SITL that ARDUPILOT_SITL_DIR names runs in real time.
"""

from __future__ import annotations

import argparse
import importlib
import random
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, closing
from pathlib import Path

from pymavlink import mavutil
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.autopilot.firmware.supported import safe_parameters
from esd_planner.autopilot.link import Link
from esd_planner.autopilot.transport.settings import LinkSettings
from esd_planner.model.frames import GeoMotion, GeoPoint
from esd_planner.model.vehicle import Command, Firmware, Mode, Orders, Setpoint
from esd_planner.sim.sitl import Sitl, find_build

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))
namespace = importlib.import_module("support.namespace")
vehicles = importlib.import_module("support.sim.vehicles")

HOME, HEIGHT_M, PERIOD_S = GeoPoint(47.397742, 8.545594), 10.0, 0.05
_ALTERNATELY = Command.ENGAGE, Command.ARM, Command.TAKE_OFF


def hover(link: Link, duration_s: float) -> None:
    """Stream setpoints at the node's rate."""
    for _ in range(round(duration_s / PERIOD_S)):
        link.order(Orders(Setpoint(GeoMotion(HOME), HEIGHT_M)))
        time.sleep(PERIOD_S)


def seen_of(clicks: int, link: Link) -> int:
    """Take off, and click at random instants."""
    while link.status().height_m < HEIGHT_M - 1.0:
        for command in () if link.status().airborne else _ALTERNATELY:
            link.order(Orders(command=command, take_off_height_m=HEIGHT_M))
            time.sleep(0.3)
        time.sleep(0.5)
    station, draw, seen = mavutil.mavlink_connection("tcp:127.0.0.1:5762"), random.Random(0), 0
    place = round(HOME.latitude_deg * 1e7) + 100, round(HOME.longitude_deg * 1e7), HEIGHT_M
    click = 1, 1, mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT, mavlink.MAV_CMD_DO_REPOSITION, 0, 0
    for _ in range(clicks):
        link.order(Orders(command=Command.ENGAGE))
        hover(link, 0.9)
        if link.status().mode is not Mode.OURS:
            raise SystemExit("the link has not taken the aircraft back")
        fields = *click, -1, 1, 0, 0, *place
        threading.Timer(draw.uniform(0.0, 0.1), station.mav.command_int_send, fields).start()
        hover(link, 0.3)
        seen += link.status().mode is not Mode.OURS
        station.recv(1 << 20)
    return seen


def main() -> int:
    """Print the count."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clicks", type=int, default=200)
    clicks, firmware = parser.parse_args().clicks, Firmware.ARDUPILOT
    sitl = Sitl(firmware, find_build(firmware), HOME, 0, safe_parameters(firmware))
    if not namespace.is_private():
        return subprocess.call(namespace.private([sys.executable, *sys.argv]))
    with ExitStack() as cleanup:
        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
        output = cleanup.enter_context(tempfile.TemporaryFile())
        cleanup.callback(vehicles.start_sitl(sitl, folder, output).kill)
        link = cleanup.enter_context(closing(Link(LinkSettings(mavlink_url=sitl.companion_url))))
        print(f"{seen_of(clicks, link)} of {clicks} clicks were seen")
    return 0


if __name__ == "__main__":
    sys.exit(main())
