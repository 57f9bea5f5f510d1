"""Streams that hold less than a pose: the readings of an IMU, and positions."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.geometry.arrays import Array
from handeye_ros.geometry.pose import Pose
from handeye_ros.geometry.trajectory import as_seconds


def _store(stream: Any, **shapes: tuple[int, ...]) -> None:
    """Store the stamps and the named fields as arrays of floats with one row per stamp."""
    object.__setattr__(stream, "stamps", as_seconds(stream.stamps).reshape(-1))
    for name, shape in shapes.items():
        try:
            values = np.asarray(getattr(stream, name), dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"{name} must be an array of numbers.") from None
        if values.shape != (len(stream), *shape):
            raise InputError(f"{name} must have shape {(len(stream), *shape)}; got {values.shape}.")
        object.__setattr__(stream, name, values)


@dataclass(frozen=True, eq=False)
class ImuReadings:
    """Angular velocity in rad/s and specific force in m/s², both `(N, 3)`, with stamps in seconds.

    `sensor_T_frame` is set where `child` is not the frame of the readings, but one fixed to it.
    """

    stamps: Array
    gyro: Array
    accel: Array
    parent: str = ""
    child: str = ""
    sensor_T_frame: Pose | None = None

    def __post_init__(self) -> None:
        _store(self, gyro=(3,), accel=(3,))

    def __len__(self) -> int:
        return len(self.stamps)

    def __getitem__(self, index: Any) -> ImuReadings:
        return replace(self, stamps=self.stamps[index], gyro=self.gyro[index], accel=self.accel[index])


@dataclass(frozen=True, eq=False)
class Positions:
    """The `(N, 3)` positions of the point `child` in `parent`, in metres, with stamps in seconds.

    `covariances` is `(N, 3, 3)`, in m², where the sensor reports them.
    """

    stamps: Array
    points: Array
    parent: str = ""
    child: str = ""
    covariances: Array | None = None

    def __post_init__(self) -> None:
        _store(self, points=(3,), **({} if self.covariances is None else {"covariances": (3, 3)}))

    def __len__(self) -> int:
        return len(self.stamps)

    def __getitem__(self, index: Any) -> Positions:
        covariances = None if self.covariances is None else self.covariances[index]
        return replace(self, stamps=self.stamps[index], points=self.points[index], covariances=covariances)
