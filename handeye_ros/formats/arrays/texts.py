"""Text that is read as a tree and not as a table: labelled numbers, and the files of a folder."""

from __future__ import annotations

import re
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.formats.layout import NO_TIMES, Layout
from handeye_ros.formats.tables.cells import NUMBER, as_python, is_comment, is_number
from handeye_ros.formats.tables.columns.finding import find_columns
from handeye_ros.formats.tables.columns.header import read_header
from handeye_ros.formats.tables.columns.names import read_name, unit_of
from handeye_ros.formats.tables.columns.shapes import with_matrices_joined
from handeye_ros.formats.tables.lines import read_table
from handeye_ros.formats.tables.table import SAMPLE_ROWS, Table
from handeye_ros.formats.text import MAX_DOCUMENT_BYTES, read_lines
from handeye_ros.geometry.arrays import norm
from handeye_ros.geometry.validity import LARGEST

_MOST_ROWS = 17  # of one pose: a stamp and a matrix, one number to a line
_AT_REST = 0.01  # of a pose's own numbers: above a tracker's jitter, and far below a move to another pose
_LABELLED = re.compile(
    rf"(?<![\w.])(?P<label>[A-Za-z]\w{{0,40}}(?: [A-Za-z]\w{{0,40}})?(?: ?\([a-z]+\))?)(?!\w|\[\d+\])"
    rf"[\s:=[(]+(?P<numbers>{NUMBER}(?:[\s,;[\]()]+{NUMBER})*)(?: *(?P<unit>mm|cm|m|deg|rad)\b)?"
)
# `tf2_echo` prints nanoseconds after the point without their leading zeros.
_ECHOED_STAMP = re.compile(r"(At time \d+\.)(\d+)")


def load_labelled(path: Path) -> list[dict[str, str]]:
    """Read numbers that each follow their name, as in `{X 533.4, Y -53.1, ...}` or `tvec: [0.1 0.2 0.5]`.

    A name that comes again starts the next record. Only records with the numbers of a pose are kept.
    Of a file beyond the limit, only the start is read, which tells it from a table.
    """
    lines = islice(read_lines(path), SAMPLE_ROWS if path.stat().st_size > MAX_DOCUMENT_BYTES else None)
    records: list[dict[str, str]] = [{}]
    text = "".join(line for line in lines if not is_comment(line))
    if any(len(nanoseconds) == 9 for _, nanoseconds in _ECHOED_STAMP.findall(text)):
        text = _ECHOED_STAMP.sub(lambda stamp: f"{stamp[1]}{stamp[2]:0>9}", text)
    for found in _LABELLED.finditer(text):
        label, numbers = found["label"], list(map(as_python, re.findall(NUMBER, found["numbers"])))
        is_part = len(numbers) in (3, 4, 6, 7, 9, 12, 16) or (
            len(numbers) == 1 and (read_name(label).role or len(label) == 1)
        )
        if is_part and not unit_of(label):
            key = f"{label} [{found['unit']}]" if found["unit"] else label
            if key in records[-1]:
                records.append({})
            records[-1][key] = " ".join(numbers)
    return [record for record in records if len(record) > 1 and len(" ".join(record.values()).split()) >= 6]


def load_columns(path: Path) -> Any:
    """Return the numbers of a short table, by name if it has a header. A long or ragged one gives None."""
    table = with_matrices_joined(read_table(path))
    if len(rows := list(islice(table.rows, SAMPLE_ROWS))) == SAMPLE_ROWS or len(rows) != len(table.sample):
        return None
    values = table.values(range(table.width))
    if header := read_header(table, Layout()):
        return {name.text: column for name, column in zip(header[1], values.T, strict=False)}
    return values


def load_pose(path: Path) -> Any:
    """Read one pose: labelled numbers, a row under a header, or bare numbers on any number of lines."""
    if len(records := load_labelled(path)) == 1:
        return records[0]
    table = read_table(path)
    if header := read_header(table, Layout()):
        row = table.sample[0] if len(table.sample) == 1 else _row_at_rest(table)
        return {name.text: cell for name, cell in zip(header[1], row, strict=False)}
    rows = [cells for _, cells, _ in islice(table.rows, 2 * _MOST_ROWS + 1)]
    numbers = table.numbers([cell for cells in rows for cell in cells if is_number(cell)])
    if len(numbers) > 2 * _MOST_ROWS:
        raise _several_poses(path)
    return numbers


def _row_at_rest(table: Table) -> list[str]:
    """Return the most typical row of a tracker's short recording of one pose."""
    columns = find_columns(table, Layout(times=NO_TIMES))[1]
    values = table.values([columns.index[role] for role in columns.roles])
    seen = np.flatnonzero((np.abs(values) < LARGEST).all(axis=1))
    if not len(seen):
        return table.sample[0]
    middle = np.median(values[seen], axis=0)
    offsets = sum(
        norm(values[seen, part] - middle[part]) / max(float(norm(middle[part])), 1.0)
        for part in (slice(3), slice(3, None))
    )
    if np.quantile(offsets, 0.75) > _AT_REST:
        raise _several_poses(table.path)
    return table.sample[seen[np.argmin(offsets)]]


def _several_poses(path: Path) -> InputError:
    return InputError(
        f"{path} holds several poses. Give that file itself, or a folder with one file for each."
    )
