"""Cut or scrambled input gives a result or a clear error, and never a traceback or a warning."""

import json
import traceback
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymavlink.dialects.v20 import common as mavlink
from support.files import log_files, zone_files
from support.zones import FRAME, box

from esd_planner.airspace.airspace import Airspace
from esd_planner.airspace.layers import FlightLevels
from esd_planner.airspace.watch import in_force
from esd_planner.files.collector import Collector
from esd_planner.files.tracks import collect
from esd_planner.files.zones import open_zones
from esd_planner.model.vehicle import Circle

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

PACKAGE = Path(__file__).parents[2] / "esd_planner"
SAMPLES = Path(__file__).parent / "samples"
SQUARE, FIELD = box(10, 10, 30, 30), box(-100, -100, 200, 200)


def tlog():
    sender = mavlink.MAVLink(None, 1, 1)
    return b"".join(
        (1_718_000_000_000_000 + 200_000 * step).to_bytes(8, "big") + message.pack(sender)
        for step in range(10)
        for message in (
            sender.global_position_int_encode(200 * step, 474_000_000 + step, 85_000_000, *[0] * 6),
            sender.gps_raw_int_encode(0, 3, 1, 2, 3, 0, 0, 0, 0, 9),
        )
    )


TRACKS = {
    "ulog": log_files.ulog("A"),
    "dataflash": log_files.dataflash("A"),
    "tlog": tlog(),
    "plotjuggler": (SAMPLES / "plotjuggler.csv").read_bytes()[:2000],
    **{path.parent.name: path.read_bytes()[:3000] for path in sorted(SAMPLES.glob("*/B.*"))},
}
FENCE = {"polygons": [(True, FIELD), (False, SQUARE)], "circles": [(False, 50j, 10.0)]}
KML = zone_files.kml(zone_files.kml_polygon(FIELD, SQUARE), zone_files.kml_ring(SQUARE))
CIRCLE = {"type": "Circle", "center": zone_files.lat_lon(50j)[::-1], "radius": 10}
FAR = zone_files.polygon(box(30_000, 0, 30_100, 100))
NIGHTS = {
    **zone_files.between(1.7e9, 1.9e9)[0],
    "schedule": [{"day": ["MON", "TUE"], "startTime": "22:00+01:00", "endTime": "06:00+01:00"}],
}
ZONES = {
    "plan": zone_files.plan(**FENCE),
    "waypoints": zone_files.waypoints(**FENCE),
    "fen": zone_files.point_list(0j, *FIELD, FIELD[0]),
    "kml": KML,
    "kmz": zone_files.kmz(KML),
    "ed269": zone_files.ed269(
        *map(zone_files.ed269_zone, (zone_files.polygon(SQUARE), CIRCLE, FAR)),
        zone_files.ed269_zone(CIRCLE, periods=[NIGHTS], lower=(60, "AGL"), upper=(900, "AMSL")),
    ),
    "ed318": zone_files.ed318(zone_files.polygon(SQUARE), zone_files.ed318_circle(50j, 10), FAR),
}

JUNK = st.binary(max_size=8) | st.sampled_from(
    [
        b"",
        b"-",
        b"0",
        b"9" * 400,
        b"nan",
        b"inf",
        b"1e308",
        b",",
        b"\n",
        b'"',
        b"\0" * 9,
        b"\xff" * 9,
    ]
)
VALUES = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(["type", "text"]), inner)
    ),
    max_leaves=8,
)


@st.composite
def damaged(draw, whole):
    places, content = st.integers(0, len(whole)), bytearray(whole)
    for at, junk, in_place in draw(st.lists(st.tuples(places, JUNK, st.booleans()), max_size=5)):
        content[at : at + (len(junk) if in_place else 1)] = junk
    return bytes(content[: draw(st.none() | places)])


def slots(node):
    """Each place of a JSON document that holds a value."""
    for key in (
        node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    ):
        yield node, key
        yield from slots(node[key])


def track_outcome(path):
    collector = Collector()
    collect([path], collector)
    json.dumps([file.as_dict() for file in collector.files.values()], allow_nan=False)
    return "\n".join(collector.files[path].lines())


def zone_outcome(path):
    airspace = Airspace.of(open_zones(None, path), 0.0).within([Circle(FRAME.origin, 1000.0)])
    airspace.in_frame(FRAME)
    in_force(airspace, 1.8e9, FRAME.origin, FlightLevels(30.0, 120.0, home_amsl_m=488.0))
    return f"{path}: {len(airspace.zones.no_fly)} zones"


def raised_by_us(error):
    """A library's own ValueError, passed on as it is, would not say what to do."""
    while isinstance(error.__context__, ValueError) and str(error).endswith(str(error.__context__)):
        error = error.__context__
    last = traceback.extract_tb(error.__traceback__)[-1]
    return Path(last.filename).is_relative_to(PACKAGE) and last.line.startswith("raise ")


def assert_is_read_or_refused(outcome, folder, content):
    (path := folder / "damaged").write_bytes(content)
    try:
        said = outcome(path)
    except ValueError as error:
        said = str(error) if raised_by_us(error) else traceback.format_exc()
    assert said.startswith(f"{path}: "), said


@pytest.mark.parametrize("kind", TRACKS)
@given(st.data())
def test_tracks(tmp_path_factory, kind, data):
    content = data.draw(damaged(TRACKS[kind]))
    assert_is_read_or_refused(track_outcome, tmp_path_factory.getbasetemp(), content)


@pytest.mark.parametrize("kind", ZONES)
@given(st.data())
def test_zones(tmp_path_factory, kind, data):
    content = data.draw(damaged(ZONES[kind]))
    assert_is_read_or_refused(zone_outcome, tmp_path_factory.getbasetemp(), content)


@pytest.mark.parametrize("kind", ["plan", "ed269", "ed318"])
@given(st.data(), VALUES)
def test_json_with_a_value_of_another_kind(tmp_path_factory, kind, data, value):
    document = json.loads(ZONES[kind])
    places = [*slots(document)]
    node, key = places[data.draw(st.integers(0, len(places) - 1))]
    node[key] = value
    content = json.dumps(document).encode()
    assert_is_read_or_refused(zone_outcome, tmp_path_factory.getbasetemp(), content)


@pytest.mark.parametrize("kind", ["plan", "kml", "kmz", "ed269", "ed318"])
def test_no_cut_zone_file_opens_since_a_zone_would_be_missing(tmp_path, kind):
    whole = ZONES[kind]
    for length in range(0, len(whole), 7):
        (tmp_path / "cut").write_bytes(whole[:length])
        with pytest.raises(ValueError, match="cut: is "):
            open_zones(None, tmp_path / "cut")
