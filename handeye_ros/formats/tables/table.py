"""A table: the lines above its first row of numbers, and the rows from there on."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from statistics import median_high

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.formats.tables.cells import (
    PADDING,
    SEPARATORS,
    as_python,
    is_comment,
    is_missing,
    is_number,
    plain,
    split,
)
from handeye_ros.formats.text import log, read_lines
from handeye_ros.geometry import Array

Line = tuple[int, str]  # its number and its text
Row = tuple[int, list[str], bool]  # its line number, its cells, and whether the line was ended

SAMPLE_ROWS = 400  # enough to see a table's shape, however it starts
_MAX_HEAD_LINES = 10_000  # of comments to search for the first rows
_MAX_WRAPPED_LINES = 8  # seventeen numbers at full precision take five
_OPEN_ROW = re.compile(r"\[ *[-+]?\d[-+.,\deE\s]*")
_SUMMARY = re.compile(
    r"(grand )?(totals?|sum|mean|average|avg|median|std\.?\s?(dev)?|min|max|count)\W*", re.I
)
_SECTION = re.compile(r"\W*(devices|events|joints|model outputs|(objects|segments|trajectories))\W*", re.I)


@dataclass
class Table:
    """`rows` can be read once. `sample` holds the first of them that have numbers."""

    path: Path
    rows: Iterator[Row]
    sample: list[list[str]]
    heading: Sequence[Line] = ()
    separator: str = ","

    @classmethod
    def of(cls, path: Path, rows: Iterable[Row], heading: Sequence[Line] = (), separator: str = ",") -> Table:
        rows = iter(rows)
        head = list(islice(rows, SAMPLE_ROWS))
        usual = _usual_numbers([cells for _, cells, _ in head])[0]
        sample = [cells for _, cells, _ in head if _is_row(cells, usual) and any(map(is_number, cells))]
        if not sample:
            raise InputError(f"{path} holds no rows of numbers.")
        return cls(path, chain(head, rows), sample, heading, separator)

    @classmethod
    def read(cls, path: Path) -> Table:
        filled = ((number, line) for number, line in enumerate(read_lines(path), 1) if line.strip(PADDING))
        lines = _unwrapped(_one_section(filled))
        head, content = [], []
        for number, line in islice(lines, _MAX_HEAD_LINES):
            head.append((number, line))
            if not is_comment(line):
                content.append(line)
            if len(content) == SAMPLE_ROWS:
                break
        if not head:
            raise InputError(f"{path} is empty.")
        separator, usual = _separator(content)
        start = _first_row([[] if is_comment(line) else split(line, separator) for _, line in head], usual)
        headers = {line.strip(PADDING) for _, line in head[:start]}
        rows = (
            (number, split(line, separator), line.endswith("\n"))
            for number, line in chain(head[start:], lines)
            if not is_comment(line) and line.strip(PADDING) not in headers
        )
        return cls.of(path, _without_summary(rows, path), head[:start], separator)

    @cached_property
    def width(self) -> int:
        """The usual number of cells in a row, up to its last number."""
        return median_high(max(i for i, cell in enumerate(row) if is_number(cell)) + 1 for row in self.sample)

    @cached_property
    def decimal_comma(self) -> bool:
        digits = "".join(cell for row in self.sample for cell in row if is_number(cell))
        return digits.count(",") > digits.count(".")

    def column(self, index: int) -> list[str]:
        """Return the sample's cells in one column."""
        return [row[index] for row in self.sample if index < len(row)]

    def values(self, columns: Sequence[int]) -> Array:
        """Return the sample's numbers in some columns, with NaN for any other cell."""
        cells = ([row[i] if i < len(row) else "" for i in columns] for row in self.sample)
        return np.array([[float(as_python(c)) if is_number(c) else np.nan for c in row] for row in cells])

    def numbers(self, cells: list[str]) -> list[float]:
        """Convert cells; an empty one is NaN."""
        if not self.decimal_comma and "_" not in "".join(cells):
            try:
                return list(map(float, cells))
            except ValueError:
                pass
        return [float(plain(cell, self.decimal_comma)) for cell in cells]

    def tags(self) -> list[str]:
        """Return the labels that keep coming back in the first column of text, such as `hand` and `eye`."""
        labels = [next((cell for cell in row if cell[:1].isalpha()), "") for row in self.sample]
        for tags in (labels, [re.sub(r"[\W\d_]+$", "", label) for label in labels]):
            counts = Counter(tag for tag in tags if not is_missing(tag) and not is_number(tag))
            if len(counts) > 1 and min(counts.values()) >= 3:
                return list(counts)
        return []

    def tagged(self, part: str) -> Table | None:
        """Return the rows that a cell of text labels with `part`, if there are any."""
        exact = any(part.lower() == cell.lower() for row in self.sample for cell in row)
        matches = getattr(re.compile(re.escape(part), re.IGNORECASE), "fullmatch" if exact else "search")
        rows = (row for row in self.rows if any(matches(cell) and not is_number(cell) for cell in row[1]))
        first = next(rows, None)
        return first and Table.of(self.path, chain([first], rows), self.heading, self.separator)

    def joined(self, count: int) -> Table:
        """Join every `count` rows of four numbers, for matrices written one below the other."""
        numbers = ((line, list(filter(is_number, cells))) for line, cells, _ in self.rows)
        rows = (row for row in numbers if len(row[1]) > 2)  # the others are captions

        def matrices() -> Iterator[Row]:
            while block := list(islice(rows, count)):
                if [len(cells) for _, cells in block] != [4] * count:
                    raise InputError(f"{self.path}:{block[0][0]}: this is no whole {count} x 4 matrix.")
                yield block[0][0], [cell for _, cells in block for cell in cells], True

        return Table.of(self.path, matrices(), self.heading, " ")


def _one_section(lines: Iterator[Line]) -> Iterator[Line]:
    """Of a file in titled sections, as Vicon's are, yield the first that can hold poses or positions."""
    head = list(islice(lines, 2))
    if len(head) < 2 or not _SECTION.fullmatch(head[0][1]) or not re.fullmatch(r"\W*[\d.]+\W*", head[1][1]):
        yield from chain(head, lines)
        return
    inside = False
    for number, line in chain(head, lines):
        if title := _SECTION.fullmatch(line):
            if inside:
                return
            inside = bool(title[2])
        if inside:
            yield number, line


def _unwrapped(lines: Iterator[Line]) -> Iterator[Line]:
    """Join the lines over which NumPy wraps a printed row."""
    for number, line in lines:
        if "[" in line and _OPEN_ROW.fullmatch(line, line.rfind("[")) and not is_comment(line):
            for _, more in islice(lines, _MAX_WRAPPED_LINES):
                line = f"{line.rstrip()} {more}"
                if "]" in more:
                    break
        yield number, line


def _without_summary(rows: Iterator[Row], path: Path) -> Iterator[Row]:
    """Leave out the closing rows that a spreadsheet labels `Total`, `Mean` and the like."""
    closing: list[Row] = []
    for row in rows:
        if _SUMMARY.fullmatch(next(filter(None, row[1]), "")) or (closing and not any(row[1])):
            closing.append(row)
        else:
            yield from (*closing, row)
            closing = []
    if closing:
        log.warning(f"{path}:{closing[0][0]}: the summary that closes the table was left out.")


def _separator(lines: list[str]) -> tuple[str, int]:
    """Return the separator that finds the most numbers in a full row, then the most even rows."""
    tables = {separator: [split(line, separator) for line in lines] for separator in SEPARATORS}
    fits = {separator: _usual_numbers(rows) for separator, rows in tables.items()}
    best = max(SEPARATORS[:-1], key=fits.__getitem__)
    full = (row for row in tables[best] if sum(map(is_number, row)) >= fits[best][0])
    # Spaces also find the number in a label such as `pose 1`, so they must find more than that.
    if fits[" "] > fits[best] and (fits[best][0] < 4 or any(map(_hides_numbers, chain(*full)))):
        best = " "
    return best, fits[best][0]


def _hides_numbers(cell: str) -> bool:
    words = cell.split()
    return len(words) > 1 and (all(map(is_number, words)) or any(is_number(w) and "." in w for w in words))


def _usual_numbers(rows: list[list[str]]) -> tuple[int, float]:
    """Return the count of numbers in a full row, and minus the count of widths among such rows."""
    counts = [(sum(map(is_number, row)), len(row)) for row in rows]
    most = max((numbers for numbers, _ in counts), default=0)
    full = [(numbers, width) for numbers, width in counts if numbers > most / 3]
    if not full:
        return 0, -math.inf
    return median_high(numbers for numbers, _ in full), -len({width for _, width in full})


def _is_row(cells: list[str], usual_numbers: int) -> bool:
    """Tell data, even with its pose missing, from a title, a header and a line that numbers the columns."""
    filled = [cell for cell in cells if not is_missing(cell)]
    if len(filled) > 4 and (filled[0] == "ID" or filled == [str(index) for index in range(len(filled))]):
        return False
    numbers = sum(map(is_number, filled))
    is_lost = numbers == len(filled) and len(cells) >= usual_numbers and any(c.strip("-") for c in cells)
    return numbers > usual_numbers / 2 or is_lost


def _first_row(lines: list[list[str]], usual_numbers: int) -> int:
    """A lone number above a header, padded by a spreadsheet, looks like a lost pose but is none."""
    start = len(lines)
    for index, cells in enumerate(lines):
        numbers = sum(map(is_number, cells))
        if _is_row(cells, usual_numbers):
            start = min(start, index)
            if numbers > 1:
                break
        elif not numbers and sum(not is_missing(cell) for cell in cells) > 2:
            start = len(lines)
    return start
