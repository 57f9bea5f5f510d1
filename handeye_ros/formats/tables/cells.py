"""One line of text as cells: separators, quotes, brackets, comments and the spellings of a number."""

from __future__ import annotations

import csv
import re

SEPARATORS = (";", "\t", "|", ",", " ")  # the first wins a tie
ANY = "any"  # the separator of program text, where all punctuation parts the numbers
PADDING = " \t\n\0\x1a\ufeff\u200b\xa0"
NUMBER = r"[-+\u2212]?(?:\d{1,40}(?:\.\d{0,40})?|\.\d{1,40})(?:[eE][-+]?\d{1,3})?"

_PRINTED_LIST = re.compile(r"\s*\[([^][]*)\],?\s*")
_PUNCTUATION = r"""\s,;=|"'()[\]{}\uff0c\uff1b"""
_WORD = re.compile(
    rf"(?:({NUMBER})(?: *(?:mm|cm|m|deg|rad|°))?(?![^{_PUNCTUATION}:]|:\d\d\b(?!\.))"  # with its unit
    r"|np\.float\d+(?=\()|(?:array|matrix)(?=\()|dtype=\w+"  # what NumPy prints around numbers
    rf"|([^\W\d][^{_PUNCTUATION}:]*(?:(?:\[\d+\])+| \d+(?= *[:=]))?"  # a label, with its index
    rf"|[^{_PUNCTUATION}:][^{_PUNCTUATION}]*))"
)
_SPREADSHEET_ERRORS = ("#n/a", "#div/0!", "#value!", "#num!", "#ref!")
_HASH = f"(?!{'|'.join(_SPREADSHEET_ERRORS)})#"
_COMMENT = re.compile(f"({_HASH}|%|//)+", re.IGNORECASE)
_TRAILING_COMMENT = re.compile(rf"\s{_HASH}", re.IGNORECASE)
_MISSING = {"", "-", "na", "n/a", "null", "none", "-nan(ind)", "nan(ind)", *_SPREADSHEET_ERRORS}
_GROUPED = re.compile(r"[-+]?\d{1,3}([.,'\s]\d{3})+([.,]\d+)?")
_ACCOUNTED = re.compile(r"\([\d.,]+\)")  # a negative number, in a spreadsheet's format for accounts
_DATE_SPACE_TIME = re.compile(r"(\d{4}[-/.]\d\d?[-/.]\d\d?) +(?=\d\d?:)")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def split(line: str, separator: str) -> list[str]:
    """Split one line, honouring quotes. A space stands for any run of white space."""
    if (
        "#" in line
        and (mark := _TRAILING_COMMENT.search(line, 1))
        and line.count('"', 0, mark.start()) % 2 == 0
    ):
        line = line[: mark.start()]
    if separator == ANY:
        return words(line)
    if "]" in line and (printed := _PRINTED_LIST.fullmatch(line)):
        line = printed[1] or " "
    if separator == " ":
        line = " ".join((_DATE_SPACE_TIME.sub(r"\1T", line) if ":" in line else line).split())
    if '"' in line:
        cells = next(csv.reader([line.replace("\0", "")], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip(PADDING) for cell in cells]


def words(text: str) -> list[str]:
    """Return the numbers and labels in text such as `p3 = p[0.1, 0.2, 0.3];`."""
    found = (number or label for number, label in _WORD.findall(_DATE_SPACE_TIME.sub(r"\1T", text)))
    return [word for word in found if word.strip(PADDING)]


def hides_number(cell: str) -> bool:
    """Whether a cell that is no number has a fraction among its punctuation, as `[0.5` has."""
    if is_number(cell) or _GROUPED.fullmatch(cell) or _ACCOUNTED.fullmatch(cell):
        return False
    return any("." in word and is_number(word) for word in words(cell))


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
