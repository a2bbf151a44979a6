"""Builds the MAVLink messages that we send, and reads the fields that several others share."""

from __future__ import annotations

import unicodedata
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.model.frames import GeoPoint

AUTOPILOT_COMPONENT: int = mavlink.MAV_COMP_ID_AUTOPILOT1

_CHUNK_BYTES = 50
_LONGEST_TEXT = 3 * _CHUNK_BYTES - 1

_EQUIPMENT = frozenset(
    {
        mavlink.MAV_TYPE_ANTENNA_TRACKER,
        mavlink.MAV_TYPE_GCS,
        mavlink.MAV_TYPE_ONBOARD_CONTROLLER,
        mavlink.MAV_TYPE_GIMBAL,
        mavlink.MAV_TYPE_ADSB,
        mavlink.MAV_TYPE_CAMERA,
    }
)


def point_from_e7(latitude_e7: int, longitude_e7: int) -> GeoPoint:
    """A place from MAVLink's integer degrees."""
    return GeoPoint(latitude_e7 / 1e7, longitude_e7 / 1e7)


def geoid_height_m(gps_raw: Any) -> float | None:
    """Ellipsoid minus AMSL height, from a GPS_RAW_INT or GPS2_RAW whose receiver knows both."""
    ellipsoid_mm = getattr(gps_raw, "alt_ellipsoid", 0)  # An older pymavlink's GPS2_RAW has none.
    if gps_raw.fix_type < mavlink.GPS_FIX_TYPE_3D_FIX or not ellipsoid_mm:
        return None
    return float(ellipsoid_mm - gps_raw.alt) / 1e3


def has_position(status: Any) -> bool:
    """Whether an EKF_STATUS_REPORT or an ESTIMATOR_STATUS vouches for the absolute position."""
    # PX4 also sets the flag for a constant position while it merely stands still.
    ardupilot = status.get_msgId() == mavlink.MAVLINK_MSG_ID_EKF_STATUS_REPORT
    frozen = ardupilot and status.flags & mavlink.EKF_CONST_POS_MODE
    return bool(status.flags & mavlink.EKF_POS_HORIZ_ABS and not frozen)


def enum_name(enum: str, value: int) -> str:
    """A MAVLink constant in plain words, such as "temporarily rejected"."""
    entry = mavlink.enums[enum].get(value)
    if entry is None:
        return f"number {value}"
    return str(entry.name).removeprefix(f"{enum}_").replace("_", " ").lower()


def is_for_us(reply: Any, component_id: int) -> bool:
    """Whether our autopilot's reply answers us, and not a ground station on the same link."""
    system_id = reply.get_srcSystem()
    return reply.target_system in (0, system_id) and reply.target_component in (0, component_id)


def sent_as(system_id: int, component_id: int, outgoing: list[Any]) -> list[Any]:
    """`outgoing`, with the sender written into each header."""
    for message in outgoing:
        header = message.get_header()
        header.srcSystem, header.srcComponent = system_id, component_id
    return outgoing


def heartbeat() -> Any:
    """An onboard computer's. Posing as a ground station would hide the loss of the real one."""
    return mavlink.MAVLink_heartbeat_message(
        mavlink.MAV_TYPE_ONBOARD_CONTROLLER,
        mavlink.MAV_AUTOPILOT_INVALID,
        base_mode=0,
        custom_mode=0,
        system_status=mavlink.MAV_STATE_ACTIVE,
        mavlink_version=3,
    )


def command(system_id: int, number: int, *parameters: float) -> Any:
    """A COMMAND_LONG. The parameters that are left out are zero."""
    padded = (*parameters, *[0.0] * (7 - len(parameters)))
    return mavlink.MAVLink_command_long_message(system_id, AUTOPILOT_COMPONENT, number, 0, *padded)


def message_request(system_id: int, message_id: int) -> Any:
    """Ask for a message once."""
    return command(system_id, mavlink.MAV_CMD_REQUEST_MESSAGE, message_id)


def stream_request(system_id: int, message_id: int, period_s: float) -> Any:
    """Ask for a message regularly, on this link and until the autopilot restarts."""
    return command(system_id, mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, message_id, period_s * 1e6)


def status_texts(text: str, text_id: int, severity: int) -> list[Any]:
    """`text` in ASCII, as one STATUSTEXT or as up to three chunks that share `text_id`."""
    plain = unicodedata.normalize("NFKD", " ".join(text.replace("°", " deg").split()))
    data = "".join(c for c in plain if not unicodedata.combining(c)).encode("ascii", "replace")
    if len(data) <= _CHUNK_BYTES:
        return [mavlink.MAVLink_statustext_message(severity, data)]
    if len(data) > _LONGEST_TEXT:
        data = data[: _LONGEST_TEXT - 3] + b"..."
    # A chunk that is not full ends the text, so the last one may be empty.
    return [
        mavlink.MAVLink_statustext_message(severity, data[start : start + _CHUNK_BYTES], text_id, n)
        for n, start in enumerate(range(0, len(data) + 1, _CHUNK_BYTES))
    ]


def is_autopilot(heartbeat: Any) -> bool:
    """Whether a heartbeat is a vehicle's, and not a ground station's, a gimbal's or the like."""
    return bool(
        heartbeat.get_srcSystem()
        and heartbeat.get_srcComponent() == AUTOPILOT_COMPONENT
        and heartbeat.autopilot != mavlink.MAV_AUTOPILOT_INVALID
        and heartbeat.type not in _EQUIPMENT
    )
