"""Poses from the numbers of a table, in the units and the convention that it states or suggests."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.formats.layout import SI_PER_UNIT, Layout
from handeye_ros.formats.tables.columns.choice import MATRIX, ROTVEC, RPY, Columns
from handeye_ros.formats.tables.columns.roles import POSITION, QUATERNION
from handeye_ros.formats.text import log
from handeye_ros.geometry import (
    Array,
    Pose,
    Trajectory,
    quaternion,
)
from handeye_ros.geometry.arrays import norm
from handeye_ros.geometry.notation import Notation, from_angles

_USUAL_ROUNDING = 0.006  # of a rotation printed with two decimals
_WORST_ROUNDING = 0.05  # no rounding explains more, so such a row is a lost pose
_TURN_RAD = 6.3  # a whole turn, rounded up as a printed angle may be


def _units(path: Path, columns: Columns, layout: Layout, setting: str, roles: Sequence[str]) -> list[str]:
    """Return each column's unit, or nothing if none is stated. That of one axis holds for the others too."""
    if unit := getattr(layout, setting):
        return [unit] * len(roles)
    known = list(SI_PER_UNIT[setting])
    units = [columns[role].unit for role in roles]
    for role, unit in zip(roles, units, strict=True):
        if unit and unit not in known:
            raise InputError(f"{path}: unknown unit {unit!r} for {role}. {layout.convert(setting, known)}")
    return [unit or next(filter(None, units), "") for unit in units]


def si_factors(path: Path, columns: Columns, layout: Layout, setting: str, roles: Sequence[str]) -> Array:
    return np.array([SI_PER_UNIT[setting].get(u, 1.0) for u in _units(path, columns, layout, setting, roles)])


def as_trajectory(
    stamps: Array | None, values: Array, path: Path, columns: Columns, layout: Layout
) -> Trajectory:
    unit = _units(path, columns, layout, "length_unit", POSITION)[0]
    read = _from_angles if len(columns.roles) == 6 else _from_entries
    rotations, notation = read(values[:, 3:], path, columns, layout)
    poses = Pose(values[:, :3] * si_factors(path, columns, layout, "length_unit", POSITION), rotations)
    assumed = notation.assumed if unit else notation.assumed | {"length_unit"}
    notation = replace(notation, length_unit=unit or "m", assumed=assumed)
    return Trajectory(stamps, poses, notation=notation)


def _from_entries(values: Array, path: Path, columns: Columns, layout: Layout) -> tuple[Array, Notation]:
    """Read quaternions or matrices, with NaN for rows that hold no rotation."""
    rotation, length = columns.roles[3:], norm(values)
    what = "rotation matrices" if rotation == MATRIX else "unit quaternions"
    if layout.angles:
        raise InputError(
            f"{layout.spell('angles', layout.angles)} is for three angles, but {path} has {what}."
        )
    if rotation == MATRIX:
        matrices = values.reshape(-1, 3, 3)
        rotations, notation = quaternion.from_matrix(matrices), Notation("matrix")
        errors = np.abs(quaternion.as_matrix(rotations) - matrices).max(axis=(1, 2))
    else:
        rotations, errors = values / np.where(length > 0, length, np.nan)[:, None], np.abs(length - 1)
        order = "wxyz" if columns.index["qw"] < columns.index["qx"] else "xyzw"
        is_guess = any(columns[role].guess for role in QUATERNION) and not layout.quaternion
        notation = Notation(order, assumed=frozenset(["convention"] * is_guess))
    if (length > 0).any() and (error := np.median(errors[length > 0])) > _USUAL_ROUNDING:
        numbers = ", ".join(str(i + 1) for i in sorted(columns.index[role] for role in rotation))
        raise InputError(
            f"{path}: columns {numbers} do not hold {what} (off by {error:.2g}; "
            f"the limit is {_USUAL_ROUNDING}). {layout.name_the_columns()}"
        )
    return np.where((errors <= _WORST_ROUNDING)[:, None], rotations, np.nan), notation


def _from_angles(angles: Array, path: Path, columns: Columns, layout: Layout) -> tuple[Array, Notation]:
    rotation = columns.roles[3:]
    stated = _units(path, columns, layout, "angle_unit", rotation)
    unit = stated[0] or _angle_unit(angles, path, rotation, layout)
    if len(set(stated)) > 1:
        angles = (
            angles
            * si_factors(path, columns, layout, "angle_unit", rotation)
            / SI_PER_UNIT["angle_unit"][unit]
        )
    first, second, third = (columns.index[role] for role in rotation)
    backwards = first > second > third and rotation != ROTVEC and layout.angles != "rotvec"
    named = "fixed-xyz" if rotation == RPY else "rotvec" if rotation == ROTVEC else ""
    # Pendants show turns in degrees. Radians come from UR, OpenCV and ViSP, as a rotation vector.
    convention = (
        named or columns[rotation[0]].guess or ("fixed-xyz" if unit == "deg" or backwards else "rotvec")
    )
    if backwards:  # the same turns, listed as the file lists them
        kind, _, axes = convention.replace("rotvec", "fixed-xyz").partition("-")
        angles, convention = angles[:, ::-1], f"{'moving' if kind == 'fixed' else 'fixed'}-{axes[::-1]}"
    open_fields = {
        "convention": not (named or layout.angles),
        "angle_unit": not stated[0],
        "order": bool(columns["x"].guess),
    }
    convention = layout.angles or convention
    if open_fields["convention"]:
        log.warning(
            f"{path} does not say what its angles mean, and they were first read as {convention} in {unit}. "
            f"A calibration tries the other readings; {layout.spell('angles', 'CONVENTION')} settles it."
        )
    elif open_fields["angle_unit"]:
        log.warning(
            f"{path}: the angles have no unit and were read as {unit}, going by their size. "
            f"Otherwise give {layout.spell('angle_unit', 'rad' if unit == 'deg' else 'deg')}."
        )
    notation = Notation(convention, angles, unit, assumed=frozenset(filter(open_fields.get, open_fields)))
    return from_angles(angles * SI_PER_UNIT["angle_unit"][unit], convention), notation


def _angle_unit(angles: Array, path: Path, rotation: tuple[str, ...], layout: Layout) -> str:
    beyond_a_turn = (np.abs(angles) > _TURN_RAD).any(axis=0)
    if rotation == RPY and beyond_a_turn.tolist() == [False, False, True]:
        raise InputError(
            f"{path}: the yaw may be in degrees, or in radians that count whole turns. "
            f"Give {layout.spell('angle_unit', 'deg')} or rad."
        )
    return "deg" if beyond_a_turn.any() else "rad"
