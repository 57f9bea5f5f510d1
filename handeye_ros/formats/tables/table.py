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
    as_python,
    is_missing,
    is_number,
    plain,
    split,
)
from handeye_ros.geometry import Array

Line = tuple[int, str]  # its number and its text
Row = tuple[int, list[str], bool]  # its line number, its cells, and whether the line was ended

SAMPLE_ROWS = 400  # enough to see a table's shape, however it starts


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
        usual = usual_numbers([cells for _, cells, _ in head])[0]
        sample = [cells for _, cells, _ in head if is_row(cells, usual) and any(map(is_number, cells))]
        if not sample:
            raise InputError(f"{path} holds no rows of numbers.")
        return cls(path, chain(head, rows), sample, heading, separator)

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
        exact = any(part.lower() == cell.lower().rstrip(":") for row in self.sample for cell in row)
        matches = getattr(re.compile(re.escape(part), re.IGNORECASE), "fullmatch" if exact else "search")
        # Rows that are much shorter than another tag's pass for a heading.
        above = ((line, split(text, self.separator), True) for line, text in self.heading)
        every = chain((row for row in above if sum(map(is_number, row[1])) >= 6), self.rows)
        rows = (
            row for row in every if any(matches(cell.rstrip(":")) and not is_number(cell) for cell in row[1])
        )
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


def usual_numbers(rows: list[list[str]]) -> tuple[int, float]:
    """Return the count of numbers in a full row, and minus the count of widths among such rows."""
    counts = [(sum(map(is_number, row)), len(row)) for row in rows]
    most = max((numbers for numbers, _ in counts), default=0)
    full = [(numbers, width) for numbers, width in counts if numbers > most / 3]
    if not full:
        return 0, -math.inf
    return median_high(numbers for numbers, _ in full), -len({width for _, width in full})


def is_row(cells: list[str], usual: int) -> bool:
    """Tell data, even with its pose missing, from a title, a header and a line that numbers the columns."""
    filled = [cell for cell in cells if not is_missing(cell)]
    if len(filled) > 4 and (filled[0] == "ID" or filled == [str(index) for index in range(len(filled))]):
        return False
    numbers = sum(map(is_number, filled))
    is_lost = numbers == len(filled) and len(cells) >= usual and any(c.strip("-") for c in cells)
    return numbers > usual / 2 or is_lost
