"""One line of text as cells: separators, quotes, brackets, comments and the spellings of a number."""

from __future__ import annotations

import csv
import re

SEPARATORS = (";", "\t", "|", ",", " ")  # the first wins a tie
PADDING = " \t\n\0\x1a\ufeff\u200b\xa0"
NUMBER = r"[-+\u2212]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"

_PRINTED_LIST = re.compile(r"\s*\[([^][]*)\],?\s*")
# Numbers in brackets of any kind and depth, with what stands before them in `p[...]` or `array([...])`.
_BRACKETED = re.compile(r"(?<![\w.])[a-zA-Z_.]*[\[({](?:[-+.,;\s\d()[\]{}]|(?<=[\d.])[eE]|nan)*")
_BRACKETS_AND_COMMAS = re.compile(r"^[a-zA-Z_.]*|[][(){},;]")
_SPREADSHEET_ERRORS = ("#n/a", "#div/0!", "#value!", "#num!", "#ref!")
_HASH = f"(?!{'|'.join(_SPREADSHEET_ERRORS)})#"
_COMMENT = re.compile(f"({_HASH}|%|//)+", re.IGNORECASE)
_TRAILING_COMMENT = re.compile(rf"\s{_HASH}.*", re.IGNORECASE)
_MISSING = {"", "-", "na", "n/a", "null", "none", "-nan(ind)", "nan(ind)", *_SPREADSHEET_ERRORS}
_GROUPED = re.compile(r"[-+]?\d{1,3}([.,'\s]\d{3})+([.,]\d+)?")
_DATE_SPACE_TIME = re.compile(r"(\d{4}[-/]\d\d[-/]\d\d) +(?=\d\d?:)")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def split(line: str, separator: str) -> list[str]:
    """Split one line, honouring quotes. A space stands for any run of white space."""
    if "#" in line:
        line = line[0] + _TRAILING_COMMENT.sub("", line[1:])
    if "]" in line or "[" in line or ")" in line or "}" in line:
        if printed := _PRINTED_LIST.fullmatch(line):
            line = printed[1] or " "
        elif cells := _split_brackets(line, separator):
            return cells
    return _split_plain(line, separator)


def _split_plain(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = " ".join((_DATE_SPACE_TIME.sub(r"\1T", line) if ":" in line else line).split())
    if '"' in line:
        cells = next(csv.reader([line.replace("\0", "")], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip(PADDING) for cell in cells]


def _split_brackets(line: str, separator: str) -> list[str]:
    """Give each number in brackets a cell. Return nothing unless brackets hold three or more."""
    cells: list[str] = []
    done = 0
    for found in _BRACKETED.finditer(line):
        inside = found[0][: max(map(found[0].rfind, "])}")) + 1]
        numbers = _BRACKETS_AND_COMMAS.sub(" ", inside).split()
        if len(numbers) >= 3 and all(map(is_number, numbers)):
            cells += _beside_brackets(line[done : found.start()], separator) + numbers
            done = found.start() + len(inside)
    return cells + _beside_brackets(line[done:], separator) if cells else []


def _beside_brackets(text: str, separator: str) -> list[str]:
    cells = (cell.strip(",;:=[](){} ") for cell in _split_plain(text.replace('"', ""), separator))
    return list(filter(None, cells))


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


def plain(cell: str, decimal_comma: bool) -> str:
    """Spell a number as Python does. Raise ValueError, with the cause, for anything else."""
    if is_missing(cell):
        return "nan"
    if is_number(cell):
        if ("." if decimal_comma else ",") not in cell or not _MAYBE_THOUSANDS.fullmatch(cell):
            return as_python(cell)
    elif not _GROUPED.fullmatch(cell):
        raise ValueError(f"{cell[:40]!r} is not a number")
    raise ValueError(f"{cell[:40]!r} may hold a thousands separator; save the file without them")


def uncomment(line: str) -> str:
    """Return `line` without its comment mark, which a spreadsheet may have put inside quotes."""
    line = line.strip(PADDING.replace("\t", ""))
    quote = '"' if line.startswith('"') else ""
    mark = _COMMENT.match(line, len(quote))
    return quote + line[mark.end() :].lstrip(" ") if mark else line


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line.lstrip(PADDING + '"')))
