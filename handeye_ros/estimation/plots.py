"""The fit, pair by pair, as the report draws it."""

from __future__ import annotations

import numpy as np

from handeye_ros.estimation.initial.consensus import Consensus
from handeye_ros.estimation.pairing.pairs import Pairs
from handeye_ros.estimation.refinement.fit import IGNORANCE
from handeye_ros.estimation.refinement.pose_fit import PoseFit
from handeye_ros.estimation.result import Details
from handeye_ros.estimation.uncertainty.covariance import sigma_history
from handeye_ros.estimation.uncertainty.estimate import Estimate
from handeye_ros.geometry import Array, Mask, Pose
from handeye_ros.geometry.pose import align, difference, lengths, scaled


def details_of_misfit(pairs: Pairs, consensus: Consensus) -> Details:
    """One alignment serves every pair, and nothing is known of the uncertainty."""
    transform, scale, count = consensus.transform, consensus.scale, len(pairs)
    alignment = align(pairs.poses[0] @ transform, scaled(pairs.poses[1], scale))[None][np.zeros(count, int)]
    return _details(
        pairs, transform, scale, alignment, np.ones(count, bool), np.tile(IGNORANCE[2:4], (count, 1))
    )


def details_of_fit(fit: PoseFit, estimate: Estimate) -> Details:
    pairs, hand, transform = fit.offered, fit.pairs.poses[0], estimate.transform
    latest = np.maximum(np.searchsorted(fit.pairs.rows, pairs.rows, side="right") - 1, 0)
    alignment = (hand @ transform @ (hand @ fit.transform).inverse() @ fit.alignment)[latest]
    sigma = sigma_history(fit.solution, estimate.data_covariance)[latest]
    return _details(pairs, transform, estimate.scale, alignment, np.isin(pairs.rows, fit.pairs.rows), sigma)


def _details(
    pairs: Pairs, transform: Pose, scale: float, alignment: Pose, inlier: Mask, sigma: Array
) -> Details:
    hand, eye = pairs.poses[0], scaled(pairs.poses[1], scale)
    # Under drift a pair's own alignment absorbs its residual, so each is judged by the one before.
    before = alignment[np.maximum(np.arange(len(pairs)) - 1, 0)]
    residual = lengths(difference(hand @ transform, before @ eye))
    stamps = pairs.stamps + pairs.streams.origin_s
    return Details(stamps, hand, eye, alignment, residual[:, 0], np.degrees(residual[:, 1]), inlier, sigma)
