"""Trajectories from text tables: TUM, EuRoC, KITTI, exported messages and named columns."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.formats.layout import Layout
from handeye_ros.formats.sources import Source
from handeye_ros.formats.tables.columns import MATRIX, POSITION, QUATERNION, RPY, Columns, find_columns
from handeye_ros.formats.tables.rows import Rows, read_rows
from handeye_ros.formats.tables.stamps import as_seconds, read_times
from handeye_ros.formats.tables.table import Table
from handeye_ros.formats.text import log
from handeye_ros.geometry import Array, Pose, Trajectory, quaternion, validity
from handeye_ros.geometry.arrays import norm
from handeye_ros.geometry.notation import METRES_PER_UNIT, RADIANS_PER_UNIT

_USUAL_ROUNDING = 0.006  # of a rotation printed with two decimals
_WORST_ROUNDING = 0.05  # no rounding explains more, so such a row is a lost pose


def read_pose_file(path: Path, source: Source | None, layout: Layout) -> Trajectory:
    """Stamped poses come sorted, without lost ones. Stationary poses keep their rows; a lost one is NaN."""
    table = Table.read(path)
    if table.width == 4 and not layout.columns:
        table = table.with_matrices_on_one_line()
    columns = find_columns(table, layout, source.topic if source else "")
    rows = read_rows(table, columns)
    values = rows.values
    values[~(np.abs(values) < validity.LARGEST).all(axis=1)] = np.nan
    factors = [METRES_PER_UNIT[unit] for unit in _units(path, columns, layout, "length_unit", POSITION, "m")]
    poses = Pose(values[:, :3] * factors, _rotations(values[:, 3:], path, columns, layout))
    stamps = _stamps(rows, path, columns, layout)
    (parent, child), chosen = _choose_frames(rows, path, source, layout)
    trajectory = Trajectory(stamps, poses, parent, child)[chosen]
    return _tidy(trajectory, np.array(rows.lines)[chosen], path)


def _units(
    path: Path, columns: Columns, layout: Layout, setting: str, roles: Sequence[str], default: str
) -> list[str]:
    """Return each column's unit. One that is given for a single axis holds for the others too."""
    if unit := getattr(layout, setting):
        return [unit] * len(roles)
    known = list(RADIANS_PER_UNIT if setting == "angle_unit" else METRES_PER_UNIT)
    units = [columns.unit[role] for role in roles]
    for role, unit in zip(roles, units, strict=True):
        if unit and unit not in known:
            choices = ", ".join([layout.spell(setting, known[0]), *known[1:]])
            raise InputError(f"{path}: unknown unit {unit!r} for {role}. Give one of {choices}.")
    return [unit or next(filter(None, units), default) for unit in units]


def _rotations(values: Array, path: Path, columns: Columns, layout: Layout) -> Array:
    """Return unit quaternions, with NaN for rows that hold no rotation."""
    rotations: Array
    if columns.rotation == QUATERNION:
        length = norm(values)
        present = length > 0
        errors = np.abs(length - 1)
        rotations = values / np.where(present, length, np.nan)[:, None]
    elif columns.rotation == MATRIX:
        matrices = values.reshape(-1, 3, 3)
        present = norm(values) > 0
        rotations = quaternion.from_matrix(matrices)
        errors = np.abs(quaternion.as_matrix(rotations) - matrices).max(axis=(1, 2))
    else:
        units = _units(path, columns, layout, "angle_unit", columns.rotation, "")
        if not units[0]:
            units = [_angle_unit(values, path, columns, layout)] * 3
        angles = values * [RADIANS_PER_UNIT[unit] for unit in units]
        return quaternion.from_rpy(angles) if columns.rotation == RPY else quaternion.from_rotvec(angles)
    if present.any() and np.median(errors[present]) > _USUAL_ROUNDING:
        numbers = ", ".join(str(i + 1) for i in sorted(columns.index[role] for role in columns.rotation))
        what = "unit quaternions" if columns.rotation == QUATERNION else "rotation matrices"
        raise InputError(
            f"{path}: columns {numbers} do not hold {what} (off by {np.median(errors[present]):.2g}; "
            f"the limit is {_USUAL_ROUNDING}). {layout.name_the_columns()}"
        )
    return np.where((errors <= _WORST_ROUNDING)[:, None], rotations, np.nan)


def _angle_unit(angles: Array, path: Path, columns: Columns, layout: Layout) -> str:
    beyond_a_turn = (np.abs(angles) > 6.3).any(axis=0)
    if columns.rotation == RPY and beyond_a_turn.tolist() == [False, False, True]:
        raise InputError(
            f"{path}: the yaw may be in degrees, or in radians that count whole turns. "
            f"Give {layout.spell('angle_unit', 'deg')} or rad."
        )
    unit, other = ("deg", "rad") if beyond_a_turn.any() else ("rad", "deg")
    log.warning(
        f"{path}: the angles have no unit and were read as {unit}, going by their size. "
        f"Otherwise give {layout.spell('angle_unit', other)}."
    )
    return unit


def _stamps(rows: Rows, path: Path, columns: Columns, layout: Layout) -> Array | None:
    if layout.times:
        stamps = read_times(Path(layout.times), layout)
        if len(stamps) != len(rows.lines):
            raise InputError(
                f"{layout.times} has {len(stamps)} stamps, but {path} has {len(rows.lines)} poses."
            )
        return stamps
    if rows.has_dates:
        return np.array(list(map(float, rows.stamps)))
    return as_seconds(rows.stamps, columns.unit["t"], path, layout) if rows.stamps else None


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


def _tidy(trajectory: Trajectory, lines: np.ndarray, path: Path) -> Trajectory:
    stamps, poses = trajectory.stamps, trajectory.poses
    lost = ~validity.usable(poses)
    if stamps is not None:
        lost |= ~np.isfinite(stamps)
    if lost.all():
        raise InputError(f"{path}:{lines[0]}: neither this row nor any other holds a valid pose.")
    if lost.any():
        log.warning(
            f"{path}:{lines[lost][0]}: no valid pose. {lost.sum()} of {len(poses)} rows are not used."
        )
    if stamps is None:
        return trajectory
    kept = np.flatnonzero(~lost)
    kept = kept[np.argsort(stamps[kept], kind="stable")]
    clashes = (stamps[kept][1:] == stamps[kept][:-1]) & np.diff(poses.translation[kept], axis=0).any(axis=1)
    if clashes.sum() > max(1, 0.4 * len(kept)):
        raise InputError(
            f"{path}:{lines[kept[1:]][clashes][0]}: {clashes.sum()} of {len(kept)} rows repeat a stamp with "
            "another pose. The stamps were rounded, as spreadsheets do, or the file mixes several streams."
        )
    return trajectory[kept]
