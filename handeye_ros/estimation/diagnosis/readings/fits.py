"""Fits the same few motions under hundreds of readings at once.

The eye's motions are never inverted, so that every residual is an error in the numbers that the eye reported
and they can be compared. Inverting the hand instead fits alike. A mirror is a negative scale.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from handeye_ros.estimation.diagnosis.readings.notations import conventions, reread
from handeye_ros.estimation.initial.consensus import ROUNDING, typical
from handeye_ros.estimation.initial.poses import InitialEstimate
from handeye_ros.estimation.task import Task
from handeye_ros.geometry import Array, Indices, Mask, Pose, Trajectory, quaternion
from handeye_ros.geometry.arrays import norm
from handeye_ros.geometry.notation import Notation
from handeye_ros.geometry.pose import difference, displace, scaled
from handeye_ros.geometry.trajectory import bracket
from handeye_ros.geometry.validity import normalised, usable
from handeye_ros.solvers import solve_ax_xb_batch

_MOTIONS = 80  # their median residual is steady to about 5%
_SAME_ANGLES = 4.0  # times the least difference of turn angles; a reading beyond it cannot fit as well
_UNLIKE = 0.1  # as a share of two angles' sum: a larger difference is simply a wrong motion
_DIGITS = 1e-3  # as such a share, what writing angles with few digits can cause
_MOST_CONVENTIONS = 150  # pairs of them. Two tables of Euler angles leave up to 144 with equal turn angles.
_ROUNDS = 3  # of reweighting
_ROTATION_FIRST = 0.05  # the weight of lengths, as a share of their size, while their scale is unknown
_EXPLAINED = 0.5  # a scale is shown if it leaves less than this share of the eye's travel
_OUTLYING = 3.0  # medians, at which a motion has a quarter of its weight


@dataclass(frozen=True, eq=False)
class Fits:
    """One row per pair of conventions, inversion and mirror. The first is the reading as given.

    The travel is what remains of each stream's translations, in one frame, once a lever arm has explained
    all it can. The two agree up to the scale.
    """

    notations: list[tuple[Notation, Notation]]
    eye_in_hand: Mask
    mirrored: Mask
    turn_misfit: Array
    hand_travel: Array  # (B, M, 3), in metres as given
    eye_travel: Array
    ratio: Array  # of the eye's travel to the hand's

    def residuals(self, ratio: Array) -> Array:
        """Return the typical distance that is left at these ratios."""
        return np.median(norm(self.eye_travel - ratio[:, None, None] * self.hand_travel), axis=1)

    @cached_property
    def shows_scale(self) -> Mask:
        """Where the streams only pivot, the travel is noise, which the smallest scale would hide best."""
        return self.residuals(self.ratio) < _EXPLAINED * self.residuals(0 * self.ratio)


def _sampled(stream: Trajectory, notations: list[Notation], times: Array, continuous: bool) -> Pose:
    """Return `(C, N)` poses at these times, or rows, under each notation."""
    rows = np.flatnonzero(usable(stream.poses) & np.isfinite(0 if stream.stamps is None else stream.stamps))
    stamps = rows.astype(float) if stream.stamps is None else stream.stamps[rows]
    stamps, first = np.unique(stamps, return_index=True)
    before = bracket(stamps, times)
    fraction = (times - stamps[before]) / (stamps[before + 1] - stamps[before])
    around = stream[rows[first[np.concatenate([before, before + 1])]]]
    read = [reread(around, notation).poses for notation in notations]
    both = normalised(Pose([poses.translation for poses in read], [poses.rotation_xyzw for poses in read]))
    start, end = both[:, : len(times)], both[:, len(times) :]
    return displace(start, difference(end, start) * (fraction if continuous else fraction.round())[:, None])


def _motions(poses: Pose) -> Pose:
    half = poses.translation.shape[1] // 2
    return poses[:, :half].inverse() @ poses[:, half:]


def _matching_angles(hand: Pose, eye: Pose) -> tuple[Indices, Indices, Mask]:
    """Return the pairs of conventions under which both streams turn alike, and in which motions."""
    ours, theirs = quaternion.angle(hand.rotation_xyzw)[:, None], quaternion.angle(eye.rotation_xyzw)[None]
    gaps, sizes = (values.reshape(-1, ours.shape[2]) for values in (np.abs(ours - theirs), ours + theirs))
    likeliest = np.minimum(gaps / (sizes + ROUNDING), _UNLIKE).mean(axis=1).argmin()
    gaps /= sizes.mean(axis=1, keepdims=True) + ROUNDING
    sound = gaps[likeliest] <= 2 * _SAME_ANGLES * typical(gaps[likeliest][:, None]) + _DIGITS
    gap = gaps[:, sound].mean(axis=1)
    order = np.argsort(gap, kind="stable")[:_MOST_CONVENTIONS]
    kept = np.union1d([0], order[gap[order] <= _SAME_ANGLES * gap.min() + _DIGITS])
    return *np.divmod(kept, theirs.shape[1]), sound


def _fit(hand: Pose, eye: Pose) -> tuple[Array, Array, Array, Array]:
    """Alternate between DQOpt for the rotation and a linear fit of lever arm and scale, robustly."""
    turned = (quaternion.as_matrix(hand.rotation_xyzw) - np.eye(3)).reshape(len(hand), -1, 3)
    weights = np.ones(hand.translation.shape[:2])
    hand_unit, eye_unit = (
        _ROTATION_FIRST / (norm(side.translation).mean(axis=1) + ROUNDING) for side in (hand, eye)
    )
    for _ in range(_ROUNDS):
        a, b = scaled(hand, hand_unit[:, None, None]), scaled(eye, eye_unit[:, None, None])  # type: ignore[arg-type]
        rotation = solve_ax_xb_batch(a, b, weights=weights).transform.rotation_xyzw[:, None]
        left = quaternion.multiply(hand.rotation_xyzw, rotation)
        right = quaternion.multiply(rotation, eye.rotation_xyzw)
        angles = quaternion.angle(quaternion.multiply(left, quaternion.conjugate(right)))

        travel = np.stack([hand.translation, quaternion.rotate(rotation, eye.translation)], axis=-1)
        travel = travel.reshape(len(hand), -1, 2)
        root = np.repeat(np.sqrt(weights), 3, axis=1)[..., None]
        travel -= turned @ (np.linalg.pinv(turned * root, rcond=ROUNDING) @ (travel * root))
        products = (travel * root).swapaxes(1, 2) @ (travel * root)
        ratio = np.maximum(products[:, 0, 1], 0.0) / (products[:, 0, 0] + ROUNDING**2)
        hand_travel, eye_travel = np.moveaxis(travel.reshape(len(hand), -1, 3, 2), -1, 0)

        residuals = np.stack([norm(eye_travel - ratio[:, None, None] * hand_travel), angles])
        level = np.median(residuals, axis=2) + ROUNDING
        weights = 1 / (1 + ((residuals / (_OUTLYING * level[..., None])) ** 2).sum(axis=0)) ** 2
        eye_unit = level[1] / level[0]
        hand_unit = eye_unit * ratio
    turns = quaternion.angle(hand.rotation_xyzw) + quaternion.angle(eye.rotation_xyzw)
    return level[1] / (turns.mean(axis=1) / 2 + ROUNDING), hand_travel, eye_travel, ratio


def fit_readings(initial: InitialEstimate, task: Task, offset_s: float) -> Fits:
    """Fit every pair of conventions that the turn angles allow, under each inversion and mirror."""
    pairs, motions, options = initial.pairs, initial.consensus.motions, task.options
    chosen = motions[np.unique(np.linspace(0, len(motions) - 1, _MOTIONS).astype(int))]
    times = pairs.stamps[np.concatenate([chosen.start, chosen.end])] + pairs.streams.origin_s
    hands, eyes = conventions(task.hand), conventions(task.eye)
    hand = _sampled(task.hand, hands, times, pairs.streams.continuous)
    eye = _motions(
        scaled(_sampled(task.eye, eyes, times - offset_s, pairs.streams.continuous), options.eye_scale)
    )
    upright, inverted = _motions(hand), _motions(hand.inverse())

    h, e, sound = _matching_angles(upright, eye)
    h, e = np.repeat(h, 4), np.repeat(e, 4)
    eye_in_hand = (np.arange(len(h)) % 2 == 1) ^ (options.setup == "eye_in_hand")
    mirrored = np.arange(len(h)) % 4 >= 2
    which, sign = eye_in_hand[:, None, None], np.where(mirrored, -1.0, 1.0)[:, None, None]
    hand = Pose(
        np.where(which, inverted.translation[h], upright.translation[h]) * sign,
        np.where(which, inverted.rotation_xyzw[h], upright.rotation_xyzw[h]),
    )
    notations = [(hands[i], eyes[k]) for i, k in zip(h, e, strict=True)]
    return Fits(notations, eye_in_hand, mirrored, *_fit(hand[:, sound], eye[e][:, sound]))
