import json
import math

import pytest

from esd_planner.airspace.airspace import Airspace
from esd_planner.files.zones import read_zones
from esd_planner.model.frames import GeoPoint, LocalFrame
from esd_planner.model.zones import MAX_CORNERS, MAX_POLYGONS, Zone, Zones

OPEN = [[8.54, 47.39], [8.55, 47.39], [8.55, 47.4], [8.54, 47.4]]
SQUARE = [*OPEN, OPEN[0]]
HOLE = [[8.541, 47.391], [8.542, 47.391], [8.542, 47.392], [8.541, 47.391]]
EXPECTED = Zone("Zürich", (tuple(GeoPoint(lat, lon) for lon, lat in OPEN),), 2.5)


def polygon(*rings):
    return {"type": "Polygon", "coordinates": list(rings or [SQUARE])}


def feature(geometry=None, **properties):
    properties = properties or {"name": "Zürich", "weight": 2.5}
    return {"type": "Feature", "properties": properties, "geometry": geometry or polygon()}


def collection(*features, **members):
    return {"type": "FeatureCollection", "features": list(features), **members}


def crs(name):
    return {"type": "name", "properties": {"name": name}}


@pytest.fixture
def save(tmp_path):
    def save(document, encoding="utf-8"):
        text = document if isinstance(document, str) else json.dumps(document, ensure_ascii=False)
        path = tmp_path / "zones.geojson"
        path.write_text(text, encoding=encoding)
        return path

    return save


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(save, encoding):
    assert read_zones(save(collection(feature()), encoding), None).priority == (EXPECTED,)


@pytest.mark.parametrize(
    "document",
    [
        feature(),
        [feature()],
        collection(feature(), crs=crs("urn:ogc:def:crs:OGC:1.3:CRS84")),
        feature(polygon(OPEN)),
        feature(polygon([OPEN[0], *SQUARE])),
        feature(polygon([[*corner, 488.0] for corner in SQUARE])),
        feature(polygon([[str(value) for value in corner] for corner in SQUARE])),
        feature({"type": "MultiPolygon", "coordinates": [[SQUARE]]}),
        feature({"type": "GeometryCollection", "geometries": [polygon()]}),
        feature(Name=" Zürich", WEIGHT="2,5"),
    ],
)
def test_other_spellings_give_the_same_zone(save, document):
    assert read_zones(save(document), None).priority == (EXPECTED,)


def test_a_bare_no_fly_polygon_keeps_its_hole_and_needs_no_weight(save):
    [zone] = read_zones(None, save(polygon(SQUARE, HOLE))).no_fly
    assert (zone.name, [len(ring) for ring in zone.rings]) == ("feature 1", [4, 3])


@pytest.mark.parametrize("east_deg", [-179.99, 180.01])
def test_a_zone_may_straddle_longitude_180(save, east_deg):
    ring = [[179.99, -17], [east_deg, -17], [east_deg, -16.99], [179.995, -16.995], [179.99, -16.9]]
    [zone] = read_zones(None, save(polygon(ring))).no_fly
    on_the_meridian = LocalFrame(GeoPoint(-16.999, 180.0))
    assert not Airspace(Zones(no_fly=(zone,))).in_frame(on_the_meridian).allows(0j)


ROUND = [
    [8.5 + 0.01 * math.cos(turn), 47 + 0.01 * math.sin(turn)]
    for turn in (math.tau * k / (MAX_CORNERS + 1) for k in range(MAX_CORNERS + 1))
]
REFUSED = {
    r"feature 2 \('Zürich'\) crosses itself near \[8.5450000, 47.3950000\]": collection(
        feature(), feature(polygon([OPEN[0], OPEN[2], OPEN[1], OPEN[3]]))
    ),
    "hole lies outside shell": feature(polygon(HOLE, [[9, 47], [9.1, 47], [9, 47.1]])),
    "fewer than three different corners": feature(polygon([OPEN[0], OPEN[1], OPEN[0]])),
    "look swapped": feature(polygon([[-35.3, 149.1], [-35.4, 149.1], [-35.4, 149.2]])),
    "not degrees": feature(polygon([[465000, 5249000], [465100, 5249000], [465000, 5249100]])),
    r"corner \[nan, 47\]": feature(polygon([[math.nan, 47], *OPEN])),
    r"corner \[8.5\]": feature(polygon([[8.5], *OPEN])),
    r"corner 8.54; it must be \[longitude, latitude\]": feature(polygon(*SQUARE)),
    "EPSG::3857.*export it as EPSG:4326": collection(feature(), crs=crs("EPSG::3857")),
    "is a 'Point'; draw it as a Polygon": feature({"type": "Point", "coordinates": OPEN[0]}),
    "feature 1 has no geometry": {"type": "Feature", "geometry": None},
    "holds no polygons": collection(),
    "not JSON.*line 2": '{"type":\n}',
    "nested too deeply": "[" * 100_000,
    "'feature 1' has no weight": feature(wieght=2),
    "weight 0; it must be a number from 0.001 to 1000": feature(weight=0),
    "weight 'high'": feature(weight="high"),
    "weight True": feature(weight=True),
    "weight nan": feature(weight=math.nan),
    "weight '1,500'": feature(weight="1,500"),
    "101 polygons.*limit is 100": collection(*[feature()] * (MAX_POLYGONS + 1)),
    "2,001 corners.*limit": feature(polygon(ROUND)),
    "km across; the limit is 200 km": feature(polygon([*OPEN[:2], [8.55, 4.74]])),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_bad_file_is_refused_with_its_cause(save, message):
    with pytest.raises(ValueError, match=f"zones.geojson: .*{message}"):
        read_zones(save(REFUSED[message]), None)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ValueError, match=r"absent\.json: cannot be read"):
        read_zones(None, tmp_path / "absent.json")
