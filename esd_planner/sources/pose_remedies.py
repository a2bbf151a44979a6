"""What to tell a user whose pose topic fails in a way that is typical of its source."""

from __future__ import annotations

import re
from collections.abc import Iterable

from esd_planner.model.catalogue import MeshNotice
from esd_planner.model.notices import Notice

_MAVROS_TOPIC = re.compile(
    r"(.*)/(global_position/(global|local|raw/fix)|local_position/(pose|odom))"
)
# All streams, since MAVROS needs both POSITION and EXTENDED_STATUS; at a ground station's rate.
_STREAM_REQUEST = 'mavros_msgs/srv/StreamRate "{stream_id: 0, message_rate: 4, on_off: true}"'
_SHARED_ARDUPILOT_TOPIC = re.compile(r"/ap/(navsat|(geo)?pose/filtered)")


def stream_remedy(topic: str) -> Notice | None:
    """A stock ArduCopter streams nothing until asked. None if the topic is not MAVROS's."""
    if not (match := _MAVROS_TOPIC.fullmatch(topic)):
        return None
    command = f"ros2 service call {match[1]}/set_stream_rate {_STREAM_REQUEST}"
    return MeshNotice.NO_STREAMS(command=command)


def namespace_remedy(topics: Iterable[str]) -> Notice | None:
    """None unless one of the topics is a name that every stock ArduPilot publishes under."""
    return (
        MeshNotice.SHARED_NAMES() if any(map(_SHARED_ARDUPILOT_TOPIC.fullmatch, topics)) else None
    )
