"""Text in any usual encoding, within limits."""

from __future__ import annotations

import codecs
import io
import json
import logging
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from handeye_ros.errors import InputError

MAX_TABLE_BYTES = 2_000_000_000
MAX_DOCUMENT_BYTES = 10_000_000
MAX_DEPTH = 32  # of nested lists and keys; a ROS message needs six
MAX_LINES = 10_000_000
MAX_LINE_CHARACTERS = 100_000

log = logging.getLogger("handeye_ros")

_MARKS = (  # UTF-32 first, since its little-endian mark starts with UTF-16's
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_DOCUMENT_START = re.compile(  # narrow enough to leave a table's title, such as `[Poses]` or `--- Run 2 ---`
    r"""\{|\[ *([]{]|$)|---( +[{[#!]|$)|%YAML|-( +(\{|&|["']?\w+["']? *:)|$)"""
    r"""|["']?(samples|parameters|transform)["']? *: *([][{#!&~]|null|$)"""
)
_NOT_TEXT = {
    b"PK\x03\x04": "a spreadsheet or a zip archive. Save the poses as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet. Save the poses as CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"\x93NUMPY": "a NumPy array, not text",
    b"\x89PNG": "one image. Give the folder of all the photographs",
    b"\xff\xd8\xff": "one image. Give the folder of all the photographs",
    **dict.fromkeys(
        (b"\x80\2", b"\x80\3", b"\x80\4", b"\x80\5"),
        "a pickle, which could run code and is never read. Save the poses with numpy.save or as JSON",
    ),
}


class NotTextError(InputError):
    """A file is binary. The message advises as if it held poses."""


def _western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# Numbers are ASCII in every code page, so a wrong guess can only garble a name or a unit.
codecs.register_error("handeye_western", _western)


def _encoding(path: Path, head: bytes) -> str:
    for magic, what in _NOT_TEXT.items():
        if head.startswith(magic):
            raise NotTextError(f"{path} is {what}.")
    for marks, encoding in _MARKS:
        if head.startswith(marks):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    if 0 in head.rstrip(b"\0"):
        raise NotTextError(f"{path} is neither a text file nor a bag.")
    return "utf-8-sig"


def _count_lines(path: Path) -> int:
    """Far quicker than parsing the file up to the limit."""
    with path.open("rb") as raw:
        return sum(block.count(b"\n") for block in iter(lambda: raw.read(1 << 20), b""))


def read_lines(
    path: Path, max_bytes: int = MAX_TABLE_BYTES, max_line: int = MAX_LINE_CHARACTERS
) -> Iterator[str]:
    """Yield each line with its end as `\\n`. The file may be a pipe."""
    too_large = f"{path} is larger than the limit of {max_bytes / 1e6:,.0f} MB."
    too_long = f"{path} has more than the limit of {MAX_LINES:,} lines."
    try:
        if (size := path.stat().st_size) > max_bytes:
            raise InputError(too_large)
        if size > MAX_LINES and _count_lines(path) > MAX_LINES:
            raise InputError(too_long)
        with path.open("rb") as raw:
            encoding = _encoding(path, raw.peek(4096)[:4096])
            with io.TextIOWrapper(raw, encoding, errors="handeye_western") as stream:
                lines = iter(lambda: stream.readline(max_line + 1), "")
                for number, line in enumerate(lines, 1):
                    if len(line) > max_line and not line.endswith("\n"):
                        raise InputError(f"{path}:{number}: longer than {max_line:,} characters.")
                    if (max_bytes := max_bytes - len(line)) < 0 or number > MAX_LINES:  # in a pipe
                        raise InputError(too_large if max_bytes < 0 else too_long)
                    yield line
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None


def is_document(path: Path) -> bool:
    """Tell JSON and YAML from a table by how the file starts."""
    return bool(_DOCUMENT_START.match(read_head(path).partition("\n")[0].strip()))


def read_text(path: Path) -> str:
    """Read a whole document, which may be a single line."""
    return "".join(read_lines(path, MAX_DOCUMENT_BYTES, MAX_DOCUMENT_BYTES)).rstrip("\0\x1a")


def read_head(path: Path) -> str:
    """Return how a file starts, without its comments. A pipe gives nothing, since it is read only once."""
    if path.exists() and not path.is_file():
        return ""
    lines = islice(read_lines(path, max_line=MAX_DOCUMENT_BYTES), 100)
    return "".join(line[:2000] for line in lines if not line.lstrip().startswith("#")).lstrip()


def read_document(path: Path) -> Any:
    """Parse a small JSON or YAML file."""
    import yaml

    text = read_text(path)
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError:
            return yaml.safe_load(text)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{path}:{line}: not valid JSON or YAML: {error.problem}.") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON or YAML: {str(error).splitlines()[0]}.") from None
