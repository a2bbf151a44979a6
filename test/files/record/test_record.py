import dataclasses
import errno
import json
import math
import os
import random
import threading
import time
import tracemalloc
from collections import Counter
from contextlib import closing, suppress

import pytest
from support.judged_flights import LOW, drifting_mesh, flight_of, flown_steps, steps_amid_traffic

from esd_planner.analysis.assessment import assess
from esd_planner.files.record import writer
from esd_planner.files.record.encoder import RecordEncoder
from esd_planner.files.record.messages import Messages
from esd_planner.files.record.reader import read_flight
from esd_planner.files.record.schema import CHUNK_S, TOPICS
from esd_planner.files.record.writer import RecordWriter
from esd_planner.files.tracks import read_tracks
from esd_planner.model.catalogue import ComputerNotice
from esd_planner.model.decision import BatteryState
from esd_planner.model.frames import GeoPoint
from esd_planner.model.observations import Fix, FlightState
from esd_planner.model.vehicle import CameraAim

mcap_reader = pytest.importorskip("mcap.reader")
mcap_writer = pytest.importorskip("mcap.writer")


def open_record(path, folder_bytes=math.inf):
    parameters = dataclasses.asdict(LOW)
    return RecordWriter(path, parameters, name="uav4", mesh_names="ABC", folder_bytes=folder_bytes)


def feed(record, steps):
    """As the node does."""
    for step in steps:
        for fix in step.fixes:
            record.add_fix(fix)
        record.add(step.decision, step.status, shared_time_s=step.track_time_s)


def record_of(path, steps):
    record = open_record(path)
    feed(record, steps)
    record.close()
    assert not record.problem
    return record.path


def until(condition):
    deadline_s = time.monotonic() + 60.0
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.05)


def last_step_s(path):
    times_s = [json.loads(data)["time_s"] for topic, _, data in Messages(path) if topic == "/state"]
    return max(times_s, default=-math.inf)


def stock_messages(path):
    with path.open("rb") as file:
        return list(mcap_reader.make_reader(file, validate_crcs=True).iter_messages())


@pytest.fixture(autouse=True)
def patient_close(monkeypatch):
    monkeypatch.setattr(writer, "CLOSE_TIMEOUT_S", 120.0)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(writer, "CLOSE_TIMEOUT_S", 120.0)
        return record_of(tmp_path_factory.mktemp("record") / "flight.mcap", flown_steps())


def assert_fits(value, schema):
    kinds = {"object": dict, "array": list, "string": str, "boolean": bool, "number": (int, float)}
    assert isinstance(value, kinds[schema["type"]])
    for item in value if schema["type"] == "array" else ():
        assert_fits(item, schema["items"])
    for name in value if schema.get("properties") else ():
        assert_fits(value[name], schema["properties"][name])


def test_the_stock_library_reads_every_message_and_each_fits_its_schema(whole):
    steps, messages = flown_steps(), stock_messages(whole)
    for schema, _, message in messages:
        assert_fits(json.loads(message.data), json.loads(schema.data))
    counts = Counter(channel.topic for _, channel, _ in messages)
    assert counts["/state"] == len(steps)
    assert counts["/fix"] == sum(len(step.fixes) for step in steps)
    assert counts["/setpoint"] == sum(bool(step.decision.orders.setpoint) for step in steps)
    assert {"/mesh", "/optimum", "/plan", "/vehicle", "/parameters", "/event"} <= counts.keys()


def test_the_ground_and_each_new_traffic_report_are_recorded(tmp_path):
    steps = list(steps_amid_traffic())
    path = record_of(tmp_path / "flight.mcap", steps)
    names = Counter()
    for schema, channel, message in stock_messages(path):
        assert_fits(content := json.loads(message.data), json.loads(schema.data))
        names.update([content["name"]] if channel.topic == "/traffic" else [])
    assert names == {"RESCUE1": math.ceil(len(steps) / 20), "DLH4AB": 1}
    read, flown = read_flight(path), flight_of(steps, drifting_mesh(), LOW)
    for one, other in zip(read.samples, flown.samples, strict=False):
        assert one.ground_m == pytest.approx(other.ground_m, abs=0.001)
        (recorded,), (true,) = one.traffic, other.traffic
        assert (one.gives_way, recorded.conflict) == (other.gives_way, true.conflict)
        assert recorded.position.distance_m(true.position) < 0.05
    for flight in read, flown:
        figures = assess([flight]).figures
        assert figures.closest_manned_m == pytest.approx(math.hypot(200, 50), abs=0.2)
        assert figures.giving_way_s == pytest.approx(1.5)
        assert figures.greatest_clearance_m == pytest.approx(17.0, abs=0.2)


def test_the_stock_library_finds_the_summary_and_seeks_by_it(whole):
    messages = stock_messages(whole)
    times_ns = [message.log_time for _, _, message in messages]
    with whole.open("rb") as file:
        reader = mcap_reader.SeekingReader(file)
        summary = reader.get_summary()
        (about,) = reader.iter_metadata()
        states = list(reader.iter_messages(["/state"], reverse=True))
    assert about.metadata["format_version"] == "1"
    assert {channel.topic for channel in summary.channels.values()} == TOPICS.keys()
    assert summary.statistics.message_count == len(messages)
    assert summary.statistics.chunk_count == len(summary.chunk_indexes)
    assert summary.statistics.message_end_time == times_ns[-1]
    assert len(states) == len(flown_steps())


def test_the_figures_stop_where_the_tracks_end_however_long_the_record_goes_on(tmp_path):
    steps = [
        dataclasses.replace(step, status=dataclasses.replace(step.status, charge=1 - count / 1e4))
        for count, step in enumerate(flown_steps())
    ]
    end = next(count for count, step in enumerate(steps) if step.track_time_s >= 2.0)

    def judged(last):
        record = open_record(tmp_path / f"{last}.mcap")
        record.add_end_of_tracks(steps[end].decision.time_s + 0.01)
        feed(record, steps[:last])
        record.close()
        return assess([read_flight(record.path)])

    soon, late = judged((end + len(steps)) // 2), judged(len(steps))
    assert soon.figures == late.figures
    assert late.figures.judged_s == pytest.approx(2.0, abs=0.11)
    assert late.figures.time_spent().endswith("until the mesh's tracks ended")
    assert late.moments[-1].time_s > soon.moments[-1].time_s > 2.5
    assert not late.moments[-1].areas[0].judged


def test_a_record_that_begins_after_the_tracks_is_judged_whole(whole):
    flight = read_flight(whole)
    figures = assess([flight]).figures
    flight.end_of_tracks_s = flight.samples[0].time_s - 1.0
    assert assess([flight]).figures.as_dict() == figures.as_dict()


def test_a_record_is_judged_as_the_flight_itself_is(whole):
    live = assess([flight_of(flown_steps(), drifting_mesh(), LOW)]).figures
    flight = read_flight(whole)
    recorded = assess([flight]).figures
    assert flight.name == "uav4"
    assert not recorded.true_position
    assert not recorded.true_mesh
    assert recorded.mean_gap_m == pytest.approx(live.mean_gap_m, abs=0.03)
    assert recorded.judged_s == pytest.approx(live.judged_s, abs=0.31)


def test_a_record_gives_the_meshs_tracks_back_without_the_poses_delay(whole):
    tracks, step = read_tracks([whole]), flown_steps()[-20]
    assert tracks.names == ("A", "B", "C")
    for name, place in drifting_mesh().positions_at(step.track_time_s).items():
        assert tracks.position_at(name, step.time_s).distance_m(place) < 0.001


def test_a_wrong_fix_is_kept_as_valid_json(tmp_path):
    record = open_record(tmp_path / "flight.mcap")
    record.add_fix(Fix("A", GeoPoint(math.nan, 8.5), 1.0, altitude_m=math.inf, valid=False))
    record.close()
    _, (_, _, message) = stock_messages(record.path)
    assert json.loads(message.data) == {"time_s": 1, "uav": "A", "longitude": 8.5, "valid": False}


def test_a_cut_at_any_byte_loses_only_the_chunk_that_it_hits(tmp_path):
    path = record_of(tmp_path / "flight.mcap", flown_steps()[-22:])
    with path.open("rb") as file:
        chunks = mcap_reader.SeekingReader(file).get_summary().chunk_indexes
    times_ns = [message.log_time for _, _, message in stock_messages(path)]
    assert len(chunks) > 2
    assert all(each.message_end_time - each.message_start_time < 1.2e9 * CHUNK_S for each in chunks)
    ends = {each.chunk_start_offset + each.chunk_length: each.message_end_time for each in chunks}
    # Every byte from one chunk to the next. The rest is sampled.
    first, second = (chunk.chunk_start_offset for chunk in chunks[:2])
    sizes = {*range(first, second + 1), *range(8, path.stat().st_size, 37)}
    for size in sorted(sizes, reverse=True):
        os.truncate(path, size)
        until_ns = max((time_ns for end, time_ns in ends.items() if end <= size), default=0)
        assert sum(1 for _ in Messages(path)) == sum(each <= until_ns for each in times_ns), size


@pytest.mark.parametrize(
    "tail", [b"", bytes(4096), random.Random(1).randbytes(4096)], ids=["none", "zeros", "stale"]
)
def test_a_cut_record_is_reported_and_replayed_whatever_follows_the_cut(whole, tmp_path, tail):
    with whole.open("rb") as file:
        chunk = mcap_reader.SeekingReader(file).get_summary().chunk_indexes[-2]
    path = tmp_path / "cut.mcap"
    path.write_bytes(whole.read_bytes()[: chunk.chunk_start_offset + 200] + tail)
    flight = read_flight(path)
    assert last_step_s(path) >= flown_steps()[-1].time_s - 1.05
    assert flight.events[-1].text == "The record is cut off here"
    assert assess([flight]).figures.judged_s > 2.0
    assert read_tracks([path]).duration_s > last_step_s(path) - 0.4


def test_memory_does_not_grow_with_the_chunks_and_the_index_lists_them_all(tmp_path):
    def add_chunks(numbers):
        for number in numbers:
            encoder.add_fix(Fix("A", GeoPoint(47.0, 8.0), number * CHUNK_S))
        return tracemalloc.get_traced_memory()[0]

    path = tmp_path / "flight.mcap"
    with path.open("wb") as file, closing(RecordEncoder(file, {})) as encoder:
        tracemalloc.start()
        early_bytes, late_bytes = add_chunks(range(200)), add_chunks(range(200, 1200))
        tracemalloc.stop()
        encoder.finish()
    assert late_bytes - early_bytes < 20_000
    with path.open("rb") as file:
        assert len(mcap_reader.SeekingReader(file).get_summary().chunk_indexes) == 1200


def test_steps_reach_the_disk_while_the_flight_goes_on(tmp_path, monkeypatch):
    synced, fsync = tmp_path / "synced.mcap", os.fsync
    record = open_record(tmp_path / "flight.mcap")

    def keep_what_is_safe(descriptor):
        fsync(descriptor)
        synced.with_suffix(".new").write_bytes(record.path.read_bytes())
        synced.with_suffix(".new").replace(synced)

    monkeypatch.setattr(os, "fsync", keep_what_is_safe)
    steps = flown_steps()[:3]
    feed(record, steps)
    until(lambda: synced.exists() and synced.stat().st_size and last_step_s(synced) >= 0.1)
    record.close()


def test_a_disk_that_fills_up_stops_the_record_and_nothing_else(tmp_path):
    resource = pytest.importorskip("resource")
    steps, limits = flown_steps(), resource.getrlimit(resource.RLIMIT_FSIZE)
    record = open_record(tmp_path / "flight.mcap")
    # The kernel then fails a write part of the way, as it does on a full disk.
    resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, limits[1]))
    try:
        feed(record, steps)
        until(lambda: record.problem)
        feed(record, steps)
        record.close()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert record.problem.kind is ComputerNotice.RECORD_STOPPED
    assert record.problem.values == {"path": record.path, "why": os.strerror(errno.EFBIG)}
    assert read_flight(record.path).samples[-1].time_s > 1.0


def test_a_disk_that_is_full_at_the_start_does_not_stop_the_start(tmp_path, monkeypatch):
    def full(path):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(writer, "create", full)
    record = open_record(tmp_path / "flight.mcap")
    feed(record, flown_steps())
    record.close()
    assert record.problem.kind is ComputerNotice.NO_RECORD
    assert record.problem.values["why"] == os.strerror(errno.ENOSPC)


def test_a_disk_that_hangs_blocks_nobody_and_the_loss_is_on_record(tmp_path, monkeypatch):
    awake = threading.Event()
    monkeypatch.setattr(os, "fsync", lambda descriptor: awake.wait(60.0))
    monkeypatch.setattr(writer, "QUEUE_LENGTH", 100)
    record = open_record(tmp_path / "flight.mcap")
    feed(record, flown_steps())
    lost = sum(1 + len(step.fixes) for step in flown_steps()) - 100
    assert record.problem.kind is ComputerNotice.SLOW_DISK
    assert record.problem.values == {"path": record.path, "count": lost}
    awake.set()
    record.close()
    assert any(f"{lost} entries are missing" in e.text for e in read_flight(record.path).events)


def test_a_record_never_replaces_another_and_a_folder_gets_a_dated_name(tmp_path):
    (tmp_path / "flight.mcap").write_text("yesterday")
    assert record_of(tmp_path / "flight.mcap", ()).name == "flight-2.mcap"
    assert (tmp_path / "flight.mcap").read_text() == "yesterday"
    assert record_of(tmp_path / "new", ()).match("new/flight-2*-*.mcap")


def test_a_folder_that_cannot_be_written_yet_is_tried_again(tmp_path):
    (tmp_path / "disk").touch()
    record = open_record(tmp_path / "disk" / "flight.mcap")
    assert record.problem.kind is ComputerNotice.NO_RECORD
    record.add_parameters({"altitude": 12.0})
    (tmp_path / "disk").unlink()
    deadline_s = time.monotonic() + 30.0
    while record.problem and time.monotonic() < deadline_s:
        time.sleep(0.02)
    record.close()
    assert record.problem is None
    assert any(b'{"altitude":12.0}' in data for _, _, data in Messages(record.path))


@pytest.mark.parametrize("others_bytes", [80_000, 100_000])
def test_a_full_folder_ends_the_record_and_loses_no_other(tmp_path, others_bytes):
    (old := tmp_path / "old.mcap").write_bytes(bytes(others_bytes))
    record, draw = open_record(tmp_path, folder_bytes=100_000), random.Random(0)
    deadline_s = time.monotonic() + 30.0
    while not record.problem and time.monotonic() < deadline_s:
        record.add_parameters({"noise": draw.randbytes(100).hex()})
        record.add_fix(Fix("A", GeoPoint(47.0, 8.0), 1.0))
        time.sleep(0.03)
    record.close()
    assert "its folder may hold 0.1 MB of records" in record.problem
    assert sum(each.stat().st_size for each in tmp_path.iterdir()) <= 100_000
    assert old.stat().st_size == others_bytes


def rewritten(source, path, *, change=lambda topic, data: data, **about):
    """A copy by the stock library, as a tool that compresses or filters would make."""
    with source.open("rb") as old, path.open("wb") as new:
        reader, copy = mcap_reader.SeekingReader(old), mcap_writer.Writer(new)
        copy.start()
        (metadata,) = reader.iter_metadata()
        copy.add_metadata(metadata.name, metadata.metadata | about)
        ids = {topic: copy.register_channel(topic, "json", 0) for topic in [*TOPICS, "/new"]}
        copy.add_message(ids["/new"], 0, b"\xff", 0)
        for _, channel, message in reader.iter_messages(log_time_order=False):
            with suppress(LookupError):
                data = change(channel.topic, message.data)
                copy.add_message(ids[channel.topic], message.log_time, data, message.log_time)
        copy.finish()
    return path


def test_another_tools_copy_with_new_topics_and_fields_reads_the_same(whole, tmp_path):
    copy = rewritten(whole, tmp_path / "copy.mcap", change=lambda _, data: b'{"new":1,' + data[1:])
    assert read_flight(copy).samples == read_flight(whole).samples


@pytest.mark.parametrize("read", [read_flight, lambda path: read_tracks([path])])
def test_a_newer_format_version_asks_for_an_upgrade(whole, tmp_path, read):
    with pytest.raises(ValueError, match=r"new\.mcap: .* version '2', .* version 1; upgrade it"):
        read(rewritten(whole, tmp_path / "new.mcap", format_version="2"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda topic, data: {"/state": data}[topic], "lacks its start"),
        (lambda topic, data: {"/parameters": data}[topic], "holds no step of guidance"),
        (lambda topic, data: b"[]", "holds a message that esd_planner did not write"),
    ],
)
def test_a_record_that_was_tampered_with_is_refused(whole, tmp_path, change, message):
    with pytest.raises(ValueError, match=message):
        read_flight(rewritten(whole, tmp_path / "copy.mcap", change=change))


def test_a_record_past_its_limit_is_refused_unread(whole, tmp_path):
    path = tmp_path / "huge.mcap"
    path.write_bytes(whole.read_bytes())
    os.truncate(path, 5 * 10**9)
    with pytest.raises(ValueError, match="past the limit of 4,000 MB for a record"):
        read_flight(path)
    path.unlink()


def test_all_that_a_fix_says_is_kept_and_replayed(tmp_path):
    more = {"velocity_m_s": 1.5 - 2j, "accuracy_m": 0.8, "dead_reckoning": True, "datum": "amsl"}
    steps = [
        dataclasses.replace(step, fixes=[dataclasses.replace(fix, **more) for fix in step.fixes])
        for step in flown_steps()
    ]
    path = record_of(tmp_path / "flight.mcap", steps)
    last = {topic: json.loads(data) for topic, _, data in Messages(path)}
    kept = {"east_m_s": 1.5, "north_m_s": -2.0, "accuracy_m": 0.8, "dead_reckoning": True}
    assert last["/fix"].items() >= {**kept, "datum": "amsl"}.items()
    assert last["/fix"].keys() <= TOPICS["/fix"]["properties"].keys()
    assert all(uav["error_m"] >= 0.0 for uav in last["/mesh"]["uavs"])
    assert read_tracks([path]).velocity_at("A", 3.0) == pytest.approx(1.5 - 2j)


def test_the_battery_and_the_camera_fit_the_schema_of_version_1(tmp_path):
    step = flown_steps()[-1]
    decision = dataclasses.replace(
        step.decision,
        battery=BatteryState(0.5, time_left_s=61.5),
        orders=dataclasses.replace(step.decision.orders, camera=CameraAim(-1.0, 2.0)),
        sightings=tuple(
            dataclasses.replace(seen, flight_state=FlightState.LANDED)
            for seen in step.decision.sightings
        ),
    )
    fixes = [Fix("spare", step.truth.position, step.time_s, parked=True)]
    step = dataclasses.replace(
        step, decision=decision, status=dataclasses.replace(step.status, charge=0.49), fixes=fixes
    )
    path = record_of(tmp_path / "flight.mcap", [step])
    found = {}
    with path.open("rb") as file:
        reader = mcap_reader.make_reader(file)
        assert next(reader.iter_metadata()).metadata["format_version"] == "1"
        for schema, channel, message in reader.iter_messages():
            found[channel.topic] = json.loads(message.data)
            assert_fits(found[channel.topic], json.loads(schema.data))
    assert (found["/fix"]["parked"], found["/mesh"]["uavs"][0]["on_ground"]) == (True, True)
    assert (found["/state"]["camera_pitch_rad"], found["/state"]["camera_bearing_rad"]) == (-1, 2)
    (sample,) = read_flight(path).samples
    assert (sample.charge, sample.time_left_s) == (0.49, 61.5)
