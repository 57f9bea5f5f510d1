"""The paper's prior on the transform."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from handeye_ros.errors import InputError
from handeye_ros.geometry import Array, Pose, dual_quaternion, quaternion
from handeye_ros.geometry.pose import scaled
from handeye_ros.solvers.inputs import LARGEST, as_poses, check_values


@dataclass(frozen=True, eq=False, init=False)
class Prior:
    """A belief that the answer is near `transform`, a `Pose` or a 4 x 4 matrix.

    An answer that is an angle θ and a distance d away from it costs
    `rotation_weight * sin²(θ / 2) + translation_weight * d² / 4`. The weights are the paper's a and b,
    and either may be zero.

    If a motion of weight one has a rotation error of σ radians per axis, a prior with standard deviations
    of `σ_r` radians and `σ_t` metres per axis has `rotation_weight = (σ / σ_r)²` and
    `translation_weight = (σ / σ_t)²`.
    """

    transform: Pose
    rotation_weight: float
    translation_weight: float

    def __init__(
        self, transform: Pose | ArrayLike, rotation_weight: float, translation_weight: float
    ) -> None:
        pose = as_poses(transform, "The prior's transform")
        if pose.translation.ndim != 1:
            raise InputError(f"A prior takes one transform; got a batch of {pose.translation.shape[:-1]}.")
        check_values(pose, "The prior's transform")
        object.__setattr__(
            self, "transform", Pose(pose.translation, quaternion.normalise(pose.rotation_xyzw))
        )
        for name, weight in (
            ("rotation_weight", rotation_weight),
            ("translation_weight", translation_weight),
        ):
            if not (isinstance(weight, Real) and 0 <= float(weight) <= LARGEST):
                raise InputError(
                    f"The prior's {name} must be a number from 0 to {LARGEST:g}; got {weight!r}."
                )
            object.__setattr__(self, name, float(weight))


def prior_rows(prior: Prior, alpha: float) -> Array:
    """Return the 7 x 8 matrix P for which the prior costs `|P x|²`, with lengths multiplied by `alpha`."""
    deviation = dual_quaternion.left_matrix(
        dual_quaternion.from_pose(scaled(prior.transform, alpha).inverse())
    )
    return np.vstack(
        [deviation[:3] * prior.rotation_weight**0.5, deviation[4:] * (prior.translation_weight**0.5 / alpha)]
    )
