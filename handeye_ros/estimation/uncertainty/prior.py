"""What the user knows of the transform beforehand, and how it combines with the data."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import chdtri

from handeye_ros.estimation.options import Options
from handeye_ros.estimation.result import WeakDirection
from handeye_ros.estimation.uncertainty.covariance import KINDS, tolerances
from handeye_ros.geometry import Array, Mask, Pose, quaternion
from handeye_ros.geometry.pose import difference, screw
from handeye_ros.solvers import Prior

COMPONENTS = ("x", "y", "z", "roll", "pitch", "yaw")
PRIOR_FIELDS = ("prior_x", "prior_y", "prior_z", "prior_roll_deg", "prior_pitch_deg", "prior_yaw_deg")
_BY_CHANCE = 1e-3  # how often a true prior may be called contradicted
_NUDGE = 1e-6  # m and rad, for numerical derivatives: far above rounding, far below any curvature
_MAX_ITERATIONS = 12  # a half turn's update needs about six
ALONG = 0.9  # the cosine above which an axis counts as lying in a given subspace: within 26°
_NEAR_PRIOR = 1.5  # times the prior's deviation; a direction that is no less certain than that rests on it


def without_prior(options: Options) -> Options:
    unset: dict[str, Any] = dict.fromkeys(PRIOR_FIELDS)
    return replace(options, **unset)


@dataclass(frozen=True, eq=False)
class Fusion:
    """The estimate after the prior. `step` covers all unknowns; `conflict` is the worst component."""

    transform: Pose
    step: Array
    covariance: Array
    jacobian: Array  # of this estimate by the data's
    conflict: tuple[str, float] | None


@dataclass(frozen=True, eq=False)
class Belief:
    """Values and deviations of x, y, z, roll, pitch and yaw, of which only those `given` count."""

    values: Array
    sigmas: Array
    given: Mask

    @classmethod
    def of(cls, options: Options) -> Belief:
        units = np.repeat([1.0, np.pi / 180], 3)
        values = np.array([getattr(options, name) for name in PRIOR_FIELDS], dtype=float) * units
        sigmas = np.hstack([options.prior_sigma_m, options.prior_sigma_deg]) * units
        return cls(np.nan_to_num(values), sigmas, ~np.isnan(values))

    @property
    def pose(self) -> Pose:
        return Pose(self.values[:3], quaternion.from_rpy(self.values[3:]))

    def as_paper_prior(self, motion_sigma: float) -> Prior | None:
        """The paper's prior has one positive deviation each for a whole translation and a whole rotation."""
        strengths = np.where(self.given, motion_sigma / np.maximum(self.sigmas, 1e-30), 0.0).reshape(2, 3)
        if np.ptp(strengths, axis=1).any() or not self.given.any() or not self.sigmas[self.given].all():
            return None
        return Prior(self.pose, float(strengths[1, 0] ** 2), float(strengths[0, 0] ** 2))

    def _excess(self, transform: Pose) -> Array:
        """Return by how much `transform` exceeds each given component."""
        excess = difference(transform, self.pose)
        if not self.given[3:].all():  # a whole rotation needs no Euler angles, and so has no singularity
            rpy = quaternion.as_rpy(transform.rotation_xyzw)
            both = np.array([rpy, np.pi + rpy * [1, -1, 1]]) - self.values[3:]
            both = (both + np.pi) % (2 * np.pi) - np.pi
            excess[3:] = both[int(np.cos(self.values[4]) < 0)]
        return excess[self.given]

    def fuse(self, transform: Pose, covariance: Array) -> Fusion:
        """An iterated Kalman update, in which a deviation of zero is exact."""
        step, moved = np.zeros(len(covariance)), transform
        if not self.given.any():
            return Fusion(transform, step, covariance, np.eye(len(step)), None)
        for _ in range(_MAX_ITERATIONS):
            excess = self._excess(moved)
            nudged = [screw(transform, step[:6] + _NUDGE * axis) for axis in np.eye(6)]
            jacobian = np.zeros((len(excess), len(step)))
            jacobian[:, :6] = np.transpose([self._excess(pose) - excess for pose in nudged]) / _NUDGE
            innovation_covariance = jacobian @ covariance @ jacobian.T + np.diag(self.sigmas[self.given] ** 2)
            innovation_covariance += np.diag(1e-12 * np.diag(innovation_covariance) + 1e-30)
            innovation = jacobian @ step - excess
            gain = np.linalg.solve(innovation_covariance, jacobian @ covariance).T
            step = gain @ innovation
            before, moved = moved, screw(transform, step[:6])
            if np.abs(difference(moved, before)).max() < 1e-10:
                break
        moved_by = np.eye(len(step))
        moved_by[:6, :6] = np.transpose([difference(pose, before) for pose in nudged]) / _NUDGE
        keep = np.eye(len(step)) - gain @ jacobian
        after = keep @ covariance @ keep.T + (gain * self.sigmas[self.given] ** 2) @ gain.T
        conflict = None
        if innovation @ np.linalg.solve(innovation_covariance, innovation) > chdtri(
            len(innovation), _BY_CHANCE
        ):
            worst = (innovation**2 / np.diag(innovation_covariance)).argmax()
            conflict = COMPONENTS[np.flatnonzero(self.given)[worst]], float(innovation[worst])
        fixed = (self.given & (self.sigmas == 0))[:3]
        moved = Pose(np.where(fixed, self.values[:3], moved.translation), moved.rotation_xyzw)
        return Fusion(moved, step, moved_by @ after @ moved_by.T, moved_by @ keep, conflict)

    def fills(self, weak: WeakDirection, covariance: Array, options: Options) -> bool:
        """Whether the fused `covariance` pins down a direction that the data left weak."""
        part, axis = KINDS[weak.kind], np.array(weak.axis)
        sigma = np.sqrt(max(axis @ covariance[part, part] @ axis, 0.0))
        if sigma <= tolerances(options)[part.start // 3]:
            return True
        given = self.given[part]
        return bool(
            np.linalg.norm(axis[given]) > ALONG and sigma <= _NEAR_PRIOR * self.sigmas[part][given].max()
        )
