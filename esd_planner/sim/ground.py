"""The simulated vehicle's true ground, from an elevation file.

It takes the file's pixels as the node does, but places them and interpolates by itself.
"""

from __future__ import annotations

import math
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS, Transformer

from esd_planner.files.terrain import open_terrain
from esd_planner.model.frames import GeoPoint, Vector

_BLOCK = 64


class TrueGround:
    """Gives the height above `home` of a place in metres from it.

    Where the file has no height, the ground is level with the last that it had.
    """

    def __init__(self, path: Path | str, home: GeoPoint) -> None:
        self._file = file = open_terrain(path)
        self._raster = raster = file.raster
        local = CRS(proj="aeqd", datum="WGS84", lat_0=home.latitude_deg, lon_0=home.longitude_deg)
        self._to_map = Transformer.from_crs(local, file.crs, always_xy=True).transform
        self._to_pixels = (~raster.transform)[:6]
        self._west_deg = min(raster.bounds[::2]) if file.crs.is_geographic else None
        self._block = lru_cache(maxsize=64)(self._read_block)
        self._last_m = 0.0
        self.home_amsl_m = self._amsl_m(0j)
        if math.isnan(self.home_amsl_m):
            raise ValueError(
                f"{path}: has no height at the take-off spot, {home}; it covers {file.covers}"
            )

    def __call__(self, place_m: Vector) -> float:
        if not math.isnan(amsl_m := self._amsl_m(place_m)):
            self._last_m = amsl_m - self.home_amsl_m
        return self._last_m

    def _amsl_m(self, place_m: Vector) -> float:
        """Bilinear between those of the four nearest pixels that have a height."""
        x, y = self._to_map(place_m.real, place_m.imag)
        if self._west_deg is not None:
            x = self._west_deg + (x - self._west_deg) % 360.0
        a, b, c, d, e, f = self._to_pixels
        column, row = a * x + b * y + c, d * x + e * y + f
        if not (0 <= column < self._raster.width and 0 <= row < self._raster.height):
            return math.nan
        (top, down), (left, across) = divmod(row - 0.5, 1), divmod(column - 0.5, 1)
        known = [
            (height_m, row_share * column_share)
            for i, row_share in ((top, 1 - down), (top + 1, down))
            for j, column_share in ((left, 1 - across), (left + 1, across))
            if not math.isnan(height_m := self._pixel_m(int(i), int(j)))
        ]
        total: float = sum(share for _, share in known)
        return sum(height_m * share for height_m, share in known) / total if total else math.nan

    def _pixel_m(self, row: int, column: int) -> float:
        if not (0 <= column < self._raster.width and 0 <= row < self._raster.height):
            return math.nan
        return float(self._block(row // _BLOCK, column // _BLOCK)[row % _BLOCK, column % _BLOCK])

    def _read_block(self, down: int, across: int) -> NDArray[np.float32]:
        rows = down * _BLOCK, min((down + 1) * _BLOCK, self._raster.height)
        columns = across * _BLOCK, min((across + 1) * _BLOCK, self._raster.width)
        with self._file.reading():
            return self._file.heights_m(rows, columns)


def on_terrain(path: Path | str | None, home: GeoPoint) -> dict[str, Any]:
    """The options that put a SimulatedVehicle on this file's ground. Without a file it is level."""
    if not path:
        return {}
    ground = TrueGround(path, home)
    return {"ground": ground, "ground_amsl_m": ground.home_amsl_m}
