"""From corners alone to each view's pose, as a detector of poses would give them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from handeye_ros.estimation.initial.clock import find_offset
from handeye_ros.estimation.initial.images.lens import first_optics, require_views
from handeye_ros.estimation.initial.images.order import (
    board_turns,
    by_continuity,
    by_turn_angles,
    hand_readings,
)
from handeye_ros.estimation.pairing.streams import MIN_PAIRS, Streams
from handeye_ros.estimation.refinement.images.optics import Optics
from handeye_ros.estimation.task import Task
from handeye_ros.geometry import Array, Indices, Pose, Trajectory
from handeye_ros.geometry.notation import Notation
from handeye_ros.geometry.validity import usable
from handeye_ros.least_squares import Values
from handeye_ros.vision.camera import Camera, board_pose_candidates
from handeye_ros.vision.views import Views

_AMBIGUOUS = 3.0  # times the better tilt's error; noise on four corners can make the true one this much worse
_CONVERGED = 1e-3  # the share of its squared error that a pose may have yet to lose: well within its noise
_MOST_AGREE = 0.6  # the share of turns that agree if the hand's poses go with the views; chance gives less
_ALL_AGREE = 0.9  # and the share beyond which no other reading of the hand's poses is tried


@dataclass(frozen=True, eq=False)
class BoardPoses:
    """The `(N, K)` `candidates` for `camera_T_board` of the views in `rows`, at these `values` of the optics.

    The candidates are the board's symmetries for the better tilt, then for the other where that fits too.
    `choice` says which of them is taken.
    """

    views: Views
    optics: Optics
    values: Values
    rows: Indices
    candidates: Pose
    choice: Indices

    @classmethod
    def of(cls, views: Views, eye_scale: float = 1.0) -> BoardPoses:
        """Fit the optics to the corners alone. One that lies far outside the image counts as unseen."""
        size = np.array(views.image_size)
        seen = (np.abs(views.corners - size / 2) <= size).all(axis=2, keepdims=True)
        views = replace(views, corners=np.where(seen, views.corners, np.nan))
        return cls.through(views, *first_optics(views, views.board.points * eye_scale))

    @classmethod
    def through(cls, views: Views, optics: Optics, values: Values) -> BoardPoses:
        """Solve each view through known optics, and choose as for a video."""
        points = optics.points_at(values)
        tilts, rms_px = board_pose_candidates(optics.camera_at(values)[0], points, views.corners, _CONVERGED)
        rows = np.flatnonzero(np.isfinite(rms_px[:, 0]))
        require_views(len(rows), len(views))
        better, worse = rms_px[rows].T
        other = (worse < _AMBIGUOUS * np.maximum(better, np.median(better))).astype(int)
        turns = board_turns(views.board, points)
        turned = tilts[rows[:, None], np.c_[np.zeros_like(other), other], None] @ turns
        candidates = Pose(
            turned.translation.reshape(len(rows), -1, 3), turned.rotation_xyzw.reshape(len(rows), -1, 4)
        )
        choice = by_continuity(candidates.rotation_xyzw[:, : len(turns)])
        return cls(views, optics, values, rows, candidates, choice)

    @property
    def camera(self) -> Camera:
        return self.optics.camera_at(self.values)[0]

    @property
    def trajectory(self) -> Trajectory:
        """The chosen poses. Without stamps, views that have none keep their rows, as NaN."""
        views, poses = self.views, self.candidates[np.arange(len(self.rows)), self.choice]
        if views.stamps is None:
            table = np.full((len(views), 7), np.nan)
            table[self.rows] = np.c_[poses.translation, poses.rotation_xyzw]
            poses = Pose(table[:, :3], table[:, 3:])
        stamps = None if views.stamps is None else views.stamps[self.rows]
        return Trajectory(stamps, poses, views.child, views.parent, notation=Notation("matrix"))

    def chosen_by_hand(self, task: Task) -> BoardPoses:
        """Choose by the hand's turns. If they match no choice, the fault lies elsewhere, so keep this one."""
        best, choice = _MOST_AGREE, self.choice.copy()
        for among, hand in self._hand_rotations(task):
            if len(among) < MIN_PAIRS:
                break
            share, found = by_turn_angles(self.candidates.rotation_xyzw[among], hand)
            if share > best:
                best, choice[among] = share, found
            if share > _ALL_AGREE:
                break
        return replace(self, choice=choice)

    def _hand_rotations(self, task: Task) -> Iterator[tuple[Indices, Array]]:
        """Yield the places in `rows` of the views that have a pose of the hand, and its rotations."""
        hand, options, stamps = task.hand, task.options, self.views.stamps
        if stamps is None:
            among = np.flatnonzero(usable(hand.poses[self.rows]))
            yield from ((among, rotations) for rotations in hand_readings(hand, self.rows[among]))
            return
        streams, offset_s = Streams.of(hand, self.trajectory, options, Counter()), options.time_offset_s
        if offset_s is None:
            offset_s = find_offset(streams, options.estimate_scale, task.offset_hint_s).seconds
        track, times = streams.hand, stamps[self.rows] - streams.origin_s + offset_s
        among = np.flatnonzero(np.isfinite(times) if track.stationary else track.covers(times))
        poses = track.poses[track.nearest(times[among])] if track.stationary else track.at(times[among])
        yield among, poses.rotation_xyzw


def board_trajectory(views: Views, eye_scale: float = 1.0) -> Trajectory:
    """Return `camera_T_board` in the optical frame, for a video that no robot's poses go with."""
    return BoardPoses.of(views, eye_scale).trajectory
