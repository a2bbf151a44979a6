"""Each format's heights and hours, as authorities and programs write them."""

import json
import math

import pytest
from support.files import zone_files as files
from support.files.zone_files import utc
from support.zones import box

from esd_planner.files.zones import read_zones
from esd_planner.model.extent import Extent, Reference

AGL, AMSL, WGS84 = Reference
CORNERS = box(10, 10, 30, 30)
SQUARE = files.polygon(CORNERS)
WEDNESDAY = "2026-07-01"


@pytest.fixture
def extents(tmp_path):
    def extents(content):
        (tmp_path / "zones").write_bytes(content)
        return [zone.extent for zone in read_zones(None, tmp_path / "zones").no_fly]

    return extents


@pytest.fixture
def ed269(extents):
    return lambda **given: extents(files.ed269(files.ed269_zone(SQUARE, **given)))[0]


def feature(geometry=SQUARE, **properties):
    return json.dumps({"type": "Feature", "geometry": geometry, "properties": properties}).encode()


def daily(days, start, end):
    return [{"permanent": "NO", "schedule": [{"day": days, "startTime": start, "endTime": end}]}]


def is_in_force(extent, text):
    return extent.begins_s(utc(text)) == utc(text)


@pytest.mark.parametrize(
    ("given", "bottom", "top"),
    [
        ({"lower": (150, "AGL"), "upper": (1200, "AMSL")}, (150, AGL), (1200, AMSL)),
        (
            {"lower": (500, "WGS84"), "upper": (1000, "agl"), "unit": "FT"},
            (152.4, WGS84),
            (304.8, AGL),
        ),
        ({"lower": ("0", "AGL"), "upper": (None, "AGL")}, None, None),
        ({"lower": (0, "AMSL"), "upper": (99999, "AMSL")}, None, None),
        ({"lower": ("SFC", None), "upper": ("UNL", None)}, None, None),
        ({"lower": ("60", "AGL"), "upper": ("120,5", "AGL")}, (60, AGL), (120.5, AGL)),
    ],
)
def test_ed269_heights(ed269, given, bottom, top):
    extent = ed269(**given)
    assert [each and (round(each[0], 6), each[1]) for each in (extent.bottom, extent.top)] == [
        bottom,
        top,
    ]
    assert not extent.height_doubt


@pytest.mark.parametrize(
    "given",
    [
        {"lower": (150, None), "upper": (None, None)},
        {"lower": (150, "QNH"), "upper": (None, None)},
        {"lower": (150, "AGL"), "upper": (300, "AGL"), "unit": None},
        {"lower": (300, "AGL"), "upper": (150, "AGL")},
        {"lower": (True, "AGL"), "upper": (math.nan, "AGL")},
        {"upper": (0, "AGL")},
        {"upper": ("FL65", "AMSL")},
    ],
)
def test_a_malformed_height_fills_all_heights_with_a_cause(ed269, given):
    extent = ed269(**given)
    assert (extent.bottom, extent.top, bool(extent.height_doubt)) == (None, None, True)


def test_each_volume_and_each_layer_has_its_own_heights(extents):
    zone = files.ed269_zone(SQUARE, upper=(50, "AGL"))
    zone["geometry"] += files.ed269_zone(SQUARE, lower=(50, "AGL"))["geometry"]
    low = {"upper": 50, "upperReference": "AGL", "lower": 0, "lowerReference": "AGL"}
    high = {**low, "lower": 50, "upper": 120, "uom": "m"}
    parts = [{**SQUARE, "layer": low}, SQUARE]
    collection = {"type": "GeometryCollection", "geometries": parts, "layer": high}
    wanted = [Extent(None, (50, AGL)), Extent((50, AGL), (120, AGL))]
    assert extents(files.ed269(zone)) == extents(feature(collection)) == wanted


def test_plain_geojson_keeps_either_formats_properties(extents, ed269):
    periods = files.between(utc("2026-01-01"), utc("2026-02-01"))
    heights = {"lower": (100, "AGL"), "upper": (3000, "AMSL"), "unit": "FT"}
    layer = {
        "lower": 100,
        "lowerReference": "AGL",
        "upper": 3000,
        "upperReference": "AMSL",
        "uom": "ft",
    }
    for properties in (
        {**files.ed269_heights(**heights), "applicability": periods},
        {**files.ed269_heights(**heights), **periods[0], "layer": "merged"},
        {**layer, "limitedApplicability": json.dumps(periods)},
        {"layer": layer, "limitedApplicability": periods[0]},
    ):
        assert extents(feature(**properties)) == [ed269(periods=periods, **heights)]
    assert extents(feature(name="Yard")) == [Extent()]


def test_only_a_layer_is_in_metres_without_saying_so(extents):
    heights = {"lower": 200, "lowerReference": "AGL"}
    assert extents(feature(layer=heights)) == [Extent((200, AGL))]
    [extent] = extents(feature(**heights, units="feet"))
    assert (extent.bottom, bool(extent.height_doubt)) == (None, True)


def test_a_period_begins_and_ends_in_its_own_offsets(ed269):
    dates = {
        "startDateTime": "2026-07-01T08:00:00.00+02:00",
        "endDateTime": "2026-07-01T09:00-0130",
    }
    later = files.between(utc("2026-08-01"), utc("2026-08-02"))
    extent = ed269(periods=[*later, {"permanent": "NO", **dates}])
    assert extent.begins_s(utc("2020-01-01")) == utc(f"{WEDNESDAY} 06:00")
    assert is_in_force(extent, f"{WEDNESDAY} 10:29")
    assert extent.begins_s(utc(f"{WEDNESDAY} 10:30")) == utc("2026-08-01")
    assert extent.begins_s(utc("2026-08-02")) == math.inf


@pytest.mark.parametrize(
    ("periods", "begins", "ends"),
    [
        (daily(["WED"], "08:00:00Z", "17:30:00Z"), "07-01 08:00", "07-01 17:30"),
        (daily("FRI", "22:00Z", "02:00Z"), "07-03 22:00", "07-04 02:00"),
        (daily(["THU"], "01:00+02:00", "03:00+02:00"), "07-01 23:00", "07-02 01:00"),
        (daily(["SUN"], "22:00-03:00", "02:00-03:00"), "07-06 01:00", "07-06 05:00"),
        (daily(["SAT", "SUN"], "00:00Z", "23:59:59Z"), "07-04 00:00", "07-06 00:00"),
        (daily(["SAT"], "00:00:00.00+01:00", "00:00:00.00+01:00"), "07-03 23:00", "07-04 23:00"),
        (daily(["SAT"], "00:00+02:00", "23:59Z"), "07-03 22:00", "07-05 00:00"),
        (daily(["ANY"], "16:00Z", "24:00Z"), "07-01 16:00", "07-02 00:00"),
    ],
)
def test_daily_hours(ed269, periods, begins, ends):
    extent, begins_s, ends_s = ed269(periods=periods), utc(f"2026-{begins}"), utc(f"2026-{ends}")
    assert extent.begins_s(utc(f"{WEDNESDAY} 00:30")) == begins_s
    assert all(extent.begins_s(s) == s for s in range(int(begins_s), int(ends_s), 59))
    assert extent.begins_s(ends_s) > ends_s
    assert not extent.hours_doubt


def test_daily_hours_hold_only_between_the_dates(extents):
    [dates] = files.between(utc(f"{WEDNESDAY} 12:00"), utc("2026-07-02 07:00"))
    periods = [{**dates, **daily(["ANY"], "08:00:00Z", "17:00:00Z")[0]}]
    [extent] = extents(feature(limitedApplicability=periods))
    assert extent.begins_s(0.0) == utc(f"{WEDNESDAY} 12:00")
    assert extent.begins_s(utc(f"{WEDNESDAY} 17:00")) == math.inf


@pytest.mark.parametrize(
    "periods",
    [
        [],
        daily(["ANY"], "00:00:00.00+01:00", "00:00:00.00+01:00"),
        [{"permanent": "YES", "endDateTime": None, "dailyPeriod": [{"day": [], "endTime": None}]}],
        [{"permanent": "YES", "startDateTime": "", "endDateTime": ""}, *files.between(0, 1)],
    ],
)
def test_a_zone_that_is_always_in_force_needs_no_clock(ed269, periods):
    extent = ed269(periods=periods)
    assert (extent.periods, extent.hours_doubt) == ((), "")


@pytest.mark.parametrize(
    "periods",
    [
        "weekdays",
        [{"endDateTime": "31.12.2019"}],
        [{"endDateTime": "2019-02-30T00:00Z"}],
        [{"endDateTime": "0001-01-01T00:00:00"}],
        [{"endDateTime": "1899-12-30"}],
        [{"endDateTime": "1970-01-01T00:00:00Z"}],
        files.between(2e9, 1e9),
        [{**files.between(0, 1)[0], "permanent": "YES"}],
        daily(["HOLIDAY"], "08:00Z", "09:00Z"),
        daily(["MON"], "08:00", "09:00"),
        daily(["MON"], "25:00Z", "09:00Z"),
        daily(["MON"], None, None),
    ],
)
def test_malformed_hours_are_all_hours_with_a_cause(ed269, periods):
    extent = ed269(periods=periods)
    assert (extent.periods, bool(extent.hours_doubt)) == ((), True)


def test_hours_by_daylight_fill_their_period_but_expire_with_it(extents):
    schedule = [{"day": ["ANY"], "startEvent": "SR", "endEvent": "SS"}]
    period = {"endDateTime": "2026-07-02T00:00:00Z", "schedule": schedule}
    [extent] = extents(feature(limitedApplicability=[period]))
    assert is_in_force(extent, f"{WEDNESDAY} 00:30")
    assert extent.begins_s(utc("2026-07-02")) == math.inf
    assert extent.hours_doubt


@pytest.mark.parametrize(
    ("text", "first", "last"),
    [
        ("2026", "2025-12-31 10:00", "2027-01-01 14:00"),
        ("2026-02", "2026-01-31 10:00", "2026-03-01 14:00"),
        ("2026-07-01", "2026-06-30 10:00", "2026-07-02 14:00"),
        ("2026-07-01T12:00:00", "2026-06-30 22:00", "2026-07-02 02:00"),
    ],
)
def test_a_date_without_a_time_zone_holds_for_every_one(extents, text, first, last):
    span = f"<TimeSpan><begin>{text}</begin><end>{text}</end></TimeSpan>"
    [extent] = extents(files.kml(span + files.kml_polygon(CORNERS)))
    assert extent.periods == ((utc(first), utc(last), ()),)


def test_a_kml_placemark_has_its_own_span_or_its_folders(extents):
    def until(year, tag="TimeSpan"):
        return f"<{tag}><end>{year}-01-01T00:00:00Z</end></{tag}>"

    def mark(more=""):
        return f"<Placemark>{more}{files.kml_polygon(CORNERS)}</Placemark>"

    view = f"<LookAt>{until(2010, 'gx:TimeSpan')}</LookAt>"
    stamp = "<TimeStamp><when>2015-01-01</when></TimeStamp>"
    folder = f"<Folder>{until(2020)}{mark(until(2030))}{mark()}</Folder>"
    found = extents(files.kml(more=folder + mark() + mark(view) + mark(stamp)))
    ends_s = [[period.end_s for period in each.periods] for each in found]
    assert ends_s == [[utc("2030-01-01")], [utc("2020-01-01")], [], [], []]


@pytest.mark.parametrize(
    "own",
    [
        "<TimeSpan/>",
        '<ExtendedData><Data name="permanent"><value>YES</value></Data></ExtendedData>',
        '<ExtendedData><Data name="endDateTime"><value>2030</value></Data></ExtendedData>',
    ],
)
def test_a_kml_placemark_with_hours_of_its_own_outlasts_its_folder(extents, own):
    mark = f"<Placemark>{own}{files.kml_polygon(CORNERS)}</Placemark>"
    folder = f"<Folder><TimeSpan><end>2020</end></TimeSpan>{mark}</Folder>"
    [extent] = extents(files.kml(more=folder))
    assert is_in_force(extent, f"{WEDNESDAY} 12:00")


@pytest.mark.parametrize(
    ("extrude", "mode", "height", "top", "is_doubted"),
    [
        (1, "relativeToGround", "45", (45, AGL), False),
        (1, "absolute", "700", (700, AMSL), False),
        (1, "clampToGround", "45", None, False),
        (1, "absolute", "0", None, False),
        (0, "absolute", "700", None, True),
        (1, "absolute", "high", None, True),
    ],
)
def test_only_an_extruded_kml_polygon_has_a_top(extents, extrude, mode, height, top, is_doubted):
    how = f"<extrude>{extrude}</extrude><altitudeMode>{mode}</altitudeMode><outer"
    polygon = files.kml_polygon(CORNERS).replace("<outer", how)
    polygon = polygon.replace(",0\n", f",{height}\n").replace(",0<", f",{height}<")
    [extent] = extents(files.kml(polygon))
    assert (extent.bottom, extent.top, bool(extent.height_doubt)) == (None, top, is_doubted)
