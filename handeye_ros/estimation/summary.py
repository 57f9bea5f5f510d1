"""What a fit says beside the transform: the counterpart, the noise and the data for plots."""

from __future__ import annotations

from typing import Any

import numpy as np

from handeye_ros.estimation.cleaning import lengths
from handeye_ros.estimation.pairing import Pairs
from handeye_ros.estimation.refinement import Fit
from handeye_ros.estimation.result import Details
from handeye_ros.estimation.uncertainty import sigma_history
from handeye_ros.geometry import Array, Pose, quaternion
from handeye_ros.geometry.pose import difference, scaled


def _mean(poses: Pose) -> Pose:
    return Pose(poses.translation.mean(axis=0), quaternion.mean(poses.rotation_xyzw))


def _alignment(hand: Pose, eye: Pose) -> Pose:
    """Return the one alignment of the worlds that best carries the `eye` poses onto the `hand` poses."""
    rotation = quaternion.mean((hand @ eye.inverse()).rotation_xyzw)
    return Pose((hand.translation - quaternion.rotate(rotation, eye.translation)).mean(axis=0), rotation)


def counterpart_of(fit: Fit, transform: Pose) -> Pose | None:
    """Return the fixed transform between the two worlds, or None if they drift or jump."""
    if fit.drift_noise or not fit.linked.all():
        return None
    hand = fit.pairs.poses[0]
    return _alignment(hand @ transform, fit.alignment.inverse() @ hand @ fit.transform)


def noise_of(fit: Fit) -> dict[str, Any]:
    """Return the deviations along the eye's axes: per pose, and of the drift over one second."""
    pose = np.sqrt(np.median(np.einsum("kii->ki", fit.pose_covariances), axis=0))
    rates = np.einsum("kii->ki", fit.drift_covariances) / np.diff(fit.pairs.stamps)[:, None]
    drift = np.sqrt(np.median(rates, axis=0))
    return {
        "pose_m": pose[:3].tolist(),
        "pose_deg": np.degrees(pose[3:]).tolist(),
        "drift_m": drift[:3].tolist(),
        "drift_deg": np.degrees(drift[3:]).tolist(),
    }


def details_of(
    pairs: Pairs, transform: Pose, scale: float, fit: Fit | None, covariance: Array | None
) -> Details:
    """Without a `fit`, one alignment serves every pair and nothing is known of the uncertainty."""
    if fit is not None:
        pairs = Pairs(pairs.streams, pairs.rows, fit.pairs.offset_s)
    hand, eye = pairs.poses[0], scaled(pairs.poses[1], scale)
    if fit is None or covariance is None:
        alignment = _alignment(hand @ transform, eye)[None][np.zeros(len(pairs), dtype=int)]
        inlier, sigma = np.ones(len(pairs), dtype=bool), np.tile([10.0, np.pi], (len(pairs), 1))
    else:
        latest = np.maximum(np.searchsorted(fit.pairs.rows, pairs.rows, side="right") - 1, 0)
        fitted = fit.pairs.poses[0]
        alignment = (fitted @ transform @ (fitted @ fit.transform).inverse() @ fit.alignment)[latest]
        inlier, sigma = np.isin(pairs.rows, fit.pairs.rows), sigma_history(fit, covariance)[latest]
    # Under drift a pair's own alignment absorbs its miss, so each is judged by the one before.
    before = alignment[np.maximum(np.arange(len(pairs)) - 1, 0)]
    residual = lengths(difference(hand @ transform, before @ eye))
    stamps = pairs.stamps + pairs.streams.origin_s
    return Details(stamps, hand, eye, alignment, residual[:, 0], np.degrees(residual[:, 1]), inlier, sigma)
