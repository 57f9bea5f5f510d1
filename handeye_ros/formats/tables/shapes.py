"""The formats that have no header, told apart by the shape of their rows."""

from __future__ import annotations

import re

from handeye_ros.errors import InputError
from handeye_ros.formats.layout import Layout
from handeye_ros.formats.tables.table import Table, as_python, is_number, split, uncomment
from handeye_ros.formats.text import log

W_FIRST = re.compile(r"\bq?w[ ,;_]*q?x[ ,;_]*q?y[ ,;_]*q?z\b|\b(w|scalar)[ -]first\b", re.IGNORECASE)

_POSE = "x y z qx qy qz qw"
_KITTI = "m00 m01 m02 x m10 m11 m12 y m20 m21 m22 z"
_BY_COLUMNS = "m00 m10 m20 _ m01 m11 m21 _ m02 m12 m22 _ x y z _"
_EUROC = "t x y z qw qx qy qz"
# The widths of the four pose types in `ros2 topic echo --csv`, and the frames that each names.
_ECHOED_FRAMES = {10: "parent", 46: "parent", 11: "parent child", 89: "parent child"}


def names_from_shape(table: Table, layout: Layout) -> list[str]:
    """Return a name for each column, with `_` for one of no use."""
    width = table.width
    row = next(row for row in table.sample if len(row) >= width and is_number(row[width - 1]))
    used = [i for i in range(width) if any(table.column(i))]
    if width in _ECHOED_FRAMES and row[0].isdigit() and row[1].isdigit() and not is_number(row[2]):
        used, shape = list(range(width)), f"sec nanosec {_ECHOED_FRAMES[width]} {_POSE}"
    else:
        shape = _shape([row[i] for i in used], table, layout)
    if any(W_FIRST.search(line) for _, line in table.heading):
        shape = shape.replace("qx qy qz qw", "qw qx qy qz")
    elif shape.endswith(_POSE) and not layout.quaternion:
        _note_doubts(table, row, shape, layout)
    names = dict(zip(used, shape.split(), strict=False))
    return [names.get(i, "_") for i in range(width)]


def _shape(row: list[str], table: Table, layout: Layout) -> str:
    stamp = "t " if len(row) in (8, 13, 17) else ""
    if len(row) in (7, 8):
        return stamp + _POSE
    if len(row) in (12, 13):
        return stamp + _KITTI
    if len(row) in (16, 17) and all(map(is_number, row[-16:])):
        entries = [float(as_python(cell)) for cell in row[-16:]]
        if entries[12:] == [0, 0, 0, 1]:
            return stamp + _KITTI
        if entries[3::4] == [0, 0, 0, 1]:
            return stamp + _BY_COLUMNS
        if stamp and _is_unix_nanoseconds(row[0]):
            return _EUROC
    raise InputError(
        f"{table.path}: rows of {len(row)} columns without a header are no known format. "
        + layout.name_the_columns()
    )


def _is_unix_nanoseconds(cell: str) -> bool:
    return len(cell) == 19 and cell.isdigit()


def _note_doubts(table: Table, row: list[str], shape: str, layout: Layout) -> None:
    """Four numbers make a unit quaternion in any order, so only the file's looks can raise a doubt."""
    reading = f"The columns were read as {shape}"
    if table.separator == "," and _is_unix_nanoseconds(row[0]):
        flag = layout.spell("quaternion", "wxyz")
        log.warning(f"{table.path} has no header. {reading}. If it is EuRoC's, with w first, give {flag}.")
    for number, line in table.heading[-1:]:
        names = split(uncomment(line) or " ", table.separator)
        if len(names) == len(row) and all(names) and not any(map(is_number, names)):
            log.warning(f"{table.path}:{number}: unknown names. {reading}. {layout.name_the_columns()}")
