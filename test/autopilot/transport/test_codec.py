"""Framing and signing, judged by pymavlink's own parser."""

import hashlib
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.link_bench import Bench, heartbeat

from esd_planner.autopilot.protocol import USED_MESSAGES
from esd_planner.autopilot.transport.signing import read_key, timestamp_now
from esd_planner.autopilot.transport.transport import Codec
from esd_planner.model.vehicle import Orders

KEY = hashlib.sha256(b"a test's passphrase").digest()
ATTITUDE = mavlink.MAVLink_attitude_message(0xFDFEFDFE, 1, 2, 3, 4, 5, 6)


def sender(key=None, timestamp=None):
    codec = mavlink.MAVLink(None, 1, 1)
    codec.signing.secret_key, codec.signing.sign_outgoing = key, key is not None
    codec.signing.timestamp = timestamp or timestamp_now()
    return codec


def modes(decoded):
    return [message.custom_mode for message in decoded]


@given(st.integers(1, 90), st.booleans())
def test_a_stream_cut_anywhere_gives_the_wanted_messages_alone(piece, version_1):
    wire = b"".join(
        message.pack(sender(), force_mavlink1=version_1)
        for mode in range(5)
        for message in (ATTITUDE, heartbeat(1, custom_mode=mode))
    )
    codec = Codec({0})
    pieces = [wire[start : start + piece] for start in range(0, len(wire), piece)]
    assert modes(message for each in pieces for message in codec.decode(each)) == [0, 1, 2, 3, 4]


def test_line_noise_costs_almost_no_frame_and_invents_none():
    chance = random.Random(3)
    wire = b"".join(
        chance.randbytes(40) + heartbeat(1, custom_mode=mode).pack(sender()) for mode in range(1000)
    )
    read = modes(Codec({0}).decode(wire + bytes(300)))
    assert set(read) <= set(range(1000))
    assert len(read) >= 980


def test_a_damaged_frame_is_dropped():
    frame = bytearray(heartbeat(1, custom_mode=5).pack(sender()))
    frame[10] ^= 1
    assert modes(Codec({0}).decode(bytes(frame) + heartbeat(1).pack(sender()))) == [0]


def test_no_content_of_a_well_formed_message_breaks_the_protocol(firmware):
    bench, chance = Bench(firmware).hover(), random.Random(4)
    codec = Codec(USED_MESSAGES)
    for _ in range(3000):
        kind = mavlink.mavlink_map[chance.choice(sorted(USED_MESSAGES))]
        payload = bytes(chance.choice((0, 0, 1, 255, chance.randrange(256))) for _ in range(255))
        message = mavlink.MAVLink_message(kind.id, kind.msgname)
        frame = message._pack(sender(), kind.crc_extra, payload[: kind.unpacker.size])
        (decoded,) = codec.decode(frame)
        bench.hear(decoded)
        bench.step(Orders())
    bench.until(lambda status: status.link_up)


def test_what_we_sign_pymavlink_accepts_and_only_with_the_key():
    wire = b"".join(Codec({0}, KEY).encode([heartbeat(1, 191), heartbeat(1, 191)]))
    assert [message.get_signed() for message in sender(KEY).parse_buffer(wire)] == [True, True]
    with pytest.raises(mavlink.MAVError, match="Invalid signature"):
        sender(bytes(range(32))).parse_buffer(wire)


def test_with_a_key_unsigned_wrongly_signed_and_repeated_packets_are_ignored():
    codec, autopilot = Codec({0}, KEY), sender(KEY)
    first = heartbeat(1, custom_mode=1).pack(autopilot)
    wire = [
        first,
        heartbeat(1, custom_mode=2).pack(sender()),
        heartbeat(1, custom_mode=3).pack(sender(), force_mavlink1=True),
        # Its date, far ahead, must not shut the autopilot out.
        heartbeat(1, custom_mode=4).pack(sender(bytes(range(32)), timestamp=2**47)),
        first,
        heartbeat(1, custom_mode=5).pack(autopilot),
    ]
    assert modes(codec.decode(b"".join(wire) + bytes(300))) == [1, 5]


def test_without_a_key_signed_packets_are_read():
    assert modes(Codec({0}).decode(heartbeat(1, custom_mode=7).pack(sender(KEY)))) == [7]


@pytest.mark.parametrize(
    "content",
    [
        KEY,
        KEY.hex().encode(),
        f"{KEY.hex()}  -\n".encode(),
        f" {KEY.hex().upper()}\r\n".encode("utf-8-sig"),
        f"{KEY.hex()}\r\n".encode("utf-16"),
    ],
)
def test_key_files_as_people_save_them(tmp_path, content):
    (tmp_path / "key").write_bytes(content)
    assert read_key(str(tmp_path / "key")) == KEY


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "no such file"),
        (b"", "64 hexadecimal digits"),
        (b"a passphrase of thirty-two bytes", "64 hexadecimal digits"),
        (KEY.hex()[1:].encode(), "64 hexadecimal digits"),
        (b"0" * 64, "only zeros"),
    ],
)
def test_a_bad_key_file_is_refused_without_showing_it(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "key").write_bytes(content)
    with pytest.raises(ValueError, match=cause) as refusal:
        read_key(str(tmp_path / "key"))
    assert not content or content.decode() not in str(refusal.value)
