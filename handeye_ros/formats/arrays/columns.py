"""Fields as the named columns of a table, from where they are read like any other."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.formats.arrays.fields import Field
from handeye_ros.formats.layout import SI_PER_UNIT, Layout
from handeye_ros.formats.tables.cells import is_number
from handeye_ros.formats.tables.columns.choice import Columns, pose_sources, pose_streams, resolve
from handeye_ros.formats.tables.columns.finding import find_columns, given_names, refuse_unnamed_rotation
from handeye_ros.formats.tables.columns.names import Name, unit_of, words_of
from handeye_ros.formats.tables.columns.roles import POSITION, read_names, read_vector
from handeye_ros.formats.tables.table import SAMPLE_ROWS, Row, Table

_WIDEST = 64  # numbers to a sample; more are an image or a point cloud


def as_table(
    path: Path, fields: list[Field], layout: Layout, source: str
) -> tuple[Table, Columns, Sequence[int]]:
    """Return the fields of one stream as a table, with its columns and the number of each row."""
    samples = _of_samples(fields)
    vectors = [f for f in samples if _width(f) > 1 and source.lower() in f.name.lower()]
    names, owners = _names(samples, fields)
    chosen = [field for field in samples if source.lower() in field.name.lower()]
    width = sum(map(_width, chosen))
    if layout.columns and chosen and (not vectors or len(given_names(layout)) == width):
        leader = max(chosen, key=lambda field: len(field.numbers))
        _refuse_unequal(path, leader, chosen)
        return *find_columns(_table(path, chosen, [leader, *chosen]), layout), leader.numbers
    if (
        len(vectors) == 1
        and (layout.columns or len(samples) == 1)
        and not _names_one_pose(vectors[0], layout)
    ):
        return *find_columns(_table(path, vectors, vectors), layout), vectors[0].numbers
    if layout.columns:
        raise InputError(
            f"{layout.spell('columns', layout.columns)} must name all {width} values of a sample in order, "
            f"or those of one array picked with {layout.spell('source', 'NAME')}. "
            f"{path} has {_listing(fields)}."
        )
    try:
        columns = resolve(names, str(path), layout, source)
    except InputError as error:
        if pose_streams(names) and "no column for" not in str(error):
            raise
        if len(vectors) == 1 and len(vectors[0].numbers) > 1:
            return *find_columns(_table(path, vectors, vectors), layout), vectors[0].numbers
        what = f"no {layout.kind or 'poses'}{f' under {source!r}' if source else ''}"
        raise InputError(f"{path} has {what}. It has {_listing(fields)}.") from None
    used = [field for field in samples if any(owners[i] is field for i in columns.index.values())]
    leader = owners[columns.index[columns.roles[0]]]
    _refuse_unequal(path, leader, used)
    refuse_unnamed_rotation(path, columns, sum(not name.role for name in names), layout)
    return _table(path, samples, [leader, *used]), columns, leader.numbers


def _refuse_unequal(path: Path, leader: Field, fields: list[Field]) -> None:
    for field in fields:
        if isinstance(field.numbers, range) and len(field.numbers) != len(leader.numbers):
            raise InputError(
                f"{path} has {len(leader.numbers)} of {leader.name}, "
                f"but {len(field.numbers)} of {field.name}."
            )


def stream_names(fields: list[Field]) -> list[str]:
    return pose_sources(_names(_of_samples(fields), fields)[0])


def _of_samples(fields: list[Field]) -> list[Field]:
    """Leave out what the file holds once beside its samples, such as intrinsics or a first guess."""
    usable = [field for field in fields if _width(field) <= _WIDEST]
    repeated = [field for field in usable if len(field.numbers) > 1]
    repeated = [field for field in repeated if not _is_fixed_pose(field)] or repeated
    return (
        repeated
        if pose_streams(_names(repeated, [])[0]) or len(repeated) == len(usable)
        else repeated or usable
    )


def _is_fixed_pose(field: Field) -> bool:
    """A tool's offset or the like, that every sample repeats."""
    values = _first(field)
    return _width(field) >= 6 and all(np.array_equal(value, values[0]) for value in values)


def _names_one_pose(field: Field, layout: Layout) -> bool:
    """Whether to read the array by its name, which may give the unit or the order, not by its shape."""
    return bool(field.name and not layout.columns and pose_streams(_names([field], [])[0]))


def _first(field: Field) -> list[Any]:
    return [value for value in map(field.get, field.numbers[:SAMPLE_ROWS]) if value is not None]


def _width(field: Field) -> int:
    sizes = Counter(map(np.size, _first(field)))
    return max(sizes, key=lambda size: (size > 1, sizes[size]), default=1)  # a lost pose may be one null


def _cells(value: Any, width: int) -> list[str]:
    if isinstance(value, np.ndarray):
        return list(map(str, value.tolist()))
    return [""] * width if value is None or width > 1 else [str(value)]


def _names(samples: list[Field], fields: list[Field]) -> tuple[list[Name], list[Field]]:
    """Return the name of every column, and the field that it belongs to."""
    scalars = [field for field in samples if _width(field) == 1]

    def values(columns: Sequence[int]) -> np.ndarray:
        numbers = scalars[columns[0]].numbers[:SAMPLE_ROWS]
        cells = [[str(scalars[i].get(number)) for i in columns] for number in numbers]
        return np.array(
            [[float(c.replace(",", ".")) if is_number(c) else np.nan for c in row] for row in cells]
        )

    scalar_names = iter(read_names([field.name for field in scalars], values))
    names: list[Name] = []
    owners: list[Field] = []
    for field in samples:
        if (width := _width(field)) == 1:
            names.append(next(scalar_names))
        else:
            rows = np.array([value for value in _first(field) if np.size(value) == width], dtype=float)
            names += read_vector(field.name, rows) or [Name(field.name)] * width
        owners += [field] * width
    stated = {
        unit_of(str(_first(f)[0])) for f in fields if {"unit", "units"} & set(words_of(f.name)) and _first(f)
    }
    lengths, angles = (next(iter(stated & set(SI_PER_UNIT[s])), "") for s in ("length_unit", "angle_unit"))
    units = (
        lengths if name.role in POSITION else angles * name.role.startswith(("r", "pitch", "yaw"))
        for name in names
    )
    return [name._replace(unit=name.unit or unit) for name, unit in zip(names, units, strict=True)], owners


def _table(path: Path, fields: list[Field], used: list[Field]) -> Table:
    """The first of the fields `used` gives the rows. A row's line is its number, or its place from 1."""
    numbers = used[0].numbers
    widths = [(field if any(field is other for other in used) else None, _width(field)) for field in fields]

    def rows() -> Iterator[Row]:
        for number in numbers:
            line, cells = number + isinstance(numbers, range), []
            for field, width in widths:
                found = _cells(field.get(number) if field else None, width)
                if len(found) != width:
                    raise InputError(
                        f"{path}:{line}: this entry has {len(found)} numbers, but others {width}."
                    )
                cells += [cell or "nan" for cell in found] if field else found
            yield line, cells, True

    return Table.of(path, rows())


def _listing(fields: list[Field]) -> str:
    shapes = (f"{field.name or 'an array'} ({len(field.numbers)} x {_width(field)})" for field in fields[:12])
    return ", ".join(shapes) + ", ..." * (len(fields) > 12) or "no numbers"
