"""ULog and DataFlash, as described. test/sitl/test_logs.py reads what the firmwares write."""

import pytest
from pymavlink import DFReader
from support.files.log_files import BOOT_S, VELOCITY_M_S, dataflash, ulog, ulog_message
from support.files.track_files import NAMES, START, assert_is_the_flight, place

from esd_planner.files.collector import Collector
from esd_planner.files.tracks import collect, read_tracks
from esd_planner.files.tracks import dataflash as dataflash_reader

pytest.importorskip("pyulog")
either = pytest.mark.parametrize("write", [ulog, dataflash])


@pytest.fixture
def save(tmp_path):
    def save(*contents):
        """The names say nothing of the format."""
        paths = [tmp_path / f"{name}.log" for name in NAMES[: len(contents)]]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content)
        return paths

    return save


def account_of(path):
    collector = Collector()
    collect([path], collector)
    return collector.files[path]


@either
def test_logs_give_the_fused_position_and_the_velocity_aligned_by_utc(save, write, caplog):
    paths = save(*map(write, NAMES))
    tracks = read_tracks(paths)
    assert_is_the_flight(tracks)
    assert tracks.velocity_at("B", 1.2) == pytest.approx(VELOCITY_M_S)
    assert account_of(paths[1]).uavs[0].start_s == pytest.approx(START.timestamp(), abs=1e-3)
    assert not caplog.text


def test_the_two_mix(save):
    assert_is_the_flight(read_tracks(save(ulog("A"), dataflash("B"), ulog("Zürich"))))


def test_pymavlinks_own_reader_finds_the_same_positions_and_utc(save):
    [path] = save(dataflash("A"))
    log = DFReader.DFReader_binary(str(path))
    theirs = list(iter(lambda: log.recv_match(type="POS"), None))
    log.close()
    collector = Collector()
    collect([path], collector)
    tracks = collector.tracks(from_zero=False)
    assert len(theirs) == collector.files[path].uavs[0].count
    for each in theirs:
        found = tracks.position_at("A", each._timestamp)
        assert (found.latitude_deg, found.longitude_deg) == pytest.approx(
            (each.Lat, each.Lng), abs=1e-9, rel=0
        )


@either
@pytest.mark.parametrize("fault", ["invalid", "reckoned", "no fix"])
def test_a_position_without_a_fix_is_left_out_and_counted(save, write, fault, caplog):
    tracks = read_tracks(save(*(write(name, fault=fault) for name in NAMES)))
    assert tracks.position_at("B", 1.2).latitude_deg == pytest.approx(place("B", 1.2)[0], abs=1e-9)
    assert "left out 1 of the positions of 'B': marked as no fix" in caplog.text


@either
def test_without_a_fused_position_the_receivers_is_taken_and_named(save, write, caplog):
    tracks = read_tracks(save(*(write(name, fused=False) for name in NAMES)))
    assert_is_the_flight(tracks)
    assert tracks.velocity_at("B", 1.2) == pytest.approx(VELOCITY_M_S)
    assert "has no fused position" in caplog.text


@either
def test_logs_without_utc_need_offsets_to_overlap(save, write, caplog):
    paths = save(*(write(name, utc=False) for name in NAMES))
    with pytest.raises(
        ValueError, match=r"'A' \(50.0 to 53.0 s\) and 'Zürich' \(250.0 .* --offset"
    ):
        read_tracks(paths)
    assert_is_the_flight(read_tracks(paths, offsets_s={n: -s for n, s in BOOT_S.items()}))
    assert "aligned by their own clocks" in caplog.text


def test_px4s_calendar_serves_where_the_receiver_gives_no_utc(save):
    def info(key, value):
        return ulog_message(b"I", bytes([len(key)]) + key + value)

    local_boot_us = round((START.timestamp() - BOOT_S["A"] + 7200) * 1e6)
    head = info(b"uint64_t boot_time_utc_us", local_boot_us.to_bytes(8, "little"))
    head += info(b"int32_t time_ref_utc", (7200).to_bytes(4, "little"))
    assert_is_the_flight(read_tracks(save(ulog("A", utc=False, head=head), *map(ulog, NAMES[1:]))))


@either
def test_a_cut_log_opens_as_far_as_it_goes_and_says_so(save, write):
    whole = write("A")
    assert not account_of(*save(whole)).cut_off
    accounts = [account_of(*save(whole[:-length])) for length in (1, 5, len(whole) // 3)]
    assert all(each.cut_off for each in accounts)
    assert 7 >= accounts[0].uavs[0].count > accounts[-1].uavs[0].count >= 2


def test_damage_in_a_dataflash_log_costs_only_what_it_hits(save, monkeypatch):
    monkeypatch.setattr(dataflash_reader, "BLOCK_BYTES", 41)
    whole = dataflash("A")
    at = whole.rindex(b"\xa3\x95\x01")
    account = account_of(*save(whole[:at] + b"\xa3\x95\xee stray" + whole[at:] + b"\xff" * 200))
    assert (account.uavs[0].count, account.cut_off) == (7, False)
    assert account.left_out == {"damaged bytes": 9}


@either
def test_a_damaged_time_costs_one_position(save, write):
    whole, time = write("A"), round((BOOT_S["A"] + 1.5) * 1e6).to_bytes(8, "little")
    [uav] = account_of(*save(whole.replace(time, time[:6] + b"\7\0"))).uavs
    assert (uav.left_out, uav.end_s - uav.start_s) == ({"damaged": 1}, pytest.approx(3.0))


@pytest.mark.parametrize(
    ("formats", "cause"),
    [
        (["a:float[60000] x;"], "limit of 10,000 values"),
        (["a:b[200] x;", "b:float[200] x;"], "limit of 10,000 values"),
        (["a:a x;"], "limit of 8 levels"),
    ],
)
def test_a_ulog_that_claims_vast_messages_is_refused(save, formats, cause):
    head = b"".join(ulog_message(b"F", each.encode()) for each in formats)
    with pytest.raises(ValueError, match=cause):
        read_tracks(save(ulog("A", head=head)))


def test_without_the_library_the_hint_spares_the_systems_numpy(save, monkeypatch):
    monkeypatch.setattr("esd_planner.files.libraries.find_spec", lambda name: None)
    with pytest.raises(ValueError, match="run: pip install --no-deps pyulog"):
        read_tracks(save(ulog("A")))


def test_what_the_library_prints_does_not_reach_our_output(save, capsys):
    account = account_of(*save(ulog("A") + ulog_message(b"D", b"\x63\0unknown topic")))
    assert "is damaged in places" in account.notes[0]
    assert capsys.readouterr() == ("", "")
