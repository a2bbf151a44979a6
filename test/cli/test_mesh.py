"""`esd-planner mesh`. The cover is judged from its files, by geodesics and in degrees."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from matplotlib.path import Path as Outline
from pyproj import Geod
from scipy.spatial import Delaunay

from esd_planner.cli.main import main
from esd_planner.files.tracks import read_tracks

WGS84 = Geod(ellps="WGS84")
ZURICH = (8.5456, 47.3977)

SQUARE = [0j, 600, 600 + 600j, 600j]
HORSESHOE = [0j, 900, 900 + 900j, 750 + 900j, 750 + 150j, 150 + 150j, 150 + 900j, 900j]
LAKE = [120 + 120j, 480 + 120j, 480 + 480j, 120 + 480j]
REGIONS = {
    "square": [[SQUARE]],
    "horseshoe": [[HORSESHOE]],
    "lake": [[SQUARE, LAKE]],
    "islands": [[SQUARE], [[3000, 3200, 3100 + 200j]]],
    "road": [[[0j, 1500 + 700j, 1500 + 704j, 4j]]],
    "yard": [[[0j, 10, 10j]]],
}


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # The search for the fewest stations only chooses among covers.
    monkeypatch.setattr("esd_planner.fleet.hexagons._SEARCH_EFFORT", 300)


def write_region(polygons_m, origin=ZURICH):
    """Return the polygons in degrees, with longitudes that run on past 180."""

    def degrees(at_m):
        longitude, latitude, _ = WGS84.fwd(*origin, 90 - np.angle(at_m, deg=True), abs(at_m))
        return [origin[0] + math.remainder(longitude - origin[0], 360), latitude]

    polygons = [[[*map(degrees, ring + ring[:1])] for ring in rings] for rings in polygons_m]
    Path("region.geojson").write_text(json.dumps({"type": "MultiPolygon", "coordinates": polygons}))
    return polygons


def mesh(*words):
    return main(["mesh", "region.geojson", *map(str, words)])


def stations():
    features = json.loads(Path("stations.geojson").read_text())["features"]
    return {each["properties"]["name"]: each["geometry"]["coordinates"] for each in features}


def ground_of(polygons):
    """Points all over the polygons, and along every edge."""
    random, points = np.random.default_rng(5), []
    for outline, *holes in (map(np.array, rings) for rings in polygons):
        inner = random.uniform(outline.min(axis=0), outline.max(axis=0), (1500, 2))
        inner = inner[Outline(outline).contains_points(inner)]
        for hole in holes:
            inner = inner[~Outline(hole).contains_points(inner)]
        edges = (np.linspace(ring[:-1], ring[1:], 60).reshape(-1, 2) for ring in (outline, *holes))
        points += [inner, *edges]
    return np.concatenate(points)


def distances_m(these, those):
    ends = np.broadcast_arrays(*np.array(these).T[:, :, None], *np.array(those).T[:, None, :])
    return WGS84.inv(*(end.ravel() for end in ends))[2].reshape(ends[0].shape)


@pytest.mark.parametrize(
    ("region", "origin", "scale"),
    [
        *((region, ZURICH, 1) for region in REGIONS),
        ("horseshoe", (179.996, -16.8), 1),
        ("horseshoe", (20.0, 85.0), 1),
        # Humble's Shapely takes minutes to fit a rectangle to so many corners.
        pytest.param("square", (20.0, 70.0), 300, marks=pytest.mark.long),
    ],
)
def test_every_point_is_covered_by_a_hexagonal_mesh_that_keeps_to_the_region(region, origin, scale):
    polygons_m = [[[scale * at for at in ring] for ring in rings] for rings in REGIONS[region]]
    ground, radius_m = ground_of(write_region(polygons_m, origin)), 70.0 * scale
    assert mesh("--radius", radius_m) == 0
    places = list(stations().values())
    to_ground_m = distances_m(ground, places)
    assert to_ground_m.min(axis=1).max() <= radius_m + 0.01
    if region != "yard":  # There, two more stations only complete a triangle.
        assert to_ground_m.min(axis=0).max() <= 1.05 * radius_m
    assert len(places) >= 3
    to_neighbour_m = np.sort(distances_m(places, places))[:, 1]
    assert to_neighbour_m == pytest.approx(math.sqrt(3) * radius_m, rel=1e-3)


def test_a_large_region_takes_little_more_than_its_area_in_hexagons(capsys):
    write_region([[SQUARE]])
    assert mesh("--radius", 10, "--json") == 0
    figures = json.loads(capsys.readouterr().out)
    assert figures["region_area_m2"] == pytest.approx(600**2, rel=1e-3)
    assert figures["count"] == len(stations())
    assert 1.0 < figures["count"] * 1.5 * math.sqrt(3) * 10**2 / 600**2 < 1.07


def test_enclose_puts_every_point_inside_a_triangle_of_neighbours():
    ground = ground_of(write_region([[HORSESHOE]]))
    assert mesh("--radius", 70, "--enclose") == 0
    places = np.array(list(stations().values()))
    stretch = (math.cos(math.radians(ZURICH[1])), 1.0)
    triangles = Delaunay((places - ZURICH) * stretch)
    found = triangles.find_simplex((ground - ZURICH) * stretch, tol=1e-3)
    assert found.min() >= 0
    for corners in places[triangles.simplices[np.unique(found)]]:
        assert distances_m(corners, corners).max() == pytest.approx(70 * math.sqrt(3), abs=0.01)


@pytest.mark.parametrize("drift_m", [0, 20])
def test_the_tracks_start_on_the_stations_and_drift_no_further_than_asked(drift_m):
    write_region([[LAKE]])
    assert mesh("--radius", 100, "--drift", drift_m, "--duration", 30) == 0
    tracks, places = read_tracks(["stations.csv"]), stations()
    assert (set(tracks.names), tracks.duration_s) == (set(places), 30.0)
    for name, place in places.items():
        way = (tracks.position_at(name, time_s) for time_s in range(31))
        away_m = distances_m([place], [(at.longitude_deg, at.latitude_deg) for at in way])[0]
        assert away_m[0] < 0.01
        assert 0.05 * drift_m <= away_m.max() <= drift_m + 0.01


def test_no_file_is_replaced_unasked(capsys):
    write_region([[SQUARE]])
    Path("stations.csv").write_text("mine")
    assert mesh("--radius", 200, "--picture", "mesh.png") == 0
    assert "Tracks: stations-2.csv" in capsys.readouterr().out
    assert Path("stations.csv").read_text() == "mine"
    assert Path("mesh.png").read_bytes().startswith(b"\x89PNG")
    assert mesh("--radius", 200, "--overwrite") == 0
    assert Path("stations.csv").read_bytes() == Path("stations-2.csv").read_bytes()


@pytest.mark.parametrize(
    ("outline_m", "words", "cause"),
    [
        (SQUARE, "--radius 0", "the radius is 0 m"),
        (SQUARE, "--radius nan", "the radius is nan m"),
        (SQUARE, "--radius 2", "more than 10,000 stations"),
        (SQUARE, "--radius 70 --drift -1", "the drift is -1 m"),
        (SQUARE, "--radius 70 --duration inf", "the duration is inf s"),
        (SQUARE, "--radius 70 --drift 5 --duration 80000", "the limit is 2,000,000"),
        (SQUARE, "--radius 70 --picture mesh.doc", "must end in .png"),
        (SQUARE, "--radius 70 --overwrite --stations region.geojson", "a name of their own"),
        (SQUARE, "--radius 70 --tracks stations.geojson", "a name of their own"),
        (SQUARE, "--radius 70 --tracks .", "--tracks is the folder"),
        ([0j, 600, 600j, 600 + 600j], "--radius 70", "crosses itself"),
        ([0j, 600, 900_000j], "--radius 70", "900 km across"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(capsys, outline_m, words, cause):
    write_region([[outline_m]])
    before = Path("region.geojson").read_bytes()
    assert mesh(*words.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert [path.read_bytes() for path in Path().iterdir()] == [before]
