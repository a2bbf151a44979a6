"""The real node's peak memory in flight, with elevation files of 1 GB in each layout.

Each file is made in a temporary folder, and removed after its flight. Linux only.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import rasterio
from node_cost import on_the_real_clock

from esd_planner.files.terrain import open_terrain
from esd_planner.model.frames import LocalFrame
from esd_planner.model.vehicle import Firmware
from esd_planner.sim.scenario import ORIGIN

LIMIT_MB = 200.0
SIZE = 16_384
# The demo's take-off spot, in UTM zone 32.
EAST_M, NORTH_M = 465_711, 5_249_465
PACKED = {"compress": "deflate", "zlevel": 1, "tiled": True}
# The pixel's size in metres, and how the file is stored.
LAYOUTS = {
    "striped": (1.0, {}),
    "one-strip": (1.0, {"blockysize": SIZE}),
    "tiled-5cm": (0.05, {"tiled": True}),
    "largest-tiles": (0.25, {**PACKED, "blockxsize": 1216, "blockysize": 1216}),
}


def write_file(path, pixel_m, options):
    """A gentle slope, with noise that no compression shrinks."""
    half_m = pixel_m * SIZE / 2
    transform = rasterio.Affine(pixel_m, 0, EAST_M - half_m, 0, -pixel_m, NORTH_M + half_m)
    noise_m = np.random.default_rng(0).uniform(-0.5, 0.5, (2048, SIZE))
    band = (noise_m + 0.05 * pixel_m * np.arange(SIZE)).astype("float32")
    shape = SIZE, SIZE, 1, "EPSG:32632", transform, "float32"
    with rasterio.open(path, "w", "GTiff", *shape, **options) as file:
        for top in range(0, SIZE, len(band)):
            file.write(band, 1, window=((top, top + len(band)), (0, SIZE)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60.0, help="of each flight, in real time")
    parser.add_argument("--layout", action="append", choices=LAYOUTS, help="default: all")
    arguments, peaks_mb = parser.parse_args(), []
    for name in arguments.layout or LAYOUTS:
        with tempfile.TemporaryDirectory() as folder:
            write_file(path := Path(folder, "ground.tif"), *LAYOUTS[name])
            terrain, began_s = open_terrain(path), time.process_time()
            terrain.read(LocalFrame(ORIGIN), -160 - 160j, 5.0, 64).result()
            square_s = time.process_time() - began_s
            figures = on_the_real_clock(
                Firmware.PX4, False, arguments.seconds, [f"terrain:={path}"]
            )
            peaks_mb.append(figures["peak_mb"])
            print(
                f"{name}: {path.stat().st_size / 1e9:.2f} GB, {square_s:.2f} s of processor for a "
                f"square; peak {peaks_mb[-1]:.0f} MB (at most {LIMIT_MB:g}), "
                f"{figures['cpu_percent']:.1f} % of a core, "
                f"99 % of setpoints within {figures['latency_p99_ms']:.1f} ms",
                flush=True,
            )
    return int(max(peaks_mb) > LIMIT_MB)


if __name__ == "__main__":
    sys.exit(main())
