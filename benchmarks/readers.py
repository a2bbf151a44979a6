"""How each reader's time and memory grow with its file, and how it refuses one past its limits.

    python benchmarks/readers.py [--json] [--only NAME ...]

Each file is read by a process of its own, whose address space is capped at 1 GB. A usual track is
20 minutes of one UAV at 10 Hz; a usual national file has 2,000 zones of 100 corners.
"""

import argparse
import cmath
import json
import math
import os
import re
import struct
import subprocess
import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))

from pymavlink.dialects.v20 import common as mavlink
from support.files import log_files, zone_files
from support.zones import FRAME

CAP_BYTES = 2**30
ROWS, ZONES, CORNERS = 12_000, 2000, 100

# The libraries are loaded first, so that the figures are those of reading.
CHILD = f"""
import json, resource, sys, time
resource.setrlimit(resource.RLIMIT_AS, ({CAP_BYTES}, {CAP_BYTES}))
from esd_planner.files.collector import Collector
from esd_planner.files.tracks import collect
from esd_planner.files.zones import formats, open_zones
from esd_planner.airspace import atlas
from esd_planner.model.frames import GeoPoint
from esd_planner.airspace.airspace import Airspace
from esd_planner.model.vehicle import Circle
from pathlib import Path
import pyulog

def peak_mb():
    return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) / 1024

kind, path = sys.argv[1], Path(sys.argv[2])
before_mb, start_s = peak_mb(), time.perf_counter()
try:
    if kind == "tracks":
        collect([path], collector := Collector())
        collector.tracks()
        outcome = f"{{sum(uav.count for uav in collector.files[path].uavs):,}} positions"
    elif kind == "zones":
        here = GeoPoint({FRAME.origin.latitude_deg}, {FRAME.origin.longitude_deg})
        zones = Airspace.of(open_zones(None, path), 0.0).within([Circle(here, 1000.0)]).zones
        outcome = f"{{len(zones.no_fly)}} zones in reach"
    else:
        from esd_planner.ros.common.parameter_files import ParameterFiles
        outcome = repr(ParameterFiles(["--params-file", str(path)], "supplementary"))
except ValueError as error:
    outcome = "refused: " + str(error).partition(f"{{path}}")[2].lstrip(": ").partition(";")[0]
print(json.dumps([time.perf_counter() - start_s, peak_mb() - before_mb, outcome]))
"""


def track(count):
    """Rows of seconds, latitude and longitude, around a circle."""
    for step in range(count):
        at = cmath.rect(1e-3, step / 300)
        yield step / 10, 47.4 + at.imag, 8.5 + at.real


def date(time_s):
    return (datetime(2024, 6, 10) + timedelta(seconds=time_s)).isoformat("T", "milliseconds")


def table(scale):
    yield b"time(millisecond),datetime(utc),latitude,longitude\n"
    for s, y, x in track(ROWS * scale):
        yield f"{s * 1e3:.0f},{date(s)[:-4]},{y:.7f},{x:.7f}\n".encode()


def gpx(scale):
    yield b"<gpx><trk><trkseg>\n"
    for s, y, x in track(ROWS * scale):
        yield f'<trkpt lat="{y:.7f}" lon="{x:.7f}"><time>{date(s)}Z</time></trkpt>\n'.encode()
    yield b"</trkseg></trk></gpx>"


def tlog(scale):
    sender = mavlink.MAVLink(None, 1, 1)
    others = (bytes(8) + sender.attitude_encode(1, 2, 3, 4, 5, 6, 7).pack(sender)) * 10
    for s, y, x in track(ROWS * scale):
        place = round(s * 1e3), round(y * 1e7), round(x * 1e7)
        packet = sender.global_position_int_encode(*place, *[1] * 6).pack(sender)
        yield round((1.7e9 + s) * 1e6).to_bytes(8, "big") + packet + others


def ulog(scale):
    """With fifty other messages for each position, as a real one has."""
    unread = log_files.ulog_message(b"F", b"sensor_combined:uint64_t timestamp;uint8_t[50] x;")
    yield log_files.ulog("A", head=unread)
    others = log_files.ulog_message(b"D", struct.pack("<HQ50x", 9, 0)) * 50
    yield log_files.ulog_message(b"A", b"\0\x09\0sensor_combined")
    for s, y, x in track(ROWS * scale):
        fused = struct.pack("<HQdd??", 0, round((60 + s) * 1e6), y, x, True, False)
        yield log_files.ulog_message(b"D", fused) + others


def dataflash(scale):
    yield log_files.dataflash("A")
    others = log_files.dataflash_message("MSG", 0, b"") * 100
    for s, y, x in track(ROWS * scale):
        place = round((60 + s) * 1e6), round(y * 1e7), round(x * 1e7)
        yield log_files.dataflash_message("POS", *place) + others


def rings(count, corners=CORNERS):
    """On a grid, 1.5 km apart, with one on the site."""
    side = math.ceil(math.sqrt(count))
    rim = [cmath.rect(300, math.tau * corner / corners) for corner in range(corners)]
    return [[complex(*divmod(n, side)) * 1500 + at for at in rim] for n in range(count)]


def short(content):
    """With seven decimals, as such files have."""
    return [re.sub(rb"(\.\d{7})\d+", rb"\1", content)]


def kml(scale):
    return short(zone_files.kml(*map(zone_files.kml_polygon, rings(ZONES * scale))))


def ed269(scale):
    shapes = map(zone_files.polygon, rings(ZONES * scale))
    return short(zone_files.ed269(*map(zone_files.ed269_zone, shapes)))


def ed318(scale):
    return short(zone_files.ed318(*map(zone_files.polygon, rings(ZONES * scale))))


def fence(write):
    return lambda scale: [write([(False, ring) for ring in rings(50 * scale, 20)])]


GROWTH = {
    "ULog": ("tracks", ulog),
    "DataFlash": ("tracks", dataflash),
    ".tlog": ("tracks", tlog),
    "table": ("tracks", table),
    "GPX": ("tracks", gpx),
    "ED-269": ("zones", ed269),
    "ED-318": ("zones", ed318),
    "KML": ("zones", kml),
    "KMZ": ("zones", lambda scale: [zone_files.kmz(*kml(scale))]),
    ".plan": ("zones", fence(zone_files.plan)),
    ".waypoints": ("zones", fence(zone_files.waypoints)),
}
NESTED = b"[" * 50_000 + b"]" * 50_000
# Each is its kind, its start, and any size to which it is padded.
LIMITS = {
    "GPX of 270 MB": ("tracks", lambda: gpx(270), 0),
    "ED-318 of 95 MB": ("zones", lambda: ed318(17), 0),
    "ULog of 5 GB": ("tracks", lambda: [log_files.ulog("A")], 5 * 10**9),
    "DataFlash of 5 GB": ("tracks", lambda: [log_files.dataflash("A")], 5 * 10**9),
    "ULog, types in types": (
        "tracks",
        lambda: [log_files.ulog("A", head=log_files.ulog_message(b"F", b"a:a[9999] x;"))],
        0,
    ),
    "GPX, nested": ("tracks", lambda: [b"<gpx>" + b"<a>" * 10**7], 0),
    "GPX, one vast tag": ("tracks", lambda: [b'<gpx a="' + b"a" * 290_000_000], 0),
    "JSON of 5 GB": ("zones", lambda: [b"{"], 5 * 10**9),
    "JSON, nested": ("zones", lambda: [b"[" * 99_000_000], 0),
    "JSON of empty lists": ("zones", lambda: [b"[" + b"[]," * 33_000_000 + b"[]]"], 0),
    "KML, nested": ("zones", lambda: [b"<kml>" + b"<a>" * 10**7], 0),
    "KMZ that unpacks to 1 GB": ("zones", lambda: [zone_files.kmz(bytes(10**9))], 0),
    "fence of 10 million lines": ("zones", lambda: [zone_files.waypoints() + b"\n" * 10**7], 0),
    "parameters, nested": (
        "parameters",
        lambda: [b"/**:\n  ros__parameters:\n    a: " + NESTED],
        0,
    ),
}


def measured(kind, pieces, folder, padded_to=0):
    with (path := folder / "file").open("wb") as file:
        file.writelines(pieces)
    if padded_to:
        os.truncate(path, padded_to)
    variables = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", CHILD, kind, path]
    done = subprocess.run(command, capture_output=True, check=True, env=variables)
    seconds, more_mb, outcome = json.loads(done.stdout)
    return {"file_mb": path.stat().st_size / 1e6, "s": seconds, "mb": more_mb, "outcome": outcome}


def described(run):
    return f"{run['file_mb']:8.1f} MB {run['s']:6.2f} s {run['mb']:+5.0f} MB"


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--only", nargs="+", choices=[*GROWTH, *LIMITS], metavar="NAME")
    parser.add_argument("--json", action="store_true")
    arguments, results = parser.parse_args(), {}
    say = (lambda line: None) if arguments.json else print
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.only or [*GROWTH, *LIMITS]:
            if name in GROWTH:
                kind, write = GROWTH[name]
                usual, larger = (measured(kind, write(scale), Path(scratch)) for scale in (1, 10))
                results[name] = {"usual": usual, "ten_times": larger}
                ratio = f"time ×{larger['s'] / usual['s']:.1f}"
                both = f"{described(usual)} |{described(larger)}"
                say(f"{name:11}{both}  {ratio}  {larger['outcome']}")
            else:
                kind, write, padded_to = LIMITS[name]
                results[name] = run = measured(kind, write(), Path(scratch), padded_to)
                say(f"{name:27}{described(run)}  {run['outcome']}")
    if arguments.json:
        print(json.dumps(results, indent=2))


if __name__ == "__main__":
    main()
