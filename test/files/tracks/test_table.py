"""A table as people save it gives the same tracks as the clean one, or says why it cannot."""

import csv
import io
import math
import random
from datetime import timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.files.track_files import NAMES, TIMES_S, assert_is_the_flight, date_of, place, rows

from esd_planner.files.tracks import read_tracks

HEADER = ("time", "uav", "latitude", "longitude")


def table(header=HEADER, body=None, *, time=str, angle=str, **dialect):
    text = io.StringIO()
    writer = csv.writer(text, **{"lineterminator": "\n", **dialect})
    writer.writerow(header)
    for time_s, name, latitude, longitude in body or rows():
        writer.writerow([time(time_s), name, angle(latitude), angle(longitude)])
    return text.getvalue()


def with_comma(number):
    return str(number).replace(".", ",")


def with_line(number, line, text=None):
    lines = (text or table()).splitlines()
    lines.insert(number - 1, line)
    return "\n".join(lines) + "\n"


def in_minutes_and_seconds(degrees):
    minutes, seconds = divmod(round(abs(degrees) * 3600, 6), 60)
    side = "S" if degrees < 0 else "E"
    return f"{minutes // 60:.0f}°{minutes % 60:02.0f}'{seconds:09.6f}\"{side}"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "tracks.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_tracks([path], **options)

    return read


SPELLINGS = {
    "clean": table(),
    **{code: table().encode(code) for code in ("utf-8-sig", "utf-16", "utf-32", "cp1252")},
    "utf-16 with no mark": table().encode("utf-16-le"),
    "utf-16 big-endian": ("\ufeff" + table()).encode("utf-16-be"),
    "Excel's Unicode text": table(delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "old Mac line ends": table(lineterminator="\r"),
    "no last line end": table().rstrip(),
    "semicolons": table(delimiter=";"),
    "decimal commas": table(delimiter=";", time=with_comma, angle=with_comma),
    "quoted decimal commas": table(time=with_comma, angle=with_comma),
    "all quoted": table(quoting=csv.QUOTE_ALL),
    "Excel's sep line": "sep=;\n" + table(delimiter=";"),
    "spaces": table(delimiter=" "),
    "padded": table().replace(",", " , "),
    "padded bars": table().replace(",", " | "),
    "commas in the names": table(["time, s", "uav", "lat, deg", "lon, deg"], delimiter=";"),
    "padding after a power loss": table() + "\0" * 5000,
    "trailing commas": table().replace("\n", ",,\n"),
    "title rows": "Mesh flight, 31 January,,\n\nTime and place: Sydney\n,,,\n" + table(),
    "empty rows": with_line(2, "", with_line(5, ",,,")) + "\n \n",
    "comments": with_line(6, "# wind rises", "# " + table()),
    "a row of units": with_line(2, "ms,,deg,deg", table(time=lambda s: round(1000 * s))),
    "two files joined": with_line(8, "\ufeff" + ",".join(HEADER)),
    "a footer": table() + "Total,21,,\n",
    "cut in its last row": table() + "3.5,A,-33.85",
    "upper case": table([name.upper() for name in HEADER]),
    "lat and lon": table(["t", "drone", "Lat", "Lon"]),
    "lng": table(["Timestamp", "Vehicle ID", "lat", "lng"]),
    "units in the names": table(["Time (s)", "name", "Latitude [deg]", "Longitude (°E)"]),
    "prefixed names": table(["time", "sysid", "gps_lat", "gps_lon"]),
    "unsorted": table(body=random.Random(1).sample(rows(), len(rows()))),
    "repeated rows": table(body=rows() + rows()),
    "unequal rates": table(body=[row for row in rows() if row[1] != "B" or row[0] % 1.5 == 0]),
    "names in either case": table() + table(body=rows("A")).replace(",A,", ",a,"),
    "a late start": table(time=lambda s: s + 1234.5),
    "time_ms": table(["time_ms", *HEADER[1:]], time=lambda s: round(1000 * s)),
    "Unix seconds": table(time=lambda s: date_of(s).timestamp()),
    "Unix nanoseconds": table(time=lambda s: round(date_of(s).timestamp() * 1e9)),
    "ISO": table(time=lambda s: date_of(s).isoformat()),
    "ISO with Z": table(time=lambda s: date_of(s).isoformat().replace("+00:00", "Z")),
    "ISO with no zone": table(time=lambda s: str(date_of(s).replace(tzinfo=None))),
    "ISO in changing zones": table(
        time=lambda s: date_of(s).astimezone(timezone(timedelta(hours=s - 1.5))).isoformat()
    ),
    "German dates": table(time=lambda s: f"{date_of(s):%d.%m.%Y %H:%M:%S,%f}", delimiter=";"),
    "American dates": table(time=lambda s: f"{date_of(s - 43_200):%m/%d/%Y %I:%M:%S.%f %p}"),
    "times of day": table(time=lambda s: f"{date_of(s - 60):%H:%M:%S.%f}"),
    "exponents": table(angle=lambda degrees: f"{degrees:.10E}"),
    "whole 1e-7 degrees": table(angle=lambda degrees: round(degrees * 1e7)),
    "radians, by name": table(["time", "uav", "lat_rad", "lon_rad"], angle=math.radians),
    "radians, by a row of units": with_line(2, "s,,rad,rad", table(angle=math.radians)),
    "a typographer's minus": table().replace("-", "−"),
    "degrees, minutes and seconds": table(angle=in_minutes_and_seconds),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_tracks(read, spelling):
    assert_is_the_flight(read(SPELLINGS[spelling]))


@given(
    order=st.permutations(range(6)),
    body=st.permutations(rows()),
    delimiter=st.sampled_from(",;\t|"),
    number=st.sampled_from([str, with_comma]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.sampled_from(["", "Flight 7\r\n\r\n"]),
)
def test_spellings_combine_with_any_order_of_columns(
    tmp_path_factory, order, body, delimiter, number, encoding, title
):
    lines = [("Time", "UAV", "LAT", "lng", "alt", "note")]
    lines += [(number(s), uav, number(y), number(x), 30, 'a, "b";\nc') for s, uav, y, x in body]
    path = tmp_path_factory.mktemp("table") / "tracks.txt"
    with path.open("w", encoding=encoding, newline="") as file:
        file.write(title)
        csv.writer(file, delimiter=delimiter).writerows([line[i] for i in order] for line in lines)
    assert_is_the_flight(read_tracks([path]))


def test_a_wide_table_has_a_pair_of_columns_for_each_uav(read):
    lines = [[s, *(angle for name in NAMES for angle in place(name, s))] for s in TIMES_S]
    body = "".join(",".join(map(str, line)) + "\n" for line in lines)
    header = "time,uav1_lat,uav1_lon,uav2_lat,uav2_lon,uav10_lat,uav10_lon\n"
    assert_is_the_flight(read(header + body), ["uav1", "uav2", "uav10"])


@pytest.mark.parametrize("layout", ["{}.csv", "{}/track.csv"])
def test_one_file_for_each_uav_is_named_after_the_file_or_its_folder(tmp_path, layout):
    paths = [tmp_path / layout.format(name) for name in NAMES]
    times = [
        lambda s: date_of(s).isoformat(),
        lambda s: date_of(s).timestamp(),
        lambda s: date_of(s).astimezone(timezone(timedelta(hours=11))).isoformat(),
    ]
    for path, name, time in zip(paths, NAMES, times, strict=True):
        path.parent.mkdir(exist_ok=True)
        body = "".join(f"{x},{y},{time(s)},0.1,0.2\n" for s, _, y, x in rows([name]))
        path.write_text("lon,lat,time,home_lat,home_lon\n" + body)
    assert_is_the_flight(read_tracks(paths[::-1]))


def test_another_code_page_is_announced_and_can_be_given(read, caplog):
    content = table().replace("Zürich", "Сокол").encode("cp1251")
    assert_is_the_flight(read(content), ["A", "B", "Ñîêîë"])
    assert "--encoding gives another" in caplog.text
    assert_is_the_flight(read(content, encoding="cp1251"), ["A", "B", "Сокол"])


@pytest.mark.parametrize(
    ("encoding", "message"),
    [("utf-8", "has text of another encoding"), ("latin-99", "there is no encoding 'latin-99'")],
)
def test_a_stated_encoding_must_fit(read, encoding, message):
    with pytest.raises(ValueError, match=rf"tracks\.csv: {message}"):
        read(table().encode("cp1252"), encoding=encoding)


def test_uavs_are_picked_in_the_order_given(read):
    text = table() + "0,D,-33.85,151.21\n"
    assert read(text).names == ("A", "B", "D", "Zürich")
    assert read(text, uavs=["D", "B", "A"]).names == ("D", "B", "A")
    with pytest.raises(ValueError, match="no positions of 'E'; the files hold 'A', 'B', 'Zürich'"):
        read(text, uavs=["A", "B", "E"])


@pytest.mark.parametrize(
    ("row", "why"),
    [
        ("1.2,A,0,0", "0, 0"),
        ("1.2,A,NaN,NaN", "not finite"),
        ("1.2,A,,", "not finite"),
        ("1.2,A,-33.8596,151.215", "a lone jump"),
    ],
)
def test_a_receivers_glitch_is_left_out_and_counted(read, caplog, row, why):
    tracks = read(with_line(9, row))
    assert tracks.position_at("A", 1.2).latitude_deg == pytest.approx(place("A", 1.2)[0], abs=1e-9)
    assert f"left out 1 of the positions of 'A': {why}" in caplog.text


REFUSALS = {
    "line 5: 'soon' is no time": with_line(5, "soon,A,-33.856,151.215"),
    "line 7: 'north' is no latitude": "Title\n\n" + with_line(5, "0.7,A,north,151.215"),
    "line 5: '151.215 E' is no latitude": with_line(5, "0.7,A,151.215 E,33.856 S"),
    "line 2: latitude 151.215 and longitude -33.856 must be degrees": table(
        ["time", "uav", "lon", "lat"]
    ),
    "line 2: latitude -3385.6 .* check their unit": table(angle=lambda deg: round(deg * 100, 5)),
    "line 2: has 7 cells, but the header has 4; put semicolons": table(
        time=with_comma, angle=with_comma
    ).replace('"', ""),
    "line 5: has 3 cells, but the header has 4": with_line(5, "0.7,A,-33.856"),
    "line 5: the column 'uav' is empty": with_line(5, "0.7,,-33.856,151.215"),
    "line 1: both 'lat' and 'Latitude' could hold the latitude": "time,lat,lon,Latitude\n",
    "line 2: both 't' and 'timestamp' could hold the time": "Title\nt,timestamp,lat,lon\n",
    "line 2: the time '1,500' could have a decimal mark": with_line(2, '"1,500",A,-33.8,151.2'),
    "line 5: gives UTC dates, but line 2 gives seconds": with_line(
        5, "2024-01-31T12:00:00Z,A,-33.856,151.215"
    ),
    "line 14: the date changes, and '01/02/2024' could have its day or its month first": table(
        time=lambda s: f"{date_of(s):%d/%m/%Y %H:%M:%S.%f}"
    ),
    "line 14: the time '00:00:00.000000' seems to have passed midnight": table(
        time=lambda s: f"{date_of(s):%H:%M:%S.%f}"
    ),
    "line 2: the time '2024-01-31 23:59' lacks its seconds": table(
        time=lambda s: f"{date_of(s):%Y-%m-%d %H:%M}"
    ),
    "lines 2 and 5 put UAV 'A' in two places at one time": table(time=int),
    "lines 2 and 3 put UAV 'tracks' in two places .* a column named uav": table(
        ["time", "who", "lat", "lon"]
    ),
    "needs a header .*, but line 1 is 'time,uav,x,y'": table(["time", "uav", "x", "y"]),
    "needs a header .*, but line 1 is '0.0,A,": table().partition("\n")[2],
    "line 2: '#REF!' is no time": table().replace("\n0.0,", "\n#REF!,", 1),
    "line 2: '#N/A' is no time": table().replace("\n0.0,", "\n#N/A,", 1),
    "has a header, but no rows": ",".join(HEADER),
    "a mesh needs three UAVs or more, but there are positions of 'A', 'B'": table(body=rows("AB")),
    "the track of 'A' ends 3,597 s before that of 'B' starts": table(
        body=[(s + 3600 * (uav == "B"), uav, *rest) for s, uav, *rest in rows()]
    ),
    "is empty": "",
    "is a spreadsheet or a zip archive; save it as CSV": b"PK\x03\x04" + bytes(40),
    "is no tracks file: it is not text": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR",
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_doubtful_table_is_refused_with_the_cause_and_the_line(read, message):
    with pytest.raises(ValueError, match=message):
        read(REFUSALS[message])


def test_a_refusal_names_the_file(tmp_path):
    good, bad = tmp_path / "good.csv", tmp_path / "bad.csv"
    good.write_text(table(), encoding="utf-8")
    with pytest.raises(ValueError, match=r"bad\.csv: cannot be read: No such file"):
        read_tracks([good, bad])
    bad.write_text(table(), encoding="utf-8")
    with pytest.raises(ValueError, match=r"bad\.csv: holds UAV 'A', and so does .*good\.csv"):
        read_tracks([good, bad])


@given(st.integers(0, len(table())), st.integers(0, 9), st.text(max_size=6))
def test_a_damaged_table_is_read_or_refused_and_never_crashes(tmp_path_factory, at, length, junk):
    path = tmp_path_factory.mktemp("damaged") / "tracks.csv"
    path.write_text(table()[:at] + junk + table()[at + length :], encoding="utf-8")
    try:
        outcome = " ".join(read_tracks([path]).names)
    except ValueError as error:
        outcome = str(error)
    assert "B" in outcome or outcome.startswith(str(path))


def with_velocity(tmp_path, names, cells="1.5,-2", units=""):
    head, *body = table().splitlines()
    lines = [f"{head},{names}", *[f"s,,deg,deg,{units}"] * bool(units)]
    path = tmp_path / "velocity.csv"
    path.write_text("\n".join(lines + [f"{row},{cells}" for row in body]), encoding="utf-8")
    return read_tracks([path])


@pytest.mark.parametrize(
    "names",
    ["east_m_s,north_m_s", "ve,vn", "vel_e_m_s,vel_n_m_s", "East velocity (m/s),VelocityNorth"],
)
def test_velocity_columns_are_known_by_their_compass_directions(tmp_path, names):
    tracks = with_velocity(tmp_path, names)
    assert_is_the_flight(tracks)
    assert tracks.velocity_at("A", 1.2) == pytest.approx(1.5 - 2j)


@pytest.mark.parametrize(
    "arguments",
    [
        ["vx,vy"],
        ["east,north"],
        ["east_m,north_m"],
        ["ve_cm_s,vn_cm_s"],
        ["ve,speed"],
        ["ve,vn", "1,2", "km/h,km/h"],
        ["ve,vn", ",n/a"],
    ],
    ids=str,
)
def test_a_velocity_of_unsure_direction_or_unit_is_not_taken(tmp_path, arguments):
    assert not with_velocity(tmp_path, *arguments).has_velocity


@pytest.mark.parametrize("unit", ["m/s", "km/h"])
def test_a_velocity_that_is_left_out_for_its_unit_is_named(tmp_path, caplog, unit):
    with_velocity(tmp_path, "ve,vn", "1,2", f"{unit},{unit}")
    assert ("unit is not m/s" in caplog.text) == (unit == "km/h")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["ve,vn", "fast,1"], "line 2: 'fast' is no velocity"),
        (["ve,vn,east_m_s", "1,2,3"], "could hold the velocity east"),
    ],
)
def test_a_bad_velocity_is_refused(tmp_path, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        with_velocity(tmp_path, *arguments)


def test_a_wide_table_has_each_uavs_own_velocity(tmp_path):
    (path := tmp_path / "wide.csv").write_text(
        "t,lat_a,lon_a,lat_b,lon_b,lat_c,lon_c,vn_a,ve_a,b_ve,b_vn\n"
        + "".join(f"{s},47,8,47.001,8,47,8.001,1,2,3,4\n" for s in range(3))
    )
    tracks = read_tracks([path])
    assert [tracks.velocity_at(name, 1.0) for name in "abc"] == [2 + 1j, 3 + 4j, None]
