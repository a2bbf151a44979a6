"""Tracks from a ROS bag, of every pose type that the node hears. This needs no ROS."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from esd_planner.files.collector import DATED, Collector, Positions, check_count, natural_order
from esd_planner.files.libraries import require
from esd_planner.model.origins import Origins
from esd_planner.model.pose_messages import READERS

_LOCAL_TYPES = ("geometry_msgs/msg/PoseStamped", "nav_msgs/msg/Odometry")
# A bag of a whole flight holds our own node's positions too, and incidents.
_NOT_MESH = re.compile(r".*/(supplementary/(position|optimum)|incident)")


def collect_bag(path: Path, collector: Collector, origins: Sequence[str]) -> None:
    """Add each pose topic as a UAV. `path` is the bag's folder, or one of its files."""
    if path.is_dir() and not (path / "metadata.yaml").exists():
        raise ValueError("is a folder, but no bag: it has no metadata.yaml; give the files in it")
    require("rosbags", "ROS bags")
    from rosbags.highlevel import AnyReader
    from rosbags.typesys import Stores, get_typestore

    try:
        # Bags of Humble and older do not describe their message types.
        with AnyReader([path], default_typestore=get_typestore(Stores.ROS2_HUMBLE)) as bag:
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
        chosen = [each for each in chosen if not _NOT_MESH.fullmatch(each.topic)]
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


def _read(
    bag: Any, connections: list[Any], origin_texts: Sequence[str], collector: Collector
) -> dict[str, Positions]:
    topics = collector.wanted or sorted({each.topic for each in connections}, key=natural_order)
    origins = Origins(origin_texts, topics, "--origin")
    found = {each.topic: Positions() for each in connections}
    # To the library, no connections mean all.
    for connection, arrival_ns, data in bag.messages(connections) if connections else ():
        message = bag.deserialize(data, connection.msgtype)
        pose = READERS[connection.msgtype](message, partial(origins.locate, connection.topic))
        if pose.valid:
            found[connection.topic].add(arrival_ns / 1e9, pose.position, stamp_s=pose.ros_s)
        else:
            found[connection.topic].dropped["marked as no fix"] += 1
    return found
