import random
import struct

import pytest
from pymavlink import mavutil
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.files.track_files import NAMES, assert_is_the_flight, date_of, place, rows

from esd_planner.files.tracks import read_tracks, tlog

SYSTEMS = [f"swarm-{number}" for number in (1, 2, 3)]


def entries(name, *, component=1, version=2, key=None, late_s=lambda: 0.0):
    """As ground stations log them: microseconds since 1970, big-endian, and then the packet."""
    system = 1 + NAMES.index(name)
    sender = mavlink.MAVLink(None, system, component)
    sender.signing.secret_key, sender.signing.sign_outgoing = key, bool(key)
    sender.signing.link_id = 0
    for time_s, _, latitude, longitude in rows([name]):
        boot_ms = round(1000 * (time_s + 100 * system))
        degrees = round(latitude * 1e7), round(longitude * 1e7)
        for message in (
            sender.heartbeat_encode(2, 3, 0, 0, 4),
            sender.global_position_int_encode(boot_ms, *degrees, 0, 0, 111, 92 * system, 0, 0),
            sender.gps_raw_int_encode(0, 3, 1, 2, 3, 0, 0, 0, 0, 9),
        ):
            arrival = struct.pack(">Q", round((date_of(time_s).timestamp() + late_s()) * 1e6))
            yield arrival + message.pack(sender, force_mavlink1=version == 1)


def swarm(**options):
    return b"".join(sorted(entry for name in NAMES for entry in entries(name, **options)))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "swarm.tlog"


@pytest.mark.parametrize("options", [{"version": 1}, {}, {"key": bytes(range(32))}], ids=str)
def test_one_log_of_three_systems(path, options):
    path.write_bytes(swarm(**options))
    assert_is_the_flight(read_tracks([path]), SYSTEMS)


def test_velocity_is_read_as_north_and_east_in_centimetres(path):
    path.write_bytes(swarm())
    assert read_tracks([path]).velocity_at("swarm-2", 1.0) == pytest.approx(1.84 + 1.11j)


def test_pymavlinks_own_reader_finds_the_same_positions(path):
    path.write_bytes(swarm(version=1))
    tracks, log = read_tracks([path]), mavutil.mavlogfile(str(path))
    messages = list(iter(lambda: log.recv_match(type="GLOBAL_POSITION_INT"), None))
    log.close()
    assert len(messages) == len(rows())
    for message in messages:
        time_s = message._timestamp - messages[0]._timestamp
        found = tracks.position_at(f"swarm-{message.get_srcSystem()}", time_s)
        assert (found.latitude_deg, found.longitude_deg) == (message.lat / 1e7, message.lon / 1e7)


def test_one_log_for_each_uav(tmp_path):
    paths = [tmp_path / f"{name}.TLOG" for name in NAMES]
    for path, name in zip(paths, NAMES, strict=True):
        path.write_bytes(b"".join(entries(name)))
    assert_is_the_flight(read_tracks(paths))


def test_the_autopilots_clock_undoes_the_radios_jitter(path):
    draw = random.Random(1)
    path.write_bytes(swarm(late_s=lambda: draw.choice([0.05, 0.05, 0.05, 0.05, 0.05, 0.4])))
    assert_is_the_flight(read_tracks([path]), SYSTEMS)


def test_a_companions_positions_yield_to_the_autopilots(path):
    late = b"".join(entries("A", component=191, late_s=lambda: 1.0))
    path.write_bytes(late + swarm())
    assert_is_the_flight(read_tracks([path]), SYSTEMS)


def test_damage_costs_only_the_packets_that_it_hits(path):
    content = bytearray(swarm())
    middle = len(content) // 2
    content[middle : middle + 150] = random.Random(2).randbytes(130)
    position = list(entries("A", late_s=lambda: 9.0))[1]
    path.write_bytes(content + position[:-5])
    assert_is_the_flight(read_tracks([path]), SYSTEMS)


def test_what_is_left_out_is_counted_and_a_cut_is_named(path, caplog):
    path.write_bytes(swarm())
    read_tracks([path])
    assert not caplog.text
    position = list(entries("A", late_s=lambda: 9.0))[1]
    companion = b"".join(entries("A", component=191))
    path.write_bytes(swarm() + companion + position[:-1] + b"?" + position[:12])
    read_tracks([path])
    for said in ("7 of the positions of 'swarm-1': not from its", "1 (damaged packets)", "cut off"):
        assert said in caplog.text


@pytest.mark.parametrize("version", [1, 2])
def test_positions_are_left_out_while_the_receiver_has_no_fix(path, caplog, version):
    sender = mavlink.MAVLink(None, 2, 1)

    def receiver(time_s, fix_type):
        packet = sender.gps_raw_int_encode(0, fix_type, 1, 2, 3, 0, 0, 0, 0, 9)
        arrival = struct.pack(">Q", round(date_of(time_s).timestamp() * 1e6))
        return arrival + packet.pack(sender, force_mavlink1=version == 1)

    astray = sender.global_position_int_encode(201_200, -338_571_000, 1_512_144_000, *[0] * 6)
    lost = receiver(1.1, 1) + receiver(1.2, 1)[:8] + astray.pack(sender) + receiver(1.3, 3)
    path.write_bytes(swarm() + lost)
    tracks = read_tracks([path])
    assert tracks.position_at("swarm-2", 1.2).latitude_deg == pytest.approx(
        place("B", 1.2)[0], abs=1e-8
    )
    assert "left out 1 of the positions of 'swarm-2': marked as no fix" in caplog.text


def test_packets_across_the_ends_of_blocks_are_read_once(path, monkeypatch, caplog):
    monkeypatch.setattr(tlog, "BLOCK_BYTES", 37)
    path.write_bytes(swarm())
    assert_is_the_flight(read_tracks([path]), SYSTEMS)
    assert not caplog.text


def test_a_log_with_no_position_is_refused(path):
    path.write_bytes(next(entries("A")))
    with pytest.raises(ValueError, match="holds no GLOBAL_POSITION_INT"):
        read_tracks([path])
