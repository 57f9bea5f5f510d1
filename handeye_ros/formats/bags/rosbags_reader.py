"""Reading ROS 1 and ROS 2 bags with rosbags, which needs no ROS."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from handeye_ros.formats.bags import ros_reader
from handeye_ros.formats.bags.mcap_salvage import ZSTD_MAGIC, is_cut_off, salvage, zstd
from handeye_ros.formats.bags.storage import Decoded, Progress, Wanted, plain_file
from handeye_ros.formats.sources import TF_TYPE


def read(file: Path, wanted: Wanted, progress: Progress, types: dict[str, str]) -> Iterator[Decoded]:
    definitions: dict[str, str] = {}
    with plain_file(file, progress) as (plain, report):
        ros1 = plain.suffix == ".bag"
        for topic, received_ns, data, done in _serialised(plain, wanted, types, definitions):
            report(done)
            if wanted(topic, type_name := types[topic]):
                # Only the metadata says that messages are compressed singly, but no CDR starts as zstd does.
                data = zstd().decompress(data) if data[:4] == ZSTD_MAGIC and not ros1 else bytes(data)
                message = _decode(data, type_name, definitions.get(type_name, ""), ros1=ros1)
                yield topic, received_ns, message, None if ros1 else data


def _serialised(
    file: Path, wanted: Wanted, types: dict[str, str], definitions: dict[str, str]
) -> Iterator[tuple[str, int, bytes, float]]:
    """Yield the topic, time of arrival and data of each message, with the fraction that is done."""
    from rosbags import rosbag1, rosbag2

    if file.suffix == ".mcap" and is_cut_off(file):
        size = file.stat().st_size
        with file.open("rb") as stream:
            for message in salvage(stream, types, definitions):
                yield *message, stream.tell() / size
        raise ValueError("the recording was cut off")
    with (rosbag1.Reader if file.suffix == ".bag" else rosbag2.Reader)(file) as reader:
        chosen = [c for c in reader.connections if wanted(c.topic, c.msgtype)]
        types.update({c.topic: c.msgtype for c in (*reader.connections, *chosen)})
        definitions.update({c.msgtype: c.msgdef.data for c in chosen})
        chosen = [c for c in chosen if c.msgtype == types[c.topic]]
        total = max(1, sum(connection.msgcount for connection in chosen))
        if chosen:  # rosbags takes an empty selection to mean every topic
            for count, (connection, received_ns, data) in enumerate(reader.messages(chosen)):
                yield connection.topic, received_ns, data, min(1, count / total)


def _decode(data: bytes, type_name: str, definition: str, *, ros1: bool) -> Any:
    """Decode a standard type as such, another by the bag's `definition` or else its installed package.

    Returns None where neither serves. Humble records no definitions in SQLite bags.
    """
    store = _standard_types(ros1)
    if type_name not in store.fielddefs and (store := _foreign_types(type_name, definition)) is None:
        return None if ros1 else ros_reader.decode(data, type_name)
    return (store.deserialize_ros1 if ros1 else store.deserialize_cdr)(data, type_name)


@cache
def _standard_types(ros1: bool) -> Any:
    """Those that hold streams have the same fields in every distribution."""
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)
    for name in {TF_TYPE, "tf/msg/tfMessage"} - store.fielddefs.keys():
        store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", name))
    return store


@lru_cache(maxsize=256)
def _foreign_types(type_name: str, definition: str) -> Any:
    from rosbags.typesys import Stores, TypesysError, get_types_from_idl, get_types_from_msg, get_typestore

    if not definition:
        return None
    store = get_typestore(Stores.EMPTY)
    try:
        if idl_files := re.split(r"={80}\nIDL: .*\n", definition)[1:]:
            store.register({k: v for text in idl_files for k, v in get_types_from_idl(text).items()})
        else:
            store.register(get_types_from_msg(definition, type_name))
        store.get_msgdef(type_name)
    except (TypesysError, KeyError):  # a definition that is damaged, or lacks a part
        return None
    return store
