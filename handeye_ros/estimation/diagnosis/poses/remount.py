"""Finds a change of the mount within one recording, which a single transform would blur."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from handeye_ros.estimation.initial.consensus import Consensus, find_consensus, typical
from handeye_ros.estimation.initial.motions import QUICK_MOTIONS, Motions, choose_motions
from handeye_ros.estimation.initial.poses import FITS, InitialEstimate
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.refinement.pose_fit import fit_pairs
from handeye_ros.estimation.uncertainty.covariance import noise_covariance, separation, tolerances
from handeye_ros.geometry import Array, Indices, Pose, quaternion
from handeye_ros.geometry.pose import difference, scaled
from handeye_ros.solvers import solve_ax_xb

_FEWEST = 8  # pairs on either side; fewer can fit a transform of their own by chance
_END, _FEWEST_AT_END = 1 / 8, 10  # the share and number of motions that stand for an end of the recording
_MOSTLY = 0.75  # of an end's motions: if fewer agree with the whole, that end may have a mount of its own
_MOST_PAIRS = 1500  # fitted on either side; more show no move beyond the tolerance
_SHORTEST_S = 4.0  # and so can a shorter stretch of a stream
_PREFERENCE = 2.0  # by which each side must fit its own transform better than the other's
_SIGNIFICANT = 8.0  # standard deviations; real halves differ by several, from errors that last
_TOLERANCES = 1.5  # a smaller move leaves one transform within tolerance of both sides
_WANDERING_SCALE = 2.5  # an unknown scale also wanders, which looks like a change of the lever arm
_OPEN_TURN = np.radians(10)  # beyond this deviation, a linear covariance no longer describes the arc


@dataclass(frozen=True, eq=False)
class Remount:
    """`at` is seconds from the first pair, or a row. `size` is a distance and an angle."""

    at: float
    size: Array


def observed_shift(first: Pose, second: Pose, covariance: Array) -> Array:
    """Return `first` less `second`, with zeros for what a rotation that is left open can explain.

    `covariance` is that of the difference. About an open axis the sensor may lie anywhere on a circle,
    either way up, so only the tilt of that axis is compared.
    """
    variances, axes = np.linalg.eigh(covariance[3:6, 3:6])
    shift = difference(first, second)
    if variances[2] < _OPEN_TURN**2:
        return shift
    if variances[1] >= _OPEN_TURN**2:
        return np.zeros(6)
    axis = axes[:, 2]
    turned = quaternion.rotate(quaternion.from_rotvec(shift[3:]), axis)
    return np.concatenate([np.zeros(3), np.cross(axis, turned) * np.sign(axis @ turned)])


def _own_transform(motions: Motions, rows: Indices, consensus: Consensus) -> Pose:
    """Fit these motions alone. Where the consensus has told their outliers, no sampling is needed."""
    agreeing = consensus.agreeing[rows]
    if agreeing.mean() < _MOSTLY:
        return find_consensus(motions[rows]).transform
    own = motions[rows[agreeing]]
    return solve_ax_xb(own.hand, own.eye, alpha=consensus.alpha).transform


def _likely_split(consensus: Consensus, count: int, preference: Array) -> int | None:
    """Fit both ends of the recording, and return the pair where the motions change allegiance."""
    every = consensus.motions
    motions = Motions(every.hand, scaled(every.eye, consensus.scale), every.start, every.end)
    early, late = np.argsort(motions.end), np.argsort(-motions.start)
    count_at_end = max(int(_END * len(motions)), _FEWEST_AT_END)
    ends = [_own_transform(motions, order[:count_at_end], consensus) for order in (early, late)]
    residuals = np.array([motions.residuals(end) for end in ends])
    level = typical(residuals.min(axis=0))
    costs = np.log1p(((residuals / level) ** 2).sum(axis=2))
    split = int(np.cumsum(costs[0] - costs[1]).argmin()) + 1
    row = int(motions.start[split - 1] + motions.end[split - 1]) // 2
    sides = motions.end <= row, motions.start > row
    if min(row, count - row) < _FEWEST or not all(side.any() for side in sides):
        return None
    for side, (own, other) in zip(sides, (residuals, residuals[::-1]), strict=True):
        if (typical(other[side]) < preference * typical(own[side])).all():
            return None
    return row


def find_remount(initial: InitialEstimate, options: Options) -> Remount | None:
    """Calibrate on each side of the likeliest split, and report two answers that clearly differ."""
    pairs = initial.pairs
    preference = _PREFERENCE * np.array([_WANDERING_SCALE if options.estimate_scale else 1.0, 1.0])
    if len(pairs) < 2 * _FEWEST or (row := _likely_split(initial.consensus, len(pairs), preference)) is None:
        return None
    at = pairs.stamps[row] - pairs.stamps[0]
    if pairs.streams.continuous and min(at, np.ptp(pairs.stamps) - at) < _SHORTEST_S:
        return None
    fits = []
    for side in np.split(np.arange(len(pairs)), [row]):
        part = pairs[side[:: len(side) // _MOST_PAIRS + 1]]
        if len(motions := choose_motions(part, QUICK_MOTIONS)) < 2:
            return None
        consensus = find_consensus(motions, estimate_scale=options.estimate_scale)
        if consensus.misfit > FITS:
            return None
        fits.append(fit_pairs(part, consensus, options))
    covariance = (noise_covariance(fits[0]) + noise_covariance(fits[1]))[:6, :6]
    shift = observed_shift(fits[1].transform, fits[0].transform, covariance)
    size, sigmas = separation(shift, covariance, _SIGNIFICANT, np.zeros(2))
    if not ((size > _TOLERANCES * tolerances(options)) & (sigmas > _SIGNIFICANT)).any():
        return None
    size = separation(shift, covariance, _SIGNIFICANT, tolerances(options))[0]
    return Remount(float(at if pairs.streams.stamped else pairs.stamps[row]), size)
