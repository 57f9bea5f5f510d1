"""Maximum likelihood: the transform, clock offset, scale and noise that explain the pairs best."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from handeye_ros.estimation.initial.consensus import Consensus
from handeye_ros.estimation.initial.continuity import Chain, find_chain
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pairing.pairs import Pairs
from handeye_ros.estimation.refinement.drift import BRIEF_S, drifts_faintly, drifts_plainly
from handeye_ros.estimation.refinement.pose_noise import Weighting
from handeye_ros.estimation.refinement.pose_residuals import (
    OFFSET,
    SCALE,
    Linearisation,
    apply,
    first_guess,
    linearise,
    slopes_without_noise,
    steadying,
)
from handeye_ros.geometry import Array, Indices, Mask, Pose
from handeye_ros.geometry.pose import as_tangent, screw
from handeye_ros.least_squares.information import IGNORANCE, Information, is_cleaner
from handeye_ros.least_squares.variance_components import Mixture

_MIN_ROUNDS, _MAX_ROUNDS = 8, 20
_SETTLED = 0.1  # standard deviations per round
_DRIFT_TEST_ROUND = 4
_DRIFT_TAILS = 10.0  # large slips are cut as jumps; the rest are corrections that count
_LONGEST_STEP = 0.3  # as a share of ignorance


@dataclass(frozen=True, eq=False)
class Fit:
    """The refined estimate, with the whitened least-squares problem at it."""

    pairs: Pairs
    linked: Mask
    transform: Pose
    scale: float
    free: Indices
    drifts: bool
    tails: float
    alignment: Pose
    errors: Array
    pose_covariances: Array
    drift_covariances: Array
    misses: Array  # (N - 1, 6)
    slopes: Array  # (N - 1, 6, 8)
    other_slopes: Array
    slant_slopes: Array  # (N - 1, 6, 3)
    information: Information

    @property
    def motions(self) -> int:
        return int(self.linked.sum())


def _first_noise(model: Linearisation, chain: Chain, seconds: Array) -> tuple[Mixture, Mixture]:
    """Guess the noise of the poses, and of the drift should there be any."""
    variances = chain.levels**2 / 2.4  # the median length of a 3-vector is 1.54 deviations
    rate = (variances / chain.lags[:, None]).min(axis=0) / np.median(seconds)
    return (
        Mixture(first_guess(model.pose_levers, variances[0] / 2), np.ones(len(seconds) + 1), spells=True),
        Mixture(first_guess(model.drift_levers, rate), np.ones(len(seconds)), least_tails=_DRIFT_TAILS),
    )


def _stacked(levers: dict[str, Array]) -> Array:
    return np.concatenate(list(levers.values()), axis=2)


def refine(pairs: Pairs, rough: Consensus, options: Options) -> Fit:
    """Alternate a Gauss-Newton step with an update of the noise, from the global solver's answer."""
    chain = find_chain(pairs, rough)
    pairs, linked, transform, scale = pairs[chain.kept], chain.linked, rough.transform, rough.scale
    estimate_offset = pairs.streams.continuous and options.time_offset_s is None
    free = np.flatnonzero([True] * 6 + [estimate_offset, options.estimate_scale])
    first_offset_s, seconds = pairs.offset_s, np.diff(pairs.stamps)
    velocity = pairs.velocities(transform, scale)
    model = linearise(pairs, linked, transform, scale, np.zeros((len(pairs), 6)), velocity)
    pose_noise, drift_noise = _first_noise(model, chain, seconds)
    drifts, by_eye, last_round = drifts_plainly(chain, seconds), False, _MIN_ROUNDS

    for round_ in range(1, _MAX_ROUNDS + 1):
        pose_levers, drift_levers = _stacked(model.pose_levers), _stacked(model.drift_levers)
        poses = pose_noise.covariances(pose_levers)
        drift = drift_noise.covariances(drift_levers) if drifts else np.zeros((len(seconds), 6, 6))
        if drifts and np.median(seconds) < BRIEF_S / 4:
            model.slopes[:, :3, SCALE] += steadying(pairs, linked, transform)
        weighting = Weighting(model.carry, linked, poses, drift)
        white = weighting.factor.whiten(np.dstack([model.slopes, model.eye_slopes, model.miss]))
        slopes, other_slopes, misses = white[:, :, :8], white[:, :, 8:16], white[:, :, 16]
        # Noise in the slopes biases the fit, so the cleaner stream gives them.
        if by_eye := by_eye or is_cleaner(other_slopes, slopes):
            slopes, other_slopes = other_slopes, slopes
        information = Information.of(slopes.reshape(-1, 8), other_slopes.reshape(-1, 8), free)

        # Noise is learnt from what no choice of the unknowns could explain.
        basis = (slopes.reshape(-1, 8) @ information.known).reshape(len(seconds), 6, -1)
        weighed = weighting.factor.weigh(np.dstack([basis, misses]))
        spent, whole_pull = np.ascontiguousarray(weighed[:, :, :-1]), weighed[:, :, -1]
        pull = whole_pull - spent @ np.einsum("kij,ki->j", basis, misses)
        pose_pull = weighting.per_pose(pull)

        gradient = np.einsum("kij,ki->j", slopes, misses)
        if not by_eye:
            hand_errors = pose_noise.share("hand", pose_levers, pose_pull)
            hand_slips = drift_noise.share("hand", drift_levers, pull) if drifts else np.zeros_like(pull)
            bias = slopes_without_noise(pairs, transform, hand_errors, hand_slips) - model.slopes
            gradient[:3] += np.einsum("kij,ki->j", bias[:, :, :3], whole_pull)
        position = [*as_tangent(transform), pairs.offset_s - first_offset_s, np.log(scale / rough.scale)]
        step = information.step(gradient, np.array(position))
        step /= max(1.0, np.abs(step / IGNORANCE)[3:].max() / _LONGEST_STEP)

        transform, scale = screw(transform, step[:6]), scale * float(np.exp(step[SCALE]))
        pairs = replace(pairs, offset_s=pairs.offset_s + float(step[OFFSET])) if estimate_offset else pairs
        errors = apply(weighting.poses, pose_pull)
        solved, model = model, linearise(pairs, linked, transform, scale, errors, velocity)
        settled = (np.abs(step) <= _SETTLED * np.sqrt(np.diag(information.covariance)) + 1e-12).all()
        if round_ == _MAX_ROUNDS or (round_ >= last_round and settled):
            break

        pose_expected, expected = weighting.expected(spent)
        pose_noise.learn(pose_levers, poses, pose_pull, pose_expected)
        if drifts:
            drift_noise.learn(drift_levers, drift, pull, expected)
        elif round_ == _DRIFT_TEST_ROUND and drifts_faintly(errors, pull, expected, seconds):
            drifts, last_round = True, round_ + _MIN_ROUNDS
    return Fit(
        pairs, linked, transform, scale, free, drifts, pose_noise.tails, model.alignment, errors,
        poses, drift, misses - slopes @ step, slopes, other_slopes,
        weighting.factor.whiten(solved.slant_slopes), information,
    )  # fmt: skip
