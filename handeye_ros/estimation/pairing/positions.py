"""Positions, cleaned and put beside a stream of poses."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from handeye_ros.estimation.pairing.mixed import MixedStreams, changes, split
from handeye_ros.estimation.pairing.pairs import Pairs
from handeye_ros.estimation.task import Task
from handeye_ros.geometry import Array, Pose, Positions, Trajectory
from handeye_ros.geometry.validity import LARGEST


@dataclass(frozen=True, eq=False)
class PointStreams:
    mixed: MixedStreams
    positions: Positions

    @classmethod
    def of(cls, task: Task) -> PointStreams:
        poses, given = split(task)
        assert isinstance(given, Positions)
        valid = np.flatnonzero(np.isfinite(given.stamps) & (np.abs(given.points) < LARGEST).all(axis=1))
        first = np.unique(given.stamps[valid], return_index=True)[1]
        task.rejected.update(invalid=len(given) - len(valid), duplicate_stamp=len(valid) - len(first))
        positions = given[valid[first]]
        positions = positions[changes(positions.points, "positions", task.rejected)]
        points = positions.points * (task.options.eye_scale if given is task.eye else 1.0)
        track = Trajectory(positions.stamps, Pose(points, np.tile([0.0, 0.0, 0.0, 1.0], (len(points), 1))))
        return cls(MixedStreams.of(poses, track, task), positions)

    def reported(self, pairs: Pairs) -> Array | None:
        """Return a root of the covariance that the sensor states for each pair, relative to the usual one."""
        if (covariances := self.positions.covariances) is None:
            return None
        variances = np.einsum("kii->k", covariances)
        stated = np.isfinite(covariances).all(axis=(1, 2)) & (variances > 0)
        if not stated.any():
            return None
        # A fix that states nothing counts as the worst that does.
        stamps, worst = self.positions.stamps, np.where(stated, variances, 0).argmax()
        times = pairs.stamps - pairs.offset_s + pairs.streams.origin_s
        nearest = np.interp(times, stamps, np.arange(len(stamps))).round().astype(int)
        sizes, axes = np.linalg.eigh(covariances[np.where(stated[nearest], nearest, worst)])
        sizes = np.maximum(sizes, 0)
        return (axes * np.sqrt(sizes / np.median(sizes.mean(axis=1)))[:, None]) @ axes.swapaxes(1, 2)
