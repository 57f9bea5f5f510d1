"""The corners of a board as a measurement model of the camera and the board's shape.

Each view has a pose of its own. A QR decomposition parts its rows of pixels into six that give this pose,
a few that tell of the optics whatever the pose, and a remainder that is noise alone.
"""

from __future__ import annotations

import numpy as np

from handeye_ros.estimation.refinement.fit import SCALE
from handeye_ros.estimation.refinement.images.optics import INTRINSICS, SHAPE, Optics
from handeye_ros.geometry import Array, Pose, quaternion
from handeye_ros.geometry.arrays import norm
from handeye_ros.geometry.pose import displace, lengths, scaled
from handeye_ros.least_squares import Linearisation, Update, Values
from handeye_ros.least_squares.robust import StudentT
from handeye_ros.vision.camera.pnp import reproject

_TAILS = 4.0  # Student-t degrees of freedom of a corner's error: a stray corner then counts for nothing
_LIKE_THE_OTHERS = 10.0  # degrees of freedom that speak for a view's noise being that of all views
_LIKE_OTHER_ROWS = 3.0  # and for a row being as much inflated as all rows
_LEAST_NOISE_PX = 1e-3  # keeps exact corners from having infinite weight
_LONGEST_STEP = 0.3  # of a pose, in radians and as a share of its distance: the board stays in front
_NOISE_UPDATES = 4  # after which the noise changes by a few percent per update


class Corners:
    """The model. `poses` holds each view's `camera_T_board`, which is eliminated.

    `variances` is each view's noise per coordinate, in square pixels. Errors of the lens model and of the
    print are smooth across the board and do not average out, so the rows that count have `inflation` times
    as much.
    """

    def __init__(self, optics: Optics, pixels: Array, poses: Pose) -> None:
        self.optics, self.pixels, self.poses = optics, pixels, poses
        self.seen = np.isfinite(pixels[..., 0])
        self.variances, self.inflation = np.ones(len(pixels)), np.ones(1)
        self._freedom = 2 * self.seen.sum(axis=1) - 6
        self._corner_weights, self._robust = self.seen.astype(float), StudentT(np.ones(len(pixels)))
        self._updates = 0

    @property
    def settled(self) -> bool:
        return self._updates >= _NOISE_UPDATES

    def linearise(self, values: Values) -> Linearisation:
        """Also sets the step to each view's best pose, with its Jacobians and a root of its covariance."""
        optics, (camera, by_intrinsics) = self.optics, self.optics.camera_at(values)
        residuals, by_pose, by_camera = reproject(camera, optics.points_at(values), self.pixels, self.poses)
        by_point = by_pose[..., :3] @ quaternion.as_matrix(self.poses.rotation_xyzw)[:, None]
        by_shape = by_point @ (optics.by_shape * np.exp(values[SCALE]))
        self._rows = np.concatenate([by_pose, by_camera @ by_intrinsics, by_shape, residuals[..., None]], -1)
        triangles = _triangles(self._rows * np.sqrt(self._corner_weights)[..., None, None])

        def by_block(columns: Array) -> dict[str, Array]:
            intrinsics, shape = np.split(columns, [len(by_intrinsics)], axis=2)
            return {INTRINSICS: intrinsics, SHAPE: shape}

        sigmas = np.sqrt(self.variances * self._robust.variances)[:, None, None]
        inverse = np.linalg.inv(triangles[:, :6, :6])
        steps = -inverse @ triangles[:, :6, 6:]
        self.pose_root = inverse * sigmas * np.sqrt(self.inflation.mean())
        self.pose_step, self.pose_jacobians = steps[..., -1], by_block(steps[..., :-1])
        # A larger board looks the same from further away.
        self.pose_jacobians[SCALE] = np.c_[self.poses.translation, np.zeros((len(steps), 3))][..., None]
        whitened = triangles[:, 6:-1, 6:] / (sigmas * np.sqrt(self.inflation)[:, None])
        return Linearisation(whitened[..., -1], by_block(whitened[..., :-1]))

    def update(self, update: Update, correction: Array | float = 0.0) -> None:
        """`correction` moves the poses from where the corners alone would put them."""
        step = self.pose_step + sum(self.pose_jacobians[n] @ update.step[n] for n in (INTRINSICS, SHAPE))
        move = step + correction
        reach = lengths(move) / np.c_[norm(self.poses.translation), np.ones(len(move))]
        move /= np.maximum(reach.max(axis=1, keepdims=True) / _LONGEST_STEP, 1.0)
        self.poses = scaled(displace(self.poses, move), float(np.exp(update.step[SCALE][0])))
        shared = np.r_[update.step[INTRINSICS], update.step[SHAPE], 1]
        self.residuals = np.einsum("kpij,kj->kpi", self._rows, np.c_[step, np.tile(shared, (len(step), 1))])
        if update.final:
            return
        self._updates += 1
        smooth_px2 = update.residuals**2 * self.variances[:, None] * self.inflation
        self._learn_pixel_noise((self.residuals**2).sum(axis=2))
        freedom = update.redundancy * (np.arange(len(shared) - 1) < self._freedom[:, None])
        self._learn_inflation(smooth_px2 / self.variances[:, None], freedom)

    def _learn_inflation(self, squares: Array, freedom: Array) -> None:
        """The first rows are the smoothest patterns, and suffer most. So each row has its own factor."""
        pooled = (squares.sum() + 1) / (freedom.sum() + 1)
        own = (squares.sum(axis=0) + _LIKE_OTHER_ROWS * pooled) / (freedom.sum(axis=0) + _LIKE_OTHER_ROWS)
        self.inflation = np.maximum(own, 1.0)
        self._robust.learn((squares / self.inflation).sum(axis=1), freedom.sum(axis=1))

    def _learn_pixel_noise(self, squares: Array) -> None:
        if self._updates == 1:  # the median of chi-squared with two degrees of freedom is log 4
            self.variances[:] = np.median(squares[self.seen]) / np.log(4) + _LEAST_NOISE_PX**2
        self._corner_weights = self.seen * (_TAILS + 2) / (_TAILS + squares / self.variances[:, None])
        sums = (self._corner_weights * squares).sum(axis=1)
        usual = np.median(sums / self._freedom) + _LEAST_NOISE_PX**2
        self.variances = (sums + _LIKE_THE_OTHERS * usual) / (self._freedom + _LIKE_THE_OTHERS)


def _triangles(rows: Array) -> Array:
    """Return the square R, with a positive diagonal, of the QR decomposition of each view's rows."""
    size = rows.shape[-1]
    triangles = np.zeros((len(rows), size, size))
    for triangle, own in zip(triangles, rows.reshape(len(rows), -1, size), strict=True):
        triangle[: len(own)] = np.linalg.qr(own, mode="r")
    return triangles * np.where(np.einsum("kii->ki", triangles) < 0, -1, 1)[..., None]
