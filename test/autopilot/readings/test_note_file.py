"""The note that carries a flight across a restart."""

import json
import os
from dataclasses import replace

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.autopilot.readings.note_file import FlightNote, NoteFile, TakeOff
from esd_planner.model.catalogue import ComputerNotice
from esd_planner.model.vehicle import Memory, PackMemory, UavMemory

MEMORY = Memory(
    *("returning", 'it is "late"', True, True, (99.0,) * 400),
    *((PackMemory(1, 0.5, 0.001, 6, 0.12),), True, True, True, True, (47.4, 8.5, 0.0)),
    (UavMemory("A", 47.4, 8.5, 1.0, -2.0, 6.0),),
)
NOTE = FlightNote(200_000, 473977420, 85455940, TakeOff(488.0, 463.0, "(1, nan)"), MEMORY, True)


def written(*notes, name="/uav4/supplementary"):
    file, left = NoteFile(name), list(notes)
    file.keep(lambda: left.pop(0) if left[1:] else left[0])
    while left[1:]:
        os.sched_yield()
    file.close()
    return file


def test_it_is_kept_for_that_node():
    written(NOTE)
    assert replace(NoteFile("/uav4/supplementary").read(), age_s=0.0) == replace(NOTE, closed=True)
    assert NoteFile("/uav5/supplementary").read() is None
    assert written(None).read().memory == MEMORY  # A node that has not yet heard its autopilot.


def test_a_change_of_the_ground_alone_is_not_written_at_once():
    file, heights_m, on_disk_m = NoteFile("/supplementary"), [3.0, 2.0, 1.0], []

    def source():
        if note := file.read():
            on_disk_m.append(note.memory.ground_m)
        return replace(NOTE, memory=Memory(ground_m=heights_m.pop())) if heights_m else None

    file.keep(source)
    while len(on_disk_m) < 3:
        os.sched_yield()
    file.close()
    assert on_disk_m[:3] == [1.0] * 3


def test_an_old_one_is_of_no_flight():
    file = written(NOTE)
    os.utime(file.path, (1e9, 1e9))
    place = NOTE.boot_ms + 1, NOTE.latitude_e7, NOTE.longitude_e7
    report = mavlink.MAVLink_global_position_int_message(*place, *[0] * 6)
    assert (NOTE.is_of_flight(report), file.read().is_of_flight(report)) == (True, False)


@pytest.mark.parametrize(
    ("boot_ms", "age_s", "lasts"),
    [
        (215_000, 15.0, True),
        (7_400_000, 7200.0, True),
        (500_000, 400.0, True),  # A simulator that runs slow.
        (215_000, -3e7, True),  # A computer that has lost the date.
        (30_000, 60.0, False),
        (500_000, 600.0, False),
    ],
)
def test_a_hold_and_a_used_auto_start_last_until_the_next_boot(boot_ms, age_s, lasts):
    note = replace(NOTE, in_flight=False, age_s=age_s)
    lasting = Memory(paused=True, auto_start_used=True) if lasts else None
    assert note.lasting_memory(boot_ms, flying=False) == lasting


@pytest.mark.parametrize("damage", [b"", b"\0" * 90, b"[1]", b'{"a": 1}', b"[" * 5000, None])
def test_a_damaged_one_is_ignored(damage):
    file = written(replace(NOTE, take_off=TakeOff(float("nan"), 0.0, "")))
    if damage is not None:
        file.path.write_bytes(damage)
    assert file.read() is None


@pytest.mark.parametrize(
    ("good", "bad"),
    [
        ("200000", '"soon"'),
        ("200000", "1e999"),
        ("488.0", "null"),
        ('"cells": 6, ', ""),
        ("-2.0, 6.0", "-2.0"),
        ("[47.4, 8.5, 0.0]", "47.4"),
    ],
)
def test_one_with_a_field_that_does_not_fit_is_ignored(good, bad):
    file = written(NOTE)
    file.path.write_text(file.path.read_text().replace(good, bad))
    assert file.read() is None


def test_the_order_of_its_fields_does_not_matter():
    file = written(NOTE)
    file.path.write_text(json.dumps(json.loads(file.path.read_text()), sort_keys=True))
    assert file.read().memory == MEMORY


def test_a_folder_that_cannot_be_written_is_named(monkeypatch, tmp_path):
    (tmp_path / "taken").touch()
    monkeypatch.setenv("ROS_HOME", str(tmp_path / "taken"))
    assert written(NOTE).problem.kind is ComputerNotice.NO_NOTE


@pytest.mark.parametrize(
    ("boot_ms", "north_e7", "fits"),
    [(215_000, 9000, True), (100_000, 0, False), (900_000, 0, False), (215_000, 90_000, False)],
)
def test_it_fits_only_the_flight_that_it_is_of(boot_ms, north_e7, fits):
    place = NOTE.latitude_e7 + north_e7, NOTE.longitude_e7
    report = mavlink.MAVLink_global_position_int_message(boot_ms, *place, *[0] * 6)
    assert NOTE.is_of_flight(report) == fits
