"""The fields of a file of arrays, of a list of such files, or of a folder with one file per pose."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from os.path import commonpath
from pathlib import Path
from typing import Any

from handeye_ros.errors import InputError
from handeye_ros.formats.arrays.binary import is_binary, load_binary
from handeye_ros.formats.arrays.columns import stream_names
from handeye_ros.formats.arrays.documents import SUFFIXES, load_document, may_be_document
from handeye_ros.formats.arrays.fields import Field, Step, find_fields
from handeye_ros.formats.arrays.texts import load_columns, load_labelled, load_pose
from handeye_ros.formats.folders import MAX_FILES, file_numbers, is_many, list_files, numbering
from handeye_ros.formats.tables.lines import read_table
from handeye_ros.formats.text import MAX_DOCUMENT_BYTES, log

POSE_SUFFIXES = (*SUFFIXES, ".npy", ".npz", ".mat", ".txt", ".csv", ".tsv", ".dat", ".pose", "")
_ROWS_OF_A_POSE = (3, 4, 6, 7)  # in a file with a matrix or a vector to each column
_WIDEST_ROW = 9  # numbers; a few rows that are no longer are a short table, not poses side by side
_MOST_ARRAYS = 8  # files: a rotation and a translation for each stream, and some settings


def load_fields(path: Path, source: str = "") -> list[Field] | None:
    """Return None for a text table. `source` spares reading the series of a folder that it does not name."""
    if is_many(path):
        return _of_folder(path, source)
    if (tree := _load(path)) is None:
        return None
    return [found for field in _fields(path, tree) for found in _referenced(field, path) or [field]]


def load_loose(path: Path) -> list[Field]:
    """Return the poses of text that is no table of rows: labelled numbers, or one pose to a column."""
    if not path.is_file():  # a pipe is read only once
        return []
    labelled = []
    with suppress(InputError):
        fields = _fields(path, load_labelled(path))
        if sum(len(field.numbers) > 1 for field in fields) > 1 and stream_names(fields):
            labelled = fields
    if labelled:
        if path.stat().st_size > MAX_DOCUMENT_BYTES:
            raise InputError(
                f"{path} is larger than the limit of {MAX_DOCUMENT_BYTES / 1e6:.0f} MB for labelled numbers."
            )
        return labelled
    with suppress(InputError):
        table = read_table(path)
        if len(table.sample) in _ROWS_OF_A_POSE and table.width > _WIDEST_ROW:
            fields = _fields(path, table.values(range(table.width)))
            if len(fields[0].numbers) != len(table.sample) and stream_names(fields):
                return fields
    return []


def _load(path: Path) -> Any:
    if is_binary(path):
        return load_binary(path)
    return load_document(path) if may_be_document(path) else None


def _fields(path: Path, tree: Any, root: Step | None = None) -> list[Field]:
    try:
        return find_fields(tree, root)
    except InputError as error:
        raise InputError(f"{path} {error}.") from None


def _referenced(field: Field, path: Path) -> list[Field]:
    """Follow entries such as `pose: poses/3.yaml`, but only to files below the list's own folder."""
    names = field.values if isinstance(field.values, dict) and 1 < len(field.numbers) <= MAX_FILES else {}
    if not all(isinstance(name, str) and name.endswith(POSE_SUFFIXES[:-1]) for name in names.values()):
        return []
    folder = path.resolve().parent
    files = {number: folder / name.replace("\0", "") for number, name in names.items()}
    if not all(file.resolve().is_relative_to(folder) for file in files.values()):
        return []
    numbers = field.numbers
    if len(files) == len(numbers) and (own := file_numbers(list(files.values()))):  # to pair with photographs
        files, numbers = dict(zip(own, files.values(), strict=True)), own
    return [replace(found, numbers=numbers) for found in _of_series(field.name, files)]


def _of_folder(path: Path, source: str) -> list[Field]:
    """Numbered files make one series for each pattern of name. Without numbers, all the files make one."""
    files = list_files(path, POSE_SUFFIXES if path.is_dir() else None)
    if not files:
        raise InputError(f"{path} is a folder without pose files, images or the files of a bag.")
    root = commonpath([file.parent for file in files])
    named = {str(file.relative_to(root)): file for file in files}
    numbered = numbering(named)
    by_series: dict[str, dict[int, Path]] = {}
    for name, (series, number) in numbered.items():
        by_series.setdefault(series.removesuffix(named[name].suffix), {})[number] = named[name]
    # Names that hold a date have digits too, but give a series to nearly every file.
    if sum(map(len, by_series.values())) <= max(len(files) / 2, 2 * len(by_series)):
        return _side_by_side(path, named) or [
            replace(found, numbers=range(len(files))) for found in _of_series("", dict(enumerate(files)))
        ]
    if others := [name for name in named if name not in numbered]:
        log.warning(f"{path}: left out, for not being numbered like the rest: {', '.join(others[:5])}.")
    chosen = [series for series in by_series if source and source.lower() in series.lower()]
    fields: list[Field] = []
    errors = []
    for series in chosen or by_series:
        try:
            fields += _of_series(series if chosen or len(by_series) > 1 else "", by_series[series])
        except InputError as error:  # such as the corners that were found in each image
            errors.append(error)
    for failure in errors:
        if not stream_names(fields):
            raise failure
        log.warning(f"A series of files was left out: {failure}")
    return fields


def _side_by_side(path: Path, named: dict[str, Path]) -> list[Field]:
    """Read a few files that each hold all the samples, as `R.npy` and `t.npy` do, like the keys of one."""
    if len(named) > _MOST_ARRAYS:
        return []
    tree = {}
    for name, file in named.items():
        with suppress(InputError):  # a note beside the data
            found = _load(file)
            tree[name.removesuffix(file.suffix)] = load_columns(file) if found is None else found
    fields = _fields(path, tree)
    whole = [field for field in fields if len(field.numbers) > len(named)]
    return fields if stream_names(whole) else []


def _of_series(name: str, files: dict[int, Path]) -> list[Field]:
    numbers = sorted(files)
    fields: dict[str, Field] = {}
    for number, file in files.items():
        tree = _load(file)
        tree = load_pose(file) if tree is None else tree
        for found in _fields(file, tree, Step(name, name, number, numbers)):
            fields.setdefault(found.name, found).values.update(found.values)
    return list(fields.values())
