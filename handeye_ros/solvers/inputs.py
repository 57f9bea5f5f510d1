"""Checks on the solvers' arguments, and the array that motions are kept in."""

from __future__ import annotations

import math
from collections.abc import Iterator
from numbers import Real
from typing import TypeAlias, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from handeye_ros.errors import InputError
from handeye_ros.geometry import Array, Pose
from handeye_ros.geometry.arrays import norm
from handeye_ros.geometry.dual_quaternion import PRODUCT
from handeye_ros.geometry.pose import CACHED_POSES, unpack_matrices

# Matrices go straight to dual quaternions, which is quicker than by way of a `Pose`.
Motions: TypeAlias = "Pose | Array"

# No product of lengths, weights and alpha that a solver forms overflows below this.
LARGEST = 1e30
_SHORTEST_QUATERNION = 1e-6  # a shorter one is a zero with rounding on it
_DUAL_PART = PRODUCT[:4, :3, :4].reshape(4, 12) / 2


def as_poses(poses: Pose | ArrayLike, name: str) -> Pose:
    if isinstance(poses, Pose):
        return poses
    try:
        return Pose.from_matrix(poses)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def check_values(poses: Pose, name: str) -> None:
    if not (np.abs(poses.translation).max() <= LARGEST and np.abs(poses.rotation_xyzw).max() <= LARGEST):
        raise InputError(f"{name} holds NaN, infinity or a number beyond {LARGEST:g}.")
    if norm(poses.rotation_xyzw).min() < _SHORTEST_QUATERNION:
        raise InputError(f"{name} holds a zero quaternion.")


def as_motions(a: Pose | ArrayLike, b: Pose | ArrayLike) -> tuple[Motions, Motions, tuple[int, ...]]:
    """Return both sides and their batch shape. `stack_pairs` checks their values."""
    a, b = (
        side if isinstance(side, Pose) or _is_matrix_array(side) else as_poses(side, name)
        for side, name in ((a, "a"), (b, "b"))
    )
    shape, other = _batch_shape(a), _batch_shape(b)
    if shape != other:
        raise InputError(f"a and b must pair up; got {shape} and {other} motions.")
    if 0 in shape:
        raise InputError("a and b hold no motions.")
    return a, b, shape


def _is_matrix_array(side: object) -> TypeGuard[Array]:
    return type(side) is np.ndarray and side.dtype == float and side.shape[-2:] == (4, 4)


def _batch_shape(side: Motions) -> tuple[int, ...]:
    return side.translation.shape[:-1] if isinstance(side, Pose) else side.shape[:-2]


def as_alpha(alpha: float) -> float:
    if not (isinstance(alpha, (float, Real)) and 1 / LARGEST <= alpha <= LARGEST):
        raise InputError(
            f"alpha must be a positive number, from {1 / LARGEST:g} to {LARGEST:g}; got {alpha!r}."
        )
    return float(alpha)


def as_weights(weights: ArrayLike, count: int) -> Array:
    try:
        values = np.asarray(weights, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError("weights must be an array of numbers.") from error
    if values.shape[-1:] != (count,) or not values.size:
        raise InputError(
            f"weights needs one entry for each of the {count} motions; got shape {values.shape}."
        )
    heaviest = values.max(axis=-1)
    if not (values.min() >= 0 and heaviest.max() <= LARGEST):
        raise InputError(f"weights must be numbers from 0 to {LARGEST:g}, and not NaN.")
    if ((heaviest > 0) & (heaviest < 1 / LARGEST)).any():
        raise InputError(f"Every weight of a problem is below {1 / LARGEST:g}; scale them up.")
    return values


def stack_pairs(a: Motions, b: Motions, alpha: float) -> Array:
    """Return `(..., 16, N)` columns: the unit dual quaternion of `a[i]` above that of `b[i]`.

    Lengths are multiplied by `alpha`, which takes it out of every later formula.
    """
    shape = _batch_shape(a)
    pairs = np.empty((16, math.prod(shape)))
    dual_part = _DUAL_PART * alpha
    for side, name, rows in ((a, "a", pairs[:8]), (b, "b", pairs[8:])):
        for part, q, t in _pose_blocks(side, name) if isinstance(side, Pose) else _matrix_blocks(side, name):
            rows[:4, part] = q
            np.matmul(dual_part, (t[:, None] * q).reshape(12, -1), out=rows[4:, part])
    return pairs.reshape(16, *shape).swapaxes(0, -2)


def _pose_blocks(poses: Pose, name: str) -> Iterator[tuple[slice, Array, Array]]:
    """Yield checked `(4, n)` unit quaternions and `(3, n)` translations, a few at a time."""
    rotations, translations = poses.rotation_xyzw.reshape(-1, 4), poses.translation.reshape(-1, 3)
    for start in range(0, len(rotations), CACHED_POSES):
        part = slice(start, start + CACHED_POSES)
        q, t = rotations[part].T.copy(), translations[part].T.copy()
        squares = np.einsum("in,in->n", q, q)
        if not (np.vdot(q, q) + np.vdot(t, t) <= LARGEST**2 and squares.min() >= _SHORTEST_QUATERNION**2):
            check_values(poses, name)
        q *= 1 / np.sqrt(squares)
        yield part, q, t


def _matrix_blocks(matrices: Array, name: str) -> Iterator[tuple[slice, Array, Array]]:
    flat, checked = matrices.reshape(-1, 16), False
    for start in range(0, len(flat), CACHED_POSES):
        part = slice(start, start + CACHED_POSES)
        q, t, rigid = unpack_matrices(flat[part])
        if not (checked or (rigid and np.vdot(t, t) <= LARGEST**2)):
            check_values(as_poses(matrices, name), name)
            checked = True
        yield part, q, t
