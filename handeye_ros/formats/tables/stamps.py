"""Stamps written as numbers in any unit or as ISO dates."""

from __future__ import annotations

import re
from datetime import datetime, timezone
from decimal import Decimal
from pathlib import Path

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.formats.layout import DIGITS_PER_SECOND, NO_TIMES, Layout
from handeye_ros.formats.tables.cells import is_missing, is_number, uncomment
from handeye_ros.formats.text import log, read_lines
from handeye_ros.geometry import Array

_ISO = re.compile(
    r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)[T _/-]+(\d\d?):(\d\d):(\d\d)(?:[.,](\d+))?"
    r" ?(?:Z|UTC|([-+])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
_ISO_BASIC = re.compile(r"^(\d{4})(\d\d)(\d\d)[Tt](\d\d)(\d\d)")
_GPS_EPOCH_S, _WEEK_S = 315_964_800, 604_800  # weeks count from 6 January 1980
_UNIX_TIMES = (9e8, 4.2e9)  # 1998 to 2103
_LONGEST_UNIX_STEP_S = 3600.0
_STEPS_OF_SECONDS = (2e-5, 2.0)  # outside, the step is as likely in days or milliseconds


def is_date(cell: str) -> bool:
    return (":" in cell or "/" in cell or cell[8:9] in ("T", "t")) and not is_missing(cell)


def date_as_seconds(cell: str) -> str:
    """Return an ISO date as decimal Unix time, in UTC unless it has a zone, or raise ValueError."""
    if not (match := _ISO.fullmatch(_ISO_BASIC.sub(r"\1-\2-\3T\4:\5:", cell))):
        raise ValueError(f"{cell[:40]!r} is neither a number nor a date like 2024-05-17T14:30:00.25")
    year, month, day, hour, minute, second = map(int, match.groups()[:6])
    fraction, sign, zone_hours, zone_minutes = match.groups("0")[6:]
    try:
        whole = datetime(year, month, day, hour, minute, second, tzinfo=timezone.utc).timestamp()
    except ValueError as error:
        raise ValueError(f"{cell!r} is no date: {error}") from None
    zone = (3600 * int(zone_hours) + 60 * int(zone_minutes)) * (-1 if sign == "-" else 1)
    return str(Decimal(int(whole) - zone) + Decimal(f"0.{fraction}"))


def week_as_seconds(week: str, seconds: str) -> str:
    """Return a GPS week and its seconds as the date that a receiver would print: without leap seconds."""
    if not (float(week).is_integer() and 0 <= float(seconds) < _WEEK_S):
        return seconds  # lost, or in another unit
    return str(_GPS_EPOCH_S + _WEEK_S * Decimal(week) + Decimal(seconds))


def as_seconds(texts: list[str], unit: str, path: Path, layout: Layout) -> Array:
    """Convert stamps, rounding once. Without a `unit`, it is found from their size and spacing."""
    values = np.array(list(map(float, texts)))
    if unit.endswith(" Hz") and not layout.time_unit:  # frames, counted from 1
        return (values - 1) / float(unit.removesuffix(" Hz"))
    unit = layout.time_unit or unit or _find_unit(values[np.isfinite(values)], path, layout)
    if unit not in DIGITS_PER_SECOND:
        raise InputError(
            f"{path}: unknown unit of time {unit!r}. {layout.convert('time_unit', DIGITS_PER_SECOND)}"
        )
    if unit == "s":
        return values
    for row in np.flatnonzero(np.isfinite(values) & (values != 0)):
        values[row] = float(Decimal(texts[row]).scaleb(-DIGITS_PER_SECOND[unit]))
    return values


def _find_unit(values: Array, path: Path, layout: Layout) -> str:
    distinct = np.unique(values.clip(-1e30, 1e30))
    if not len(distinct):
        return "s"
    size = float(np.median(distinct))
    step = float(np.median(np.diff(distinct))) if len(distinct) > 1 else 1.0
    for unit, digits in DIGITS_PER_SECOND.items():
        if _UNIX_TIMES[0] < size / 10**digits < _UNIX_TIMES[1] and step / 10**digits < _LONGEST_UNIX_STEP_S:
            return unit
    if size > _UNIX_TIMES[1] or not _STEPS_OF_SECONDS[0] < step < _STEPS_OF_SECONDS[1]:
        raise InputError(
            f"{path}: the unit of stamps near {size:g}, {step:g} apart, is unclear. "
            f"Give {layout.spell('time_unit', 's')}, ms, us or ns."
        )
    if len(distinct) > 1 and (distinct == distinct.round()).all():
        log.warning(
            f"{path}: the stamps count in ones and were read as seconds. If they only number stationary "
            f"poses, give {layout.spell('times', NO_TIMES)}."
        )
    return "s"


def read_times(path: Path, layout: Layout) -> Array:
    """Read a file of one stamp per line."""
    texts: list[str] = []
    unit = ""
    for number, line in enumerate(read_lines(path), 1):
        cell = line.strip().strip('"')
        if not cell or uncomment(cell) != cell or (not texts and cell[0].isalpha()):
            continue
        try:
            texts.append(cell.replace(",", ".") if is_number(cell) else date_as_seconds(cell))
        except ValueError as error:
            raise InputError(f"{path}:{number}: {error}.") from None
        unit = unit if is_number(cell) else "s"
    return as_seconds(texts, unit, path, layout)
