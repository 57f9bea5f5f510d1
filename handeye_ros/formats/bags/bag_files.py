"""The pose messages in the files of a ROS 1 or ROS 2 bag. No other message is decoded or kept."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Generator, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from handeye_ros.errors import HandEyeError, InputError
from handeye_ros.formats.bags.mcap_salvage import is_cut_off, salvage, zstd
from handeye_ros.formats.sources import POSE_TYPES, TF_TYPE, Sample, read_message
from handeye_ros.formats.text import log

Progress = Callable[[float], None]  # called with the fraction done

_ZSTD = b"\x28\xb5\x2f\xfd"
_MAGIC = {b"#ROSBAG V": ".bag", b"\x89MCAP": ".mcap", b"SQLite format 3\0": ".db3", _ZSTD: ".zstd"}
_SUFFIXES = (".bag", ".mcap", ".db3", ".zstd")
_TF_TYPES = (TF_TYPE, "tf/msg/tfMessage")
_MESSAGES_PER_REPORT = 20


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
    recordings = {re.sub(r"_\d+(?=\.\w+(\.zstd)?$)|\.zstd$", "", file.name) for file in files}
    # ROS 1 puts the date into the name of each part.
    recordings = {re.sub(r"\d{4}(-\d\d){5}", "", name) for name in recordings}
    if len(recordings) > 1 and not (folder / "metadata.yaml").exists():
        names = ", ".join(sorted(file.name for file in files)[:6])
        raise InputError(f"{folder} holds several bags: {names}. Name one of them.")
    return sorted(files, key=lambda file: ([int(number) for number in re.findall(r"\d+", file.name)], file))


def read_records(
    path: str | Path,
    topics: Collection[str] | None = None,
    progress: Progress | None = None,
    types: dict[str, str] | None = None,
) -> Generator[Record, None, None]:
    """Yield the pose and TF messages on `topics` (default: all), in recorded order.

    `TF_TYPE` among the topics stands for every TF topic. `types` is filled with the type of every topic.
    """
    files = bag_files(Path(path))
    if len(files) > 1 and not files[0].with_name("metadata.yaml").exists():
        log.warning(f"{path} has no metadata.yaml. Its {len(files)} files are read as one recording.")
    count = 0
    for index, file in enumerate(files):
        whole = _part(progress or (lambda _: None), index / len(files), (index + 1) / len(files))
        try:
            with _plain(file, whole) as (plain, report):
                for record, fraction in _read_file(plain, topics, {} if types is None else types):
                    if count % _MESSAGES_PER_REPORT == 0:
                        report(fraction)
                    count += 1
                    yield record
        except ImportError as error:
            raise InputError(
                f"Reading bags needs rosbags: pip install 'rosbags>=0.11.9' ({error})."
            ) from None
        except (HandEyeError, BrokenPipeError):
            raise
        except Exception as error:  # the libraries below raise all kinds on a damaged file
            cause = f"Cannot read all of {file}: {str(error).rstrip('.') or type(error).__name__}."
            if ".bag" in file.suffixes:
                cause += " `rosbag reindex` repairs a recording that was cut off."
            if not count or file != files[-1]:
                raise InputError(cause) from None
            log.warning(f"{cause} The poses before that point are used.")


def _part(progress: Progress, start: float, end: float) -> Progress:
    return lambda fraction: progress(start + (end - start) * fraction)


@contextmanager
def _plain(file: Path, progress: Progress) -> Iterator[tuple[Path, Progress]]:
    """Yield the file as rosbags needs it, and what is left of `progress`.

    That is unpacked, with its usual suffix, and under a path that is safe in a URI.
    """
    storage = _storage(file)
    if not storage:
        raise ValueError("it is no MCAP, SQLite or ROS 1 bag")
    if (journal := Path(f"{file}-wal")).exists() and journal.stat().st_size:
        log.warning(
            f"The end of the recording is still in {journal} and is not read. "
            "`PRAGMA wal_checkpoint` in sqlite3 moves it into the bag."
        )
    if storage == file.suffix != ".zstd" and not re.search("[?#%]", str(file)):
        yield file, progress
        return
    with TemporaryDirectory(prefix="handeye-") as folder:
        if storage == ".zstd":
            _unpack(file, Path(folder, "unpacked"), _part(progress, 0, 0.5))
            file, progress = Path(folder, "unpacked"), _part(progress, 0.5, 1)
        link = Path(folder, f"bag{_storage(file)}")
        link.symlink_to(file.resolve())
        yield link, progress


def _unpack(file: Path, target: Path, progress: Progress) -> None:
    size = file.stat().st_size
    with file.open("rb") as raw, zstd().open(raw) as packed, target.open("wb") as unpacked:
        while block := packed.read(1 << 20):
            unpacked.write(block)
            progress(raw.tell() / size)


def _read_file(
    file: Path, topics: Collection[str] | None, types: dict[str, str]
) -> Iterator[tuple[Record, float]]:
    """Yield each record with the fraction of the file that is done."""
    from rosbags import rosbag1, rosbag2

    decode = _decoder(ros1=file.suffix == ".bag")
    if file.suffix == ".mcap" and is_cut_off(file):
        size = file.stat().st_size
        with file.open("rb") as stream:
            for topic, kind, received, data in salvage(stream, types):
                if _is_wanted(topic, kind, topics):
                    yield _record(topic, kind, received, decode(data, kind)), stream.tell() / size
        raise ValueError("the recording was cut off")
    with (rosbag1.Reader if file.suffix == ".bag" else rosbag2.Reader)(file) as reader:
        types.update({c.topic: c.msgtype for c in reader.connections})
        wanted = [c for c in reader.connections if _is_wanted(c.topic, c.msgtype, topics)]
        total = max(1, sum(connection.msgcount for connection in wanted))
        if wanted:  # rosbags takes an empty selection to mean every topic
            for count, (c, received, data) in enumerate(reader.messages(wanted)):
                yield _record(c.topic, c.msgtype, received, decode(data, c.msgtype)), min(1, count / total)


@cache
def _decoder(*, ros1: bool) -> Callable[[bytes, str], Any]:
    """The pose types are the same in every distribution, so the bag's own definitions are not needed."""
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    if ros1:
        store = get_typestore(Stores.ROS1_NOETIC)
        for name in set(_TF_TYPES) - store.fielddefs.keys():
            store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", name))
        return store.deserialize_ros1
    decode = get_typestore(Stores.ROS2_HUMBLE).deserialize_cdr
    # Only the metadata says that messages are compressed one by one, but CDR never starts as zstd does.
    return lambda data, kind: decode(zstd().decompress(data) if data[:4] == _ZSTD else data, kind)


def _is_wanted(topic: str, kind: str, topics: Collection[str] | None) -> bool:
    if kind in _TF_TYPES:
        return topics is None or topic in topics or TF_TYPE in topics
    return kind in POSE_TYPES and (topics is None or topic in topics)


def _record(topic: str, kind: str, received_ns: int, message: Any) -> Record:
    if kind in _TF_TYPES:
        return Record(topic, TF_TYPE, received_ns / 1e9, list(map(read_message, message.transforms)))
    return Record(topic, kind, received_ns / 1e9, [read_message(message)])
