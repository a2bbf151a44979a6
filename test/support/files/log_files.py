"""The flight of track_files.py in the autopilots' own formats, written from their descriptions."""

import struct

from support.files.track_files import NAMES, TIMES_S, date_of, place

BOOT_S = {name: 50.0 + 100.0 * index for index, name in enumerate(NAMES)}
"""Each autopilot's own clock at the start of the flight."""
VELOCITY_M_S = 1.5 - 2j
_RECEIVER_ERROR_DEG = 1e-4

_PX4_FORMATS = {
    "vehicle_global_position": ("Qdd??", "timestamp lat lon lat_lon_valid dead_reckoning"),
    "vehicle_local_position": ("Qff?", "timestamp vx vy v_xy_valid"),
    "vehicle_gps_position": (
        "QQiiffB",
        "timestamp time_utc_usec lat lon vel_n_m_s vel_e_m_s fix_type",
    ),
}
_C_TYPES = {
    "Q": "uint64_t",
    "d": "double",
    "?": "bool",
    "f": "float",
    "i": "int32_t",
    "B": "uint8_t",
}


def ulog_message(kind, payload):
    return struct.pack("<Hc", len(payload), kind) + payload


def ulog(name, *, utc=True, fused=True, fault=None, head=b""):
    """`fault` is "invalid", "reckoned" or "no fix": one more position, which is 11 m astray."""
    parts = [b"ULog\x01\x12\x35\x01" + bytes(8), head]
    for topic, (codes, fields) in _PX4_FORMATS.items():
        listed = "".join(f"{_C_TYPES[c]} {f};" for c, f in zip(codes, fields.split(), strict=True))
        parts.append(ulog_message(b"F", f"{topic}:{listed}".encode()))
    for number, topic in enumerate(_PX4_FORMATS):
        parts.append(ulog_message(b"A", struct.pack("<BH", 0, number) + topic.encode()))
    for time_s, wrong in _instants(fault):
        own_us, (latitude, longitude) = round((BOOT_S[name] + time_s) * 1e6), place(name, time_s)
        latitude += 1e-4 * bool(wrong)
        raw = round((latitude + fused * _RECEIVER_ERROR_DEG) * 1e7), round(longitude * 1e7)
        utc_us, north, east = round(date_of(time_s).timestamp() * 1e6) * utc, -2.0, 1.5
        rows = [
            (own_us, latitude, longitude, wrong != "invalid", wrong == "reckoned"),
            (own_us, north, east, True),
            (own_us, utc_us, *raw, north, east, 1 if wrong == "no fix" else 3),
        ]
        for number, (row, (codes, _)) in enumerate(zip(rows, _PX4_FORMATS.values(), strict=True)):
            if number or fused:
                parts.append(ulog_message(b"D", struct.pack(f"<H{codes}", number, *row)))
    return b"".join(parts)


_ARDUPILOT_FORMATS = {
    "POS": ("QLL", "TimeUS,Lat,Lng"),
    "GPS": ("QBBIHLLff", "TimeUS,I,Status,GMS,GWk,Lat,Lng,Spd,GCrs"),
    "XKF1": ("QBff", "TimeUS,C,VN,VE"),
    "XKF4": ("QBIb", "TimeUS,C,SS,PI"),
    "MSG": ("QN", "TimeUS,Message"),
}
# The flight starts on Wednesday 2024-01-31 at 23:59:58 UTC, and GPS time is 18 s ahead.
_GPS_WEEK, _START_OF_WEEK_S = 2299, 3 * 86_400 + 86_398 + 18


def _layout(kind):
    return "<" + _ARDUPILOT_FORMATS[kind][0].replace("L", "i").replace("N", "16s")


def dataflash_message(kind, *values):
    number = list(_ARDUPILOT_FORMATS).index(kind)
    return bytes([0xA3, 0x95, number]) + struct.pack(_layout(kind), *values)


def dataflash(name, *, utc=True, fused=True, fault=None):
    """As `ulog`. Of its two estimator cores, the second is in use."""
    formats = [(0x80, 89, "FMT", "BBnNZ", "Type,Length,Name,Format,Columns")] + [
        (number, 3 + struct.calcsize(_layout(kind)), kind, *about)
        for number, (kind, about) in enumerate(_ARDUPILOT_FORMATS.items())
    ]
    parts = [
        b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", number, length, *map(str.encode, texts))
        for number, length, *texts in formats
    ]
    for time_s, wrong in _instants(fault):
        own_us, (latitude, longitude) = round((BOOT_S[name] + time_s) * 1e6), place(name, time_s)
        north, east = round((latitude + 1e-4 * bool(wrong)) * 1e7), round(longitude * 1e7)
        date = round((_START_OF_WEEK_S + time_s) * 1e3) * utc, _GPS_WEEK * utc
        raw = north + round(fused * _RECEIVER_ERROR_DEG * 1e7), east
        status = 1 if wrong == "no fix" else 3
        parts += [
            dataflash_message("GPS", own_us, 0, status, *date, *raw, 2.5, 143.130102),
            dataflash_message("GPS", own_us, 1, 0, 0, 0, 0, 0, 0, 0),
            dataflash_message("XKF4", own_us, 0, 0, 1),
            dataflash_message(
                "XKF4", own_us, 1, 0x0F if wrong in ("invalid", "reckoned") else 0x1F, 1
            ),
            dataflash_message("XKF1", own_us, 0, 9.0, 9.0),
            dataflash_message("XKF1", own_us, 1, VELOCITY_M_S.imag, VELOCITY_M_S.real),
            # A text that holds the header of a position must not be taken for one.
            dataflash_message("MSG", own_us, b"\xa3\x95\x00 is no header"),
            *[dataflash_message("POS", own_us, north, east)] * fused,
        ]
    return b"".join(parts)


def _instants(fault):
    return sorted([(time_s, "") for time_s in TIMES_S] + [(1.2, fault)] * bool(fault))
