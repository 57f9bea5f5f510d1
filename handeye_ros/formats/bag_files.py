"""The pose messages in the files of a ROS 1 or ROS 2 bag. No other message is decoded or kept."""

from __future__ import annotations

import re
import shutil
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from handeye_ros.errors import HandEyeError, InputError
from handeye_ros.formats.sources import POSE_TYPES, TF_TYPE, Sample, read_message
from handeye_ros.formats.text import log

Progress = Callable[[float], None]  # called with the fraction done

_ZSTD = b"\x28\xb5\x2f\xfd"
_MAGIC = {b"#ROSBAG V": ".bag", b"\x89MCAP": ".mcap", b"SQLite format 3\0": ".db3", _ZSTD: ".zstd"}
_SUFFIXES = (".bag", ".mcap", ".db3", ".zstd")
_TF_TYPES = (TF_TYPE, "tf/msg/tfMessage")
_MESSAGES_PER_REPORT = 500


class Record(NamedTuple):
    """One message: a single sample on a pose topic, any number on a TF topic."""

    topic: str
    type: str
    received_s: float
    samples: list[Sample]


def _storage(path: Path) -> str:
    """Name a file's storage format by its content, since files get renamed."""
    try:
        with path.open("rb") as stream:
            head = stream.read(16)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    return next((suffix for magic, suffix in _MAGIC.items() if head.startswith(magic)), "")


def is_bag(path: str | Path) -> bool:
    path = Path(path)
    if path.is_dir() or path.name == "metadata.yaml" or path.suffix in _SUFFIXES:
        return True
    return path.is_file() and bool(_storage(path))


def bag_files(path: Path) -> list[Path]:
    """List a bag's storage files in order. The metadata is not needed, so it may be missing or stale."""
    folder = path.parent if path.name == "metadata.yaml" and path.exists() else path
    if not folder.is_dir():
        return [path]
    files = {file for file in folder.iterdir() if file.suffix in _SUFFIXES and file.is_file()}
    files -= {file.with_name(file.name + ".zstd") for file in files}
    if not files:
        raise InputError(f"{folder} is a folder without .mcap, .db3 or .bag files.")
    parts = {file: re.sub(r"(\.(bag|mcap|db3|zstd))+$", "", file.name) for file in files}
    # The parts of one recording differ only in their numbers and dates.
    if len({re.sub(r"[\d_-]+$", "", name) for name in parts.values()}) > 1:
        names = ", ".join(sorted(file.name for file in files)[:6])
        raise InputError(f"{folder} holds several bags: {names}. Name one of them.")
    return sorted(files, key=lambda file: [int(number) for number in re.findall(r"\d+", parts[file])])


def _zstd() -> Any:
    """Return whichever zstd library this release of rosbags brought."""
    from importlib import import_module

    for name in ("compression.zstd", "backports.zstd"):
        try:
            return import_module(name)
        except ImportError:
            continue
    return import_module("zstandard")


@contextmanager
def _open(file: Path) -> Iterator[tuple[Any, Callable[[bytes, str], Any]]]:
    """Yield a reader for one storage file, and the function that decodes its messages."""
    from rosbags import rosbag1, rosbag2
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    with ExitStack() as stack:
        storage = _storage(file)
        if storage != file.suffix or storage == ".zstd":  # rosbags wants a plain file with its usual suffix
            folder = Path(stack.enter_context(TemporaryDirectory(prefix="handeye-")))
            if storage == ".zstd":
                with _zstd().open(file, "rb") as packed, (folder / "unpacked").open("wb") as unpacked:
                    shutil.copyfileobj(packed, unpacked)
                file, storage = folder / "unpacked", _storage(folder / "unpacked")
            (folder / f"bag{storage}").symlink_to(file.resolve())
            file = folder / f"bag{storage}"
        # The pose types are the same in every distribution, so the bag's own definitions are not needed.
        if storage == ".bag":
            types = get_typestore(Stores.ROS1_NOETIC)
            for name in set(_TF_TYPES) - types.fielddefs.keys():
                types.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", name))
            yield stack.enter_context(rosbag1.Reader(file)), types.deserialize_ros1
        elif storage in (".mcap", ".db3"):
            yield stack.enter_context(rosbag2.Reader(file)), get_typestore(Stores.ROS2_HUMBLE).deserialize_cdr
        else:
            raise ValueError("it is no MCAP, SQLite or ROS 1 bag")


def read_records(
    path: str | Path,
    topics: Collection[str] | None = None,
    progress: Progress | None = None,
    types: dict[str, str] | None = None,
) -> Iterator[Record]:
    """Yield the pose and TF messages on `topics` (default: all), in recorded order.

    `TF_TYPE` among the topics stands for every TF topic. `types` is filled with the type of every topic.
    """
    files = bag_files(Path(path))
    any_read = False
    for index, file in enumerate(files):
        try:
            with _open(file) as (reader, decode):
                if types is not None:
                    types.update({c.topic: c.msgtype for c in reader.connections})
                wanted = [c for c in reader.connections if _is_wanted(c.topic, c.msgtype, topics)]
                total = max(1, sum(connection.msgcount for connection in wanted))
                # rosbags takes an empty selection to mean every topic.
                for count, (connection, received, data) in enumerate(
                    reader.messages(wanted) if wanted else ()
                ):
                    if progress and count % _MESSAGES_PER_REPORT == 0:
                        progress((index + min(1, count / total)) / len(files))
                    yield _record(connection, received, data, decode)
                    any_read = True
        except ImportError as error:
            raise InputError(f"Reading bags needs rosbags: pip install rosbags ({error}).") from None
        except HandEyeError:
            raise
        except Exception as error:  # the libraries below raise all kinds on a damaged file
            cause = f"Cannot read {file}: {str(error).rstrip('.') or type(error).__name__}."
            if not any_read or file != files[-1]:
                repair = "rosbag reindex" if file.suffix == ".bag" else "mcap recover"
                hint = f" If the recording was cut off, try `{repair}`." if file.suffix != ".db3" else ""
                raise InputError(cause + hint) from None
            log.warning(f"{cause} The poses before that point are used.")


def _is_wanted(topic: str, kind: str, topics: Collection[str] | None) -> bool:
    if kind in _TF_TYPES:
        return topics is None or topic in topics or TF_TYPE in topics
    return kind in POSE_TYPES and (topics is None or topic in topics)


def _record(connection: Any, received_ns: int, data: bytes, decode: Callable[[bytes, str], Any]) -> Record:
    if data[:4] == _ZSTD and not hasattr(connection.ext, "callerid"):  # ROS 2's compression by message
        data = _zstd().decompress(data)
    message = decode(data, connection.msgtype)
    if connection.msgtype in _TF_TYPES:
        return Record(
            connection.topic, TF_TYPE, received_ns / 1e9, list(map(read_message, message.transforms))
        )
    return Record(connection.topic, connection.msgtype, received_ns / 1e9, [read_message(message)])
