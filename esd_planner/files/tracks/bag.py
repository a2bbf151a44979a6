"""Tracks from a ROS bag, of every pose type that the node hears. This needs no ROS."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from esd_planner.files.accounts import DATED, FileAccount
from esd_planner.files.collector import check_count, natural_order
from esd_planner.files.libraries import require
from esd_planner.files.positions import NO_FIX, Positions
from esd_planner.files.record.messages import MCAP_MAGIC, sound_records
from esd_planner.files.tracks.columns import OUR_TOPICS
from esd_planner.model.observations import Fix
from esd_planner.sources.origins import Origins
from esd_planner.sources.pose_messages import READERS, read_fix, ros_time_s
from esd_planner.sources.topic_names import velocity_topics_beside
from esd_planner.sources.velocity_messages import VELOCITY_READERS, VelocityPairing, read_velocity

_LOCAL_TYPES = ("geometry_msgs/msg/PoseStamped", "nav_msgs/msg/Odometry")
_SUFFIXES = {MCAP_MAGIC: ".mcap", b"SQLite f": ".db3", b"#ROSBAG ": ".bag"}


def read_bag(
    account: FileAccount, wanted: Sequence[str], origins: Sequence[str]
) -> dict[str, Positions]:
    """Each pose topic as a UAV. The account's path is the bag's folder, or one of its files."""
    account.format, account.clock = "ROS bag", DATED
    require("rosbags", "ROS bags")
    from rosbags.highlevel import AnyReader
    from rosbags.typesys import Stores, get_typestore

    # Bags of Humble and older do not describe their message types.
    types = get_typestore(Stores.ROS2_HUMBLE)
    try:
        with (
            tempfile.TemporaryDirectory() as scratch,
            AnyReader(_openable(account, Path(scratch)), default_typestore=types) as bag,
        ):
            poses = [each for each in bag.connections if each.msgtype in READERS and each.msgcount]
            found = _read(bag, _of_the_mesh(bag, poses, wanted, bool(origins)), wanted, origins)
    except (ValueError, OSError):
        raise
    except Exception as error:  # The library passes on whatever SQLite and the decoders raise.
        raise ValueError(
            f"cannot be read as a bag ({str(error)[:200]}); if its recording was cut off, "
            "ros2 bag reindex or mcap recover may mend it"
        ) from None
    # A user who asks for a topic that is not there is told of the others.
    return {each.topic: Positions() for each in poses if wanted} | found


def _of_the_mesh(bag: Any, poses: list[Any], wanted: Sequence[str], local: bool) -> list[Any]:
    if not poses:
        kinds = ", ".join(name.rpartition("/")[2] for name in READERS)
        raise ValueError(f"has no topic of a type that gives a position: {kinds}")
    chosen = [each for each in poses if each.topic in wanted]
    if not wanted:
        chosen = [each for each in poses if not OUR_TOPICS.fullmatch(each.topic)]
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
    bag: Any, connections: list[Any], wanted: Sequence[str], origin_texts: Sequence[str]
) -> dict[str, Positions]:
    topics = wanted or sorted({each.topic for each in connections}, key=natural_order)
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


def _openable(account: FileAccount, scratch: Path) -> list[Path]:
    """What to open instead of a bag's folder or file. Links and mended copies go to `scratch`.

    The library goes by file names, and needs a finished recording.
    """
    path = account.path
    files = [path]
    if path.is_dir():
        files = [each for each in path.iterdir() if each.suffix in (".mcap", ".db3")]
        if (path / "metadata.yaml").exists() and not any(map(_is_cut, files)):
            return [path]
        if not files:
            raise ValueError(
                "is a folder, but no bag: it has no metadata.yaml; give the files in it"
            )
        # The recorder writes that file last.
        account.cut_off = True
    stand_ins: list[Path] = []
    for file in sorted(files, key=lambda each: natural_order(each.name)):
        with file.open("rb") as opened:
            suffix = _SUFFIXES.get(opened.read(len(MCAP_MAGIC)), file.suffix)
        stand_in = scratch / f"{len(stand_ins)}{suffix}"
        if _is_cut(file):
            account.cut_off = True
            _mend(file, stand_in)
        elif suffix == file.suffix:
            stand_in = file
        else:
            stand_in.symlink_to(file.resolve())
        stand_ins.append(stand_in)
    return stand_ins


def _is_cut(path: Path) -> bool:
    """An MCAP file ends as it begins."""
    with path.open("rb") as file:
        if file.read(len(MCAP_MAGIC)) != MCAP_MAGIC:
            return False
        file.seek(-len(MCAP_MAGIC), 2)
        return file.read() != MCAP_MAGIC


def _mend(path: Path, mended: Path) -> None:
    """Copy the poses and velocities before the cut, with the index that the file lacks."""
    require("mcap", "bags that are cut off")
    from mcap import records
    from mcap.writer import Writer

    schemas: dict[int, int] = {}
    channels: dict[int, int] = {}
    with mended.open("wb") as file:
        writer = Writer(file)
        writer.start(profile="ros2")
        for each in sound_records(path):
            if isinstance(each, records.Schema) and each.id not in schemas:
                if each.name in READERS or each.name in VELOCITY_READERS:
                    schemas[each.id] = writer.register_schema(each.name, each.encoding, each.data)
            elif isinstance(each, records.Channel) and each.id not in channels:
                if schema := schemas.get(each.schema_id):
                    channels[each.id] = writer.register_channel(
                        each.topic, each.message_encoding, schema, each.metadata
                    )
            elif isinstance(each, records.Message) and each.channel_id in channels:
                channel = channels[each.channel_id]
                writer.add_message(channel, each.log_time, each.data, each.publish_time)
        writer.finish()
    if not channels:
        raise ValueError("is cut off before its first position")
