"""Dual quaternions `q + εq'` stored as eight numbers, `q` then `q'`. Leading axes broadcast."""

import numpy as np

from handeye_ros.geometry import quaternion
from handeye_ros.geometry.arrays import Array, norm
from handeye_ros.geometry.pose import Pose


def _product_table() -> Array:
    units = np.eye(4)
    plain = quaternion.multiply(units[:, None], units[None]).transpose(2, 0, 1)
    table = np.zeros((8, 8, 8))
    table[:4, :4, :4] = table[4:, :4, 4:] = table[4:, 4:, :4] = plain
    return table


# Component k of `a ⊗ b` is the sum of `PRODUCT[k, i, j] * a[i] * b[j]`.
PRODUCT = _product_table()
VECTOR_PARTS = [0, 1, 2, 4, 5, 6]

_LEFT = PRODUCT.transpose(1, 0, 2).reshape(8, 64)
_RIGHT = PRODUCT.transpose(2, 0, 1).reshape(8, 64)
_TRANSLATE = PRODUCT[:4, :3, :4].transpose(2, 0, 1).reshape(4, 12)


def left_matrix(a: Array) -> Array:
    """Return the `(..., 8, 8)` matrices that take b to `a ⊗ b`."""
    return (a @ _LEFT).reshape(*a.shape, 8)


def right_matrix(b: Array) -> Array:
    """Return the `(..., 8, 8)` matrices that take a to `a ⊗ b`."""
    return (b @ _RIGHT).reshape(*b.shape, 8)


def translation_basis(q: Array) -> Array:
    """Return `(..., 4, 3)` orthonormal columns that take half a translation to the dual part."""
    return (q @ _TRANSLATE).reshape(*q.shape, 3)


def from_pose(pose: Pose) -> Array:
    q = pose.rotation_xyzw
    return np.concatenate([q, (translation_basis(q) @ pose.translation[..., None])[..., 0] / 2], axis=-1)


def as_pose(x: Array, length_unit: float = 1.0) -> Pose:
    """Convert unit dual quaternions whose lengths are in multiples of `length_unit`."""
    q = x[..., :4]
    half = (x[..., None, 4:] @ translation_basis(q))[..., 0, :]
    return Pose(half * (2 * length_unit), q * np.copysign(1.0, q[..., 3:]))


def normalise(x: Array) -> Array:
    """Scale by a dual number so that `|q| = 1` and `q · q' = 0`."""
    x = x / norm(x[..., :4])[..., None]
    x[..., 4:] -= x[..., :4] * (x[..., :4] * x[..., 4:]).sum(axis=-1, keepdims=True)
    return x
