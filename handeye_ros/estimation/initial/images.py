"""From corners alone to the intrinsics and each view's pose, as a detector of poses would give them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from handeye_ros.estimation.initial.clock import find_offset
from handeye_ros.estimation.initial.images_order import (
    board_turns,
    by_continuity,
    by_turn_angles,
    hand_readings,
)
from handeye_ros.estimation.pairing.streams import MIN_PAIRS, Streams
from handeye_ros.estimation.refinement.images.corners import Corners
from handeye_ros.estimation.refinement.images.optics import Optics, fit_with_optics
from handeye_ros.estimation.task import NotEnoughData, Task
from handeye_ros.geometry import Array, Indices, Pose, Trajectory
from handeye_ros.geometry.arrays import norm
from handeye_ros.geometry.notation import Notation
from handeye_ros.geometry.validity import usable
from handeye_ros.least_squares import Values
from handeye_ros.vision.camera import Camera, board_pose_candidates
from handeye_ros.vision.camera.pnp import spans_plane
from handeye_ros.vision.views import Views

_LENS_VIEWS = 40  # enough for a first lens, which the robot's poses then improve
_WIDE = np.radians(35)  # off the axis; within it a fisheye's projection is a mild radial distortion
_FISHEYE_FOCAL = 0.4  # image widths: a field of view of 140°
_BETTER_LENS = 0.7  # the share of the pixel variance that the less usual model must stay under
_AMBIGUOUS = 3.0  # times the better tilt's error; noise on four corners can make the true one this much worse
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
        """Fit the optics to the corners alone."""
        points = views.board.points * eye_scale
        rows = np.flatnonzero(spans_plane(points, views.seen))
        _require_views(len(rows), views)
        spread = np.unique(np.linspace(0, len(rows) - 1, _LENS_VIEWS).astype(int))
        return cls.through(views, *_first_optics(views, points, views.corners[rows[spread]]))

    @classmethod
    def through(cls, views: Views, optics: Optics, values: Values) -> BoardPoses:
        """Solve each view through known optics, and choose as for a video."""
        points = optics.points_at(values)
        tilts, rms_px = board_pose_candidates(optics.camera_at(values)[0], points, views.corners)
        rows = np.flatnonzero(np.isfinite(rms_px[:, 0]))
        _require_views(len(rows), views)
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


def _require_views(count: int, views: Views) -> None:
    if count < MIN_PAIRS:
        raise NotEnoughData(
            f"The board's pose can be found in {count} of {len(views)} images, and {MIN_PAIRS} are needed.",
            "Add images that show the whole board, sharp and evenly lit.",
        )


def other_resolution(views: Views) -> bool:
    """Whether the given intrinsics state a size, and not that of the images."""
    camera = views.camera
    return camera is not None and all(camera.size) and camera.size != tuple(views.image_size)


def _first_optics(views: Views, points: Array, pixels: Array) -> tuple[Optics, Values]:
    def fit(camera: Camera, given: bool = False) -> tuple[Corners, Values]:
        optics, (poses, rms_px) = Optics(camera, points, given), board_pose_candidates(camera, points, pixels)
        solved = np.isfinite(rms_px[:, 0])
        _require_views(int(solved.sum()), views)
        corners = Corners(optics, pixels[solved], poses[solved, 0])
        corners, solution, trusted = fit_with_optics(corners, optics, optics.blocks())
        corners.optics = replace(optics, given=trusted)
        return corners, solution.values

    size, camera = views.image_size, views.camera
    if camera is None:
        model, values = fit(Camera.pinhole(size, max(size)))
        lens = model.optics.camera_at(values)[0].parameters
        if norm((pixels[np.isfinite(pixels[..., 0])] - lens[2:4]) / lens[:2]).max() > np.tan(_WIDE):
            fisheye = fit(Camera.pinhole(size, _FISHEYE_FOCAL * max(size), "equidistant"))
            if fisheye[0].variances.mean() < _BETTER_LENS * model.variances.mean():
                model, values = fisheye
    elif other_resolution(views):  # resized or cropped, so only the lens is a guide
        centred = Camera.pinhole(size, camera.parameters[0] * size[0] / camera.size[0]).parameters[:4]
        model, values = fit(replace(camera, size=size, parameters=np.r_[centred, camera.distortion]))
    else:
        model, values = fit(replace(camera, size=size), given=True)
    return model.optics, values
