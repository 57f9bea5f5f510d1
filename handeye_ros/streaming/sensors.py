"""The kinds of stream. Each says how one sample is checked and stored as a row, and what rows become.

Nothing else in this package tells the kinds apart, except by the class attributes here.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from handeye_ros.estimation.kinds import Stream
from handeye_ros.geometry import Array, ImuReadings, Pose, Positions, Trajectory
from handeye_ros.geometry.pose import difference, displace, lengths, median
from handeye_ros.geometry.validity import LARGEST, fault
from handeye_ros.vision.boards import Board
from handeye_ros.vision.camera import Camera, board_pose
from handeye_ros.vision.views import Views

Frames = tuple[str, str]

_INLIER_MEDIANS = 3.0  # distances from the median pose, in their own median: about 4.6 standard deviations


def poses_of(rows: Array) -> Pose:
    """Read the seven numbers after the stamp."""
    return Pose(rows[..., 1:4], rows[..., 4:8])


def numbers_of(pose: Pose) -> Array:
    return np.concatenate([pose.translation, pose.rotation_xyzw], axis=-1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Sensor:
    """A source of poses, and the base of the other kinds. A row is a stamp and then `width` numbers."""

    frames: Frames = ("", "")
    sensor_T_frame: Pose | None = None

    kind: ClassVar[str] = "pose"
    has_poses: ClassVar[bool] = True  # the numbers start with x y z qx qy qz qw, which may be approximate
    min_step_s: ClassVar[float] = 0.0075  # between samples kept: halves 200 Hz and leaves 120 Hz as it is
    max_burst: ClassVar[int] = 1  # samples that may share a stamp
    max_delay_s: ClassVar[float] = 1.0  # in transport and processing; a greater lag means another clock

    @property
    def width(self) -> int:
        return 7

    def __str__(self) -> str:
        """Samples can share a stream exactly if they are described alike."""
        return f"{self.kind}s"

    def fault(self, values: Sequence[float]) -> str:
        """Return why one sample is unusable, or nothing."""
        return fault(values)

    def stream(self, rows: Array, stamped: bool = True) -> Stream:
        return Trajectory(rows[:, 0] if stamped else None, poses_of(rows), *self.frames)

    def average(self, rows: Array) -> Array:
        """Return the numbers of one sample that stands for those of a standstill, outliers left out."""
        poses = poses_of(rows)
        centre = median(poses)
        errors = difference(poses, centre)
        sizes = lengths(errors)
        inlier = (sizes <= _INLIER_MEDIANS * np.median(sizes, axis=0) + 1e-9).all(axis=1)
        return numbers_of(displace(centre, errors[inlier].mean(axis=0)))


class ImuSensor(Sensor):
    """Angular velocity, then specific force."""

    kind, has_poses = "IMU reading", False
    min_step_s = 0.0  # readings are integrated, so each one counts
    max_burst = 100  # drivers stamp a packet of readings alike; 0.1 s of the fastest is no packet

    @property
    def width(self) -> int:
        return 6

    def fault(self, values: Sequence[float]) -> str:
        return "" if math.hypot(*values) < LARGEST else "not_finite"

    def stream(self, rows: Array, stamped: bool = True) -> Stream:
        return ImuReadings(rows[:, 0], rows[:, 1:4], rows[:, 4:], *self.frames, self.sensor_T_frame)


class PositionSensor(Sensor):
    """A point, then its covariance row by row, which is zero where none was reported."""

    kind, has_poses = "position", False

    @property
    def width(self) -> int:
        return 12

    def fault(self, values: Sequence[float]) -> str:
        return "" if math.hypot(*values) < LARGEST else "not_finite"

    def stream(self, rows: Array, stamped: bool = True) -> Stream:
        covariances, reported = rows[:, 4:].reshape(-1, 3, 3), np.count_nonzero(rows[:, 4:], axis=1) > 0
        if not reported.any():
            return Positions(rows[:, 0], rows[:, 1:4], *self.frames)
        covariances = np.where(reported[:, None, None], covariances, covariances[reported].mean(axis=0))
        return Positions(rows[:, 0], rows[:, 1:4], *self.frames, covariances)


@dataclass(frozen=True, eq=False, kw_only=True)
class BoardSensor(Sensor):
    """An approximate `camera_T_board`, which only decides what is kept, then the corners' pixels."""

    board: Board
    image_size: tuple[int, int]
    camera: Camera | None = None

    kind = "view"
    min_step_s = 0.045  # halves 30 Hz and leaves 20 Hz as it is, which is all that an IMU's fit uses
    max_delay_s = 5.0  # finding a board in a large image can take seconds

    @property
    def width(self) -> int:
        return 7 + 2 * len(self.board.points)

    def __str__(self) -> str:
        return f"{self.image_size[0]}x{self.image_size[1]} images of {self.board}"

    def numbers(self, corners: Array) -> Array:
        """Return the numbers of one view. They start with NaN if its corners give no pose."""
        camera = self.camera
        if camera is None or camera.size != tuple(self.image_size):
            camera = Camera.pinhole(self.image_size, max(self.image_size))
        pose = board_pose(camera, self.board.points, corners)
        return np.append(numbers_of(pose) if pose else np.full(7, np.nan), corners)

    def fault(self, values: Sequence[float]) -> str:
        return "no_board" if fault(values[:7]) else ""

    def stream(self, rows: Array, stamped: bool = True) -> Stream:
        return Views(
            rows[:, 0] if stamped else None,
            self._corners(rows),
            self.board,
            self.image_size,
            self.camera,
            parent=self.frames[0],
            child=self.frames[1],
            sensor_T_frame=self.sensor_T_frame,
        )

    def average(self, rows: Array) -> Array:
        """Take the median of each corner that the newest view shows, in the order of that view."""
        corners = self._corners(rows)
        orders = corners[:, np.array(self.board.symmetries)]
        nearest = np.nansum(np.abs(orders - corners[-1]), axis=(2, 3)).argmin(axis=1)
        pixels, seen = corners[-1].copy(), np.isfinite(corners[-1]).all(axis=1)
        pixels[seen] = np.nanmedian(orders[np.arange(len(rows)), nearest][:, seen], axis=0)
        return np.append(rows[-1, 1:8], pixels)

    def _corners(self, rows: Array) -> Array:
        return rows[:, 8:].reshape(len(rows), len(self.board.points), 2)


POSES, IMU, POSITIONS = Sensor(), ImuSensor(), PositionSensor()
