"""Elevation files of ground whose true shape is known."""

import cmath
import math

import numpy as np
import pytest
from pyproj import Transformer

from esd_planner.model.frames import GeoPoint

rasterio = pytest.importorskip("rasterio")

HOME = GeoPoint(47.397742, 8.545594)


def slope(place_m):
    """Steeper to the east than to the north, so that swapped axes show."""
    return 400.0 + 0.3 * place_m.real + 0.1 * place_m.imag


def places_m(x, y, crs, home):
    """Metres east and north of `home`."""
    local = f"+proj=aeqd +datum=WGS84 +lat_0={home.latitude_deg} +lon_0={home.longitude_deg}"
    east, north = Transformer.from_crs(crs, local, always_xy=True).transform(x, y)
    return east + 1j * north


def write_tiff(
    path, ground=slope, *, home=HOME, on="EPSG:32632", pixel=10.0, size=64, turn=0.0, **options
):
    """`size` pixels each way around `home`. `on` is the true projection, whatever `crs` says."""
    x, y = Transformer.from_crs("EPSG:4326", on, always_xy=True).transform(
        home.longitude_deg, home.latitude_deg
    )
    right = cmath.rect(pixel, math.radians(turn))
    down = -1j * right
    corner = complex(x, y) - (right + down) * size / 2
    transform = rasterio.Affine(
        right.real, down.real, corner.real, right.imag, down.imag, corner.imag
    )
    steps = np.arange(size) + 0.5
    centres = corner + right * steps + down * steps[:, None]
    heights = ground(places_m(centres.real, centres.imag, on, home))
    profile = {"crs": on, "transform": transform, "count": 1, "dtype": "float32", **options}
    with rasterio.open(path, "w", driver="GTiff", width=size, height=size, **profile) as file:
        for band in file.indexes:
            file.write(heights.astype(profile["dtype"]), band)
    return path
