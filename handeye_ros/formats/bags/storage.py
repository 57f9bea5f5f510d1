"""One storage file of a bag, whatever its name and compression."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from handeye_ros.errors import InputError
from handeye_ros.formats.bags.mcap_salvage import ZSTD_MAGIC, zstd
from handeye_ros.formats.text import log

Progress = Callable[[float], None]  # called with the fraction done
Wanted = Callable[[str, str], bool]  # of a topic and its type
Decoded = tuple[str, int, Any, bytes | None]  # topic, time of arrival in ns, message and its CDR

_MAGIC = {b"#ROSBAG V": ".bag", b"\x89MCAP": ".mcap", b"SQLite format 3\0": ".db3", ZSTD_MAGIC: ".zstd"}


def storage_of(path: Path) -> str:
    """Name a file's storage format by its content, since files get renamed."""
    try:
        with path.open("rb") as stream:
            head = stream.read(16)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    return next((suffix for magic, suffix in _MAGIC.items() if head.startswith(magic)), "")


def part_of(progress: Progress, start: float, end: float) -> Progress:
    return lambda fraction: progress(start + (end - start) * fraction)


@contextmanager
def plain_file(file: Path, progress: Progress) -> Iterator[tuple[Path, Progress]]:
    """Yield the file as its reader needs it, and what is left of `progress`.

    That is unpacked, with its usual suffix, and under a path that is safe in a URI.
    """
    storage = storage_of(file)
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
            _unpack(file, Path(folder, "unpacked"), part_of(progress, 0, 0.5))
            file, progress = Path(folder, "unpacked"), part_of(progress, 0.5, 1)
        link = Path(folder, f"bag{storage_of(file)}")
        link.symlink_to(file.resolve())
        yield link, progress


def _unpack(file: Path, target: Path, progress: Progress) -> None:
    size = file.stat().st_size
    with file.open("rb") as raw, zstd().open(raw) as packed, target.open("wb") as unpacked:
        while block := packed.read(1 << 20):
            unpacked.write(block)
            progress(raw.tell() / size)
