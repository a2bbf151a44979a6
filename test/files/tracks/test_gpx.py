import tracemalloc

import pytest
from support.files.track_files import NAMES, assert_is_the_flight, date_of, rows

from esd_planner.files.tracks import read_tracks


def points(name, zone="Z"):
    return [
        f'<trkpt lat="{y}" lon="{x}"><ele>30</ele>'
        f"<time>{date_of(s):%Y-%m-%dT%H:%M:%S.%f}{zone}</time></trkpt>\n"
        for s, _, y, x in rows([name])
    ]


def track(name, *segments):
    inside = "".join(f"<trkseg>{''.join(segment)}</trkseg>" for segment in segments)
    return f"<trk><name>{name}</name>{inside}</trk>"


def document(*tracks, encoding="UTF-8", version="1.1"):
    space = f"http://www.topografix.com/GPX/{version.replace('.', '/')}"
    return (
        f'<?xml version="1.0" encoding="{encoding}"?>\n'
        f'<gpx version="{version}" creator="test" xmlns="{space}">{"".join(tracks)}</gpx>'
    ).encode(encoding)


@pytest.fixture
def read(tmp_path):
    def read(*contents):
        paths = [tmp_path / f"{name}.gpx" for name in NAMES[: len(contents)]]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content)
        return read_tracks(paths)

    return read


@pytest.mark.parametrize("version", ["1.0", "1.1"])
@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16", "UTF-32", "ISO-8859-1", "cp850"])
def test_tracks_that_overlap_in_time_are_uavs(read, encoding, version):
    tracks = [track(name, points(name)) for name in NAMES]
    assert_is_the_flight(read(document(*tracks, encoding=encoding, version=version)))


def test_one_file_for_each_uav_may_be_in_pieces_and_omit_the_zone(read):
    a, b = points("A"), points("B")
    assert_is_the_flight(
        read(
            document(track("Log", a[:3], a[3:])),
            document(track("Leg 1", b[:4]), track("Leg 2", b[4:])),
            document(track("Log", points("Zürich", zone=""))),
        )
    )


def test_gpx_and_tables_mix(read):
    table = "time,lat,lon\n" + "".join(f"{date_of(s)},{y},{x}\n" for s, _, y, x in rows("B"))
    a, c = (document(track("", points(name))) for name in ("A", "Zürich"))
    assert_is_the_flight(read(a, table.encode(), c))


def test_points_with_no_fix_or_no_time_are_left_out(read, caplog):
    bad = [
        '<trkpt lat="1" lon="2"/>',
        '<trkpt lat="1" lon="2"><time>2024-01-31T23:59:50Z</time><fix>none</fix></trkpt>',
    ]
    assert_is_the_flight(read(document(*(track(name, bad + points(name)) for name in NAMES))))
    assert "of 'A': no time" in caplog.text
    assert "of 'A': marked as no fix" in caplog.text


def test_a_cut_file_opens_as_far_as_it_goes(read, caplog):
    whole = document(*(track(name, [*points(name), points(name)[0]]) for name in NAMES))
    assert_is_the_flight(read(whole[:-40] + bytes(500)))
    assert "A.gpx: is cut off" in caplog.text


def test_memory_holds_the_positions_and_not_the_document(tmp_path):
    padding = "<desc>" + "a remark " * 12_000 + "</desc></trkpt>"

    def peak_bytes(copies):
        padded = [point.replace("</trkpt>", padding) for point in points("A")] * copies
        content = document(track("A", padded), *(track(n, points(n)) for n in NAMES[1:]))
        (path := tmp_path / "long.gpx").write_bytes(content)
        tracemalloc.start()
        read_tracks([path])
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return peak

    assert peak_bytes(60) < 1.5 * peak_bytes(15)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (document('<wpt lat="1" lon="2"/>'), "has no track points with times"),
        (document(track("A", ["</trk>"])), r"is not valid GPX: .*line \d"),
        (document(track("A", points("A")))[:200], "has no track points .*; it is cut off"),
        (document("<a>" * 100), "is nested too deeply: the limit is 64"),
        (document(track("A", ['<trkpt lat="north" lon="2"/>'])), "is not valid GPX: .*north"),
        (b'<?xml version="1.0"?><kml/>', "is no tracks file: it is XML, but not GPX"),
        (b'<!DOCTYPE gpx [<!ENTITY a "b">]><gpx/>', "declares XML entities"),
    ],
    ids=["waypoints", "malformed", "cut", "deep", "word", "kml", "entities"],
)
def test_refusals(read, content, message):
    with pytest.raises(ValueError, match=rf"A\.gpx: {message}"):
        read(content)
