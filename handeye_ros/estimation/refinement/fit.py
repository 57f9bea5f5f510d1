"""The unknowns that every kind of sensor shares, and what its refinement hands to the later stages."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from handeye_ros.geometry import Array, Mask, Pose
from handeye_ros.geometry.pose import difference
from handeye_ros.least_squares import Block, Solution

TRANSFORM = "hand_T_eye"
OFFSET = "time_offset_s"  # t_hand = t_eye + offset
SCALE = "log_scale"  # of the eye's lengths
COUNTERPART = "counterpart"  # the pose between the two fixed frames, in the models that estimate it

IGNORANCE = np.repeat([10.0, np.pi], 3)  # m and rad: a mount may be anywhere on a lorry, facing any way
_OFFSET_IGNORANCE_S = 0.1  # the search for the clock offset leaves no more doubt
_SCALE_IGNORANCE = 1.0  # nor the initial estimate more than a factor of e
_SIGNIFICANT = 3.0  # standard deviations, which chance exceeds once in 400
_SMALLEST_SCALE = 0.1  # a linear step can overshoot zero
_LONGEST_STEP = 0.3  # of ignorance; lengths enter linearly and need no limit


def pose_block(initial: Pose) -> Block:
    """A direction that the data does not show returns to the identity."""
    longest = np.where(np.arange(6) < 3, np.inf, _LONGEST_STEP * IGNORANCE)
    return Block(initial, IGNORANCE, origin=Pose.identity(), longest_step=longest)


def offset_block(initial_s: float, free: bool) -> Block:
    longest = _LONGEST_STEP * _OFFSET_IGNORANCE_S
    return Block(np.array([initial_s]), _OFFSET_IGNORANCE_S, free, longest_step=longest)


def scale_block(initial: float, free: bool) -> Block:
    return Block(np.log([initial]), _SCALE_IGNORANCE, free, longest_step=_LONGEST_STEP * _SCALE_IGNORANCE)


@dataclass(frozen=True, eq=False)
class LastingErrors:
    """Errors that the fit left out, one to a column: the whitened residuals of each at its usual size.

    `instruments` are the same, from the noisier stream. The estimate allows for those `corrected`.
    """

    jacobian: Array
    instruments: Array
    corrected: Mask


@dataclass(frozen=True, eq=False)
class FreeScale:
    """Had a held scale been free: its `factor`, the transform's `shift`, and their 7 x 7 covariance."""

    factor: float
    shift: Array
    covariance: Array

    @classmethod
    def to_first_order(cls, fit: Fit) -> FreeScale | None:
        if SCALE not in fit.solution.values or fit.solution.is_free(SCALE):
            return None
        freed = fit.solution.freeing(SCALE)
        factor = max(1 + float(freed.values[SCALE][0] - fit.solution.values[SCALE][0]), _SMALLEST_SCALE)
        shift = difference(freed.values[TRANSFORM], fit.transform)
        return cls(factor, shift, freed.marginal_covariance(TRANSFORM, SCALE))

    @property
    def sigma(self) -> float:
        """Of the factor's logarithm."""
        return float(np.sqrt(self.covariance[6, 6]))

    @property
    def significant(self) -> bool:
        return bool(abs(np.log(self.factor)) > _SIGNIFICANT * self.sigma)


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """A solution whose first block is `TRANSFORM`. Each kind of sensor extends this with its own findings."""

    solution: Solution
    noise_samples: float  # how many independent samples each noise level was learnt from
    tails: float  # the Student-t degrees of freedom of that noise
    stamps: Array | None = None  # of the solution's first samples, on the hand's clock; or their rows
    lasting: LastingErrors | None = None
    verified: bool = True  # false where the samples are so few that a wrong setup would fit them too
    inverted: bool = False  # whether TRANSFORM is the hand's pose in the eye
    has_position: bool = True  # whether the sensor measures anything that shows the translation,
    has_orientation: bool = True  # and whether it has axes at all
    # With refinement off: the solver's answers, without the prior and, if the solver took it, with the prior.
    unrefined: tuple[Pose, Pose | None] | None = None

    @property
    def transform(self) -> Pose:
        return self.solution.values[TRANSFORM]

    @property
    def scale(self) -> float:
        return float(np.exp(self.solution.values.get(SCALE, [0.0])[0]))

    @cached_property
    def free_scale(self) -> FreeScale | None:
        """Tests the assumption that both streams share a unit of length. None if the fit did not make it."""
        return FreeScale.to_first_order(self)
