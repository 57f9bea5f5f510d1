"""The columns of a table's stream, named by the user, the header or the table's shape."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.formats.layout import Layout
from handeye_ros.formats.tables.cells import is_number
from handeye_ros.formats.tables.columns.choice import Columns, matching, resolve
from handeye_ros.formats.tables.columns.header import EXTRAS, fit_to_stamp, read_header
from handeye_ros.formats.tables.columns.names import (
    Name,
    read_inertial,
    read_name,
    unit_of,
)
from handeye_ros.formats.tables.columns.roles import POSITION, read_names
from handeye_ros.formats.tables.columns.shapes import (
    TIME_OF_DAY,
    counts_rows,
    is_echoed,
    names_from_shape,
)
from handeye_ros.formats.tables.table import Table

_SATELLITE_DIGITS = 2  # no receiver tracks a hundred
_UNIT_IN_PROSE = re.compile(
    r"(?<![\d.] )\b(mm|cm|km(?!/)|(micro|milli|centi|deci|kilo)met\w+|inches|feet)\b", re.IGNORECASE
)


def find_columns(table: Table, layout: Layout, source: str = "") -> tuple[Table, Columns]:
    """`source` picks columns by a part of their names, or else rows by their tag."""
    number, names = (
        (0, _read_given(table, layout)) if layout.columns else read_header(table, layout) or (0, [])
    )
    where = f"{table.path}:{number}" if number else f"{table.path}"
    if source and not any(matching(names, source)):
        if not (tagged := table.tagged(source)):
            what = "no column's name and no row's tag" if names else "no header, and no row's tag"
            raise InputError(f"{where} has {what} to match {layout.spell('source', source)}.")
        table, source = tagged, ""
    elif not source and not names and not is_echoed(table) and (tags := table.tags()):
        raise InputError(
            f"{where} has rows tagged {', '.join(tags)}. Pick one with {layout.spell('source', 'TAG')}."
        )
    if layout.columns and len(names) > max(map(len, table.sample)):
        raise InputError(f"{table.path} has {table.width} columns, but {len(names)} were named.")
    names = [
        Name(name.text) if name.role in EXTRAS and not _fits_role(name, table.column(i), names) else name
        for i, name in enumerate(names or names_from_shape(table, layout))
    ]
    columns = resolve(names, where, layout, source)
    if number:
        _refuse_unnamed(table, columns, layout)
    if not layout.columns:
        _refuse_units_in_prose(table, columns, layout)
    return table, columns


def given_names(layout: Layout) -> list[str]:
    assert layout.columns
    return re.split(r"\s*,\s*" if "," in layout.columns else r"\s+", layout.columns.strip())


def _read_given(table: Table, layout: Layout) -> list[Name]:
    names = read_names(fit_to_stamp(given_names(layout), table), table.values)
    for name in names:
        if name.text.strip("_") and not name.role and not read_inertial(name.text).role:
            raise InputError(f"{layout.spell('columns', layout.columns)}: unknown column {name.text!r}.")
    return names


def _fits_role(name: Name, cells: list[str], names: Sequence[Name]) -> bool:
    """A `frame_id` may count images, `ns` satellites, and a `date` alone may only be the day."""
    if name.role == "parent":
        return not all(map(str.isdigit, cells))
    if name.text == "ns":
        return any(len(cell) > _SATELLITE_DIGITS for cell in cells)
    if name.role == "date" and not any(other.role == "t" for other in names):
        return any(TIME_OF_DAY.search(cell) or (is_number(cell) and len(cell) != 8) for cell in cells)
    return True


def refuse_unnamed_rotation(path: Path, columns: Columns, unused: int, layout: Layout) -> None:
    if columns.roles == POSITION and not layout.kind and unused >= 3:
        raise InputError(
            f"{path}: no columns for a rotation. {layout.name_the_columns()} "
            f"For positions alone, give {layout.spell('kind', 'positions')}."
        )


def _refuse_unnamed(table: Table, columns: Columns, layout: Layout) -> None:
    """Under names that we do not know, stamps would make a stream stationary, and a rotation positions."""
    unused = [i for i, name in enumerate(columns.names) if i not in columns.index.values()]
    numeric = [i for i in unused if any(map(is_number, table.column(i)))]
    refuse_unnamed_rotation(table.path, columns, len(numeric), layout)
    for i in () if layout.times or "t" in columns.index else unused:
        cells = [cell for cell in table.column(i) if cell]
        if columns.names[i].role or read_name(columns.names[i].text).role or len(cells) < 5:
            continue
        if all(map(is_number, cells)):
            values = table.numbers(cells)
            like_stamps = (
                not counts_rows(np.array(values)) and len(set(values)) > 4 and values == sorted(values)
            )
        else:
            like_stamps = all(TIME_OF_DAY.search(cell) for cell in cells)
        if like_stamps:
            raise InputError(
                f"{table.path}: is {columns.names[i].text!r} the stamp? {layout.name_the_columns()} "
                f"If the rows pair up, give {layout.spell('times', 'none')}."
            )


def _refuse_units_in_prose(table: Table, columns: Columns, layout: Layout) -> None:
    if layout.length_unit or "x" not in columns.index or any(columns[axis].unit for axis in POSITION):
        return
    for number, line in table.heading:
        if mention := _UNIT_IN_PROSE.search(line):
            unit = unit_of(mention[0])
            way_out = "Give {}, or m." if unit else "Once they are in metres, give {}."
            raise InputError(
                f"{table.path}:{number} mentions {mention[0]}, but the positions have no unit. "
                + way_out.format(layout.spell("length_unit", unit or "m"))
            )
