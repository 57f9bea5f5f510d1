"""Repairs and rejections that need only one stream."""

from collections import Counter
from dataclasses import replace

import numpy as np
from scipy.ndimage import percentile_filter

from handeye_ros.geometry import Array, Mask, Pose, Trajectory
from handeye_ros.geometry.pose import steps
from handeye_ros.geometry.trajectory import PERIOD_QUANTILE
from handeye_ros.geometry.validity import normalised, usable

STILL = np.array([0.01, np.radians(1.0)])  # m and rad; less than this is not motion
_NEIGHBOURS = 4  # on each side: among so many, a sound pose finds another even where half are bad
_WINDOW = 21  # samples over which the usual step is taken: about a second of video
_USUAL = 0.3  # the quantile of the steps that is usual; a low one, because half the poses may be bad
_SPIKE = 8.0  # times the usual step, which no body's speed gains within that window


def clean(stream: Trajectory, rejected: Counter[str]) -> Trajectory:
    """Return the usable poses of a stamped stream, sorted, one per stamp."""
    assert stream.stamps is not None
    valid = np.flatnonzero(usable(stream.poses) & np.isfinite(stream.stamps))
    first = np.unique(stream.stamps[valid], return_index=True)[1]
    rejected.update(invalid=len(stream) - len(valid), duplicate_stamp=len(valid) - len(first))
    kept = stream[valid[first]]
    return replace(kept, poses=normalised(kept.poses))


def spikes(stamps: Array, poses: Pose) -> Mask:
    """Mark the poses of a continuous stream that lie far from all their neighbours.

    A spike would spoil both intervals around it when interpolated, and hide the clock offset.
    """
    if len(poses) <= 4 * _NEIGHBOURS:
        return np.zeros(len(poses), dtype=bool)
    nearest, period = np.full((len(poses), 2), np.inf), np.quantile(np.diff(stamps), PERIOD_QUANTILE)
    across = nearest.copy()
    for lag in range(1, _NEIGHBOURS + 1):
        across[lag:-lag] = np.minimum(across[lag:-lag], steps(poses, 2 * lag))
        distance = steps(poses, lag) / np.maximum((stamps[lag:] - stamps[:-lag]) / (lag * period), 1)[:, None]
        nearest[lag:] = np.minimum(nearest[lag:], distance)
        nearest[:-lag] = np.minimum(nearest[:-lag], distance)
    nearby = np.column_stack([percentile_filter(column, 100 * _USUAL, _WINDOW) for column in nearest.T])
    usual = np.maximum(nearby, np.quantile(nearest, _USUAL, axis=0))  # the floor spares a start from rest
    # In a short move between two rests, the poses to either side are further apart than from the middle one.
    passing = np.isfinite(across) & (across > nearest)
    return ((nearest > _SPIKE * usual + STILL) & ~passing).any(axis=1)
