"""Views from a robot as a measurement model: each view's pose is the robot's prediction, plus an error."""

from __future__ import annotations

import numpy as np

from handeye_ros.estimation.pairing.images import ViewPairs
from handeye_ros.estimation.refinement.fit import COUNTERPART, OFFSET, TRANSFORM
from handeye_ros.estimation.refinement.images.corners import Corners
from handeye_ros.geometry import Array, Pose, quaternion
from handeye_ros.geometry.arrays import MEDIAN_NORM, apply, skew
from handeye_ros.geometry.pose import difference, displace, lengths
from handeye_ros.least_squares import Linearisation, Update, Values
from handeye_ros.least_squares.banded import transposed
from handeye_ros.least_squares.robust import StudentT
from handeye_ros.least_squares.variance_components import VarianceComponents

_NOISE_UPDATES = 7  # after which the noise levels change by a few percent per update
_SUSPECT = 3.0  # times the median error; a view beyond that starts with little weight
_ROUNDING = 1e-9  # metres or radians, so that exact data has some noise to start from


class RobotViews:
    """The model, for `hand @ transform @ camera_T_board = counterpart`.

    A view's first six rows compare the pose that the robot predicts with the one that its corners give,
    which leaves `errors`. The rest are the rows of `corners`.
    """

    def __init__(self, pairs: ViewPairs, corners: Corners, start: Values) -> None:
        self.pairs, self.corners, self._updates = pairs, corners, 0
        corners.linearise(start)
        predicted = pairs.predict(start)
        sizes = lengths(difference(predicted, corners.poses))
        usual = np.median(sizes, axis=0) + _ROUNDING
        robust = StudentT(np.maximum((sizes / usual).max(axis=1) / _SUSPECT, 1) ** 2)
        sources = self._noise_jacobians(start, predicted)
        self.noise = VarianceComponents.sharing((usual / MEDIAN_NORM) ** 2, sources, robust)

    @property
    def settled(self) -> bool:
        return self._updates >= _NOISE_UPDATES

    def _noise_jacobians(self, values: Values, predicted: Pose) -> dict[str, Array]:
        """Return how each source of error moves the board in the camera. Which of them matter is learnt."""
        holder, other = values[TRANSFORM].inverse(), predicted @ values[COUNTERPART].inverse()
        base, hand = (holder, other) if self.pairs.fixed_camera else (other, holder)
        by_base, by_hand = (_moving(f, predicted.translation - f.translation) for f in (base, hand))
        sources = {
            "shift": by_base[..., :3],
            "turn": by_hand[..., 3:],
            "base": by_base[..., 3:],  # the first joints swing the whole arm
            "view": self.corners.pose_root,  # a bias of the corners that looks just like another pose
        }
        return sources | ({"timing": self.pairs.velocities(values)} if self.pairs.moving else {})

    def linearise(self, values: Values) -> Linearisation:
        corners, predicted = self.corners, self.pairs.predict(values)
        of_optics = corners.linearise(values)
        measured = displace(corners.poses, corners.pose_step)
        self.errors = difference(predicted, corners.poses) - corners.pose_step

        sources = self._noise_jacobians(values, predicted)
        self._by_noise = np.concatenate(list(sources.values()), axis=2)
        root = corners.pose_root
        self._of_corners = root @ transposed(root) * self.noise.robust.variances[:, None, None]
        self._covariances = self._of_corners + self.noise.covariances(self._by_noise)
        self._whitening = np.linalg.inv(np.linalg.cholesky(self._covariances))

        def joined(jacobians: dict[str, Array]) -> dict[str, Array]:
            below = {
                name: np.zeros((*of_optics.residuals.shape, j.shape[2])) for name, j in jacobians.items()
            }
            below.update(of_optics.jacobians)
            return {name: np.hstack([self._whitening @ j, below[name]]) for name, j in jacobians.items()}

        jacobians = _by_poses(values, predicted) | {name: -j for name, j in corners.pose_jacobians.items()}
        if self.pairs.moving:
            jacobians[OFFSET] = sources["timing"]
        residuals = np.c_[apply(self._whitening, self.errors), of_optics.residuals]
        return Linearisation(residuals, joined(jacobians), joined(_by_poses(values, measured)))

    def update(self, update: Update) -> None:
        back, basis = transposed(self._whitening), update.basis[:, :6]
        self._weighted = apply(back, update.residuals[:, :6])
        self._expected = back @ (np.eye(6) - basis @ transposed(basis)) @ self._whitening
        of_optics = Update(update.step, update.residuals[:, 6:], update.basis[:, 6:], update.final)
        self.corners.update(of_optics, apply(self._of_corners, self._weighted))
        if not update.final:
            self._updates += 1
            self.noise.learn(self._by_noise, self._covariances, self._weighted, self._expected)

    def robot_sigmas(self) -> Array:
        """Return the usual deviations of a view's error, along and about the camera's axes."""
        return np.sqrt(np.median(np.einsum("kii->ki", self._covariances), axis=0))

    def leave_one_out(self) -> Array:
        """Return each view's error as predicted by a fit to the robot's poses for all the others."""
        return apply(np.linalg.pinv(self._expected, hermitian=True), self._weighted)


def _by_poses(values: Values, camera_T_board: Pose) -> dict[str, Array]:
    position = camera_T_board.translation
    return {
        TRANSFORM: -_moving(values[TRANSFORM].inverse(), position),
        COUNTERPART: _moving(camera_T_board @ values[COUNTERPART].inverse(), 0 * position),
    }


def _moving(camera_T_axes: Pose, arm: Array) -> Array:
    """Return how the board moves with a small motion along given axes, about a point `arm` from it."""
    jacobian = np.zeros((len(arm), 6, 6))
    jacobian[:, :3, :3] = jacobian[:, 3:, 3:] = quaternion.as_matrix(camera_T_axes.rotation_xyzw)
    jacobian[:, :3, 3:] = -skew(arm) @ jacobian[:, 3:, 3:]
    return jacobian
