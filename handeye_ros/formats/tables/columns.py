"""Which column of a table holds what, from the user, the header or the table's shape."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from itertools import groupby, product

from handeye_ros.errors import InputError
from handeye_ros.formats.layout import Layout
from handeye_ros.formats.tables.column_names import Name, read_name, spell_out_vectors, unit_of
from handeye_ros.formats.tables.shapes import W_FIRST, names_from_shape
from handeye_ros.formats.tables.table import SEPARATORS, Table, is_number, split, uncomment

POSITION = ("x", "y", "z")
QUATERNION = ("qx", "qy", "qz", "qw")
RPY = ("roll", "pitch", "yaw")
ROTVEC = ("rotvec_x", "rotvec_y", "rotvec_z")
MATRIX = tuple(f"m{row}{column}" for row, column in product(range(3), repeat=2))
_EXTRAS = ("t", "nanoseconds", "date", "parent", "child")

_LABEL = re.compile(r"[\w ]+: +[\[(]?(.*?)[\])]?$")  # as in `format: t x y z ...`
_UNIT_IN_PROSE = re.compile(
    r"(?<![\d.] )\b(mm|cm|km(?!/)|(micro|milli|centi|deci|kilo)met\w+|inches|feet)\b", re.IGNORECASE
)


@dataclass(frozen=True)
class Columns:
    """The index and unit of each role. `rotation` is one of the tuples of roles above."""

    index: dict[str, int]
    unit: dict[str, str]
    rotation: tuple[str, ...]
    names: list[str]  # empty where the roles were inferred from the table's shape


def find_columns(table: Table, layout: Layout, source: str = "") -> Columns:
    """`source` picks among columns of one role, by a part of their names."""
    if layout.columns:
        names = re.split(r"\s*,\s*" if "," in layout.columns else r"\s+", layout.columns.strip())
        for name in names:
            if name.strip("_") and not read_name(name).role:
                raise InputError(f"{layout.spell('columns', layout.columns)}: unknown column {name!r}.")
        if len(names) > max(map(len, table.sample)):
            raise InputError(f"{table.path} has {table.width} columns, but {len(names)} were named.")
        return _resolve(names, f"{table.path}", layout, source)
    if header := _header(table, layout):
        columns = _resolve(header[1], f"{table.path}:{header[0]}", layout, source)
        if not layout.times and "t" not in columns.index:
            _refuse_unnamed_stamps(table, columns, layout)
        if "parent" in columns.index and all(map(str.isdigit, table.column(columns.index["parent"]))):
            del columns.index["parent"]  # a `frame_id` that counts images
    elif source:
        raise InputError(f"{table.path} has no header, so {layout.spell('source', source)} picks no columns.")
    else:
        columns = replace(_resolve(names_from_shape(table, layout), f"{table.path}", layout), names=[])
    _refuse_units_in_prose(table, columns, layout)
    return columns


def _header(table: Table, layout: Layout) -> tuple[int, list[str]] | None:
    """Return the last line above the data that names the axes, with the units of the line below it."""
    below: list[str] = []
    for number, line in reversed(table.heading):
        text = spell_out_vectors(uncomment(line))
        label = _LABEL.match(text)
        texts = [re.sub(r" +(?=[\[(])", "", t) for t in (label[1] if label else "", text)]
        splits = [split(t, separator) for t in texts if t for separator in (table.separator, *SEPARATORS)]
        named = [names for names in splits if _names_a_pose(names)]
        for names in named:
            filled = len(names) - next(i for i, name in enumerate(reversed(names)) if name)
            if table.width <= len(names) and filled <= max(map(len, table.sample)):
                if len(below) == len(names) and any(map(unit_of, below)):
                    names = [f"{name}[{unit.strip('[]()')}]" for name, unit in zip(names, below, strict=True)]
                return number, names
        is_comment = uncomment(line) != line.strip()
        if is_comment and len(names := _names_in_prose(text)) == table.width:
            return number, names
        if named and not (is_comment and W_FIRST.search(line)):
            raise InputError(
                f"{table.path}:{number}: the header has {len(named[0])} names, but the rows have "
                f"{table.width} columns. {layout.name_the_columns()}"
            )
        below = splits[0] if splits and any(splits[0]) else below
    return None


def _names_in_prose(text: str) -> list[str]:
    """Return the longest run of column names in a sentence such as `t x y z qx qy qz qw of the camera`."""
    words = [word.strip("[]().") for word in re.split(r"[\s,;:]+", text)]
    groups = groupby(words, lambda word: bool(read_name(word).role) and not unit_of(word))
    runs = [list(run) for is_name, run in groups if is_name]
    return max(filter(_names_a_pose, runs), key=len, default=[])


def _names_a_pose(names: list[str]) -> bool:
    roles = [role for name in names if (role := read_name(name).role) not in ("", *_EXTRAS)]
    return len(roles) >= 3 and len(set(roles)) >= 3


def _resolve(names: list[str], where: str, layout: Layout, source: str = "") -> Columns:
    read = _standard_roles([read_name(name) for name in names], where, layout)
    roles = {name.role for name in read}
    rotation = next((kind for kind in (QUATERNION, MATRIX, RPY, ROTVEC) if roles.issuperset(kind)), None)
    if rotation is None and roles.issuperset(("rx", "ry", "rz")):
        raise InputError(
            f"{where}: three rotation columns may be roll, pitch and yaw or a rotation vector. Say which, as "
            f"in {layout.spell('columns', 'x,y,z,roll,pitch,yaw')} or x,y,z,rotvec_x,rotvec_y,rotvec_z."
        )
    if rotation is None or not roles.issuperset(POSITION):
        nearest = max((QUATERNION, MATRIX, RPY, ROTVEC), key=lambda kind: len(roles.intersection(kind)))
        missing = ", ".join(role for role in (*POSITION, *nearest) if role not in roles)
        raise InputError(f"{where}: no column for {missing}. {layout.name_the_columns()}")
    index = {}
    for role in filter(roles.__contains__, (*POSITION, *rotation, *_EXTRAS)):
        found = [i for i, name in enumerate(read) if name.role == role]
        chosen = [i for i in found if source.lower() in names[i].lower()]
        if not chosen and role not in _EXTRAS:
            raise InputError(f"{where}: no column for {role} has {source!r} in its name.")
        found = chosen or found
        best, *rivals = [i for i in found if read[i].rank == min(read[j].rank for j in found)]
        if rivals:
            raise InputError(
                f"{where}: both {names[best]!r} and {names[rivals[0]]!r} could be {role}. Pick by a part of "
                f"the names with {layout.spell('source', 'PART')}, or use {layout.spell('columns', 'NAMES')}."
            )
        index[role] = best
    if "t" not in index and "date" in index:
        index["t"] = index.pop("date")
    if "t" not in index and "nanoseconds" in index:
        index["t"] = index.pop("nanoseconds")
    if "nanoseconds" in index and read[index["t"]].unit != "s":
        index["t"] = index.pop("nanoseconds")
    if rotation == QUATERNION and layout.quaternion:
        in_file = sorted(index[role] for role in QUATERNION)
        index.update({f"q{axis}": i for axis, i in zip(layout.quaternion, in_file, strict=True)})
    return Columns(index, {role: read[i].unit for role, i in index.items()}, rotation, names)


def _standard_roles(read: list[Name], where: str, layout: Layout) -> list[Name]:
    """Settle the roles that depend on their neighbours."""
    roles = [name.role for name in read]
    renamed = {}
    if "rw" in roles or ({"w", "rx"} <= set(roles) and "qw" not in roles):
        renamed = {"w": "qw"} | {f"r{axis}": f"q{axis}" for axis in "xyzw"}
    elif {"w", "qx"} <= set(roles) and "qw" not in roles:
        renamed = {"w": "qw"}
    numbered = sorted({role for role in roles if re.fullmatch(r"q\d", role)})
    if len(numbered) == 4 and not {"qx", "rx", "roll"} & set(roles):
        if not layout.quaternion:
            raise InputError(
                f"{where}: {', '.join(numbered)} do not say where w is. "
                f"Give {layout.spell('quaternion', 'wxyz')} or xyzw."
            )
        renamed |= dict(zip(numbered, QUATERNION, strict=True))
    first = 0 if "m00" in roles else 1
    for row, column in product(range(4), repeat=2):
        entry = "" if row == 3 else POSITION[row] if column == 3 else f"m{row}{column}"
        renamed[f"m{row + first}{column + first}"] = entry
    roles = [renamed.get(role, role) for role in roles]
    if "w" in roles and roles.count("x") == 2:  # a message flattened to x y z x y z w
        end = roles.index("w") + 1
        if roles[end - 4 : end] == ["x", "y", "z", "w"] and roles.index("x") < end - 4:
            roles[end - 4 : end] = QUATERNION
    return [name._replace(role=role) for name, role in zip(read, roles, strict=True)]


def _refuse_unnamed_stamps(table: Table, columns: Columns, layout: Layout) -> None:
    """Stamps under a name that we do not know would turn a stream into poses paired by row."""
    for i, name in enumerate(columns.names):
        cells = [cell for cell in table.column(i) if cell]
        if read_name(name).role or len(cells) < 5:
            continue
        if all(map(is_number, cells)):
            values = table.numbers(cells)
            counts_rows = all(map(float.is_integer, values)) and max(values) - min(values) < 2 * len(values)
            like_stamps = not counts_rows and len(set(values)) > 4 and values == sorted(values)
        else:
            like_stamps = all(re.search(r"\d:\d\d", cell) for cell in cells)
        if like_stamps:
            raise InputError(f"{table.path}: is {name!r} the stamp? {layout.name_the_columns()}")


def _refuse_units_in_prose(table: Table, columns: Columns, layout: Layout) -> None:
    if layout.length_unit or any(columns.unit[axis] for axis in POSITION):
        return
    for number, line in table.heading:
        if mention := _UNIT_IN_PROSE.search(line):
            unit = unit_of(mention[0])
            way_out = "Give {}, or m." if unit else "Once they are in metres, give {}."
            raise InputError(
                f"{table.path}:{number} mentions {mention[0]}, but the positions have no unit. "
                + way_out.format(layout.spell("length_unit", unit or "m"))
            )
