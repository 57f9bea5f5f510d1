"""A stream of poses beside a sensor that gives less: an IMU, or positions."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.estimation.initial.images.boards import board_trajectory
from handeye_ros.estimation.pairing.cleaning import clean
from handeye_ros.estimation.pairing.pairs import Pairs, overlap, thin
from handeye_ros.estimation.pairing.streams import Streams
from handeye_ros.estimation.task import NotEnoughData, Task
from handeye_ros.geometry import Array, ImuReadings, Indices, Mask, Positions, Trajectory
from handeye_ros.geometry.pose import scaled
from handeye_ros.vision.views import Views

FEWEST_SAMPLES = 15  # of either stream; fewer cannot fill the windows of an initial estimate
_NAMES = {ImuReadings: "an IMU", Positions: "positions"}
_MOST_WINDOWS = 1200  # more do not improve a starting point


def split(task: Task) -> tuple[Trajectory, ImuReadings | Positions]:
    """Return the moving frame's poses in their fixed frame, and the other stream. Refuse what cannot work.

    The eye's scale belongs to the poses, unless the eye has lengths of its own.
    """
    poses, sensor = (task.eye, task.hand) if type(task.hand) in _NAMES else (task.hand, task.eye)
    name, setup = _NAMES[type(sensor)], task.options.setup
    if type(poses) in _NAMES:
        raise InputError(
            f"The hand gives {name} and the eye {_NAMES[type(poses)]}, but one of them must give poses. "
            "Calibrate each against odometry, motion capture or photographs of a board."
        )
    if poses.stamps is None:
        raise InputError(f"Poses and images need stamps to be calibrated against {name}.")
    if setup != "rig" and sensor is task.eye and not isinstance(poses, Views):
        raise InputError(
            f"The setup {setup} says that the eye is a detector, but it gives {name}. "
            "Use the setup rig, or give the detector as the eye."
        )
    if setup == "eye_to_hand":
        raise InputError(
            f"A fixed camera cannot be placed against {name}. Use the setup rig to place its target."
        )
    scale = 1.0 if isinstance(task.eye, Positions) else task.options.eye_scale
    if isinstance(poses, Views):
        poses, setup = board_trajectory(poses), "eye_in_hand"
    poses = clean(replace(poses, poses=scaled(poses.poses, scale)), task.rejected)
    poses = poses[
        changes(np.hstack([poses.poses.translation, poses.poses.rotation_xyzw]), "poses", task.rejected)
    ]
    return replace(poses, poses=poses.poses if setup == "rig" else poses.poses.inverse()), sensor


def changes(rows: Array, name: str, rejected: Counter[str]) -> Mask:
    """Mark the rows that differ from the one before. The rest are of a standstill or of a lost tracker."""
    if len(rows) < FEWEST_SAMPLES:
        raise NotEnoughData(f"Usable {name}: {len(rows)}. At least {FEWEST_SAMPLES} are needed.")
    changed = np.count_nonzero(np.diff(rows, axis=0, prepend=np.nan), axis=1) > 0
    if changed.sum() < FEWEST_SAMPLES:
        raise NotEnoughData(
            f"There is too little motion: the {name} repeat the same values.",
            "Move the rig. If it did move, that stream is frozen: check that its source is being updated.",
        )
    rejected["repeated"] += int((~changed).sum())
    return changed


@dataclass(frozen=True, eq=False)
class MixedStreams:
    """The sensor is a track too: of its integrated gyro, or of its points. `inverted` says it is the hand."""

    streams: Streams
    inverted: bool

    @classmethod
    def of(cls, poses: Trajectory, track: Trajectory, task: Task) -> MixedStreams:
        inverted, options = type(task.hand) in _NAMES, replace(task.options, setup="rig", eye_scale=1.0)
        hand, eye = (track, poses) if inverted else (poses, track)
        return cls(Streams.of(hand, eye, options, task.rejected), inverted)

    @property
    def sign(self) -> float:
        """Multiplies the user's clock offset into the poses' clock less the sensor's."""
        return -1.0 if self.inverted else 1.0

    @property
    def poses_first(self) -> Streams:
        streams = self.streams
        return replace(streams, hand=streams.eye, eye=streams.hand) if self.inverted else streams

    def pairs(self, offset_s: float) -> Pairs:
        """Pair the streams, with the poses in the place of the hand."""
        return thin(overlap(self.poses_first, self.sign * offset_s))

    def unpaired(self, offset_s: float) -> int:
        streams = self.poses_first
        return len(streams.sparse.stamps) - len(overlap(streams, self.sign * offset_s))

    def hand_stamps(self, pose_stamps: Array, offset_s: float) -> Array:
        return np.add(pose_stamps + offset_s * self.inverted, self.streams.origin_s)


def choose_windows(stamps: Array, seconds: float, legs: int) -> Indices:
    """Return `(legs + 1, N)` indices of samples that follow each other by at least `seconds`.

    With zero seconds they are all the runs of consecutive samples.
    """
    rows = [np.arange(0, len(stamps), len(stamps) // _MOST_WINDOWS + 1 if seconds else 1)]
    for _ in range(legs):
        later = np.searchsorted(stamps, stamps.take(rows[-1], mode="clip") + seconds)
        rows.append(np.maximum(later, rows[-1] + 1))
    return np.array(rows)[:, rows[-1] < len(stamps)]
