"""Tracks from a ROS bag, of every pose type that the node hears. This needs no ROS."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from esd_planner.files.accounts import DATED
from esd_planner.files.collector import Collector, check_count, natural_order
from esd_planner.files.libraries import require
from esd_planner.files.positions import NO_FIX, Positions
from esd_planner.files.tracks.bag_files import openable
from esd_planner.files.tracks.place_columns import OUR_TOPICS
from esd_planner.model.observations import Fix
from esd_planner.sources.origins import Origins
from esd_planner.sources.pose_messages import READERS, read_fix, ros_time_s
from esd_planner.sources.velocity_messages import (
    VELOCITY_READERS,
    read_velocity,
    velocity_topics_beside,
)
from esd_planner.sources.velocity_pairing import VelocityPairing

_LOCAL_TYPES = ("geometry_msgs/msg/PoseStamped", "nav_msgs/msg/Odometry")


def collect_bag(path: Path, collector: Collector, origins: Sequence[str]) -> None:
    """Add each pose topic as a UAV. `path` is the bag's folder, or one of its files."""
    require("rosbags", "ROS bags")
    from rosbags.highlevel import AnyReader
    from rosbags.typesys import Stores, get_typestore

    # Bags of Humble and older do not describe their message types.
    types, account = get_typestore(Stores.ROS2_HUMBLE), collector.account(path)
    try:
        with (
            tempfile.TemporaryDirectory() as scratch,
            AnyReader(openable(path, Path(scratch), account), default_typestore=types) as bag,
        ):
            topics = _read(
                bag, _mesh_connections(bag, collector, local=bool(origins)), origins, collector
            )
    except (ValueError, OSError):
        raise
    except Exception as error:  # The library passes on whatever SQLite and the decoders raise.
        raise ValueError(
            f"cannot be read as a bag ({str(error)[:200]}); if its recording was cut off, "
            "ros2 bag reindex or mcap recover may mend it"
        ) from None
    collector.check_clock(DATED, str(path))
    for topic, positions in topics.items():
        collector.add(path, topic, positions)


def _mesh_connections(bag: Any, collector: Collector, *, local: bool) -> list[Any]:
    poses = [each for each in bag.connections if each.msgtype in READERS and each.msgcount]
    if not poses:
        kinds = ", ".join(name.rpartition("/")[2] for name in READERS)
        raise ValueError(f"has no topic of a type that gives a position: {kinds}")
    chosen = [each for each in poses if collector.wants(each.topic)]
    if not collector.wanted:
        chosen = [each for each in chosen if not OUR_TOPICS.fullmatch(each.topic)]
        # MAVROS publishes each position both ways. Origins say that the local ones are meant.
        chosen = [each for each in chosen if (each.msgtype in _LOCAL_TYPES) == local] or chosen
    for each in chosen:
        if each.msgtype in _LOCAL_TYPES and not local:
            raise ValueError(
                f"{each.topic} holds local poses; give their origin as --origin LAT,LON, "
                "once for all topics or once for each"
            )
        if each.msgtype not in bag.typestore.fielddefs:
            raise ValueError(
                f"does not describe {each.msgtype}, the type of {each.topic}; convert it with "
                "ros2 bag convert to MCAP storage, which does"
            )
    check_count(sum(each.msgcount for each in chosen))
    return chosen


def _velocity_topics(bag: Any, poses: list[Any]) -> dict[str, list[str]]:
    """For each velocity topic, the pose topics that the node would pair it with."""
    readable = VELOCITY_READERS.keys() & bag.typestore.fielddefs
    held = {each.topic for each in bag.connections if each.msgtype in readable and each.msgcount}
    served: dict[str, list[str]] = {}
    for topic in {each.topic for each in poses if each.msgtype not in readable}:
        if beside := next((name for name in velocity_topics_beside(topic) if name in held), None):
            served.setdefault(beside, []).append(topic)
    return served


def _add(positions: Positions, fix: Fix) -> None:
    if fix.valid:
        stamp_s = fix.stamp_s or math.nan
        positions.add(fix.received_s, fix.position, stamp_s=stamp_s, velocity_m_s=fix.velocity_m_s)
    else:
        positions.dropped[NO_FIX] += 1


def _stamp_s(ros_s: float) -> float | None:
    return ros_s or None


def _read(
    bag: Any, connections: list[Any], origin_texts: Sequence[str], collector: Collector
) -> dict[str, Positions]:
    topics = collector.wanted or sorted({each.topic for each in connections}, key=natural_order)
    origins = Origins(origin_texts, topics, "--origin")
    found = {each.topic: Positions() for each in connections}
    pairings = {topic: VelocityPairing(partial(_add, found[topic])) for topic in found}
    served = _velocity_topics(bag, connections)
    connections = connections + [
        each for each in bag.connections if each.topic in served and each.topic not in found
    ]
    for topic, positions in found.items():
        positions.columns = (topic, *(beside for beside in served if topic in served[beside]))
    # To the library, no connections mean all.
    for connection, arrival_ns, data in bag.messages(connections) if connections else ():
        topic, kind, arrival_s = connection.topic, connection.msgtype, arrival_ns / 1e9
        message = bag.deserialize(data, kind)
        for name in served.get(topic, ()):
            velocity_m_s, stamp_s = read_velocity(topic, kind, message), ros_time_s(message)
            pairings[name].add_velocity(velocity_m_s, arrival_s, _stamp_s(stamp_s))
        if topic in pairings:
            locate = partial(origins.locate, topic)
            pairings[topic].add_fix(read_fix(topic, kind, message, locate, arrival_s, _stamp_s))
    for pairing in pairings.values():
        pairing.release()
    return found
