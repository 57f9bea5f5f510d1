"""The pose of a flat board from the pixels of its corners (perspective-n-point)."""

from __future__ import annotations

import numpy as np

from handeye_ros.geometry import Array, Mask, Pose, quaternion
from handeye_ros.geometry.arrays import norm, skew
from handeye_ros.geometry.pose import displace
from handeye_ros.vision.camera.model import Camera

MIN_CORNERS = 4  # three leave up to four poses
_MIN_ASPECT = 1e-3  # width over length of the corners seen; below it they lie on one line
_BATCH = 64  # views solved at once, which bounds the memory for a long video
_HOPELESS = 25.0  # times the better tilt's squared error: the other is then not waited for
_MAX_ITERATIONS = 30
_TOLERANCE = 1e-6  # relative change of the squared error at which a pose has converged


def board_pose(camera: Camera, points: Array, pixels: Array) -> Pose | None:
    """Return `camera_T_board` for one view's `(P, 2)` pixels, NaN where unseen; None if they give no pose."""
    poses, rms_px = board_pose_candidates(camera, points, pixels[None])
    return poses[0, 0] if np.isfinite(rms_px[0, 0]) else None


def board_pose_candidates(
    camera: Camera, points: Array, pixels: Array, tolerance: float = _TOLERANCE
) -> tuple[Pose, Array]:
    """Return `(N, 2)` poses and their RMS errors in pixels for `(N, P, 2)` pixels, the better first.

    A flat board looks almost the same when its tilt is mirrored about the line of sight, so each view has
    two poses. They coincide where perspective leaves one minimum. A view without a pose has infinite errors.
    """
    translation, rotation = np.zeros((len(pixels), 2, 3)), np.tile([0.0, 0, 0, 1], (len(pixels), 2, 1))
    rms_px = np.full((len(pixels), 2), np.inf)
    for first in range(0, len(pixels), _BATCH):
        rays = camera.unproject(pixels[first : first + _BATCH])
        seen = np.isfinite(rays.sum(axis=-1))
        usable = np.flatnonzero(spans_plane(points, seen) & spans_plane(rays, seen))
        if not len(usable):
            continue
        rows, start = first + usable, _weak_perspective(points, rays[usable], seen[usable])
        poses, errors = _refine_poses(camera, points, pixels[rows, None], start, tolerance)
        order = np.arange(len(rows))[:, None], np.argsort(errors, axis=1)
        translation[rows], rotation[rows] = poses.translation[order], poses.rotation_xyzw[order]
        rms_px[rows] = errors[order]
    return Pose(translation, rotation), rms_px


def spans_plane(points: Array, seen: Mask) -> Mask:
    """Tell for each row of `seen` whether it holds enough points, and not all on one line."""
    spread = np.linalg.svd(_centred(points, seen)[0], compute_uv=False)
    return (seen.sum(axis=-1) >= MIN_CORNERS) & (spread[:, 1] > _MIN_ASPECT * spread[:, 0])


def _centred(values: Array, seen: Mask) -> tuple[Array, Array]:
    """Return each view's values less their mean, zero where unseen, and that mean."""
    values = np.where(seen[..., None], values, 0.0)
    mean = values.sum(axis=1) / np.maximum(seen.sum(axis=1), 1)[:, None]
    return (values - mean[:, None]) * seen[..., None], mean


def _weak_perspective(points: Array, rays: Array, seen: Mask) -> Pose:
    """Return both poses that explain the affine map from the board to a camera aimed at its centre."""
    on_board, centre = _centred(points, seen)
    sight = quaternion.normalise(_centred(rays, seen)[1])
    aim = quaternion.normalise(np.c_[-sight[:, 1], sight[:, 0], np.zeros(len(sight)), 1 + sight[:, 2]])
    aimed = rays @ quaternion.as_matrix(aim)
    in_image = _centred(aimed[..., :2] / aimed[..., 2:], seen)[0]
    affine = (np.linalg.pinv(on_board[..., :2]) @ in_image).swapaxes(1, 2)
    # The map is the top left of the rotation over the distance, and only shortens the tilted direction.
    _, gains, directions = np.linalg.svd(affine)
    tilt = np.sqrt(1 - (gains[:, 1:] / gains[:, :1]) ** 2) * directions[:, 1]
    axes = np.empty((len(rays), 2, 3, 3))
    axes[..., :2, :2] = (affine / gains[:, :1, None])[:, None]
    axes[..., 2, :2] = np.stack([tilt, -tilt], axis=1)
    axes[..., 2] = np.cross(axes[..., 0], axes[..., 1])
    rotation = quaternion.multiply(aim[:, None], quaternion.from_matrix(axes))
    return Pose((sight / gains[:, :1])[:, None] - quaternion.rotate(rotation, centre[:, None]), rotation)


def reproject(camera: Camera, points: Array, pixels: Array, poses: Pose) -> tuple[Array, Array, Array]:
    """Return `(..., P, 2)` residuals, and their Jacobians by a `displace` of the poses and by the intrinsics.

    All three are zero for unseen corners.
    """
    turned = points @ quaternion.as_matrix(poses.rotation_xyzw).swapaxes(-1, -2)
    predicted, by_point, by_intrinsics = camera.linearise(turned + poses.translation[..., None, :])
    seen = np.isfinite(pixels)
    by_pose = np.concatenate([by_point, -by_point @ skew(turned)], axis=-1) * seen[..., None]
    return np.where(seen, predicted - pixels, 0.0), by_pose, by_intrinsics * seen[..., None]


def _refine_poses(
    camera: Camera, points: Array, pixels: Array, poses: Pose, tolerance: float = _TOLERANCE
) -> tuple[Pose, Array]:
    """Refine each view's rival poses by Levenberg-Marquardt. Also returns their RMS errors in pixels."""
    batch = poses.translation.shape[:-1]

    def normal_equations(poses: Pose) -> Array:
        residuals, by_pose, _ = reproject(camera, points, pixels, poses)
        rows = np.concatenate([by_pose, residuals[..., None]], axis=-1).reshape(*batch, -1, 7)
        return rows.swapaxes(-1, -2) @ rows

    normal, damping = normal_equations(poses), np.full((*batch, 1, 1), 1e-6)
    for _ in range(_MAX_ITERATIONS):
        damped = normal[..., :6, :6] * (1 + damping * np.eye(6))
        step = -np.linalg.solve(damped, normal[..., :6, 6:])[..., 0]
        expected = -np.sum(step * normal[..., :6, 6], axis=-1)
        errors = normal[..., 6, 6]
        in_question = errors <= _HOPELESS * errors.min(axis=-1, keepdims=True)
        if not ((expected > tolerance * errors) & (norm(step) > 1e-12) & in_question).any():
            break
        trial = normal_equations(displace(poses, step))
        better = trial[..., 6:, 6:] < normal[..., 6:, 6:]
        poses = displace(poses, step * better[..., 0])
        normal, damping = np.where(better, trial, normal), damping * np.where(better, 0.1, 100)
    return poses, np.sqrt(normal[..., 6, 6] / np.isfinite(pixels[..., 0]).sum(axis=-1))
