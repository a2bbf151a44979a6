"""What a pose topic's name tells: where the UAV's other topics are, and its typical failures."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

from esd_planner.model.catalogue import MeshNotice
from esd_planner.model.notices import Notice

MAVROS_ODOMETRY = "global_position/local"
_MAVROS_LOCAL, _MAVROS_GPS = "local_position/velocity_local", "global_position/raw/gps_vel"
_MAVROS_POSES = "global_position/(global|local|raw/fix)|local_position/(pose|odom)"
_PX4_POSES = r"vehicle_global_position(_v\d+)?"
_ARDUPILOT_POSES = "navsat|(geo)?pose/filtered"

# How a pose topic's name ends, and what may stand there in the others'; the best comes first.
# MAVROS makes its Odometry of the same MAVLink message as its NavSatFix. PX4 appends a version.
_VELOCITIES = {
    "global_position/global": [MAVROS_ODOMETRY, _MAVROS_LOCAL, _MAVROS_GPS],
    "global_position/raw/fix": [_MAVROS_GPS],
    "local_position/pose": [_MAVROS_LOCAL],
    _ARDUPILOT_POSES: ["twist/filtered"],
    _PX4_POSES: [f"vehicle_local_position{version}" for version in ("", "_v1", "_v2", "_v3")],
}
_STATES = {
    _MAVROS_POSES: ["state", "extended_state", "global_position/rel_alt"],
    _PX4_POSES: ["vehicle_status", "vehicle_land_detected", "home_position"],
}
# All streams, since MAVROS needs both POSITION and EXTENDED_STATUS; at a ground station's rate.
_STREAM_REQUEST = 'mavros_msgs/srv/StreamRate "{stream_id: 0, message_rate: 4, on_off: true}"'


def our_velocity_topic(pose_topic: str) -> str:
    """/uav1/velocity beside /uav1/position, and below a topic of any other name."""
    return f"{pose_topic.removesuffix('/position')}/velocity"


def our_state_topics(pose_topic: str) -> tuple[str, str]:
    """The same for the flight state and the height."""
    base = pose_topic.removesuffix("/position")
    return f"{base}/flight_state", f"{base}/rel_alt"


def velocity_topics_beside(pose_topic: str) -> list[str]:
    """The names that the velocity of this topic's UAV may have, the best first."""
    return [*_beside(pose_topic, _VELOCITIES), our_velocity_topic(pose_topic)]


def state_topics_beside(pose_topic: str) -> list[str]:
    """Without the version that PX4 appends."""
    return [*_beside(pose_topic, _STATES), *our_state_topics(pose_topic)]


def _beside(pose_topic: str, table: Mapping[str, list[str]]) -> Iterable[str]:
    for ending, names in table.items():
        if found := re.fullmatch(f"(.*/)(?:{ending})", pose_topic):
            yield from (found[1] + name for name in names)


def stream_remedy(topic: str) -> Notice | None:
    """A stock ArduCopter streams nothing until asked. None if the topic is not MAVROS's."""
    if not (found := re.fullmatch(f"(.*)/({_MAVROS_POSES})", topic)):
        return None
    command = f"ros2 service call {found[1]}/set_stream_rate {_STREAM_REQUEST}"
    return MeshNotice.NO_STREAMS(command=command)


def namespace_remedy(topics: Iterable[str]) -> Notice | None:
    """None unless one of the topics is a name that every stock ArduPilot publishes under."""
    is_shared = any(re.fullmatch(f"/ap/({_ARDUPILOT_POSES})", topic) for topic in topics)
    return MeshNotice.SHARED_NAMES() if is_shared else None
