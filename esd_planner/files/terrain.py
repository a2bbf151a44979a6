"""The ground's heights from a GeoTIFF or an SRTM tile, a small square at a time.

rasterio is imported only once there is a file, so a flight without one does not need it.
"""

from __future__ import annotations

import itertools
import math
import re
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError
from pyproj.network import set_network_enabled  # type: ignore[attr-defined]

from esd_planner.files.libraries import require
from esd_planner.files.refusals import naming
from esd_planner.model.frames import WGS84, GeoPoint, LocalFrame, Vector

if TYPE_CHECKING:
    from rasterio import Affine, DatasetReader

_Heights = NDArray[np.float32]
_Numbers = NDArray[np.float64]
_Pixels = NDArray[np.complex128]
"""Places in a file, as column + row·1j. Its first pixel reaches from 0 to 1 + 1j."""

_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_UNITS_M = {
    r"m|met(er|re)s?": 1.0,
    r"cm|centimet(er|re)s?": 0.01,
    r"mm|millimet(er|re)s?": 0.001,
    r".*(\bft|f(oo|ee)t).*": 0.3048,
}
_DAMAGED = "is cut off or damaged; copy or download it again"
_USUAL_VOIDS = (-32768, -32767, -9999)
_LOWEST_M, _HIGHEST_M = -500.0, 9000.0
"""No land lies beyond these, so any other height marks a void."""

_CACHE_BYTES = 5_000_000
"""Besides one block, which is a tile or a strip. GDAL unpacks each as a whole."""
_BLOCK_BYTES = 6_000_000
"""Unpacking one block after another takes up to four times their size."""
_CHUNK_PIXELS = 1 << 17
_MOST_CELLS = 1 << 21
_CELLS_PER_POST = 8
"""Pixels much finer than the posts are merged into cells, at least this many to a spacing."""


def open_terrain(path: Path | str, executor: Executor | None = None) -> ElevationFile:
    """An elevation file, or a ValueError with its name and the cause. Reads run on `executor`."""
    path = Path(path)
    with naming(path):
        # pip would replace the NumPy that Humble is built for.
        ways = "sudo apt install python3-rasterio, or if ROS is not from apt: pip install"
        require("rasterio", "elevation files", ways)
        with _gdal(_CACHE_BYTES):
            return ElevationFile(path, _open_raster(path.absolute()), executor)


class ElevationFile:
    """See `ElevationModel`."""

    def __init__(self, path: Path, file: DatasetReader, executor: Executor | None) -> None:
        self.name = str(path)
        self.raster, self._executor = file, executor
        _check_content(file, path.stat().st_size)
        set_network_enabled(False)
        try:
            crs = CRS.from_wkt(file.crs.to_wkt() if file.crs else "")
            self._projection = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
        except ProjError:
            crs = None
        if crs is None or file.transform.is_identity or file.transform.is_degenerate:
            raise ValueError(
                "does not say where on Earth it lies; export it as a GeoTIFF with its coordinate "
                "system"
            )
        self.crs = crs
        unit_m = _height_unit_m(file, crs)
        self._scale_m, self._offset_m = file.scales[0] * unit_m, file.offsets[0] * unit_m
        self.resolution_m, self.covers = self._extent()

    def read(
        self, frame: LocalFrame, corner_m: Vector, spacing_m: float, count: int
    ) -> Future[_Heights]:
        if self._executor:
            return self._executor.submit(self._square, frame, corner_m, spacing_m, count)
        future: Future[_Heights] = Future()
        try:
            future.set_result(self._square(frame, corner_m, spacing_m, count))
        except ValueError as error:
            future.set_exception(error)
        return future

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Around `heights_m`. Damage becomes a ValueError with the file's name."""
        gdal = _gdal(_CACHE_BYTES + _block_bytes(self.raster))
        with naming(Path(self.name)), gdal, np.errstate(invalid="ignore", over="ignore"):
            yield

    def _extent(self) -> tuple[float, str]:
        file, back = self.raster, "INVERSE"
        columns = file.width / 2 + np.array([0, 1, 0])
        rows = file.height / 2 + np.array([0, 0, 1])
        x, y = _applied(file.transform, columns, rows)
        lon, lat = self._projection.transform(x, y, direction=back)
        middle, *beside = map(GeoPoint, lat, lon)
        if not abs(middle.latitude_deg) <= 90.0:
            raise ValueError("lies off the Earth, so its coordinate system is wrong; correct that")
        columns, rows = np.meshgrid([0.0, file.width], [0.0, file.height])
        x, y = _applied(file.transform, columns, rows)
        bounds = self._projection.transform_bounds(
            x.min(), y.min(), x.max(), y.max(), direction=back
        )
        west, south, east, north = (f"{math.remainder(each, 360.0):.4f}" for each in bounds)
        covers = f"latitudes {south} to {north} and longitudes {west} to {east}"
        return max(map(middle.distance_m, beside)), covers

    def _square(
        self, frame: LocalFrame, corner_m: Vector, spacing_m: float, count: int
    ) -> _Heights:
        steps_m = spacing_m * np.arange(count + 1)
        heights = np.full((count, count), np.nan, np.float32)
        with self.reading():
            lattice = self._pixels(frame.origin, corner_m + steps_m[:, None] + 1j * steps_m)
            posts = lattice[:-1, :-1]
            inside = (posts.real >= 0) & (posts.real <= self.raster.width)
            inside &= (posts.imag >= 0) & (posts.imag <= self.raster.height)
            if inside.any():
                # The median passes over the seam of a file that goes round the Earth.
                east = complex(np.median((lattice[1:, :-1] - posts)[inside]))
                north = complex(np.median((lattice[:-1, 1:] - posts)[inside]))
                heights[inside] = self._at(posts[inside], east, north)
        return heights

    def _pixels(self, origin: GeoPoint, places_m: NDArray[np.complex128]) -> _Pixels:
        file, ones = self.raster, np.ones(places_m.shape)
        azimuths_deg = 90.0 - np.angle(places_m, deg=True)
        lon, lat, _ = WGS84.fwd(
            origin.longitude_deg * ones, origin.latitude_deg * ones, azimuths_deg, abs(places_m)
        )
        x, y = self._projection.transform(lon, lat)
        if self.crs.is_geographic:
            seam_deg = (file.bounds.left + file.bounds.right) / 2 - 180.0
            x = seam_deg + (x - seam_deg) % 360.0
        columns, rows = _applied(~file.transform, x, y)
        return np.asarray(columns + 1j * rows)

    def _at(self, posts: _Pixels, east: complex, north: complex) -> _Heights:
        """The heights of posts whose neighbours are `east` and `north` away, in pixels."""
        across, down = math.hypot(east.real, north.real), math.hypot(east.imag, north.imag)
        wide, tall = (max(1, int(pixels / _CELLS_PER_POST)) for pixels in (across, down))
        columns = _cells_around(posts.real, across, wide)
        rows = _cells_around(posts.imag, down, tall)
        if len(rows) * len(columns) > _MOST_CELLS:
            heights, first = np.empty(len(posts), np.float32), posts.real < posts.real.mean()
            for part in first, ~first:
                heights[part] = self._at(posts[part], east, north)
            return heights
        cells = self._cells(rows, columns, tall, wide)

        def in_cells(places: _Pixels) -> tuple[_Numbers, _Numbers]:
            return places.imag / tall - rows.start, places.real / wide - columns.start

        if min(across, down) <= 1.01:
            return _bilinear(cells, *in_cells(posts))
        # So close together that each cell is hit, however the file is turned.
        shares = np.linspace(-0.5, 0.5, 2 + int(math.sqrt(2) * max(across / wide, down / tall) + 1))
        heights = np.full(len(posts), np.nan, np.float32)
        for to_east, to_north in itertools.product(shares, repeat=2):
            row, column = in_cells(posts + to_east * east + to_north * north)
            heights = np.fmax(heights, cells[row.astype(int), column.astype(int)])
        return heights

    def _cells(self, rows: range, columns: range, tall: int, wide: int) -> _Heights:
        """The highest in each of these cells of `tall` × `wide` pixels. NaN beyond the file."""
        file = self.raster
        cells = np.full((len(rows), len(columns)), np.nan, np.float32)
        block_width = file.block_shapes[0][1]
        # Down each column of blocks in turn, so that a small cache unpacks no block twice.
        for left, right in _spans(columns, wide, block_width, file.width):
            for top, bottom in _spans(rows, tall, _CHUNK_PIXELS // block_width or 1, file.height):
                chunk = self.heights_m((top, bottom), (left, right))
                chunk = _merged(_merged(chunk, top, tall).T, left, wide).T
                part = cells[top // tall - rows.start :, left // wide - columns.start :]
                part = part[: chunk.shape[0], : chunk.shape[1]]
                np.fmax(part, chunk, out=part)
        return cells

    def heights_m(self, rows: tuple[int, int], columns: tuple[int, int]) -> _Heights:
        """The pixels from the first to before the last of each. NaN in a void."""
        file, window = self.raster, (rows, columns)
        stored = file.read(1, window=window)
        void = (file.read_masks(1, window=window) == 0) | np.isin(stored, _USUAL_VOIDS)
        if file.colorinterp[-1].name == "alpha":  # GDAL takes only whole numbers for a mask.
            void |= file.read(file.count, window=window) == 0
        heights: _Heights = stored.astype(np.float32) * self._scale_m + self._offset_m
        heights[void | (heights < _LOWEST_M) | (heights > _HIGHEST_M)] = np.nan
        return heights


@contextmanager
def _gdal(cache_bytes: int) -> Iterator[None]:
    """GDAL with a small cache and leaving no files behind. Its errors become ValueErrors."""
    import rasterio

    try:
        with rasterio.Env(GDAL_CACHEMAX=cache_bytes, CPL_VSIL_GZIP_WRITE_PROPERTIES=False):
            yield
    except (rasterio.errors.RasterioError, rasterio.errors.RasterioIOError) as error:
        cause = error.__cause__ or error
        raise ValueError(f"{_DAMAGED} ({cause})") from None


def _open_raster(path: Path) -> DatasetReader:
    """Other formats can point to a server, so GDAL is given only these two, and only on disk."""
    import rasterio

    if path.exists() and not path.is_file():
        raise ValueError("is not a file; give one GeoTIFF or .hgt, merged by gdalwarp if need be")
    with path.open("rb") as stream:
        is_tiff = stream.read(4) in _TIFF_MARKS
    if not is_tiff and not re.search(r"\.hgt(\.zip|\.gz)?$", path.name, re.I):
        raise ValueError(
            "is neither a GeoTIFF nor an SRTM .hgt; unpack it, or convert it with gdal_translate"
        )
    if not is_tiff and not re.match(r"[NS]\d\d[EW]\d\d\d", path.name, re.I):
        raise ValueError(
            "has been renamed, and only its name says where a .hgt lies; name it as it was, such "
            "as N47E008.hgt"
        )
    unpack = "/vsigzip/" if path.suffix.lower() == ".gz" and not is_tiff else ""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        file = rasterio.open(f"{unpack}{path}", driver="GTiff" if is_tiff else "SRTMHGT")
    # GDAL would open these companions in any format, as it looks for the mask.
    if file.get_tag_item("OVERVIEW_FILE", "OVERVIEWS"):
        raise ValueError("points to overviews in another place; copy it with gdal_translate")
    for companion in path.parent.glob("*.[oOmM][vVsS][rRkK]"):
        if companion.stem.lower() == path.name.lower():
            with naming(Path(companion.name)):
                _open_raster(companion).close()
    return file


def _block_bytes(file: DatasetReader) -> int:
    return int(math.prod(file.block_shapes[0]) * file.count * np.dtype(file.dtypes[0]).itemsize)


def _check_content(file: DatasetReader, file_bytes: int) -> None:
    kind = file.dtypes[0]
    if file.count > 2 or "complex" in kind or (kind == "uint8" and file.scales[0] == 1.0):
        raise ValueError(
            "is a picture, such as an orthophoto or a hillshade; give the elevation model itself"
        )
    if (size := _block_bytes(file)) > _BLOCK_BYTES:
        raise ValueError(
            f"is packed in blocks of {size / 1e6:,.1f} MB, past the limit of "
            f"{_BLOCK_BYTES / 1e6:.0f} MB; copy it with gdal_translate -co TILED=YES"
        )
    tall, wide = file.block_shapes[0]
    last = f"{(file.width - 1) // wide}_{(file.height - 1) // tall}"
    parts = (file.get_tag_item(f"BLOCK_{part}_{last}", "TIFF", 1) for part in ("OFFSET", "SIZE"))
    if sum(int(part or 0) for part in parts) > file_bytes:
        raise ValueError(_DAMAGED)


def _height_unit_m(file: DatasetReader, crs: CRS) -> float:
    """The band's own, or else that of a vertical coordinate system."""
    unit = file.units[0] or next((axis.unit_name for axis in crs.axis_info[2:]), "")
    remedy = "name it with gdal_edit.py -units m, or ft"
    if not unit or unit.lower() in ("unknown", "unspecified"):
        if crs.is_projected and crs.axis_info[0].unit_conversion_factor != 1.0:
            raise ValueError(f"has its map in feet, and no unit for its heights; {remedy}")
        return 1.0
    for pattern, unit_m in _UNITS_M.items():
        if re.fullmatch(pattern, unit.strip(), re.I):
            return unit_m
    raise ValueError(f"has values in {unit!r}, which is no unit of height; {remedy}")


def _applied(affine: Affine, x: _Numbers, y: _Numbers) -> tuple[_Numbers, _Numbers]:
    return affine.a * x + affine.b * y + affine.c, affine.d * x + affine.e * y + affine.f


def _cells_around(posts: _Numbers, reach: float, size: int) -> range:
    """Along one axis: the cells of `size` pixels within `reach` of the posts, and a rim."""
    return range(int((posts.min() - reach) // size) - 1, int((posts.max() + reach) // size) + 2)


def _spans(cells: range, size: int, step: int, end: int) -> Iterator[tuple[int, int]]:
    """The pixels of these cells from 0 to `end`, cut at each multiple of `step`."""
    first, last = max(0, cells.start * size), min(end, cells.stop * size)
    return itertools.pairwise([first, *range((first // step + 1) * step, last, step), last])


def _merged(chunk: _Heights, first: int, size: int) -> _Heights:
    """The highest of each cell of `size` rows, in a chunk that begins at row `first`."""
    starts = np.maximum(0, np.arange(-(first % size), len(chunk), size))
    return np.fmax.reduceat(chunk, starts)


def _bilinear(cells: _Heights, row: _Numbers, column: _Numbers) -> _Heights:
    """NaN in a void. Beside one, the heights that are there share its weight."""
    total, weights = np.zeros(len(row)), np.zeros(len(row))
    for down, across in itertools.product((-0.5, 0.5), repeat=2):
        i, j = (row + down).astype(int), (column + across).astype(int)
        weight = (1 - abs(i + 0.5 - row)) * (1 - abs(j + 0.5 - column)) * np.isfinite(cells[i, j])
        total += weight * np.nan_to_num(cells[i, j])
        weights += weight
    void = np.isnan(cells[row.astype(int), column.astype(int)])
    return np.where(void, np.nan, total / weights).astype(np.float32)
