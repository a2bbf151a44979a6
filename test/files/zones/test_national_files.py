"""Of a file too large or too faulty to use whole, the zones within reach count, and only they."""

import cmath
import json
import math

import pytest
from shapely.geometry import Polygon
from support.files import zone_files as files
from support.flights import TRIANGLE, Flight
from support.zones import FRAME, box

from esd_planner.airspace.airspace import Airspace
from esd_planner.cli.main import main
from esd_planner.files.zones import open_zones
from esd_planner.fleet.centre import Centre
from esd_planner.fleet.settings import CentreSettings
from esd_planner.flights.tracks import Tracks
from esd_planner.guidance.guidance import Guidance
from esd_planner.model.frames import GeoPoint, LocalFrame
from esd_planner.model.settings import Settings
from esd_planner.model.states import State
from esd_planner.model.vehicle import Circle, Firmware
from esd_planner.model.zones import MAX_CORNERS, Zones
from esd_planner.sim.closed_loop import Aircraft, Fleet, safe_vehicle
from esd_planner.sim.poses import PoseChannel

ON_THE_OPTIMUM = box(55, 35, 80, 65)
REACH = [Circle(FRAME.origin, 1000.0)]


def zones_around(source, reach):
    return Airspace.of(source, 0.0).within(reach).zones


def is_barred(at_m):
    return 55 < at_m.real < 80 and 35 < at_m.imag < 65


def crossed(at_m):
    return [at_m + corner for corner in (0, 100 + 100j, 100, 100j)]


@pytest.fixture
def national(tmp_path):
    def national(*near):
        """Those shapes, 300 sound zones far away, and there too three that are not."""
        far = [
            files.polygon(box(x, y, x + 500, y + 500))
            for x in range(20_000, 50_000, 1000)
            for y in range(0, 10_000, 1000)
        ]
        line = {"type": "LineString", "coordinates": files.lon_lat([-30_000, -31_000])}
        torn = files.polygon(box(0, 40_000, 100, 40_100))
        torn["coordinates"][0][1] = [None, None]
        shapes = [*near, *far, files.polygon(crossed(-20_000)), line, torn]
        zones = (files.ed269_zone(shape, f"Z{number}") for number, shape in enumerate(shapes))
        (tmp_path / "national.json").write_bytes(files.ed269(*zones))
        return tmp_path / "national.json"

    return national


def test_solve_gives_what_the_one_zone_alone_does(national, tmp_path, capsys):
    def solved(path):
        mesh = [str(FRAME.to_geo(at)).replace(" ", "") for at in TRIANGLE.values()]
        assert main(["solve", "--latlon", *mesh, "--no-fly-zones", str(path), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    (alone := tmp_path / "alone.json").write_text(json.dumps(files.polygon(ON_THE_OPTIMUM)))
    found = solved(national(files.polygon(ON_THE_OPTIMUM)))
    assert found["distance_m"] == pytest.approx(solved(alone)["distance_m"], abs=1e-4)
    assert found["distance_m"] > solved(national())["distance_m"] + 1.0


@pytest.mark.parametrize(
    ("near", "cause"),
    [
        ([files.polygon(crossed(900))], r"zone 1 \('Z0'\) crosses itself"),
        ([{"type": "Point", "coordinates": files.lat_lon(3000)[::-1]}], "zone 1 .* is a 'Point'"),
        ([files.polygon([0, 100, 500_000j])], "'Z0' is 500 km across"),
        (
            [files.polygon(box(9 * n, 0, 9 * n + 5, 5)) for n in range(101)],
            "has 101 polygons within",
        ),
    ],
)
def test_a_fault_within_reach_is_refused(national, near, cause):
    atlas = open_zones(None, national(*near))
    with pytest.raises(ValueError, match=f"national.json: {cause}"):
        zones_around(atlas, REACH)


def test_a_zone_that_nothing_places_refuses_the_file(national):
    with pytest.raises(ValueError, match=r"zone 1 .* these are not degrees"):
        open_zones(None, national({"type": "Polygon", "coordinates": [[[2.6e6, 1.2e6]] * 4]}))


def test_a_fault_in_the_file_of_one_site_is_refused_at_once(tmp_path):
    zones = [files.polygon(ON_THE_OPTIMUM), files.polygon(crossed(3000))]
    (tmp_path / "site.json").write_text(json.dumps(zones))
    with pytest.raises(ValueError, match="feature 2 crosses itself"):
        open_zones(None, tmp_path / "site.json")


def test_another_countrys_file_is_refused(national):
    with pytest.raises(ValueError, match=r"has no zone within 50 km of 8\.5000, 47\.4000"):
        zones_around(open_zones(None, national()), [Circle(GeoPoint(8.5, 47.4), 1000.0)])


def test_a_vast_zone_counts_where_it_is_within_reach(national):
    rim = [150_500 + cmath.rect(150_000, math.tau * step / 5000) for step in range(5000)]
    allows = (
        Airspace(zones_around(open_zones(None, national(files.polygon(rim))), REACH))
        .in_frame(FRAME)
        .allows
    )
    assert [allows(x) for x in (499, 501, 999)] == [True, False, False]


def test_outlines_with_too_many_corners_grow_a_little_and_never_shrink(national):
    rim = [
        cmath.rect(300 + 20 * math.sin(step / 20) + step % 2 / 5, math.tau * step / 6000)
        for step in range(6000)
    ]
    zones = zones_around(open_zones(None, national(files.polygon(rim))), REACH)
    [shape], drawn = (
        Airspace(zones).in_frame(FRAME).no_fly,
        Polygon([(at.real, at.imag) for at in rim]),
    )
    assert len(zones.no_fly[0].rings[0]) <= MAX_CORNERS
    assert shape.contains(drawn)
    assert drawn.buffer(0.25).contains(shape)
    assert zones.notes[-1].endswith("grown by about 0.2 m")


def test_zones_are_found_across_longitude_180(tmp_path):
    def square(x):
        return {"type": "Polygon", "coordinates": [[[x, -17], [x + 0.002, -17], [x, -16.998]]]}

    (path := tmp_path / "a.json").write_text(
        json.dumps([square(179 + n / 250) for n in range(150)] + [square(-179.999)])
    )
    [zone] = zones_around(open_zones(None, path), [Circle(GeoPoint(-17, 179.999), 500.0)]).no_fly
    beyond = LocalFrame(GeoPoint(-16.9995, -179.9985))
    assert not Airspace(Zones(no_fly=(zone,))).in_frame(beyond).allows(0j)


@pytest.mark.long
def test_guidance_takes_the_zones_in_range_once_it_knows_home(national):
    atlas = open_zones(None, national(files.polygon(ON_THE_OPTIMUM), files.polygon(crossed(3000))))
    flight = Flight(home=FRAME.origin, zones=atlas, auto_start=True, altitude=5.0)
    flight.reach(State.TRACKING)
    flight.run(30.0)
    assert is_barred(flight.optimum_m())
    assert not any(is_barred(FRAME.to_local(step.truth.position)) for step in flight.steps)
    assert abs(flight.position_m - flight.optimum_m()) < 25.0
    events = [event for step in flight.steps for event in step.decision.events]
    assert sum("1 of its 305 no-fly zones are within reach" in event for event in events) == 1

    flight.change(max_range=3000.0)
    flight.reach(State.FAULT, within_s=1.0)
    assert "zone 2 ('Z1') crosses itself" in flight.decision.reason
    assert len(flight.decision.zones.no_fly) == 1
    flight.change(max_range=1000.0)
    flight.reach(State.TRACKING, within_s=1.0)


def test_guidance_does_not_take_off_with_a_faulty_zone_in_range(national):
    flight = Flight(
        home=FRAME.origin,
        zones=open_zones(None, national(files.polygon(crossed(500)))),
        auto_start=True,
    )
    flight.run(20.0)
    assert (flight.state, flight.vehicle.armed) == (State.WAITING, False)
    assert "crosses itself" in flight.decision.reason


def test_guidance_stays_inside_a_files_inclusion_fence(tmp_path):
    (tmp_path / "a.plan").write_bytes(files.plan([(True, box(-50, -50, 50, 200))]))
    flight = Flight(
        home=FRAME.origin,
        zones=open_zones(None, tmp_path / "a.plan"),
        auto_start=True,
        altitude=5.0,
        method="centroid",
    )
    flight.reach(State.TRACKING)
    easts_m = [FRAME.to_local(step.truth.position).real for step in flight.run(30.0)]
    assert flight.optimum_m().real > 60.0
    assert 40.0 < max(easts_m) < 50.0


@pytest.mark.long
def test_the_control_centre_plans_with_the_zones_around_its_mesh(national):
    atlas = open_zones(None, national(files.polygon(ON_THE_OPTIMUM)))
    tracks = Tracks.from_samples({name: [(0.0, FRAME.to_geo(at))] for name, at in TRIANGLE.items()})
    settings = Settings(control="centralized", auto_start=True, altitude=5.0)
    centre = Centre(CentreSettings.like(settings), tracks.names, zones=atlas)
    centre.set_incident("fire", FRAME.to_geo(60 + 50j))
    aircraft = Aircraft(
        Guidance(settings, tracks.names, zones=atlas), safe_vehicle(Firmware.PX4, FRAME.origin)
    )
    fleet = Fleet(centre, {"uav4": aircraft})
    *_, last = fleet.fly(tracks.stretch(0.0, 1.0), PoseChannel(), settings)
    allows = Airspace(fleet.situation.zones).in_frame(FRAME).allows
    assert not allows(67 + 50j)
    assert allows(FRAME.to_local(fleet.situation.plans["uav4"].optimum.position))
    assert (
        last["uav4"].truth.position.distance_m(fleet.situation.plans["uav4"].optimum.position) < 1.0
    )


@pytest.mark.long
def test_names_stay_text_in_the_report(national, tmp_path, capsys):
    name = "</script><img src=x onerror=alert(1)>"
    path = national(files.polygon(ON_THE_OPTIMUM))
    path.write_bytes(path.read_bytes().replace(b'"Z0"', json.dumps(f"{name}$^$\x1b[2J").encode()))
    rows = "".join(f"0,{uav},{FRAME.to_geo(at)}\n" for uav, at in TRIANGLE.items())
    (tmp_path / "still.csv").write_text("time,uav,lat,lon\n" + rows)
    outputs = ["-o", str(tmp_path / "a.html"), "--picture", str(tmp_path / "a.png")]
    options = ["--duration", "1", "--set", "altitude=2", "--no-fly-zones", str(path), *outputs]
    assert main(["replay", str(tmp_path / "still.csv"), *options]) == 0
    assert "\x1b" not in capsys.readouterr().out
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "onerror=alert(1)" in page
    assert "<img" not in page
