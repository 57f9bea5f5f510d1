"""The samples of one stream, stored compactly."""

from __future__ import annotations

from array import array
from collections.abc import Iterable

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.formats.sources import Sample
from handeye_ros.formats.text import log
from handeye_ros.geometry import Array, ImuReadings, Indices, Mask, Pose, Positions, Trajectory, validity

_LATEST_MESSAGE_S = 2.0  # delivery out of order explains no more


class SampleStore:
    """Holds eight bytes for each number of the samples between one pair of frames."""

    def __init__(self, samples: Iterable[Sample] = ()) -> None:
        self.frames = ("", "")
        self._stamps, self._values = array("d"), array("d")
        for sample in samples:
            self.add(sample)

    def __len__(self) -> int:
        return len(self._stamps)

    def add(self, sample: Sample) -> None:
        self._stamps.append(sample.stamp)
        self._values.extend(sample.values)
        self.frames = sample.parent, sample.child

    @property
    def stamps(self) -> Array:
        return np.frombuffer(self._stamps)

    @property
    def values(self) -> Array:
        return np.frombuffer(self._values).reshape(len(self), -1)

    def moves(self) -> bool:
        return bool((self.values != self.values[0]).any())

    def trajectory(self, name: str) -> Trajectory:
        """Return the valid samples in order of their stamps. `name` is for messages."""
        poses = Pose(self.values[:, :3], self.values[:, 3:])
        rows = self._order(name, validity.usable(poses), "pose")
        return Trajectory(self.stamps[rows], validity.normalised(poses[rows]), *self.frames)

    def imu_readings(self, name: str) -> ImuReadings:
        rows = self._order(name, self._finite(), "reading")
        return ImuReadings(self.stamps[rows], self.values[rows, :3], self.values[rows, 3:], *self.frames)

    def positions(self, name: str) -> Positions:
        rows = self._order(name, self._finite(), "position")
        covariances = self.values[rows, 3:].reshape(-1, 3, 3) if self.values.shape[1] > 3 else None
        return Positions(self.stamps[rows], self.values[rows, :3], *self.frames, covariances)

    def _finite(self) -> Mask:
        return np.abs(self.values).max(axis=1) < validity.LARGEST

    def _order(self, name: str, valid: Mask, noun: str) -> Indices:
        rows = np.flatnonzero(valid & (np.abs(self.stamps) < validity.LARGEST))
        if not len(rows):
            raise InputError(f"None of the {len(self)} messages of {name} holds a valid {noun}.")
        if len(rows) < len(self):
            log.warning(f"{name}: {len(self) - len(rows)} of {len(self)} messages hold no valid {noun}.")
        stamps = self.stamps[rows]
        return rows[stamp_order(name, stamps)] if stamps.any() or self.moves() else rows  # static TF has none


def stamp_order(name: str, stamps: Array) -> Indices:
    """Return the order of a topic's stamps, and say if they are no clock."""
    if not stamps.any():
        raise InputError(f"Every header stamp of {name} is zero. Its publisher must set header.stamp.")
    if (back_s := -np.diff(stamps).min(initial=0)) > _LATEST_MESSAGE_S:
        log.warning(
            f"The stamps of {name} go back by {back_s:.1f} s and were sorted. "
            "If a clock was reset, two runs are now mixed: record them apart."
        )
    return np.argsort(stamps, kind="stable")
