"""The cells of a table's chosen columns, converted row by row."""

from __future__ import annotations

import re
from array import array
from collections import deque
from dataclasses import dataclass, field
from statistics import median_high

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.formats.sources import frame_name
from handeye_ros.formats.tables.cells import plain
from handeye_ros.formats.tables.columns.choice import Columns
from handeye_ros.formats.tables.stamps import date_as_seconds, is_date, week_as_seconds
from handeye_ros.formats.tables.table import Table
from handeye_ros.formats.text import log
from handeye_ros.geometry import Array


@dataclass
class Rows:
    """One entry per row of data. `stamps` stay decimal text until their unit is known."""

    lines: array[int] = field(default_factory=lambda: array("q"))
    numbers: array[float] = field(default_factory=lambda: array("d"))
    stamps: list[str] = field(default_factory=list)
    has_dates: bool = False
    frames: dict[tuple[str, str], list[int]] = field(default_factory=dict)  # the rows of each pair

    @property
    def values(self) -> Array:
        """The measured numbers, with NaN for empty cells."""
        return np.array(self.numbers).reshape(len(self.lines), -1)


def read_rows(table: Table, columns: Columns) -> Rows:
    """Any bad row is an error but the last, which a recorder may have been stopped in."""
    rows, index = Rows(), columns.index
    wanted = [index[role] for role in columns.roles]
    first_wanted, last_wanted = min(wanted), max(index.values())
    fewest = max(table.width, last_wanted + 1)
    most = max(fewest, len(columns.names), median_high(map(len, table.sample)))
    endings: deque[str] = deque(maxlen=50)
    problem, blank = "", 0
    for line, cells, ended in table.rows:
        if not any(cells):
            blank = line
            continue
        if problem:
            raise InputError(problem)
        if blank and "t" not in index:
            log.warning(f"{table.path}:{blank}: an empty row does not count when poses are paired by row.")
        blank = 0
        if ended and "t" in index and index["t"] < len(cells) <= first_wanted:  # a stamp, and nothing seen
            cells = cells + [""] * (fewest - len(cells))
        try:
            if len(cells) < fewest or any(cells[most:]):
                raise ValueError(f"expected {fewest} columns, found {len(cells)}")
            if not ended and len(cells) == last_wanted + 1 and _is_cut_short(cells[-1], endings):
                if "t" in index:
                    raise ValueError(f"{cells[-1]!r} looks cut off")
                log.warning(f"{table.path}:{line}: {cells[-1]!r} ends the file and may be cut off.")
            numbers = table.numbers([cells[i] for i in wanted])
            if "t" in index:
                rows.stamps.append(_stamp(cells, index, table, rows))
        except ValueError as error:
            problem = f"{table.path}:{line}: {error}."
            continue
        if "parent" in index or "child" in index:
            parent, child = (frame_name(cells[index[r]]) if r in index else "" for r in ("parent", "child"))
            rows.frames.setdefault((parent, child), []).append(len(rows.lines))
        rows.numbers.extend(numbers)
        rows.lines.append(line)
        endings.append(cells[last_wanted])
    if not rows.lines:
        raise InputError(problem or f"{table.path} holds no poses.")
    if problem:
        log.warning(f"{problem} This last line was left out.")
    return rows


def _stamp(cells: list[str], index: dict[str, int], table: Table, rows: Rows) -> str:
    cell = cells[index["t"]]
    if is_date(cell):
        rows.has_dates = True
        if "date" in index and len(cell.partition(":")[0]) <= 2:
            cell = f"{cells[index['date']]} {cell}"
        return date_as_seconds(cell)
    if "nanoseconds" in index and cell:
        nanoseconds = cells[index["nanoseconds"]]
        if not (cell.isdecimal() and nanoseconds.isdecimal() and len(nanoseconds) <= 9):
            raise ValueError(f"{cell!r} and {nanoseconds!r} are not whole seconds and nanoseconds")
        return f"{cell}.{nanoseconds:0>9}"
    if "week" in index:
        return week_as_seconds(*(plain(text, table.decimal_comma) for text in (cells[index["week"]], cell)))
    return plain(cell, table.decimal_comma)


def _is_cut_short(cell: str, above: deque[str]) -> bool:
    """Whether a number has clearly fewer decimals than those above it."""
    own, *others = (len("".join(re.split("[.,]", text)[1:])) for text in (cell, *above))
    return bool(others) and own < min(others) - min(3, max(others) - min(others))
