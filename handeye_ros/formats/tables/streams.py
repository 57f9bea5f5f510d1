"""The stream in a table's chosen columns: poses, an IMU's readings or positions, in SI units."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.formats.geodesy import east_north_up
from handeye_ros.formats.layout import NO_TIMES, SI_PER_UNIT, Layout, Stream
from handeye_ros.formats.sources import Source
from handeye_ros.formats.tables.columns.choice import COVARIANCE, GEODETIC, IMU, Columns
from handeye_ros.formats.tables.columns.roles import POSITION
from handeye_ros.formats.tables.poses import as_trajectory, si_factors
from handeye_ros.formats.tables.rows import Rows, read_rows
from handeye_ros.formats.tables.stamps import as_seconds, read_times
from handeye_ros.formats.tables.table import Table
from handeye_ros.formats.text import log
from handeye_ros.geometry import (
    Array,
    ImuReadings,
    Indices,
    Mask,
    Positions,
    Trajectory,
    validity,
)

_MOST_DEGREES = (90, 360)  # of latitude, and of longitude where it is counted eastwards only
_DEGREES_PER_COUNT = 1e-7  # of receivers that log whole numbers
_MOST_MICRODEGREES = (90e6, 180e6)  # no other power of ten is in use for larger numbers
_MAX_CLASHES = 0.4  # share of rows that repeat a stamp: two streams in one file make it a half


def as_stream(
    table: Table, columns: Columns, source: Source | None, layout: Layout
) -> tuple[Stream, Indices]:
    """Return the stream, and the line of each sample.

    Stamped samples come sorted, without lost ones. Stationary poses keep their rows; a lost one is NaN.
    """
    path = table.path
    layout.check(
        columns.kind,
        path,
        ("time_unit", "columns", "times", *("angles", "angle_unit") * (columns.kind == "poses")),
    )
    rows = read_rows(table, columns)
    values, stamps = rows.values, _stamps(rows, path, columns, layout)
    lost: Mask = np.logical_not((np.abs(values) < validity.LARGEST).all(axis=1))
    values[lost] = np.nan
    stream: Stream
    if columns.kind == "poses":
        stream = as_trajectory(stamps, values, path, columns, layout)
        lost = ~validity.usable(stream.poses)
    elif stamps is None:
        has_others = layout.columns or len(columns.names) > len(columns.index)
        or_name = f" {layout.name_the_columns('Or name')}" if has_others else ""
        raise InputError(
            f"{path} has {'positions' if columns.kind == 'positions' else 'readings of an IMU'} but no "
            f"stamps. Give them with {layout.spell('times', 'FILE')}.{or_name}"
        )
    elif columns.kind == "imu":
        gyro = values[:, :3] * si_factors(path, columns, layout, "gyro_unit", IMU[:3]) * layout.signs
        accel = values[:, 3:] * si_factors(path, columns, layout, "accel_unit", IMU[3:]) * layout.signs
        stream = ImuReadings(stamps, gyro, accel)
    else:
        stream = _positions(stamps, values, path, columns, layout)
        lost = np.isnan(stream.points.sum(axis=1))
    (parent, child), chosen = _choose_frames(rows, path, source, layout)
    lines = np.array(rows.lines)[chosen]
    stream = replace(stream, parent=parent, child=child)[chosen]
    kept = _kept(stream, lost[chosen], lines, path)
    return layout.finish(stream[kept]) if isinstance(stream, Trajectory) else stream[kept], lines[kept]


def _positions(stamps: Array, values: Array, path: Path, columns: Columns, layout: Layout) -> Positions:
    """A row without a fix is NaN. Latitudes and longitudes become east, north and up from the first fix."""
    named, points = dict(zip(columns.roles, values.T, strict=True)), values[:, :3].copy()
    if "status" in named:
        points[named["status"] < 0] = np.nan
    if "latitude" in named:
        points *= _geodetic_factors(points, path, columns, layout)
        points[~(np.abs(points[:, :2]) <= _MOST_DEGREES).all(axis=1) | ~points[:, :2].any(axis=1)] = np.nan
        points = east_north_up(points, points[np.isnan(points[:, 0]).argmin()])
    else:
        points *= si_factors(path, columns, layout, "length_unit", POSITION)
    covariances = None
    if all(role in named for role in COVARIANCE) and not (named[COVARIANCE[0]] <= 0).any():
        covariances = np.column_stack([named[role] for role in COVARIANCE]).reshape(-1, 3, 3)
        covariances *= np.outer(layout.signs, layout.signs)
    return Positions(stamps, points * layout.signs, covariances=covariances)


def _geodetic_factors(fixes: Array, path: Path, columns: Columns, layout: Layout) -> Array:
    """Return what makes degrees and metres. PX4, MAVLink and u-blox count 1e-7 degrees and millimetres."""
    metres = si_factors(path, columns, layout, "length_unit", GEODETIC[2:])[0]
    unit, fixes = columns["latitude"].unit, fixes[np.abs(fixes[:, :2]).sum(axis=1) > 0]
    degrees = np.degrees(1) if unit == "rad" else 1.0
    size = np.median(np.abs(fixes[:, :2]), axis=0) if len(fixes) else np.zeros(2)
    if (size > _MOST_DEGREES).any():
        is_certain = re.search(r"e-?7", unit, re.IGNORECASE) or (size > _MOST_MICRODEGREES).any()
        if not is_certain or (size * _DEGREES_PER_COUNT > _MOST_DEGREES).any():
            raise InputError(
                f"{path}: a latitude of {size[0]:.10g} and a longitude of {size[1]:.10g} are not in degrees. "
                "Convert them to decimal degrees."
            )
        degrees = _DEGREES_PER_COUNT
        if not (layout.length_unit or columns["height"].unit):
            unit = "m" if (fixes[:, 2] % 1 > 0).any() else "mm"
            metres = SI_PER_UNIT["length_unit"][unit]
            log.warning(
                f"{path}: latitudes and longitudes were read in 1e-7 degrees, and heights in {unit}. "
                f"For other heights, give their unit, as in {layout.spell('length_unit', 'cm')}."
            )
    return np.array([degrees, degrees, metres])


def _stamps(rows: Rows, path: Path, columns: Columns, layout: Layout) -> Array | None:
    if layout.times and layout.times != NO_TIMES:
        stamps = read_times(Path(layout.times), layout)
        if len(stamps) != len(rows.lines):
            raise InputError(
                f"{layout.times} has {len(stamps)} stamps, but {path} has {len(rows.lines)} poses."
            )
        return stamps
    if rows.has_dates:
        return np.array(list(map(float, rows.stamps)))
    return as_seconds(rows.stamps, columns["t"].unit, path, layout) if rows.stamps else None


def _choose_frames(
    rows: Rows, path: Path, source: Source | None, layout: Layout
) -> tuple[tuple[str, str], list[int] | slice]:
    """Return the names of the frames and the rows that are between them."""
    pairs = ", ".join(f"tf:{parent}:{child}" for parent, child in list(rows.frames)[:8]) or "no frame names"
    if source and source.is_tf:
        if (source.parent, source.child) not in rows.frames:
            raise InputError(f"{path} has no rows for {source}. It has {pairs}.")
        return (source.parent, source.child), rows.frames[source.parent, source.child]
    named = [pair for pair in rows.frames if any(pair)]
    if len(named) > 1:
        way_out = (
            f"Pick one with {layout.spell('source', 'tf:PARENT:CHILD')}" if all(named[0]) else "Split it"
        )
        line = rows.lines[rows.frames[named[1]][0]]
        raise InputError(f"{path}:{line}: the frames change. The file has {pairs}. {way_out}.")
    return named[0] if named else ("", ""), slice(None)


def _kept(stream: Stream, lost: Mask, lines: Indices, path: Path) -> Indices:
    """Return the rows to keep, in order."""
    stamps, what = stream.stamps, "pose" if isinstance(stream, Trajectory) else "reading"
    if stamps is not None:
        lost = lost | ~np.isfinite(stamps)
    if lost.all():
        raise InputError(f"{path}:{lines[0]}: neither this row nor any other holds a valid {what}.")
    if lost.any():
        log.warning(
            f"{path}:{lines[lost][0]}: no valid {what}. {lost.sum()} of {len(lost)} rows are not used."
        )
    if stamps is None:
        return np.arange(len(lost))
    kept = np.flatnonzero(~lost)
    kept = kept[np.argsort(stamps[kept], kind="stable")]
    if isinstance(stream, ImuReadings):  # drivers stamp these in bursts, which the estimator repairs
        return kept
    points = stream.points if isinstance(stream, Positions) else stream.poses.translation
    clashes = (np.diff(stamps[kept]) == 0) & np.diff(points[kept], axis=0).any(axis=1)
    if clashes.sum() > max(1, _MAX_CLASHES * len(kept)):
        raise InputError(
            f"{path}:{lines[kept[1:]][clashes][0]}: {clashes.sum()} of {len(kept)} rows repeat a stamp with "
            f"another {what}. The stamps were rounded, as spreadsheets do, or the file mixes several streams."
        )
    return kept
