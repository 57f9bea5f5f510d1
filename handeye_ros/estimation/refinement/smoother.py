"""What the models of an IMU and of a point share: a state at each sample, eliminated by a Kalman smoother.

A state that nothing measures, such as a velocity, counts as measured at its last estimate with a variance
so large that all samples together say nothing.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from handeye_ros.estimation.options import Options
from handeye_ros.estimation.refinement.fit import (
    OFFSET,
    SCALE,
    TRANSFORM,
    offset_block,
    pose_block,
    scale_block,
)
from handeye_ros.geometry import Array, Mask, Pose
from handeye_ros.geometry.arrays import apply
from handeye_ros.least_squares import (
    Block,
    GaussianPrior,
    Linearisation,
    Solution,
    Update,
    Values,
    gauss_newton,
)
from handeye_ros.least_squares.robust import StudentT
from handeye_ros.least_squares.state_space import StepCovariance
from handeye_ros.least_squares.variance_components import VarianceComponents

STRETCH = "stretch"  # the log of the scale of poses that are meant to be in metres
STRETCH_SIGMA = 0.02  # a stereo baseline, a printed board or a wheel is known about this well
_IGNORANCE = 1e3  # times a prior's deviation, so that the prior alone counts
_LONGEST_STEP = 5.0  # times the same: a longer step stems from noise that is not yet learnt
_NOISE_UPDATES = 7  # after which the noise levels change by a few percent per update
_ROUNDING = 1e-13  # of the large variances: process noise below this would be lost in their differences
_LEAST_VARIANCE = 1e-12  # a micrometre or a microradian, so that exact data has finite weights


@dataclass(frozen=True, eq=False)
class Unknowns:
    """The blocks of a problem, and the priors that hold its nuisance parameters near zero."""

    blocks: dict[str, Block]
    priors: list[GaussianPrior]

    @classmethod
    def of(
        cls, transform: Pose, offset_s: float, scale: float, options: Options, sigmas: Mapping[str, Array]
    ) -> Unknowns:
        """`sigmas` holds the prior deviations of the model's own nuisance parameters."""
        # A rotation that the data hardly shows is better left at its global estimate than at the identity.
        origin = Pose(np.zeros(3), transform.rotation_xyzw)
        blocks = {
            TRANSFORM: replace(pose_block(transform), origin=origin),
            OFFSET: offset_block(offset_s, options.time_offset_s is None),
        }
        if options.estimate_scale:
            blocks[SCALE] = scale_block(scale, True)
        else:
            sigmas = {STRETCH: np.array([STRETCH_SIGMA]), **sigmas}
        blocks |= {
            name: Block(0 * sigma, _IGNORANCE * sigma, longest_step=_LONGEST_STEP * sigma)
            for name, sigma in sigmas.items()
        }
        return cls(blocks, [GaussianPrior(name, 0 * sigma, sigma) for name, sigma in sigmas.items()])

    @property
    def values(self) -> Values:
        return {name: block.value for name, block in self.blocks.items()}

    def solve(self, model: Smoother) -> Solution:
        """The solution's first samples are the model's steps."""
        return gauss_newton([model, *self.priors], self.blocks)


def scale_name(values: Values) -> str:
    return SCALE if SCALE in values else STRETCH


def scale_of(values: Values) -> float:
    return float(np.exp(values[scale_name(values)][0]))


@dataclass(frozen=True, eq=False)
class Terms:
    """A model's residuals, one row per step, before whitening. The `fixed` covariances are not learnt."""

    residuals: Array
    transition: Array
    jacobians: dict[str, Array]
    instruments: dict[str, Array]
    sample_noise: dict[str, Array]  # the Jacobian of each source of noise
    process_noise: dict[str, Array]
    fixed_errors: Array
    fixed_process: Array | float = 0.0
    denoised: dict[str, Array] = field(default_factory=dict)  # Jacobians at the smoothed states


def state_rows(size: int, *blocks: Array | None) -> Array:
    """Stack `(N, 3, k)` blocks into the first of `size` rows. The rest, and those given as None, are zero."""
    count, _, width = np.broadcast_shapes(*(block.shape for block in blocks if block is not None))
    rows = np.zeros((count, size, width))
    for index, block in enumerate(blocks):
        if block is not None:
            rows[:, 3 * index : 3 * index + 3] = block
    return rows


def across(transition: Array, changes: Array) -> Array:
    """Return what `(N, m, k)` changes of the measured states do to the residual of each step."""
    return changes[1:] - transition @ changes[:-1]


class Smoother(ABC):
    """`sigmas` holds a first guess of the deviation of each source of noise."""

    def __init__(self, linked: Mask, sigmas: dict[str, float], values: Values) -> None:
        self.linked, self._updates = linked, 0
        terms = self.terms(values)
        self.sample_noise, self.process_noise = (
            VarianceComponents(
                {name: np.eye(jacobian.shape[2]) * sigmas[name] ** 2 for name, jacobian in sources.items()},
                StudentT(np.ones(count)),
            )
            for sources, count in ((terms.sample_noise, len(linked) + 1), (terms.process_noise, len(linked)))
        )
        # Before anything else moves, smooth the states and learn how the noise differs from axis to axis.
        residuals = self.linearise(values).residuals
        self.update(Update({}, residuals, np.zeros((*residuals.shape, 0)), final=False))

    @abstractmethod
    def terms(self, values: Values) -> Terms:
        """Linearise about the present states."""

    @abstractmethod
    def correct(self, errors: Array, process: Array) -> None:
        """Take the estimated error of each measured state, and the estimated noise of each step."""

    @property
    def settled(self) -> bool:
        return self._updates >= _NOISE_UPDATES

    @property
    def sample_sigmas(self) -> Array:
        """The typical deviation of each measured state."""
        return np.sqrt(np.median(np.einsum("kii->ki", self.sample_covariances), axis=0))

    def densities(self, source: str) -> Array:
        """Return the typical deviation along each axis of a source of process noise."""
        noise = self.process_noise
        return np.sqrt(np.diag(noise.sources[source]) * np.median(noise.robust.variances))

    def linearise(self, values: Values) -> Linearisation:
        terms = self.terms(values)
        self._by_sample_noise = np.dstack(list(terms.sample_noise.values()))
        self._by_process_noise = np.dstack(list(terms.process_noise.values())) * self.linked[:, None, None]
        self.sample_covariances = self.sample_noise.covariances(self._by_sample_noise)
        self.process_covariances = self.process_noise.covariances(self._by_process_noise)
        errors = self.sample_covariances + terms.fixed_errors
        floor = _ROUNDING * apply(terms.transition**2, np.einsum("kii->ki", errors)[:-1]) + _LEAST_VARIANCE
        self._process = (
            self.process_covariances + terms.fixed_process + floor[:, None] * np.eye(floor.shape[1])
        )
        self._covariance = StepCovariance(terms.transition, self.linked, errors, self._process)
        residuals, *columns = self._covariance.whiten(
            terms.residuals[:, :, None], *terms.jacobians.values(), *terms.instruments.values()
        )
        # Noise that a Jacobian shares with the residuals would bias the fit.
        weighted = self._covariance.factor.weigh(residuals)[:, :, 0] * self.linked[:, None]
        bias = {
            n: np.einsum("kij,ki->j", terms.jacobians[n] - j, weighted) for n, j in terms.denoised.items()
        }
        return Linearisation(
            residuals[:, :, 0],
            dict(zip(terms.jacobians, columns, strict=False)),
            dict(zip(terms.instruments, columns[len(terms.jacobians) :], strict=True)),
            bias,
        )

    def update(self, update: Update) -> None:
        covariance = self._covariance
        weighed = covariance.factor.weigh(np.dstack([update.basis, update.residuals]))
        weighted = weighed[:, :, -1]
        per_sample = covariance.per_sample(weighted)
        self.correct(apply(covariance.errors, per_sample), apply(self._process, weighted))
        if update.final:
            return
        self._updates += 1
        expected_per_sample, expected = covariance.expected(np.ascontiguousarray(weighed[:, :, :-1]))
        self.sample_noise.learn(
            self._by_sample_noise, self.sample_covariances, per_sample, expected_per_sample
        )
        self.process_noise.learn(self._by_process_noise, self.process_covariances, weighted, expected)
