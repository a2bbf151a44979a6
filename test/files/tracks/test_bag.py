"""Bags are laid out here as rosbag2 does it, without the library that reads them."""

import sqlite3
import struct
from contextlib import closing

import pytest
import yaml
from support.files.track_files import NAMES, assert_is_the_flight, date_of, place, rows

from esd_planner.files.tracks import read_tracks
from esd_planner.model.frames import GeoPoint, LocalFrame

pytest.importorskip("rosbags")
mcap_writer = pytest.importorskip("mcap.writer")

FIX, POSE = "sensor_msgs/msg/NavSatFix", "geometry_msgs/msg/PoseStamped"
TOPICS = [f"/uav{number}/global" for number in (1, 2, 3)]
LOCAL_TOPICS = [f"/uav{number}/pose" for number in (1, 2, 3)]


def header(stamp_s):
    """Little-endian CDR: the encapsulation, the stamp, and a frame_id of three letters."""
    return b"\0\1\0\0" + struct.pack("<iII4s", int(stamp_s), round(stamp_s % 1 * 1e9), 4, b"map")


def fix(stamp_s, latitude, longitude, status=0):
    return header(stamp_s) + struct.pack("<bxH4x12dB", status, 1, latitude, longitude, *[0] * 11)


def fixes(stamp_s=lambda time_s: date_of(time_s).timestamp()):
    return [
        (s, TOPICS[NAMES.index(name)], FIX, fix(stamp_s(s), *degrees))
        for s, name, *degrees in rows()
    ]


def poses(origins):
    for time_s, name, *degrees in rows():
        index = NAMES.index(name)
        at = LocalFrame(GeoPoint(*origins[index])).to_local(GeoPoint(*degrees))
        data = header(0.0) + struct.pack("<7d", at.real, at.imag, 0, 0, 0, 0, 1)
        yield time_s, LOCAL_TOPICS[index], POSE, data


def write_sqlite3(path, types, messages):
    ids = {topic: number for number, topic in enumerate(types, 1)}
    with closing(sqlite3.connect(path)) as base, base:
        base.executescript(
            "CREATE TABLE topics(id INTEGER PRIMARY KEY, name TEXT, type TEXT,"
            " serialization_format TEXT, offered_qos_profiles TEXT);"
            "CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id INTEGER, timestamp INTEGER,"
            " data BLOB);"
        )
        for topic, kind in types.items():
            base.execute(
                "INSERT INTO topics VALUES (?, ?, ?, 'cdr', '')", (ids[topic], topic, kind)
            )
        for time_ns, topic, data in messages:
            base.execute("INSERT INTO messages VALUES (NULL, ?, ?, ?)", (ids[topic], time_ns, data))


def write_mcap(path, types, messages):
    with path.open("wb") as file:
        writer = mcap_writer.Writer(file)
        writer.start(profile="ros2")
        ids = {
            topic: writer.register_channel(
                topic, "cdr", writer.register_schema(kind, "", b""), {"offered_qos_profiles": ""}
            )
            for topic, kind in types.items()
        }
        for time_ns, topic, data in messages:
            writer.add_message(ids[topic], time_ns, data, time_ns)
        writer.finish()


@pytest.fixture(params=["sqlite3", "mcap"])
def record(request, tmp_path):
    storage = request.param
    write, suffix = {"sqlite3": (write_sqlite3, "db3"), "mcap": (write_mcap, "mcap")}[storage]

    def record(entries):
        """Write a bag of (time, topic, type, data), and give the one file in it."""
        path = tmp_path / "bag" / f"bag_0.{suffix}"
        path.parent.mkdir()
        types = {topic: kind for _, topic, kind, _ in entries}
        messages = sorted(
            (round(date_of(s).timestamp() * 1e9), topic, data) for s, topic, _, data in entries
        )
        write(path, types, messages)
        about = {
            "version": 4,
            "storage_identifier": storage,
            "relative_file_paths": [path.name],
            "duration": {"nanoseconds": messages[-1][0] - messages[0][0]},
            "starting_time": {"nanoseconds_since_epoch": messages[0][0]},
            "message_count": len(messages),
            "compression_format": "",
            "compression_mode": "",
            "topics_with_message_count": [
                {
                    "topic_metadata": {"name": topic, "type": kind, "serialization_format": "cdr"},
                    "message_count": sum(entry[1] == topic for entry in entries),
                }
                for topic, kind in types.items()
            ],
        }
        text = yaml.safe_dump({"rosbag2_bagfile_information": about})
        path.with_name("metadata.yaml").write_text(text)
        return path

    return record


def test_the_messages_here_are_those_that_ros_sends():
    serialization = pytest.importorskip("rclpy.serialization")
    kind = pytest.importorskip("sensor_msgs.msg").NavSatFix
    message = serialization.deserialize_message(fix(7.5, 47.1, 8.2, status=-1), kind)
    assert (message.latitude, message.longitude, message.status.status) == (47.1, 8.2, -1)
    assert (message.header.stamp.sec, message.header.stamp.nanosec) == (7, 500_000_000)


def test_a_bag_is_given_as_its_folder_or_any_file_in_it(record):
    path = record(fixes())
    for given in (path.parent, path, path.with_name("metadata.yaml")):
        assert_is_the_flight(read_tracks([given]), TOPICS)


@pytest.mark.parametrize("stamp_s", [lambda s: 0.0, lambda s: 2.6 + s], ids=["zero", "far off"])
def test_useless_stamps_do_no_harm(record, stamp_s):
    assert_is_the_flight(read_tracks([record(fixes(stamp_s)).parent]), TOPICS)


def test_only_the_meshs_good_fixes_are_taken_from_a_whole_flight(record, caplog):
    others = [
        (1.0, "/uav4/supplementary/position", FIX, fix(0.0, 1.0, 2.0)),
        (1.0, "/incident", FIX, fix(0.0, 1.0, 2.0)),
        (1.0, "/chatter", "std_msgs/msg/String", b"\0\1\0\0\1\0\0\0\0"),
        (1.2, TOPICS[0], FIX, fix(0.0, 1.0, 2.0, status=-1)),
        *poses([place("A", 0.0)] * 3),
    ]
    assert_is_the_flight(read_tracks([record(fixes() + others).parent]), TOPICS)
    assert "left out 1 of the positions of '/uav1/global': marked as no fix" in caplog.text


@pytest.mark.parametrize("count", [1, 3])
def test_local_poses_need_their_origins(record, count):
    origins = [place(name, 0.0) for name in NAMES[:count]]
    bag = record(list(poses(origins * 3))).parent
    with pytest.raises(ValueError, match="/uav1/pose holds local poses; give their origin as --o"):
        read_tracks([bag])
    tracks = read_tracks([bag], origins=[f"{y},{x}" for y, x in origins])
    assert_is_the_flight(tracks, LOCAL_TOPICS, tolerance_deg=1e-8)


def test_wrong_origins_are_refused_in_the_words_of_the_command(record):
    bag = record(list(poses([place(name, 0.0) for name in NAMES]))).parent
    with pytest.raises(ValueError, match=r"separate origin .* give --origin one origin for each"):
        read_tracks([bag], origins=["-33.856,151.215"])
    with pytest.raises(ValueError, match="--origin holds 'here'"):
        read_tracks([bag], origins=["here"])


def test_a_bag_with_no_position_is_refused(record):
    path = record([(0.0, "/chatter", "std_msgs/msg/String", b"\0\1\0\0\1\0\0\0\0")])
    with pytest.raises(ValueError, match="no topic of a type that gives a position: NavSatFix"):
        read_tracks([path.parent])


def test_a_bag_that_is_cut_before_any_position_is_refused(record):
    path = record(fixes())
    path.write_bytes(path.read_bytes()[:300])
    cause = {".db3": "cannot be read as a bag .* ros2 bag reindex", ".mcap": "is cut off before"}
    with pytest.raises(ValueError, match=cause[path.suffix]):
        read_tracks([path.parent])


def test_a_bag_that_a_power_loss_left_unfinished_opens_and_says_so(record, caplog):
    path = record(fixes())
    path.with_name("metadata.yaml").unlink()
    if path.suffix == ".mcap":
        whole = path.read_bytes()
        summary_start = int.from_bytes(whole[-28:-20], "little")
        path.write_bytes(whole[: summary_start - 20])
    assert_is_the_flight(read_tracks([path.parent]), TOPICS)
    assert "bag: is cut off" in caplog.text


@pytest.mark.long
@pytest.mark.parametrize("record", ["mcap"], indirect=True)
def test_a_bag_that_is_cut_anywhere_is_read_or_refused(record):
    path = record(fixes())
    whole, outcomes = path.read_bytes(), set()
    for length in range(1, len(whole), 61):
        path.write_bytes(whole[:length])
        try:
            outcomes.add(read_tracks([path]).names)
        except ValueError as error:
            outcomes.add(str(error).startswith(f"{path}: "))
    assert outcomes == {True, tuple(TOPICS)}


def test_a_bag_is_told_by_its_content(record, tmp_path):
    path = record(fixes()).rename(tmp_path / "flight.bag")
    assert_is_the_flight(read_tracks([path]), TOPICS)


def test_a_plain_folder_is_refused(tmp_path):
    with pytest.raises(ValueError, match="is a folder, but no bag"):
        read_tracks([tmp_path])


@pytest.mark.parametrize("after_s", [-0.01, 0.01])
def test_a_twist_topic_beside_a_pose_topic_gives_its_velocity(record, after_s):
    twists = [
        (
            s + after_s,
            f"{TOPICS[0]}/velocity",
            "geometry_msgs/msg/TwistStamped",
            header(date_of(s).timestamp()) + struct.pack("<6d", s, 2, 0, 0, 0, 0),
        )
        for s, *_ in rows(NAMES[:1])
    ]
    tracks = read_tracks([record(fixes() + twists)])
    assert_is_the_flight(tracks, TOPICS)
    assert tracks.velocity_at(TOPICS[0], 1.25) == pytest.approx(1.25 + 2j)
    assert tracks.velocity_at(TOPICS[1], 1.25) is None
