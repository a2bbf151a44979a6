"""Write docs/examples/hills.tif: made-up hills under the demo's tracks, with slopes up to 40 %."""

from pathlib import Path

import numpy as np
import rasterio

PATH = Path(__file__).parents[1] / "docs/examples/hills.tif"
# The demo's take-off spot, in UTM zone 32.
HOME_M = 465_711 + 5_249_465j
HOME_AMSL_M = 488.0
PIXEL_M, SIZE, STEEPEST = 10.0, 140, 0.4
# Each one's place from the take-off spot, height and width, in metres. The demo crosses the first.
HILLS = [
    (115 + 40j, 34.0, 50.0),
    (-170 + 130j, 45.0, 90.0),
    (30 - 230j, -40.0, 90.0),
    (380 + 330j, 90.0, 150.0),
    (-380 - 330j, 70.0, 140.0),
    (420 - 260j, 50.0, 110.0),
]


def main():
    steps_m = PIXEL_M * (np.arange(SIZE) - SIZE // 2)
    places_m = steps_m - 1j * steps_m[:, None]
    shape = sum(top * np.exp(-0.5 * (abs(places_m - at) / wide) ** 2) for at, top, wide in HILLS)
    shape *= STEEPEST / np.hypot(*np.gradient(shape, PIXEL_M)).max()
    heights_m = HOME_AMSL_M + shape - shape[SIZE // 2, SIZE // 2]
    corner_m = HOME_M + places_m[0, 0] - PIXEL_M * (0.5 - 0.5j)
    transform = rasterio.Affine(PIXEL_M, 0.0, corner_m.real, 0.0, -PIXEL_M, corner_m.imag)
    profile = {"crs": "EPSG:32632", "transform": transform, "compress": "deflate", "predictor": 2}
    with rasterio.open(PATH, "w", "GTiff", SIZE, SIZE, 1, dtype="uint16", **profile) as file:
        file.scales, file.units = [0.01], ["m"]
        file.write(np.round(100 * heights_m).astype("uint16"), 1)


if __name__ == "__main__":
    main()
