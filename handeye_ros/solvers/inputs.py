"""Checks on the solvers' arguments, and the array that motions are kept in."""

from __future__ import annotations

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from handeye_ros.errors import InputError
from handeye_ros.geometry import Array, Pose
from handeye_ros.geometry.arrays import norm
from handeye_ros.geometry.dual_quaternion import PRODUCT

# No product of lengths, weights and alpha that a solver forms overflows below this.
LARGEST = 1e30
_SHORTEST_QUATERNION = 1e-6
_DUAL_PART = PRODUCT[:4, :3, :4].reshape(4, 12) / 2


def as_poses(poses: Pose | ArrayLike, name: str) -> Pose:
    if isinstance(poses, Pose):
        return poses
    try:
        return Pose.from_matrix(poses)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a Pose or an array of 4 x 4 matrices.") from error


def check_values(poses: Pose, name: str) -> None:
    if not (np.abs(poses.translation).max() <= LARGEST and np.abs(poses.rotation_xyzw).max() <= LARGEST):
        raise InputError(f"{name} holds NaN, infinity or a number beyond {LARGEST:g}.")
    if norm(poses.rotation_xyzw).min() < _SHORTEST_QUATERNION:
        raise InputError(f"{name} holds a zero quaternion.")


def as_motions(a: Pose | ArrayLike, b: Pose | ArrayLike) -> tuple[Pose, Pose]:
    a, b = as_poses(a, "a"), as_poses(b, "b")
    if a.translation.shape != b.translation.shape:
        raise InputError(
            f"a and b must pair up; got {a.translation.shape[:-1]} and {b.translation.shape[:-1]} motions."
        )
    if not a:
        raise InputError("a and b hold no motions.")
    return a, b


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
    if not (values.min() >= 0 and values.max() <= LARGEST):
        raise InputError(f"weights must be numbers from 0 to {LARGEST:g}, and not NaN.")
    return values


def stack_pairs(a: Pose, b: Pose, alpha: float) -> Array:
    """Return `(..., 16, N)` columns: the unit dual quaternion of `a[i]` above that of `b[i]`.

    Lengths are multiplied by `alpha`, which takes it out of every later formula.
    """
    *batch, count, _ = a.translation.shape
    pairs = np.empty((*batch, 2, 8, count))
    q, t = pairs[..., :4, :], pairs[..., 4:7, :]
    for side, poses in enumerate((a, b)):
        q[..., side, :, :] = poses.rotation_xyzw.swapaxes(-1, -2)
        t[..., side, :, :] = poses.translation.swapaxes(-1, -2)
    squares = np.einsum("...in,...in->...n", q, q)
    if not (np.abs(pairs[..., :7, :]).max() <= LARGEST and squares.min() >= _SHORTEST_QUATERNION**2):
        check_values(a, "a")
        check_values(b, "b")
    q /= np.sqrt(squares)[..., None, :]
    products = (t[..., None, :] * q[..., None, :, :]).reshape(*batch, 2, 12, count)
    np.matmul(_DUAL_PART * alpha, products, out=pairs[..., 4:, :])
    return pairs.reshape(*batch, 16, count)
