"""The ground's heights around the take-off spot, from a file or from the autopilot's database.

Each is a square lattice of posts, of which only those that are needed are ever fetched.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from esd_planner.model.frames import GeoPoint, LocalFrame, Vector
from esd_planner.model.surroundings import ElevationModel, TerrainReport
from esd_planner.placement.general.edges import Points, Values

POST_M = 5.0
"""The finest lattice. All that is narrower counts with its highest point."""

_Tile = NDArray[np.float32]
_Key = tuple[int, int]

_CORNERS = np.array([0, 1, 1j, 1 + 1j])[:, None]
_CROSS = np.array([0, 1, -1, 1j, -1j])[:, None]
_STEEPEST = 0.5
"""Of a crest or a hollow that hides between two of a source's own heights."""
_MOST_TILES = 1000
_FINEST_ASKED_M = 25.0
_FIRST_RETRY_S, _LAST_RETRY_S = 1.0, 8.0


class Relief(NamedTuple):
    """The ground at some places: the likeliest heights, and how high and low it may be there."""

    heights_m: Values
    highest_m: Values
    lowest_m: Values


class Elevations(ABC):
    """Heights above the frame's origin, so that the source's datum does not matter.

    They are NaN where the source has none, or has not answered yet.
    """

    def __init__(self, frame: LocalFrame, size: int) -> None:
        self.frame = frame
        self.origin_m = math.nan
        """The source's own height for the origin."""
        self._spacing_m = self._resolution_m = POST_M
        self._size = size
        self._tiles: dict[_Key, _Tile] = {}
        self._missing = np.full((size, size), np.nan, dtype=np.float32)

    @property
    def is_tied(self) -> bool:
        """Whether it has a height for the origin."""
        return not math.isnan(self.origin_m)

    def height_m(self, place_m: Vector) -> float:
        """As `relief` gives it, but quick for one place."""
        east, x = divmod(place_m.real / self._spacing_m, 1.0)
        north, y = divmod(place_m.imag / self._spacing_m, 1.0)
        height_m, size = -self.origin_m, self._size
        for i, across in (int(east), 1 - x), (int(east) + 1, x):
            for j, along in (int(north), 1 - y), (int(north) + 1, y):
                tile = self._tile((i // size, j // size))
                height_m += across * along * tile.item(i % size, j % size)
        return height_m

    def relief(self, places_m: Points) -> Relief:
        """Interpolation cuts off crests and fills hollows, which shows in how the ground bends.

        The same error at the origin shifts all other heights, more the further they are from it.
        """
        stride_m = self._resolution_m
        heights_m, east_m, west_m, north_m, south_m = self._interpolated(
            np.append(places_m, 0j) + stride_m * _CROSS
        )
        bends_m = np.nan_to_num(
            [heights_m - (east_m + west_m) / 2, heights_m - (north_m + south_m) / 2]
        )
        crests_m = bends_m.max(axis=0).clip(0.0, _STEEPEST * stride_m / 2)
        hollows_m = (-bends_m.min(axis=0)).clip(0.0, _STEEPEST * stride_m / 2)
        heights_m = heights_m[:-1] - self.origin_m
        doubt = np.minimum(2 * np.abs(places_m) / stride_m, 1.0)
        return Relief(
            heights_m,
            heights_m + doubt * (crests_m[:-1] + hollows_m[-1] / 2),
            heights_m - doubt * (hollows_m[:-1] + crests_m[-1] / 2),
        )

    def _interpolated(self, places_m: Points) -> Values:
        scaled = places_m.ravel() / self._spacing_m
        cells = np.floor(scaled.real) + 1j * np.floor(scaled.imag)
        posts, x, y = (cells + _CORNERS).ravel(), (scaled - cells).real, (scaled - cells).imag
        east, i = np.divmod(posts.real.astype(np.int64), self._size)
        north, j = np.divmod(posts.imag.astype(np.int64), self._size)
        _, firsts, which = np.unique(east << 32 | north & 0xFFFFFFFF, True, True)
        keys = zip(east[firsts].tolist(), north[firsts].tolist(), strict=True)
        posts_m = np.array(list(map(self._tile, keys)))[which, i, j].reshape(4, -1)
        shares = np.array([(1 - x) * (1 - y), x * (1 - y), (1 - x) * y, x * y])
        return np.asarray((shares * posts_m).sum(axis=0)).reshape(places_m.shape)

    def _tile(self, key: _Key) -> _Tile:
        if key not in self._tiles:
            self._fetch(key)
        return self._tiles.get(key, self._missing)

    @abstractmethod
    def _fetch(self, key: _Key) -> None:
        """Have that tile come, now or later."""


class FileElevations(Elevations):
    """Reads squares of 320 m."""

    def __init__(self, frame: LocalFrame, model: ElevationModel) -> None:
        super().__init__(frame, size=64)
        self.error: ValueError | None = None
        """Why some of the file cannot be read."""
        self._model, self._resolution_m = model, max(model.resolution_m, POST_M)
        self._reading: dict[_Key, Future[_Tile]] = {}

    def tie(self) -> bool:
        """Look for the origin's height, and say whether the file has answered."""
        for key in (0, 0), (0, -1), (-1, 0), (-1, -1):
            self._tile(key)
        if self._reading:
            return False
        # The origin itself may lie in a small void, so the nearest ring that has heights counts.
        near_m = self._interpolated(POST_M * np.outer(np.arange(7), _CROSS))
        rings_m = (ring_m[~np.isnan(ring_m)] for ring_m in near_m)
        self.origin_m = next((float(each.mean()) for each in rings_m if each.size), math.nan)
        return True

    def _fetch(self, key: _Key) -> None:
        if key not in self._reading:
            corner_m = complex(*key) * self._size * POST_M
            self._reading[key] = self._model.read(self.frame, corner_m, POST_M, self._size)
        for done in [each for each, reading in self._reading.items() if reading.done()]:
            try:
                self._tiles[done] = self._reading.pop(done).result()
            except ValueError as error:
                self._tiles[done], self.error = self._missing, error
            if len(self._tiles) > _MOST_TILES:
                del self._tiles[next(iter(self._tiles))]


class DatabaseElevations(Elevations):
    """Asks for one post at a time, half as far apart as the database's own."""

    def __init__(self, frame: LocalFrame) -> None:
        super().__init__(frame, size=1)
        self._wanted: set[_Key] = set()
        self._retries: dict[_Key, tuple[float, float]] = {}
        """When each may be asked for again, and the wait before that."""

    def hear(self, reports: Iterable[TerrainReport]) -> None:
        """Take the answers, and skip the reports of other places."""
        for position, amsl_m, spacing_m in reports:
            place = self.frame.to_local(position) / self._spacing_m
            key = round(place.real), round(place.imag)
            if amsl_m is None or key not in self._retries or abs(place - complex(*key)) > 0.01:
                continue
            self._tiles[key] = np.full((1, 1), amsl_m, dtype=np.float32)
            del self._retries[key]
            if not self.is_tied:
                self.origin_m, self._spacing_m = amsl_m, max(spacing_m / 2, _FINEST_ASKED_M)
                self._resolution_m = 2 * self._spacing_m

    def ask(self, now_s: float, near_m: Vector) -> GeoPoint | None:
        """The next place to look up. None is given up, since the autopilot may yet get data."""
        wanted = self._wanted - self._tiles.keys() if self.is_tied else {(0, 0)}
        self._wanted = {key for key in wanted if self._retries.get(key, (now_s,))[0] <= now_s}
        if not self._wanted:
            return None
        key = min(self._wanted, key=lambda each: abs(complex(*each) * self._spacing_m - near_m))
        _, waited_s = self._retries.get(key, (now_s, _FIRST_RETRY_S / 2))
        wait_s = min(2 * waited_s, _LAST_RETRY_S)
        self._retries[key] = now_s + wait_s, wait_s
        return self.frame.to_geo(complex(*key) * self._spacing_m)

    def _fetch(self, key: _Key) -> None:
        self._wanted.add(key)
