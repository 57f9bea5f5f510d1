"""How a calibrator is handed samples of each kind."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from handeye_ros.errors import InputError
from handeye_ros.geometry import Array, Pose
from handeye_ros.streaming.sensors import (
    IMU,
    POSES,
    POSITIONS,
    BoardSensor,
    Frames,
    ImuSensor,
    Sensor,
    numbers_of,
)
from handeye_ros.vision.views import Views

Numbers = Sequence[float] | Array
PoseLike = Pose | Numbers


def _floats(values: Any, count: int, rule: str) -> tuple[float, ...]:
    try:
        numbers = tuple(map(float, values))
    except (TypeError, ValueError):
        numbers = ()
    if len(numbers) != count:
        raise InputError(f"{rule}; got {values!r}.")
    return numbers


def pose_numbers(pose: PoseLike) -> tuple[float, ...]:
    values = numbers_of(pose) if isinstance(pose, Pose) else pose
    return _floats(values, 7, "A pose must be one Pose or seven numbers, x y z qx qy qz qw")


class Inlets(ABC):
    """`stream` is `hand` or the name of an eye. Stamps are seconds, on each stream's own clock.

    A stream's kind is that of its first sample. Bad values are repaired or dropped, and counted.
    """

    @abstractmethod
    def _add(
        self, stream: str, sensor: Sensor, stamp: float, values: Sequence[float], frames: Frames
    ) -> None:
        """Take one sample, given as the numbers of its row."""

    def add_pose(self, stream: str, stamp: float, pose: PoseLike, parent: str = "", child: str = "") -> None:
        """Take `parent_T_child`."""
        self._add(stream, POSES, stamp, pose_numbers(pose), (parent, child))

    def add_imu(
        self, stream: str, stamp: float, reading: Numbers, child: str = "", sensor_T_frame: Pose | None = None
    ) -> None:
        """Take angular velocity in rad/s and specific force in m/s², as `ImuReadings` holds them."""
        values = _floats(reading, 6, "An IMU reading must be six numbers, gx gy gz ax ay az")
        sensor = IMU if sensor_T_frame is None else ImuSensor(sensor_T_frame=sensor_T_frame)
        self._add(stream, sensor, stamp, values, ("", child))

    def add_position(
        self,
        stream: str,
        stamp: float,
        point: Numbers,
        parent: str = "",
        child: str = "",
        covariance: Numbers | None = None,
    ) -> None:
        """Take the position of the point `child` in `parent`, with its covariance if there is one."""
        entries = (0,) * 9 if covariance is None else getattr(covariance, "flat", covariance)
        values = _floats(point, 3, "A position must be three numbers")
        values += _floats(entries, 9, "A position's covariance must be nine numbers")
        self._add(stream, POSITIONS, stamp, values, (parent, child))

    def add_views(self, stream: str, views: Views) -> None:
        """Take the corners that a camera saw. This costs the caller a board pose for each view."""
        if stream == "hand" or not isinstance(views, Views) or views.stamps is None:
            raise InputError("add_views takes Views with stamps, for an eye.")
        sensor = BoardSensor(
            board=views.board,
            image_size=views.image_size,
            camera=views.camera,
            sensor_T_frame=views.sensor_T_frame,
        )
        for stamp, corners in zip(views.stamps, views.corners, strict=True):
            self._add(stream, sensor, stamp, sensor.numbers(corners).tolist(), (views.parent, views.child))
