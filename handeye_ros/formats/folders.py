"""Inputs of one file per pose or image: their order, and the numbers in their names."""

from __future__ import annotations

import glob
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from itertools import islice
from pathlib import Path

from handeye_ros.errors import InputError

MAX_FILES = 100_000
_FEWEST_FILES = 4  # fewer are the notes and settings beside the data
_DIGITS = re.compile(r"([0-9]{1,30})")


def is_many(path: Path) -> bool:
    """Whether `path` is a folder or a glob."""
    return path.is_dir() or (not path.exists() and bool(re.search(r"[*?[]", str(path))))


def list_files(path: Path, suffixes: Collection[str] | None = None) -> list[Path]:
    """List the files of a folder or a glob, in natural order: 2 before 10. Hidden files do not count.

    A folder with too few files of these `suffixes` also gives those of the folders in it.
    """
    if not path.is_dir():
        if not (files := _matching(str(path.expanduser()), path)):
            raise InputError(f"No file matches {path}.")
        return [file for file in files if suffixes is None or file.suffix.lower() in suffixes]
    files = []
    for pattern in ("*", "*/*"):
        if len(files) < _FEWEST_FILES:
            found = _matching(str(Path(glob.escape(str(path)), pattern)), path)
            files += [file for file in found if suffixes is None or file.suffix.lower() in suffixes]
    return files


def _matching(pattern: str, path: Path) -> list[Path]:
    found = list(islice(glob.iglob(pattern, recursive=True), MAX_FILES + 1))
    if len(found) > MAX_FILES:
        raise InputError(f"{path} has more than the limit of {MAX_FILES:,} files.")
    return [file for file in map(Path, sorted(found, key=natural_order)) if file.is_file()]


def natural_order(name: str) -> list[str | int]:
    return [int(part) if i % 2 else part.lower() for i, part in enumerate(_DIGITS.split(name))]


def numbering(names: Iterable[str]) -> dict[str, tuple[str, int]]:
    """Split each name that is one of a series into the series and its number: `T1_7` into `T1_` and 7.

    Among names that differ only in digits, the number is the one that takes the most values.
    """
    alike = defaultdict(list)
    for name in names:
        parts = _DIGITS.split(name)
        alike[tuple(parts[::2])].append(parts)
    found = {}
    for group in alike.values():
        if len(group) > 1:
            distinct = {i: len({parts[i] for parts in group}) for i in range(1, len(group[0]), 2)}
            at = max(distinct, key=distinct.__getitem__, default=0)
            # Where the number alone tells the names apart, other digits are a date or the like.
            unique = distinct.get(at) == len(group)
            for parts in group if at else ():
                series = parts[::2] if unique and max(distinct.values()) > 2 else parts[:at] + parts[at + 1 :]
                found["".join(parts)] = "".join(series), int(parts[at])
    return found


def file_numbers(files: Sequence[Path]) -> list[int] | None:
    """Return each file's number, if they are all of one series and no number comes twice."""
    numbered = numbering(map(str, files))
    numbers = [number for _, number in numbered.values()]
    is_series = len(set(numbers)) == len(files) and len({series for series, _ in numbered.values()}) == 1
    return [numbered[str(file)][1] for file in files] if is_series else None
