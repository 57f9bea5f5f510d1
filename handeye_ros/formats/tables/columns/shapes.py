"""Numbers without names, told apart by how many there are and by which of them make a rotation."""

from __future__ import annotations

import re

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.formats.layout import STANDARD_GRAVITY_M_S2, Layout
from handeye_ros.formats.tables.cells import is_missing, is_number, split, uncomment
from handeye_ros.formats.tables.columns.names import Name, read_inertial, read_name
from handeye_ros.formats.tables.table import Table
from handeye_ros.formats.text import log
from handeye_ros.geometry import Array, validity
from handeye_ros.geometry.arrays import norm

W_FIRST = re.compile(r"\bq?w[ ,;_]*q?x[ ,;_]*q?y[ ,;_]*q?z\b|\b(w|scalar)[ -]first\b", re.IGNORECASE)
TIME_OF_DAY = re.compile(r"\d:\d\d|\d{8}[Tt]\d{6}")
ROTATION = "m00 m01 m02 m10 m11 m12 m20 m21 m22"

_POSE = "x y z qx qy qz qw"
_KITTI = "m00 m01 m02 x m10 m11 m12 y m20 m21 m22 z"
_BY_COLUMNS = "m00 m10 m20 _ m01 m11 m21 _ m02 m12 m22 _ x y z _"
_OF_KIND = {"imu": "gx gy gz ax ay az", "positions": "x y z"}
# The widths of the four pose types in `ros2 topic echo --csv`, and the frames that each names.
_ECHOED_FRAMES = {10: "parent", 46: "parent", 11: "parent child", 89: "parent child"}
_SEVERAL_POSES = 18  # numbers: three poses on one line, or the rows of five matrices side by side
_UNIT_LENGTH = 0.02  # rounding to two decimals stays within this, and other numbers rarely do
_GRAVITY_SPREAD = 0.15  # of gravity: half of an accelerometer's readings lie within this, even in flight


def _typical(values: Array) -> Array:
    """Return the median row, without the lost ones."""
    rows = values[(np.abs(values) < validity.LARGEST).all(axis=1) & values.any(axis=1)]
    return np.median(rows, axis=0) if len(rows) else np.full(values.shape[1], np.nan)


def has_unit_length(values: Array) -> bool:
    lengths = _lengths(values)
    return bool(lengths.size and np.median(np.abs(lengths - 1)) < _UNIT_LENGTH)


def _lengths(values: Array) -> Array:
    lengths = norm(values[(np.abs(values) < validity.LARGEST).all(axis=1)])
    return lengths[lengths > 0]


def is_rotation(values: Array) -> bool:
    """Whether rows of nine numbers are rotation matrices."""
    lines = [values[:, k::3] for k in range(3)] + [values[:, k : k + 3] for k in (0, 3, 6)]
    return all(map(has_unit_length, lines))


def pose_shape(values: Array) -> str:
    """Return the roles of rows that hold one pose and nothing else, or nothing if they do not."""
    width = values.shape[1]
    if width == 6:  # no angle exceeds a turn in degrees, but a position in millimetres does
        beyond_a_turn = (np.abs(values) > 360).reshape(-1, 2, 3).any(axis=(0, 2))
        return "rx ry rz x y z" if beyond_a_turn.tolist() == [False, True] else "x y z rx ry rz"
    if width == 7:
        if has_unit_length(values[:, 3:]):
            return _POSE
        return "qx qy qz qw x y z" * has_unit_length(values[:, :4])
    if width == 12:
        for shape in (_KITTI, f"{ROTATION} x y z", f"x y z {ROTATION}"):
            if is_rotation(values[:, [role[0] == "m" for role in shape.split()]]):
                return shape
    if width == 16:
        for shape, last in ((f"{_KITTI} _ _ _ _", slice(12, 16)), (_BY_COLUMNS, slice(3, 16, 4))):
            if np.allclose(_typical(values[:, last]), [0, 0, 0, 1], atol=1e-6):
                return shape
    return ""


def with_matrices_joined(table: Table) -> Table:
    """Put each matrix on one row, if the table lists 4 x 4 or 3 x 4 matrices one below the other."""
    rows = [row for row in (list(filter(is_number, cells)) for cells in table.sample) if len(row) > 2][:4]
    if len(rows) < 3 or any(len(row) != 4 for row in rows):
        return table
    first = Table(table.path, iter(()), rows).values(range(4)).reshape(1, -1)
    count = next((count for count in (4, 3) if count <= len(rows) and pose_shape(first[:, : 4 * count])), 0)
    return table.joined(count) if count else table


def is_echoed(table: Table) -> bool:
    """Whether the rows are messages from `ros2 topic echo --csv`: seconds, nanoseconds, then a frame."""
    row = _full_row(table)
    return table.width in _ECHOED_FRAMES and row[0].isdigit() and row[1].isdigit() and not is_number(row[2])


def _full_row(table: Table) -> list[str]:
    return next(row for row in table.sample if len(row) >= table.width and is_number(row[table.width - 1]))


def names_from_shape(table: Table, layout: Layout) -> list[Name]:
    """Name each column of a table that has no header. Labels may stand before and after the numbers."""
    width, row = table.width, _full_row(table)
    if is_echoed(table):
        texts = f"sec nanosec {_ECHOED_FRAMES[width]} {_POSE}".split()
        return list(map(read_name, texts))
    used = [i for i in range(width) if any(table.column(i))]
    roles: dict[int, str] = {}
    while any(_is_text(table.column(i)) for i in used[:2]):
        if TIME_OF_DAY.search(row[column := used.pop(0)]):
            roles = (
                {column - 1: "date", column: "t"} if len(row[column].split(":")[0]) <= 2 else {column: "t"}
            )
    if not used or any(_is_text(table.column(i)) for i in used):
        raise InputError(
            f"{table.path} has text among its numbers, and no header. {layout.name_the_columns()}"
        )
    shape = _shape(table.values(used), row[used[0]], table, layout, stamped=bool(roles))
    says_order = any(W_FIRST.search(line) for _, line in table.heading)
    if says_order:
        shape = shape.replace("qx qy qz qw", "qw qx qy qz")
    elif shape.endswith(_POSE) and not layout.quaternion:
        _note_doubts(table, row, shape, layout)
    roles |= dict(zip(used, shape.split(), strict=False))
    names = (name_of_role(roles.get(i, "_")) for i in range(width))
    return [name._replace(guess="") if says_order else name for name in names]


def name_of_role(role: str) -> Name:
    """Without names, the order of a quaternion's numbers is a guess, and so is the place of the position."""
    name = read_name(role) if role[0] not in "ga" else read_inertial(role)
    return name._replace(guess="xyzw" if role[0] == "q" else "order" if role == "x" else "")


def _is_text(cells: list[str]) -> bool:
    return sum(not is_number(cell) and not is_missing(cell) for cell in cells) > len(cells) / 2


def _shape(values: Array, first: str, table: Table, layout: Layout, stamped: bool) -> str:
    width, stamp = values.shape[1], "_ " if stamped else "t "
    if layout.kind in _OF_KIND:
        shape = _OF_KIND[layout.kind]
        return shape if width == len(shape.split()) else stamp + shape
    if width == 4 - stamped and (stamped or _rises(values[:, 0])):
        return _positions(values, table, layout)
    if shape := pose_shape(values):
        return _unless_inertial(shape, values, table, layout) if stamped else shape
    if (shape := pose_shape(values[:, 1:])) and (width > 7 or _rises(values[:, 0])):
        if width == 7 and counts_rows(values[:, 0]):
            return "_ " + shape
        return stamp + _unless_inertial(shape, values, table, layout)
    # A pose, then its velocity or an arm's configuration. Both places can pass for a quaternion.
    is_stamped = len(values) == 1 or (_rises(values[:, 0]) and values[0, 0] < values[-1, 0])
    for before, start in ((stamp, 4), ("", 3)) if is_stamped else (("", 3), (stamp, 4)):
        if width > start + 4 and has_unit_length(values[:, start : start + 4]):
            if _is_unix_nanoseconds(first):  # EuRoC's ground truth, and VINS's results
                return before + "x y z qw qx qy qz"
            log.warning(f"{table.path} has no header, and only its first {start + 4} numbers a row are used.")
            return before + _POSE
    if (
        width in (7, 8)
        and (values[:, 6:].round() == values[:, 6:]).all()
        and (values[:, 3:6] != values[0, 3:6]).any()
        and not _rises(values[:, 0])
    ):
        log.warning(f"{table.path} has no header, and only its first 6 numbers a row are used.")
        return pose_shape(values[:, :6])  # the others are the arm's configuration
    if width in (7, 8, 12, 13):  # reading it will say how far from rotations these are
        return stamp * (width in (8, 13)) + (_POSE if width < 12 else _KITTI)
    if (width == 9 and is_rotation(values)) or (width == 4 and has_unit_length(values)):
        raise InputError(
            f"{table.path} has rotations but no positions. Put both in one file, or give their folder."
        )
    what = "neither t x y z nor 4 x 4 matrices" if width == 4 else "no known format"
    can_be_named = width >= 3 and (len(values) > 4 or width < _SEVERAL_POSES)
    way_out = layout.name_the_columns() if can_be_named else "Put each pose on a line of its own."
    raise InputError(f"{table.path}: rows of {width} columns without a header are {what}. {way_out}")


def _rises(values: Array) -> bool:
    """Whether a column mostly grows, as stamps and row numbers do."""
    return bool((values[1:] >= values[:-1]).sum() >= 0.9 * (len(values) - 1) > 0)


def counts_rows(values: Array) -> bool:
    return bool(np.isfinite(values).all() and (values % 1 == 0).all() and np.ptp(values) < 2 * len(values))


def _positions(values: Array, table: Table, layout: Layout) -> str:
    spans = np.ptp(np.nan_to_num(values[:, -3:] - _typical(values[:, -3:])).clip(-1e9, 1e9), axis=0)
    if spans[2] > 20 * spans[:2].max():  # a degree is 100 km, so only the height seems to change
        raise InputError(
            f"{table.path} may hold latitude, longitude and height. Give "
            f"{layout.spell('columns', 't,lat,lon,height')}, "
            f"or {layout.spell('kind', 'positions')} for metres."
        )
    return "t x y z"[8 - 2 * values.shape[1] :]


def _unless_inertial(shape: str, values: Array, table: Table, layout: Layout) -> str:
    """A stamp and six numbers are also an IMU's row, three of which then have the length of gravity."""
    if "rx" not in shape or layout.kind or layout.angles:
        return shape
    # An arm may well stay one metre from its base, so the first three count only in m/s².
    for part, gravity, setting in (
        (values[:, -3:], STANDARD_GRAVITY_M_S2, layout.spell("kind", "imu")),
        (values[:, -3:], 1.0, f"{layout.spell('kind', 'imu')} with {layout.spell('accel_unit', 'g')}"),
        (values[:, -6:-3], STANDARD_GRAVITY_M_S2, layout.spell("columns", "t,ax,ay,az,gx,gy,gz")),
    ):
        if len(lengths := _lengths(part)) and np.median(np.abs(lengths / gravity - 1)) < _GRAVITY_SPREAD:
            raise InputError(
                f"{table.path} has no header, and may hold an IMU's readings. If so, give {setting}; "
                f"if not, {layout.spell('kind', 'poses')}."
            )
    return shape


def _is_unix_nanoseconds(cell: str) -> bool:
    return len(cell) == 19 and cell.isdigit()


def _note_doubts(table: Table, row: list[str], shape: str, layout: Layout) -> None:
    reading = f"The columns were read as {shape}"
    if table.separator == "," and _is_unix_nanoseconds(row[0]):
        flag = layout.spell("quaternion", "wxyz")
        log.warning(f"{table.path} has no header. {reading}. If it is EuRoC's, with w first, give {flag}.")
    for number, line in table.heading[-1:]:
        names = split(uncomment(line) or " ", table.separator)
        if len(names) == len(row) and all(names) and not any(map(is_number, names)):
            log.warning(f"{table.path}:{number}: unknown names. {reading}. {layout.name_the_columns()}")
