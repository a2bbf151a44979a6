"""The simulated vehicle's ground, from an elevation file."""

from pathlib import Path

import numpy as np
import pytest
from support.files.terrain_files import HOME, rasterio, slope, write_tiff

from esd_planner.files.terrain import open_terrain
from esd_planner.model.frames import GeoPoint, LocalFrame
from esd_planner.sim.ground import TrueGround

HILLS = Path(__file__).parents[2] / "docs/examples/hills.tif"


@pytest.mark.parametrize(
    ("home", "options"),
    [
        (HOME, {"turn": 30.0}),
        (HOME, {"pixel": 2.0, "size": 150}),
        (GeoPoint(-16.8, -179.9999), {"on": "EPSG:4326", "pixel": 1 / 3600}),
    ],
)
def test_it_is_the_files_ground_above_home(tmp_path, home, options):
    path = tmp_path / "feet.tif"
    write_tiff(path, lambda places_m: slope(places_m) / 0.3048, home=home, **options)
    with rasterio.open(path, "r+") as file:
        file.units = ["ft"]
    ground = TrueGround(path, home)
    assert ground.home_amsl_m == pytest.approx(400.0, abs=0.01)
    for place_m in 0j, 100 + 7j, -63 - 90j, 41j:
        assert ground(place_m) == pytest.approx(slope(place_m) - 400.0, abs=0.01)


def test_a_void_and_the_files_end_are_no_cliffs(tmp_path):
    def with_void(places_m):
        return np.where(places_m.real < -100, -9999, slope(places_m))

    ground = TrueGround(write_tiff(tmp_path / "void.tif", with_void), HOME)
    for direction, last_m in (-1, -30.0), (1, 96.0):
        heights_m = [ground(direction * float(metres)) for metres in range(500)]
        assert abs(np.diff(heights_m)).max() < 0.5
        assert heights_m[-1] == pytest.approx(last_m, abs=3.1)


def test_a_file_of_another_place_is_refused_with_what_it_covers():
    with pytest.raises(ValueError, match=r"hills.tif: .* 10.0000000.* latitudes 47\.39"):
        TrueGround(HILLS, GeoPoint(10.0, 10.0))


def test_the_node_and_the_vehicle_find_the_same_hills_of_up_to_40_per_cent():
    ground, corner_m = TrueGround(HILLS, HOME), -100 - 150j
    heights_m = open_terrain(HILLS).read(LocalFrame(HOME), corner_m, 5.0, 64).result()
    true_m = [[ground(corner_m + 5 * complex(i, j)) for j in range(64)] for i in range(64)]
    np.testing.assert_allclose(heights_m - ground.home_amsl_m, true_m, atol=0.01)
    assert np.hypot(*np.gradient(heights_m, 5.0)).max() == pytest.approx(0.4, abs=0.015)


def test_damage_is_told_with_the_files_name(tmp_path):
    path = write_tiff(tmp_path / "ground.tif", compress="deflate", blockysize=8)
    content = bytearray(path.read_bytes())
    content[len(content) // 2 : len(content) // 2 + 1500] = bytes(1500)
    path.write_bytes(content)
    with pytest.raises(ValueError, match=r"ground.tif: .*damaged"):
        TrueGround(path, HOME)
