"""What to tell a user whose pose topic fails in a way that is typical of its source."""

from __future__ import annotations

import re
from collections.abc import Iterable

_MAVROS_TOPIC = re.compile(
    r"(.*)/(global_position/(global|local|raw/fix)|local_position/(pose|odom))"
)
# All streams, since MAVROS needs both POSITION and EXTENDED_STATUS; at a ground station's rate.
_STREAM_REQUEST = 'mavros_msgs/srv/StreamRate "{stream_id: 0, message_rate: 4, on_off: true}"'
_SHARED_ARDUPILOT_TOPIC = re.compile(r"/ap/(navsat|(geo)?pose/filtered)")


def stream_remedy(topic: str) -> str:
    """A stock ArduCopter streams nothing until asked. Empty if the topic is not MAVROS's."""
    if not (match := _MAVROS_TOPIC.fullmatch(topic)):
        return ""
    command = f"ros2 service call {match[1]}/set_stream_rate {_STREAM_REQUEST}"
    return f"; on ArduPilot, request the streams: {command}"


def namespace_remedy(topics: Iterable[str]) -> str:
    """Empty unless one of the topics is a name that every stock ArduPilot publishes under."""
    if not any(map(_SHARED_ARDUPILOT_TOPIC.fullmatch, topics)):
        return ""
    return "; ArduPilot aircraft share their DDS topics unless DDS_USE_NS is 1"
