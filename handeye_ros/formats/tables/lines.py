"""From the lines of a text file to a table: its separator, where its rows start, and what is no row."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain, islice, pairwise
from pathlib import Path

from handeye_ros.errors import InputError
from handeye_ros.formats.tables.cells import (
    ANY,
    PADDING,
    SEPARATORS,
    hides_number,
    is_comment,
    is_missing,
    is_number,
    split,
    words,
)
from handeye_ros.formats.tables.table import SAMPLE_ROWS, Line, Row, Table, is_row, usual_numbers
from handeye_ros.formats.text import log, read_lines

_MAX_HEAD_LINES = 10_000  # of comments to search for the first rows
_MAX_WRAPPED_LINES = 8  # seventeen numbers at full precision take five
_WHOLE_POSE = 6  # numbers. Beside as many, a list in a cell is a covariance or the like.
_OPEN_ROW = re.compile(r"\[ *[-+]?\d[-+.,\deE\s]*")
_ASSIGNMENT = re.compile(r"^[\w\s.[\]]+= *(?=[\w.]*[({[])")
_NEXT_MATRIX = re.compile(r"(?<=\]\]\)),(?= *array)")
_SUMMARY = re.compile(
    r"(grand )?(totals?|sum|mean|average|avg|median|std\.?\s?(dev)?|summe|gesamt|mittelwert|somme|moyenne"
    r"|suma|promedio|合计|总计|平均值?)(\W.*)?|(min|max|count)\W*",
    re.IGNORECASE,
)
_SECTION = re.compile(r"\W*(devices|events|joints|model outputs|(objects|segments|trajectories))\W*", re.I)


def read_table(path: Path) -> Table:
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
    separator = _separator(content)
    if _is_program_text(content, separator):
        head, separator = _without_variable(_with_lists_named(head, separator)), ANY
    cells = [[] if is_comment(line) else split(line, separator) for _, line in head]
    usual = usual_numbers(cells)[0]
    start = _first_row(cells, usual)
    headers = {line.strip(PADDING) for _, line in head[:start]}
    rows: Iterator[Row] = (
        (number, split(line, separator), line.endswith("\n"))
        for number, line in chain(head[start:], lines)
        if not is_comment(line) and line.strip(PADDING) not in headers
    )
    if _has_captions(cells[start:], usual):
        rows = (row for row in rows if not _is_caption(row[1]))
    return Table.of(path, _without_closing(rows, path, separator == ANY), head[:start], separator)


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
    """Undo the way that NumPy wraps a printed row, and runs one matrix into the next."""
    for number, line in lines:
        if "[" in line and _OPEN_ROW.fullmatch(line, line.rfind("[")) and not is_comment(line):
            for _, more in islice(lines, _MAX_WRAPPED_LINES):
                line = f"{line.rstrip()} {more}"
                if "]" in more:
                    break
        for part in _NEXT_MATRIX.split(line) if "array" in line else [line]:
            yield number, part


def _is_caption(cells: list[str]) -> bool:
    return sum(map(is_number, cells)) < 3 and len(cells) < 6


def _has_captions(lines: list[list[str]], usual: int) -> bool:
    """Only lines that part every two rows are captions. A stray one may stand for a lost pose."""
    rows = [i for i, cells in enumerate(filter(None, lines)) if not _is_caption(cells)]
    return usual >= 6 and len(rows) > 2 and all(b - a > 1 for a, b in pairwise(rows))


def _without_closing(rows: Iterator[Row], path: Path, is_program: bool) -> Iterator[Row]:
    """Leave out the last rows if a spreadsheet labels them `Total` or the like, or if a program goes on."""
    closing: list[Row] = []
    for row in rows:
        cells = row[1]
        if _is_summary(cells) or ((closing or is_program) and _is_statement(cells)):
            closing.append(row)
        elif cells:
            yield from (*closing, row)
            closing = []
    if summaries := [line for line, cells, _ in closing if _is_summary(cells)]:
        log.warning(f"{path}:{summaries[0]}: the summary that closes the table was left out.")


def _is_summary(cells: list[str]) -> bool:
    """The label leads the row. Where it follows a number it may be a note, so it must be the word alone."""
    labels = [next(filter(None, cells), ""), *filter(str.isalpha, cells[1:2] + cells[-1:])]
    return any(map(_SUMMARY.fullmatch, labels))


def _is_statement(cells: list[str]) -> bool:
    return 2 * sum(map(is_number, cells)) < len(cells) and sum(map(is_number, cells)) < 3


def _separator(lines: list[str]) -> str:
    """Return the separator that finds the most numbers in a full row, then the most even rows."""
    tables = {separator: [split(line, separator) for line in lines] for separator in SEPARATORS}
    fits = {separator: usual_numbers(rows) for separator, rows in tables.items()}
    best = max(SEPARATORS[:-1], key=fits.__getitem__)
    full = (row for row in tables[best] if sum(map(is_number, row)) >= fits[best][0])
    # Spaces also find the number in a label such as `pose 1`, so they must find more than that.
    if fits[" "] > fits[best] and (fits[best][0] < 4 or any(map(_holds_numbers, chain(*full)))):
        return " "
    return best


def _holds_numbers(cell: str) -> bool:
    parts = cell.split()
    return len(parts) > 1 and (all(map(is_number, parts)) or any(is_number(p) and "." in p for p in parts))


def _is_program_text(lines: list[str], separator: str) -> bool:
    """Whether brackets, units or other punctuation keep the separator from the numbers of the rows."""
    rows = [split(line, separator) for line in lines if sum(map(is_number, words(line))) > 2]
    hidden = sum(any(map(hides_number, cells)) for cells in rows)
    # A list of lists shows its outer brackets only at its two ends.
    if hidden and lines[0].lstrip().startswith(("[[", "array(")):
        return True
    names = [cells for cells in (split(line, separator) for line in lines) if not any(map(is_number, cells))]
    has_header = rows and any(len(cells) >= len(rows[0]) for cells in names)
    return 4 * hidden > len(rows) and not (has_header and usual_numbers(rows)[0] >= _WHOLE_POSE)


def _with_lists_named(head: list[Line], separator: str) -> list[Line]:
    """Where a header has one name for a cell that holds a list, give each of its numbers a name."""
    for index, ((number, above), (_, line)) in enumerate(pairwise(head)):
        for mark in (separator, *SEPARATORS):
            names, sizes = split(above, mark), [len(words(cell)) for cell in split(line, mark)]
            if len(names) == len(sizes) > 1 and max(sizes) > 2 and not re.search(r"[.=]", above):
                each = (
                    f"{name}_{i}" if size > 1 else name
                    for name, size in zip(names, sizes, strict=True)
                    for i in range(size)
                )
                return [*head[:index], (number, ",".join(each)), *head[index + 1 :]]
        if sum(map(is_number, words(line))) > 2:
            break
    return head


def _without_variable(head: list[Line]) -> list[Line]:
    """In `poses = [1.0 ...` on the first row alone, the name is the list's and not the row's."""
    if sum(bool(_ASSIGNMENT.match(line)) for _, line in head) > 1:
        return head
    return [(number, _ASSIGNMENT.sub("", line)) for number, line in head]


def _is_settings(cells: list[str]) -> bool:
    """Whether each of several numbers follows its name, as in `Rate,100,Frames,3000`."""
    names = [name for name, cell in pairwise(["", *cells]) if is_number(cell)]
    return len(names) > 1 and not any(is_number(name) or is_missing(name) for name in names)


def _first_row(lines: list[list[str]], usual: int) -> int:
    """A lone number above a header, padded by a spreadsheet, looks like a lost pose but is none."""
    start = len(lines)
    rows = [cells for cells in lines if is_row(cells, usual)]
    has_bare_rows = sum(map(_is_settings, rows)) < len(rows) / 2
    for index, cells in enumerate(lines):
        numbers = sum(map(is_number, cells))
        if is_row(cells, usual) and not (has_bare_rows and _is_settings(cells)):
            start = min(start, index)
            if numbers > 1:
                break
        elif not numbers and sum(not is_missing(cell) for cell in cells) > 2:
            start = len(lines)
    return start
