"""Pose pairs as a measurement model: the transform, clock offset, scale and noise that explain them best."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from handeye_ros.estimation.initial.continuity import Chain
from handeye_ros.estimation.pairing.pairs import Pairs
from handeye_ros.estimation.refinement.fit import (
    IGNORANCE,
    OFFSET,
    SCALE,
    TRANSFORM,
    LastingErrors,
)
from handeye_ros.estimation.refinement.pose_lasting import IS_SLANT, lasting_jacobians, motions_of
from handeye_ros.estimation.refinement.pose_noise import (
    BRIEF_S,
    drifts_faintly,
    drifts_plainly,
    noise_floor,
)
from handeye_ros.estimation.refinement.pose_residuals import PoseResiduals
from handeye_ros.geometry import Array, Pose, quaternion
from handeye_ros.geometry.arrays import MEDIAN_NORM, apply
from handeye_ros.geometry.pose import scaled
from handeye_ros.least_squares import Linearisation, Update, Values
from handeye_ros.least_squares.blocks import subtract
from handeye_ros.least_squares.robust import StudentT
from handeye_ros.least_squares.state_space import StepCovariance
from handeye_ros.least_squares.variance_components import VarianceComponents

_NOISE_UPDATES = 7  # after which the noise levels change by a few percent per update
_FIRST_UPDATES = 2  # in which the errors of the poses, about which the model is linearised, still change much
_LINEAR = 0.003  # m, rad, s and share of the scale: a step whose square is lost in any real noise
_DRIFT_TEST_UPDATE = 4  # by then the jitter is known well enough to see what it leaves unexplained
_DRIFT_TAILS = 10.0  # large steps of the alignment are cut as jumps; the rest are corrections that count
_CLEANER = 0.25  # in the log of the Jacobian's volume: more than chance gives between like streams


class PosePairs:
    """The model. Its per-sample unknowns, the alignment of the worlds at each pair, are eliminated."""

    def __init__(self, pairs: Pairs, chain: Chain, transform: Pose, scale: float) -> None:
        self.pairs, self.linked = pairs[chain.kept], chain.linked
        self.errors: Array = np.zeros((len(self.pairs), 6))
        self._seconds = np.diff(self.pairs.stamps)
        self._velocity = self.pairs.velocities(transform, scale)
        self.drifts = drifts_plainly(chain, self._seconds)
        self._eye_is_cleaner = False
        self._updates, self._updates_needed = 0, _NOISE_UPDATES
        self._values: Values = {TRANSFORM: transform, SCALE: np.log([scale]), OFFSET: np.r_[pairs.offset_s]}

        terms = PoseResiduals.of(self.pairs, transform, scale, self.errors, self._velocity)
        variances = (chain.levels / MEDIAN_NORM) ** 2
        rate = (variances / chain.lags[:, None]).min(axis=0) / np.median(self._seconds)
        jitter = StudentT(np.ones(len(self.pairs)), spells=True)
        drift = StudentT(np.ones(len(self._seconds)), least_tails=_DRIFT_TAILS)
        self.pose_noise = VarianceComponents.sharing(variances[0] / 2, terms.pose_noise, jitter)
        self.process_noise = VarianceComponents.sharing(rate, self._masked(terms.process_noise), drift)

    @property
    def settled(self) -> bool:
        return self._updates >= self._updates_needed

    @property
    def _smooths(self) -> bool:
        """Whether the motions are so short that their drift rivals them."""
        return self.drifts and bool(np.median(self._seconds) < BRIEF_S / 4)

    def _masked(self, arrays: dict[str, Array]) -> dict[str, Array]:
        """Zero the rows of the motions that span a jump."""
        return {name: rows * self.linked[:, None, None] for name, rows in arrays.items()}

    def linearise(self, values: Values) -> Linearisation:
        """While only the noise of drifting streams still changes, the last Jacobians are kept."""
        moved = np.concatenate([subtract(values[name], at) for name, at in self._values.items()])
        learning = _FIRST_UPDATES <= self._updates < self._updates_needed
        if learning and self.drifts and np.abs(moved).max() < _LINEAR:
            residuals = self._terms.residuals[:, :, None] + self._by_hand @ moved[:, None]
        else:
            self._relinearise(values)
            residuals = self._terms.residuals[:, :, None]
        self._weigh()
        residuals, by_hand, by_eye = self._covariance.whiten(residuals, self._by_hand, self._by_eye)
        hand = {TRANSFORM: by_hand[:, :, :6], SCALE: by_hand[:, :, 6:7], OFFSET: by_hand[:, :, 7:]}
        eye = {**hand, TRANSFORM: by_eye[:, :, :6], SCALE: by_eye[:, :, 6:]}

        # Noise in a Jacobian biases the fit, so the cleaner stream gives them, and the other the instruments.
        if not self._eye_is_cleaner:
            self._eye_is_cleaner = _volume(eye[TRANSFORM]) < _volume(hand[TRANSFORM]) - _CLEANER
        if self._eye_is_cleaner:
            return Linearisation(residuals[:, :, 0], eye, hand)
        return Linearisation(residuals[:, :, 0], hand, eye, {TRANSFORM: self._lever_arm_bias(residuals)})

    def _relinearise(self, values: Values) -> None:
        self._values = {name: values[name] for name in self._values}
        transform, scale = values[TRANSFORM], float(np.exp(values[SCALE][0]))
        if values[OFFSET][0] != self.pairs.offset_s:
            self.pairs = replace(self.pairs, offset_s=float(values[OFFSET][0]))
        self._terms = terms = PoseResiduals.of(self.pairs, transform, scale, self.errors, self._velocity)
        by_scale = terms.by_hand.scale
        if self._smooths:
            travel = motions_of(terms.predicted, self._seconds, self.linked, smooth=True)[0]
            by_scale = np.pad(travel, ((0, 0), (0, 3)))[:, :, None]
        by_offset = -terms.of_errors(self._velocity[:, :, None])
        self._by_hand = np.dstack([terms.by_hand.transform, by_scale, by_offset])
        self._by_eye = np.dstack([terms.by_eye.transform, terms.by_eye.scale])
        self._by_pose_noise = np.dstack(list(terms.pose_noise.values()))
        self._by_process_noise = np.dstack(list(terms.process_noise.values()))
        self._by_process_noise[~self.linked] = 0.0

    def _weigh(self) -> None:
        """Build the residuals' covariance from the present noise."""
        self.pose_covariances = self.pose_noise.covariances(self._by_pose_noise)
        self.process_covariances: Array = np.zeros((len(self._seconds), 6, 6))
        if self.drifts:
            self.process_covariances = self.process_noise.covariances(self._by_process_noise)
        floor = noise_floor(self.pose_covariances, self.process_covariances, int(self.linked.sum()))
        self.sample_covariances = self.pose_covariances + floor
        self._covariance = StepCovariance(
            self._terms.by_hand.transition, self.linked, self.sample_covariances, self.process_covariances
        )

    def _lever_arm_bias(self, whitened: Array) -> Array:
        """Return the gradient that the hand's rotation noise causes by being in Jacobian and residual."""
        weighted = self._covariance.factor.weigh(whitened)[:, :, 0]
        errors = self.pose_noise.share("hand", self._by_pose_noise, self._covariance.per_sample(weighted))
        drift = np.zeros_like(weighted)
        if self.drifts:
            drift = self.process_noise.share("hand", self._by_process_noise, weighted)
        along_eye = self._terms.lever_arm_bias(errors[:, 3:], drift[:, 3:], weighted[:, :3])
        return np.append(quaternion.rotate(self._values[TRANSFORM].rotation_xyzw, along_eye), np.zeros(3))

    def update(self, update: Update) -> None:
        covariance = self._covariance
        weighed = covariance.factor.weigh(np.dstack([update.basis, update.residuals]))
        self._basis, weighted = np.ascontiguousarray(weighed[:, :, :-1]), weighed[:, :, -1]
        self._per_pose = covariance.per_sample(weighted)
        self.errors = apply(covariance.errors, self._per_pose)
        if update.final:
            return
        self._updates += 1
        expected_per_pose, expected = covariance.expected(self._basis)
        self.pose_noise.learn(self._by_pose_noise, self.pose_covariances, self._per_pose, expected_per_pose)
        if self.drifts:
            self.process_noise.learn(self._by_process_noise, self.process_covariances, weighted, expected)
        elif self._updates == _DRIFT_TEST_UPDATE and drifts_faintly(
            self.errors, weighted, expected, self._seconds
        ):
            self.drifts, self._updates_needed = True, self._updates + _NOISE_UPDATES

    def lasting_errors(self, transform: Pose, scale: float) -> LastingErrors:
        hand, eye = self.pairs.poses[0] @ transform, scaled(self.pairs.poses[1], scale)
        motions = (motions_of(poses, self._seconds, self.linked, self._smooths) for poses in (hand, eye))
        whitened = self._covariance.whiten(*(lasting_jacobians(*motion, eye) for motion in motions))
        by_hand, by_eye = (jacobian.reshape(-1, len(IS_SLANT)) for jacobian in whitened)
        cleaner, noisier = (by_eye, by_hand) if self._eye_is_cleaner else (by_hand, by_eye)
        return LastingErrors(cleaner, noisier, IS_SLANT & self.drifts)

    def leave_one_out(self) -> Array:
        """Return each pose's error as predicted by a fit to all the others."""
        expected = self._covariance.expected(self._basis)[0]
        return apply(np.linalg.pinv(expected, hermitian=True), self._per_pose)


def _volume(jacobian: Array) -> float:
    """Return the log of the volume that a whitened Jacobian of the transform spans. Noise adds to it."""
    rows = np.vstack([jacobian.reshape(-1, 6) * IGNORANCE, np.eye(6)])
    return float(np.linalg.slogdet(np.linalg.qr(rows, mode="r"))[1])
