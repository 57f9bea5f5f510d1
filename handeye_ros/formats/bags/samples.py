"""Messages' poses, stored compactly."""

from __future__ import annotations

from array import array
from collections.abc import Iterable

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.formats.sources import Sample
from handeye_ros.formats.text import log
from handeye_ros.geometry import Pose, Trajectory, quaternion
from handeye_ros.geometry.arrays import norm

_LATEST_MESSAGE_S = 2.0  # delivery out of order explains no more


class SampleStore:
    """Holds 64 bytes for each sample between one pair of frames."""

    def __init__(self, samples: Iterable[Sample] = ()) -> None:
        self._numbers = array("d")
        self._frames = ("", "")
        for sample in samples:
            self.add(sample)

    def __len__(self) -> int:
        return len(self._numbers) // 8

    def add(self, sample: Sample) -> None:
        self._numbers.append(sample.stamp)
        self._numbers.extend(sample.values)
        self._frames = sample.parent, sample.child

    def moves(self) -> bool:
        poses = np.frombuffer(self._numbers).reshape(-1, 8)[:, 1:]
        return bool((poses != poses[0]).any())

    def trajectory(self, name: str) -> Trajectory:
        """Return the valid samples in order of their stamps. `name` is for messages."""
        rows = np.frombuffer(self._numbers).reshape(-1, 8)
        rows = rows[(np.abs(rows) < 1e12).all(axis=1)]
        rows = rows[norm(rows[:, 4:]) > 1e-6]
        if not len(rows):
            raise InputError(f"None of the {len(self)} messages of {name} holds a valid pose.")
        if not rows[:, 0].any() and self.moves():
            raise InputError(f"Every header stamp of {name} is zero. Its publisher must set header.stamp.")
        if len(rows) < len(self):
            log.warning(f"{name}: {len(self) - len(rows)} of {len(self)} messages hold no valid pose.")
        if (back_s := -np.diff(rows[:, 0]).min(initial=0)) > _LATEST_MESSAGE_S:
            log.warning(
                f"The stamps of {name} go back by {back_s:.1f} s and were sorted. "
                "If a clock was reset, two runs are now mixed: record them apart."
            )
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        return Trajectory(rows[:, 0], Pose(rows[:, 1:4], quaternion.normalise(rows[:, 4:])), *self._frames)
