"""Repairs and rejections that need only one stream."""

from collections import Counter
from dataclasses import replace

import numpy as np
from scipy.ndimage import percentile_filter

from handeye_ros.geometry import Array, Mask, Pose, Trajectory
from handeye_ros.geometry.pose import steps
from handeye_ros.geometry.validity import normalised, usable

STILL = np.array([0.01, np.radians(1.0)])  # less than this is not motion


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
    reach = 4
    if len(poses) <= 4 * reach:
        return np.zeros(len(poses), dtype=bool)
    nearest, period = np.full((len(poses), 2), np.inf), np.quantile(np.diff(stamps), 0.6)
    for lag in range(1, reach + 1):
        distance = steps(poses, lag) / np.maximum((stamps[lag:] - stamps[:-lag]) / (lag * period), 1)[:, None]
        nearest[lag:] = np.minimum(nearest[lag:], distance)
        nearest[:-lag] = np.minimum(nearest[:-lag], distance)
    # Low quantiles, because half the poses may be bad. The floor spares a start from rest.
    usual = np.maximum(percentile_filter(nearest, 30, size=(21, 1)), np.quantile(nearest, 0.3, axis=0))
    return (nearest > 8 * usual + STILL).any(axis=1)
