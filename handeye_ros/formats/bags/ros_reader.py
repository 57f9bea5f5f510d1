"""Reading ROS 2 bags with a sourced ROS installation, where rosbags is absent."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from handeye_ros.formats.bags.storage import Decoded, Progress, Wanted, storage_of
from handeye_ros.formats.text import read_document

_PLUGINS = {".mcap": "mcap", ".db3": "sqlite3"}


def parts(files: list[Path]) -> list[Path]:
    """Return what to open in turn: the files, or their folder if its metadata is needed to unpack them."""
    metadata = files[0].with_name("metadata.yaml")
    document = read_document(metadata) if metadata.is_file() else None
    information = document.get("rosbag2_bagfile_information") if isinstance(document, dict) else None
    packed = isinstance(information, dict) and str(information.get("compression_mode")).lower()
    return [metadata.parent] if packed in ("file", "message") else files


def read(part: Path, wanted: Wanted, progress: Progress, types: dict[str, str]) -> Iterator[Decoded]:
    import rosbag2_py

    with TemporaryDirectory(prefix="handeye-") as folder:
        if part.is_dir():  # rosbag2 unpacks beside the files, which may be read-only and are not ours
            for file in part.iterdir():
                if not file.with_name(f"{file.name}.zstd").exists():
                    Path(folder, file.name).symlink_to(file.resolve())
            reader, options = rosbag2_py.SequentialCompressionReader(), (folder, "")
        elif (storage := storage_of(part)) in _PLUGINS:
            (link := Path(folder, f"bag{storage}")).symlink_to(part.resolve())
            reader, options = rosbag2_py.SequentialReader(), (str(link), _PLUGINS[storage])
        elif storage:
            raise ImportError("rosbag2 reads neither ROS 1 bags nor compressed files without their metadata")
        else:
            raise ValueError("it is no MCAP, SQLite or ROS 1 bag")
        reader.open(rosbag2_py.StorageOptions(*options), rosbag2_py.ConverterOptions("", ""))
        found = {topic.name: topic.type for topic in reader.get_all_topics_and_types()}
        types.update(found)
        if not (chosen := [topic for topic, type_name in found.items() if wanted(topic, type_name)]):
            return  # an empty filter would mean every topic
        reader.set_filter(rosbag2_py.StorageFilter(topics=chosen))
        counted = reader.get_metadata().topics_with_message_count
        total, count = sum(t.message_count for t in counted if t.topic_metadata.name in chosen), 0
        while reader.has_next():
            topic, data, received_ns = reader.read_next()
            progress(min(1, count / max(total, 1)))
            count += 1
            if wanted(topic, found[topic]):
                yield topic, received_ns, decode(data, found[topic]), data


def decode(data: bytes, type_name: str) -> Any:
    """Return None if the type's package is not installed."""
    if (message_class := _message_class(type_name)) is None:
        return None
    from rclpy.serialization import deserialize_message

    return deserialize_message(data, message_class)


@cache
def _message_class(type_name: str) -> Any:
    package, _, name = type_name.partition("/msg/")
    try:
        return getattr(import_module(f"{package}.msg"), name) if package.isidentifier() else None
    except (ImportError, AttributeError):
        return None
