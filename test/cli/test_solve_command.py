import json
import math
from itertools import combinations

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from pyproj import Geod
from support.triangles import isosceles

from esd_planner import service_distance, solve
from esd_planner.analysis.plots import BLUE, RED
from esd_planner.cli.main import main
from esd_planner.placement.solve import METHODS

MESH = (0, 0), (120, 0), (30, 90)
TYPED = ["0,0", "120,0", "30,90"]
SYDNEY = -33.857, 151.214
EARTH = Geod(ellps="WGS84")


@pytest.fixture
def figures(capsys):
    def run(*words):
        assert main(["solve", *map(str, words), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def on_earth(point, origin=SYDNEY):
    return EARTH.fwd(*origin[::-1], math.degrees(math.atan2(*point)), math.hypot(*point))[1::-1]


def metres_apart(first, second):
    return EARTH.inv(*first[::-1], *second[::-1])[2]


def in_degrees(origin=SYDNEY):
    return ["--latlon", *("{},{}".format(*on_earth(point, origin)) for point in MESH)]


def zone_file(path, west, south, east, north, **properties):
    corners = (west, south), (east, south), (east, north), (west, north), (west, south)
    geometry = {"type": "Polygon", "coordinates": [[on_earth(at)[::-1] for at in corners]]}
    path.write_text(json.dumps({"type": "Feature", "properties": properties, "geometry": geometry}))
    return path


def test_the_table_has_the_optimum_beside_the_centres(capsys):
    assert main(["solve", *("{},{}".format(*point) for point in isosceles(0.1))]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert rows[1] == ["optimum", "0.000", "37.549", "32.832", "m"]
    assert [row[0] for row in rows[2:6]] == ["incenter", "circumcenter", "centroid", "mesh"]
    assert rows[4][1:3] == ["0.000", "33.333"]
    assert sum(row[:2] == ["worst", "point"] for row in rows) == 3


def test_json_has_the_librarys_figures(figures):
    found, best = figures(*TYPED), solve(MESH)
    assert (found["point"], found["distance_m"]) == (list(best.point), best.distance)
    assert found["worst_points"] == [list(point) for point in best.worst_points]
    assert found["mesh_alone_m"] == service_distance(MESH, None)
    assert found["centres"]["centroid"]["point"] == pytest.approx([50, 30])
    assert found["centres"]["centroid"]["distance_m"] == pytest.approx(
        service_distance(MESH, (50, 30))
    )


@pytest.mark.parametrize(
    "words",
    [
        ["-60,-5", "60,-5", "-30,85"],
        ["-60", "-5", "60", "-5", "-30", "85"],
        ["-60,", "-5", "60,", "-5", "-30,", "85"],
        ["[(-60, -5), (60, -5), (-30, 85)]"],
        ["−60,−5; 6e1,−5.0; −30,+85"],
    ],
)
def test_points_as_people_type_them(figures, words):
    assert figures(*words)["point"] == pytest.approx(np.subtract(solve(MESH).point, (60, 5)))


@pytest.mark.parametrize("origin", [SYDNEY, (85.0, -40.0), (10.0, 179.9995), (0.0, 0.0)])
def test_degrees_give_the_same_optimum_anywhere(figures, origin):
    found, best = figures(*in_degrees(origin)), solve(MESH)
    assert found["coordinates"] == ["latitude_deg", "longitude_deg"]
    assert metres_apart(found["point"], on_earth(best.point, origin)) < 1e-3
    assert found["distance_m"] == pytest.approx(best.distance, abs=1e-3)


def test_degrees_without_the_option_get_a_hint(capsys):
    assert main(["solve", *in_degrees()[1:]]) == 0
    assert "add --latlon" in capsys.readouterr().err


@pytest.mark.parametrize("method", METHODS)
def test_every_method(figures, method):
    mesh = (0, 100), (-40, 0), (40, 0)
    found = figures(str(mesh), "--method", method, *["--grid-step", 7] * (method == "exhaustive"))
    assert found["point"] == list(solve(mesh, method=method, grid_step=7).point)


def test_reach_and_heights(figures):
    found = figures(*TYPED, "--reach", "1,1,1.5,1", "--heights", "40,40,60,20")
    best = solve(MESH, reach=(1, 1, 1.5, 1), heights=(40, 40, 60, 20))
    assert found["distance_m"] == pytest.approx(best.distance)
    assert found["distance_m"] * 0.995 <= found["lower_bound_m"] <= found["distance_m"]


def test_a_no_fly_zone_moves_the_point_out_by_the_margin(figures, tmp_path):
    zone = zone_file(tmp_path / "tower.geojson", 40, 20, 60, 40)
    found = figures(*in_degrees(), "--no-fly-zones", zone, "--margin", 3)
    azimuth_deg, _, distance_m = EARTH.inv(*SYDNEY[::-1], *found["point"][::-1])
    azimuth = math.radians(azimuth_deg)
    offset = abs(distance_m * np.array([math.sin(azimuth), math.cos(azimuth)]) - (50, 30))
    assert math.hypot(*(offset - 10).clip(0, None)) == pytest.approx(3, abs=0.1)
    assert found["centres"]["centroid"]["allowed"] is False


def test_a_priority_zone_draws_the_point_toward_it(figures, tmp_path):
    zone = zone_file(tmp_path / "gate.geojson", 65, -5, 80, 10, weight=3)
    plain, weighted = figures(*in_degrees()), figures(*in_degrees(), "--priority-zones", zone)
    gate = on_earth((72, 3))
    assert metres_apart(weighted["point"], gate) < metres_apart(plain["point"], gate) - 10


def test_a_team_serves_better_and_keeps_apart(figures):
    found = figures(*TYPED, "--team", 2, "--separation", 45)
    assert found["distance_m"] < solve(MESH).distance - 1
    assert [math.dist(*pair) > 44.99 for pair in combinations(found["points"], 2)] == [True]


def test_the_picture_shows_the_optimum_and_replaces_no_file_unasked(figures, tmp_path):
    path = tmp_path / "optimum.png"
    path.write_text("mine")
    assert figures(*TYPED, "--picture", path)["picture"] == str(tmp_path / "optimum-2.png")
    assert path.read_text() == "mine"
    assert figures(*TYPED, "--picture", path, "--overwrite")["picture"] == str(path)
    for colour in (BLUE, RED):
        assert (abs(imread(path)[..., :3] - to_rgb(colour)).max(axis=2) < 0.02).sum() > 100


@pytest.mark.parametrize(
    "words",
    [
        ["0,0", "50,0", "100,0"],
        ["0,0", "30,30", "100,100"],
        ["5,5", "5,5", "5,5"],
        [*in_degrees(), "--team", 2, "--heights", "30,30,40,20"],
    ],
)
@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
def test_any_mesh_can_be_drawn(figures, tmp_path, words):
    found = figures(*words, "--picture", tmp_path / "mesh.svg")
    assert f"Service distance {found['distance_m']:.2f} m" in (tmp_path / "mesh.svg").read_text()


def test_zones_are_drawn(figures, tmp_path):
    no_fly = zone_file(tmp_path / "tower.geojson", 40, 20, 60, 40)
    priority = zone_file(tmp_path / "gate.geojson", 65, -5, 80, 10, weight=3)
    picture = tmp_path / "zones.svg"
    figures(
        *in_degrees(), "--no-fly-zones", no_fly, "--priority-zones", priority, "--picture", picture
    )
    assert all(text in picture.read_text() for text in ("no-fly zone", "priority zone", "×3"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["0,0", "1,0"], "give three points"),
        (["0,0,30", "120,0,30"], "give three points"),
        (["0,5", "0,5", "120,5", "0,5", "30,5", "90,5"], "a point for decimals"),
        (["0,0", "1,0", "0,x"], "'x' in the points is not a number"),
        (["0,0", "1,0", "nan,1"], "must be finite"),
        (["--latlon", "0,0", "0.001,0", "nan,0"], "point 3"),
        (["--latlon", "151.2,-33.8", "151.3,-33.8", "151.2,-33.9"], "latitude first"),
        (["--latlon", "-33.8,151.2", "33.8,151.2", "-33.9,151.2"], "lost sign"),
        (["0,0", "100,0", "50,10", "--method", "paper"], "obtuse"),
        ([*TYPED, "--method", "exhaustive", "--grid-step", "0"], "grid_step is 0"),
        ([*TYPED, "--reach", "1,1,1"], "reach"),
        ([*TYPED, "--heights", "1,1,1,-1"], "heights"),
        ([*TYPED, "--team", "7"], "from 1 to 6"),
        ([*TYPED, "--team", "2", "--method", "centroid"], "places one UAV"),
        ([*TYPED, "--separation", "20"], "--separation needs --team"),
        ([*TYPED, "--margin", "5"], "--margin needs --no-fly-zones"),
        ([*TYPED, "--grid-step", "5"], "--grid-step needs --method exhaustive"),
        ([*TYPED, "--no-fly-zones", "zones.geojson"], "add --latlon"),
        ([*in_degrees(), "--no-fly-zones", "missing.geojson"], "missing.geojson"),
        ([*TYPED, "--picture", "notes.txt"], "must end in .png"),
    ],
)
def test_bad_input_gets_one_line_that_names_the_cause(capsys, words, message):
    assert main(["solve", *words]) == 2
    printed = capsys.readouterr()
    assert printed.out == ""
    assert message in printed.err
    assert printed.err.count("\n") == 1
