"""Maximum likelihood: the transform, clock offset, scale and noise that explain the pairs best."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from handeye_ros.estimation.banded import BlockTridiagonal, transposed
from handeye_ros.estimation.cleaning import lengths
from handeye_ros.estimation.consensus import ROUNDING, Consensus
from handeye_ros.estimation.continuity import find_chain
from handeye_ros.estimation.information import IGNORANCE, Information
from handeye_ros.estimation.model import (
    OFFSET,
    SCALE,
    Linearisation,
    apply,
    first_guess,
    linearise,
    slopes_of,
    steadying,
)
from handeye_ros.estimation.noise import Mixture
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pairing import Pairs
from handeye_ros.geometry import Array, Indices, Mask, Pose
from handeye_ros.geometry.pose import adjoint, as_tangent, from_tangent, relative_motions, screw

_MIN_ROUNDS, _MAX_ROUNDS = 8, 20
_SETTLED = 0.1  # standard deviations per round
_DRIFT_EVIDENCE = 3.0  # white noise alone scores 1, and exceeds this about once in 200
_DRIFT_TEST_ROUND = 4
_DRIFT_TAILS = 10.0  # large slips are cut as jumps; the rest are corrections that count
_BRIEF_S = 0.5  # errors that stop growing within this time are noise, not drift


@dataclass(frozen=True, eq=False)
class Fit:
    """The refined estimate, with the whitened least-squares problem at it."""

    pairs: Pairs
    linked: Mask
    transform: Pose
    scale: float
    free: Indices
    alignment: Pose
    errors: Array
    pose_noise: Mixture
    drift_noise: Mixture | None
    pose_covariances: Array
    drift_covariances: Array
    misses: Array  # (N - 1, 6)
    slopes: Array  # (N - 1, 6, 8)
    eye_slopes: Array
    information: Information

    @property
    def motions(self) -> int:
        return int(self.linked.sum())


def _stacked(levers: dict[str, Array]) -> Array:
    return np.concatenate(list(levers.values()), axis=2)


def _with_floor(covariances: Array, others: Array) -> Array:
    """Keep every direction slightly noisy: planar odometry reports a height with no error at all."""
    level = np.median(np.einsum("kii->ki", covariances)[1:] + np.einsum("kii->ki", others), axis=0)
    shift, turn = level.reshape(2, 3).mean(axis=1)
    floor = 1e-4 * np.array([shift + 1e-2 * turn, turn + 1e-4 * shift]) + (ROUNDING / 10) ** 2
    return covariances + np.diag(np.repeat(floor, 3))


def _factor(carry: Array, linked: Mask, poses: Array, drift: Array) -> BlockTridiagonal:
    carried = carry @ poses[:-1]
    diagonal = poses[1:] + carried @ transposed(carry) + drift
    diagonal[~linked] = np.eye(6)
    return BlockTridiagonal(diagonal, -carried[1:] * linked[:-1, None, None])


def _per_pose(carry: Array, linked: Mask, pull: Array) -> Array:
    """Gather the weighted misses of the two motions that touch each pose."""
    gathered = np.zeros((len(pull) + 1, 6))
    gathered[1:] = pull * linked[:, None]
    gathered[:-1] -= np.einsum("kij,ki->kj", carry, pull)
    return gathered


def _expected(
    factor: BlockTridiagonal, model: Linearisation, linked: Mask, spent: Array
) -> tuple[Array, Array]:
    """Return the expected outer products of the pulls per pose and per motion, less what the fit absorbs."""
    own, right = factor.inverse_blocks()
    spent_across = transposed(spent)
    own = (own - spent @ spent_across) * linked[:, None, None]
    cross = (right - spent[:-1] @ spent_across[1:]) @ model.carry[1:]
    per_pose = np.zeros((len(own) + 1, 6, 6))
    per_pose[1:] = own
    per_pose[:-1] += transposed(model.carry) @ own @ model.carry
    per_pose[1:-1] -= cross + cross.swapaxes(1, 2)
    return per_pose, own


def _drift_evidence(pull: Array, expected: Array, seconds: Array) -> float:
    """The score test for drift: how hard the residuals lean on it, against chance."""
    seen, due = seconds @ pull**2, seconds @ np.einsum("kii->ki", expected)
    return float((seen / np.maximum(due, 1e-300)).reshape(2, 3).mean(axis=1).max())


def _keeps_growing(errors: Array, brief: int) -> bool:
    """Whether the errors stray much further over the recording than over `brief` samples.

    Errors that level off, like a lens's, are better averaged over long baselines than tracked as drift.
    """
    total = np.median(lengths(errors), axis=0) ** 2
    white, short = (np.median(lengths(errors[n:] - errors[:-n]), axis=0) ** 2 / 2 for n in (1, brief))
    # A random walk scores len(errors) / (3 * brief).
    needed = np.clip(len(errors) / (20 * brief), 2, 6)
    return bool(((total - white > needed * (short - white)) & (total > 1.2 * white)).any())


def _slopes_without_noise(pairs: Pairs, transform: Pose, hand_errors: Array, hand_slips: Array) -> Array:
    """The slopes at the hand's motion less its own estimated noise, which would bias the lever arm."""
    cleaned = pairs.poses[0] @ transform @ from_tangent(hand_errors)
    motion = relative_motions(cleaned, slice(-1), slice(1, None)) @ from_tangent(hand_slips)
    return slopes_of(motion, adjoint(motion.inverse()), transform)


def refine(pairs: Pairs, rough: Consensus, options: Options) -> Fit:
    """Alternate a Gauss-Newton step with an update of the noise, from the global solver's answer."""
    chain = find_chain(pairs, rough)
    estimate_offset = pairs.streams.continuous and options.time_offset_s is None
    pairs, linked, transform, scale = pairs[chain.kept], chain.linked, rough.transform, rough.scale
    free = np.flatnonzero([True] * 6 + [estimate_offset, options.estimate_scale])
    first_offset_s, seconds = pairs.offset_s, np.diff(pairs.stamps)
    velocity = pairs.velocities(transform, scale)
    errors: Array = np.zeros((len(pairs), 6))
    model = linearise(pairs, linked, transform, scale, errors, velocity)

    variances = chain.levels**2 / 2.4  # the median length of a 3-vector is 1.54 deviations
    pose_noise = Mixture(first_guess(model.pose_levers, variances[0] / 2), np.ones(len(pairs)))
    rate = (variances / chain.lags[:, None]).min(axis=0) / np.median(seconds)
    drift_guess = Mixture(first_guess(model.drift_levers, rate), np.ones(len(seconds)), _DRIFT_TAILS)
    brief = int(np.clip(_BRIEF_S / np.median(seconds), 1, max(len(pairs) / 30, 1)))
    brief_level = np.array([np.interp(brief, chain.lags, level) for level in chain.levels.T])
    drift_noise = drift_guess if (chain.levels[-1] > 2.5 * brief_level).any() else None

    last_round = _MIN_ROUNDS
    for round_ in range(1, _MAX_ROUNDS + 1):
        pose_levers, drift_levers = _stacked(model.pose_levers), _stacked(model.drift_levers)
        drift = drift_noise.covariances(drift_levers) if drift_noise else np.zeros((len(seconds), 6, 6))
        poses = pose_noise.covariances(pose_levers)
        if drift_noise and np.median(seconds) < _BRIEF_S / 4:
            model.slopes[:, :3, SCALE] += steadying(pairs, linked, transform)
        factor = _factor(model.carry, linked, _with_floor(poses, drift), drift)
        white = factor.whiten(
            np.concatenate([model.slopes, model.eye_slopes, model.miss[:, :, None]], axis=2)
        )
        slopes, eye_slopes, misses = white[:, :, :8], white[:, :, 8:16], white[:, :, 16]
        information = Information.of(slopes.reshape(-1, 8), eye_slopes.reshape(-1, 8), free)

        # Noise is learnt from what no choice of the unknowns could explain.
        basis = (slopes.reshape(-1, 8) @ information.directions[:, information.real > 0]).reshape(
            len(seconds), 6, -1
        )
        explained = np.einsum("kij,ki->j", basis, misses)
        weighed = factor.weigh(np.concatenate([basis, misses[:, :, None]], axis=2))
        spent, whole_pull = np.ascontiguousarray(weighed[:, :, :-1]), weighed[:, :, -1]
        pull = whole_pull - spent @ explained
        pose_pull = _per_pose(model.carry, linked, pull)

        hand_errors = pose_noise.share("hand", pose_levers, pose_pull)
        hand_slips = drift_noise.share("hand", drift_levers, pull) if drift_noise else np.zeros_like(pull)
        bias = (_slopes_without_noise(pairs, transform, hand_errors, hand_slips) - model.slopes)[:, :, :3]
        gradient = np.einsum("kij,ki->j", slopes, misses)
        gradient[:3] += np.einsum("kij,ki->j", bias, whole_pull)
        position = np.array(
            [*as_tangent(transform), pairs.offset_s - first_offset_s, np.log(scale / rough.scale)]
        )
        step = information.step(gradient, position)
        step /= max(1.0, np.abs(step / IGNORANCE)[3:].max() / 0.3)

        transform = screw(transform, step[:6])
        pairs = replace(pairs, offset_s=pairs.offset_s + float(step[OFFSET])) if estimate_offset else pairs
        scale *= float(np.exp(step[SCALE]))
        errors = apply(_with_floor(poses, drift), pose_pull)
        model_before, model = model, linearise(pairs, linked, transform, scale, errors, velocity)
        settled = (np.abs(step) <= _SETTLED * np.sqrt(np.diag(information.covariance)) + 1e-12).all()
        if round_ == _MAX_ROUNDS or (round_ >= last_round and settled):
            break

        pose_expected, expected = _expected(factor, model_before, linked, spent)
        pose_noise.learn(pose_levers, poses, pose_pull, pose_expected)
        if drift_noise:
            drift_noise.learn(drift_levers, drift, pull, expected)
        elif round_ == _DRIFT_TEST_ROUND:
            evident = _drift_evidence(pull, expected, seconds) > _DRIFT_EVIDENCE
            if evident and _keeps_growing(errors, brief):
                drift_noise, last_round = drift_guess, round_ + _MIN_ROUNDS
    misses = misses - slopes @ step
    return Fit(
        pairs, linked, transform, scale, free, model.alignment, errors, pose_noise, drift_noise,
        poses, drift, misses, slopes, eye_slopes, information,
    )  # fmt: skip
