"""The messages of a bag, one at a time. Only those that are asked for are decoded, and none is kept."""

from __future__ import annotations

import re
from collections.abc import Callable, Generator, Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from handeye_ros.errors import HandEyeError, InputError
from handeye_ros.formats.bags import ros_reader, rosbags_reader
from handeye_ros.formats.bags.storage import Decoded, Progress, Wanted, part_of, storage_of
from handeye_ros.formats.sources import Sample
from handeye_ros.formats.text import log

_SUFFIXES = (".bag", ".mcap", ".db3", ".zstd")
_INSTALL = "pip install 'rosbags>=0.11.9'"


class Message(NamedTuple):
    """`message` is None for a type that is neither defined in the bag nor installed. ROS 1 has no `data`."""

    topic: str
    type: str
    received_s: float
    message: Any
    data: bytes | None


class Record(NamedTuple):
    """One message: a single sample on a pose topic, any number on a TF topic."""

    topic: str
    type: str
    received_s: float
    samples: list[Sample]


def is_bag(path: str | Path) -> bool:
    path = Path(path)
    if path.is_dir():
        return any(file.suffix in _SUFFIXES or file.name == "metadata.yaml" for file in path.iterdir())
    if path.name == "metadata.yaml" or path.suffix in _SUFFIXES:
        return True
    return path.is_file() and bool(storage_of(path))


def bag_files(path: Path) -> list[Path]:
    """List a bag's storage files in order. The metadata is not needed, so it may be missing or stale."""
    folder = path.parent if path.name == "metadata.yaml" and path.exists() else path
    if not folder.is_dir():
        return [path]
    files = {file for file in folder.iterdir() if file.suffix in _SUFFIXES and file.is_file()}
    files -= {file.with_name(file.name + ".zstd") for file in files}
    if not files:
        raise InputError(f"{folder} is a folder without .mcap, .db3 or .bag files.")
    recordings = {re.sub(r"_\d+(?=\.\w+(\.zstd)?$)|\.zstd$", "", file.name) for file in files}
    # ROS 1 puts the date into the name of each part.
    recordings = {re.sub(r"\d{4}(-\d\d){5}", "", name) for name in recordings}
    if len(recordings) > 1 and not (folder / "metadata.yaml").exists():
        names = ", ".join(sorted(file.name for file in files)[:6])
        raise InputError(f"{folder} holds several bags: {names}. Name one of them.")
    return sorted(files, key=lambda file: ([int(number) for number in re.findall(r"\d+", file.name)], file))


def read_messages(
    path: str | Path, wanted: Wanted, progress: Progress | None = None, types: dict[str, str] | None = None
) -> Generator[Message, None, None]:
    """Yield the messages in recorded order. `types` is filled with the type of every topic."""
    files = bag_files(Path(path))
    if len(files) > 1 and not files[0].with_name("metadata.yaml").exists():
        log.warning(f"{path} has no metadata.yaml. Its {len(files)} files are read as one recording.")
    read: Callable[[Path, Wanted, Progress, dict[str, str]], Iterator[Decoded]]
    if find_spec("rosbags"):
        read = rosbags_reader.read
    elif find_spec("rosbag2_py"):
        read, files = ros_reader.read, ros_reader.parts(files)
    else:
        raise InputError(f"Reading bags needs a sourced ROS 2, or rosbags: {_INSTALL}.")
    count, report, types = 0, progress or (lambda _: None), {} if types is None else types
    for index, file in enumerate(files):
        share = part_of(report, index / len(files), (index + 1) / len(files))
        try:
            for topic, received_ns, message, data in read(file, wanted, share, types):
                count += 1
                yield Message(topic, types[topic], received_ns / 1e9, message, data)
        except ImportError as error:
            raise InputError(f"Reading {file} needs rosbags: {_INSTALL} ({error}).") from None
        except (HandEyeError, BrokenPipeError):
            raise
        except Exception as error:  # the libraries below raise all kinds on a damaged file
            cause = f"Cannot read all of {file}: {str(error).rstrip('.') or type(error).__name__}."
            if ".bag" in file.suffixes:
                cause += " `rosbag reindex` repairs a recording that was cut off."
            if not count or file != files[-1]:
                raise InputError(cause) from None
            log.warning(f"{cause} The messages before that point are used.")
