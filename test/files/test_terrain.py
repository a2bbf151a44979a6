"""Elevation files as users have them give the true ground, or a refusal with the cause."""

import gzip
import socket
import threading
import tracemalloc
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pyproj import CRS
from support.files.terrain_files import HOME, rasterio, slope, write_tiff

from esd_planner.files import libraries
from esd_planner.files.terrain import open_terrain
from esd_planner.model.frames import GeoPoint, LocalFrame

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

CORNER_M = -80 - 60j
POSTS_M = CORNER_M + 5.0 * (np.arange(32)[:, None] + 1j * np.arange(32))
TEXAS = GeoPoint(30.3, -97.7)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "ground.tif"


def square(path, home=HOME, corner_m=CORNER_M):
    return open_terrain(path).read(LocalFrame(home), corner_m, 5.0, 32).result(0)


def assert_slope(heights, within_m=0.02):
    np.testing.assert_allclose(heights, slope(POSTS_M), atol=within_m)


def refusal(path):
    with pytest.raises(ValueError, match=path.name.split()[0]) as error:
        open_terrain(path)
    return str(error.value)


@pytest.mark.parametrize(
    ("home", "options"),
    [
        (HOME, {}),
        (HOME, {"turn": 30.0}),
        (HOME, {"on": "EPSG:2056", "compress": "lzw", "tiled": True}),
        (HOME, {"on": "EPSG:3857", "pixel": 20.0, "bigtiff": "yes", "endianness": "big"}),
        (HOME, {"on": "EPSG:4326", "pixel": 1 / 3600, "dtype": "float64"}),
        (GeoPoint(-16.8, 179.9999), {"on": "EPSG:4326", "pixel": 1 / 3600}),
        (GeoPoint(-16.8, -179.9999), {"on": "EPSG:4326", "pixel": 1 / 3600}),
        (GeoPoint(-16.8, -179.9999), {"on": "EPSG:32760"}),
        (GeoPoint(-89.9999, 20.0), {"on": "EPSG:3031"}),
    ],
)
def test_a_coarse_file_is_interpolated_in_any_projection(path, home, options):
    heights = square(write_tiff(path, home=home, **options), home)
    assert heights.dtype == np.float32
    assert_slope(heights)


def test_a_file_that_goes_round_the_earth_is_read_on_both_sides_of_its_seam(path):
    pixel, width = 1 / 1200, 432_000
    transform = rasterio.Affine(pixel, 0, -180, 0, -pixel, -16.8 + 3 * pixel)
    heights = np.where(np.arange(width) < width / 2, 100, 200).astype("int16")
    with rasterio.open(path, "w", "GTiff", width, 6, 1, "EPSG:4326", transform, "int16") as file:
        file.write(np.tile(heights, (6, 1)), 1)
    heights = square(path, GeoPoint(-16.8, 180.0))
    assert (heights[POSTS_M.real < 0] == 200).all()
    assert (heights[POSTS_M.real > 0] == 100).all()


def test_it_says_how_fine_it_is_and_what_it_covers(path):
    home = GeoPoint(60.0, 180.0)
    terrain = open_terrain(write_tiff(path, home=home, on="EPSG:4326", pixel=0.001, size=20))
    assert terrain.name == str(path)
    assert terrain.resolution_m == pytest.approx(111.4, abs=0.1)
    assert all(each in terrain.covers for each in ("59.9900", "60.0100", " 179.99", "-179.99"))


@pytest.mark.parametrize(
    "options",
    [
        {"pixel": 2.0, "size": 128},
        {"pixel": 1.0, "size": 300, "turn": 45.0},
        {"pixel": 0.3, "size": 700, "tiled": True, "blockxsize": 112, "blockysize": 80},
    ],
)
def test_a_fine_file_gives_the_highest_around_each_post(path, options):
    masts = [(3, 4), (10, 29), (20, 7), (31, 31), (0, 0)]

    def ground(places_m):
        heights = np.full(places_m.shape, 400.0)
        for number, post in enumerate(masts):
            heights.flat[abs(places_m - POSTS_M[post] - 0.9 * 1j**number).argmin()] = 430 + number
        return heights

    heights = square(write_tiff(path, ground, **options))
    assert [heights[post] for post in masts] == [430, 431, 432, 433, 434]
    assert (heights > 400).sum() <= 2 * len(masts)
    over_m = square(write_tiff(path, **options)) - slope(POSTS_M)
    assert 0.5 < over_m.min() < over_m.max() < 1.5, "its square's highest corner is 1 m up"


def test_beyond_the_file_there_is_no_height(path):
    write_tiff(path)
    assert np.isnan(square(path, corner_m=5000j)).all()
    assert np.isnan(square(path, GeoPoint(-40.0, -100.0))).all()
    heights = square(path, corner_m=CORNER_M + 320)
    assert np.isnan(heights[POSTS_M.real > 5]).all()
    assert abs(heights - slope(POSTS_M + 320))[POSTS_M.real < -5].max() < 1.6


def with_void(value):
    return lambda places_m: np.where(abs(places_m) < 30.0, value, 400.0)


def assert_void(heights):
    assert np.isnan(heights[abs(POSTS_M) < 20.0]).all()
    assert np.isfinite(heights[abs(POSTS_M) > 40.0]).all()
    assert heights[np.isfinite(heights)] == pytest.approx(400.0)


@pytest.mark.parametrize("pixel", [10.0, 2.0])
@pytest.mark.parametrize(
    ("value", "options"),
    [
        (0, {"nodata": 0}),
        (np.nan, {}),
        (-9999, {}),
        (-9999, {"nodata": -32768}),
        (-3.4e38, {}),
        (-32768, {"dtype": "int16"}),
        (65535, {"dtype": "uint16"}),
    ],
)
def test_a_void_has_no_height_and_pulls_none_towards_it(path, pixel, value, options):
    assert_void(square(write_tiff(path, with_void(value), pixel=pixel, size=128, **options)))


@pytest.mark.parametrize("internal", [True, False])
def test_a_mask_is_honoured(path, internal):
    write_tiff(path, with_void(0.0))
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=internal), rasterio.open(path, "r+") as file:
        file.write_mask(file.read(1) > 0)
    assert_void(square(path))


def test_an_alpha_band_is_honoured(path):
    assert_void(square(write_tiff(path, with_void(0.0), count=2, alpha="yes")))


def test_what_a_gis_keeps_beside_the_file_is_honoured(path):
    write_tiff(path, with_void(0.0), profile="baseline", tfw="yes", nodata=0)
    assert path.with_suffix(".tif.aux.xml").exists()
    assert_void(square(path))


def test_scale_and_offset_are_applied(path):
    write_tiff(path, lambda places_m: (slope(places_m) - 300) * 100, dtype="int16")
    with rasterio.open(path, "r+") as file:
        file.scales, file.offsets = [0.01], [300.0]
    assert_slope(square(path))


@pytest.mark.parametrize(
    ("unit", "unit_m"), [("ft", 0.3048), ("US survey foot", 0.3048), ("Meters", 1), ("cm", 0.01)]
)
def test_heights_are_in_the_unit_that_the_file_names(path, unit, unit_m):
    write_tiff(path, lambda places_m: slope(places_m) / unit_m)
    with rasterio.open(path, "r+") as file:
        file.units = [unit]
    assert_slope(square(path))


def test_a_map_in_feet_must_say_what_its_heights_are_in(path):
    options = {"home": TEXAS, "on": "EPSG:2277", "pixel": 30.0}
    with_heights = CRS("EPSG:2277+6360").to_wkt("WKT1_GDAL")
    write_tiff(path, lambda places_m: slope(places_m) / 0.3048, crs=with_heights, **options)
    assert_slope(square(path, TEXAS))
    assert "-units" in refusal(write_tiff(path, **options))


def test_a_vertical_system_beside_the_file_gives_the_unit(path):
    crs = CRS("EPSG:26914+6360").to_wkt("WKT1_GDAL")
    options = {"home": TEXAS, "on": "EPSG:26914", "crs": crs, "profile": "baseline"}
    write_tiff(path, lambda places_m: slope(places_m) / 0.3048, **options)
    assert_slope(square(path, TEXAS))


def srtm_tile():
    """One metre higher for each post to the east, and two for each to the north."""
    return np.add.outer(2 * np.arange(1200, -1, -1), np.arange(1201)).astype(">i2").tobytes()


@pytest.mark.parametrize(
    "name",
    ["S17W180.hgt", "s17w180.HGT", "S17W180.hgt.gz", "S17W180.hgt.zip", "S17W180.SRTMGL3.hgt.zip"],
)
def test_an_srtm_tile_is_read_as_it_was_downloaded(tmp_path, name):
    path = tmp_path / name
    if name.endswith(".zip"):
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("S17W180.hgt", srtm_tile())
    else:
        path.write_bytes(gzip.compress(srtm_tile(), 1) if name.endswith(".gz") else srtm_tile())
    assert square(path, GeoPoint(-16.75, -179.5), 0j)[0, 0] == pytest.approx(1200.0, abs=0.01)
    assert [*tmp_path.iterdir()] == [path]
    (cut := tmp_path / "cut" / name).parent.mkdir()
    cut.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    assert "cut off" in refusal(cut)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"crs": None}, "where on Earth"),
        ({"crs": 'LOCAL_CS["site",UNIT["metre",1]]'}, "where on Earth"),
        ({"transform": None}, "where on Earth"),
        ({"crs": "EPSG:4326"}, "off the Earth"),
        ({"count": 3, "dtype": "uint16"}, "picture"),
        ({"dtype": "uint8"}, "picture"),
    ],
)
def test_a_tiff_that_is_no_map_of_heights_is_refused(path, options, cause):
    assert cause in refusal(write_tiff(path, **options))


def test_other_files_are_refused_with_the_cause(path, tmp_path):
    assert "No such file" in refusal(path)
    assert "not a file" in refusal(tmp_path)
    path.write_text("<html>Please log in</html>")
    assert "neither" in refusal(path)
    (renamed := tmp_path / "site.hgt").write_bytes(srtm_tile())
    assert "renamed" in refusal(renamed)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"compress": "deflate"},
        {"tiled": True, "size": 300},
        {"blockysize": 64},
    ],
)
@pytest.mark.parametrize("share", [0.001, 0.5, 0.95])
def test_a_tiff_that_is_cut_off_is_refused(path, options, share):
    content = write_tiff(path, **options).read_bytes()
    path.write_bytes(content[: max(6, int(share * len(content)))])
    assert "cut off" in refusal(path)


def test_damage_within_is_raised_by_the_future(path):
    content = bytearray(write_tiff(path, compress="deflate", blockysize=8).read_bytes())
    content[len(content) // 2 : len(content) // 2 + 1500] = bytes(1500)
    path.write_bytes(content)
    error = open_terrain(path).read(LocalFrame(HOME), CORNER_M, 5.0, 32).exception(0)
    assert isinstance(error, ValueError)
    assert "damaged" in str(error)


def test_without_rasterio_it_says_what_to_install(path, monkeypatch):
    monkeypatch.setattr(libraries, "find_spec", lambda _: None)
    assert "pip install rasterio" in refusal(write_tiff(path))


def test_a_read_waits_for_its_executor(path):
    with ThreadPoolExecutor(1) as executor:
        terrain, free = open_terrain(write_tiff(path), executor), threading.Event()
        executor.submit(free.wait, 30)
        future = terrain.read(LocalFrame(HOME), CORNER_M, 5.0, 32)
        assert not future.done()
        free.set()
        assert_slope(future.result(30))


def empty_tiff(path, size, **options):
    """Pixels of 5 cm around HOME, which take no room on disk."""
    transform = rasterio.Affine(0.05, 0, 465_710 - size / 40, 0, -0.05, 5_249_465 + size / 40)
    arguments = (size, size, 1, "EPSG:32632", transform, "float32")
    rasterio.open(path, "w", "GTiff", *arguments, sparse_ok=True, **options).close()
    return path


def test_a_file_that_is_packed_as_one_large_strip_is_refused(path):
    from rasterio.shutil import copy

    copy(empty_tiff(path.with_stem("empty"), 2600), path, compress="packbits", blockysize=2600)
    assert "TILED=YES" in refusal(path)


def test_tiles_of_1024_pixels_are_read_and_those_of_2048_refused(path):
    def tiled(size):
        return write_tiff(path, tiled=True, blockxsize=size, blockysize=size, compress="deflate")

    assert_slope(square(tiled(1024)))
    assert "TILED=YES" in refusal(tiled(2048))


@pytest.mark.long
@pytest.mark.parametrize("options", [{}, {"tiled": True}])
def test_a_square_of_a_very_fine_file_takes_little_memory(path, options):
    terrain = open_terrain(empty_tiff(path, 16_000, **options))
    tracemalloc.start()
    heights = terrain.read(LocalFrame(HOME), -160 - 160j, 5.0, 64).result()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert (heights == 0.0).all()
    assert peak < 8e6


def test_no_path_or_file_reaches_a_server(path, tmp_path, monkeypatch):
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "1")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/ground.tif"
        pointer = (
            '<VRTDataset rasterXSize="64" rasterYSize="64"><Metadata><MDI key='
            '"INTERNAL_MASK_FLAGS_1">2</MDI></Metadata><VRTRasterBand dataType="Byte" band="1">'
            f"<SimpleSource><SourceFilename>/vsicurl/{url}</SourceFilename></SimpleSource>"
            "</VRTRasterBand></VRTDataset>"
        )
        for name in url, f"/vsicurl/{url}":
            with pytest.raises(ValueError, match="No such file"):
                open_terrain(name)
        path.write_text(pointer)
        assert "neither" in refusal(path)
        for name in "ground.tif.msk", "GROUND.tif.OVR":
            write_tiff(path)
            (tmp_path / name).write_text(pointer)
            assert name in refusal(path)
            (tmp_path / name).unlink()
        with rasterio.open(path, "r+") as file:
            file.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=f"/vsicurl/{url}")
        assert "overviews" in refusal(path)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
