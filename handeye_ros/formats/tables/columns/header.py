"""The names that the lines above a table give its columns."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, groupby, pairwise

from handeye_ros.errors import InputError
from handeye_ros.formats.layout import Layout
from handeye_ros.formats.tables.cells import ANY, SEPARATORS, as_python, is_number, split, uncomment
from handeye_ros.formats.tables.columns.names import Name, read_inertial, read_name, unit_of, words_of
from handeye_ros.formats.tables.columns.roles import ANGLES, POSITION, read_names, settle
from handeye_ros.formats.tables.columns.shapes import W_FIRST
from handeye_ros.formats.tables.table import Line, Table

FRAMES = ("parent", "child")
EXTRAS = ("t", "nanoseconds", "date", "week", *FRAMES)

_LABEL = re.compile(r"[\w ]+: +[\[(]?(.*?)[\])]?$")  # as in `format: t x y z ...`
_VECTOR = re.compile(r"\b(\w+) ?[\[(]((?:[wxyz][ ,;]+){2,3}[wxyz])[\])]", re.IGNORECASE)
_JOINED = re.compile(r"[-/.\d]+T\d+:")
_STATED_UNIT = re.compile(r"\blength units?\W+(\w+)", re.IGNORECASE)
_STATED_ORDER = re.compile(r"\brotation type\W+(xyz|xzy|yxz|yzx|zxy|zyx)\b", re.IGNORECASE)


def read_header(table: Table, layout: Layout) -> tuple[int, list[Name]] | None:
    """Return the line number and the names of the header, if there is one."""
    if not (found := _find(table, layout)):
        return None
    number, texts = found
    above = [line for line in table.heading if line[0] < number]
    names = _tall(texts, above, table.separator) or _in_blocks(read_names(texts, table.values))
    if stated := next(filter(None, (_STATED_UNIT.search(line) for _, line in above)), None):
        unit = unit_of(stated[1]) or stated[1]
        names = [name._replace(unit=name.unit or unit) if name.role in POSITION else name for name in names]
    if "q[0]" in texts and texts[0] == "timestamp":  # PX4 counts microseconds
        names[0] = names[0]._replace(unit="us")
    return number, _with_frame_clock(_with_stated_order(names, above), above)


def _find(table: Table, layout: Layout) -> tuple[int, list[str]] | None:
    """Return the last line above the data that names the axes, with the units of the line below it."""
    below: list[str] = []
    separators = SEPARATORS if table.separator == ANY else (table.separator, *SEPARATORS)
    for number, line in reversed(table.heading):
        text = _VECTOR.sub(lambda v: re.sub(r"\w", lambda axis: f"{v[1]}_{axis[0]}", v[2]), uncomment(line))
        label = _LABEL.match(text)
        texts = [re.sub(r" +(?=[\[(])", "", t) for t in (label[1] if label else "", text)]
        splits = [split(t, separator) for t in texts if t for separator in separators]
        named = [fit_to_stamp(names, table) for names in splits if _names_axes(names, table)]
        for names in named:
            filled = len(names) - next(i for i, name in enumerate(reversed(names)) if name)
            if table.width <= len(names) and filled <= max(map(len, table.sample)):
                if len(below) >= filled and any(map(unit_of, below)):
                    units = [unit.strip("[]()") for unit in below] + [""] * len(names)
                    names = [
                        f"{name}[{unit}]" if unit else name for name, unit in zip(names, units, strict=False)
                    ]
                return number, names
        is_comment = uncomment(line) != line.strip()
        if is_comment and len(names := _names_in_prose(text, table)) == table.width:
            return number, names
        if named and not (is_comment and W_FIRST.search(line)):
            raise InputError(
                f"{table.path}:{number}: the header has {len(named[0])} names, but the rows have "
                f"{table.width} columns. {layout.name_the_columns()}"
            )
        below = splits[0] if splits and any(splits[0]) else below
    return None


def fit_to_stamp(texts: list[str], table: Table) -> list[str]:
    """A date and its time are one cell even under two names. A GPS week and its seconds are two under one."""
    row, roles = table.sample[0], [read_name(text).role for text in texts]
    if texts[0] == "GPST" and len(row) > len(texts) and row[0].isdigit():
        return ["week", *texts]
    for i, pair in enumerate(pairwise(roles[: len(row) + 1])):
        is_spare = len(texts) > len(row) and pair in (("date", ""), ("", "t"), ("", ""))
        if table.separator in (" ", ANY) and _JOINED.match(row[i]) and (is_spare or pair == ("date", "t")):
            return [*texts[:i], texts[i + (pair[1] == "t")], *texts[i + 2 :]]
    return texts


def _names_in_prose(text: str, table: Table) -> list[str]:
    """Return the longest run of column names in a sentence such as `t x y z qx qy qz qw of the camera`."""
    words = [word.strip("[]().") for word in re.split(r"[\s,;:]+", text)]
    groups = groupby(words, lambda word: bool(read_name(word).role) and not unit_of(word))
    runs = [list(run) for is_name, run in groups if is_name]
    return max((run for run in runs if _names_axes(run, table)), key=len, default=[])


def _names_axes(texts: list[str], table: Table) -> bool:
    roles = {name.role or read_inertial(name.text).role for name in read_names(texts, table.values)}
    is_on_a_map = {"latitude", "longitude"} <= roles and len(texts) == len(table.sample[0])
    return len(roles - {"", *EXTRAS}) >= 3 or is_on_a_map


def _tall(texts: list[str], above: Sequence[Line], separator: str) -> list[Name]:
    """Join the axes to the rows above them, which say whose they are and whether they are a rotation.

    Such a row leaves the first column empty, or has a key there. A cell holds until the next one.
    """
    first = next((i for i, text in enumerate(texts) if read_name(text).role not in ("", *EXTRAS)), 0)
    kinds, labels = [""] * len(texts), []
    for _, line in above:
        cells = [*split(line, separator), *[""] * len(texts)][: len(texts)]
        keys = {cell.lower() for cell in cells[:first] if cell}
        if not cells[first] or not first or keys - {"name"}:
            continue
        cells = [""] * first + _carried(cells[first:])
        if not keys and (kind := read_name(f"{cells[first]} x")).rank == 0 and not kind.stream:
            kinds = cells
        else:
            labels.append(cells)
    # Without keys, Motive's three rows are still the type, the name and the ID.
    streams = labels[-2] if len(labels) > 2 else labels[-1] if labels else [""] * len(texts)
    if not any(kinds + streams):
        return []
    names = settle([read_name(f"{kind} {text}") for kind, text in zip(kinds, texts, strict=True)])
    return [
        name._replace(text=f"{stream} {name.text}".strip(), stream=" ".join(words_of(stream)) or name.stream)
        for name, stream in zip(names, streams, strict=True)
    ]


def _carried(cells: list[str]) -> list[str]:
    """Fill each empty cell with the one before it."""
    filled = [""]
    for cell in cells:
        filled.append(cell or filled[-1])
    return filled[1:]


def _in_blocks(names: list[Name]) -> list[Name]:
    """Where the names of a pose come again, a title such as `Port 2` says whose they are, or else a count."""
    measured = [name for name in names if name.role not in ("", *EXTRAS)]
    if max(Counter(name for name in measured if name.role not in POSITION).values(), default=0) < 2:
        return names
    titles = ["" if name.role or not re.search(r" \d", name.text) else name.text for name in names]
    if not any(titles):
        titles = [str(count or "") for count in accumulate(int(name == measured[0]) for name in names)]
    return [
        name._replace(text=f"{title} {name.text}", stream=" ".join(words_of(title))) if title else name
        for name, title in zip(names, _carried(titles), strict=True)
    ]


def _with_stated_order(names: list[Name], above: Sequence[Line]) -> list[Name]:
    """Motive lists degrees about X, Y and Z, and states the order of the turns about the moving axes."""
    if not (stated := next(filter(None, (_STATED_ORDER.search(line) for _, line in above)), None)):
        return names
    order = stated[1].lower()
    turns = {f"r{axis}": role for axis, role in zip(order, ANGLES, strict=True)}
    return [
        name._replace(role=turns[name.role], unit="deg", guess=f"moving-{order}")
        if name.role in turns
        else name
        for name in names
    ]


def _with_frame_clock(names: list[Name], above: Sequence[Line]) -> list[Name]:
    """Vicon counts frames at the rate that stands alone on a line above, and writes rotation vectors."""
    lone = (line.strip(' ,;"\t\n') for _, line in above)
    rate = next((float(as_python(text)) for text in lone if is_number(text)), 0.0)
    if [words_of(name.text) for name in names[:2]] != [["frame"], ["sub", "frame"]] or not rate > 0:
        return names
    others = (name._replace(guess="rotvec") if name.role in ANGLES else name for name in names[1:])
    return [Name(names[0].text, "t", f"{rate} Hz"), *others]
