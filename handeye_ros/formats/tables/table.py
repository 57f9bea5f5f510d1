"""Lines of text split into cells: separators, decimal commas, comments and titles."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from statistics import median_high

from handeye_ros.errors import InputError
from handeye_ros.formats.text import read_lines

SEPARATORS = (";", "\t", "|", ",", " ")  # the first wins a tie
_SAMPLE_LINES = 400
_MAX_HEAD_LINES = 10_000
_PRINTED_LIST = re.compile(r"\s*\[([^][]*)\],?\s*")
_SPREADSHEET_ERRORS = ("#n/a", "#div/0!", "#value!", "#num!", "#ref!")
_HASH = f"(?!{'|'.join(_SPREADSHEET_ERRORS)})#"
_COMMENT = re.compile(f"({_HASH}|%|//)+", re.IGNORECASE)
_TRAILING_COMMENT = re.compile(rf"\s{_HASH}.*", re.IGNORECASE)
_MISSING = {"", "-", "na", "n/a", "null", "none", "-nan(ind)", "nan(ind)", *_SPREADSHEET_ERRORS}
_GROUPED = re.compile(r"[-+]?\d{1,3}([.,'\s]\d{3})+([.,]\d+)?")
_DATE_SPACE_TIME = re.compile(r"(\d{4}[-/]\d\d[-/]\d\d) +(?=\d\d?:)")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PADDING = " \t\n\0\x1a\ufeff\u200b\xa0"


def split(line: str, separator: str) -> list[str]:
    """Split one line, honouring quotes. A space stands for any run of white space."""
    if "]" in line and (printed := _PRINTED_LIST.fullmatch(line)):
        line = printed[1] or " "
    if "#" in line:
        line = line[0] + _TRAILING_COMMENT.sub("", line[1:])
    if separator == " ":
        line = " ".join((_DATE_SPACE_TIME.sub(r"\1T", line) if ":" in line else line).split())
    if '"' in line:
        cells = next(csv.reader([line.replace("\0", "")], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip(_PADDING) for cell in cells]


def as_python(cell: str) -> str:
    return cell.replace(",", ".").replace("\u2212", "-")


def is_number(cell: str) -> bool:
    try:
        float(as_python(cell))
    except ValueError:
        return False
    return "_" not in cell


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def uncomment(line: str) -> str:
    """Return `line` without its comment mark, which a spreadsheet may have put inside quotes."""
    line = line.strip(_PADDING.replace("\t", ""))
    quote = '"' if line.startswith('"') else ""
    mark = _COMMENT.match(line, len(quote))
    return quote + line[mark.end() :].lstrip(" ") if mark else line


def _is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line.lstrip(_PADDING + '"')))


@dataclass
class Table:
    """A text file, split into the lines above its first row of numbers and the rows from there on."""

    path: Path
    separator: str
    decimal_comma: bool
    heading: list[tuple[int, str]]  # line numbers and text
    sample: list[list[str]]  # the first rows
    _lines: Iterator[tuple[int, str]]

    @classmethod
    def read(cls, path: Path) -> Table:
        lines = ((n, line) for n, line in enumerate(read_lines(path), 1) if line.strip(_PADDING))
        head, content = [], []
        for number, line in islice(lines, _MAX_HEAD_LINES):
            head.append((number, line))
            if not _is_comment(line):
                content.append(line)
            if len(content) == _SAMPLE_LINES:
                break
        separator = max(SEPARATORS, key=lambda candidate: _fit(content, candidate))
        numbers = _fit(content, separator)[0]
        cells = {i: split(line, separator) for i, (_, line) in enumerate(head) if not _is_comment(line)}
        rows = {i: row for i, row in cells.items() if _is_row(row, numbers)}
        sample = [row for row in rows.values() if any(map(is_number, row))]
        if not sample:
            raise InputError(f"{path} holds no rows of numbers." if head else f"{path} is empty.")
        start = min(rows)
        digits = "".join(cell for row in sample for cell in row if is_number(cell))
        decimal_comma = digits.count(",") > digits.count(".")
        return cls(path, separator, decimal_comma, head[:start], sample, chain(head[start:], lines))

    @property
    def width(self) -> int:
        """The usual number of cells in a row, up to its last number."""
        return median_high(max(i for i, cell in enumerate(row) if is_number(cell)) + 1 for row in self.sample)

    def column(self, index: int) -> list[str]:
        """Return the sample's cells in one column."""
        return [row[index] for row in self.sample if index < len(row)]

    def rows(self) -> Iterator[tuple[int, list[str], bool]]:
        """Yield the line number, the cells, and whether the line was ended. Repeated headers are left out."""
        headers = {line.strip(_PADDING) for _, line in self.heading}
        for number, line in self._lines:
            if not _is_comment(line) and line.strip(_PADDING) not in headers:
                yield number, split(line, self.separator), line.endswith("\n")

    def with_matrices_on_one_line(self) -> Table:
        """Join every four rows, for files that list 4 x 4 matrices one below the other."""
        rows = ((number, cells) for number, cells, _ in self.rows() if any(cells))

        def joined() -> Iterator[tuple[int, str]]:
            while block := list(islice(rows, 4)):
                cells = [cell for _, row in block for cell in row if cell]
                if (
                    len(cells) != 16
                    or not all(map(is_number, cells))
                    or self.numbers(cells[12:]) != [0, 0, 0, 1]
                ):
                    raise InputError(
                        f"{self.path}:{block[0][0]}: four columns make a pose only as 4 x 4 matrices, "
                        "each ending in 0 0 0 1."
                    )
                yield block[0][0], " ".join(cells) + "\n"

        lines = joined()
        first = next(lines)
        return replace(self, separator=" ", sample=[first[1].split()], _lines=chain([first], lines))

    def plain(self, cell: str) -> str:
        """Spell a number as Python does. Raise ValueError, with the cause, for anything else."""
        if is_missing(cell):
            return "nan"
        if is_number(cell):
            other_mark = "." if self.decimal_comma else ","
            if other_mark not in cell or not _MAYBE_THOUSANDS.fullmatch(cell):
                return as_python(cell)
        elif not _GROUPED.fullmatch(cell):
            raise ValueError(f"{cell[:40]!r} is not a number")
        raise ValueError(f"{cell[:40]!r} may hold a thousands separator; save the file without them")

    def numbers(self, cells: list[str]) -> list[float]:
        """Convert cells; an empty one is NaN."""
        if not self.decimal_comma and "_" not in "".join(cells):
            try:
                return list(map(float, cells))
            except ValueError:
                pass
        return [float(self.plain(cell)) for cell in cells]


def _fit(lines: list[str], separator: str) -> tuple[int, float]:
    """Rank a separator by the numbers it finds in a full row, then by how even the rows come out."""
    rows = [split(line, separator) for line in lines]
    counts = [(sum(map(is_number, row)), len(row)) for row in rows]
    most = max((numbers for numbers, _ in counts), default=0)
    full = [(numbers, width) for numbers, width in counts if numbers > most / 3]
    if not full:
        return 0, -math.inf
    return median_high(numbers for numbers, _ in full), -len({width for _, width in full})


def _is_row(cells: list[str], usual_numbers: int) -> bool:
    """Tell data, even with its pose missing, from a title, a header and pandas' numbered header."""
    filled = [cell for cell in cells if not is_missing(cell)]
    if len(filled) > 4 and filled == [str(index) for index in range(len(filled))]:
        return False
    numbers = sum(map(is_number, filled))
    is_lost = numbers == len(filled) and len(cells) >= usual_numbers and any(c.strip("-") for c in cells)
    return numbers > usual_numbers / 2 or is_lost
