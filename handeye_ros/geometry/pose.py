"""Rigid transforms, one or many."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from handeye_ros.errors import InputError
from handeye_ros.geometry import quaternion
from handeye_ros.geometry.arrays import Array, norm, skew

# Wide enough for matrices printed with three decimals, too narrow for a scale or a shear.
_MATRIX_TOLERANCE = 5e-3
# Work on this many poses at a time stays in the processor's cache.
CACHED_POSES = 2048


@dataclass(frozen=True, eq=False, init=False)
class Pose:
    """`a_T_b`, the pose of frame b in frame a, so that `a_T_c = a_T_b @ b_T_c`.

    `translation` is `(..., 3)` and `rotation_xyzw` is a `(..., 4)` unit Hamilton quaternion.
    Leading axes index a batch and broadcast under `@`.
    """

    translation: Array
    rotation_xyzw: Array

    def __init__(self, translation: ArrayLike, rotation_xyzw: ArrayLike) -> None:
        t, q = np.asarray(translation, dtype=float), np.asarray(rotation_xyzw, dtype=float)
        if t.shape[-1:] != (3,) or q.shape != (*t.shape[:-1], 4):
            raise InputError(
                f"A pose needs a (..., 3) translation and a (..., 4) quaternion; got {t.shape} and {q.shape}."
            )
        object.__setattr__(self, "translation", t)
        object.__setattr__(self, "rotation_xyzw", q)

    @classmethod
    def identity(cls) -> Pose:
        return cls(np.zeros(3), [0.0, 0.0, 0.0, 1.0])

    @classmethod
    def from_matrix(cls, matrix: ArrayLike) -> Pose:
        """Build from `(..., 4, 4)` matrices, refusing any that is not a rigid transform."""
        try:
            m = np.asarray(matrix, dtype=float)
        except (TypeError, ValueError):
            raise InputError("Poses must be one Pose or an array of 4 x 4 matrices.") from None
        if m.shape[-2:] != (4, 4):
            raise InputError(f"Pose matrices must have shape (..., 4, 4); got {m.shape}.")
        flat = m.reshape(-1, 16)
        rotations, rigid = np.empty((len(flat), 4)), True
        for start in range(0, len(flat), CACHED_POSES):
            part = slice(start, start + CACHED_POSES)
            rotations[part].T[:], _, sure = unpack_matrices(flat[part])
            rigid &= sure
        pose = cls(m[..., :3, 3], rotations.reshape(*m.shape[:-2], 4))
        if rigid:
            return pose
        if not np.isfinite(m).all():
            raise InputError("A pose matrix holds NaN or infinity.")
        wrong = ~(np.abs(pose.as_matrix() - m).max(axis=(-2, -1)) <= _MATRIX_TOLERANCE)
        if wrong.any():
            raise InputError(
                f"Matrix {np.flatnonzero(wrong)[0]} is not a rigid transform: it needs a rotation in the "
                f"top left and a last row of 0 0 0 1, to within {_MATRIX_TOLERANCE}."
            )
        return pose

    def as_matrix(self) -> Array:
        matrix = np.zeros((*self.translation.shape[:-1], 4, 4))
        matrix[..., :3, :3] = quaternion.as_matrix(self.rotation_xyzw)
        matrix[..., :3, 3] = self.translation
        matrix[..., 3, 3] = 1.0
        return matrix

    def inverse(self) -> Pose:
        rotation = quaternion.conjugate(self.rotation_xyzw)
        return Pose(-quaternion.rotate(rotation, self.translation), rotation)

    def __matmul__(self, other: Pose) -> Pose:
        return Pose(
            self.translation + quaternion.rotate(self.rotation_xyzw, other.translation),
            quaternion.multiply(self.rotation_xyzw, other.rotation_xyzw),
        )

    def __getitem__(self, index: Any) -> Pose:
        return Pose(self.translation[index], self.rotation_xyzw[index])

    def __len__(self) -> int:
        if self.translation.ndim == 1:
            raise TypeError("A single pose has no length.")
        return len(self.translation)

    def __bool__(self) -> bool:
        return self.translation.size > 0


def _parts_of_matrix() -> Array:
    """Return the map from a 4 x 4 matrix to `4 q qᵀ`, its last row and its last column."""
    m = np.eye(16).reshape(4, 4, 16)
    outer = quaternion.OUTER_OF_MATRIX @ m[:3, :3].reshape(9, 16) + np.outer(np.eye(4), m[3, 3])
    return np.vstack([outer, m[3], m[:, 3]])


_PARTS_OF_MATRIX = _parts_of_matrix()


def unpack_matrices(flat: Array) -> tuple[Array, Array, bool]:
    """Return the `(4, N)` quaternions and `(3, N)` translations of `(N, 16)` matrix entries.

    The flag is set if the errors of all the matrices together are within the tolerance for one.
    """
    with np.errstate(all="ignore"):  # what is not finite clears the flag
        parts = _PARTS_OF_MATRIX @ flat.T
        q = quaternion.from_outer(parts[:16])
        along = np.vdot(parts[:16], q[:, None] * q)
        # The squared distance from `4 q qᵀ` and three zeros, which is at least that from a rigid matrix.
        misfit = np.vdot(parts[:19], parts[:19]) - 8 * along + 16 * len(flat)
        t = parts[20:23]
        return q, t, bool(misfit <= _MATRIX_TOLERANCE**2 and np.vdot(t, t) < np.inf)


def from_tangent(tangent: Array) -> Pose:
    """Build from `(..., 6)` rows of translation and rotation vector."""
    return Pose(tangent[..., :3], quaternion.from_rotvec(tangent[..., 3:]))


def as_tangent(pose: Pose) -> Array:
    """Return `(..., 6)` rows of translation and rotation vector."""
    return np.concatenate([pose.translation, quaternion.as_rotvec(pose.rotation_xyzw)], axis=-1)


def difference(pose: Pose, reference: Pose) -> Array:
    """Return `pose` less `reference` in REP 103 order: x, y, z, then rotation about the parent's axes."""
    turn = quaternion.multiply(pose.rotation_xyzw, quaternion.conjugate(reference.rotation_xyzw))
    return as_tangent(Pose(pose.translation - reference.translation, turn))


def displace(pose: Pose, step: Array) -> Pose:
    """Undo `difference`: move `pose` by a step in REP 103 order."""
    rotation = quaternion.multiply(quaternion.from_rotvec(step[..., 3:]), pose.rotation_xyzw)
    return Pose(pose.translation + step[..., :3], quaternion.normalise(rotation))


def lengths(tangent: Array) -> Array:
    """Reduce `(..., 6)` rows to `(..., 2)`: distance and angle."""
    return norm(tangent.reshape(*tangent.shape[:-1], 2, 3))


def steps(poses: Pose, lag: int = 1) -> Array:
    """Return the distance and angle from each pose to the one `lag` later."""
    return lengths(difference(poses[lag:], poses[:-lag]))


def median(poses: Pose) -> Pose:
    """Return the median, axis by axis, of poses that lie close together."""
    centre = Pose(np.zeros(3), quaternion.mean(poses.rotation_xyzw))
    return displace(centre, np.median(difference(poses, centre), axis=0))


def align(poses: Pose, others: Pose) -> Pose:
    """Return the one pose that, applied on the left, best carries `others` onto `poses`."""
    rotation = quaternion.mean((poses @ others.inverse()).rotation_xyzw)
    return Pose((poses.translation - quaternion.rotate(rotation, others.translation)).mean(axis=0), rotation)


def concatenate(batches: Sequence[Pose]) -> Pose:
    """Join single poses or batches into one batch."""
    return Pose(np.vstack([p.translation for p in batches]), np.vstack([p.rotation_xyzw for p in batches]))


def scaled(pose: Pose, factor: float) -> Pose:
    """Return `pose` with its lengths multiplied by `factor`."""
    return Pose(pose.translation * factor, pose.rotation_xyzw)


def relative_motions(world_T_body: Pose, start: Any, end: Any) -> Pose:
    """Return `start_T_end` for each index pair."""
    return world_T_body[start].inverse() @ world_T_body[end]


def adjoint(a_T_b: Pose) -> Array:
    """Return the `(..., 6, 6)` matrices that carry a small motion of frame b, translation first, to a."""
    rotation = quaternion.as_matrix(a_T_b.rotation_xyzw)
    matrix = np.zeros((*rotation.shape[:-2], 6, 6))
    matrix[..., :3, :3] = matrix[..., 3:, 3:] = rotation
    matrix[..., :3, 3:] = skew(a_T_b.translation) @ rotation
    return matrix


def screw(pose: Pose, step: Array) -> Pose:
    """Like `displace` for one pose, but along the helix that the step starts on, however long it is."""
    angle, cross = float(np.linalg.norm(step[3:])), skew(step[3:])
    bend = np.sinc(angle / (2 * np.pi)) ** 2 / 2 * cross
    bend += (1 / 6 if angle < 1e-3 else (angle - np.sin(angle)) / angle**3) * cross @ cross
    return displace(pose, np.concatenate([step[:3] + bend @ step[:3], step[3:]]))


def product_jacobians(a_T_b: Pose, b_T_c: Pose) -> tuple[Array, Array]:
    """Return how `a_T_b @ b_T_c` changes with each factor, all in the order of `difference`."""
    rotation, by_first = quaternion.as_matrix(a_T_b.rotation_xyzw), np.eye(6)
    by_first[:3, 3:] = -skew(rotation @ b_T_c.translation)
    return by_first, np.kron(np.eye(2), rotation)


def inverse_jacobian(a_T_b: Pose) -> Array:
    """Return how the inverse changes with `a_T_b`, in the order of `difference`."""
    by_first, by_second = product_jacobians(a_T_b, a_T_b.inverse())
    return -by_second.T @ by_first
