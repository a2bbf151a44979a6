"""The MAVLink link, or `esd-planner check`, on a real firmware without guidance."""

import json
import subprocess
import sys
from contextlib import ExitStack, closing, contextmanager

from support.link_bench import Pilot
from support.rigs import SitlRig

from esd_planner.autopilot.link import Link
from esd_planner.autopilot.transport.settings import LinkSettings
from esd_planner.model.vehicle import Firmware

PX4, ARDUPILOT = Firmware
# ArduPilot's first port takes unsigned packets whatever the key, so this is its third.
URLS = {PX4: "udpin:127.0.0.1:14540", ARDUPILOT: "tcp:127.0.0.1:5763"}


@contextmanager
def sitl(firmware, folder, **options):
    with SitlRig(firmware, folder, **options) as rig:
        if firmware is PX4:
            rig.link.close()  # It has the port that the link listens on.
        yield rig


class Companion(Pilot, ExitStack):
    def __init__(self, rig, **settings):
        super().__init__()
        self.rig = rig
        link = Link(LinkSettings(mavlink_url=URLS[rig.firmware], **settings), lambda: rig.time_s)
        self.link = self.enter_context(closing(link))

    @property
    def now_s(self):
        return self.rig.time_s

    @property
    def status(self):
        return self.link.status()

    def step(self, orders=None):
        if orders is None:
            self.link.status()
        else:
            self.link.order(orders)
        self.rig.tick()


def check(rig, *options, timeout_s=100):
    """The exit status of `esd-planner check`, and its lines by name."""
    command = [sys.executable, "-m", "esd_planner", "check", "--no-mesh", "--json"]
    command += ["--mavlink-url", URLS[rig.firmware], "--timeout", str(timeout_s), *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        while process.poll() is None:
            rig.tick()
        lines = json.load(process.stdout)["checks"]
    print(*(f"{line['verdict']} {line['name']}: {line['detail']}" for line in lines), sep="\n")
    return process.returncode, {line["name"]: line for line in lines}
