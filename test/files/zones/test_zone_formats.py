"""Each format gives the zone that was drawn, or says why it cannot."""

import cmath
import json
import math
import os
import zipfile
from pathlib import Path

import pytest
from pymavlink import mavwp
from pymavlink.dialects.v20 import common as mavlink
from support.files import zone_files as files
from support.zones import FRAME, box

from esd_planner.airspace.airspace import Airspace
from esd_planner.cli.main import main
from esd_planner.files.record.schema import zones_from_json, zones_to_json
from esd_planner.files.zones import read_zones
from esd_planner.files.zones.formats import read_polygons

SAMPLES = Path(__file__).parents[1] / "samples/zones"
SQUARE, FIELD = box(10, 10, 30, 30), box(-100, -100, 200, 200)
CENTRE_M, RADIUS_M = 50 + 20j, 30.48
MESH = "47.3983157,8.5458154 47.3974819,8.5449977 47.3973804,8.5464833"


@pytest.fixture
def save(tmp_path):
    def save(content):
        """The name says nothing of the format."""
        (tmp_path / "zones.txt").write_bytes(content)
        return tmp_path / "zones.txt"

    return save


def corners_m(ring):
    return pytest.approx([FRAME.to_local(at) for at in ring], abs=0.02)


@pytest.mark.parametrize("sample", [*sorted(p.name for p in SAMPLES.iterdir()), "kmz"])
def test_each_sample_gives_the_same_optimum(save, capsys, sample):
    kml = (SAMPLES / "square.kml").read_bytes()
    path = save(files.kmz(kml) if sample == "kmz" else (SAMPLES / sample).read_bytes())
    assert main(["solve", "--latlon", *MESH.split(), "--no-fly-zones", str(path), "--json"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["distance_m"] == pytest.approx(44.954, abs=0.001)
    assert not err


PATH = files.kml_ring(SQUARE).replace("LinearRing", "LineString")
SQUARES = {
    "plan": (files.plan([(False, SQUARE)]), "fence polygon 1"),
    "waypoints": (files.waypoints([(False, SQUARE)]), "fence polygon 1"),
    "decimal commas": (files.waypoints([(False, SQUARE)]).replace(b".", b","), "fence polygon 1"),
    "poly": (files.point_list(*SQUARE, SQUARE[0]), "polygon 1"),
    "kml": (files.kml(files.kml_polygon(SQUARE)), "Zürich"),
    "kmz": (files.kmz(files.kml(files.kml_polygon(SQUARE)), name="files/a.KML"), "Zürich"),
    "a closed path": (files.kml(PATH), "Zürich"),
    "spaces after commas": (files.kml(PATH.replace(",", ", ")), "Zürich"),
    "a prefix that is not declared": (
        files.kml(PATH).replace(b"<Document", b'<Document xsi:schemaLocation="a b"'),
        "Zürich",
    ),
    "a blank line first, and padding": (b"\r\n" + files.kml(PATH) + bytes(99), "Zürich"),
    "kml in UTF-16": (
        files.kml(PATH).decode().replace("UTF-8", "UTF-16").encode("utf-16"),
        "Zürich",
    ),
    "kml in a code page": (
        files.kml(PATH, name="Поле").decode().replace("UTF-8", "cp1251").encode("cp1251"),
        "Поле",
    ),
    "ed269": (files.ed269(files.ed269_zone(files.polygon(SQUARE))), "Zürich"),
    "its other list": (
        files.ed269(files.ed269_zone(files.polygon(SQUARE), name=None), key="UASZoneList"),
        "X1",
    ),
    "ed318": (files.ed318(files.polygon(SQUARE)), "Zürich"),
}


@pytest.mark.parametrize("kind", SQUARES)
def test_a_polygon_and_its_name_serve_as_a_zone_and_as_a_region(save, kind):
    content, name = SQUARES[kind]
    [zone], [region] = read_zones(None, save(content)).no_fly, read_polygons(save(content))
    assert (zone.name, corners_m(*zone.rings)) == (name, SQUARE)
    assert region.rings == zone.rings


def test_a_fence_that_pymavlink_saves_is_read(tmp_path):
    loader = mavwp.MAVWPLoader()
    for at in SQUARE:
        command = mavlink.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION
        place = files.lat_lon(at)
        loader.add(
            mavlink.MAVLink_mission_item_message(0, 0, 0, 0, command, 0, 0, 4, 0, 0, 0, *place, 0)
        )
    loader.save(str(tmp_path / "fence"))
    [zone] = read_zones(None, tmp_path / "fence").no_fly
    assert [FRAME.to_local(at) for at in zone.rings[0]] == pytest.approx(SQUARE, abs=0.1)


def ed269_circle(radius, unit):
    shape = {"type": "Circle", "center": files.lat_lon(CENTRE_M)[::-1], "radius": radius}
    return files.ed269(files.ed269_zone(shape, unit=unit))


CIRCLES = {
    "plan": (files.plan(circles=[(False, CENTRE_M, RADIUS_M)]), False),
    "plan, inclusion": (files.plan(circles=[(True, CENTRE_M, RADIUS_M)]), True),
    "waypoints": (files.waypoints(circles=[(False, CENTRE_M, RADIUS_M)]), False),
    "waypoints, inclusion": (files.waypoints(circles=[(True, CENTRE_M, RADIUS_M)]), True),
    "ed269 in metres": (ed269_circle(RADIUS_M, "M"), False),
    "ed269 in feet": (ed269_circle(100, "FT"), False),
    "ed318": (files.ed318(files.ed318_circle(CENTRE_M, RADIUS_M)), False),
}


@pytest.mark.parametrize("kind", CIRCLES)
def test_a_circle_errs_to_the_safe_side_by_under_5_cm(save, kind):
    content, inclusion = CIRCLES[kind]
    allows = Airspace(read_zones(None, save(content))).in_frame(FRAME).allows
    outward = -1 if inclusion else 1
    for degrees in range(360):
        barred_m, free_m = (
            CENTRE_M + cmath.rect(RADIUS_M + outward * by_m, math.radians(degrees))
            for by_m in (-0.001, 0.05)
        )
        assert (allows(barred_m), allows(free_m)) == (False, True)


@pytest.mark.parametrize("write", [files.plan, files.waypoints])
def test_an_inclusion_fence_keeps_the_aircraft_in_and_is_the_region(save, write):
    path = save(write([(True, FIELD), (False, SQUARE), (False, box(50, 50, 60, 60))]))
    zones = read_zones(None, path)
    assert (len(zones.no_fly), corners_m(*zones.keep_in[0].rings)) == (2, FIELD)
    allows = Airspace(zones).in_frame(FRAME).allows
    assert [*map(allows, (0j, 20 + 20j, 300))] == [True, False, False]
    assert "must stay inside the inclusion fence" in zones.notes[0]
    assert zones_from_json(json.loads(json.dumps(zones_to_json(zones)))) == zones
    assert [each.rings for each in read_polygons(path)] == [zones.keep_in[0].rings]


def test_a_fen_is_a_return_point_and_an_inclusion_fence(save):
    zones = read_zones(None, save(files.point_list(0j, *FIELD, FIELD[0])))
    assert (zones.no_fly, corners_m(*zones.keep_in[0].rings)) == ((), FIELD)


def test_kml_has_holes_parts_and_weights_and_counts_what_is_no_area(save):
    weight = '<ExtendedData><Data name="Weight"><value>2.5</value></Data></ExtendedData>'
    parts = files.kml_polygon(FIELD, SQUARE) + files.kml_polygon(box(300, 0, 310, 10))
    pin = "<Point><coordinates>8.5,47.4</coordinates></Point>"
    zones = read_zones(
        save(files.kml(f"{weight}<MultiGeometry>{parts}</MultiGeometry>", pin)), None
    )
    assert [(len(zone.rings), zone.weight) for zone in zones.priority] == [(2, 2.5), (1, 2.5)]
    assert zones.notes[0].endswith("left out 1 (pins, open paths and models)")


def test_a_zone_with_no_restriction_is_left_out_and_counted(save):
    free = files.ed269_zone(files.polygon(FIELD), restriction="NO_RESTRICTION")
    zones = read_zones(None, save(files.ed269(free, files.ed269_zone(files.polygon(SQUARE)))))
    assert len(zones.no_fly) == 1
    assert "left out 1 (zones with no restriction)" in zones.notes[0]


LINK = "<NetworkLink><Link><href>https://example.org/more.kml</href></Link></NetworkLink>"
REFUSED = {
    "is no file of zones. We read GeoJSON, QGroundControl's .plan, .* ED-318": b"Dear all,\n",
    "is no file of zones. We read GeoJSON": b'{"name": "site"}',
    "is no file of zones. We read": b"<gpx/>",
    "is empty": b"",
    "is a QGroundControl plan with no fence": files.plan(),
    "has a fence of version 1": files.plan().replace(b'"version": 2', b'"version": 1'),
    'must have "inclusion": true or false': SQUARES["plan"][0].replace(b"false", b'"no"'),
    "fence circle 1 has the radius 0": files.plan(circles=[(False, 0j, 0)]),
    "inclusion fences with no ground in common": files.plan(
        [(True, SQUARE), (True, box(0, 0, 5, 5))]
    ),
    "is a mission with no fence": files.waypoints(),
    "line 4 begins a polygon of 4 corners, which": SQUARES["waypoints"][0].rsplit(b"\n", 2)[0],
    "line 7 is .*; it must be a fence item": SQUARES["waypoints"][0][:-12],
    "fence command 5005": files.waypoints().replace(b"5000", b"5005"),
    "its last is not its first, so it may be cut off": files.point_list(*SQUARE),
    "has more than the limit of 100,000 lines": files.waypoints() + b"\n" * 100_000,
    "is not valid KML: it is cut off": SQUARES["kml"][0][:-20],
    "links to 'https://example.org/more.kml', which is not fetched": files.kml(PATH, more=LINK),
    "declares XML entities": b'<!DOCTYPE kml [<!ENTITY a "b">]><kml/>',
    "nested too deeply: the limit is 64": b"<kml>" + b"<Folder>" * 64,
    "is nested too deeply": b'{"coordinates": ' + b"[" * 10**6 + b"]" * 10**6 + b"}",
    "is a zip archive with no KML": files.kmz(b"", name="sheet.xml"),
    "is a damaged or locked zip archive": SQUARES["kmz"][0][:-30],
    "is packed by another method": files.kmz(SQUARES["kml"][0], zipfile.ZIP_BZIP2),
    "has the uomDimensions 'NM'": ed269_circle(1, "NM"),
    r"only 1 \(zones with no restriction\)": files.ed318(
        files.polygon(SQUARE), kind="NO_RESTRICTION"
    ),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_bad_file_is_refused_with_its_cause(save, message):
    with pytest.raises(ValueError, match=f"zones.txt: .*{message}"):
        read_zones(None, save(REFUSED[message]))


def test_sizes_past_their_limits_are_refused_unread(save):
    path = save(b"{")
    os.truncate(path, 500 * 10**9)
    with pytest.raises(ValueError, match="larger than the limit of 100 MB"):
        read_zones(None, path)
    with pytest.raises(ValueError, match="unpacks to over the limit of 100 MB"):
        read_zones(None, save(files.kmz(bytes(100_000_001))))
    with pytest.raises(ValueError, match="larger than the limit of 30 MB for a KMZ"):
        read_zones(None, save(files.kmz(bytes(30_000_000), zipfile.ZIP_STORED)))
